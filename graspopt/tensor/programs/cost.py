"""The matrix Q of a quadratic objective: checked, scaled and factored."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array
from graspopt.errors import InputError
from graspopt.tensor.forms import binade
from graspopt.tensor.programs.metric import Metric

_ASYMMETRY = 1e-8
_WORST_CONDITION = 1e15
_RIDGE = 1e-12


@dataclass(frozen=True)
class Cost:
    """Q = 2^binade · matrix, where None is the identity.

    Attributes:
        metric: That of matrix + ridge·diag(scales⁻²). The ridge is 0 unless Q is singular or
            nearly so, and then picks the nearest among the minimisers.
    """

    matrix: Array | None
    binade: int
    metric: Metric
    scales: Array
    ridge: float = 0.0

    @classmethod
    def of(cls, Q: ArrayLike | None, dim: int) -> "Cost":
        if Q is None:
            return cls(None, 0, Metric(np.ones(dim)), np.ones(dim))
        matrix, shift = _symmetric(finite_array(Q, "Q", (dim, dim)))
        metric = Metric.of(matrix, _WORST_CONDITION)
        if metric is not None:
            return cls(matrix, shift, metric, metric.scales)
        diagonal = np.diagonal(matrix)
        # The second try is for a diagonal whose small entries are only rounding.
        for sizes in (np.where(diagonal > 0, diagonal, 1.0), np.ones(dim)):
            metric = Metric.of(matrix + np.diag(_RIDGE * sizes))
            if metric is not None:
                return cls(matrix, shift, metric, 1 / np.sqrt(sizes), _RIDGE)
        least = math.ldexp(np.linalg.eigvalsh(matrix)[0], shift)
        raise InputError(
            f"Q has the eigenvalue {least:g}; expected a positive semidefinite matrix, "
            "with none below 0"
        )


def _symmetric(given: Array) -> tuple[Array, int]:
    shift = binade(given)
    matrix = np.ldexp(given, -shift)
    skew = np.abs(matrix - matrix.T)
    if skew.max() > _ASYMMETRY:
        i, j = np.unravel_index(skew.argmax(), skew.shape)
        raise InputError(
            f"Q[{i}, {j}] is {given[i, j]:g} but Q[{j}, {i}] is {given[j, i]:g}; "
            "expected a symmetric matrix, such as (Q + Q.T) / 2"
        )
    return (matrix + matrix.T) / 2, shift
