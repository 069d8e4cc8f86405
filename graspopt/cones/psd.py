"""The cone of positive semidefinite matrices."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from graspopt._inputs import Array, count, finite_array
from graspopt.cones._rows import as_rows, minus_log, scales, unflatten
from graspopt.cones.cone import Cone
from graspopt.cones.spectral import ScalarFunction, Spectral, divided_differences, evaluate
from graspopt.errors import InputError

_ASYMMETRY = 1e-8


@dataclass(frozen=True)
class PSD(Cone):
    """Symmetric matrices of a given order with no negative eigenvalue. Self-dual.

    A point is the lower triangle, column by column, with √2 on the entries off the diagonal, so
    that x·y = tr(XY). The barrier is −ln det X, and the Jordan product is (XY + YX)/2.
    """

    order: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", count(self.order, "order", least=1))

    @property
    def dim(self) -> int:
        return self.order * (self.order + 1) // 2

    @property
    def dual(self) -> "PSD":
        return self

    def to_matrix(self, z: ArrayLike) -> Array:
        """The symmetric matrix of a point, (..., order, order)."""
        rows, batch = as_rows(z, "z", self.dim, self)
        return unflatten(self._matrices(rows), batch)

    def from_matrix(self, matrix: ArrayLike) -> Array:
        """The point of a symmetric matrix, (..., dim)."""
        array = finite_array(matrix, "matrix")
        if array.shape[-2:] != (self.order, self.order):
            raise InputError(
                f"matrix has shape {array.shape}; expected (..., {self.order}, {self.order})"
            )
        skew = np.abs(array - array.mT).max(axis=(-2, -1))
        if (skew > _ASYMMETRY * np.abs(array).max(axis=(-2, -1))).any():
            raise InputError(
                f"matrix differs from its transpose by {skew.max():g}; expected a symmetric "
                "matrix, such as (matrix + matrix.T) / 2"
            )
        return self._points(array)

    def identity(self) -> Array:
        return self._points(np.eye(self.order))

    def interior_point(self) -> Array:
        return self.identity()

    def _triangle(self) -> tuple[NDArray[np.intp], NDArray[np.intp], Array]:
        """The row, the column and the weight of each coordinate."""
        column, row = np.triu_indices(self.order)
        return row, column, np.where(row == column, 1.0, math.sqrt(2))

    def _matrices(self, rows: Array) -> Array:
        row, column, weight = self._triangle()
        matrices = np.empty((len(rows), self.order, self.order))
        matrices[:, row, column] = matrices[:, column, row] = rows / weight
        return matrices

    def _points(self, matrices: Array) -> Array:
        row, column, weight = self._triangle()
        return (0.5 * matrices[..., row, column] + 0.5 * matrices[..., column, row]) * weight

    def _eigen(self, rows: Array) -> tuple[Array, Array]:
        scale = scales(rows)
        values, frames = np.linalg.eigh(self._matrices(rows / scale))
        return values * scale, frames

    def _compose(self, values: Array, frames: Array) -> Array:
        return self._points((frames * values[:, None, :]) @ frames.mT)

    def _congruence(self, matrices: Array) -> Array:
        """For each M, the matrix that takes the point of X to the point of M X Mᵀ."""
        row, column, weight = self._triangle()
        upper, lower = matrices[:, row], matrices[:, column]
        products = upper[:, :, row] * lower[:, :, column] + upper[:, :, column] * lower[:, :, row]
        return products * (np.outer(weight, weight) / 2)

    def _derivative(self, frames: Array, quotients: Array) -> Array:
        """The formula of Daleckii and Krein: in the eigenbasis, entries scale by the quotients."""
        row, column, _ = self._triangle()
        basis = self._congruence(frames)
        return (basis * quotients[:, None, row, column]) @ basis.mT

    def _project(self, rows: Array) -> Array:
        values, frames = self._eigen(rows)
        return np.where(values[:, :1] >= 0, rows, self._compose(np.maximum(values, 0.0), frames))

    def _jacobian(self, rows: Array) -> Array:
        values, frames = self._eigen(rows / scales(rows))
        slopes = np.where(values > 0, 1.0, 0.0)
        return self._derivative(frames, divided_differences(values, slopes * values, slopes))

    def _spectral(self, rows: Array) -> Spectral:
        values, frames = self._eigen(rows)
        row, column, weight = self._triangle()
        return Spectral(values, (frames[:, row] * frames[:, column]).mT * weight)

    def _apply(self, f: ScalarFunction, rows: Array) -> Array:
        values, frames = self._eigen(rows)
        return self._compose(evaluate(f, "f", values), frames)

    def _apply_jacobian(self, f: ScalarFunction, derivative: ScalarFunction, rows: Array) -> Array:
        values, frames = self._eigen(rows)
        images, slopes = evaluate(f, "f", values), evaluate(derivative, "derivative", values)
        return self._derivative(frames, divided_differences(values, images, slopes))

    def _jordan_product(self, left: Array, right: Array) -> Array:
        return self._points(self._matrices(left) @ self._matrices(right))

    def _trace(self, rows: Array) -> Array:
        return rows @ self.identity()

    def _degree(self) -> int:
        return self.order

    def _balanced(self, rows: Array) -> tuple[Array, Array, Array]:
        """√diag X, and the eigensystem of X scaled to a unit diagonal.

        That keeps the digits of a small eigenvalue which comes from a small row. An entry of 1 or
        more off the diagonal shows that X is not definite, and still does when cut to 2.
        """
        matrices = self._matrices(rows)
        sizes = np.sqrt(np.abs(np.diagonal(matrices, axis1=1, axis2=2)))
        sizes = np.where(sizes > 0, sizes, 1.0)
        with np.errstate(over="ignore"):
            balanced = matrices / sizes[:, :, None] / sizes[:, None, :]
        values, frames = np.linalg.eigh(balanced.clip(-2.0, 2.0))
        return sizes, values, frames

    def _inverse(self, rows: Array) -> Array:
        sizes, values, frames = self._balanced(rows)
        frames = frames / sizes[:, :, None]
        return (frames / values[:, None, :]) @ frames.mT

    def _barrier(self, rows: Array) -> Array:
        sizes, values, _ = self._balanced(rows)
        positive = (rows[:, self.identity() > 0] > 0).all(axis=1)
        return np.where(positive, (minus_log(values) - 2 * np.log(sizes)).sum(axis=1), np.inf)

    def _barrier_gradient(self, rows: Array) -> Array:
        return -self._points(self._inverse(rows))

    def _barrier_hessian(self, rows: Array) -> Array:
        return self._congruence(self._inverse(rows))

    def _conjugate_barrier(self, rows: Array) -> Array:
        return self._barrier(rows) - self.order
