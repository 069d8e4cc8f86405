import itertools

import numpy as np
import pytest

from graspopt import tensor
from graspopt.errors import InputError
from graspopt.tensor import grids
from tests.tensor.known_forms import at, ball, directions, random_form, terms


def test_coefficients_run_with_i_outer_and_j_inner():
    assert tensor.monomials([2, 3, 5], 2).tolist() == [25, 15, 9, 10, 6, 4]
    assert [tuple(row) for row in tensor.exponents(6)] == terms(6)


@pytest.mark.parametrize("order", [2, 8, 40])
def test_evaluation_is_the_sum_of_the_terms(order):
    x, points = random_form(order, 0), directions(30)
    assert tensor.evaluate(x, points) == pytest.approx(at(x, points), rel=1e-10)
    assert tensor.sphere(order) == pytest.approx(ball(order))


def test_evaluation_broadcasts():
    forms, points = np.array([random_form(4, seed) for seed in range(2)]), directions(5000)
    expected = np.array([at(x, points) for x in forms])
    assert np.allclose(tensor.evaluate(forms[:, None], points), expected)
    assert np.allclose(tensor.evaluate(forms[0], points.reshape(50, 100, 3)).ravel(), expected[0])
    assert tensor.evaluate(forms[0], points[0]) == pytest.approx(expected[0, 0])


@pytest.mark.parametrize("order", [2, 4, 10])
def test_the_full_tensor_is_symmetric_and_contracts_to_the_form(order):
    x, y = random_form(order, 1), np.array([0.3, -0.7, 1.1])
    full = contracted = tensor.to_tensor(x)
    for _ in range(order):
        contracted = contracted @ y
    assert contracted == pytest.approx(at(x, y))
    assert np.array_equal(full, full.swapaxes(0, 1))
    assert np.array_equal(full, np.moveaxis(full, 0, -1))
    assert tensor.from_tensor(full) == pytest.approx(x)


def test_only_the_symmetric_part_of_a_tensor_counts():
    full, y = np.random.default_rng(0).standard_normal((3,) * 4), np.array([0.3, -0.7, 1.1])
    assert at(tensor.from_tensor(full), y) == pytest.approx(full @ y @ y @ y @ y)


def lines(points):
    return [max(tuple(point), tuple(-point)) for point in points]


@pytest.mark.parametrize("level", [1, 2, 3, 4])
def test_the_grids_meet_each_line_through_the_cube_s_nodes_once(level):
    layers = [grids.points(k, grids.members(k, newest=True)) for k in range(level + 1)]
    assert [len(layer) for layer in layers] == [4] + [9 * 4**k for k in range(level)]
    cube = np.array(list(itertools.product(np.linspace(-1, 1, 2**level + 1), repeat=3)))
    expected = sorted(set(lines(cube[np.abs(cube).max(axis=1) == 1])))
    assert sorted(lines(np.vstack(layers))) == sorted(lines(grids.whole(level))) == expected


def test_separable_products_give_the_values_on_a_grid():
    x, mask = random_form(8, 0), grids.members(3, newest=True)
    assert grids.values(x, 3)[mask] == pytest.approx(at(x, grids.points(3, mask)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tensor.SpaceTensor(3), "order is 3; expected an even order"),
        (lambda: tensor.SpaceTensor(0), "order is 0"),
        (lambda: tensor.SpaceTensor(4.0), "order is 4.0"),
        (lambda: tensor.SpaceTensor(10**6), "the highest order is 60"),
        (lambda: tensor.min_eigenvalue(np.ones(10)), "length 10, so its order is 3"),
        (lambda: tensor.min_eigenvalue(np.ones(16)), "order 4 has 15 .* order 6 has 28"),
        (lambda: tensor.min_eigenvalue([]), "x has length 0"),
        (lambda: tensor.cube_minimum(np.ones(2016)), "the highest order is 60"),
        (lambda: tensor.min_eigenvalue([np.nan] * 6), r"x\[0\] is nan"),
        (lambda: tensor.min_eigenvalue(np.ones(6), tol=np.nan), "tol is nan"),
        (lambda: tensor.min_eigenvalue(np.eye(3)), r"x has shape \(3, 3\)"),
        (lambda: tensor.evaluate(np.ones(6), [1, 2]), r"y has shape \(2,\)"),
        (lambda: tensor.evaluate(np.ones((2, 6)), np.ones((4, 3))), "must broadcast"),
        (lambda: tensor.to_tensor(np.ones(861)), r"3\^40 entries"),
        (lambda: tensor.from_tensor(np.ones((3, 3, 3))), "the order of tensor is 3"),
        (lambda: tensor.from_tensor(np.ones((3, 2))), "tensor has shape"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
