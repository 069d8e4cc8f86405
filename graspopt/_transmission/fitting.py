"""Small dense linear algebra for mechanisms."""

import functools
from typing import Any

import numpy as np

from graspopt._compile import kernel
from graspopt._inputs import FLOAT, Array
from graspopt._transmission.bounded import solve_bounded

_HARD = 1e5  # the weight of an equation that must hold; it then does to about 1e-10
_ROUNDING = 1e-9


def fit(soft: tuple[Array, Array], hard: tuple[Array, Array], bounds: Array) -> Array:
    """The x within `bounds` (n, 2) that meets the `hard` equations, and the `soft` ones best.

    Each pair is (A, b), for A x = b. Both must be scaled to about 1.
    """
    count, split = len(bounds), len(soft[1])
    columns = np.empty((count + 1, split + len(hard[1])))
    columns[:count, :split], columns[count, :split] = soft[0].T, soft[1]
    columns[:count, split:], columns[count, split:] = _HARD * hard[0].T, _HARD * hard[1]
    return solve_bounded(columns, bounds)


def with_ranges(
    soft: tuple[Array, Array],
    hard: tuple[Array, Array],
    bounds: Array,
    rows: Array,
    ranges: Array,
) -> Array:
    """As `fit`, with `rows` @ x also within `ranges` (k, 2)."""
    if not (count := len(rows)):
        return fit(soft, hard, bounds)

    def padded(matrix: Array) -> Array:
        return np.hstack([matrix, np.zeros((len(matrix), count))])

    equations = np.vstack([padded(hard[0]), np.hstack([rows, -np.eye(count)])])
    both = equations, np.append(hard[1], np.zeros(count))
    return fit((padded(soft[0]), soft[1]), both, np.vstack([bounds, ranges]))[: len(bounds)]


def product(left: Array, right: Array) -> Array:
    """`left` (…, k) @ `right` (k, n), with exactly 0 where the terms cancel."""
    total = np.empty((*left.shape[:-1], right.shape[1]))
    if total.size:
        _multiply(left.astype(FLOAT, "C").ravel(), right.astype(FLOAT, "C"), total.ravel())
    return total


@kernel
def _multiply(left: Array, right: Array, total: Array) -> None:
    depth, width = right.shape
    for i in range(len(total) // width):
        for j in range(width):
            value, size = 0.0, 0.0
            for k in range(depth):
                value += left[i * depth + k] * right[k, j]
                size += abs(left[i * depth + k] * right[k, j])
            total[i * width + j] = 0.0 if abs(value) <= _ROUNDING * size else value


@functools.lru_cache(maxsize=16)
def eye(rows: int, columns: int) -> Array:
    """`np.eye`, shared: never write to it."""
    return np.eye(rows, columns)


def least_squares(matrix: Array, wanted: Array, tolerance: float) -> Array:
    """pinv(`matrix`, `tolerance`) @ `wanted`, in a fifth of NumPy's time for small ones."""
    rows, columns = matrix.shape
    if not (matrix.size and wanted.size):
        return np.zeros((columns, wanted.shape[1]))
    if rows < columns:
        wanted = np.concatenate([wanted, np.zeros((columns - rows, wanted.shape[1]))])
    return np.asarray(_lapack().dgelss(matrix, wanted, tolerance)[1][:columns])


@functools.cache
def _lapack() -> Any:
    from scipy.linalg import lapack  # a fifth of a second, which most hands never need

    return lapack


def independent_rows(matrix: Array, order: list[int], tolerance: float) -> list[int]:
    """The rows, taken in this order, that are further than `tolerance` from those before them."""
    rest, chosen = matrix.copy(), []
    for row in order:
        if (length := np.linalg.norm(rest[row])) > tolerance:
            chosen.append(row)
            rest -= np.outer(rest @ rest[row], rest[row] / length**2)
    return chosen
