"""The geometric cone (Miao, Lu and Chen)."""

import math
from dataclasses import dataclass

import numpy as np

from graspopt._inputs import Array, count
from graspopt.cones._kernels import geometric as kernels
from graspopt.cones._kernels.search import CURVED, FLAT, INSIDE
from graspopt.cones._rows import diagonal, outer
from graspopt.cones.cone import Cone
from graspopt.cones.nonnegative import Nonnegative


@dataclass(frozen=True)
class Geometric(Cone):
    """The closure of the points (x, θ) with Σ exp(−xᵢ/θ) ≤ 1 and θ > 0. θ comes last.

    The dual is the (y, μ) with y ≥ 0 and μ ≥ Σ yᵢ ln(yᵢ/Σy); the paper adds μ ≥ 0, wrongly.
    It has no barrier of its own: a program lifts it to exponential cones.
    """

    dim: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "dim", count(self.dim, "dim", least=2))

    def interior_point(self) -> Array:
        return np.append(np.full(self.dim - 1, 1 + math.log(self.dim - 1)), 1.0)

    def _dual_interior_point(self) -> Array:
        return np.ones(self.dim)

    def _solve(self, rows: Array, records: int) -> tuple[Array, Array]:
        out, state = np.empty(rows.shape), np.empty((records, self.dim + 2))
        kernels.project(rows, out, state)
        return out, state

    def _project(self, rows: Array) -> Array:
        return Nonnegative(2)._project(rows) if self.dim == 2 else self._solve(rows, 1)[0]

    def _jacobian(self, rows: Array) -> Array:
        if self.dim == 2:
            return Nonnegative(2)._jacobian(rows)
        nearest, state = self._solve(rows, len(rows))
        region = state[:, :1]
        matrices = diagonal(np.where(region == FLAT, nearest > 0, region == INSIDE) * 1.0)
        curved = region[:, 0] == CURVED
        matrices[curved] = _curved_jacobian(state[curved])
        return matrices


def _curved_jacobian(state: Array) -> Array:
    """The derivative at a fixed height, plus the direction in which the height moves the answer."""
    height, push, exponents = state[:, 1:2], state[:, 2:3], state[:, 3:]
    weights = np.exp(-exponents)
    stiffness = height + push * weights
    shares = weights / stiffness
    square, cross = np.vecdot(shares, weights)[:, None], np.vecdot(shares, exponents)[:, None]
    rise = shares * (height * cross / square + push * exponents)
    slope = 1 + np.vecdot(rise, exponents)[:, None]
    rise = np.hstack([rise, np.ones_like(height)])
    matrices = outer(rise / slope, rise)
    matrices[:, :-1, :-1] += diagonal(height / stiffness) - outer(height / square * shares, shares)
    return matrices
