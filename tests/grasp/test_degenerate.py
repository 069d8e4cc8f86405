"""Grasps that floats alone leave undecided, and loads at the very edge of what can be held."""

import math
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import graspopt as go
from benchmarks.degenerate_grasps import (
    FAMILIES,
    OBJECTIVES,
    coincident,
    escape_reach,
    keeps_its_word,
    turned,
)
from benchmarks.reference import clarabel_answer
from graspopt import quality
from tests.grasp.scenes import down, pinch, sliders

TURNS = Rotation.from_quat(np.random.default_rng(0).normal(size=(6, 4))).as_matrix()


def undecided(batch):
    return list(batch.status).count("undecided")


@pytest.mark.parametrize("name", FAMILIES)
def test_few_degenerate_grasps_of_a_batch_are_undecided(name):
    rng, most = np.random.default_rng(1), 0.001 if name in ("coincident", "pinch") else 0.005
    for arrays in (FAMILIES[name](rng, 1500), turned(rng, FAMILIES[name](rng, 1500))):
        for objective in OBJECTIVES:
            assert undecided(go.solve_batch(*arrays, objective=objective)) < most * 1500


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("objective", OBJECTIVES[:2])
def test_the_hardest_solves_and_ticks_are_decided_and_true(name, objective):
    points, normals, mu, loads = arrays = FAMILIES[name](np.random.default_rng(2), 1500)
    for i in np.argsort(go.solve_batch(*arrays, objective=objective).iterations)[-12:]:
        grasp = go.Grasp.from_arrays(points[i], normals[i], mu[i])
        tick = go.Tracker(grasp, objective=objective).step(loads[i])
        for solution in (grasp.solve(loads[i], objective=objective), tick):
            assert solution.status != "undecided"
            assert keeps_its_word(solution)


@pytest.mark.parametrize("turn", [np.eye(3), *TURNS])
def test_the_only_forces_that_hold_may_lie_on_the_edge_of_their_cones(turn):
    """The line through the contacts is an edge of both cones, so nothing is to spare at all."""
    points, normals = np.array([(1.0, 0, 0), (0, 1, 0)]), -np.eye(3)[:2]
    forces = np.array([(-1.0, -1, 0), (0, 0, 0)])
    load = -np.append(forces.sum(axis=0), np.cross(points, forces).sum(axis=0))
    grasp = go.Grasp.from_arrays(points @ turn, normals @ turn, 1.0)
    for objective, least in (("min_norm", math.sqrt(2)), ("min_total", 1.0)):
        solution = grasp.solve((load.reshape(2, 3) @ turn).ravel(), objective=objective)
        assert solution.objective == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("apart", [1e-7, 1e-9])
def test_a_pinch_of_doubled_contacts_gives_one_answer_however_it_is_turned(apart):
    """As the contacts close up the answer has a limit, which Clarabel finds while they are far."""
    tips, shifts = np.repeat([(0.03, 0, 0), (-0.03, 0, 0)], 2, axis=0), TURNS[:2, :2].reshape(4, 3)
    far = go.Grasp.from_arrays(tips + 1e-5 * shifts, -tips, 0.5)
    status, total = clarabel_answer(far, down(1), "min_total")
    assert status == "optimal"
    for turn in TURNS:
        grasp = go.Grasp.from_arrays((tips + apart * shifts) @ turn, -tips @ turn, 0.5)
        load = np.append(down(1)[:3] @ turn, np.zeros(3))
        assert grasp.solve(load, objective="min_total").objective == pytest.approx(total, rel=2e-3)


def test_the_largest_load_can_be_solved_with_every_objective():
    rng = np.random.default_rng(3)
    points, normals, mu, pushes = coincident(rng, 200)
    for base in (np.zeros((200, 6)), 0.3 * rng.permutation(pushes)):
        most = quality.max_load_batch(points, normals, mu, pushes, base=base, max_force=20)
        kept = np.isfinite(most) & (most != 0)
        assert kept.sum() > 50
        arrays = points[kept], normals[kept], mu[kept], base[kept] + most[kept, None] * pushes[kept]
        for objective in OBJECTIVES:
            assert go.solve_batch(*arrays, max_force=20, objective=objective).ok.all()


def test_where_cones_touch_exactly_the_largest_load_is_held_too():
    points, normals, mu, pushes = FAMILIES["grid"](np.random.default_rng(4), 1000)
    most = quality.max_load_batch(points, normals, mu, pushes, max_force=20)
    assert not ((most > 0) & (most < 1e-3)).any()  # whole numbers give nothing so small
    for objective in OBJECTIVES:
        loads = most[:, None] * pushes
        assert go.solve_batch(
            points, normals, mu, loads, max_force=20, objective=objective
        ).ok.all()


@pytest.mark.parametrize("effort", [0.7, 3, 11])
def test_a_hand_holds_its_largest_load_with_every_objective(effort):
    grasp = pinch(hand=sliders(effort))
    most = quality.max_load(grasp, down(1))
    assert most == pytest.approx(effort, rel=1e-7)
    assert all(grasp.solve(down(most), objective=goal).ok for goal in (*OBJECTIVES, "min_effort"))


def test_a_largest_load_that_must_cancel_a_torque_exactly_is_not_lessened():
    base, push = np.array([0, 0, -1, 0.7, 0, 0]), np.array([0, 0, 0, -1.0, 0, 0])
    most = quality.max_load(pinch(max_force=9), push, base=base)
    assert pinch(max_force=9).solve(base + most * push).ok


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("arm", [3e-10, 2e-8, 1e-6])
def test_a_miss_by_rounding_says_by_how_little_and_which_tol_accepts_it(arm, objective):
    """The weight hangs beside the pinch's axis, so its torque about that is left over."""
    load = np.array([0, 0, -10, 10 * arm, 0, 0])
    solution = pinch().solve(load, objective=objective, tol=1e-9)
    assert solution.status == "infeasible"
    torque, tol = re.search(r"(\S+) N·m.* tol=(\S+) accepts", solution.message).groups()
    assert float(torque) == pytest.approx(10 * arm, rel=0.06)
    assert pinch().solve(load, objective=objective, tol=float(tol)).status in (
        "optimal",
        "unbounded",
    )
    reach, share = escape_reach(solution)
    assert reach >= min(1e10, 1e13 * share)


def test_a_slight_overload_is_a_near_miss_and_a_plain_one_is_not():
    for grasp in (pinch(max_force=2), pinch(hand=sliders(2))):
        assert re.search(r"at most \S+e-0[67] N\b", grasp.solve(down(2 + 1e-6)).message)
        assert grasp.solve(down(2.01)).message == "The grasp can't hold this load (infeasible)."


@pytest.mark.parametrize(
    "constraint",
    [
        go.Constraint([(0, 0, 1)] * 2, upper=0.5, name="lift"),  # against the balance
        go.Constraint([(1, 0, 0), (0, 0, 0)], lower=1, name="lift"),  # against a cone
        go.Constraint([(-1, 0, 0), (1, 0, 0)], upper=1, name="lift"),  # against both
    ],
)
def test_a_constraint_that_cannot_be_met_is_not_worded_as_an_escape(constraint):
    words = pinch().replace(constraints=constraint).solve(down(1)).explain()
    assert "It could, but for its constraints." in words
    assert 'Can\'t be met: constraint 0 ("lift").' in words
    assert not re.search("escapes|Slipping|Letting go", words)
