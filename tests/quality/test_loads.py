import math

import numpy as np
import pytest

import graspopt as go
from benchmarks.random_grasps import random_case, random_units
from benchmarks.reference import clarabel_answer
from graspopt import quality
from graspopt.quality import demands
from graspopt.solver.kernel.method import INFEASIBLE, OPTIMAL, UNDECIDED
from tests import outside
from tests.quality.peers import changed, clarabel_max_load, drawn, flat_pinch, pinch, tripod

KILOGRAM = go.weight(1.0)


@outside.needs_data
def test_the_largest_mass_in_the_allegro_grasps():
    data = outside.read("allegro_grasps.json")
    urdf = outside.DATA / "hands" / "allegro" / "allegro_right_hand.urdf"
    hand = go.Hand.from_urdf(urdf, effort=data["effort"])
    for record in data["grasps"]:
        pose = hand.pose(record["q"], base=record["base"])
        arrays = (record[key] for key in ("positions", "normals", "mu"))
        grasp = go.Grasp.from_arrays(
            *arrays, center=record["center"], hand=pose, link=data["links"]
        )
        expected = record["reference"]["max_mass"]
        assert quality.max_load(grasp, KILOGRAM) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("norm", [2, 3])
def test_the_largest_load_of_a_pinch(norm):
    grasp, most = pinch(max_force=20, norm=norm), 20 / 9.81
    twist = (0, 0, 0, 1, 0, 0)
    assert quality.max_load(grasp, KILOGRAM) == pytest.approx(most)
    assert quality.max_load(grasp, KILOGRAM, base=go.weight(1.5)) == pytest.approx(most - 1.5)
    assert quality.max_load(grasp, KILOGRAM, base=go.weight(3)) == pytest.approx(most - 3)
    assert quality.max_load(grasp, -KILOGRAM, base=go.weight(3)) == pytest.approx(most + 3)
    assert quality.max_load(grasp, KILOGRAM, base=twist) == -math.inf
    assert quality.max_load(grasp, twist) == pytest.approx(0, abs=1e-9)
    assert quality.max_load(pinch(norm=norm), KILOGRAM) == math.inf
    assert quality.max_load(pinch(norm=norm), KILOGRAM, base=twist) == -math.inf


def test_the_largest_load_in_the_plane_and_without_contacts():
    assert quality.max_load(flat_pinch(max_force=20), (0, -1, 0)) == pytest.approx(20)
    assert quality.max_load(flat_pinch(max_force=20), (0, 0, 1)) == pytest.approx(20 * 0.03)
    assert quality.max_load(go.Grasp([]), KILOGRAM) == 0
    assert quality.max_load(go.Grasp([]), KILOGRAM, base=go.weight(2)) == pytest.approx(-2)


@pytest.mark.parametrize("most", [1e-9, 1.0, 1e15])
def test_the_largest_load_scales_with_the_limit(most):
    assert quality.max_load(pinch(max_force=most), KILOGRAM) / most == pytest.approx(1 / 9.81)
    assert quality.max_load(pinch(max_force=[most, 1e15]), (0, 0, 1, 0, 0, 0)) / most == (
        pytest.approx(1)
    )


def test_the_largest_load_agrees_with_clarabel_in_any_units():
    kinds = set()
    for seed in [*range(150), 171, 486, 738]:  # rays past a hand, and a contact without strength
        grasp, load, _ = drawn(seed)
        push = np.random.default_rng(seed).normal(size=6) * np.repeat([1, seed % 3 > 0], 3)
        base = load * (seed % 2)
        expected = clarabel_max_load(grasp, push, base)
        if expected is not None:
            force, length, center = random_units(seed)
            moved = random_case(seed).scaled(force, length, center)[0]
            units = np.repeat([force, force * length], 3)
            found = quality.max_load(moved, push * units, base=base * units)
            assert found == pytest.approx(expected, rel=1e-6, abs=1e-7)
            kinds.add((np.sign(found), math.isinf(found)))
    assert len(kinds) == 5


@pytest.mark.parametrize("size", [2, 3])
def test_a_batch_of_largest_loads_agrees_with_single_grasps(size):
    rng, wrench = np.random.default_rng(size), 3 * size - 3
    positions = rng.normal(size=(3000, 5, size))
    normals = 0.3 * rng.normal(size=positions.shape) - positions
    mask, (pushes, base) = rng.random((3000, 5)) < 0.8, rng.normal(size=(2, 3000, wrench))
    positions[~mask] = math.nan
    found = quality.max_load_batch(
        positions, normals, 0.6, pushes, base=base, mask=mask, max_force=4.0, threads=2
    )
    assert not np.isnan(found).any()
    for i in range(0, 3000, 50):
        grasp = go.Grasp.from_arrays(positions[i, mask[i]], normals[i, mask[i]], 0.6, max_force=4)
        expected = quality.max_load(grasp, pushes[i], base=base[i])
        assert found[i] == pytest.approx(expected, rel=1e-6, abs=1e-7)


def test_a_batch_takes_the_limits_of_a_hand():
    points = np.array([(0.03, 0, 0), (-0.03, 0, 0)])
    jaws = np.zeros((2, 6, 1))
    jaws[:, 0, 0] = -1, 1
    options = {"jacobians": jaws, "effort": [[10], [30], [math.inf]]}
    found = quality.max_load_batch(points, -points, 0.5, (0, 0, -1, 0, 0, 0), **options)
    assert found == pytest.approx([5, 15, math.inf])


def test_the_least_friction_of_simple_grasps():
    assert quality.min_friction(pinch(max_force=20), KILOGRAM) == pytest.approx(9.81 / 20)
    assert quality.min_friction(pinch(max_force=2), KILOGRAM) == pytest.approx(9.81 / 2)
    assert quality.min_friction(pinch(max_force=20, norm=3), KILOGRAM, tol=1e-2) == (
        pytest.approx(9.81 / 20, rel=1e-2)
    )
    soft = pinch(max_force=20, torsion=0.01)
    assert quality.min_friction(soft, (0, 0, 0, 0.1, 0, 0)) == pytest.approx(0.25)
    slope = go.Grasp([go.Contact((0, 0), (0.3, 1), 0.6)])
    assert quality.min_friction(slope, (0, -1, 0)) == pytest.approx(0.5)
    assert quality.min_friction(pinch(), KILOGRAM) == 0
    assert quality.min_friction(pinch(), np.zeros(6)) == 0
    assert quality.min_friction(pinch(0.0), KILOGRAM) == math.inf
    assert quality.min_friction(pinch(), (0, 0, 0, 1, 0, 0)) == math.inf
    assert quality.min_friction(go.Grasp([]), KILOGRAM) == math.inf


def test_clarabel_holds_just_above_the_least_friction_and_not_below():
    compared = 0
    for seed in range(40):
        grasp, load, _ = drawn(seed)
        least = quality.min_friction(grasp, load)
        assert least >= 0
        for share, wrong in [(1.001, "infeasible"), (0.999, "optimal")] * (0 < least < math.inf):
            factor = share * least
            contacts = [
                changed(c, mu=factor * np.array(c.mu), torsion=factor * c.torsion)
                for c in grasp.contacts
            ]
            status, _ = clarabel_answer(go.Grasp(contacts, hand=grasp.hand), load, "min_total")
            assert status != wrong
            compared += status is not None
    assert compared > 40


@pytest.mark.parametrize("doubt", [1e-5, 0.1])
def test_undecided_solves_never_narrow_the_least_friction(doubt, monkeypatch):
    def statuses(_grasp, _load, factors):
        verdicts = np.where(factors > 0.7, OPTIMAL, INFEASIBLE)
        return np.where(np.abs(factors - 0.7) < doubt, UNDECIDED, verdicts)

    monkeypatch.setattr(demands, "_statuses", statuses)
    if doubt < 1e-3:
        assert 0.7 + doubt <= quality.min_friction(pinch(), KILOGRAM) < 0.7 + 2 * doubt
    else:
        with pytest.warns(go.GraspWarning, match="undecided between"):
            assert math.isnan(quality.min_friction(pinch(), KILOGRAM))


def test_the_worst_load_sets_the_force_of_a_task():
    loads = [KILOGRAM, 2 * KILOGRAM, (3, 0, 0, 0, 0, 0)]
    task = quality.task_force(pinch(), loads, objective="min_total")
    assert task.each == pytest.approx([19.62, 39.24, 3])
    assert (float(task), task.worst) == (pytest.approx(39.24), 1)
    assert quality.task_force(pinch(norm=3), loads).force == pytest.approx(9.81 * math.sqrt(5))
    assert quality.task_force(flat_pinch(), [(0, 2, 0)]).force == pytest.approx(math.sqrt(5))
    task = quality.task_force(pinch(), [*loads, (0, 0, 0, 1, 0, 0)])
    assert (task.force, task.worst) == (math.inf, 3)


def below(deviations):
    return 0.5 * math.erfc(-deviations / math.sqrt(2))


STILL = {"friction": 0, "position": 0, "mass": 0, "samples": 4000}
FLOOR = go.Grasp.from_arrays([(-1, 0), (1, 0)], (0, 1), 1.0)
SLOPE = go.Grasp([go.Contact((0, 0), (0, 1), 0.5)])


@pytest.mark.parametrize(
    ("grasp", "load", "errors", "expected"),
    [
        (pinch(max_force=12), KILOGRAM, {"mass": 0.2}, below(math.log(12 / 9.81) / 0.2)),
        (pinch(max_force=12), KILOGRAM, {"friction": 0.2}, below(math.log(12 / 9.81) / 0.2) ** 2),
        (FLOOR, (0, -1, 0), {"center": 0.8}, 2 * below(1 / 0.8) - 1),
        (FLOOR, (0, -1, -0.9), {"position": 0.1}, below(1)),
        (SLOPE, (0, -1, 0), {"normal": 0.4}, 2 * below(math.atan(0.5) / 0.4) - 1),
        (pinch(), KILOGRAM, {"position": 1e-3}, 0),
        (tripod(), KILOGRAM, {"position": 1e-3, "normal": 0.05, "center": 0.01}, 1),
    ],
)
def test_the_share_that_holds_is_the_probability(grasp, load, errors, expected):
    found = quality.robustness(grasp, load, **{**STILL, **errors})
    assert found.undecided == 0
    assert 0 < found.standard_error < 0.01
    assert float(found) == pytest.approx(expected, abs=3.5 * found.standard_error)


def test_a_sampled_contact_keeps_its_lever_on_the_hand():
    """A floor on a hinge that cannot bear a moment about it: errors do not move the load."""

    class Hinge:
        joints, effort, bias = ("hinge",), np.array([1e-3]), np.zeros(1)

        def jacobians(self, links, positions):
            axes = np.tile([0.0, 1.0, 0.0], (len(links), 1))
            return np.hstack([np.cross(axes, positions), axes])[..., None]

    corners = [(1, 1, 0), (1, -1, 0), (-1, 1, 0), (-1, -1, 0)]
    grasp = go.Grasp.from_arrays(corners, (0, 0, 1), 0.0, hand=Hinge(), link="floor")
    assert quality.robustness(grasp, (0, 0, -1, 0, 0.01, 0), position=0.1).share == 0
    assert quality.robustness(grasp, KILOGRAM, position=0.1).share == 1


def test_a_seed_fixes_the_samples():
    grasp = tripod(max_force=8)
    shares = [quality.robustness(grasp, KILOGRAM, seed=seed).share for seed in (1, 1, 2)]
    assert shares[0] == shares[1] != shares[2]


def test_another_norm_fails_where_a_box_with_its_corner_on_that_cone_does():
    load, errors = (0, 6.5, -6.5, 0, 0, 0), {**STILL, "mass": 0.3, "samples": 30}
    for norm, limit in [(1.5, 12 * 2 ** (-1 / 1.5)), (3, 12 * 2 ** (-1 / 3))]:
        found = quality.robustness(pinch(max_force=12, norm=norm), load, **errors)
        same_edge = quality.robustness(pinch(max_force=limit, norm="inf"), load, **errors)
        assert 0 < found.share == same_edge.share < 1
