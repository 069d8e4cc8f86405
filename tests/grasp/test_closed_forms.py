import math

import numpy as np
import pytest

import graspopt as go
from graspopt import solver
from tests.grasp.scenes import down, pinch, ring, sliders

methods = pytest.mark.parametrize("method", ["primal_dual", "barrier"])


@methods
def test_the_slipperier_finger_sets_the_squeeze(method):
    solution = pinch(mu=(0.8, 0.2)).solve(go.weight(1.0), method=method)
    assert solution.normal_forces == pytest.approx([24.525] * 2, rel=1e-7)
    assert solution.friction_use == pytest.approx([0.25, 1.0], rel=1e-7)
    expected = [[-24.525, 0, 4.905], [24.525, 0, 4.905]]
    assert solution.forces == pytest.approx(np.array(expected), abs=1e-6)
    assert 0 <= solution.gap <= 1e-8 * solution.objective


@methods
@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("min_norm", math.sqrt(250)),
        ("min_total", 20),
        ("min_max", math.sqrt(125)),
        ("max_margin", 5),
        ("min_effort", (10 + 2) / 40),
    ],
)
def test_each_objective_on_a_pinch(method, objective, value):
    grasp = pinch(max_force=15, hand=sliders(40, bias=(2, -1)))
    solution = grasp.solve(down(10), objective=objective, method=method)
    assert solution.objective == pytest.approx(value, rel=1e-7)
    assert solution.torques == pytest.approx(solution.normal_forces + np.array([2, -1]))


@pytest.mark.parametrize(
    ("norm", "factor"), [(1, 2**0.5), (2, 1), (3, 2 ** (-1 / 6)), ("inf", 2**-0.5)]
)
def test_a_diagonal_load_meets_each_friction_law_at_its_own_norm(norm, factor):
    grasp = pinch(norm=norm, tangent=(0, 1, 1))
    assert grasp.solve(down(10)).normal_forces == pytest.approx([10 * factor] * 2, rel=1e-6)


@methods
@pytest.mark.parametrize(("tangent", "squeeze"), [((0, 0, 1), 25), ((1, 5, 0), 5)])
def test_anisotropic_friction_follows_the_tangent(method, tangent, squeeze):
    contacts = [go.Contact((s, 0, 0), (-s, 0, 0), (0.2, 1.0), tangent=tangent) for s in (1, -1)]
    solution = go.Grasp(contacts).solve(down(10), method=method)
    assert solution.normal_forces == pytest.approx([squeeze] * 2, rel=1e-7)


@methods
def test_soft_fingers_share_friction_between_weight_and_twist(method):
    solution = pinch(torsion=0.005).solve([0, 0, -3, 0.04, 0, 0], method=method)
    assert solution.normal_forces == pytest.approx([5, 5], rel=1e-7)  # (1.5/0.5, 0.02/0.005)
    assert solution.spins == pytest.approx([0.02, -0.02], rel=1e-4)
    assert solution.objective == pytest.approx(math.sqrt(2 * (25 + 1.5**2 + 2**2)), rel=1e-7)


@methods
def test_bounds_on_the_normal_force(method):
    assert pinch(min_force=12).solve(down(10), method=method).normal_forces == pytest.approx(
        [12, 12]
    )
    fixed = pinch(min_force=12, max_force=12).solve(down(10), method=method)
    assert fixed.normal_forces.tolist() == [12, 12]
    assert pinch(max_force=9.999).solve(down(10), method=method).status == "infeasible"
    assert pinch(max_force=10.001).solve(down(10), method=method).ok


@methods
def test_the_hands_own_weight_takes_from_its_effort(method):
    assert pinch(hand=sliders(11)).solve(down(10), method=method).ok
    weak = pinch(hand=sliders(11, bias=(0, 2))).solve(down(10), method=method)
    assert weak.status == "infeasible"
    assert 'effort limit: joint "joint 1"' in weak.explain()


def test_a_joint_that_no_contact_loads_must_still_carry_itself():
    hand = sliders(11, bias=(0, 12))
    hand.matrices[1] = 0.0
    solution = pinch(hand=hand).solve(down(1))
    assert solution.status == "infeasible"
    assert "own weight" in solution.explain()


@methods
def test_the_margin_is_unbounded_only_where_the_load_is_held(method):
    options = {"objective": "max_margin", "method": method}
    solution = pinch().solve(down(10), **options)
    assert (solution.status, solution.objective) == ("unbounded", math.inf)
    assert pinch().solve([0, 0, 0, 1e-3, 0, 0], **options).status == "infeasible"
    assert pinch(max_force=1e9).solve([0, 0, 0, 1e-3, 0, 0], **options).status == "infeasible"


@pytest.mark.parametrize("limit", [1e3, 1e9, 1e15])
def test_the_margin_goes_up_to_a_far_limit(limit):
    solution = pinch(max_force=limit).solve(down(10), objective="max_margin")
    assert solution.objective == pytest.approx(limit - 10, rel=1e-7)


def test_a_far_limit_does_not_blur_a_margin_that_the_load_sets():
    table = go.Grasp([go.Contact((0, 0, -0.02), (0, 0, 1), 0.5, max_force=1e15)])
    assert table.solve(down(10), objective="max_margin").objective == pytest.approx(10, rel=1e-7)


def test_the_hand_may_lean_on_the_object_however_light_the_load():
    grasp = pinch(hand=sliders(10, bias=(-4, -2)))
    solution = grasp.solve(down(1e-9), objective="min_effort")
    assert solution.objective == pytest.approx(0.1, rel=1e-6)  # a squeeze of 3 leaves -1 and 1


def test_a_patch_tips_when_the_weight_leaves_it():
    square = [(x, y, 0) for x in (-0.1, 0.1) for y in (-0.1, 0.1)]
    foot = go.patch(square, (0, 0, 1), 0.5, name="foot")
    inside = go.Grasp([foot], center=(0.05, 0, 0.3)).solve(down(8))
    assert inside.normal_forces == pytest.approx([1, 1, 3, 3], rel=1e-6)
    outside = go.Grasp(foot, center=(0.11, 0, 0.3)).solve(down(8))
    assert outside.status == "infeasible"
    assert "foot[0]" in outside.explain()


def test_an_idle_finger_carries_nothing():
    floor, wall = go.Contact((0, 0, -1), (0, 0, 1), 0.5), go.Contact((1, 0, 0), (-1, 0, 0), 0.0)
    solution = go.Grasp([floor, wall]).solve(down(10))
    assert solution.normal_forces == pytest.approx([10, 0], abs=1e-6)
    assert solution.friction_use == pytest.approx([0, 0], abs=1e-6)


@methods
def test_a_planar_pinch(method):
    grasp = go.Grasp.from_arrays([(0.03, 0), (-0.03, 0)], [(-1, 0), (1, 0)], [0.8, 0.2])
    solution = grasp.solve(go.weight(1.0, gravity=(0, -9.81)), method=method)
    assert solution.forces == pytest.approx(np.array([[-24.525, 4.905], [24.525, 4.905]]))
    assert grasp.matrix @ solution.forces.ravel() == pytest.approx([0, 9.81, 0], abs=1e-6)
    loose = go.Grasp(grasp.contacts[:1]).solve([0, 0, 1.0], method=method)
    assert loose.escape.shape == (3,)
    assert loose.escape[2] > 0


def test_the_grasp_map_takes_forces_then_spins():
    grasp, load = pinch(torsion=0.005), np.array([1, 2, -3, 0.04, 0.01, 0])
    solution = grasp.solve(load)
    held = grasp.matrix @ np.concatenate([solution.forces.ravel(), solution.spins])
    assert held == pytest.approx(-load, abs=1e-7)
    assert np.linalg.matrix_rank(pinch().matrix) == 5


@pytest.mark.parametrize(
    ("objective", "cost"), [("min_norm", 125), ("min_total", 20), ("max_margin", -5)]
)
def test_the_program_is_in_si_units(objective, cost):
    result = solver.solve(pinch(max_force=15).program(down(10), objective=objective))
    assert result.objective == pytest.approx(cost, rel=1e-7)


@pytest.mark.parametrize("objective", ["min_norm", "min_total", "min_max", "max_margin"])
def test_thousands_of_contacts(objective):
    count = 3000
    solution = ring(count, mu=0.5, max_force=1.0).solve(down(30), objective=objective)
    size = math.hypot(0.02, 0.01)
    expected = {"min_norm": size * count**0.5, "min_total": 60, "min_max": size, "max_margin": 0.98}
    assert solution.objective == pytest.approx(expected[objective], rel=1e-7)


@methods
def test_closest_holds_what_the_limits_allow(method):
    solution = pinch(max_force=4).closest(down(10), method=method)
    assert solution.ok
    assert solution.best_effort
    assert solution.shortfall == pytest.approx(down(6), abs=1e-6)
    assert solution.normal_forces == pytest.approx([4, 4], rel=1e-6)


def test_closest_drops_only_the_torque_that_a_pinch_cannot_resist():
    solution = pinch().closest([0, 0, -10, 0.2, 0, 0])
    assert solution.shortfall == pytest.approx([0, 0, 0, 0.2, 0, 0], abs=1e-6)
    assert solution.normal_forces == pytest.approx([10, 10], rel=1e-4)


def test_closest_is_the_projection_onto_one_cone():
    grasp = go.Grasp([go.Contact((0, 0, 0), (0, 0, 1), 1.0)])
    solution = grasp.closest([-3, 0, -1, 0, 0, 0])
    assert solution.forces[0] == pytest.approx([2, 0, 2], abs=1e-6)


def test_closest_is_exact_on_a_load_that_can_be_held():
    solution = pinch().closest(down(10))
    assert not solution.best_effort
    assert not solution.shortfall.any()


def test_closest_is_infeasible_where_no_load_suits_the_limits():
    assert pinch(min_force=5, hand=sliders(4)).closest(down(1)).status == "infeasible"
