"""All the convex pieces of a hand in flat arrays, and the compiled loops over them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graspopt._compile import inlined, kernel, step
from graspopt._inputs import Array
from graspopt.shapes.kernel.crossing import CLEAR, convex_overlap
from graspopt.shapes.kernel.gjk import Convex, Pose, separation
from graspopt.shapes.kernel.points import Packed
from graspopt.shapes.kernel.tree import Tree
from graspopt.shapes.kernel.vectors import Vector, along, length, minus, moved, row, three_rows
from graspopt.shapes.triangles import Indices, Mask


class PieceTable(NamedTuple):
    """The arrays of each `Convex`, end to end.

    Attributes:
        offsets: (m + 1, 3) Where each piece begins in `points`, `starts` and `neighbours`.
        sizes: (m, 9) Its center, box, disc and ball, and the radius that holds it about its center.
    """

    points: Array
    starts: Indices
    neighbours: Indices
    offsets: Indices
    sizes: Array


def build_table(convexes: Sequence[Convex]) -> PieceTable:
    """The table of these pieces, in their order."""
    counts = [(0, 0, 0), *(tuple(map(len, each[:3])) for each in convexes)]
    sizes = [(*each.center, *each.box, each.disc, each.ball, _radius(each)) for each in convexes]
    points, starts, neighbours = (np.concatenate([each[k] for each in convexes]) for k in range(3))
    offsets = np.cumsum(counts, axis=0, dtype=np.int64)
    return PieceTable(points, starts, neighbours, offsets, np.array(sizes))


def _radius(convex: Convex) -> float:
    spread = np.linalg.norm(convex.points - convex.center, axis=1).max()
    return float(spread + math.hypot(*convex.box) + convex.disc + convex.ball)


@kernel
def pair_gaps(table: Packed, poses: Array, pairs: Indices, enough: float) -> Array:
    """(k,) `piece_gap` of pairs (k, 2) of the pieces, which are at poses (m, 4, 4)."""
    pieces, gaps = PieceTable(*table), np.empty(len(pairs))
    for k in range(len(pairs)):
        a, b = pairs[k, 0], pairs[k, 1]
        gaps[k] = _between_balls(pieces.sizes, poses, a, b)[0]
        if gaps[k] < enough:
            gaps[k] = piece_gap(pieces, poses, a, b, enough)
    return gaps


@kernel
def pieces_in_mesh(table: Packed, poses: Array, field: Packed, tie: float) -> Mask:
    """(m,) Whether each piece overlaps a mesh, at poses (m, 4, 4) in the mesh's frame."""
    pieces, mesh, found = PieceTable(*table), Tree(*field[1]), np.empty(len(poses), np.bool_)
    for i in range(len(poses)):
        found[i] = _is_in_mesh(pieces, poses, i, mesh, field[2], tie)
    return found


@step
def _is_in_mesh(
    table: PieceTable, poses: Array, i: int, mesh: Tree, origin: Vector, tie: float
) -> bool:
    rows, position = _pose(poses, i)
    return convex_overlap(mesh, convex_of(table, i), (rows, minus(position, origin)), tie) != CLEAR


@step
def piece_gap(table: PieceTable, poses: Array, a: int, b: int, enough: float) -> float:
    """The distance between two pieces, or a lower bound on it that is at least `enough` (> 0).

    It is 0 or less where they overlap, but no depth.
    """
    apart, offset = _between_balls(table.sizes, poses, a, b)
    if apart >= enough:
        return apart
    sizes, pose, other_pose = table.sizes, _pose(poses, a), _pose(poses, b)
    first, second = convex_of(table, a), convex_of(table, b)
    balls, target = first.ball + second.ball, (False, other_pose[1], other_pose[0])
    tolerance = 1e-9 * min(sizes[a, 8], sizes[b, 8])
    found = separation(first, pose, target, offset, enough + balls, tolerance, a * 0, second)
    return found[0] - balls


@inlined
def _pose(poses: Array, i: int) -> Pose:
    return three_rows(poses[i], 0), (poses[i, 0, 3], poses[i, 1, 3], poses[i, 2, 3])


@inlined
def _between_balls(sizes: Array, poses: Array, a: int, b: int) -> tuple[float, Vector]:
    """The gap between the balls around two pieces, and the offset of their centres."""
    first, second = _pose(poses, a), _pose(poses, b)
    offset = minus(along(first[0], row(sizes, a)), along(second[0], row(sizes, b)))
    offset = moved(offset, minus(first[1], second[1]), 1.0)
    return length(offset) - sizes[a, 8] - sizes[b, 8], offset


@inlined
def convex_of(table: PieceTable, i: int) -> Convex:
    """Only for steps: its arrays are views whose references are not counted."""
    points, starts, neighbours, ends, sizes = table
    return Convex(
        points[ends[i, 0] : ends[i + 1, 0]],
        starts[ends[i, 1] : ends[i + 1, 1]],
        neighbours[ends[i, 2] : ends[i + 1, 2]],
        row(sizes, i),
        (sizes[i, 3], sizes[i, 4], sizes[i, 5]),
        sizes[i, 6],
        sizes[i, 7],
    )
