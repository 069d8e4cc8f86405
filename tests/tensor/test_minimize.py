import cvxpy as cp
import numpy as np
import pytest

from graspopt import tensor
from graspopt.errors import InputError
from graspopt.tensor import Smooth
from tests.tensor import known_forms as known
from tests.tensor.known_forms import ball, random_form
from tests.tensor.squares import least, sum_of_squares

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

C, START = random_form(4, 0), ball(4)
LINEAR = Smooth(lambda x: C @ x, lambda x: C)
DISTANCE = Smooth(lambda x: (x - C) @ (x - C) / 2, lambda x: x - C)
ROWS = tensor.monomials(known.directions(45, seed=1), 4)
COUNTS = np.random.default_rng(0).poisson(3 * ROWS[:, 0]) + 0.01
POISSON = Smooth(
    lambda x: np.sum(ROWS @ x - COUNTS * np.log(ROWS @ x)),
    lambda x: ROWS.T @ (1 - COUNTS / (ROWS @ x)),
    lambda x: ROWS.T * (COUNTS / (ROWS @ x) ** 2) @ ROWS,
)


def within(radius, centre=0.0):
    return Smooth(lambda x: np.sum((x - centre) ** 2) - radius**2, lambda x: 2 * (x - centre))


def check(result, optimum, tol=1e-6):
    assert result.status == "optimal"
    assert result.bound - 1e-7 <= optimum <= result.objective + 1e-7
    assert result.objective == pytest.approx(optimum, rel=tol)
    assert tensor.min_eigenvalue(result.x).lower >= 0


@pytest.mark.parametrize(
    "method", ["auto", "basic", "algorithm1", "algorithm2", "algorithm3", "analytic_center"]
)
def test_a_likelihood_with_a_domain(method):
    fitted = ROWS @ sum_of_squares(4)
    optimum = least(cp.sum(fitted) - COUNTS @ cp.log(fitted))
    tol = 1e-8 if method == "auto" else 1e-4
    check(tensor.minimize(POISSON, START, method=method, tol=tol), optimum, max(tol, 1e-6))


@pytest.mark.parametrize("method", ["auto", "algorithm2", "analytic_center"])
def test_a_linear_cost_in_a_ball(method):
    z = sum_of_squares(4)
    result = tensor.minimize(LINEAR, START, constraints=[within(1)], method=method, tol=1e-4)
    check(result, least(C @ z, [cp.norm(z) <= 1]), 1e-4)
    assert np.linalg.norm(result.x) <= 1 + 1e-10


def test_the_dual_method_prices_a_curved_constraint():
    z = sum_of_squares(4)
    result = tensor.minimize(
        DISTANCE, START, constraints=[within(1)], method="algorithm3", tol=1e-3
    )
    check(result, least(cp.sum_squares(z - C) / 2, [cp.norm(z) <= 1]), 1e-3)


def test_a_linear_program_with_an_equality():
    z, mean = sum_of_squares(4), ROWS.mean(axis=0)
    result = tensor.minimize(LINEAR, START, A=[mean, -mean], b=[1, -1])
    check(result, least(C @ z, [mean @ z == 1]))
    assert mean @ result.x == pytest.approx(1, abs=1e-10)


def test_a_linear_program_whose_answer_vanishes_on_curves():
    cost, mean = random_form(8, 1), tensor.monomials(known.directions(200), 8).mean(axis=0)
    f, z = Smooth(lambda x: cost @ x, lambda x: cost), sum_of_squares(8)
    result = tensor.minimize(f, ball(8), A=[mean, -mean], b=[1, -1])
    assert result.ok
    # At order 8 the sums of squares are only part of the cone.
    assert result.objective <= (1 - 1e-6) * least(cost @ z, [mean @ z == 1]) < 0


@pytest.mark.parametrize("size", [0, 1e-9, 1e9])
def test_the_size_of_the_start_does_not_matter(size):
    check(tensor.minimize(DISTANCE, size * START), tensor.nearest(C).objective, 1e-8)


@pytest.mark.parametrize("size", [1e-100, 1e100])
def test_the_answer_scales_with_the_units(size):
    result = tensor.minimize(LINEAR, size * START, constraints=[within(size)])
    assert result.ok
    # The best unit vector of a cone is along the projection.
    length = np.linalg.norm(tensor.SpaceTensor(4).project(-C))
    assert result.objective / size == pytest.approx(-length, rel=1e-7)


@pytest.mark.parametrize("order", [4, 8])
def test_a_ball_outside_the_cone_is_infeasible(order):
    cost, start = random_form(order, 0), ball(order)
    f = Smooth(lambda x: cost @ x, lambda x: cost)
    assert tensor.minimize(f, start, constraints=[within(0.3, -start)]).status == "infeasible"


def test_a_cost_without_a_floor_is_never_called_optimal():
    result = tensor.minimize(LINEAR, START)
    assert (result.status, result.bound) == ("undecided", -np.inf)
    assert "without limit" in result.message


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tensor.minimize(np.sum, START), "expected tensor.Smooth"),
        (lambda: Smooth(np.sum, None), "gradient is None"),
        (lambda: tensor.minimize(POISSON, -START), r"f.value\(start\) is not finite"),
        (lambda: tensor.minimize(Smooth(np.sum, np.sum), START), r"f.gradient\(x\) has shape"),
        (lambda: tensor.minimize(Smooth(np.abs, np.abs), START), "expected one number"),
        (lambda: tensor.minimize(LINEAR, START, constraints=within(1)), "expected a list"),
        (lambda: tensor.minimize(LINEAR, START, method="algorithm4"), "is for nearest"),
        (lambda: tensor.minimize(LINEAR, START[1:]), "start has length 14"),
        (lambda: tensor.minimize(Smooth(lambda x: -x @ x, lambda x: -2 * x), START), "convex"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
