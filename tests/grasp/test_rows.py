"""Rows A f + a = B u with bounds on u, against closed forms and Clarabel."""

import dataclasses
import math
import pickle

import numpy as np
import pytest

import graspopt as go
from benchmarks.random_grasps import random_case, random_units
from benchmarks.reference import clarabel_answer, faults
from graspopt import quality
from graspopt.grasp.problem.rows import Rows
from tests.grasp.scenes import down, pinch, sliders

INF = math.inf


@dataclasses.dataclass(frozen=True)
class RowsHand:
    """A hand that is only its rows. A contact's link is its index, and its torques are u."""

    given: Rows
    jacobians = None

    @property
    def joints(self):
        return self.given.names

    def rows(self, links, positions):
        return self.given._replace(jacobians=self.given.jacobians[[int(link) for link in links]])


def hand_of(jacobians, offset, transmission, ranges):
    lower, upper = np.array(ranges, float).T
    effort = np.where(lower < upper, np.maximum(-lower, upper), INF)
    names = tuple(f"input {i}" for i in range(len(lower)))
    matrix = np.array(transmission, float)
    return RowsHand(Rows(jacobians, np.array(offset, float), lower, upper, effort, names, matrix))


def jaws(transmission, ranges, offset=(0, 0)):
    """The pinch, which needs as many N at each jaw as it holds."""
    return pinch(hand=hand_of(sliders(1).matrices, offset, transmission, ranges))


@pytest.mark.parametrize("method", ["primal_dual", "barrier"])
@pytest.mark.parametrize(
    ("transmission", "ranges", "offset", "most"),
    [
        ([[0.5, 0], [0.5, 1]], [(0, 20), (0, 0)], (0, 0), 10),  # a cord over a differential
        ([[0.5, 0], [0.5, 1]], [(0, 20), (0, 0)], (3, 3), 7),  # against return springs
        ([[1, 1], [0, -1]], [(-8, 8), (-INF, INF)], (0, 0), 4),  # geared together
        ([[1, 2, 0], [0, 0, 1]], [(0, 3), (-1, 1), (-9, 9)], (0, 0), 5),  # two motors on a jaw
        ([[1, 0], [0, 1]], [(-2, 6), (0, INF)], (0, 0), 6),  # a jaw on its stop
    ],
)
def test_the_largest_load_of_a_mechanism(transmission, ranges, offset, most, method):
    grasp = jaws(transmission, ranges, offset)
    assert quality.max_load(grasp, down(1)) == pytest.approx(most)
    held = grasp.solve(down(0.99 * most), method=method)
    assert held.normal_forces == pytest.approx([0.99 * most] * 2)
    assert np.array(transmission) @ held.torques == pytest.approx(held.normal_forces + offset)
    assert grasp.solve(down(1.01 * most), method=method).status == "infeasible"
    best = grasp.closest(down(2 * most), method=method)
    assert np.linalg.norm(best.shortfall) <= most * (1 + 1e-6)
    assert quality.max_load(grasp, best.load - best.shortfall) == pytest.approx(1, rel=1e-6)
    assert pickle.loads(pickle.dumps(held)).torques.tolist() == held.torques.tolist()


def test_a_joint_without_a_motor_gives_nothing():
    solution = jaws(np.eye(2), [(-9, 9), (0, 0)]).solve(down(1))
    assert solution.status == "infeasible"
    assert "input 1" in solution.explain()


def test_a_cord_that_cannot_slacken_squeezes_under_no_load():
    solution = jaws(np.eye(2), [(4, 9), (0, 9)]).solve(np.zeros(6))
    assert solution.normal_forces == pytest.approx([4, 4])


def test_motors_that_share_a_joint_share_its_effort():
    grasp = jaws([[1, 1, 0], [0, 0, 1]], [(-2, 2), (-6, 6), (-100, 100)])
    solution = grasp.solve(down(4), objective="min_effort")
    assert solution.objective == pytest.approx(0.5)
    assert solution.torques == pytest.approx([1, 3, 4], rel=1e-6)


@pytest.mark.parametrize(("weight", "status"), [(3, "optimal"), (5, "infeasible")])
def test_two_motors_carry_a_finger_that_touches_nothing(weight, status):
    jacobians = np.pad(sliders(1).matrices, ((0, 0), (0, 0), (0, 1)))
    transmission = np.column_stack([np.eye(3), (0, 0, 1)])
    hand = hand_of(jacobians, (0, 0, weight), transmission, [(-9, 9)] * 2 + [(-2, 2)] * 2)
    for load in (down(1), np.zeros(6)):
        assert pinch(hand=hand).solve(load).status == status


def test_a_transmission_must_span_its_rows():
    with pytest.raises(go.InputError, match="rank 1 on 2 rows"):
        jaws([[1], [1]], [(-1, 1)])


def random_mechanism(seed, force=1.0, length=1.0):
    """A random grasp on a hand whose inputs are free, one-sided, bounded or fixed."""
    rng, case = np.random.default_rng(seed), random_case(seed)
    count = rng.integers(1, 5)
    jacobians = rng.normal(size=(len(case.contacts), 6, count))
    jacobians *= rng.random((len(case.contacts), 1, count)) < 0.5
    extra = rng.normal(size=(count, rng.integers(3)))
    transmission = np.hstack([np.eye(count) + 0.3 * rng.normal(size=(count, count)), extra])
    kinds = [(-INF, INF), (0, INF), (-INF, 0), (0, 8), (-3, 9), (-5, 5), (0.3, 6), (0, 0), (1, 1)]
    ranges = np.array(kinds)[rng.integers(len(kinds), size=transmission.shape[1])]
    levers, torque = np.repeat([length, 1.0], 3)[:, None], force * length
    hand = hand_of(
        jacobians * levers, torque * 0.2 * rng.normal(size=count), transmission, torque * ranges
    )
    contacts = [contact | {"link": str(i)} for i, contact in enumerate(case.contacts)]
    grasp, load = dataclasses.replace(case, contacts=contacts, hand=None).scaled(force, length)
    return go.Grasp(grasp.contacts, hand=hand), load, case.objective


def test_random_mechanisms_agree_with_clarabel_in_any_units():
    compared = undecided = 0
    for seed in range(400):
        status, value = clarabel_answer(*random_mechanism(seed))
        force, length, _ = random_units(seed)
        grasp, load, objective = random_mechanism(seed, force, length)
        solution = grasp.solve(load, objective=objective)
        undecided += solution.status == "undecided"
        if solution.ok:
            assert not faults(solution), seed
        if status is not None and solution.status != "undecided":
            assert solution.status == status, seed
        if status == "optimal" and solution.ok:
            compared += 1
            unit = 1.0 if objective == "min_effort" else force
            assert solution.objective / unit == pytest.approx(
                value, rel=1e-6, abs=1e-4 * (value < 1e-3) + 1e-7
            ), seed
    assert compared > 120
    assert undecided <= 2


def test_a_tracker_stays_warm_on_one_sided_and_fixed_rows():
    jacobians = np.zeros((2, 6, 3))
    jacobians[:, :, :2], jacobians[0, 2, 2] = sliders(1).matrices, 1.0
    grasp = pinch(
        torsion=0.05, hand=hand_of(jacobians, (0, 0, 0), np.eye(3), [(5, INF), (0, 9), (1, 1)])
    )
    tracker = go.Tracker(grasp)
    for weight in np.linspace(1.9, 2.1, 10):
        load = [0, 0, -weight, 0, 0.03 * (2 - weight), 0]
        tracked = tracker.step(load)
        assert tracked.forces == pytest.approx(grasp.solve(load).forces, abs=1e-6)
    assert tracked.torques == pytest.approx([5, 5, 1])
    assert tracked.iterations <= 2
