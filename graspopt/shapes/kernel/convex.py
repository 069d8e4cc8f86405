"""The distance from a convex solid to the surface of a mesh."""

import math
from typing import NamedTuple

from graspopt._compile import inlined, kernel, step
from graspopt._inputs import Array
from graspopt.shapes.kernel.gjk import Convex, Pose, separation, support
from graspopt.shapes.kernel.points import Field, Packed, nearest_triangle, unpack
from graspopt.shapes.kernel.tree import Tree, beyond_box, box, first_leaf, next_node, span, triangle
from graspopt.shapes.kernel.vectors import (
    Vector,
    along,
    area_vector,
    combined,
    dot,
    minus,
    moved,
    nearest_on_triangle,
    scaled,
    seen_from,
    three_rows,
    unit,
)

_FIRST_GUESSES = 2


class _Best(NamedTuple):
    """The nearest triangle so far, the solid's point, and the direction from one to the other."""

    distance: float
    triangle: int
    point: Vector
    direction: Vector
    floor: float  # the least height of the solid along that direction
    hint: int


@kernel
def measure_gap(
    field: Packed, convex: Packed, pose: Array, tolerance: float
) -> tuple[float, Vector, Vector, Vector]:
    """`convex_gap`, for Python to call with plain tuples."""
    return convex_gap(unpack(field), Convex(*convex), pose, tolerance)


@step
def convex_gap(
    field: Field, convex: Convex, pose: Array, tolerance: float
) -> tuple[float, Vector, Vector, Vector]:
    """Between a convex solid at a 4×4 pose in the mesh's frame and the mesh's surface.

    Returns:
        The distance, the nearest points of the solid and of the surface, and the unit normal from
        the first to the second. Where they cross, the distance is 0 or less, and it and the normal
        are those of one triangle. A solid that is wholly inside has a distance above 0.
    """
    tree = field.surface
    placed = three_rows(pose, 0), minus((pose[0, 3], pose[1, 3], pose[2, 3]), field.origin)
    best = _search(tree, convex, placed, tolerance)
    distance, on_convex, normal = best.distance, best.point, scaled(best.direction, -1.0)
    if distance <= 0:
        corners = triangle(tree, best.triangle)
        normal = scaled(unit(area_vector(corners)), -1.0)
        deepest = support(convex, placed, normal, best.hint)[0]
        distance = min(dot(minus(corners[0], deepest), normal), 0.0)
        on_convex = moved(on_convex, normal, -distance)
    on_convex = moved(on_convex, field.origin, 1.0)
    on_surface = moved(on_convex, normal, distance)
    on_convex = moved(on_convex, normal, convex.ball)
    return distance - convex.ball, on_convex, on_surface, normal


@inlined
def _search(tree: Tree, convex: Convex, pose: Pose, tolerance: float) -> _Best:
    """Start from a near triangle, found by going back and forth, and rule out all the others."""
    center = moved(along(pose[0], convex.center), pose[1], 1.0)
    best = _Best(math.inf, -1, center, (1.0, 0.0, 0.0), -math.inf, 0)
    for _ in range(_FIRST_GUESSES):
        i = nearest_triangle(tree, best.point)[1]
        if i == best.triangle:
            break
        best = _tried(tree, i, convex, pose, best, tolerance)
    leaves, node, trail = first_leaf(tree), 1, 0
    while node and best.distance > 0:
        cutoff = best.distance - tolerance
        if _may_be_nearer(tree, node, convex, pose, best, cutoff):
            if node < leaves:
                left = beyond_box(tree, 2 * node, best.point)
                right = beyond_box(tree, 2 * node + 1, best.point)
                node, trail = 2 * node + (dot(right, right) < dot(left, left)), 2 * trail + 1
                continue
            first, end = span(tree, node, leaves)
            for i in range(first, end):
                x, y, z = along(triangle(tree, i), best.direction)
                if best.floor - max(x, y, z) < cutoff and i != best.triangle:
                    best = _tried(tree, i, convex, pose, best, tolerance)
        node, trail = next_node(node, trail)
    return best


@step
def _tried(tree: Tree, i: int, convex: Convex, pose: Pose, best: _Best, tolerance: float) -> _Best:
    """The nearer of `best` and triangle i."""
    corners = triangle(tree, i)
    guess = scaled(nearest_on_triangle(seen_from(corners, best.point))[0], -1.0)
    target = False, (0.0, 0.0, 0.0), corners
    _, distance, point, offset, hint = separation(
        convex, pose, target, guess, best.distance, tolerance, best.hint
    )
    if not distance < best.distance:
        return best
    direction = unit(offset)
    lowest, hint = support(convex, pose, scaled(direction, -1.0), hint)
    return _Best(distance, i, point, direction, dot(lowest, direction), hint)


@inlined
def _may_be_nearer(
    tree: Tree, node: int, convex: Convex, pose: Pose, best: _Best, cutoff: float
) -> bool:
    """Whether a box comes within `cutoff`. The best plane and the best point settle most."""
    middle, axes, half = box(tree, node)
    x, y, z = along(axes, best.direction)
    if best.floor - dot(middle, best.direction) - dot((abs(x), abs(y), abs(z)), half) >= cutoff:
        return False
    excess = beyond_box(tree, node, best.point)
    if dot(excess, excess) < cutoff * cutoff:
        return True
    edges = scaled(axes[0], half[0]), scaled(axes[1], half[1]), scaled(axes[2], half[2])
    target, guess = (True, middle, edges), combined(axes, excess)
    return separation(convex, pose, target, guess, cutoff, math.inf, best.hint)[0] < cutoff
