"""Inputs on which solvers and grasp libraries are known to go wrong."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import graspopt as go
from graspopt import shapes
from tests.grasp.scenes import down, pinch, ring, sliders

methods = pytest.mark.parametrize("method", ["primal_dual", "barrier"])
objectives = pytest.mark.parametrize("objective", ["min_norm", "min_total", "min_max"])


@methods
@objectives
@pytest.mark.parametrize("width", [0.03, 30.0])
@pytest.mark.parametrize("weight", [1e-9, 1e-6, 1.0, 1e6, 1e12])
@pytest.mark.parametrize("max_force", [math.inf, 1e15])
def test_the_answer_scales_with_the_units(method, objective, width, weight, max_force):
    grasp = pinch(width=width, max_force=max_force)
    solution = grasp.solve(down(weight), objective=objective, method=method)
    assert solution.normal_forces / weight == pytest.approx([1, 1], rel=1e-7)


@pytest.mark.parametrize("weight", [1e-200, 1e200])
def test_extreme_loads_do_not_overflow(weight):
    solution = pinch().solve(down(weight))
    assert solution.objective / weight == pytest.approx(math.sqrt(2.5), rel=1e-7)


@pytest.mark.parametrize("mu", [1e-8, 1e-6, 1e-3, 1e3, 1e6])
@objectives
def test_extreme_friction(mu, objective):
    solution = pinch(mu=mu).solve(down(2), objective=objective)
    squeeze = 1 / mu
    values = {"min_total": 2 * squeeze, "min_max": math.hypot(squeeze, 1)}
    assert solution.objective == pytest.approx(values.get(objective, 2**0.5 * values["min_max"]))


@methods
def test_a_pinch_turns_about_its_axis(method):
    load = [0, 0, -1, 0.01, 0, 0]
    solution = pinch().solve(load, method=method)
    assert solution.status is go.Status.INFEASIBLE
    assert solution.escape == pytest.approx([0, 0, 0, 1, 0, 0], abs=1e-7)
    assert "turning about the axis (1, 0, 0)" in solution.explain()
    assert pinch(torsion=0.005).solve(load, method=method).ok


@methods
def test_a_frictionless_finger_cannot_pull(method):
    grasp = go.Grasp([go.Contact((0, 0, 1), (0, 0, -1), 0.0)])
    assert grasp.solve(down(1), method=method).status == "infeasible"
    assert grasp.solve(down(-1), method=method).forces[0] == pytest.approx([0, 0, -1])


@methods
@pytest.mark.parametrize(
    ("positions", "holds"),
    [
        ([(0, 0, -1)], True),
        ([(1, 0, -1)], False),
        ([(0, 0, -1)] * 3, True),
        ([(-1, 0, -1), (0.5, 0, -1), (2, 0, -1)], True),
        ([(-1, 1, -1), (0.5, 1, -1), (2, 1, -1)], False),
        ([(1, 0, 0), (-1, 1, 0), (-1, -1, 0)], True),
        ([], False),
    ],
)
def test_degenerate_layouts_get_a_verdict(method, positions, holds):
    grasp = go.Grasp([go.Contact(position, (0, 0, 1), 0.5) for position in positions])
    solution = grasp.solve(down(1), objective="min_total", method=method)
    assert solution.status == ("optimal" if holds else "infeasible")
    assert solution.objective == pytest.approx(1 if holds else math.inf)
    assert holds or solution.escape @ down(1) > 0
    assert solution.explain()
    idle = grasp.solve(np.zeros(6), method=method)
    assert idle.forces.tolist() == [[0, 0, 0]] * len(positions)


@methods
@pytest.mark.parametrize("make", [pinch, ring])
def test_moving_and_turning_the_problem_moves_the_answer(method, make):
    grasp, turn = make(), Rotation.from_rotvec([0.3, -1.1, 0.7]).as_matrix()
    shift = np.array([1000.0, -700.0, 400.0])
    moved = [go.Contact(turn @ c.position + shift, turn @ c.normal, c.mu) for c in grasp.contacts]
    load = np.concatenate([turn @ down(10)[:3], np.zeros(3)])
    solution = go.Grasp(moved, center=shift).solve(load, method=method)
    assert solution.forces == pytest.approx(grasp.solve(down(10)).forces @ turn.T, abs=1e-4)


@methods
@pytest.mark.parametrize("center", [0.0, 1000.0])
def test_rounding_in_a_symmetric_layout_is_no_constraint(method, center):
    moved = [
        go.Contact(c.position + center, c.normal, (0.5, 0.0), tangent=(0, 0, 1))
        for c in ring(2).contacts
    ]
    grasp = go.Grasp(moved, center=[center] * 3)  # sin π is 1e-16
    assert grasp.solve(down(10), method=method).normal_forces == pytest.approx([10, 10])
    program = grasp.program(down(10), objective="min_total")
    assert go.solver.solve(program, method=method).objective == pytest.approx(20)


def test_a_far_center_is_only_another_way_to_write_the_load():
    center = np.array([1000.0, 500.0, 0.0])
    load = np.concatenate([down(9)[:3], np.cross(-center, down(9)[:3])])
    assert ring(center=center).solve(load).normal_forces == pytest.approx([5] * 3, rel=1e-7)


def test_a_shape_shows_that_the_normals_point_outward():
    flipped = [go.Contact(c.position, -c.normal, c.mu, name=c.name) for c in pinch().contacts]
    with pytest.warns(go.GraspWarning, match=r'outward.*contact 0 \("thumb"\)'):
        go.Grasp(flipped, shape=shapes.Sphere(0.03))


@methods
@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_what_is_not_finite_is_refused(method, bad):
    with pytest.raises(go.InputError, match=r"load\[4\]"):
        pinch().solve(np.array([0, 0, 1, 0, bad, 0]), method=method)
    with pytest.raises(go.InputError, match="tol"):
        pinch().solve(down(1), tol=bad, method=method)
    with pytest.raises(go.InputError, match="mu"):
        pinch(mu=bad)


def test_threads_that_share_a_grasp_get_the_answers_of_one():
    grasp, loads = ring(), np.random.default_rng(0).normal(size=(400, 6)) * 0.1
    alone = [grasp.solve(load).forces for load in loads]
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(lambda load: grasp.solve(load).forces, loads)), alone)


def test_forces_that_the_motors_cannot_command_are_called_so():
    text = pinch(hand=sliders(40)).solve(down(10)).explain()
    assert "can't load these contacts independently" in text
    assert "balance settles the rest" in text
    locked = sliders(40)
    locked.matrices[:] = 0.0
    assert "may not bring them about" in pinch(hand=locked).solve(down(10)).explain()


def test_a_tolerance_that_cannot_be_met_is_undecided():
    solution = ring().solve([0.3, 0.1, -1, 0.01, 0, 0.003], tol=1e-30)
    assert solution.status == "undecided"
    assert "tol" in solution.message
    with pytest.raises(go.NoSolutionError):
        _ = solution.forces


@objectives
def test_no_load_takes_no_force_though_the_cones_only_graze(objective):
    grasp = go.Grasp.from_arrays([(0, 0), (1, -1)], [(1, 0), (-1, 0)], 1.0, center=(0, 1))
    solution = grasp.solve((0, 0, 0), objective=objective)
    assert solution.objective == 0
    assert not solution.forces.any()


@objectives
def test_an_escape_with_no_room_about_it_is_found(objective):
    normals = [(1, 1), (0, -1), (0, -1)]
    grasp = go.Grasp.from_arrays([(-1, -1), (0, 1), (0, 0)], normals, [2, 0.5, 1])
    solution = grasp.solve((1, -1, 0), objective=objective)
    assert solution.status == "infeasible"
    assert solution.escape == pytest.approx(np.array([1, -1, -1]) / math.sqrt(3))


def test_closest_is_never_infeasible_without_a_hand():
    """Even at a tol that its first attempt can't reach: any forces hold some load."""
    rng, statuses = np.random.default_rng(0), set()
    for _ in range(20):
        points = rng.normal(size=(3, 3))
        grasp = go.Grasp.from_arrays(points, -points, 0.3, max_force=0.1)
        statuses |= {grasp.closest(down(9), tol=tol).status for tol in (1e-13, 1e-15, 1e-16)}
    assert "optimal" in statuses
    assert "infeasible" not in statuses


def test_a_joint_too_weak_for_the_hand_gives_no_false_escape():
    points = np.array([contact.position for contact in ring().contacts])
    hand = {"jacobians": np.zeros((3, 6, 2)), "bias": [3, 0], "effort": 1}
    batch = go.solve_batch(points, -points, 0.5, down(1), **hand)
    assert batch.status[0] == "infeasible"
    assert not batch.escape.any()  # the ring is closed, so no twist gets past it
