import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from graspopt import cones, solver
from graspopt.errors import InputError
from graspopt.solver import Barrier, ConeProgram

GOOD = {"c": [1, 2], "A": -np.eye(2), "b": [0, 0], "cones": cones.Nonnegative(2), "P": np.eye(2)}
INDEFINITE = np.array([[1, 1.1], [1.1, 1]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"c": [1, np.nan]}, r"c\[1\] is nan"),
        ({"b": [np.inf, 0]}, r"b\[0\] is inf"),
        ({"A": np.eye(3)}, r"A has shape \(3, 3\); expected \(2, 2\)"),
        ({"A": sparse.eye_array(3)}, r"A has shape \(3, 3\)"),
        ({"A": sparse.coo_matrix([[0, np.nan], [1, 0]])}, r"A\[0, 1\] is nan"),
        ({"A": "rows"}, "expected real numbers"),
        ({"cones": [cones.Zero(1)]}, "add up to 1; expected 2"),
        ({"cones": [("nonneg", 2)]}, r"cones\[0\] is"),
        ({"cones": None}, r"cones\[0\] is None"),
        ({"P": [[2, 1], [0, 2]]}, "both triangles"),
        ({"P": [[1, 0], [0, -1e-30]]}, r"P\[1, 1\] is -1e-30"),
        ({"P": [[0, 1e-30], [1e-30, 1]]}, "negative eigenvalue"),
        ({"P": INDEFINITE * 1e-20}, "negative eigenvalue"),
        ({"P": sparse.csc_array(INDEFINITE)}, "negative eigenvalue"),
    ],
)
def test_bad_data_is_named(change, message):
    with pytest.raises(InputError, match=message):
        ConeProgram(**GOOD | change)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda program: solver.solve(GOOD), "expected a ConeProgram"),
        (lambda program: solver.solve(program, method="barier"), 'did you mean "barrier"'),
        (lambda program: solver.solve(program, tol=np.nan), "tol is nan"),
        (lambda program: solver.solve(program, method=Barrier(start=[1])), "start has shape"),
        (lambda program: Barrier(beta=0.6), "beta is 0.6"),
        (lambda program: Barrier(growth=1), "growth is 1"),
        (lambda program: Barrier(t0=0), "t0 is 0"),
    ],
)
def test_bad_options_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call(ConeProgram(**GOOD))


@pytest.mark.parametrize("kind", [np.array, sparse.csc_matrix])
def test_a_program_keeps_its_own_read_only_copy_through_a_pickle(kind):
    A = kind(-np.eye(2))
    program = pickle.loads(pickle.dumps(ConeProgram(**GOOD | {"A": A, "P": kind(np.ones((2, 2)))})))
    A[0, 0] = 5
    assert program.A[0, 0] == -1
    assert sparse.issparse(program.A) == sparse.issparse(program.P) == sparse.issparse(A)
    with pytest.raises(ValueError, match="read-only"):
        program.A[0, 0] = 5
    with pytest.raises(AttributeError):
        program.c = np.zeros(2)
    assert repr(program).startswith("ConeProgram(2 variables, 2 rows, quadratic cost")


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array])
def test_the_standard_form_has_its_equalities_first(kind):
    result = solver.solve(ConeProgram.standard([1, 2], kind([[1, 1]]), [3], cones.Nonnegative(2)))
    assert result.x == pytest.approx([3, 0], abs=1e-7)
    assert result.z == pytest.approx([-1, 0, 1], abs=1e-7)


def test_a_program_too_large_for_the_barrier_methods_dense_work_is_refused():
    m, n = 10_000, 10_001
    chain = sparse.diags_array([1.0, 1.0], offsets=[0, 1], shape=(m, n))
    program = ConeProgram.standard(np.ones(n), chain, np.ones(m), cones.Nonnegative(n))
    with pytest.raises(InputError, match="too large"):
        solver.solve(program, method="barrier")


def test_stating_a_program_imports_no_scipy_linear_algebra():
    code = (
        "import sys; from graspopt import cones; before = set(sys.modules);"
        "from graspopt import solver; solver.ConeProgram([1], [[1]], [0], cones.Zero(1));"
        "print({'scipy.linalg', 'scipy.sparse'} & set(sys.modules) - before)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_dense_matrix_past_the_limit_is_refused_before_it_is_copied():
    n = 100_000
    with pytest.raises(InputError, match="too large"):
        ConeProgram(np.ones(n), np.broadcast_to(1.0, (n, n)), np.ones(n), cones.Nonnegative(n))
