"""The verdict check, given claims that no method made."""

import numpy as np
import pytest

from graspopt import cones
from graspopt.solver import ConeProgram, Status
from graspopt.solver.problem import Claim, Problem
from graspopt.solver.units import Units
from graspopt.solver.verdict import ClaimChecker
from tests.solver.programs import in_other_units, random_program


@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
@pytest.mark.parametrize(
    ("status", "x", "z", "words"),
    [
        ("optimal", [1, 0], [-1, 0, 1, 0], "hold to the tolerance"),
        ("optimal", [1 - 1e-6, 0], [-1, 0, 1, 0], "constraints are violated"),
        ("optimal", [1, 0], [-1, 0, 1 + 1e-6, 0], "out of balance"),
        ("optimal", [1 - 1e-6, 1e-6], [-1, 0, 1, 0], "objective is uncertain"),
        ("optimal", [0, 1], [-2, -1, 0, 0], "out of balance"),  # z is outside its cone
        ("optimal", [np.nan, 0], [-1, 0, 1, 0], "broke down"),
        ("infeasible", [0, 0], [-1, 0, 0, 0], "certificate is off"),
        ("infeasible", [0, 0], [1, 1, 1, 0], "edge of feasibility"),
        ("unbounded", [1, -1], [0, 0, 0, 0], "leaves the cones"),
    ],
)
def test_only_a_true_claim_becomes_a_verdict(unit, status, x, z, words):
    """Minimise x₁ + 2x₂ with x₁ + x₂ = 1 and x ≥ 0, beside a far bound on x₁."""
    A, b = [[1, 1], [-1, 0], [0, -1], [1, 0]], np.array([1, 0, 0, 1e15]) * unit
    problem = Problem.of(ConeProgram([1, 2], A, b, [cones.Zero(1), cones.Nonnegative(3)]))
    claim = Claim(Status(status), np.array(x) * unit, np.array(z, dtype=float))
    result = ClaimChecker(problem, Units.of(problem), 1e-8).check(claim)
    assert words in result.message
    assert result.status == ("optimal" if "hold" in words else "undecided")
    assert np.isnan(result.x).all() != result.ok


@pytest.mark.parametrize("seed", range(5))
def test_natural_units_do_not_depend_on_the_callers(seed):
    program = random_program(seed)
    other, _ = in_other_units(program, np.random.default_rng(seed))
    first, second = (Units.of(each).apply(each) for each in map(Problem.of, (program, other)))
    # A row's factor and a column's are each rounded to a power of two.
    assert abs(np.log2(first.A.data / second.A.data)).max(initial=0) <= 2.001
