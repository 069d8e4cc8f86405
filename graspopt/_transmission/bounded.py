"""Least squares within bounds, by an active set, for the few unknowns of a mechanism.

A control loop solves one such problem several times a tick, for which SciPy's takes a millisecond.
"""

import math

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import inlined, kernel, step
from graspopt._inputs import Array

_MOST_CHANGES = 200
_NO_GAIN = 1e-13  # a bound that holds its unknown back by less stays
_FREE, _BOUND, _SOLVED = range(3)


def solve_bounded(columns: Array, bounds: Array) -> Array:
    """The x within `bounds` (n, 2) that minimises ‖A x − b‖, for an A of full column rank.

    Args:
        columns: (n + 1, rows) Those of A, and then b. Rows may differ greatly in weight.
    """
    count = len(bounds)
    x, states = np.empty(count), np.empty((2, count), np.intp)
    _solve(
        columns, bounds.copy(), np.empty_like(columns), np.empty((count + 1, count + 1)), states, x
    )
    return x


@kernel
def _solve(
    columns: Array, bounds: Array, work: Array, shares: Array, states: NDArray[np.intp], x: Array
) -> None:
    count, released = len(x), -1
    for j in range(count):
        x[j] = min(max(0.0, bounds[j, 0]), bounds[j, 1])
        states[0, j] = _FREE if bounds[j, 0] < x[j] < bounds[j, 1] else _BOUND
    for _ in range(_MOST_CHANGES):
        _find_step(columns, x, states, work, shares)
        share, blocked, end = 1.0, -1, 0.0
        for j in range(count):
            move = shares[count, j]
            bound = bounds[j, 1] if move > 0 else bounds[j, 0]
            if move != 0 and (bound - x[j]) / move < share:
                share, blocked, end = (bound - x[j]) / move, j, bound
        for j in range(count):
            x[j] = min(max(x[j] + share * shares[count, j], bounds[j, 0]), bounds[j, 1])
        if blocked >= 0:
            x[blocked], states[0, blocked] = end, _BOUND
            if blocked == released and share == 0:  # rounding alone released it
                return
        else:
            released = _most_held_back(work, bounds, states, x)
            if released < 0:
                return
            states[0, released] = _FREE


@step
def _find_step(
    columns: Array, x: Array, states: NDArray[np.intp], work: Array, shares: Array
) -> None:
    """Write the best step of the free unknowns to the last row of `shares`.

    Gram-Schmidt with pivoting leaves in `work` what the free columns don't span of each other
    column, and of the residual. The second row of `states` gets the order of the pivots.
    """
    count, solved = len(x), 0
    for i in range(columns.shape[1]):
        work[count, i] = columns[count, i]
        for j in range(count):
            work[j, i] = columns[j, i]
            work[count, i] -= columns[j, i] * x[j]
    while True:
        pivot, size = -1, 0.0
        for j in range(count):
            if states[0, j] == _FREE and _dot(work, j, j) > size:
                pivot, size = j, _dot(work, j, j)
        if pivot < 0:
            break
        states[0, pivot], states[1, solved], solved = _SOLVED, pivot, solved + 1
        for j in range(count + 1):
            is_done = j < count and states[0, j] == _SOLVED
            shares[pivot, j] = share = 0.0 if is_done else _dot(work, pivot, j) / size
            for i in range(columns.shape[1]):
                work[j, i] -= share * work[pivot, i]
    for j in range(count):
        shares[count, j] = 0.0
    for index in range(solved):
        pivot = states[1, solved - 1 - index]
        move, states[0, pivot] = shares[pivot, count], _FREE
        for j in range(count):
            move -= shares[pivot, j] * shares[count, j]
        shares[count, pivot] = move


@step
def _most_held_back(work: Array, bounds: Array, states: NDArray[np.intp], x: Array) -> int:
    """The unknown that would leave its bound by the most, or -1."""
    best, most = -1, _NO_GAIN
    for j in range(len(x)):
        if states[0, j] == _BOUND and bounds[j, 0] < bounds[j, 1]:
            move = _dot(work, j, len(x)) / _dot(work, j, j)
            inwards = move if x[j] == bounds[j, 0] else -move
            if most < inwards < math.inf:
                best, most = j, inwards
    return best


@inlined
def _dot(work: Array, first: int, second: int) -> float:
    total = 0.0
    for i in range(work.shape[1]):
        total += work[first, i] * work[second, i]
    return total
