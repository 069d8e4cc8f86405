import math

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import graspopt as go
from graspopt import quality
from tests import outside
from tests.quality import peers
from tests.quality.peers import changed, drawn, drawn_flat, flat_pinch, pinch, tripod

ALLEGRO = outside.read("allegro_grasps.json").get("grasps", [])


def small_grasps(most):
    spatial = (drawn(seed)[0] for seed in range(60))
    grasps = [grasp for grasp in spatial if len(grasp.contacts) <= most]
    return grasps + [drawn_flat(seed)[0] for seed in range(20)]


@outside.needs_data
def test_published_and_exact_figures_of_the_allegro_grasps():
    assert len(ALLEGRO) == 155
    for record in ALLEGRO:
        arrays, published = [record[k] for k in ("positions", "normals", "mu")], record["published"]
        grasp = go.Grasp.from_arrays(*arrays, tangent=(1.2, 2.3, 3.4))
        within = published["reproduced_within"] + 1e-3
        assert quality.min_weight(grasp) / 16 == pytest.approx(published["min_weight"], rel=within)
        found = quality.epsilon(grasp, edges=4, length=1)
        bounds = np.array([found.lower, found.upper]) / math.hypot(1, record["mu"])
        assert bounds == pytest.approx(published["epsilon"], rel=within)

        exact = quality.epsilon(go.Grasp.from_arrays(*arrays, center=record["center"]))
        lower, upper = record["reference"]["epsilon"]
        assert exact.lower <= upper * (1 + 1e-8)
        assert lower * (1 - 1e-8) <= exact.upper <= exact.lower * 1.001


@pytest.mark.parametrize("mu", [1e-6, 0.2, 1.0, 3.0])
def test_a_planar_pinch_has_a_tetrahedron_of_wrenches(mu):
    grasp = flat_pinch(mu)
    assert float(quality.epsilon(grasp, tol=1e-9)) == pytest.approx(1 / math.hypot(1, 2**0.5 / mu))
    assert float(quality.volume(grasp)) == pytest.approx(8 / 3 * mu**2)
    assert quality.min_weight(grasp) == pytest.approx(1)
    assert quality.min_singular_value(grasp) == pytest.approx(math.sqrt(2))
    assert quality.isotropy(grasp) == pytest.approx(1)
    assert quality.isotropy(grasp, length=0.06) == pytest.approx(0.5)


def test_the_volume_of_a_soft_pinch():
    """It is the join of two balls of three dimensions, which share one of their axes."""
    # A slice at a share t of the way across is the sum of two balls, of radii t and 1 - t. Over
    # the two discs that they do not share, it is a segment of the sum of their two heights.
    t = (np.arange(2000) + 0.5) / 2000
    slices = 4 / 3 * math.pi**2 * (t**3 * (1 - t) ** 2 + t**2 * (1 - t) ** 3)
    expected = 2 * slices.mean() * (2 * 0.5**2) ** 2 * (0.006 / 0.03)
    found = quality.volume(pinch(0.5, torsion=0.006), tol=0.1)
    assert found.lower < expected < found.upper < 1.1 * found.lower


@pytest.mark.parametrize(("norm", "edges", "most"), [("l1", 5, 6), ("linf", 3, 3)])
def test_pyramids_agree_with_qhull(norm, edges, most):
    compared = 0
    for grasp in small_grasps(most):
        found = quality.epsilon(grasp, norm=norm, edges=edges, tol=1e-9)
        points = peers.corners_of(grasp, edges, found.length, norm)
        size = quality.volume(grasp, norm=norm, edges=edges)
        if np.linalg.matrix_rank(points, 1e-9) < points.shape[1]:
            assert found.upper == size.upper == 0
            continue
        hull, compared = ConvexHull(points, qhull_options="QJ"), compared + 1
        assert found.lower == pytest.approx(max(-hull.equations[:, -1].max(), 0), abs=1e-6)
        assert [size.lower, size.upper] == pytest.approx([hull.volume] * 2, rel=1e-4)
    assert compared > 20


@pytest.mark.parametrize("norm", ["l1", "linf"])
def test_the_bounds_on_epsilon_are_true(norm):
    """The direction reaches the upper one, and from it no search gets below the lower one."""
    rng, total = np.random.default_rng(0), np.max if norm == "l1" else np.sum
    grasps = small_grasps(12)[::2] + [tripod(norm=p, torsion=0.004) for p in (1, 1.5, 4, "inf")]
    for grasp in grasps:
        found = quality.epsilon(grasp, norm=norm)
        spreads = 10 ** rng.uniform(-3, 1, (2000, 1))
        trials = found.direction + spreads * rng.normal(size=(2000, found.direction.size))
        trials = np.vstack([found.direction, trials / np.linalg.norm(trials, axis=1)[:, None]])
        reach = total(np.maximum(peers.reaches(grasp, trials, found.length), 0), axis=0)
        assert reach[0] == pytest.approx(found.upper, abs=1e-8)
        assert found.lower <= reach.min() <= found.lower * 1.001 + 1e-8
        assert quality.epsilon(grasp, norm=norm, edges=7).lower <= found.upper


def test_the_weakest_load_takes_one_over_epsilon_of_normal_force():
    grasp = tripod(0.4, center=(0.005, 0, 0.01))
    found = quality.epsilon(grasp, tol=1e-8)
    reach = -found.direction * np.repeat([1, found.length], 3)
    assert grasp.solve(reach, objective="min_total").objective == pytest.approx(1 / found.lower)


def test_many_contacts_and_a_tolerance_out_of_reach():
    points = Rotation.random(100, np.random.default_rng(0)).apply([0, 0, 1])
    found = quality.epsilon(go.Grasp.from_arrays(points, -points, 0.5))
    assert 0.48 < found.lower <= found.upper <= 0.5  # a pure torque takes friction alone
    with pytest.warns(go.GraspWarning, match="out of reach"):
        quality.epsilon(flat_pinch(), tol=1e-16)


def test_min_weight_is_its_linear_program():
    for grasp in small_grasps(12):
        edges = np.vstack(list(peers.edges_of(grasp, 6)))
        count, size = edges.shape
        balance = np.vstack([edges.T, np.ones(count)])
        found = linprog(  # over each weight's excess, and then the least weight
            -np.eye(count + 1)[-1],
            A_eq=np.column_stack([balance, balance.sum(axis=1)]),
            b_eq=np.eye(size + 1)[-1],
            bounds=[(0, None)] * count + [(None, None)],
        )
        expected = -found.fun * count if found.success else -math.inf
        if np.linalg.matrix_rank(edges, 1e-9) < size:
            expected = min(expected, 0)
        assert quality.min_weight(grasp, edges=6) == pytest.approx(expected, abs=1e-7)


def test_a_pinch_gets_no_credit_for_balancing():
    assert -1e-15 < quality.min_weight(pinch()) < 0
    assert quality.min_singular_value(pinch()) == quality.isotropy(pinch()) == 0
    assert quality.volume(pinch()).upper == 0


def test_the_singular_values_are_those_of_the_grasp_map():
    grasp = tripod(center=(0.01, 0, 0.02))
    values = np.linalg.svd(grasp.matrix / np.repeat([1, 0.05], 3)[:, None], compute_uv=False)
    assert quality.min_singular_value(grasp, length=0.05) == pytest.approx(values[-1])
    assert quality.isotropy(grasp, length=0.05) == pytest.approx(values[-1] / values[0])
    assert quality.min_singular_value(tripod(0.0)) == 0


def all_metrics(grasp, load):
    return [
        quality.force_closure(grasp).margin,
        quality.epsilon(grasp, tol=1e-7).lower,
        quality.epsilon(grasp, norm="linf", tol=1e-7).lower,
        quality.volume(grasp, edges=4).lower,
        quality.min_weight(grasp),
        quality.min_singular_value(grasp),
        quality.isotropy(grasp),
        quality.max_load(grasp, load),
        quality.min_friction(grasp, load),
        quality.task_force(grasp, [load, -load]).force,
    ]


@pytest.mark.parametrize("seed", range(1, 13))
def test_metrics_ignore_pose_order_and_the_unit_of_length(seed):
    grasp, load, _ = drawn(seed)
    contacts = [changed(c, tangent=c.frame[1]) for c in grasp.contacts[:6]]
    rng = np.random.default_rng(seed)
    turn, unit = Rotation.random(None, rng).as_matrix(), 10.0 ** rng.choice([-3, 3])
    center = 1000 * unit * rng.normal(size=3)
    moved = [
        changed(
            c,
            position=unit * turn @ c.position + center,
            normal=turn @ c.normal,
            tangent=turn @ c.tangent,
            torsion=unit * c.torsion,
        )
        for c in rng.permutation(contacts)
    ]
    turned = np.append(turn @ load[:3], unit * turn @ load[3:])
    expected = all_metrics(go.Grasp(contacts), load)
    assert all_metrics(go.Grasp(moved, center=center), turned) == pytest.approx(expected, rel=2e-6)


def test_exact_cones_ignore_the_tangent_where_pyramids_do_not():
    grasps = [tripod(tangent=tangent) for tangent in [(0, 0, 1), (0.3, 0.5, 1)]]
    exact, pyramid = ([quality.epsilon(g, edges=n).lower for g in grasps] for n in (None, 4))
    assert exact[0] == pytest.approx(exact[1], rel=1e-3)
    assert pyramid[0] != pytest.approx(pyramid[1], rel=1e-2)
    first, second = (quality.volume(grasp) for grasp in grasps)
    assert max(first.lower, second.lower) < min(first.upper, second.upper)
