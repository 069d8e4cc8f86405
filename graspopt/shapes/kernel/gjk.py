"""The distance from a convex solid to a box, a triangle or another solid, by GJK."""

import math
from typing import NamedTuple, TypeAlias

from graspopt._compile import inlined, step
from graspopt._inputs import Array
from graspopt.shapes.kernel.vectors import (
    Triple,
    Vector,
    along,
    combined,
    cross,
    dot,
    length,
    minus,
    moved,
    nearest_on_triangle,
    row,
    scaled,
    seen_from,
    unit,
)
from graspopt.shapes.triangles import Indices

_MOST_STEPS = 60

Pose: TypeAlias = tuple[Triple, Vector]  # the rows of the rotation, and the position
# The centre and the half edges of a box, or else the corners of a triangle about the origin.
_Target: TypeAlias = tuple[bool, Vector, Triple]


class Convex(NamedTuple):
    """The hull of some points, swept over a box, a disc in its own xy plane and a ball.

    Attributes:
        starts: Point i's neighbours on the hull are `neighbours[starts[i]:starts[i + 1]]`.
            Where it is empty, every point is tried.
        center: A point inside it.
        box: The half widths.
    """

    points: Array
    starts: Indices
    neighbours: Indices
    center: Vector
    box: Vector
    disc: float
    ball: float


@step
def separation(
    convex: Convex,
    pose: Pose,
    target: _Target,
    guess: Vector,
    cutoff: float,
    tolerance: float,
    hint: int,
    other: Convex | None = None,
) -> tuple[float, float, Vector, Vector, int]:
    """Bounds on the distance, with the solid's point and its offset from the target's.

    It stops when the distance is known to be over `cutoff`, or to be under it and within
    `tolerance`. The simplex always has three corners, which may repeat. `hint` is the point of the
    solid to climb from, and the last one that was reached is returned. With `other`, the target
    is that solid, and `target` holds its position and the rows of its rotation.
    """
    lower, upper, offset = 0.0, math.inf, guess
    simplex = own = (guess, guess, guess)
    weights, other_hint = (1.0, 0.0, 0.0), hint * 0
    for count in range(_MOST_STEPS):
        direction = unit(offset)
        point, hint = support(convex, pose, scaled(direction, -1.0), hint)
        if other is None:
            facing = _target_support(target, direction)
        else:
            facing, other_hint = support(other, (target[2], target[1]), direction, other_hint)
        corner = minus(point, facing)
        lower = max(lower, dot(corner, direction))
        if lower >= cutoff or upper - lower <= 1e-14 * lower:
            break
        if count == 0:
            simplex, own, offset = (corner, corner, corner), (point, point, point), corner
        else:
            found, shares, dropped = _nearest_face(simplex, corner)
            if lower <= 0 and _holds_origin(simplex, corner):
                return 0.0, 0.0, combined(own, weights), offset, hint
            if length(found) >= upper:
                break
            simplex, own = _replaced(simplex, dropped, corner), _replaced(own, dropped, point)
            offset, weights = found, shares
        upper = length(offset)
        if upper <= 1e-13 * length(corner):
            return 0.0, 0.0, combined(own, weights), offset, hint
        if upper < cutoff and upper - lower <= tolerance:
            break
    return lower, upper, combined(own, weights), offset, hint


@inlined
def _replaced(corners: Triple, place: int, new: Vector) -> Triple:
    a, b, c = corners
    return new if place == 0 else a, new if place == 1 else b, new if place == 2 else c


@inlined
def _nearest_face(simplex: Triple, corner: Vector) -> tuple[Vector, Vector, int]:
    """Of the three faces with the new corner: the nearest point, its weights, and the face."""
    least, offset, weights, dropped = math.inf, corner, corner, 0
    for place in range(3):
        found, shares = nearest_on_triangle(_replaced(simplex, place, corner))
        if dot(found, found) < least:
            least, offset, weights, dropped = dot(found, found), found, shares, place
    return offset, weights, dropped


@inlined
def _holds_origin(simplex: Triple, corner: Vector) -> bool:
    a, b, c = seen_from(simplex, corner)
    volume = dot(a, cross(b, c))
    if abs(volume) <= 1e-13 * length(a) * length(b) * length(c):
        return False
    x, y, z = along((cross(b, c), cross(c, a), cross(a, b)), scaled(corner, -1 / volume))
    return min(x, y, z) >= 0 and x + y + z <= 1


@inlined
def _toward(half: Vector, direction: Vector) -> Vector:
    """The corner of a box that is farthest in a direction."""
    x, y, z = direction
    return math.copysign(half[0], x), math.copysign(half[1], y), math.copysign(half[2], z)


@inlined
def _target_support(target: _Target, direction: Vector) -> Vector:
    is_box, center, vectors = target
    x, y, z = along(vectors, direction)
    if is_box:
        return moved(center, combined(vectors, _toward((1.0, 1.0, 1.0), (x, y, z))), 1.0)
    return vectors[0] if x >= max(y, z) else vectors[1] if y >= z else vectors[2]


@inlined
def support(convex: Convex, pose: Pose, direction: Vector, start: int) -> tuple[Vector, int]:
    """The farthest point in a direction, without the ball, by climbing from the point `start`."""
    local = combined(pose[0], direction)
    best, height, last = start, dot(row(convex.points, start), local), -1
    if not len(convex.starts):
        for other in range(len(convex.points)):
            reach = dot(row(convex.points, other), local)
            if reach > height:
                best, height = other, reach
        last = best
    while best != last:
        last = best
        for k in range(convex.starts[last], convex.starts[last + 1]):
            other = convex.neighbours[k]
            reach = dot(row(convex.points, other), local)
            if reach > height:
                best, height = other, reach
    point = moved(row(convex.points, best), _toward(convex.box, local), 1.0)
    if convex.disc:
        point = moved(point, unit((local[0], local[1], 0.0)), convex.disc)
    return moved(along(pose[0], point), pose[1], 1.0), best
