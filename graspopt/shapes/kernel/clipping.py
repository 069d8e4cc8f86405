"""Cutting triangles where others cross them, and finding which of the fragments are buried.

After the cuts, the same is true of all of a fragment, so one ray from its middle tells what lies
on each side. Nothing here depends on how the triangles are joined, so bodies that overlap or touch
and a surface that passes through itself are all alike.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import inlined, kernel, step
from graspopt._inputs import Array
from graspopt.shapes.kernel.rays import crossings, off_the_face
from graspopt.shapes.kernel.tree import Tree, box, first_leaf, next_node, span, triangle
from graspopt.shapes.kernel.vectors import (
    Triple,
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
    seen_from,
    set_row,
    unit,
)
from graspopt.shapes.triangles import Indices

# The bits of a fragment's state.
SOLID_BEHIND = 1
SOLID_AHEAD = 2
COVERED = 4  # solid on both sides, apart from a gap that is only rounding
REPEATED = 8  # an earlier triangle lies in the same place

_MOST_CUTS = 100_000  # of one triangle
_RAY = 500  # tests that a ray through a tangle is worth


class Fragments(NamedTuple):
    """Triangles (3 × count, 3), the source of each in the tree, and its state."""

    corners: Array
    sources: Indices
    states: NDArray[np.uint8]


class _Work(NamedTuple):
    """Scratch space: the cuts of one triangle, and a stack of convex polygons still to be cut."""

    cuts: Array  # the two ends of each
    points: Array
    ends: Indices  # polygon k has the points from ends[k] to ends[k + 1]
    next_cut: Indices
    budget: Indices  # one number: the tests that may still be made
    tie: float
    gap: float


def clip(tree: Tree, tie: float, gap: float, budget: int) -> tuple[Fragments, bool]:
    """The fragments of a closed surface, and whether `budget` tests were enough to make every cut.

    Args:
        tie: Faces this near to each other are in the same place.
        gap: Faces this near to each other touch.
    """
    room = 2 * len(tree.sources) + 1_000_000
    found = Fragments(np.empty((3 * room, 3)), np.empty(room, np.int64), np.empty(room, np.uint8))
    ends, next_cut = np.zeros((2, _MOST_CUTS + 8), np.int64)
    cuts, points = np.empty((2 * _MOST_CUTS + 8, 3)), np.empty((8 * _MOST_CUTS, 3))
    work = _Work(cuts, points, ends, next_cut, np.array([budget], np.int64), tie, gap)
    count = _clip_all(tree, work, found)
    kept = Fragments(found.corners[: 3 * count], found.sources[:count], found.states[:count])
    return kept, bool(work.budget[0] > 0)


@kernel
def _clip_all(tree: Tree, work: _Work, found: Fragments) -> int:
    count = 0
    for i in range(len(tree.sources)):
        corners = triangle(tree, i)
        normal = unit(area_vector(corners))
        for k in range(3):
            set_row(work.points, k, corners[k])
        cuts = _find_cuts(tree, i, normal, work) if work.budget[0] > 0 else 0
        end = _cut_up(tree, i, normal, cuts, work, found, count)
        alike = True
        for k in range(count + 1, end):
            alike &= found.states[k] == found.states[count]
        if alike:
            for k in range(3):
                set_row(found.corners, 3 * count + k, corners[k])
        count = count + 1 if alike else end
    return count


@step
def _find_cuts(tree: Tree, own: int, normal: Vector, work: _Work) -> int:
    """Gather the segments along which other triangles meet the inside of this one."""
    corners, leaves = triangle(tree, own), first_leaf(tree)
    node, trail, cuts = 1, 0, 0
    while node:
        if _is_near_box(tree, node, corners, normal, work.gap):
            if node < leaves:
                node, trail = 2 * node, 2 * trail + 1
                continue
            first, end = span(tree, node, leaves)
            work.budget[0] -= end - first
            for i in range(first, end):
                if cuts >= _MOST_CUTS - 4:
                    work.budget[0] = 0
                elif i != own:
                    cuts = _add_cuts(triangle(tree, i), corners, normal, work, cuts)
        node, trail = next_node(node, trail)
    return cuts


@inlined
def _is_near_box(tree: Tree, node: int, corners: Triple, normal: Vector, gap: float) -> bool:
    center, axes, half = box(tree, node)
    offsets, thickness = seen_from(corners, center), gap
    for k in range(3):
        a, b, c = along(offsets, axes[k])
        if min(a, b, c) > half[k] + gap or max(a, b, c) < -half[k] - gap:
            return False
        thickness += abs(dot(normal, axes[k])) * half[k]
    return abs(dot(offsets[0], normal)) <= thickness


@inlined
def _add_cuts(other: Triple, corners: Triple, normal: Vector, work: _Work, cuts: int) -> int:
    """Where `other` passes through the triangle's plane, and where its edges run close to it."""
    heights = along(seen_from(other, corners[0]), normal)
    low, high = min(heights[0], heights[1], heights[2]), max(heights[0], heights[1], heights[2])
    if low > work.gap or high < -work.gap:
        return cuts
    entry = exit = other[0]
    for k in range(3):
        start, end = other[k], other[(k + 1) % 3]
        before, rise = heights[k], heights[(k + 1) % 3] - heights[k]
        edge, first, last = minus(end, start), 0.0, 1.0
        if rise != 0:
            one, two = (-work.gap - before) / rise, (work.gap - before) / rise
            first, last = max(min(one, two), 0.0), min(max(one, two), 1.0)
        if (last - first) * length(edge) > 8 * work.gap or (first == 0 and last == 1):
            near = moved(start, edge, first), moved(start, edge, last)
            cuts = _add_cut(near[0], near[1], normal, work, cuts)
        if (before > 0) != (heights[(k + 1) % 3] > 0):
            entry, exit = exit, moved(start, edge, -before / rise)
    if low < -work.tie and high > work.tie:
        cuts = _add_cut(entry, exit, normal, work, cuts)
    return cuts


@step
def _add_cut(start: Vector, end: Vector, normal: Vector, work: _Work, cuts: int) -> int:
    set_row(work.cuts, 2 * cuts, start)
    set_row(work.cuts, 2 * cuts + 1, end)
    return cuts + _divides(work, cuts, normal, cuts * 0, cuts * 0 + 3)


@step
def _divides(work: _Work, cut: int, normal: Vector, first: int, end: int) -> bool:
    """Whether a cut runs through the inside of the polygon with these points."""
    start = row(work.cuts, 2 * cut)
    reach = minus(row(work.cuts, 2 * cut + 1), start)
    across = cross(normal, reach)
    extent = length(across)
    left = right = 0.0
    enter, leave = np.inf, -np.inf
    last = minus(row(work.points, end - 1), start)
    forward = cross(across, normal)
    for k in range(first, end):
        point = minus(row(work.points, k), start)
        before, side = dot(last, across), dot(point, across)
        left, right = max(left, side), min(right, side)
        if (before > 0) != (side > 0):
            place = dot(moved(last, minus(point, last), before / (before - side)), forward)
            enter, leave = min(enter, place), max(leave, place)
        last = point
    margin = work.tie * extent
    return min(left, -right, min(leave, extent * extent) - max(enter, 0.0)) > margin


@step
def _cut_up(
    tree: Tree, own: int, normal: Vector, cuts: int, work: _Work, found: Fragments, count: int
) -> int:
    """Add the fragments of one triangle, whose corners are the first points; return the count."""
    top, work.ends[1], work.next_cut[0] = 0, 3, 0
    while top >= 0:
        first, end, cut = work.ends[top], work.ends[top + 1], work.next_cut[top]
        # Each polygon on the stack, and each triangle to come, must still find room.
        spare = len(found.states) - count - (len(tree.sources) - own)
        if spare < end + 8 or 3 * end + 16 > len(work.points):
            work.budget[0] = 0
        while cut < cuts and work.budget[0] > 0 and not _divides(work, cut, normal, first, end):
            work.budget[0] -= 1 + (end - first) // 8
            cut += 1
        if cut < cuts and work.budget[0] > 0:
            _split(work, cut, normal, top)
            top += 1
            continue
        state = _state(tree, own, normal, _middle(work, first, end), work)
        work.budget[0] -= _RAY if cuts else 0
        for k in range(first + 1, end - 1):
            set_row(found.corners, 3 * count, row(work.points, first))
            set_row(found.corners, 3 * count + 1, row(work.points, k))
            set_row(found.corners, 3 * count + 2, row(work.points, k + 1))
            found.sources[count], found.states[count] = tree.sources[own], state
            count += 1
        top -= 1
    return count


@inlined
def _split(work: _Work, cut: int, normal: Vector, top: int) -> None:
    """Replace the polygon on top of the stack by its parts on each side of a cut's line."""
    first, end = work.ends[top], work.ends[top + 1]
    start = row(work.cuts, 2 * cut)
    across = unit(cross(normal, minus(row(work.cuts, 2 * cut + 1), start)))
    free = end
    for part in range(2):
        last = row(work.points, end - 1)
        for k in range(first, end):
            point = row(work.points, k)
            before, side = dot(minus(last, start), across), dot(minus(point, start), across)
            if min(before, side) < -work.tie and max(before, side) > work.tie:
                set_row(
                    work.points, free, moved(last, minus(point, last), before / (before - side))
                )
                free += 1
            if side >= -work.tie:
                set_row(work.points, free, point)
                free += 1
            last = point
        work.ends[top + 1 + part], work.next_cut[top + part] = free - (end - first), cut + 1
        across = scaled(across, -1.0)
    for k in range(end, free):
        set_row(work.points, k - (end - first), row(work.points, k))


@inlined
def _middle(work: _Work, first: int, end: int) -> Vector:
    total = (0.0, 0.0, 0.0)
    for k in range(first, end):
        total = moved(total, row(work.points, k), 1 / (end - first))
    return total


@inlined
def _state(tree: Tree, own: int, normal: Vector, point: Vector, work: _Work) -> int:
    direction = off_the_face(normal)
    ahead, beyond, here, lowest = crossings(
        tree, point, direction, work.tie, work.gap, np.int64(own)
    )
    behind = ahead + here + 1
    return (
        SOLID_BEHIND * (behind != 0)
        + SOLID_AHEAD * (ahead != 0)
        + COVERED * (behind != 0 and (ahead != 0 or beyond != 0))
        + REPEATED * (lowest < int(tree.sources[own]))
    )
