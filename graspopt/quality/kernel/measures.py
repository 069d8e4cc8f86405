"""Bounds on the wrench space's inner radius and volume, from a polytope that grows inside it."""

import heapq
import math

import numpy as np

from graspopt._compile import inlined, kernel, step
from graspopt._inputs import Array
from graspopt.quality.kernel.pieces import along, six_at, support
from graspopt.quality.kernel.polytope import (
    COPLANAR,
    FREE,
    SCORE,
    SEEN,
    SLOTS,
    Polytope,
    add_corner,
    name_corners,
)

INNER, POINT, WEAKEST = range(3)
"""The rows of `notes`: the polytope's inner point, scratch space, and the weakest direction."""


@inlined
def _distance(planes: Array, facet: int, notes: Array) -> float:
    """From the zero wrench to a facet's plane; negative if it is outside."""
    u = six_at(planes, facet)
    return (1.0 + along(u, notes, INNER)) / math.sqrt(along(u, planes, facet))


@step
def _rise(pieces: Array, summed: bool, planes: Array, facet: int, notes: Array) -> float:
    """Find the POINT farthest above a facet. Returns its height, where the inner point's is -1."""
    u = six_at(planes, facet)
    support(pieces, u, summed, notes[POINT])
    for i in range(6):
        notes[POINT, i] -= notes[INNER, i]
    return along(u, notes, POINT) - 1.0


@kernel
def bound_radius(
    hull: Polytope, pieces: Array, dim: int, summed: bool, tol: float, notes: Array
) -> tuple[float, float, bool]:
    """Push out the facet nearest to the zero wrench, until the space ends just beyond one.

    Returns the bounds, and whether the polytope ran out of room.
    """
    name_corners(hull)
    planes, upper = hull.planes, math.inf
    queue = [(-math.inf, 0)]
    for facet in range(dim + 1):
        planes[facet, SCORE] = _distance(planes, facet, notes)
        heapq.heappush(queue, (planes[facet, SCORE], facet))
    while queue:
        lower, facet = heapq.heappop(queue)
        if hull.links[facet, SEEN] == FREE or planes[facet, SCORE] != lower:
            continue
        height = _rise(pieces, summed, planes, facet, notes)
        size = math.sqrt(along(six_at(planes, facet), planes, facet))
        if lower + height / size < upper:
            upper = lower + height / size
            for i in range(6):
                notes[WEAKEST, i] = planes[facet, i] / size
        enough = upper / (1.0 + tol)
        if lower >= enough or height <= 2.0 * COPLANAR:
            return lower, upper, False
        count = add_corner(hull, dim, notes[POINT], facet, enough)
        if count == 0:
            return lower, upper, True
        for index in range(count):
            new = int(np.int64(hull.fresh[index]))
            planes[new, SCORE] = _distance(planes, new, notes)
            if planes[new, SCORE] < upper:
                heapq.heappush(queue, (planes[new, SCORE], new))
    return upper, upper, False


@step
def _determinant(hull: Polytope, dim: int, facet: int, rows: Array) -> float:
    """Of a facet's corners, without its sign."""
    for j in range(dim):
        for i in range(6):
            rows[j, i] = hull.corners[hull.links[facet, j], i]
    product = 1.0
    for j in range(dim):
        column = 0
        for i in range(1, dim):
            column = i if abs(rows[j, i]) > abs(rows[j, column]) else column
        product *= rows[j, column]
        if product == 0.0:
            return 0.0
        for below in range(j + 1, dim):
            factor = rows[below, column] / rows[j, column]
            for i in range(6):
                rows[below, i] -= factor * rows[j, i]
            rows[below, column] = 0.0
    return abs(product)


@kernel
def bound_volume(
    hull: Polytope, pieces: Array, dim: int, summed: bool, tol: float, notes: Array
) -> tuple[float, float]:
    """Push out all facets that fall well short, in rounds. Returns the bounds times dim!.

    The upper one is Minkowski's inequality on the mixed volume of the polytope with the space.
    """
    name_corners(hull)
    planes, rows, room = hull.planes, np.empty((6, 6)), True
    while True:
        volume = excess = 0.0
        for facet in range(hull.counts[SLOTS]):
            if hull.links[facet, SEEN] != FREE:
                planes[facet, SCORE] = max(_rise(pieces, summed, planes, facet, notes), 0.0)
                share = _determinant(hull, dim, facet, rows)
                volume, excess = volume + share, excess + share * planes[facet, SCORE]
        mean = excess / volume
        if (1.0 + mean) ** dim <= 1.0 + tol or mean <= 4.0 * COPLANAR or not room:
            return volume, volume * (1.0 + mean) ** dim
        for facet in range(hull.counts[SLOTS]):
            if room and hull.links[facet, SEEN] != FREE and planes[facet, SCORE] >= 0.99 * mean:
                _rise(pieces, summed, planes, facet, notes)
                count = add_corner(hull, dim, notes[POINT], facet, math.inf)
                room = count > 0
                for index in range(count):
                    planes[hull.fresh[index], SCORE] = 0.0
