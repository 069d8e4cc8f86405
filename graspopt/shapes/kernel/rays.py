"""Winding numbers, by counting the triangles that a ray leaves and enters through."""

import math

import numpy as np

from graspopt._compile import inlined, kernel, step
from graspopt._inputs import Array
from graspopt.shapes.kernel.tree import Tree, box, first_leaf, next_node, span, triangle
from graspopt.shapes.kernel.vectors import (
    Triple,
    Vector,
    along,
    cross,
    dot,
    minus,
    moved,
    row,
    seen_from,
    unit,
)
from graspopt.shapes.triangles import Indices

# No edge of a mesh that people make lines up with this direction.
_SKEW = (0.4539904997395468, 0.6691306063588582, 0.5883510045318906)


def winding_numbers(tree: Tree, points: Array) -> Indices:
    """(k,) `winding_number` for points (k, 3)."""
    windings = np.empty(len(points), np.int64)
    _count_windings(tree, np.ascontiguousarray(points), windings)
    return windings


@kernel
def _count_windings(tree: Tree, points: Array, windings: Indices) -> None:
    for i in range(len(points)):
        windings[i] = winding_number(tree, row(points, i))


@inlined
def off_the_face(normal: Vector) -> Vector:
    """A direction near a face's normal, for a ray that meets no edge."""
    return unit(moved(normal, _SKEW, 0.25))


@inlined
def winding_number(tree: Tree, point: Vector) -> int:
    """How many times a closed surface wraps a point: 0 outside."""
    return crossings(tree, point, _SKEW, 0.0, 0.0, np.int64(-1))[0]


@inlined
def is_enclosed(tree: Tree, point: Vector, crack: float) -> bool:
    """Whether a closed surface wraps a point, or wraps the point `crack` further along a ray."""
    ahead, beyond, _, _ = crossings(tree, point, _SKEW, 0.0, crack, np.int64(-1))
    return ahead != 0 or beyond != 0


@step
def crossings(
    tree: Tree, start: Vector, direction: Vector, tie: float, gap: float, skipped: np.int64
) -> tuple[int, int, int, int]:
    """Sums of +1 for each triangle that a ray leaves through, and -1 for each that it enters by.

    Returns:
        The sums beyond `tie`, beyond `gap` and within `tie` of the start, and the lowest source
        among the last, or the count of triangles. The triangle `skipped` is in none of them.
    """
    ahead = beyond = here = 0
    lowest, leaves = len(tree.sources), first_leaf(tree)
    node, trail = 1, 0
    while node:
        if _meets_box(tree, node, start, direction, tie):
            if node < leaves:
                node, trail = 2 * node, 2 * trail + 1
                continue
            first, end = span(tree, node, leaves)
            for i in range(first, end):
                sense, depth = _pierce(seen_from(triangle(tree, i), start), direction)
                if sense == 0 or i == skipped:
                    continue
                if depth > tie:
                    ahead += sense
                    beyond += sense if depth > gap else 0
                elif depth >= -tie:
                    here += sense
                    lowest = min(lowest, tree.sources[i])
        node, trail = next_node(node, trail)
    return ahead, beyond, here, lowest


@inlined
def _meets_box(tree: Tree, node: int, start: Vector, direction: Vector, behind: float) -> bool:
    center, axes, half = box(tree, node)
    offset, rates = along(axes, minus(center, start)), along(axes, direction)
    enter, leave = -behind, math.inf
    for k in range(3):
        inverse = 1 / rates[k] if rates[k] != 0 else 1e200
        middle, reach = offset[k] * inverse, half[k] * abs(inverse)
        enter, leave = max(enter, middle - reach), min(leave, middle + reach)
    return enter <= leave


@inlined
def _pierce(corners: Triple, direction: Vector) -> tuple[int, float]:
    """The sense in which a line through the origin passes a triangle, or 0, and where it does."""
    a, b, c = corners
    of_a = dot(direction, cross(b, minus(c, b)))
    of_b = dot(direction, cross(c, minus(a, c)))
    of_c = dot(direction, cross(a, minus(b, a)))
    if min(of_a, of_b, of_c) <= 0 <= max(of_a, of_b, of_c):
        return 0, 0.0
    total = of_a + of_b + of_c
    return 1 if total > 0 else -1, dot((of_a, of_b, of_c), along(corners, direction)) / total
