"""Random grasps with constraints, adhesion and a target, and the comparison with Clarabel."""

import dataclasses
import math

import numpy as np
import pytest

import graspopt as go
from benchmarks.random_grasps import random_case, random_units
from benchmarks.reference import clarabel_answer, faults

_RANGES = [(-math.inf, 0.5), (0, math.inf), (-1, 2), (0, 0), (0.4, 0.4), (1, math.inf)]


def random_extras(seed, kinds, force=1.0, length=1.0, center=(0.0, 0.0, 0.0)):
    """A grasp with these kinds of extras, a load, and the keywords of `solve`."""
    rng, case = np.random.default_rng([seed, 2]), random_case(seed)
    count, options = len(case.contacts), {"objective": case.objective}
    if "adhesion" in kinds:
        pulls = force * rng.uniform(0, 2, count) * (rng.random(count) < 0.6)
        contacts = [c | {"adhesion": pull} for c, pull in zip(case.contacts, pulls, strict=True)]
        case = dataclasses.replace(case, contacts=contacts)
    grasp, load = case.scaled(force, length, center)
    if "constraints" in kinds:
        constraints = []
        for _ in range(rng.integers(1, 4)):
            lower, upper = force * np.array(_RANGES[rng.integers(len(_RANGES))])
            forces = rng.normal(size=(count, 3)) * (rng.random((count, 1)) < 0.6)
            constraints.append(go.Constraint(forces, lower=lower, upper=upper))
        grasp = grasp.replace(constraints=constraints)
    if "target" in kinds:
        target = force * rng.choice([0.0, 1.0, 10.0]) * rng.normal(size=(count, 3))
        weights = 10 ** (rng.choice([0, 1, 2]) * rng.uniform(-1, 1, count))
        options = {"objective": "min_norm", "target": target, "weights": weights}
    return grasp, load, options


def assert_agrees_with_clarabel(kinds, seeds, least, method="auto"):
    """Each grasp is solved in random units, and by Clarabel at unit scale."""
    compared = undecided = 0
    for seed in seeds:
        grasp, load, options = random_extras(seed, kinds)
        status, value = clarabel_answer(grasp, load, **options)
        force, length, center = random_units(seed)
        grasp, load, options = random_extras(seed, kinds, force, length, center)
        solution = grasp.solve(load, method=method, **options)
        undecided += solution.status == "undecided"
        assert not solution.ok or not faults(solution), seed
        if status is not None and solution.status != "undecided":
            assert solution.status == status, seed
        if status == "optimal" and solution.ok:
            compared += 1
            found = solution.objective / (1.0 if solution.goal == "min_effort" else force)
            power = 2 if solution.goal == "min_norm" else 1  # Clarabel's tolerance is on the square
            assert found**power == pytest.approx(value**power, rel=2e-6, abs=1e-6), seed
    assert compared >= least
    assert undecided <= len(seeds) // 200
