"""Both methods, on programs whose answers are known."""

import math

import numpy as np
import pytest

from graspopt import cones, solver
from graspopt.solver import ConeProgram
from tests import outside
from tests.solver.programs import (
    METHODS,
    assert_proved,
    by_clarabel,
    from_record,
    in_other_units,
    random_program,
)

pytestmark = pytest.mark.parametrize("method", METHODS)
RECORDS = outside.read("programs.json").get("programs", [])


@outside.needs_data
@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record["name"])
def test_reference_programs_in_their_own_units_and_in_others(method, record):
    if method == "primal_dual" and {"exp", "pow"} & {kind for kind, _ in record["cones"]}:
        method = "auto"
    given = from_record(record)
    for program, factor in [(given, 1.0), in_other_units(given, np.random.default_rng(0))]:
        result = solver.solve(program, method=method)
        assert result.status == record["status"], result.message
        if result.ok:
            slack = 0 if record["objective"] else 1e-9
            assert result.objective / factor == pytest.approx(record["objective"], 1e-6, slack)


def test_random_programs_agree_with_clarabel(method):
    # The late seeds have no strict interior, or ill-conditioned rows.
    for seed in [*range(90 if method == "primal_dual" else 24), 127, 160, 196, 206, 289, 290, 536]:
        program = random_program(seed)
        result = solver.solve(program, method=method)
        assert_proved(program, result)
        status, objective = by_clarabel(program)
        assert status in (None, result.status), seed
        if status == "optimal":
            assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-8), seed


def pinch(load, *, arm=0.03, bounds=(0, math.inf), quadratic=False):
    """Two fingers on the x axis with μ = ½: six equalities of rank 5 on (fₙ, f_y, f_z) of each."""
    columns = [
        np.concatenate([force, np.cross((side * arm, 0, 0), force)])
        for side in (1, -1)
        for force in np.diag([-side, 1, 1])
    ]
    normals = np.eye(6)[::3]
    limits = [(-normals, -bounds[0])] + [(normals, bounds[1])] * (bounds[1] < math.inf)
    A = np.vstack([np.transpose(columns), -np.eye(6), *(rows for rows, _ in limits)])
    b = np.concatenate([np.negative(load), np.zeros(6), *([value] * 2 for _, value in limits)])
    friction = cones.Circular(3, math.atan(0.5))
    factors = [cones.Zero(6), friction, friction, cones.Nonnegative(2 * len(limits))]
    c, P = (np.zeros(6), np.eye(6)) if quadratic else (normals.sum(axis=0), None)
    return ConeProgram(c, A, b, factors, P)


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize(("weight", "arm"), [(1e-9, 0.03), (1, 30), (1e12, 0.03)])
def test_a_pinch_scales_with_its_load(method, weight, arm, quadratic):
    load = [0, 0, -weight, 0, 0, 0]
    for bounds, squeeze in [((0, math.inf), 1), ((0, 1e15), 1), ((3 * weight,) * 2, 3)]:
        result = solver.solve(
            pinch(load, arm=arm, bounds=bounds, quadratic=quadratic), method=method
        )
        assert result.x / weight == pytest.approx([squeeze, 0, 0.5] * 2, abs=1e-7)


@pytest.mark.parametrize("quadratic", [False, True])
def test_a_pinch_under_no_load_is_exactly_at_rest(method, quadratic):
    result = solver.solve(pinch(np.zeros(6), bounds=(0, 1e15), quadratic=quadratic), method=method)
    assert result.ok
    assert not result.x.any()


def test_a_pinch_cannot_resist_a_turn_about_its_axis(method):
    program = pinch([0, 0, -1, 1e-3, 0, 0])
    result = solver.solve(program, method=method)
    assert result.status == "infeasible"
    assert_proved(program, result)
    assert result.objective == math.inf
    assert np.isnan(result.x).all()


@pytest.mark.parametrize(("shortfall", "status"), [(1e-6, "infeasible"), (-1e-6, "optimal")])
def test_a_bound_near_the_needed_force_decides(method, shortfall, status):
    program = pinch([0, 0, -1, 0, 0, 0], bounds=(0, 1 - shortfall))
    assert solver.solve(program, method=method).status == status


@pytest.mark.parametrize(
    ("c", "A", "b", "objective"),
    [
        ([-1], [[1], [-1]], [1e15, -1], -1e15),  # a far bound that binds
        ([-1], [[1], [-1]], [1, -1e-17], -1),  # a near one that is only noise
        ([1, -1], [[1, 0], [-1, 0], [0, 1], [0, -1]], [1e15, 0, 2, 0], -2),  # parts of two sizes
        ([1, -1e-12], [[-1, 0], [0, -1]], [-1, -1], -math.inf),  # a cheap part that is unbounded
        ([-1, 0], [[0, 1], [0, -1]], [0, -1], math.inf),  # a ray, but no feasible point
        ([1, 0], [[-1, 0], [1, -1]], [-1, 0], 1),  # an unbounded set of optima
        ([0, 0], [[-1, -1]], [-1], 0),  # no cost
        ([0], [[0]], [-1], math.inf),  # a row with no variable
    ],
)
def test_awkward_linear_programs(method, c, A, b, objective):
    result = solver.solve(ConeProgram(c, A, b, cones.Nonnegative(len(b))), method=method)
    assert result.objective == pytest.approx(objective, rel=1e-7)


def test_programs_with_no_rows_or_no_variables(method):
    def objective(*data):
        return solver.solve(ConeProgram(*data), method=method).objective

    assert objective([2, 0], [], [], [], np.diag([4, 0])) == pytest.approx(-0.5)
    assert objective([2, 1], [], [], [], np.diag([4, 0])) == -math.inf
    assert objective([0], [], [], []) == 0
    assert objective([], [], [], []) == 0
    assert objective([], [], [1, 0], cones.SecondOrder(2)) == 0
    assert objective([], [], [1, 2], cones.SecondOrder(2)) == math.inf
    assert objective([], [], [1], cones.Zero(1)) == math.inf


def test_an_unattained_infimum_is_never_given_a_wrong_verdict(method):
    """Minimise x₂ with x₁x₂ ≥ 1: the infimum 0 is not attained."""
    program = ConeProgram([0, 1], [[-1, -1], [-1, 1], [0, 0]], [0, 0, 2], cones.SecondOrder(3))
    result = solver.solve(program, method=method)
    assert result.status == "undecided" or abs(result.objective) < 1e-7


LORENTZ, HYPERBOLA = cones.SecondOrder(3), cones.Power(0.5)


@pytest.mark.parametrize(
    ("c", "A", "b", "cone", "objective"),
    [
        ([0, 0, 1], [[1, -1, 0]], [0], LORENTZ, 0),  # (1, 1, -√ε) is nearly a ray
        ([0, 0, 0], [[1, -1, 0], [0, 0, 1]], [0, 1], LORENTZ, math.inf),  # nearly feasible
        ([0, 0, 0], [[1, 0, 0], [0, 1, 0]], [0, 1], cones.PSD(2), math.inf),
        ([0, 1, 0], [[1, 0, 0], [0, 0, 1]], [1e-9, 1], HYPERBOLA, 1e9),  # nearly infeasible
        ([1, -1, 0], [[1, 1, 0], [0, 0, 1]], [1e-9, 1], LORENTZ, 1e9),
        ([1, 0, 0], [[0, 1, 0], [0, 0, 1]], [3, 4], cones.Circular(3, 1e-9), 5e9),
        ([1, 0, 0], [[1, -1, -1], [1, -1 - 2**-30, 0]], [0, -1], cones.Nonnegative(3), 2**30),
        ([-1, 0, 0], [[0, 1, 0], [0, 0, 1]], [1, 1e12], cones.Exponential(), -math.log(1e12)),
    ],
)
def test_what_holds_only_in_the_limit_is_no_verdict(method, c, A, b, cone, objective):
    program = ConeProgram.standard(c, A, b, cone)
    result = solver.solve(program, method="auto" if method == "primal_dual" else method)
    assert result.status == "undecided" or result.objective == pytest.approx(objective, 1e-5, 1e-7)


def test_a_tolerance_far_below_rounding_ends_in_a_true_answer_or_none(method):
    program = random_program(1)
    result = solver.solve(program, method=method, tol=1e-30)
    assert result.status == "undecided" or result.objective == pytest.approx(
        by_clarabel(program)[1]
    )


def test_a_loose_tolerance_does_not_change_the_verdict(method):
    assert solver.solve(random_program(4), method=method, tol=0.1).status == "unbounded"
