"""Square roots R of the barriers' Hessians, RᵀR = ∇²F(s).

Near the boundary a Hessian's condition number passes 1e20, so it cannot be formed and factored.
The root's is only 1e10, so each kind of cone computes the root without the Hessian's rounding.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.cones import PSD, Cone, Nonnegative, SecondOrder
from graspopt.solver.matrices import Indices


class _Root(NamedTuple):
    """The roots at k points of one cone. The maps take arrays of shape (k, dim, columns)."""

    times: Callable[[Array], Array]
    transposed_times: Callable[[Array], Array]
    point: Array  # Rs, which by homogeneity has Rᵀ(Rs) = -∇F(s)


class Metric:
    """The root of a product's Hessian at one interior point."""

    def __init__(self, groups: dict[Cone, Indices], s: Array) -> None:
        self._roots = [(rows, _root(cone, s[rows])) for cone, rows in groups.items()]
        self.point = np.empty_like(s)
        for rows, root in self._roots:
            self.point[rows] = root.point

    def times(self, matrix: Array) -> Array:
        product = np.empty_like(matrix)
        for rows, root in self._roots:
            product[rows] = root.times(matrix[rows])
        return product

    def transposed_times(self, vector: Array) -> Array:
        product = np.empty_like(vector)
        for rows, root in self._roots:
            product[rows] = root.transposed_times(vector[rows][..., None])[..., 0]
        return product


def group_rows(cones: Sequence[Cone]) -> dict[Cone, Indices]:
    """For each distinct cone, the rows of each of its copies. An orthant counts as half-lines."""
    starts: dict[Cone, list[int]] = {}
    start = 0
    for cone in cones:
        unit = Nonnegative(1) if isinstance(cone, Nonnegative) else cone
        starts.setdefault(unit, []).extend(range(start, start + cone.dim, unit.dim))
        start += cone.dim
    return {cone: np.add.outer(firsts, np.arange(cone.dim)) for cone, firsts in starts.items()}


def _root(cone: Cone, s: Array) -> _Root:
    if isinstance(cone, Nonnegative):
        return _Root(lambda m: m / s[..., None], lambda m: m / s[..., None], np.ones_like(s))
    if isinstance(cone, SecondOrder):
        return _second_order(s)
    if isinstance(cone, PSD):
        return _semidefinite(cone, s)
    return _general(cone, s)


def _second_order(s: Array) -> _Root:
    """√2 times the hyperbolic rotation and scaling that take s to the axis."""
    radius = np.linalg.norm(s[:, 1:], axis=1, keepdims=True)
    size = np.sqrt((s[:, :1] - radius) * (s[:, :1] + radius))
    axis, tail = (s[:, :1] / size)[..., None], (s[:, 1:] / size)[..., None]
    factor = np.sqrt(2) / size[..., None]

    def times(columns: Array) -> Array:
        head, along = columns[:, :1], tail.mT @ columns[:, 1:]
        product: Array = columns * factor
        product[:, :1] = factor * (axis * head - along)
        product[:, 1:] += tail * (factor * (along / (1 + axis) - head))
        return product

    point = np.zeros_like(s)
    point[:, 0] = np.sqrt(2)
    return _Root(times, times, point)


def _semidefinite(cone: PSD, s: Array) -> _Root:
    """The congruence that takes S to the identity."""
    values, vectors = np.linalg.eigh(cone.to_matrix(s))
    values = np.maximum(values, np.finfo(float).eps * values[:, -1:])
    inverse = (vectors / np.sqrt(values)[:, None]).mT[:, None]

    def congruence(by: Array, columns: Array) -> Array:
        product = by @ cone.to_matrix(columns.mT) @ by.mT
        return cone.from_matrix((product + product.mT) / 2).mT

    return _Root(
        lambda columns: congruence(inverse, columns),
        lambda columns: congruence(inverse.mT, columns),
        np.broadcast_to(cone.identity(), s.shape),
    )


def _general(cone: Cone, s: Array) -> _Root:
    """The root from any barrier's gradient and Hessian.

    The Hessian's least curvature, along s, is lost to rounding. In a basis that begins with s,
    the row that holds it comes from the gradient instead, by ∇²F(s)·s = -∇F(s).
    """
    hessian = cone.barrier_hessian(s)
    unit = np.sqrt(np.einsum("kii->ki", hessian))[..., None]
    column = unit * s[..., None]
    basis = np.linalg.qr(column, mode="complete")[0]
    turned = basis.mT @ (hessian / unit / unit.mT) @ basis
    length = (basis.mT @ column)[:, :1]
    first = -(basis.mT @ (cone.barrier_gradient(s)[..., None] / unit)) / length
    turned[:, :, :1], turned[:, :1, :] = first, first.mT
    turned[:, :1, :1] = cone.degree / length**2

    diagonal = np.sqrt(np.maximum(np.einsum("kii->ki", turned), turned[:, :1, 0]))[..., None]
    values, vectors = np.linalg.eigh(turned / diagonal / diagonal.mT)
    factor = np.sqrt(np.maximum(values, np.finfo(float).eps))[..., None] * (vectors * diagonal).mT
    R = factor @ (basis * unit).mT
    point = factor[:, :, 0] * length[:, 0]
    return _Root(lambda columns: R @ columns, lambda columns: R.mT @ columns, point)
