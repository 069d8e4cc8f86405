"""The origin, and its dual, the whole space."""

from dataclasses import dataclass

import numpy as np

from graspopt._inputs import Array, count
from graspopt.cones._rows import diagonal
from graspopt.cones.cone import Cone


@dataclass(frozen=True)
class Zero(Cone):
    """The origin alone: equalities, in a program. It has no interior, and so no barrier."""

    dim: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "dim", count(self.dim, "dim"))

    @property
    def dual(self) -> "Free":
        return Free(self.dim)

    @property
    def polar(self) -> "Free":
        return Free(self.dim)

    def _project(self, rows: Array) -> Array:
        return np.zeros(rows.shape)

    def _jacobian(self, rows: Array) -> Array:
        return np.zeros((*rows.shape, self.dim))


@dataclass(frozen=True)
class Free(Cone):
    """The whole space. It has no boundary, so its barrier is 0, of degree 0."""

    dim: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "dim", count(self.dim, "dim"))

    @property
    def dual(self) -> Zero:
        return Zero(self.dim)

    @property
    def polar(self) -> Zero:
        return Zero(self.dim)

    def interior_point(self) -> Array:
        return np.zeros(self.dim)

    def _project(self, rows: Array) -> Array:
        return rows.copy()

    def _jacobian(self, rows: Array) -> Array:
        return diagonal(np.ones(rows.shape))

    def _degree(self) -> int:
        return 0

    def _barrier(self, rows: Array) -> Array:
        return np.zeros(len(rows))

    def _barrier_gradient(self, rows: Array) -> Array:
        return np.zeros(rows.shape)

    def _barrier_hessian(self, rows: Array) -> Array:
        return np.zeros((*rows.shape, self.dim))

    def _conjugate_barrier(self, rows: Array) -> Array:
        return np.where(rows.any(axis=1), np.inf, 0.0)
