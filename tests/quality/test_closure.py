import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import graspopt as go
from benchmarks.random_grasps import random_case, random_units
from graspopt import quality
from tests import outside
from tests.quality.peers import changed, drawn, drawn_flat, flat_pinch, pinch, reaches, tripod


def check_evidence(grasp, closure):
    """Either verdict's evidence is a proof, so checking it needs no second solver."""
    if not closure:
        assert closure.margin == 0
        assert closure.internal_force is None
        assert np.linalg.norm(closure.escape) == pytest.approx(1)
        assert reaches(grasp, -closure.escape).max(initial=0) < 1e-8
        return
    assert closure.escape is None
    pressing = [i for i, contact in enumerate(grasp.contacts) if contact.max_force > 0]
    spins = closure.internal_spins[[contact.torsion > 0 for contact in grasp.contacts]]
    assert grasp.matrix @ np.append(closure.internal_force, spins) == pytest.approx(0, abs=1e-8)
    assert quality.min_singular_value(grasp) > 0
    normal_forces, margins = [], []
    for i in pressing:
        contact = grasp.contacts[i]
        normal, *parts = *(contact.frame @ closure.internal_force[i]), closure.internal_spins[i]
        gains = np.array([*np.broadcast_to(contact.mu, len(parts) - 1), contact.torsion])
        assert np.array(parts)[gains == 0] == pytest.approx(0, abs=1e-12)
        gauge = np.linalg.norm(np.divide(parts, np.where(gains, gains, np.inf)), contact.norm)
        normal_forces.append(normal)
        margins.append(normal - gauge)
    assert np.mean(normal_forces) == pytest.approx(1)
    assert min(margins) == pytest.approx(closure.margin, abs=1e-7)


@outside.needs_data
def test_published_verdicts():
    records = outside.read("closure.json")["grasps"]
    assert len(records) == 25
    for record in records:
        grasp = go.Grasp.from_arrays(record["positions"], record["normals"], record["mu"])
        closure = quality.force_closure(grasp)
        assert bool(closure) is record["closed"], record["name"]
        assert (quality.epsilon(grasp).lower > 0) is record["closed"]
        assert (quality.min_weight(grasp) > 0) is record["closed"]
        check_evidence(grasp, closure)


def test_every_verdict_comes_with_its_proof():
    grasps = [drawn(seed)[0] for seed in range(150)] + [drawn_flat(seed)[0] for seed in range(60)]
    for grasp in grasps[:30]:
        contacts = (changed(c, norm=(1.3, 4)[i % 2]) for i, c in enumerate(grasp.contacts))
        grasps.append(go.Grasp(contacts))
    verdicts = [quality.force_closure(grasp) for grasp in grasps]
    assert 40 < sum(map(bool, verdicts)) < 200
    for grasp, closure in zip(grasps, verdicts, strict=True):
        check_evidence(grasp, closure)


def test_a_pinch_escapes_about_its_axis_unless_it_is_soft_or_planar():
    closure = quality.force_closure(pinch())
    assert not closure
    assert np.abs(closure.escape) == pytest.approx([0, 0, 0, 1, 0, 0])
    assert quality.force_closure(pinch(torsion=0.005)).margin == pytest.approx(1)
    assert quality.force_closure(flat_pinch()).margin == pytest.approx(1)


def test_a_pinch_stays_open_far_from_the_origin():
    points = Rotation.random(None, np.random.default_rng(1)).apply(
        np.outer([3e-5, -3e-5, 1e-5], (1, 0, 0))
    )
    assert not quality.force_closure(go.Grasp.from_arrays(points + 1000.0, -points, 0.5))


@pytest.mark.parametrize(("mu", "margin"), [(0.5, 0.6), (0.200001, 5e-6), (0.2, 0), (0.19, 0)])
@pytest.mark.parametrize("size", [2, 3])
def test_two_fingers_close_when_their_line_is_inside_both_cones(mu, margin, size):
    positions, normals = np.array([[(1, 0.2, 0), (-1, -0.2, 0)], [(-1, 0, 0), (1, 0, 0)]])
    soft = {"torsion": 0.1} if size == 3 else {}
    grasp = go.Grasp.from_arrays(positions[:, :size], normals[:, :size], mu, **soft)
    closure = quality.force_closure(grasp)
    assert closure.margin == pytest.approx(margin, abs=1e-9)
    check_evidence(grasp, closure)


@pytest.mark.parametrize(
    "grasp",
    [
        go.Grasp([]),
        go.Grasp([], center=(0, 0)),
        go.Grasp([go.Contact((0, 0, 0), (0, 0, 1), 0.5, torsion=0.1)]),
        go.Grasp([go.Contact((1, 2), (0, 1), 0.0)]),
        go.Grasp.from_arrays(np.ones((6, 3)), np.vstack([np.eye(3), -np.eye(3)]), 1.0),
        go.Grasp(go.patch([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], (0, 0, 1), 2.0)),
        tripod(0.0),
        tripod(max_force=[1, 1, 0]),
    ],
    ids=["none", "none flat", "one", "one flat", "one point", "table", "slick", "lifted"],
)
def test_degenerate_grasps_are_open_by_every_metric(grasp):
    closure = quality.force_closure(grasp)
    assert not closure
    check_evidence(grasp, closure)
    for norm in ("l1", "linf"):
        found = quality.epsilon(grasp, norm=norm)
        assert (found.lower, found.upper) == (0, 0)
        assert np.linalg.norm(found.direction) == pytest.approx(1)
        assert reaches(grasp, found.direction, found.length).max(initial=0) < 1e-8
    assert quality.min_weight(grasp) < 0
    assert 0 <= quality.isotropy(grasp) <= 1
    assert 0 <= quality.volume(grasp, edges=4).lower < math.inf


def test_the_margin_depends_on_neither_units_nor_center():
    for seed in range(60):
        case = random_case(seed)
        here, there = (quality.force_closure(case.scaled(*u)[0]) for u in [(), random_units(seed)])
        assert there.margin == pytest.approx(here.margin, abs=1e-7)


@pytest.mark.parametrize("size", [2, 3])
def test_a_batch_agrees_with_single_grasps(size, capsys):
    rng = np.random.default_rng(size)
    positions = rng.normal(size=(4000, 5, size))
    normals = 0.5 * rng.normal(size=positions.shape) - positions
    mask, centers = rng.random((4000, 5)) < 0.7, rng.normal(size=(4000, size))
    positions[~mask] = math.nan
    arrays, options = (positions, normals, 0.4), {"mask": mask, "centers": centers}
    batch = quality.force_closure_batch(*arrays, threads=2, progress=True, **options)
    assert "4000/4000" in capsys.readouterr().err
    with ThreadPoolExecutor(2) as executor:
        other = quality.force_closure_batch(*arrays, executor=executor, **options)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(other)).margin, batch.margin)
    assert len(batch) == 4000
    assert 0.1 < batch.closed.mean() < 0.9
    for i in range(0, 4000, 40):
        used = mask[i]
        grasp = go.Grasp.from_arrays(positions[i, used], normals[i, used], 0.4, center=centers[i])
        closure = quality.force_closure(grasp)
        assert batch.margin[i] == closure.margin
        if closure:
            assert batch.internal_force[i, used] == pytest.approx(closure.internal_force)
            assert not batch.internal_force[i, ~used].any()
            assert np.isnan(batch.escape[i]).all()
        else:
            assert batch.escape[i] == pytest.approx(closure.escape)
            assert np.isnan(batch.internal_force[i]).all()
    with pytest.raises(ValueError, match="closed"):
        bool(batch)


def test_an_empty_batch_and_one_grasp_about_many_centers():
    assert len(quality.force_closure_batch(np.zeros((0, 3, 3)), np.zeros((0, 3, 3)), 0.5)) == 0
    points = np.array([(1.0, 0, 0), (-1, 0, 0)])
    batch = quality.force_closure_batch(points, -points, 0.5, centers=[(0, 0, 0), (0, 1, 0)])
    expected = np.array([(0, 0, 0, 1, 0, 0), (0, 0, 0.5**0.5, 0.5**0.5, 0, 0)])
    assert np.abs(batch.escape) == pytest.approx(expected)


def test_contacts_on_the_faces_of_a_cube_with_almost_no_friction_are_decided():
    """Ties and tiny pivots everywhere."""
    rng = np.random.default_rng(0)
    normals = np.eye(3)[rng.integers(3, size=(3000, 12))] * rng.choice([-1, 1], (3000, 12, 1))
    positions = np.where(normals != 0, -normals, rng.integers(-1, 2, normals.shape))
    batch = quality.force_closure_batch(positions, normals, 1e-6)
    assert not np.isnan(batch.margin).any()
    assert batch.closed[quality.force_closure_batch(positions, normals, 0.0).closed].all()
