"""Point contacts, by each of the two methods without the other to fall back on."""

import dataclasses
import math

import numpy as np
import pytest

import graspopt as go
from benchmarks.random_grasps import random_case, random_units
from benchmarks.reference import clarabel_answer, faults
from benchmarks.workloads import LOAD, ball_grasps
from graspopt.grasp.problem.answer import TWIST
from graspopt.grasp.solve import attempts
from tests.grasp.methods import solve_with

GOALS = ("min_norm", "min_total", "min_max", "max_margin")
BOUNDS = [{}, {"max_force": 9.0}, {"min_force": 1.5}, {"min_force": 1.0, "max_force": 12.0}]
CASES = [(g, b) for g in GOALS for b in BOUNDS if g != "max_margin" or "max_force" in b]


def solve_by(points, grasp, load, goal, alone=True):
    """With only the method for point contacts, or only the block method."""
    return solve_with(
        [attempts.POINT_CONTACTS if points else attempts.BLOCKS], grasp, load, goal, alone
    )


def assert_proves(twist, grasp, load):
    """Along the escape, the load does more work than any allowed forces can take up."""
    work = twist @ load
    for contact in grasp.contacts:
        velocity = twist[:3] + np.cross(twist[3:], contact.position - grasp.center)
        apart, *slides = contact.frame @ velocity
        power = apart - np.linalg.norm(np.multiply(contact.mu, slides))
        work += power * (contact.min_force if power > -1e-9 else contact.max_force)
    assert work > 0


@pytest.mark.parametrize("alone", [True, False])
@pytest.mark.parametrize(("goal", "bounds"), CASES, ids=str)
def test_it_decides_nearly_every_ordinary_grasp_as_clarabel_does(goal, bounds, alone):
    held = []
    for arrays in zip(*ball_grasps(60, 5, seed=3), strict=True):
        grasp = go.Grasp.from_arrays(*arrays, **bounds)
        solution = solve_by(True, grasp, LOAD, goal, alone)
        status, value = clarabel_answer(grasp, LOAD, goal)
        if status is None:  # Clarabel is unsure
            general = solve_by(False, grasp, LOAD, goal)
            status, value = general.status, general.objective
        assert solution.status in (status, "undecided")
        if solution.status == "infeasible":
            for twist in (solution._record[TWIST:][:6], solution.escape):
                assert_proves(twist / np.linalg.norm(twist), grasp, LOAD)
        if status == "optimal":
            held.append(solution.ok)
        if solution.ok:
            assert solution.objective == pytest.approx(value, rel=1e-6, abs=1e-7)
            assert not faults(solution)
    assert len(held) > 25
    assert np.mean(held) > 0.95


@pytest.mark.parametrize("goal", GOALS)
def test_the_two_methods_agree_on_degenerate_grasps_at_any_scale(goal):
    decided = 0
    for seed in range(250):
        case = random_case(seed)
        contacts = [c | {"norm": 2, "torsion": 0.0} for c in case.contacts]
        grasp, load = dataclasses.replace(case, contacts=contacts, hand=None).scaled(
            *random_units(seed)
        )
        short, general = (solve_by(points, grasp, load, goal) for points in (True, False))
        assert general.status != "undecided"
        assert short.status in (general.status, "undecided")
        if short.ok:
            decided += 1
            close = {"abs": 1e-7 * general.normal_forces.max()}
            assert short.objective == pytest.approx(general.objective, rel=1e-7, **close)
            assert not faults(short)
        if short.ok and goal == "min_norm":
            assert short.forces == pytest.approx(general.forces, abs=1e-6 * general.objective)
    assert decided > 80


@pytest.mark.parametrize("goal", GOALS)
def test_a_thousand_contacts_round_a_rod_share_its_weight_evenly(goal):
    count, mu, most = 1000, 0.5, 0.05
    angles = 2 * math.pi * np.arange(count) / count
    radial = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)])
    grasp = go.Grasp.from_arrays(0.02 * radial, -radial, mu, max_force=most)
    friction = 9.81 / count
    size = friction * math.hypot(1, 1 / mu)
    expected = {
        "min_norm": size * math.sqrt(count),
        "min_total": 9.81 / mu,
        "min_max": size,
        "max_margin": most - friction / mu,
    }
    solution = solve_by(True, grasp, LOAD, goal)
    assert solution.objective == pytest.approx(expected[goal], rel=1e-7)
    assert solution.forces[:, 2] == pytest.approx(np.full(count, friction), rel=1e-5)


@pytest.mark.parametrize(("goal", "bounds"), CASES, ids=str)
def test_in_a_batch_neither_neighbours_nor_idle_contacts_change_an_answer(goal, bounds):
    rng = np.random.default_rng(0)
    radial = rng.normal(size=(500, 6, 3))
    mask, order = rng.random((500, 6)) < 0.7, rng.permutation(500)[:-3]
    options = {"mu": 0.6, "loads": LOAD, "objective": goal, **bounds}
    whole = go.solve_batch(0.03 * radial, -radial, mask=mask, **options)
    part = go.solve_batch(0.03 * radial[order], -radial[order], mask=mask[order], **options)
    assert set(whole.status) == {"optimal", "infeasible"}
    assert np.array_equal(part.forces, whole.forces[order], equal_nan=True)
    assert np.array_equal(part.escape, whole.escape[order], equal_nan=True)
    for b in range(100):
        touching = radial[b, mask[b]]
        grasp = go.Grasp.from_arrays(0.03 * touching, -touching, 0.6, **bounds)
        single = grasp.solve(LOAD, objective=goal)
        assert whole.status[b] == single.status
        assert whole.objective[b] == pytest.approx(single.objective, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("torsion", [0, 0.002])
@pytest.mark.parametrize("bounds", [{"max_force": [1, 2, 3]}, {"min_force": 0.5}], ids=str)
def test_no_bound_is_blamed_for_a_load_that_no_force_would_hold(goal, bounds, torsion):
    on_top = [(0.01, 0, 0.03), (-0.01, 0.01, 0.03), (0, -0.01, 0.03)]
    grasp = go.Grasp.from_arrays(on_top, np.negative(on_top), 0.4, torsion=torsion, **bounds)
    solution = grasp.solve([3, 0, -9, 0, 0, 0], objective=goal)
    assert solution.status == "infeasible"
    assert "_force" not in solution.explain()
    assert_proves(
        solution.escape, go.Grasp.from_arrays(on_top, np.negative(on_top), 0.4), solution.load
    )


def test_a_load_outside_the_span_of_the_contacts_is_refused_without_a_step():
    batch = go.solve_batch([(0.03, 0, 0), (-0.03, 0, 0)], [(-1, 0, 0), (1, 0, 0)], 0.5, np.eye(6))
    assert batch.ok.tolist() == [True, True, True, False, True, True]
    assert batch.iterations[3] == 0
    assert batch.escape[3] == pytest.approx([0, 0, 0, 1, 0, 0], abs=1e-12)
