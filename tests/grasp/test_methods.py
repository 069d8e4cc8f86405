"""Each compiled method, without another to fall back on, against the cone program."""

import dataclasses

import numpy as np
import pytest

import graspopt as go
from benchmarks.random_grasps import random_case
from benchmarks.reference import faults
from graspopt import solver
from graspopt.grasp.grasp import problem_of, record_of
from graspopt.grasp.problem import answer, objectives
from graspopt.grasp.problem.wrenches import Wrenches
from graspopt.grasp.solve import attempts, cone_program, methods
from tests.grasp.methods import solve_with
from tests.grasp.scenes import down, pinch, sliders
from tests.grasp.test_rows import random_mechanism


def plain(seed, **changes):
    case = random_case(seed)
    contacts = [c | {"mu": np.max(c["mu"]), "norm": 2} | changes for c in case.contacts]
    return dataclasses.replace(case, contacts=contacts)


CASES = {
    attempts.WARM_START: lambda seed: (*plain(seed).scaled(), "min_norm"),
    attempts.POINT_CONTACTS: lambda seed: (
        *plain(seed, torsion=0.0).scaled(),
        plain(seed).objective,
    ),
    attempts.BLOCKS: random_mechanism,
}


@pytest.mark.parametrize("method", CASES)
def test_a_method_agrees_with_the_cone_program(method):
    compared = 0
    for seed in range(80):
        grasp, load, goal = CASES[method](seed)
        solution = solve_with([method], grasp, load, goal)
        if solution.status not in ("optimal", "infeasible"):
            continue
        general = solver.solve(grasp.program(load, objective=goal))
        assert general.status in (solution.status, "undecided"), seed
        if general.ok:
            compared += 1
            value = solution.objective**2 / 2 if goal == "min_norm" else solution.objective
            assert value == pytest.approx(abs(general.objective), rel=1e-6, abs=1e-7), seed
            assert not faults(solution), seed
    assert compared >= 12


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (attempts.WARM_START, {"norm": 1}),
        (attempts.POINT_CONTACTS, {"torsion": 0.01}),
        (attempts.BLOCKS, {"norm": 3}),
    ],
)
def test_a_method_is_skipped_for_a_feature_that_it_lacks(method, options):
    grasp = pinch(**options)
    assert solve_with([method], grasp, down(1), "min_norm").iterations == 0
    assert grasp.solve(down(1)).normal_forces == pytest.approx([1, 1])


def status_of_claim(grasp, claim, load):
    problem, record = problem_of(grasp), record_of(grasp.solve(load)).copy()
    table = attempts.plan(problem.form, objectives.MIN_NORM, method="barrier").later[0]
    record[answer.STATUS] = answer.STATUSES.index("undecided")
    claim.setflags(write=False)
    return answer.STATUSES[methods.run(problem.packed, record, table, claim)]


def test_the_check_refuses_an_answer_to_another_problem():
    def claim(grasp, load):
        wrenches = Wrenches(problem_of(grasp))
        return cone_program.solve(wrenches, load, objectives.MIN_NORM, 1e-10, "barrier")

    grasp, load = pinch(hand=sliders(5)), down(2)
    assert status_of_claim(grasp, claim(grasp, load), load) == "optimal"
    assert status_of_claim(grasp, claim(grasp, down(2.00001)), load) == "undecided"
    assert status_of_claim(pinch(hand=sliders(1.9999)), claim(grasp, load), load) == "undecided"
    assert status_of_claim(pinch(0.4999, hand=sliders(5)), claim(grasp, load), load) == "undecided"
    assert status_of_claim(grasp, claim(pinch(hand=sliders(1)), load), load) == "undecided"


def test_a_warm_tick_passes_the_same_check():
    """The warm start's own stop test is loosened, and only the check is left to refuse it."""
    tracker, grasp = go.Tracker(pinch(torsion=0.01)), pinch(torsion=0.01)
    tracker.step(down(2))
    table = tracker._plan.first.copy()
    table[1, attempts.Attempt._fields.index("inner_tol")] = 90.0
    tracker._plan = attempts.Plan(table[:2], ())
    assert tracker.step(down(2)).ok
    assert tracker.step(down(2.1)).status == "undecided"
    tracker._plan = attempts.Plan(table, ())
    assert tracker.step(down(2.1)).forces == pytest.approx(grasp.solve(down(2.1)).forces)
