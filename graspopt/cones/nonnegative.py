"""The nonnegative orthant."""

from dataclasses import dataclass

import numpy as np

from graspopt._inputs import Array, count
from graspopt.cones._rows import diagonal, minus_log
from graspopt.cones.cone import Cone
from graspopt.cones.spectral import ScalarFunction, Spectral, evaluate


@dataclass(frozen=True)
class Nonnegative(Cone):
    """x ≥ 0. Self-dual, with the barrier −Σ ln xᵢ. The spectral values are the coordinates."""

    dim: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "dim", count(self.dim, "dim"))

    @property
    def dual(self) -> "Nonnegative":
        return self

    def identity(self) -> Array:
        return np.ones(self.dim)

    def interior_point(self) -> Array:
        return self.identity()

    def _project(self, rows: Array) -> Array:
        return np.maximum(rows, 0.0)

    def _jacobian(self, rows: Array) -> Array:
        return diagonal(np.where(rows > 0, 1.0, 0.0))

    def _spectral(self, rows: Array) -> Spectral:
        return Spectral(rows.copy(), diagonal(np.ones(rows.shape)))

    def _apply(self, f: ScalarFunction, rows: Array) -> Array:
        return evaluate(f, "f", rows)

    def _apply_jacobian(self, f: ScalarFunction, derivative: ScalarFunction, rows: Array) -> Array:
        evaluate(f, "f", rows)  # where f is undefined, so is its derivative
        return diagonal(evaluate(derivative, "derivative", rows))

    def _jordan_product(self, left: Array, right: Array) -> Array:
        return left * right

    def _trace(self, rows: Array) -> Array:
        return rows @ self.identity()

    def _degree(self) -> int:
        return self.dim

    def _barrier(self, rows: Array) -> Array:
        values: Array = minus_log(rows).sum(axis=1)
        return values

    def _barrier_gradient(self, rows: Array) -> Array:
        return -1.0 / rows

    def _barrier_hessian(self, rows: Array) -> Array:
        return diagonal((1.0 / rows) ** 2)

    def _conjugate_barrier(self, rows: Array) -> Array:
        return self._barrier(rows) - self.dim
