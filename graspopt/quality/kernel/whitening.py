"""The affine map that makes the hull of some pieces round, and shows where it is flat."""

import math

from graspopt._compile import kernel, step
from graspopt._inputs import Array
from graspopt.quality.kernel.pieces import DUAL

CENTROID, ORIGIN, ESCAPE_DIRECTION, CHART_ROWS = 6, 7, 8, 9
"""A *chart's* rows: the six of its matrix, the mean of the axes, the image of the zero wrench, and
the outward normal of the hull in the direction of that wrench."""

FLAT = 1e-10
"""A hull that is thinner than this, at a normal force of 1 and a lever of 1, counts as flat."""


@step
def _product(pieces: Array, a: int, b: int) -> float:
    total = 0.0
    for index in range(len(pieces)):
        for start in range(0, DUAL, 6):
            total += pieces[index, start + a] * pieces[index, start + b]
    return total


@step
def _mix(pieces: Array, chart: Array, target: int, keep: float, source: int, add: float) -> None:
    """Coordinate `target` becomes keep·itself + add·coordinate `source`."""
    for index in range(len(pieces)):
        for start in range(0, DUAL, 6):
            mixed = keep * pieces[index, start + target] + add * pieces[index, start + source]
            pieces[index, start + target] = mixed
    for i in range(6):
        chart[target, i] = keep * chart[target, i] + add * chart[source, i]


@step
def _swap(pieces: Array, chart: Array, a: int, b: int) -> None:
    for index in range(len(pieces)):
        for at in range(0, DUAL, 6):
            first, second = pieces[index, at + a], pieces[index, at + b]
            pieces[index, at + a], pieces[index, at + b] = second, first
    for i in range(6):
        chart[a, i], chart[b, i] = chart[b, i], chart[a, i]


@step
def _centre(pieces: Array, chart: Array) -> None:
    chart[:] = 0.0
    for i in range(6):
        chart[i, i] = 1.0
        for index in range(len(pieces)):
            chart[CENTROID, i] += pieces[index, i] / len(pieces)
        for index in range(len(pieces)):
            pieces[index, i] -= chart[CENTROID, i]


@kernel
def whiten(pieces: Array, dim: int, blur: float, chart: Array) -> int:
    """Map the pieces in place, so that their centroid is 0 and their coordinates orthonormal.

    Returns the dimension of their hull. It is flat along the matrix's rows from there on, and
    within the others it holds the ball of radius 1 / 2m, for m pieces.
    """
    _centre(pieces, chart)
    rank, thinnest = 0, (FLAT + 30.0 * blur) * math.sqrt(len(pieces))
    while rank < dim:
        widest, chosen = 0.0, rank
        for row in range(rank, dim):
            width = _product(pieces, row, row)
            if width > widest:
                widest, chosen = width, row
        if math.sqrt(widest) <= thinnest:
            break
        _swap(pieces, chart, rank, chosen)
        _mix(pieces, chart, rank, 1.0 / math.sqrt(widest), rank, 0.0)
        for row in range(rank + 1, dim):
            _mix(pieces, chart, row, 1.0, rank, -_product(pieces, row, rank))
        rank += 1
    for row in range(6):
        for i in range(6):
            chart[ORIGIN, row] -= chart[row, i] * chart[CENTROID, i]
    return rank
