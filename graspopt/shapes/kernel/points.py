"""The signed distance from a point to a solid."""

import math
from typing import Any, NamedTuple, TypeAlias

from graspopt._compile import inlined, kernel, step
from graspopt._inputs import Array
from graspopt.shapes.kernel.rays import is_enclosed
from graspopt.shapes.kernel.tree import Tree, beyond_box, box, first_leaf, next_node, span, triangle
from graspopt.shapes.kernel.vectors import (
    Triple,
    Vector,
    area_vector,
    cross,
    dot,
    length,
    minus,
    moved,
    nearest_on_triangle,
    row,
    scaled,
    seen_from,
    set_row,
    unit,
)

_ON_SURFACE = 1e-9  # of the solid's size: nearer than this, rounding hides a point's direction
_CRACK = 2e-4  # of its size: a slanting ray leaves the crack between bodies that touch within this

Packed: TypeAlias = tuple[Any, ...]


class Field(NamedTuple):
    """A solid as compiled code takes it.

    Attributes:
        surface: The triangles that can be touched, facing outward.
        enclosure: A closed surface that winds about the inside, with its buried faces and lids.
        origin: Of both trees, in the mesh's frame, so that a far mesh loses no digits.
        size: The diagonal of the solid's bounds.
    """

    surface: Tree
    enclosure: Tree
    origin: Vector
    size: float


def pack(field: Field) -> Packed:
    """In plain tuples. numba takes longer to tell the type of a named one than to do a query."""
    return tuple(field.surface), tuple(field.enclosure), field.origin, field.size


@kernel
def unpack(packed: Packed) -> Field:
    """It is a kernel because a step counts no references, and so must not return an array."""
    return Field(Tree(*packed[0]), Tree(*packed[1]), packed[2], packed[3])


@kernel
def signed_distances(packed: Packed, points: Array, distances: Array, gradients: Array) -> None:
    """Fill in `signed_distance` for points (k, 3)."""
    field = unpack(packed)
    for i in range(len(points)):
        distances[i], gradient = signed_distance(field, row(points, i))
        set_row(gradients, i, gradient)


@step
def signed_distance(field: Field, point: Vector) -> tuple[float, Vector]:
    """From a point in the mesh's frame, negative inside, and the outward unit normal there.

    The nearest point of the surface is the point less the distance times the normal.
    """
    point = minus(point, field.origin)
    offset, nearest = nearest_triangle(field.surface, point)
    distance = length(offset)
    if distance <= _ON_SURFACE * field.size:
        normal = _mean_normal(field.surface, point, 2 * _ON_SURFACE * field.size)
        if length(normal) < 1e-6:
            normal = area_vector(triangle(field.surface, nearest))
        return -dot(offset, unit(normal)), unit(normal)
    if is_enclosed(field.enclosure, point, min(_CRACK * field.size, distance / 2)):
        distance = -distance
    return distance, scaled(offset, -1 / distance)


@inlined
def _square_to_box(tree: Tree, node: int, point: Vector) -> float:
    excess = beyond_box(tree, node, point)
    return dot(excess, excess)


@inlined
def _square_to_center(tree: Tree, node: int, point: Vector) -> float:
    offset = minus(box(tree, node)[0], point)
    return dot(offset, offset)


@step
def nearest_triangle(tree: Tree, point: Vector) -> tuple[Vector, int]:
    """The offset to the nearest point of the triangles, and the triangle that has it."""
    least, offset, nearest = math.inf, (0.0, 0.0, 0.0), 0
    leaves = first_leaf(tree)
    node, trail, bound = 1, 0, 0.0
    while node:
        if bound < least and node < leaves:
            left = _square_to_box(tree, 2 * node, point)
            right = _square_to_box(tree, 2 * node + 1, point)
            # A thick box is near to much that is not in it, so its centre has a say in the order.
            is_right = right + _square_to_center(tree, 2 * node + 1, point) < (
                left + _square_to_center(tree, 2 * node, point)
            )
            bound, other = (right, left) if is_right else (left, right)
            node, trail = 2 * node + is_right, 2 * trail + (other < least)
            continue
        if bound < least:
            first, end = span(tree, node, leaves)
            for i in range(first, end):
                found = nearest_on_triangle(seen_from(triangle(tree, i), point))[0]
                if dot(found, found) < least:
                    least, offset, nearest = dot(found, found), found, i
        node, trail = next_node(node, trail)
        bound = _square_to_box(tree, node, point)
    return offset, nearest


@step
def _mean_normal(tree: Tree, point: Vector, reach: float) -> Vector:
    """Of the faces at a point, each weighted by its angle there, however a plane is divided."""
    total, leaves = (0.0, 0.0, 0.0), first_leaf(tree)
    node, trail = 1, 0
    while node:
        if _square_to_box(tree, node, point) <= reach * reach:
            if node < leaves:
                node, trail = 2 * node, 2 * trail + 1
                continue
            first, end = span(tree, node, leaves)
            for i in range(first, end):
                corners = seen_from(triangle(tree, i), point)
                if length(nearest_on_triangle(corners)[0]) <= reach:
                    total = moved(total, unit(area_vector(corners)), _angle(corners, reach))
        node, trail = next_node(node, trail)
    return total


@inlined
def _angle(corners: Triple, reach: float) -> float:
    """How much of the turn about the origin a triangle fills. At an edge, two fill half each."""
    for k in range(3):
        if length(corners[k]) <= reach:
            a, b = minus(corners[(k + 1) % 3], corners[k]), minus(corners[(k + 2) % 3], corners[k])
            return math.atan2(length(cross(a, b)), dot(a, b))
    return math.pi
