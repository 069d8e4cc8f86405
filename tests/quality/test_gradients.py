import math
import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import graspopt as go
from benchmarks.workloads import ball_grasps
from graspopt import quality
from tests.learning.cases import with_everything
from tests.quality.peers import arrays_of, drawn, drawn_flat, pinch, tripod

KILOGRAM = go.weight(1.0)
STEP = 1e-5


def check_slopes(arrays, load, objective, rng, tol=1e-10):
    """Each slope along a random way lies between the differences on its two sides.

    Returns how many of the ways were smooth.
    """

    def solve(load=load, **changes):
        return go.Grasp.from_arrays(**arrays | changes).solve(load, objective=objective, tol=tol)

    if not (solution := solve()).ok:
        return 0
    found, value, smooth = quality.gradient(solution), solution.objective, 0
    for name in ("positions", "normals", "mu", "load"):
        start = load if name == "load" else arrays[name]
        slopes = found.mu_pairs if name == "mu" and start.ndim == 2 else getattr(found, name)
        way = rng.normal(size=start.shape) * (start > 0 if name == "mu" else 1)
        sides = [(solve(**{name: start + h * way}).objective - value) / h for h in (STEP, -STEP)]
        slope = (slopes * way).sum()
        slack = 1e-4 * max(1, abs(slope), value)
        if np.isfinite(sides).all():
            assert min(sides) - slack <= slope <= max(sides) + slack, name
            smooth += np.ptp(sides) < 10 * slack
    for index in map(tuple, np.argwhere(arrays["mu"] == 0)):
        raised = arrays["mu"].copy()
        raised[index] = STEP
        slope = (found.mu_pairs if raised.ndim == 2 else found.mu)[index]
        expected = (solve(mu=raised).objective - value) / STEP
        assert slope == pytest.approx(expected, rel=2e-3, abs=2e-3 * max(1, value))
    return smooth


def test_slopes_match_differences_for_every_law_bound_hand_and_objective():
    smooth = dict.fromkeys(("min_norm", "min_total", "min_max", "min_effort", "max_margin"), 0)
    for seed in [*range(120), 425]:  # the last has four contacts in a line
        (grasp, load, objective), rng = drawn(seed), np.random.default_rng(seed)
        arrays = arrays_of(grasp)
        arrays["tangent"] += 0.5 * arrays["normals"]
        arrays["normals"] *= rng.uniform(0.5, 2, (len(grasp.contacts), 1))
        smooth[objective] += check_slopes(arrays, load, objective, rng)
    assert min(smooth.values()) >= 15


@pytest.mark.parametrize("objective", ["min_norm", "min_max"])
def test_slopes_with_default_tangents_and_other_norms(objective):
    rng = np.random.default_rng(0)
    arrays = arrays_of(tripod(torsion=0.01, norm=[1.5, 2, 4], max_force=[3, 9, 9]))
    arrays |= {"tangent": None, "mu": rng.uniform(0.4, 1, (3, 2))}
    arrays |= {"positions": 30 * arrays["positions"], "torsion": 0.3}
    arrays["normals"] += 0.2 * rng.normal(size=(3, 3))
    assert check_slopes(arrays, rng.normal(size=6), objective, rng, tol=1e-9) == 4


@pytest.mark.parametrize("objective", ["min_norm", "min_total", "min_max", "max_margin"])
def test_slopes_in_the_plane(objective):
    smooth = 0
    for seed in range(20):
        grasp, load = drawn_flat(seed)
        names = {"positions": "position", "normals": "normal", "mu": "mu"}
        arrays = {
            k: np.array([getattr(c, name) for c in grasp.contacts]) for k, name in names.items()
        }
        arrays |= {"center": grasp.center, "max_force": 5.0}
        smooth += check_slopes(arrays, load, objective, np.random.default_rng(seed))
    assert smooth > 25


def test_min_max_with_a_contact_at_its_bound_and_at_the_edge_of_an_elliptic_cone():
    arrays = arrays_of(tripod(min_force=[2, 0, 0])) | {"mu": np.tile([0.9, 0.2], (3, 1))}
    arrays["positions"] *= 30
    load = np.array([0, 0.9, 1.2, 0, -0.5, 0.6])
    solution = go.Grasp.from_arrays(**arrays).solve(load, objective="min_max")
    assert solution.ok
    smooth = [
        check_slopes(arrays, s * load, "min_max", np.random.default_rng(1)) for s in (0.3, 0.5, 1)
    ]
    assert smooth == [4] * 3


def test_the_slipperier_finger_has_all_the_slope():
    found = quality.gradient(pinch([0.8, 0.2]).solve(KILOGRAM, objective="min_total"))
    assert found.mu == pytest.approx([0, -9.81 / 0.2**2], abs=1e-5)
    assert found.load @ KILOGRAM == pytest.approx(9.81 / 0.2)


def test_the_slopes_of_a_pinch_turn_with_it():
    points, load = np.array([(0.05, 0, 0), (-0.03, 0, 0)]), np.array([(1, 2, -9), (0, 0.1, 0.05)])
    found = []
    for turn in [np.eye(3), *Rotation.random(3, np.random.default_rng(0)).as_matrix()]:
        grasp = go.Grasp.from_arrays(points @ turn.T, -points @ turn.T, [0.8, 0.3])
        slopes = quality.gradient(grasp.solve((load @ turn.T).ravel()))
        found.append(np.vstack([slopes.positions, slopes.load.reshape(2, 3)]) @ turn)
    np.testing.assert_allclose(found[1:], [found[0]] * 3, atol=1e-3)


def test_mu_has_pairs_where_the_contacts_have():
    def shape(grasp):
        return quality.gradient(grasp.solve(KILOGRAM)).mu.shape

    assert shape(tripod()) == shape(go.Grasp(tripod().contacts)) == (3,)
    assert shape(tripod([(0.5, 0.6)])) == (3, 2)
    assert shape(go.Grasp([go.Contact((0, 0, 0), (0, 0, 1), (0.5, 0.5))])) == (1, 2)


def test_no_load_has_no_slopes_and_a_tracker_has_those_of_a_solve():
    for grasp in (tripod(), go.Grasp([])):
        found = quality.gradient(grasp.solve(np.zeros(6)))
        assert not (found.positions.any() or found.normals.any() or found.mu.any())
        assert not quality.force_jacobian(grasp.solve(np.zeros(6))).any()
    tracker, load = go.Tracker(tripod()), np.array([1, 2, -9, 0.1, 0, 0.05])
    tracker.step(1.1 * load)
    tracked, solved = quality.gradient(tracker.step(load)), quality.gradient(tripod().solve(load))
    assert tracked.positions == pytest.approx(solved.positions, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize(("size", "pairs"), [(2, ()), (3, ()), (3, (2,))])
def test_a_batch_has_the_slopes_of_single_grasps(size, pairs):
    rng, count = np.random.default_rng(size), 3000
    positions, loads = rng.normal(size=(count, 5, size)), rng.normal(size=(count, 3 * size - 3))
    normals = 0.3 * rng.normal(size=positions.shape) - positions
    mu, mask = rng.uniform(0.3, 1, (count, 5, *pairs)), rng.random((count, 5)) < 0.8
    mask[:, :3], torsion = True, 0.1 * (size - 2)
    positions[~mask] = math.nan
    batch = go.solve_batch(positions, normals, mu, loads, mask=mask, torsion=torsion)
    found = quality.gradient(batch)
    assert found.mu.shape == mu.shape
    assert not batch.ok.all()
    assert np.isnan(found.load[~batch.ok]).all()
    assert np.isnan(found.positions[~batch.ok]).all()
    assert not found.normals[batch.ok[:, None] & ~mask].any()
    for i in np.flatnonzero(batch.ok)[::60]:
        arrays = (array[i, mask[i]] for array in (positions, normals, mu))
        single = quality.gradient(go.Grasp.from_arrays(*arrays, torsion=torsion).solve(loads[i]))
        for name in ("positions", "normals", "mu"):
            expected = pytest.approx(getattr(single, name), rel=1e-4, abs=1e-4)
            assert getattr(found, name)[i, mask[i]] == expected
        assert found.load[i] == pytest.approx(single.load, rel=1e-4, abs=1e-4)
    with pytest.raises(go.InputError, match="pickled"):
        quality.gradient(pickle.loads(pickle.dumps(batch)))


def test_the_forces_follow_the_load_as_their_jacobian_says():
    cases = [drawn(seed)[:2] for seed in range(100)] + [drawn_flat(seed) for seed in range(20)]
    cases.append((tripod(torsion=0.01, norm=[1.5, 2, 4]), np.array([1, 2, -9, 0.1, 0, 0.05])))
    compared = 0
    for grasp, load in cases:
        way = 1e-4 * np.random.default_rng(0).normal(size=load.size)
        way[load.size // 2 :] *= np.abs(grasp.contacts[0].position).max()
        before, solution, after = (grasp.solve(load + s * way, tol=1e-9) for s in (-1, 0, 1))
        if before.ok and after.ok and load.any():
            expected = (after.forces - before.forces) / 2
            slack = 1e-3 * np.abs(expected).max()
            assert quality.force_jacobian(solution) @ way == pytest.approx(expected, abs=slack)
            compared += 1
    assert compared > 80


def test_the_forces_of_a_pinch_grow_with_its_weight():
    solution = pinch([0.8, 0.2]).solve(KILOGRAM)
    assert quality.force_jacobian(solution) @ KILOGRAM == pytest.approx(solution.forces, abs=1e-5)


def test_a_pinch_ignores_the_part_of_a_load_that_its_best_effort_leaves():
    grasp, more = pinch([0.8, 0.2], center=(0, 0, -0.02)), np.array([0, 1e-3, 0, 0, 0, 0])
    left = grasp.closest(KILOGRAM + more).shortfall
    assert np.abs(left).max() > 1e-4
    assert quality.force_jacobian(grasp.solve(KILOGRAM)) @ left == pytest.approx(0, abs=1e-5)


def test_a_batch_has_slopes_in_pairs_if_its_mu_is_a_view_of_pairs():
    points = np.array([contact.position for contact in tripod().contacts])
    batch = go.solve_batch(points, -points, np.broadcast_to(0.5, (1, 3, 2)), KILOGRAM)
    assert quality.gradient(batch).mu.shape == (1, 3, 2)


def test_min_max_with_a_slipping_contact_at_its_bound_just_below_the_peak():
    arrays = [each[[263, 748]] for each in ball_grasps(3000, 4)]
    options = {"objective": "min_max", "min_force": 4}
    found = quality.gradient(go.solve_batch(*arrays, KILOGRAM, **options))
    for index, step in enumerate(1e-6 * np.eye(4)):
        after, before = (
            go.solve_batch(*arrays[:2], arrays[2] + way, KILOGRAM, tol=1e-10, **options).objective
            for way in (step, -step)
        )
        assert found.mu[:, index] == pytest.approx((after - before) / 2e-6, abs=2e-3)


def test_a_batch_with_coupled_inputs_has_the_slopes_of_its_single_grasps():
    arrays = next(a for a, _ in map(with_everything, range(99)) if "coupling" in a and _holds(a))
    three = arrays | {"positions": arrays["positions"] * np.array([1, 1.01, 1.02])[:, None, None]}
    last = three | {"positions": three["positions"][2]}
    found, expected = (quality.gradient(go.solve_batch(**each)) for each in (three, last))
    assert found.normals[2] == pytest.approx(expected.normals[0])


def _holds(arrays):
    return go.solve_batch(**arrays).ok[0]
