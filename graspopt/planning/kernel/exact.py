"""Exact distances from a hand's convex pieces to a solid."""

from typing import NamedTuple

from graspopt._compile import inlined, step
from graspopt._compile.references import value_of
from graspopt._inputs import Array
from graspopt.hand.closing.piece_table import PieceTable, convex_of
from graspopt.planning.kernel.system import System, carried
from graspopt.shapes.kernel.convex import convex_gap
from graspopt.shapes.kernel.points import Field
from graspopt.shapes.kernel.vectors import Vector, row
from graspopt.shapes.triangles import Indices


class Solids(NamedTuple):
    """The m pieces. The last three are those of `Pieces`."""

    table: PieceTable
    carriers: Indices
    poses: Array
    levers: Array


@step
def place_piece(solids: Solids, piece: int, system: System) -> None:
    """Make `system.pose` that of a piece."""
    frame, local, pose = system.frames[solids.carriers[piece]], solids.poses[piece], system.pose
    for i in range(4):
        for j in range(4):
            pose[i, j] = 0.0
            for k in range(4):
                pose[i, j] += frame[i, k] * local[k, j]


@inlined
def piece_center(solids: Solids, piece: int, system: System) -> tuple[Vector, float]:
    """The centre and the radius of a ball around a piece that is at `system.pose`."""
    return carried(system.pose, row(solids.table.sizes, piece)), solids.table.sizes[piece, 8]


@step
def piece_gap(
    solids: Solids, piece: int, system: System, field: Field, tolerance: float
) -> tuple[float, Vector, Vector, Vector]:
    """`convex_gap` of a piece that is at `system.pose`."""
    convex = convex_of(value_of(solids.table), piece)
    return convex_gap(value_of(field), convex, system.pose, tolerance)
