import pickle

import cvxpy as cp
import numpy as np
import pytest

from graspopt import tensor
from tests.tensor import known_forms as known
from tests.tensor.known_forms import ball, product, random_form
from tests.tensor.squares import least, sum_of_squares

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_a_cone_is_a_value():
    cone = tensor.SpaceTensor(4)
    assert (cone.dim, tensor.SpaceTensor(40).dim, repr(cone)) == (15, 861, "SpaceTensor(order=4)")
    assert pickle.loads(pickle.dumps(cone)) == cone == cone.dual.dual


@pytest.mark.parametrize("x", [known.MOTZKIN, known.ROBINSON])
@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
def test_motzkin_and_robinson_are_in_the_cone_until_lowered(x, scale):
    cone = tensor.SpaceTensor(6)
    assert cone.contains(scale * np.array([x, x - 1e-4 * ball(6)])).tolist() == [True, False]
    assert cone.contains(scale * x, tol=0)
    assert cone.distance(scale * x) < 1e-12 * scale


@pytest.mark.parametrize("order", [4, 12, 40])
def test_squares_are_in_the_cone(order):
    root = random_form(order // 2, 0)
    assert tensor.SpaceTensor(order).contains(product(root, root))


def test_the_tolerance_of_contains_is_a_distance():
    cone, z = tensor.SpaceTensor(4), random_form(4, 0)
    ratio = cone.distance(z) / np.linalg.norm(z)
    assert cone.contains(z, tol=1.001 * ratio)
    assert not cone.contains(z, tol=0.999 * ratio)


@pytest.mark.parametrize("seed", range(5))
def test_order_4_distances_agree_with_a_sum_of_squares_program(seed):
    z = random_form(4, seed)
    expected = least(cp.norm(sum_of_squares(4) - z))
    assert tensor.SpaceTensor(4).distance(z) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("order", [2, 6, 16])
def test_moreau_s_identity(order):
    cone, z = tensor.SpaceTensor(order), random_form(order, 5)
    inside, polar = cone.moreau(z)
    assert abs(inside @ polar) < 1e-10 * (z @ z)
    assert tensor.min_eigenvalue(inside).lower >= 0
    assert cone.project(inside) == pytest.approx(inside, abs=1e-10)
    assert cone.project(polar) == pytest.approx(0 * z, abs=1e-9)
    assert cone.dual.project(-z) == pytest.approx(-polar, abs=1e-10)


@pytest.mark.parametrize("order", [4, 12])
def test_the_dual_holds_the_moments_of_measures(order):
    dual, moments = tensor.SpaceTensor(order).dual, tensor.monomials(known.directions(30), order)
    members = [moments[0], moments[:3].sum(axis=0), moments.sum(axis=0)]
    assert dual.contains(members).all()
    assert not dual.contains([moments[0] - 1e-3 * moments[1], -moments[0]]).any()


def test_methods_broadcast_and_leave_their_argument_alone():
    cone = tensor.SpaceTensor(2)
    z = np.random.default_rng(0).standard_normal((2, 2, 6))
    before = z.copy()
    assert np.array_equal(cone.project(z)[1, 0], cone.project(z[1, 0]))
    assert cone.contains(z).shape == cone.distance(z).shape == (2, 2)
    assert cone.project(np.empty((0, 6))).shape == (0, 6)
    assert np.array_equal(z, before)


@pytest.mark.parametrize(
    "z", [random_form(2, 0), random_form(2, 1), random_form(4, 0), random_form(8, 1), ball(4)]
)
def test_the_jacobian_matches_differences(z):
    cone, step = tensor.SpaceTensor(known.order_of(z)), 1e-5 * random_form(known.order_of(z), 9)
    change = (cone.project(z + step) - cone.project(z - step)) / 2
    assert cone.jacobian(z) @ step == pytest.approx(change, abs=1e-10)


def test_the_jacobian_vanishes_inside_the_polar():
    z = -tensor.monomials(known.directions(100), 4).sum(axis=0)
    assert not tensor.SpaceTensor(4).jacobian(z).any()
