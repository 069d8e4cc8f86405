"""min_norm with a target and weights."""

import math
import pickle

import numpy as np
import pytest

import graspopt as go
from graspopt import quality
from tests.grasp.extras import assert_agrees_with_clarabel
from tests.grasp.scenes import down, pinch, ring, sliders

FIRM = np.array([(-10.0, 0, 0), (10, 0, 0)])


@pytest.mark.parametrize("options", [{}, {"norm": 1}, {"norm": 3}, {"mu": 0.5, "torsion": 0.01}])
def test_a_pinch_keeps_the_squeeze_of_its_target(options):
    solution = pinch(**options).solve(down(2), target=FIRM)
    assert solution.forces == pytest.approx(FIRM + np.array([0, 0, 1]), abs=1e-5)
    assert solution.objective == pytest.approx(math.sqrt(2))
    assert "1.414 N from the target" in solution.message


@pytest.mark.parametrize("weight", [1e-6, 0.1, 3.0, 1e6])
@pytest.mark.parametrize("norm", [2, math.inf])
def test_contacts_side_by_side_share_a_load_inversely_to_their_weights(weight, norm):
    grasp = go.Grasp.from_arrays([(0, 0, -1)] * 2, (0, 0, 1), 0.5, norm=norm)
    solution = grasp.solve(down(4), weights=[weight, 1])
    assert solution.normal_forces == pytest.approx(
        4 * np.array([1, weight]) / (1 + weight), abs=1e-6
    )
    assert solution.objective == pytest.approx(4 * math.sqrt(weight / (1 + weight)))


@pytest.mark.parametrize("options", [{}, {"norm": 1}, {"mu": [(0.6, 0.9)]}])
@pytest.mark.parametrize("goal", ["min_norm", "min_total", "max_margin"])
def test_forces_that_hold_already_are_kept(goal, options):
    grasp, load = ring(4, max_force=9, **options), [1, 0.5, -5, 0.01, 0, 0]
    forces = grasp.solve(load, objective=goal).forces
    solution = grasp.solve(load, target=forces)
    assert solution.forces == pytest.approx(forces, abs=1e-5)
    assert solution.objective < 1e-5


def test_a_target_far_above_the_load_hides_no_escape():
    for options in ({}, {"norm": 1}):
        solution = pinch(**options).solve([0, 0, 0, 1e-7, 0, 0], target=1e3 * FIRM)
        assert solution.status == "infeasible"


def test_a_target_counts_under_no_load_and_where_it_cannot_be_reached():
    assert pinch().solve(np.zeros(6), target=FIRM).forces == pytest.approx(FIRM)
    assert pinch(hand=sliders(4)).solve(np.zeros(6), target=FIRM).torques == pytest.approx([4, 4])
    pulling = pinch(mu=0).solve(np.zeros(6), target=[(3, 0, 4), (0, 0, 0)])
    assert pulling.objective == pytest.approx(5)


@pytest.mark.parametrize("method", ["auto", "barrier"])
def test_closest_stays_near_the_target_too(method):
    best = pinch().closest([0, 0, -2, 0.5, 0, 0], target=FIRM, weights=[1, 1e3], method=method)
    assert best.shortfall == pytest.approx([0, 0, 0, 0.5, 0, 0], abs=1e-5)
    if method == "auto":  # the barrier method stops before so small a term counts
        assert best.normal_forces == pytest.approx([10, 10], rel=1e-2)
    assert pinch().closest(down(2), target=FIRM).normal_forces == pytest.approx([10, 10])


def test_random_targets_agree_with_clarabel():
    assert_agrees_with_clarabel({"target"}, range(400), 200)
    assert_agrees_with_clarabel({"target", "constraints", "adhesion"}, range(400, 700), 100)


def test_the_cone_program_takes_every_feature_at_once():
    assert_agrees_with_clarabel({"target", "constraints", "adhesion"}, range(16), 6, "barrier")


def test_a_tracker_stays_warm_near_its_last_forces():
    grasp, weights = ring(4, min_force=1), [1, 5, 1, 0.3]
    tracker, target, steps = go.Tracker(grasp, weights=weights), None, []
    for t in np.linspace(0, 3, 300):
        load = down(6) + np.sin(t * np.array([5, 7, 3, 4, 2, 6])) * (2, 2, 1, 0.02, 0.02, 0.03)
        tracked, fresh = (
            tracker.step(load, target=target),
            grasp.solve(load, target=target, weights=weights),
        )
        assert tracked.forces == pytest.approx(fresh.forces, abs=1e-6)
        target = tracked.forces
        steps.append(tracked.iterations)
    assert np.median(steps) <= 3
    assert pickle.loads(pickle.dumps(tracker)).step(load).forces == pytest.approx(
        grasp.solve(load, weights=weights).forces, abs=1e-6
    )


def test_a_tracker_counts_the_target_of_a_contact_out_of_touch():
    tracker, target = go.Tracker(ring(4), best_effort=True), np.full((4, 3), 0.5)
    solution = tracker.step(down(2), target=target, active=[1, 0, 1, 1])
    assert solution.objective == pytest.approx(np.linalg.norm(solution.forces - target))
    again = go.Grasp(solution.grasp.contacts).solve(down(2), target=target)
    assert solution.forces == pytest.approx(again.forces, abs=1e-6)
    assert tracker.step(down(2), target=target, active=[1, 0, 0, 0]).best_effort


def test_weights_last_until_they_are_changed_and_must_fit_a_new_grasp():
    tracker = go.Tracker(ring(3), weights=[1, 2, 3])
    with pytest.raises(go.InputError, match=r"weights has shape \(3,\); expected \(4,\)"):
        tracker.step(down(1), grasp=ring(4))
    expected = ring(4).solve(down(1), weights=[9, 1, 1, 1]).forces
    assert tracker.step(down(1), grasp=ring(4), weights=[9, 1, 1, 1]).forces == pytest.approx(
        expected, abs=1e-6
    )
    assert tracker.step(down(1)).forces == pytest.approx(expected, abs=1e-6)


def test_slopes_match_finite_differences():
    rng, step, compared = np.random.default_rng(0), 1e-6, 0
    for _ in range(12):
        points = rng.normal(size=(5, 3))
        arrays = {
            "positions": points,
            "normals": -points + 0.1 * rng.normal(size=(5, 3)),
            "mu": rng.uniform(0.5, 1, 5),
        }
        fixed = {
            "adhesion": rng.uniform(0, 1, 5),
            "constraints": go.Constraint(rng.normal(size=(5, 3)), lower=1),
        }
        options, load = (
            {"target": rng.normal(size=(5, 3)), "weights": rng.uniform(0.3, 3, 5)},
            rng.normal(size=6),
        )

        def solve(load=load, arrays=arrays, fixed=fixed, options=options, **changes):
            return go.Grasp.from_arrays(**arrays | changes, **fixed).solve(load, **options)

        if not (solution := solve()).ok:
            continue
        compared += 1
        for name, values in (arrays | {"load": load}).items():
            move = rng.normal(size=values.shape)
            ahead, behind = (solve(**{name: values + sign * step * move}) for sign in (1, -1))
            slope = np.sum(getattr(quality.gradient(solution), name) * move)
            assert slope == pytest.approx(
                (ahead.objective - behind.objective) / (2 * step), rel=1e-3, abs=1e-4
            )
        ahead, behind = (solve(load + sign * 1e-4 * move).forces for sign in (1, -1))
        assert quality.force_jacobian(solution) @ move == pytest.approx(
            (ahead - behind) / 2e-4, rel=1e-2, abs=1e-2
        )
    assert compared >= 6


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"target": np.zeros((3, 3))}, "target has shape"),
        ({"target": [(0, 0, 0), (0, math.nan, 0)]}, r"target\[1, 1\] is nan"),
        ({"weights": [1, 2, 3]}, "weights has shape"),
        ({"weights": [1, math.inf]}, r"weights\[1\] is inf"),
        ({"weights": [1, 0]}, r"weights\[1\] is 0"),
        ({"weights": -1}, "weights is -1"),
        (
            {"target": FIRM, "objective": "min_total"},
            "'min_total'; only \"min_norm\" takes a target",
        ),
        ({"weights": [1, 2], "objective": "min_max"}, "takes a target or weights"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(go.InputError, match=words):
        pinch().solve(down(1), **options)
    options = dict(options)
    target = options.pop("target", None)
    with pytest.raises(go.InputError, match=words):
        go.Tracker(pinch(), **options).step(down(1), target=target)


def test_a_solution_is_a_steady_target_with_adhesion_too():
    grasp = pinch(adhesion=5)
    tracker, solution = go.Tracker(grasp), grasp.solve(down(2), target=FIRM)
    for _ in range(3):
        solution = tracker.step(down(2), target=grasp.closest(down(2), target=solution))
    assert solution.normal_forces == pytest.approx([10, 10])
    with pytest.warns(go.GraspWarning, match="Pass the solution itself"):
        assert grasp.solve(down(2), target=solution.forces).normal_forces == pytest.approx([5, 5])


@pytest.mark.parametrize("size", [1e100, 1e170, 1e300])
def test_a_huge_target_never_passes_for_balance(size):
    solution = pinch().solve(down(10), target=np.full((2, 3), size) * [[1], [-1]])
    assert not solution.ok or solution.forces.sum(axis=0) == pytest.approx([0, 0, 10])
