"""The barrier method's path, and the cones that only it takes."""

import math

import numpy as np
import pytest

from graspopt import cones, solver
from graspopt.errors import InputError
from graspopt.solver import Barrier, ConeProgram
from tests.solver.programs import assert_proved

CONES = [
    cones.Exponential(),
    cones.Power(0.05),
    cones.Power([0.2, 0.3, 0.5], 5),
    *(cones.POrder(4, p) for p in (1, 1.5, 2, 100)),
    cones.Geometric(4),
    cones.PSD(3),
    cones.Product([cones.Circular(3, 0.1), cones.Free(1), cones.PSD(2)]),
]
EVERY_CONE = pytest.mark.parametrize(
    "cone", [*CONES, *(cone.dual for cone in CONES), cones.Geometric(3).polar], ids=repr
)


def test_the_central_path_of_one_cone_has_a_gap_of_two_over_t():
    program = ConeProgram([5, 0, 0], -np.eye(3), [3, 0, 0], cones.Circular(3, math.pi / 6))
    method = Barrier(beta=1e-6, growth=2, t0=0.3, start=[1, 0.5, 0], line_search=False)
    result = solver.solve(program, method=method)
    t, decrement, objective, steps = np.array(result.path).T
    assert t == pytest.approx(0.3 * 2.0 ** np.arange(t.size))
    assert objective + 15 == pytest.approx(2 / t, rel=1e-5)
    assert decrement.max() <= 1e-6
    assert steps.sum() == result.iterations  # a strictly feasible start needs no phase I


def test_every_centred_point_obeys_the_corrected_gap_bound():
    rng, beta = np.random.default_rng(0), 0.5
    cone = cones.Product([cones.Circular(4, angle) for angle in (0.3, 0.8, 1.3)])
    A, point = rng.normal(size=(5, 12)), rng.normal(size=12)
    x, c = cone.project(point), cone.dual.project(-point)
    result = solver.solve(ConeProgram.standard(c, A, A @ x, cone), method=Barrier(beta=beta))
    kappa = (beta + math.sqrt(6)) * beta / (1 - beta) + 6
    assert len(result.path) > 5
    assert all(-1e-9 <= point.objective <= kappa / point.t for point in result.path)


def test_phase_one_moves_a_start_that_is_outside():
    program = ConeProgram.standard([1, 2], [[1, 1]], [3], cones.Nonnegative(2))
    assert solver.solve(program, method=Barrier(start=[-40, 7])).objective == pytest.approx(3)


@EVERY_CONE
def test_the_nearest_point_of_a_cone_is_its_projection(cone):
    point, eye = np.random.default_rng(cone.dim).normal(size=cone.dim), np.eye(cone.dim)
    program = ConeProgram(-point, -eye, np.zeros(cone.dim), cone, eye)
    result = solver.solve(program)
    assert_proved(program, result)
    assert result.x == pytest.approx(cone.project(point), abs=1e-6)


@EVERY_CONE
def test_infeasible_and_unbounded_programs_come_with_certificates(cone):
    points = np.random.default_rng(1).normal(size=(50, cone.dim))
    s, z = cone.project(points).mean(axis=0), cone.dual.project(points).mean(axis=0)
    for status, program in [
        ("infeasible", ConeProgram.standard(s, [z], [-1], cone)),
        ("unbounded", ConeProgram(-z, -np.eye(cone.dim), -s, cone)),
    ]:
        result = solver.solve(program)
        assert result.status == status
        assert_proved(program, result)


def test_a_semidefinite_program_finds_the_least_eigenvalue():
    cone, matrix = cones.PSD(4), np.diag([2.0] * 4) - np.eye(4, k=1) - np.eye(4, k=-1)
    program = ConeProgram.standard(cone.from_matrix(matrix), [cone.identity()], [1], cone)
    assert solver.solve(program).objective == pytest.approx(2 - 2 * math.cos(math.pi / 5), 1e-8)


def test_the_primal_dual_method_names_a_cone_that_it_cannot_take():
    program = ConeProgram.standard([0, 0, 1], [], [], cones.Exponential())
    with pytest.raises(InputError, match=r"cannot take Exponential\(\)"):
        solver.solve(program, method="primal_dual")
