import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graspopt as go
from benchmarks.random_grasps import random_case
from benchmarks.reference import coefficients, faults, maps
from benchmarks.trust import judge
from tests.outside import needs_data, read

seeds = st.integers(0, 2**32)


@needs_data
@pytest.mark.parametrize("method", ["primal_dual", "barrier"])
def test_the_mixed_grasps(method):
    for index, case in enumerate(read("mixed_grasps.json")["grasps"]):
        grasp = go.Grasp([go.Contact(**each) for each in case["contacts"]], center=case["center"])
        solution = grasp.solve(case["load"], objective=case["objective"], method=method)
        assert solution.status == case["status"], index
        if solution.ok:
            assert solution.objective == pytest.approx(case["value"], rel=1e-6), index
            assert not faults(solution), index


@settings(max_examples=600)
@given(seeds)
def test_random_grasps_agree_with_clarabel(seed):
    assert judge(seed).startswith(("optimal", "infeasible", "unbounded"))


@settings(max_examples=60)
@given(seeds)
def test_the_barrier_method_agrees_too(seed):
    assert judge(seed, "barrier").startswith(("optimal", "infeasible", "unbounded"))


@settings(max_examples=400)
@given(seeds)
def test_no_allowed_forces_can_stop_an_escape(seed):
    case = random_case(seed)
    grasp, load = case.scaled()
    grasp = go.Grasp(grasp.contacts)
    escape = grasp.solve(load).escape
    if escape is None:
        return
    power = load @ escape
    for contact, speeds in zip(
        grasp.contacts, (escape @ maps(grasp)[0]).reshape(-1, 4), strict=True
    ):
        dual = {1: math.inf, 2: 2, math.inf: 1}[contact.norm]
        least = speeds[0] - np.linalg.norm(coefficients(contact) * speeds[1:], dual)
        power += least * (contact.max_force if least < -1e-9 else contact.min_force)
    assert power > 0


@settings(max_examples=300)
@given(seeds)
def test_no_load_that_can_be_held_is_nearer_than_the_closest(seed):
    grasp, load = random_case(seed).scaled()
    solution = grasp.closest(load)
    assert solution.status != "undecided"
    if not solution.best_effort:
        return
    wrench = maps(grasp)[0]
    levers = np.repeat([1.0, max(np.linalg.norm(c.position) for c in grasp.contacts)], 3)
    held = load - solution.shortfall
    frames = np.array([contact.frame for contact in grasp.contacts])
    local = np.column_stack([np.einsum("kij,kj->ki", frames, solution.forces), solution.spins])
    assert wrench @ local.ravel() == pytest.approx(-held, abs=1e-9)
    # A projection onto a convex set: every other point of the set lies behind it.
    for other in np.random.default_rng(seed).normal(size=(5, 6)):
        rival = grasp.closest(other)
        ahead = (solution.shortfall / levers) @ ((other - rival.shortfall - held) / levers)
        assert ahead <= 1e-6 + 1e-8 * (solution.objective**2 + rival.objective**2)
