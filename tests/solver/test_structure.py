"""The primal-dual method on programs large enough for their structure to matter."""

import numpy as np
import pytest
from scipy import sparse

from graspopt import cones, solver
from graspopt.solver import ConeProgram
from graspopt.solver.block_form.plan import choose_plan
from graspopt.solver.block_form.rows import Rows
from graspopt.solver.block_form.tail import ShortTail
from graspopt.solver.problem import Problem
from tests.solver.programs import assert_proved, by_clarabel


def assert_as_clarabel(program):
    result = solver.solve(program, method="primal_dual")
    assert_proved(program, result)
    status, objective = by_clarabel(program)
    assert result.status == status
    assert not result.ok or result.objective == pytest.approx(objective, rel=1e-6)


@pytest.mark.parametrize("capped", [True, False])
@pytest.mark.parametrize("free", [0, 2, 9])
def test_a_shared_variable_and_tying_rows_leave_the_cones_apart(capped, free):
    """The widest margin t inside 100 cones; without caps on the axes, t is a sum of the others."""
    rng, k = np.random.default_rng(free), 100
    axes = np.tile([1.0, 0, 0], k)
    caps = np.eye(3 * k)[::3][: k * capped]
    tying = np.vstack([axes / k, rng.normal(size=3 * k)])
    rows = np.vstack([rng.normal(size=(6, 3 * k)), -np.eye(3 * k), caps, tying])
    others = np.zeros((len(rows), 1 + free))
    others[6 : 6 + 3 * k, 0], others[:6, 1:] = axes, rng.normal(size=(6, free))
    b = np.concatenate([np.ones(6), 0 * axes, np.full(len(caps), 1.5), [1, 1]])
    factors = [cones.Zero(6), *[cones.SecondOrder(3)] * k, cones.Nonnegative(len(caps) + 2)]
    c = np.concatenate([0 * axes, [-1], 0.01 * others[0, 1:]])
    program = ConeProgram(c, sparse.csr_array(np.hstack([rows, others])), b, factors)
    tied, border, _ = choose_plan(Rows.of(Problem.of(program)))
    assert (tied.sum(), border) == (2, 3 * k)
    assert_as_clarabel(program)


def test_a_sparse_program_far_too_wide_for_dense_work_solves():
    """The projection on the simplex, whose answer is a shifted and clipped point."""
    n = 20_000
    point = np.random.default_rng(0).normal(size=n)
    A = sparse.vstack([sparse.csr_array(np.ones((1, n))), -sparse.eye_array(n)])
    b = np.append(50.0, np.zeros(n))
    result = solver.solve(ConeProgram(-point, A, b, cones.Nonnegative(n + 1), sparse.eye_array(n)))
    assert result.x.sum() == pytest.approx(50)
    assert result.x == pytest.approx(np.maximum(point - result.z[0], 0), abs=1e-5)


@pytest.mark.parametrize(
    ("slope", "cap", "status"), [(5, 9, "optimal"), (5, 0.1, "infeasible"), (-1, 0, "unbounded")]
)
def test_one_large_cone_is_solved_through_its_short_tail(slope, cap, status):
    rng, m, n = np.random.default_rng(0), 40, 90
    A = np.vstack(
        [rng.normal(size=(m, n)), -np.diag(rng.uniform(1, 2, n)), np.eye(1, n) * bool(cap)]
    )
    b = np.concatenate([rng.normal(size=m), rng.normal(size=n) / 10, [cap]])
    c = np.append(slope, rng.normal(size=n - 1) / 10)
    A[:m, 0] /= 10
    program = ConeProgram(c, A, b, [cones.Zero(m), cones.SecondOrder(n), cones.Nonnegative(1)])
    short = ShortTail.of(Problem.of(program)).equivalent
    assert short.c.size == 2
    assert solver.solve(ConeProgram(short.c, short.A, short.b, short.cones)).status == status
    assert_as_clarabel(program)
