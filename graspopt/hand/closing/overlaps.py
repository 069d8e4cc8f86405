"""How deep the pieces of a hand are in an object and in each other."""

import weakref
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.hand import libraries
from graspopt.hand.closing.convex_parts import convex_forms, is_concave
from graspopt.hand.closing.piece_table import pair_gaps, pieces_in_mesh
from graspopt.hand.closing.proximity import Pieces
from graspopt.shapes import Mesh, Shape
from graspopt.shapes.kernel.gjk import Convex
from graspopt.shapes.kernel.penetration import way_out
from graspopt.shapes.kernel.points import Packed
from graspopt.shapes.mesh import solid_of
from graspopt.shapes.placement import cross, rigid, to_local, to_world
from graspopt.shapes.triangles import Indices

_EPA_STEPS = 256  # two round solids need more than coal's 64
_BROKEN = 1e20  # ties: coal gives the largest float as the depth when it fails
_HERE = rigid()
_NUDGE = rigid(np.eye(3) + np.cross(np.eye(3), [1e-7, 2e-7, 3e-7]))

_concave = weakref.WeakKeyDictionary[Pieces, dict[int, bool]]()


class Body(NamedTuple):
    """A solid at a pose. `field` is set for a mesh that counts as it is, and not as its hull."""

    pose: Array
    convex: Convex
    solid: Any  # the convex form for coal
    field: Packed | None


def piece_body(pieces: Pieces, piece: int, pose: Array, exact: bool) -> Body:
    """A piece as its hull, or if `exact` as the mesh that it is."""
    shape, field = pieces.shapes[piece], None
    if exact and isinstance(shape, Mesh) and counts_as_concave(pieces, piece):
        field = solid_of(shape).packed
    return Body(pose, pieces.convexes[piece], pieces.solids[piece], field)


def counts_as_concave(pieces: Pieces, piece: int) -> bool:
    """Whether a piece collides as less than its hull."""
    known = _concave.setdefault(pieces, {})
    if piece not in known:
        shape = pieces.shapes[piece]
        known[piece] = not pieces.are_hulls and isinstance(shape, Mesh) and is_concave(shape)
    return known[piece]


def shift_out(body: Body, other: Body, tie: float) -> Array:
    """(3,) The shortest shift of `body` that parts it from `other`; zero if they are apart."""
    if other.field is not None:
        pose = body.pose if other.pose is _HERE else _relative(other.pose, body.pose)
        own, is_mesh = body.field or other.field, body.field is not None
        local = way_out(other.field, tuple(body.convex), own, is_mesh, pose, tie)
        return np.asarray(other.pose[:3, :3] @ local)
    if body.field is not None:
        return -shift_out(other, body, tie)
    shift = _convex_shift(body, other, tie)
    if (body.convex.disc or other.convex.disc) and shift.any():
        return _off_cylinder(body, other, shift)
    return shift


def _relative(frame: Array, pose: Array) -> Array:
    return rigid(frame[:3, :3].T @ pose[:3, :3], to_local(frame, pose[:3, 3]))


def _convex_shift(body: Body, other: Body, tie: float) -> Array:
    """By coal, whose EPA breaks down on some exact symmetries, such as two parallel cylinders."""
    coal = libraries.coal()
    request, result = coal.DistanceRequest(), coal.DistanceResult()
    request.epa_max_iterations = _EPA_STEPS
    pose = body.pose
    for slack in (tie, 10 * tie, 100 * tie, 1000 * tie):
        request.gjk_tolerance = request.epa_tolerance = slack
        first, second = (coal.Transform3s(each[:3, :3], each[:3, 3]) for each in (pose, other.pose))
        distance = coal.distance(body.solid, first, other.solid, second, request, result)
        if distance >= 0:
            return np.zeros(3)
        if distance > -_BROKEN * tie and np.isfinite(result.normal).all():
            return np.asarray(distance * result.normal)
        result.clear()
        pose = pose @ _NUDGE
    raise ArithmeticError("coal finds no depth for two solids that overlap")


def _off_cylinder(body: Body, other: Body, shift: Array) -> Array:
    """The shortest of `shift` and those along and across a cylinder's axis, which coal can miss."""
    first, second = body.pose[:3, 2], other.pose[:3, 2]
    offset = to_world(body.pose, np.array(body.convex.center)) - other.pose[:3, 3]
    across = [offset - (offset @ axis) * axis for axis in (first, second)]
    ways = np.array([first, second, cross(first, second), *across])
    lengths = np.linalg.norm(ways, axis=1)
    ways = ways[lengths > 0] / lengths[lengths > 0, None]
    ways = np.vstack([ways, -ways])
    depths = _heights(body, -ways) + _heights(other, ways)
    is_shorter = depths.min() < np.linalg.norm(shift)
    return ways[depths.argmin()] * max(depths.min(), 0.0) if is_shorter else shift


def _heights(body: Body, directions: Array) -> Array:
    """(k,) How far a convex solid reaches along unit directions (k, 3)."""
    convex, local = body.convex, directions @ body.pose[:3, :3]
    core = (local @ convex.points.T).max(axis=1) + np.abs(local) @ convex.box
    rim = convex.disc * np.hypot(local[:, 0], local[:, 1]) + convex.ball
    return np.asarray(core + rim + directions @ body.pose[:3, 3])


def in_shape(
    pieces: Pieces, poses: Array, shape: Shape, exact: bool = True
) -> Iterator[tuple[int, Array]]:
    """The pieces that are in a shape, each with the shift that takes it out.

    Args:
        poses: (m, 4, 4) In the shape's own frame, like the shifts.
        exact: Whether a concave piece counts as it is, and not as its hull.
    """
    if isinstance(shape, Mesh):
        field = solid_of(shape).packed
        near = np.flatnonzero(pieces_in_mesh(pieces.table, poses, field, pieces.tie))
        other = Body(_HERE, pieces.convexes[0], None, field)
    else:
        centers = np.einsum("mij,mj->mi", poses[:, :3, :3], pieces.centers) + poses[:, :3, 3]
        outside = np.linalg.norm(centers - centers.clip(*shape.bounds), axis=1)
        if not len(near := np.flatnonzero(outside <= pieces.radii)):
            return
        other = Body(_HERE, *convex_forms(shape), None)
    for piece in near.tolist():
        shift = shift_out(piece_body(pieces, piece, poses[piece], False), other, pieces.tie)
        if shift.any() and exact and counts_as_concave(pieces, piece):
            shift = shift_out(piece_body(pieces, piece, poses[piece], True), other, pieces.tie)
        if shift.any():
            yield piece, shift


def in_each_other(pieces: Pieces, poses: Array, pairs: Indices) -> Iterator[tuple[int, int, Array]]:
    """Those of the pairs (k, 2) that overlap, with the shift that takes the first out."""
    for a, b in pairs[pair_gaps(pieces.table, poses, pairs, pieces.tie) <= 0].tolist():
        first, second = (piece_body(pieces, i, poses[i], True) for i in (a, b))
        if (shift := shift_out(first, second, pieces.tie)).any():
            yield a, b, shift
