"""The paper's surface D: three faces of the cube, which meet every line through the origin.

On face k, y_k is 1 and the next two coordinates, in cyclic order, are s and t. A form is there a
polynomial Σ A[k, i, j] s^i t^j, so a grid of values is a product of three small matrices.
"""

from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array, frozen
from graspopt.tensor.forms import exponents, order_of, powers

Indices: TypeAlias = NDArray[np.intp]


def on_faces(x: Array) -> Array:
    """A form's three matrices A, of shape (3, m + 1, m + 1)."""
    order = order_of(len(x))
    each = exponents(order)
    matrices = np.zeros((3, order + 1, order + 1))
    for face in range(3):
        matrices[face, each[:, face - 2], each[:, face - 1]] = x
    return matrices


def unit_weight(order: int) -> Array:
    """The matrices of max |yᵢ|^m, which is 1 all over D."""
    matrices = np.zeros((3, order + 1, order + 1))
    matrices[:, 0, 0] = 1.0
    return matrices


def to_points(face: Indices, places: Array) -> Array:
    """The points, (n, 3), at the places (s, t) of the given faces."""
    points = np.ones((len(face), 3))
    points[np.arange(len(face))[:, None], free_axes(face)] = places
    return points


def to_places(points: Array) -> tuple[Indices, Array]:
    """The face and the (s, t) at which the line through each point meets D."""
    face = np.abs(points).argmax(axis=1)
    each = np.arange(len(points))[:, None]
    return face, points[each, free_axes(face)] / points[each, face[:, None]]


def free_axes(face: Indices) -> Indices:
    """The coordinates that s and t stand for, (n, 2)."""
    axes: Indices = (face[:, None] + np.array([1, 2])) % 3
    return axes


def grid_values(matrices: Array, nodes: Array) -> Array:
    """The values at nodes × nodes on each face, (3, n, n)."""
    table = powers(nodes, matrices.shape[-1] - 1)
    return table @ matrices @ table.T


def jets(matrices: Array, face: Indices, places: Array) -> Array:
    """Entry [..., n, i, j] is the i-th derivative by s and j-th by t at place n, for i, j ≤ 2.

    Args:
        matrices: Of shape (..., 3, m + 1, m + 1).
    """
    order = matrices.shape[-1] - 1
    shifts = np.maximum(np.arange(order + 1) - np.arange(3)[:, None], 0)
    tables = powers(places, order)[..., shifts] * _falling_factorials(order)
    result: Array = tables[:, 0] @ matrices[..., face, :, :] @ tables[:, 1].mT
    return result


def slope_and_curvature(jet: Array) -> tuple[Array, Array]:
    """The gradients, (n, 2), and the Hessians, (n, 2, 2), in jets of shape (n, 3, 3)."""
    return jet[:, [1, 0], [0, 1]], jet[:, [[2, 1], [1, 0]], [[0, 1], [1, 2]]]


def separation(points: Array, others: Array) -> Array:
    """The sine of the angle between each of the points and each of the others."""
    left, right = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (points, others))
    sines: Array = np.sqrt(np.maximum(1.0 - (left @ right.T) ** 2, 0.0))
    return sines


@cache
def _falling_factorials(order: int) -> Array:
    degree = np.arange(order + 1.0)
    return frozen(np.array([np.ones(order + 1), degree, degree * (degree - 1)]))
