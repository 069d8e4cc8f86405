import math
import tracemalloc

import cvxpy as cp
import numpy as np
import pytest
from scipy.sparse import csr_array

from graspopt import tensor
from graspopt.errors import InputError, NoSolutionError
from graspopt.tensor import grids
from tests.tensor import known_forms as known
from tests.tensor.known_forms import ball, random_form, random_metric
from tests.tensor.squares import least, sum_of_squares

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

GRID_METHODS = ["basic", "algorithm1", "algorithm2"]
METHODS = ["auto", *GRID_METHODS, "algorithm3", "analytic_center"]
X, Q, AXES = random_form(4, 0), random_metric(15), np.eye(15)
MEAN = tensor.monomials(known.directions(50), 4).mean(axis=0)


def reference(x, matrix, A=None, b=None):
    z = sum_of_squares(4)
    limits = [] if A is None else [np.array(A) @ z <= b]
    return least(cp.quad_form(z - x, cp.psd_wrap(matrix)) / 2, limits)


def check(result, x, matrix, optimum, A=None, b=None):
    """The answer is feasible, and its objective and bound enclose the optimum."""
    assert tensor.min_eigenvalue(result.x).lower >= 0
    assert result.objective == pytest.approx((result.x - x) @ matrix @ (result.x - x) / 2)
    assert result.bound - 1e-7 <= optimum <= result.objective + 1e-7
    assert A is None or np.all(np.array(A) @ result.x <= np.array(b) + 1e-10)


@pytest.mark.parametrize("seed", range(12))
def test_order_2_clips_the_matrix_s_eigenvalues(seed):
    x = random_form(2, seed)
    values, vectors = np.linalg.eigh(tensor.to_tensor(x))
    frobenius = np.diag([1, 0.5, 1, 0.5, 0.5, 1])
    found = tensor.to_tensor(tensor.nearest(x, frobenius).x)
    assert found == pytest.approx(vectors * np.maximum(values, 0) @ vectors.T, abs=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_order_4_agrees_with_a_sum_of_squares_program(seed):
    rng = np.random.default_rng(seed)
    x, matrix, A = (
        random_form(4, seed),
        random_metric(15, seed),
        rng.standard_normal((seed + 1, 15)),
    )
    b = A @ ball(4) + rng.uniform(0, 1, seed + 1)
    result, optimum = tensor.nearest(x, matrix, A, b), reference(x, matrix, A, b)
    assert result.status == "optimal"
    assert [result.objective, result.bound] == pytest.approx([optimum] * 2, abs=1e-6)
    check(result, x, matrix, optimum, A, b)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_encloses_the_optimum(method):
    optimum = reference(X, Q, MEAN, 0.1)
    result = tensor.nearest(X, Q, MEAN, 0.1, method=method, tol=1e-3)
    assert result.ok
    assert result.gap <= 1e-3 * result.objective
    check(result, X, Q, optimum, MEAN, 0.1)


@pytest.mark.parametrize("method", GRID_METHODS)
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_grid_methods_solve_the_program_on_all_levels_at_once(method, seed):
    x, z = random_form(8, seed), cp.Variable(45)
    rows = tensor.monomials(grids.whole(4), 8)
    result = tensor.nearest(x, method=method, levels=4)
    assert (rows @ result.iterate).min() > -1e-11
    assert result.bound == pytest.approx(least(cp.sum_squares(z - x) / 2, [rows @ z >= 0]))
    assert result.status == "undecided"
    assert tensor.min_eigenvalue(result.iterate).value < 0 <= tensor.min_eigenvalue(result.x).lower


def test_algorithm_2_holds_fewer_cuts_than_algorithm_1():
    kept, pruned = (tensor.nearest(random_form(8, 0), method=name) for name in GRID_METHODS[1:])
    assert len(pruned.cuts) < len(kept.cuts)
    assert pruned.bound == pytest.approx(kept.bound)


def test_algorithm_4_says_when_it_ends_feasible_but_not_optimal():
    optimum = reference(X, AXES)
    result = tensor.nearest(X, method="algorithm4")
    assert result.status == "undecided"
    assert "feasible but not shown optimal" in result.message
    assert result.objective > 1.01 * optimum
    check(result, X, AXES, optimum)


def test_algorithm_4_is_optimal_for_one_point_of_contact():
    x = known.form({(2, 0, 0): -1, (0, 2, 0): 2, (0, 0, 2): 3})
    result = tensor.nearest(x, method="algorithm4")
    assert result.ok
    assert result.objective == pytest.approx(0.5)


@pytest.mark.parametrize("method", [*METHODS, "algorithm4"])
@pytest.mark.parametrize("x", [ball(4), np.zeros(15)])
def test_a_form_in_the_cone_is_its_own_nearest(method, x):
    result = tensor.nearest(x, Q, method=method)
    assert result.ok
    assert result.x == pytest.approx(x, abs=1e-9)


@pytest.mark.parametrize("limit", [{"max_iterations": 1}, {"time_limit": 1e-9}])
@pytest.mark.parametrize("method", [*METHODS, "algorithm4"])
def test_a_method_cut_short_still_returns_a_form_and_a_bound(method, limit):
    result = tensor.nearest(X, method=method, **limit)
    assert (result.status, result.iterations) == ("undecided", 1)
    assert next(iter(limit)) in result.message
    check(result, X, AXES, tensor.nearest(X).objective)


def test_example_1_at_order_40():
    x, matrix = random_form(40, 0), random_metric(861)
    tracemalloc.start()
    result = tensor.nearest(x, matrix, np.ones(861), 861)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.ok
    assert result.gap <= 1e-8 * result.objective
    assert peak < 200e6
    assert tensor.min_eigenvalue(result.x).lower >= 0
    # The optimality conditions: the gradient is a positive sum of ψ at zeros of the answer.
    rows = tensor.monomials(result.cuts, 40)
    forces = np.linalg.lstsq(rows.T, matrix @ (result.x - x))[0]
    assert forces @ rows == pytest.approx(matrix @ (result.x - x), abs=1e-9)
    assert forces.min() > 0
    assert np.abs(rows @ result.x).max() < 1e-9


@pytest.mark.parametrize(
    ("A", "b"),
    [
        ([MEAN, -MEAN], [1, -1]),
        ([MEAN, MEAN, 0 * MEAN], [0.1, 0.1, 0]),
        (np.vstack([AXES, -AXES]), np.full(30, 0.1)),
        ([AXES[0]], [1e-3]),
        ([MEAN], [0]),
        ([-AXES[1]], [-5]),
    ],
    ids=["equality", "repeated", "box", "thin", "apex alone", "pushed out"],
)
def test_awkward_constraints(A, b):
    result = tensor.nearest(X, Q, A, b)
    assert result.ok
    check(result, X, Q, reference(X, Q, A, b), A, b)


def test_constraints_that_leave_no_interior():
    # y₃⁴ has no positive coefficient, so y₂y₃³ and y₁y₃³ have none at all.
    x = known.form(
        {(0, 0, 4): 1, (0, 1, 3): 2, (0, 2, 2): 1, (2, 0, 2): 1, (4, 0, 0): 1, (0, 4, 0): 1}
    )
    result = tensor.nearest(x, None, AXES[0], 0, method="algorithm1")
    assert "exchange method ran instead" in result.message
    assert result.bound <= 2.5
    assert result.objective == pytest.approx(2.5, rel=1e-4)
    assert tensor.min_eigenvalue(result.x).lower >= 0


@pytest.mark.parametrize(
    ("A", "b", "method"),
    [(AXES[0], -1, method) for method in METHODS]
    + [
        (AXES[0], -1e-8, "auto"),
        (MEAN, -1e50, "auto"),
        ([AXES[1], -AXES[1]], [1, -2], "auto"),
        (np.zeros(15), -1, "auto"),
        (tensor.monomials([0.3, 0.5, -0.8], 4), -1, "auto"),
        ([MEAN, -AXES[1]], [1, -1000], "auto"),
    ],
)
def test_constraints_that_can_t_be_met(A, b, method):
    result = tensor.nearest(X, Q, A, b, method=method)
    assert (result.status, result.ok, result.bound) == ("infeasible", False, math.inf)
    with pytest.raises(NoSolutionError, match="no nonnegative form meets"):
        _ = result.x


@pytest.mark.parametrize("corner", [1e-5, 1e-6, 0])
def test_constraints_that_only_a_far_form_meets_get_no_wrong_verdict(corner):
    """x₀₀ ≤ corner and x₀₁ ≤ -1 need x₀₂ ≥ 1 / (4·corner)."""
    result = tensor.nearest(np.zeros(6), None, np.eye(6)[:2], [corner, -1])
    assert result.status != ("infeasible" if corner else "optimal")
    if result.ok:
        assert result.x[2] == pytest.approx(1 / (4 * corner), rel=1e-3)


def test_sparse_and_empty_matrices():
    plain = tensor.nearest(X, Q, AXES, np.ones(15)).x
    assert tensor.nearest(X, csr_array(Q), csr_array(AXES), np.ones(15)).x == pytest.approx(plain)
    assert tensor.nearest(X, None, [], []).x == pytest.approx(tensor.nearest(X).x)


def test_the_time_limit_ends_the_search_for_a_first_feasible_form():
    result = tensor.nearest(X, None, AXES[1], -1, time_limit=1e-9)
    assert "no feasible form was found strictly inside" in result.message
    assert "strictly inside" not in tensor.nearest(X, None, AXES[1], -1).message


@pytest.mark.parametrize("rank", [0, 1, 10, 14])
def test_a_singular_q(rank):
    rows = tensor.monomials(known.directions(rank), 4)
    result = tensor.nearest(X, rows.T @ rows)
    assert result.ok
    assert result.gap < 1e-7
    check(
        result,
        X,
        rows.T @ rows,
        least(cp.sum_squares(rows @ (sum_of_squares(4) - X)) / 2) if rank else 0,
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_singular_q_with_constraints(seed):
    rng = np.random.default_rng(seed)
    rows, A = rng.standard_normal((12, 15)), rng.standard_normal((5, 15))
    b, z = A @ ball(4) - 1, sum_of_squares(4)
    result = tensor.nearest(X, rows.T @ rows, A, b)
    assert result.ok
    check(result, X, rows.T @ rows, least(cp.sum_squares(rows @ (z - X)) / 2, [A @ z <= b]), A, b)


def test_an_infimum_that_no_form_attains_keeps_a_true_bound():
    # (y₃ + t·y₂)² / t has the cross term 2y₂y₃ and a vanishing y₃², at no cost for its y₂².
    result = tensor.nearest([-1, 2, 0, 0, 0, 0], np.diag([1.0, 1, 0, 1, 1, 1]))
    assert result.status == "undecided"
    assert result.bound <= 0.5 < result.objective < 0.501


def test_a_least_squares_fit_of_order_24():
    points = known.directions(900)
    rows = tensor.monomials(points, 24)
    data = np.exp(-8 * (1 - points[:, 0] ** 2)) + np.random.default_rng(1).normal(0, 0.05, 900)
    sizes = np.linalg.norm(rows, axis=0)
    result = tensor.nearest(np.linalg.lstsq(rows / sizes, data)[0] / sizes, rows.T @ rows)
    assert result.ok
    assert tensor.min_eigenvalue(result.x).lower >= 0
    # A multiple of the answer is feasible, so the residual is orthogonal to it.
    assert abs((rows @ result.x - data) @ rows @ result.x) < 1e-5


@pytest.mark.parametrize(("size", "cost"), [(1e100, 1), (1e-100, 1), (1, 1e100), (1e-100, 1e150)])
def test_the_answer_scales_with_the_units(size, cost):
    plain = tensor.nearest(X, Q, [MEAN, -AXES[1]], [0.1, 1e15])
    result = tensor.nearest(X * size, Q * cost, [MEAN / size, -AXES[1]], [0.1, 1e15 * size])
    assert result.ok
    assert result.x / size == pytest.approx(plain.x, abs=1e-9)
    assert result.bound / cost / size**2 == pytest.approx(plain.objective)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"Q": np.diag([1.0] * 14 + [-1e-6])}, "Q has the eigenvalue -1e-06"),
        ({"Q": -AXES}, "Q has the eigenvalue -1"),
        ({"Q": np.ones((15, 15)) - AXES}, "Q has the eigenvalue -1"),
        ({"Q": np.tri(15)}, "expected a symmetric matrix"),
        ({"Q": np.eye(6)}, r"Q has shape \(6, 6\); expected \(15, 15\)"),
        ({"A": MEAN}, "A is given but b is not"),
        ({"A": np.ones((2, 14)), "b": [1, 1]}, "A has shape"),
        ({"A": np.ones((2, 15)), "b": [1, 1, 1]}, "b has shape"),
        ({"A": MEAN, "b": np.nan}, "b is nan"),
        ({"A": MEAN, "b": 1, "method": "algorithm4"}, "no A or b"),
        ({"method": "exchang"}, 'did you mean "exchange"'),
        ({"tol": 0}, "tol is 0"),
        ({"levels": 30}, "the finest grid is level 11"),
        ({"max_iterations": 0}, "max_iterations is 0"),
        ({"time_limit": -1}, "time_limit is -1"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        tensor.nearest(X, **arguments)
