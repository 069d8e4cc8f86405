"""Whether a solid overlaps a mesh, and which two triangles show it."""

import math
from typing import NamedTuple, TypeAlias

from graspopt._compile import inlined, step
from graspopt.shapes.kernel.gjk import Convex, Pose, separation, support
from graspopt.shapes.kernel.rays import is_enclosed
from graspopt.shapes.kernel.tree import Tree, beyond_box, box, first_leaf, next_node, span, triangle
from graspopt.shapes.kernel.vectors import (
    Vector,
    along,
    combined,
    dot,
    minus,
    moved,
    row,
    scaled,
    unit,
)

CLEAR, BURIED = -1, -2  # in place of a triangle of the mesh
_ORIGIN = (0.0, 0.0, 0.0)

Witness: TypeAlias = tuple[int, int]  # a triangle of the mesh, and one of the solid if it is a mesh


class Encounter(NamedTuple):
    """A mesh, and a solid that is posed in the frame of the mesh's tree.

    Attributes:
        mesh: Its closed surface, with the lids of its holes.
        convex: The solid, unless `is_concave`: then `own` is the solid's closed surface.
        tie: Surfaces this near to each other cross.
    """

    mesh: Tree
    convex: Convex
    own: Tree
    is_concave: bool
    pose: Pose
    tie: float


@step
def find_overlap(pair: Encounter, shift: Vector) -> Witness:
    """Triangles that cross once the solid is shifted, or else BURIED or CLEAR."""
    pose = pair.pose[0], moved(pair.pose[1], shift, 1.0)
    if not pair.is_concave:
        return convex_overlap(pair.mesh, pair.convex, pose, pair.tie), 0
    found = _crossing_of_meshes(pair, pose)
    if found[0] != CLEAR:
        return found
    own_corner = moved(along(pose[0], row(pair.own.corners, 0)), pose[1], 1.0)
    corner = combined(pose[0], minus(row(pair.mesh.corners, 0), pose[1]))
    if is_enclosed(pair.mesh, own_corner, pair.tie) or is_enclosed(pair.own, corner, pair.tie):
        return BURIED, 0
    return found


@step
def convex_overlap(mesh: Tree, convex: Convex, pose: Pose, tie: float) -> int:
    """A triangle of a closed surface that a convex solid crosses, or else BURIED or CLEAR."""
    found = _crossed(mesh, convex, pose, tie)
    if found == CLEAR and is_enclosed(
        mesh, moved(along(pose[0], convex.center), pose[1], 1.0), tie
    ):
        return BURIED
    return found


@step
def parting_plane(pair: Encounter, witness: Witness, shift: Vector) -> tuple[Vector, float]:
    """A unit n and a bound b: at every shift s with n·s > b, the witness does not cross.

    It is the plane that leaves the most room at `shift`, if the witness is clear there.
    """
    hull, points = pair.convex, pair.own.corners[3 * witness[1] : 3 * witness[1] + 3]
    convex = hull
    if pair.is_concave:
        convex = Convex(points, hull.starts[:0], hull.neighbours, row(points, 0), _ORIGIN, 0.0, 0.0)
    corners, pose = triangle(pair.mesh, witness[0]), (pair.pose[0], moved(pair.pose[1], shift, 1.0))
    guess = minus(moved(along(pose[0], convex.center), pose[1], 1.0), corners[0])
    target, start = (False, _ORIGIN, corners), witness[0] * 0
    found = separation(convex, pose, target, guess, math.inf, 1e-3 * pair.tie, start)
    normal = unit(found[3])
    lowest = support(convex, pair.pose, scaled(normal, -1.0), found[4])[0]
    a, b, c = along(corners, normal)
    return normal, max(a, b, c) - dot(lowest, normal) + convex.ball


@step
def _crossed(tree: Tree, convex: Convex, pose: Pose, tie: float) -> int:
    """The first triangle found that the solid crosses or holds.

    The plane that parted it from the last box or triangle parts it from most of their neighbours.
    """
    center, reach = moved(along(pose[0], convex.center), pose[1], 1.0), convex.ball + tie
    leaves, node, trail = first_leaf(tree), 1, 0
    hint, normal, floor = leaves * 0, _ORIGIN, -math.inf
    while node:
        middle, axes, half = box(tree, node)
        x, y, z = along(axes, normal)
        is_near = dot(middle, normal) + dot((abs(x), abs(y), abs(z)), half) > floor
        excess = beyond_box(tree, node, center) if is_near else _ORIGIN
        if dot(excess, excess) > reach * reach:
            edges = scaled(axes[0], half[0]), scaled(axes[1], half[1]), scaled(axes[2], half[2])
            target, guess = (True, middle, edges), combined(axes, excess)
            found = separation(convex, pose, target, guess, reach, math.inf, hint)
            is_near = found[0] < reach
            if not is_near:
                normal, floor, hint = _plane_below(convex, pose, found[3], reach, found[4])
        if is_near and node < leaves:
            node, trail = _nearer_child(tree, node, center), 2 * trail + 1
            continue
        first, end = span(tree, node, leaves) if is_near else (0, 0)
        for i in range(first, end):
            corners = triangle(tree, i)
            x, y, z = along(corners, normal)
            if max(x, y, z) > floor:
                target, guess = (False, _ORIGIN, corners), minus(center, corners[0])
                found = separation(convex, pose, target, guess, reach, math.inf, hint)
                if found[1] < reach:
                    return i
                normal, floor, hint = _plane_below(convex, pose, found[3], reach, found[4])
        node, trail = next_node(node, trail)
    return CLEAR


@inlined
def _plane_below(
    convex: Convex, pose: Pose, up: Vector, reach: float, hint: int
) -> tuple[Vector, float, int]:
    """The unit normal, and the height along it below which all is out of the solid's reach."""
    normal = unit(up)
    lowest, hint = support(convex, pose, scaled(normal, -1.0), hint)
    return normal, dot(lowest, normal) - reach, hint


@inlined
def _nearer_child(tree: Tree, node: int, point: Vector) -> int:
    left, right = beyond_box(tree, 2 * node, point), beyond_box(tree, 2 * node + 1, point)
    return 2 * node + (dot(right, right) < dot(left, left))


@step
def _crossing_of_meshes(pair: Encounter, pose: Pose) -> Witness:
    """Each box of the solid's own tree is a convex solid, and so is each of its triangles."""
    own, none = pair.own, pair.convex.starts[:0]
    leaves, node, trail = first_leaf(own), 1, 0
    while node:
        middle, axes, half = box(own, node)
        rows = along(axes, pose[0][0]), along(axes, pose[0][1]), along(axes, pose[0][2])
        # A step can't allocate a point at the origin, so it borrows one and takes it off again.
        point = row(own.corners, 0)
        position = minus(moved(along(pose[0], middle), pose[1], 1.0), along(rows, point))
        solid = Convex(own.corners[:1], none, none, point, half, 0.0, 0.0)
        if _crossed(pair.mesh, solid, (rows, position), pair.tie) != CLEAR:
            if node < leaves:
                node, trail = 2 * node, 2 * trail + 1
                continue
            first, end = span(own, node, leaves)
            for j in range(first, end):
                points = own.corners[3 * j : 3 * j + 3]
                solid = Convex(points, none, none, row(points, 0), _ORIGIN, 0.0, 0.0)
                i = _crossed(pair.mesh, solid, pose, pair.tie)
                if i != CLEAR:
                    return i, j
        node, trail = next_node(node, trail)
    return CLEAR, 0
