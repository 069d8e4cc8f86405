"""The shortest shift that takes a solid out of a mesh. Its length is the depth of their overlap.

The shifts at which one triangle is crossed form a convex set, so a plane parts them from any shift
that is clear. The search goes from a clear shift to the shortest one behind all such planes, and
repeats that until it gains nothing. It starts again from
each direction that is clear at about the same length. The result is always clear, so a depth is
never too small.
"""

import math

import numpy as np

from graspopt._compile import inlined, kernel, step
from graspopt._inputs import Array
from graspopt.shapes.kernel.crossing import (
    BURIED,
    CLEAR,
    Encounter,
    Witness,
    find_overlap,
    parting_plane,
)
from graspopt.shapes.kernel.gjk import Convex
from graspopt.shapes.kernel.points import Packed
from graspopt.shapes.kernel.tree import Tree, triangle
from graspopt.shapes.kernel.vectors import (
    Vector,
    along,
    area_vector,
    cross,
    dot,
    length,
    minus,
    moved,
    row,
    scaled,
    set_row,
    three_rows,
    unit,
)
from graspopt.shapes.triangles import Indices

_ROOM = 100  # ties, between the surfaces at a clear shift: enough to show a normal
_PLANES = 200
_ROUNDS = 40
_SETTLED = 1e-5  # of the depth
_DIRECTIONS = 64  # no direction is over 20° from the nearest of these
_FURTHER = 1.07  # 1 / cos 20°: a flat way out that is shorter is clear along one of them
_SAME_WAY = 0.92  # the cosine to the best direction, beyond which a start would only repeat it


@kernel
def way_out(
    field: Packed, convex: Packed, own: Packed, is_concave: bool, pose: Array, tie: float
) -> Vector:
    """In the mesh's frame, for a solid at a 4×4 pose in that frame; zero if they do not overlap.

    Args:
        own: The solid's field if it `is_concave`, and else any field.
        tie: A length that is too small to matter.
    """
    rows, position = three_rows(pose, 0), minus((pose[0, 3], pose[1, 3], pose[2, 3]), field[2])
    if is_concave:
        position = moved(position, along(rows, own[2]), 1.0)
    trees = Tree(*field[1]), Tree(*own[1])
    pair = Encounter(trees[0], Convex(*convex), trees[1], is_concave, (rows, position), tie)
    found = find_overlap(pair, (0.0, 0.0, 0.0))[0]
    if found == CLEAR:
        return 0.0, 0.0, 0.0
    shift = scaled(unit(area_vector(triangle(pair.mesh, max(found, 0)))), 1e5 * tie)
    while find_overlap(pair, shift)[0] != CLEAR:
        shift = scaled(shift, 2.0)
    best = _search(pair, shift, np.empty((_PLANES, 4)), np.empty((_PLANES, 2), np.int64))
    return scaled(unit(best), max(length(best) - _ROOM * tie, 0.0))


@step
def _search(pair: Encounter, clear: Vector, planes: Array, witnesses: Indices) -> Vector:
    best, searched = _shortened(pair, clear, planes, witnesses), math.inf
    while _FURTHER * length(best) < searched:
        searched = length(best)
        for k in range(_DIRECTIONS):
            direction = _direction(k)
            is_new = dot(direction, unit(best)) < _SAME_WAY
            shift = scaled(direction, length(best) * (_FURTHER if is_new else 1.0))
            if find_overlap(pair, shift)[0] == CLEAR:
                shift = _shortened(pair, shift, planes, witnesses)
                best = shift if length(shift) < length(best) else best
    return best


@inlined
def _direction(k: int) -> Vector:
    """On a Fibonacci spiral, in an order that jumps about the sphere."""
    place = 27 * k % _DIRECTIONS
    height, turn = (2 * place + 1) / _DIRECTIONS - 1, place * math.pi * (3 - math.sqrt(5))
    radius = math.sqrt(1 - height * height)
    return radius * math.cos(turn), radius * math.sin(turn), height


@step
def _shortened(pair: Encounter, clear: Vector, planes: Array, witnesses: Indices) -> Vector:
    """A clear shift that no nearby one improves on, from any clear shift."""
    count = len(planes) * 0
    for _ in range(_ROUNDS):
        held, count, shift = count, count * 0, (0.0, 0.0, 0.0)
        for k in range(held):  # the triangles that stopped the last round are likely to again
            if dot(row(planes, k), clear) - planes[k, 3] < pair.tie:
                witness = witnesses[k, 0], witnesses[k, 1]
                shift = _add_plane(pair, witness, clear, shift, planes, witnesses, count)
                count += 1
        while True:
            witness, before = _obstacle(pair, clear, shift), shift
            if witness[0] == CLEAR:
                break
            if count < _PLANES and witness[0] != BURIED:
                shift = _add_plane(pair, witness, clear, shift, planes, witnesses, count)
            if shift == before:
                return clear
            count += 1
        gain = length(clear) - length(shift)
        clear = shift if gain > 0 else clear
        if gain < _SETTLED * length(clear):
            break
    return clear


@step
def _obstacle(pair: Encounter, clear: Vector, shift: Vector) -> Witness:
    """What is crossed at `shift`, or on the way to it if one solid is inside the other there."""
    found, buried = find_overlap(pair, shift), shift
    if found[0] != BURIED:
        return found
    for _ in range(50):
        middle = scaled(moved(clear, buried, 1.0), 0.5)
        found = find_overlap(pair, middle)
        if found[0] >= 0:
            return found
        clear, buried = (middle, buried) if found[0] == CLEAR else (clear, middle)
    return BURIED, 0


@step
def _add_plane(
    pair: Encounter,
    witness: Witness,
    clear: Vector,
    shift: Vector,
    planes: Array,
    witnesses: Indices,
    last: int,
) -> Vector:
    """The shortest shift behind one more plane, given the shortest behind those before it."""
    normal, bound = parting_plane(pair, witness, clear)
    bound += _ROOM * pair.tie
    set_row(planes, last, normal)
    planes[last, 3], witnesses[last, 0], witnesses[last, 1] = bound, witness[0], witness[1]
    if dot(normal, shift) >= bound - pair.tie:
        return shift
    shift = scaled(normal, bound)
    for k in range(last):
        if dot(row(planes, k), shift) < planes[k, 3] - pair.tie:
            shift = _on_both(planes, last, k, pair.tie)
    return shift if length(shift) < math.inf else clear


@inlined
def _on_both(planes: Array, last: int, other: int, tie: float) -> Vector:
    """The shortest shift on two planes that is behind all those before `other`."""
    first, second = row(planes, last), row(planes, other)
    line = cross(first, second)
    point = moved(
        scaled(cross(second, line), planes[last, 3]), cross(line, first), planes[other, 3]
    )
    point = scaled(point, 1 / dot(line, line))
    for k in range(other):
        short = planes[k, 3] - dot(row(planes, k), point)
        if short > tie:
            point = moved(point, line, short / dot(row(planes, k), line))
    return point
