"""Adhesion and suction cups."""

import math
import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import graspopt as go
from graspopt import quality
from tests.grasp.extras import assert_agrees_with_clarabel
from tests.grasp.scenes import down, pinch, sliders

RADIUS, PRESSURE, MU = 0.02, 6e4, 0.5
PULL = PRESSURE * math.pi * RADIUS**2


def cup(**options):
    """On top of the object, with the center in its middle."""
    return go.Grasp([go.suction_cup((0, 0, 0), (0, 0, -1), RADIUS, PRESSURE, MU, **options)])


@pytest.mark.parametrize("method", ["primal_dual", "barrier"])
@pytest.mark.parametrize(
    ("goal", "value"), [("min_norm", 3), ("min_total", 3), ("min_max", 3), ("max_margin", 3)]
)
def test_what_the_weight_leaves_of_the_pull_presses(goal, value, method):
    grasp = go.Grasp([go.Contact((0, 0, 0.1), (0, 0, -1), 0.5, adhesion=10)])
    solution = grasp.solve(down(7), objective=goal, method=method)
    assert solution.objective == pytest.approx(value)
    assert solution.normal_forces == pytest.approx([3])
    assert solution.forces == pytest.approx(np.array([(0, 0, 7)]))
    fallen = grasp.solve(down(11), objective=goal, method=method)
    assert "The adhesion, 10 N in all, is not enough" in fallen.explain()
    assert grasp.closest(down(11), method=method).shortfall == pytest.approx(down(1), abs=1e-4)


def test_it_adds_friction_that_no_motor_pays_for():
    grasp = pinch(hand=sliders(2), adhesion=3)
    assert quality.max_load(grasp, down(1)) == pytest.approx(5)
    assert grasp.solve(down(4)).torques == pytest.approx([1, 1])
    assert grasp.solve(down(2), objective="min_effort").objective == pytest.approx(0, abs=1e-7)
    assert grasp.solve(np.zeros(6)).torques == pytest.approx([-2, -2])


@pytest.mark.parametrize("method", ["primal_dual", "barrier"])
@pytest.mark.parametrize("weight", [0.0, 1e-4, 1.0])
def test_pulls_that_cancel_leave_no_load_of_rounding(weight, method):
    for seed in range(20 if method == "primal_dual" else 3):
        turn, shift = (
            Rotation.random(None, np.random.default_rng(seed)).as_matrix(),
            np.array([0.3, -2.0, 0.7]),
        )
        jaws = np.array([(0.03, 0, 0), (-0.03, 0, 0)]) @ turn.T
        grasp = go.Grasp.from_arrays(jaws + shift, -jaws, 0.5, adhesion=30, center=shift)
        solution = grasp.solve([*(-weight * turn[:, 2]), 0, 0, 0], method=method)
        assert solution.normal_forces == pytest.approx([weight] * 2, rel=1e-5, abs=1e-9)


def test_a_cup_pulls_slides_twists_and_peels_as_a_ring_does():
    grasp, twist = cup(), MU * PULL * RADIUS
    assert len(grasp.contacts) >= 12
    assert sum(contact.adhesion for contact in grasp.contacts) == pytest.approx(PULL)
    assert quality.max_load(grasp, down(1)) == pytest.approx(PULL)
    assert quality.max_load(grasp, [1, 0, 0, 0, 0, 0]) == pytest.approx(MU * PULL)
    assert quality.max_load(grasp, [1, 0, 0, 0, 0, 0], base=down(PULL / 2)) == pytest.approx(
        MU * PULL / 2
    )
    assert quality.max_load(grasp, [0, 0, 0, 0, 0, 1]) == pytest.approx(twist)
    for angle in np.linspace(0, 1, 7):
        peel = quality.max_load(grasp, [0, 0, 0, math.cos(angle), math.sin(angle), 0])
        assert math.cos(math.pi / 16) - 1e-7 <= peel / (PULL * RADIUS) <= 1 + 1e-7


def test_a_contact_out_of_touch_does_not_pull():
    tracker = go.Tracker(cup(name="cup"))
    assert tracker.step(down(0.8 * PULL)).ok
    assert tracker.step(down(0.81 * PULL)).iterations <= 2
    half = np.arange(16) % 2
    assert tracker.step(down(0.8 * PULL), active=half).status == "infeasible"
    solution = tracker.step(down(0.4 * PULL))
    assert solution.forces[:, 2] == pytest.approx(half * 0.05 * PULL)
    assert [c.adhesion for c in solution.grasp.contacts] == pytest.approx(half * PULL / 16)


def test_it_works_in_the_plane_and_in_a_batch():
    flat = go.Grasp([go.Contact((0, 1), (0, -1), 0.5, adhesion=4)])
    assert flat.solve((0, -1, 0)).forces == pytest.approx(np.array([(0, 1)]))
    batch = go.solve_batch([(0, 0, 1)], [(0, 0, -1)], 0.5, down(2), adhesion=[[1], [3], [5]])
    assert batch.ok.tolist() == [False, True, True]
    assert batch.normal_forces[1:, 0] == pytest.approx([1, 3])


def test_random_adhesion_agrees_with_clarabel():
    assert_agrees_with_clarabel({"adhesion"}, range(400), 150)


@pytest.mark.parametrize("metric", ["force_closure", "epsilon", "volume", "min_weight"])
def test_metrics_that_assume_a_cone_refuse_it(metric):
    with pytest.raises(go.InputError, match=f"{metric} takes no adhesion"):
        getattr(quality, metric)(cup())


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: pinch(adhesion=-1), "adhesion is -1"),
        (
            lambda: pinch().replace(adhesion=[1, math.nan]),
            r'contact 1 \("index"\): adhesion is nan',
        ),
        (lambda: pinch().replace(adhesion=math.inf), "adhesion is inf"),
        (
            lambda: go.solve_batch([(0, 0, 1)], [(0, 0, 1)], 0.5, down(1), adhesion=-2),
            "adhesion is -2",
        ),
        (lambda: go.suction_cup((0, 0), (0, 1), 1, 1, 0.5), "position has shape"),
        (lambda: go.suction_cup((0, 0, 0), (0, 0, 1), 0, 1, 0.5), "radius is 0"),
        (lambda: go.suction_cup((0, 0, 0), (0, 0, 1), 1, -5e4, 0.5), "pressure is -50000"),
        (lambda: go.suction_cup((0, 0, 0), (0, 0, 1), 1, math.nan, 0.5), "pressure is nan"),
        (lambda: cup(count=8), "count is 8"),
        (lambda: cup(adhesion=1), "adhesion is given"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(go.InputError, match=words):
        make()


def test_it_is_part_of_a_contact():
    contact = go.Contact((0, 0, 0), (0, 0, 1), 0.5, adhesion=2)
    assert pickle.loads(pickle.dumps(contact)) == contact != go.Contact((0, 0, 0), (0, 0, 1), 0.5)
    assert "adhesion=2" in repr(contact)


def test_more_than_an_atmosphere_of_suction_is_warned_of():
    with pytest.warns(go.GraspWarning, match="no vacuum in air"):
        go.suction_cup((0, 0, 0), (0, 0, 1), 0.01, 6e6, 0.5)
