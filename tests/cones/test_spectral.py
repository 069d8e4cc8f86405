"""Spectral decompositions, Jordan algebras and Löwner functions."""

import math

import numpy as np
import pytest
from scipy import linalg

from graspopt import cones
from graspopt.errors import InputError

JORDAN = [
    cones.Nonnegative(3),
    cones.SecondOrder(2),
    cones.SecondOrder(4),
    cones.PSD(3),
    cones.Product([cones.SecondOrder(3), cones.PSD(2), cones.SecondOrder(3)]),
]
ORTHOGONAL = [
    *JORDAN,
    cones.SecondOrder(1),
    cones.Circular(1, 0.4),
    cones.Circular(4, 0.4),
    cones.Circular(3, 0.4).polar,
]


def points(cone, seed=0):
    """Random points, and some with repeated spectral values."""
    z = np.random.default_rng(seed).normal(size=(2, 10, cone.dim))
    z[0, 0], z[0, 1] = 0, cone.interior_point()
    z[0, 2] = cone.interior_point() + 1e-13 * z[0, 2]
    return z


@pytest.mark.parametrize(
    "cone", [*ORTHOGONAL, *(cones.POrder(4, p) for p in (1, 3, 500, math.inf))], ids=repr
)
@pytest.mark.parametrize("scale", [1, 1e280, 1e-280])
def test_the_decomposition_rebuilds_the_point_and_decides_membership(cone, scale):
    z = points(cone)
    values, vectors = cone.spectral(scale * z)
    assert np.einsum("...r,...rd->...d", values / scale, vectors) == pytest.approx(z, abs=1e-13)
    assert np.all(cone.contains(vectors) | cone.dual.contains(vectors))
    assert np.array_equal(values.min(axis=-1) >= 0, cone.contains(z))
    assert cone.apply(lambda t: t, scale * z) / scale == pytest.approx(z, abs=1e-13)


@pytest.mark.parametrize("cone", ORTHOGONAL, ids=repr)
def test_clipping_the_values_projects(cone):
    z = points(cone)
    assert cone.apply(lambda t: max(t, 0), z) == pytest.approx(cone.project(z), abs=1e-13)
    jacobian = cone.apply_jacobian(lambda t: np.maximum(t, 0), lambda t: t > 0, z[1])
    assert jacobian == pytest.approx(cone.jacobian(z[1]), abs=1e-12)


@pytest.mark.parametrize("cone", ORTHOGONAL, ids=repr)
def test_the_derivative_of_a_lowner_function_matches_differences(cone):
    z, steps = points(cone), 1e-6 * np.eye(cone.dim)
    at = {k: cone.apply(np.sin, z[..., None, :] + k * steps) for k in (0, 1, 2)}
    # One-sided, because on a circular cone's axis there is no second derivative.
    expected = (4 * at[1] - 3 * at[0] - at[2]).mT / 2e-6
    assert cone.apply_jacobian(math.sin, math.cos, z) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("cone", JORDAN, ids=repr)
def test_jordan_algebra(cone):
    x, y, product = points(cone), points(cone, 1)[1], cone.jordan_product
    square = product(x, x)
    assert product(cone.identity(), x) == pytest.approx(x)
    assert product(x, y) == pytest.approx(product(y, x))
    assert product(x, product(square, y)) == pytest.approx(product(square, product(x, y)))
    assert cone.apply(np.square, x) == pytest.approx(square)
    values, frame = cone.spectral(x)
    assert cone.trace(x) == pytest.approx(values.sum(axis=-1))
    assert np.allclose(frame.sum(axis=-2), cone.identity())
    table = product(frame[..., None, :], frame[..., None, :, :])
    assert np.allclose(table, np.eye(values.shape[-1])[..., None] * frame[..., None, :])


def test_the_papers_spectral_values():
    assert cones.SecondOrder(3).spectral([1, 3, 4]).values.tolist() == [-4, 6]
    assert cones.Circular.from_slope(3, 0.5).spectral([1, 3, 4]).values.tolist() == [-9, 3.5]
    assert cones.POrder(3, 1).spectral([1, 3, -4]).values == pytest.approx([-3, 4])


def test_psd_points_are_scaled_lower_triangles():
    cone, root = cones.PSD(3), math.sqrt(2)
    matrix = np.array([[1.0, 2, 3], [2, 4, 5], [3, 5, 6]])
    point = cone.from_matrix(matrix)
    assert point == pytest.approx([1, 2 * root, 3 * root, 4, 5 * root, 6])
    assert cone.to_matrix([point, -point]) == pytest.approx(np.array([matrix, -matrix]))
    assert cone.to_matrix(cone.apply(np.exp, point)) == pytest.approx(linalg.expm(matrix))


def test_the_psd_barrier_keeps_a_tiny_eigenvalue():
    sizes = np.array([1e-20, 1.0, 1e10])
    cone, matrix = cones.PSD(3), (np.eye(3) + 1) * np.outer(sizes, sizes)
    assert cone.barrier(cone.from_matrix(matrix)) == pytest.approx(-math.log(4e-20), rel=1e-13)


@pytest.mark.parametrize("root", [np.sqrt, math.sqrt])
def test_a_function_that_is_undefined_at_a_value_is_an_error(root):
    with pytest.raises(InputError, match=r"f\(-4\) is"):
        cones.SecondOrder(3).apply(root, [1, 3, 4])
