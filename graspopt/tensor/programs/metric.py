"""The norm √(xᵀQx) of a positive definite Q, as a change of variables that makes it Euclidean."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, solve_triangular

from graspopt._inputs import Array


@dataclass(frozen=True)
class Metric:
    """Q = S⁻¹ L Lᵀ S⁻¹, with S the diagonal `scales` that gives L Lᵀ a unit diagonal.

    The monomials' sizes differ by up to 3^(m/2), and that part of Q's condition is harmless.

    Attributes:
        factor: L, or None where Q is diagonal.
    """

    scales: Array
    factor: Array | None = None

    @classmethod
    def of(cls, matrix: Array, worst_condition: float = np.inf) -> "Metric | None":
        """The metric of a symmetric matrix; None unless it is safely positive definite."""
        diagonal = np.diagonal(matrix)
        if diagonal.min() <= 0:
            return None
        scales = 1 / np.sqrt(diagonal)
        if np.count_nonzero(matrix) == len(matrix):
            return cls(scales)
        balanced = matrix * scales * scales[:, None]
        factor, failed = lapack.dpotrf(balanced, lower=True)
        if failed:
            return None
        if worst_condition < np.inf:
            reciprocal, _ = lapack.dpocon(factor, np.abs(balanced).sum(axis=0).max(), uplo="L")
            if reciprocal * worst_condition < 1:
                return None
        return cls(scales, factor)

    def rows(self, rows: Array) -> Array:
        """Linear functions of x, one a row, as functions of the Euclidean variable z."""
        scaled = rows * self.scales
        if self.factor is None:
            return scaled
        return solve_triangular(self.factor, scaled.T, lower=True, check_finite=False).T

    def step(self, z: Array) -> Array:
        """The change of x that z stands for."""
        if self.factor is not None:
            z = solve_triangular(self.factor, z, lower=True, trans="T", check_finite=False)
        return z * self.scales
