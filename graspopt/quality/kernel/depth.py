"""How deep the zero wrench lies in the hull of some pieces.

The *depth* is 1 at their centroid, 0 on the hull's boundary and negative outside. After whitening,
1 - depth is the least Σβ with Σ βⱼwⱼ = the zero wrench's image, over β ≥ 0 and points wⱼ of the
pieces. The simplex method solves this, and the support function picks the column that enters.
"""

import math
from typing import NamedTuple

import numpy as np

from graspopt._compile import kernel, step
from graspopt._inputs import Array
from graspopt.quality.kernel.pieces import add_point, along, extent, rim_point, six_at
from graspopt.quality.kernel.whitening import ESCAPE_DIRECTION, FLAT, ORIGIN, whiten

_AIM = 1e-11
_MOST_PIVOTS = 1500
_CLOSE = 1e-8  # bounds further apart call for another run
_SLACKS = (1e-13, 1e-13, 1e-11, 1e-15, 1e-12)  # how far below 0 each run lets a share of Σβ go

PIECE, RIM, WEIGHT, _COST, _COLUMN, BASIS_FIELDS = 6, 7, 10, 11, 12, 13
"""A basis has a row for each of its points: the point, then its piece (or -1), its x and its β."""

# The rows of the scratch space, below the basis's inverse.
_PRICES, _POINT, _MISS, _MATRIX = range(6, 10)

Pair = tuple[float, float]
Scratch = tuple[Array, Array]


class Depth(NamedTuple):
    """Bounds on the depth. They are -inf if the zero wrench is off the hull's own plane."""

    lower: float
    upper: float
    rank: int
    noise: float  # what rounding in the pieces may do to it


@step
def _start(basis: Array, work: Array, chart: Array, rank: int, cost: float) -> None:
    """Begin from the unit vectors, at a cost that the pieces can undercut."""
    basis[:], work[:] = 0.0, 0.0
    for i in range(rank):
        basis[i, i] = work[i, i] = math.copysign(1.0, chart[ORIGIN, i])
        basis[i, _COST] = cost
    basis[:, PIECE] = -1.0


@step
def _refine_weights(basis: Array, work: Array, chart: Array, rank: int) -> None:
    """Correct β by its residual, which the inverse's accumulated rounding leaves."""
    for i in range(rank):
        work[_MISS, i] = chart[ORIGIN, i]
        for j in range(6):
            work[_MISS, i] -= basis[j, WEIGHT] * basis[j, i]
    miss = six_at(work, _MISS)
    for j in range(rank):
        basis[j, WEIGHT] = max(basis[j, WEIGHT] + along(miss, work, j), 0.0)


@step
def _refine_prices(basis: Array, work: Array, rank: int) -> None:
    prices = six_at(work, _PRICES)
    for j in range(rank):
        miss = basis[j, _COST] - along(prices, basis, j)
        for i in range(6):
            work[_PRICES, i] += miss * work[j, i]


@step
def _leaving(basis: Array, work: Array, rank: int, slack: float) -> int:
    """Harris's ratio test for the entering point: among near ties it takes the largest pivot."""
    point, total = six_at(work, _POINT), 0.0
    for j in range(rank):
        basis[j, _COLUMN] = along(point, work, j)
        total += basis[j, WEIGHT]
    reach = math.inf
    for j in range(rank):
        if basis[j, _COLUMN] > 0.0:
            reach = min(reach, (basis[j, WEIGHT] + slack * total) / basis[j, _COLUMN])
    chosen, pivot = -1, 0.0
    for j in range(rank):
        if basis[j, _COLUMN] > pivot and basis[j, WEIGHT] <= reach * basis[j, _COLUMN]:
            chosen, pivot = j, basis[j, _COLUMN]
    return chosen


@step
def _exchange(basis: Array, work: Array, rank: int, row: int) -> None:
    pivot = 1.0 / basis[row, _COLUMN]
    basis[row, WEIGHT] *= pivot
    for i in range(6):
        work[row, i] *= pivot
        basis[row, i] = work[_POINT, i]
    for j in range(rank):
        if j != row:
            basis[j, WEIGHT] -= basis[j, _COLUMN] * basis[row, WEIGHT]
            for i in range(6):
                work[j, i] -= basis[j, _COLUMN] * work[row, i]


@step
def _invert(basis: Array, work: Array, rank: int) -> None:
    """Work out the inverse afresh, by Gauss-Jordan elimination with partial pivoting."""
    for j in range(rank):
        for i in range(rank):
            work[_MATRIX + j, i], work[j, i] = basis[i, j], 1.0 * (i == j)
    for j in range(rank):
        row = j
        for other in range(j, rank):
            row = other if abs(work[_MATRIX + other, j]) > abs(work[_MATRIX + row, j]) else row
        pivot = 1.0 / work[_MATRIX + row, j]
        for top in (0, _MATRIX):
            for i in range(rank):
                scaled, work[top + row, i] = pivot * work[top + row, i], work[top + j, i]
                work[top + j, i] = scaled
        for other in range(rank):
            factor = work[_MATRIX + other, j] * (other != j)
            for top in (0, _MATRIX):
                for i in range(rank):
                    work[top + other, i] -= factor * work[top + j, i]


@step
def _keep(basis: Array, chart: Array, rank: int, count: int, kept: Array, record: float) -> float:
    """Keep the basis if it beats the record for Σβ, with the most that its miss can add."""
    total = 0.0
    for i in range(rank):
        miss = chart[ORIGIN, i]
        for j in range(rank):
            miss -= basis[j, WEIGHT] * basis[j, i]
        total += basis[i, WEIGHT] * basis[i, _COST] + 2.0 * count * abs(miss)
    if not total < record:
        return record
    for j in range(6):
        for i in range(BASIS_FIELDS):
            kept[j, i] = basis[j, i]
    return total


@step
def _pivot(
    pieces: Array, chart: Array, rank: int, kept: Array, scratch: Scratch, run: int, bounds: Pair
) -> Pair:
    """Tighten the bounds on Σβ, of ESCAPE_DIRECTION and `kept`, by the simplex method."""
    (basis, work), (bound, record), careful = scratch, bounds, run > 0
    _start(basis, work, chart, rank, 4.0 * len(pieces))
    for _ in range(_MOST_PIVOTS):
        _refine_weights(basis, work, chart, rank)
        _refine_prices(basis, work, rank)
        if careful:
            record = _keep(basis, chart, rank, len(pieces), kept, record)
        prices, best, entering = six_at(work, _PRICES), 0.0, 0
        for index in range(len(pieces)):
            value = extent(pieces, index, prices)
            if value > best:
                best, entering = value, index
        cost = along(prices, chart, ORIGIN)
        if cost > bound * best:
            bound = cost / best
            for i in range(6):
                chart[ESCAPE_DIRECTION, i] = prices[i]
        if best <= 1.0 + _AIM or cost <= _AIM:
            break
        x = rim_point(pieces, entering, prices)
        work[_POINT] = 0.0
        add_point(pieces, entering, x, work[_POINT])
        row = _leaving(basis, work, rank, _SLACKS[run])
        if row < 0:
            break
        _exchange(basis, work, rank, row)
        if careful:  # an update keeps the error of every nearly singular basis on the way
            _invert(basis, work, rank)
        basis[row, PIECE], basis[row, _COST] = entering, 1.0
        basis[row, RIM], basis[row, RIM + 1], basis[row, RIM + 2] = x
    _refine_weights(basis, work, chart, rank)
    return bound, _keep(basis, chart, rank, len(pieces), kept, record)


@step
def _point_outward(chart: Array, rank: int, dim: int, inside: bool) -> None:
    """Turn ESCAPE_DIRECTION back into the pieces' own coordinates. A flat hull's is across it."""
    if rank < dim and inside:
        across = rank
        for row in range(rank, dim):
            across = row if abs(chart[ORIGIN, row]) > abs(chart[ORIGIN, across]) else across
        chart[ESCAPE_DIRECTION] = 0.0
        chart[ESCAPE_DIRECTION, across] = math.copysign(1.0, chart[ORIGIN, across])
    prices = six_at(chart, ESCAPE_DIRECTION)
    for i in range(6):
        chart[ESCAPE_DIRECTION, i] = 0.0
        for row in range(6):
            chart[ESCAPE_DIRECTION, i] += prices[row] * chart[row, i]


@kernel
def measure_depth(pieces: Array, dim: int, blur: float, chart: Array, basis: Array) -> Depth:
    """Whiten the pieces in place and find the depth, with its chart and its basis."""
    rank = whiten(pieces, dim, blur, chart)
    scratch = np.empty((6, BASIS_FIELDS)), np.empty((_MATRIX + 6, 6))
    off_plane, stretch = len(pieces) == 0, 0.0
    for row in range(dim):
        off_plane |= row >= rank and abs(chart[ORIGIN, row]) > FLAT + 30.0 * blur
        stretch = max(stretch, along(six_at(chart, row), chart, row))
    least, most = math.inf if off_plane else 0.0, math.inf
    for run in range(len(_SLACKS)):
        if most > least + _CLOSE * max(1.0, least):
            least, most = _pivot(pieces, chart, rank, basis, scratch, run, (least, most))
    lower, upper = 1.0 - most, 1.0 - least
    _point_outward(chart, rank, dim, off_plane or upper > 0.0)
    return Depth(lower, upper, rank, (1e-15 + blur) * math.sqrt(stretch * len(pieces)))
