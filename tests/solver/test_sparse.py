"""The primal-dual method with a sparse Newton system."""

import ctypes
import logging
import re

import numpy as np
import pytest
import qdldl
from scipy import sparse

from benchmarks.program_families import chain, for_clarabel, tiny_programs
from graspopt import cones, solver
from graspopt.errors import InputError
from graspopt.solver import ConeProgram, fill, primal_dual, size_limits
from graspopt.solver.factorizations import Factorizations
from graspopt.solver.kernel.sparse import FACTOR, PIVOT, SOLVE
from graspopt.solver.matrices import csr_of
from graspopt.solver.problem import Problem
from graspopt.solver.sparse_form import SparseForm


@pytest.fixture
def no_blocks(monkeypatch):
    def refuse(*_):
        raise AssertionError("the program was made dense")

    monkeypatch.setattr(primal_dual.BlockForm, "__init__", refuse)
    monkeypatch.setattr(primal_dual.Reduced, "__init__", refuse)


def assert_as_clarabel(program):
    result, (status, objective) = solver.solve(program), for_clarabel(program)()
    assert result.status == status, result.message
    assert not result.ok or result.objective == pytest.approx(objective, rel=1e-6)


def scattered(n):
    """A program whose few entries lie at random, so that any order of elimination fills in."""
    rng = np.random.default_rng(0)
    places = np.arange(n).repeat(6), rng.integers(2 * n, size=6 * n)
    A = sparse.csr_array((rng.normal(size=6 * n), places), (n, 2 * n))
    return ConeProgram.standard(np.ones(2 * n), A, A @ np.ones(2 * n), cones.Nonnegative(2 * n))


@pytest.mark.parametrize("name", tiny_programs())
def test_a_tiny_program_needs_no_blocks(name, no_blocks):
    assert_as_clarabel(tiny_programs()[name])


@pytest.mark.parametrize("form", ["impulses", "velocities", "least norm", "least total"])
def test_a_chain_stays_sparse(form, no_blocks):
    assert_as_clarabel(chain(1500, form))


def test_a_chain_with_a_singular_delassus_matrix_stays_sparse(no_blocks):
    assert_as_clarabel(chain(1500, "impulses", per_joint=3))


def test_a_chain_that_cannot_hold_its_load_gets_a_certificate(no_blocks):
    given = chain(1500, "least total")
    program = ConeProgram(given.c, given.A, -given.b, given.cones)
    z = solver.solve(program).z
    assert program.b @ z == pytest.approx(-1)
    assert abs(z @ program.A).max() < 1e-9
    assert cones.Product(program.cones).dual.contains(z)


def test_more_equalities_than_a_dense_matrix_could_hold(no_blocks):
    """Neighbours add up to 1, so the variables alternate, and the odd ones are fewer."""
    m, n = 10_000, 10_001
    pairs = sparse.diags_array([1.0, 1.0], offsets=[0, 1], shape=(m, n))
    result = solver.solve(ConeProgram.standard(np.ones(n), pairs, np.ones(m), cones.Nonnegative(n)))
    assert result.objective == pytest.approx(m / 2)


@pytest.mark.parametrize("decay", [0.5, 0.9, 0.99])
def test_the_units_do_not_drift_along_a_chain(decay, no_blocks):
    """A stock that decays from one step to the next, and is topped up."""
    n, rng = 4000, np.random.default_rng(0)
    A = sparse.diags_array([1.0, -decay, -1.0], offsets=[0, 1, n // 2], shape=(n // 2 - 1, n))
    c, x = rng.uniform(1, 2, (2, n))
    assert_as_clarabel(ConeProgram.standard(c, A, A @ x, cones.Nonnegative(n)))


def test_one_long_cone_over_sparse_rows_stays_sparse(no_blocks):
    """The least ‖Dx - d‖ with x ≥ 0, for a banded D."""
    n, rng = 9000, np.random.default_rng(0)
    D = sparse.diags_array([2.0, -1.0], offsets=[0, 1], shape=(n, n))
    A = sparse.block_array([[None, -np.ones((1, 1))], [D, None], [-sparse.eye_array(n), None]])
    b, c = np.concatenate([[0], rng.normal(size=n), np.zeros(n)]), np.eye(1, n + 1, n)[0]
    assert_as_clarabel(ConeProgram(c, A, b, [cones.SecondOrder(n + 1), cones.Nonnegative(n)]))


@pytest.mark.parametrize("program", [chain(300, "least norm"), scattered(400)])
def test_the_predicted_fill_is_near_the_librarys(program):
    lower = SparseForm(Problem.of(program)).matrix
    pattern = lower._replace(data=np.ones(lower.data.size)).to_scipy()
    dominant = sparse.csc_matrix(pattern + pattern.T + lower.width * sparse.eye_array(lower.width))
    entries = qdldl.Solver(dominant).factors()[0].nnz
    assert fill.predict_fill(lower)[0] == pytest.approx(entries, rel=0.25)


@pytest.mark.parametrize("method", ["primal_dual", "barrier"])
def test_a_long_solve_is_announced_and_a_short_one_is_not(method, monkeypatch, caplog):
    with caplog.at_level(logging.WARNING, "graspopt"):
        solver.solve(scattered(120), method=method)
        assert not caplog.records
        monkeypatch.setattr(size_limits, "_LONG", 1e-6)
        solver.solve(scattered(120), method=method)
    assert re.search(r"may take some \d+ s", caplog.text)


def test_a_program_that_fills_in_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_ENTRIES", 20_000)
    with pytest.raises(InputError, match=r"too large: .* fills in"):
        solver.solve(scattered(600))


def test_an_interrupt_in_the_factorization_reaches_the_caller(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(qdldl, "Solver", interrupt)
    with pytest.raises(KeyboardInterrupt):
        solver.solve(chain(12, "impulses"))


@pytest.mark.parametrize("may_pivot", [True, False])
def test_a_matrix_that_breaks_ldl_is_factored_another_way_once(may_pivot):
    lower = csr_of(np.array([[1e-20, 0], [1, -1e-20]]))
    exchange = np.append(lower.data, [2.0, 3.0])
    with Factorizations(lower, exchange, may_pivot) as address:
        ask = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(address)
        ask(FACTOR)
        assert (ask(PIVOT), ask(PIVOT)) == (1, 0)
        ask(SOLVE)
    assert exchange[3:] == pytest.approx([3, 2], rel=1e-6)
