"""Small dense linear algebra for mechanisms."""

import numpy as np

from graspopt._inputs import Array

_HARD = 1e5  # the weight of an equation that must hold; it then does to about 1e-10
_ROUNDING = 1e-9


def fit(soft: tuple[Array, Array], hard: tuple[Array, Array], bounds: Array) -> Array:
    """The x within `bounds` (n, 2) that meets the `hard` equations, and the `soft` ones best.

    Each pair is (A, b), for A x = b. Both must be scaled to about 1.
    """
    from scipy.optimize import lsq_linear  # a third of a second, which most hands never need

    matrix = np.vstack([soft[0], _HARD * hard[0]])
    wanted = np.concatenate([soft[1], _HARD * hard[1]])
    free = bounds[:, 0] < bounds[:, 1]
    x = np.where(free, 0.0, bounds[:, 0])
    if free.any():
        limits = tuple(bounds[free].T)
        found = lsq_linear(
            matrix[:, free], wanted - matrix @ x, limits, "bvls", 1e-13, max_iter=200
        )
        x[free] = found.x.clip(*limits)
    return x


def with_ranges(
    soft: tuple[Array, Array],
    hard: tuple[Array, Array],
    bounds: Array,
    rows: Array,
    ranges: Array,
) -> Array:
    """As `fit`, with `rows` @ x also within `ranges` (k, 2)."""
    count = len(rows)

    def padded(matrix: Array) -> Array:
        return np.hstack([matrix, np.zeros((len(matrix), count))])

    equations = np.vstack([padded(hard[0]), np.hstack([rows, -np.eye(count)])])
    both = equations, np.append(hard[1], np.zeros(count))
    return fit((padded(soft[0]), soft[1]), both, np.vstack([bounds, ranges]))[: len(bounds)]


def product(left: Array, right: Array) -> Array:
    """`left` @ `right`, with exactly 0 where the terms cancel."""
    total = left @ right
    total[np.abs(total) <= _ROUNDING * (np.abs(left) @ np.abs(right))] = 0.0
    return np.asarray(total)


def independent_rows(matrix: Array, order: list[int], tolerance: float) -> list[int]:
    """The rows, taken in this order, that are further than `tolerance` from those before them."""
    rest, chosen = matrix.copy(), []
    for row in order:
        if (length := np.linalg.norm(rest[row])) > tolerance:
            chosen.append(row)
            rest -= np.outer(rest @ rest[row], rest[row] / length**2)
    return chosen
