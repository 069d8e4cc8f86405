"""Bringing a fitted hand to touch the exact surface.

Each exact measurement leaves a cut: a point of a link, and a plane of the object that it must stay
above. The cuts of earlier rounds keep a flat link from rocking between its corners.
"""

import math
from typing import NamedTuple

import numpy as np

from graspopt._compile import inlined, step
from graspopt._inputs import Array
from graspopt.planning.kernel.candidates import (
    CLEARANCE,
    GAP,
    NEAR,
    OBSTACLE_CLEARANCE,
    Candidates,
    World,
)
from graspopt.planning.kernel.exact import Solids, piece_center, piece_gap, place_piece
from graspopt.planning.kernel.grid import distance
from graspopt.planning.kernel.overlaps import Skin, push_apart, push_out
from graspopt.planning.kernel.system import (
    BASE,
    Linkage,
    System,
    add_speed,
    carried,
    end_row,
    fill,
    origin,
    set_pivot,
    set_posture,
    take_step,
    tangents,
)
from graspopt.shapes.kernel.vectors import (
    combined,
    dot,
    minus,
    moved,
    scaled,
    set_row,
    three_rows,
)
from graspopt.shapes.triangles import Indices

STOP = 4e-4  # the gap that is left at a contact
_TOLERANCE = 1e-8  # of a distance; its normal is only as good as the root of this
_ROUGH = 1e-4  # of the shift: the same, where only the normal's turn is wanted
_MOST_ROUNDS, _MOST_CUTS, _INNER_STEPS = 10, 256, 3
_ROLLING_ROUNDS = 8
_SQUEEZE = 2e-3  # the weight of the pull that lays flat jaws against the object
# The damping of the base's shift and turn, and of the joints. Jaws that have rolled only close.
_FREE, _ROLLING, _CLOSING = (0.01, 0.01, 0.01), (0.02, 0.002, 0.02), (0.01, 1.0, 1e-4)
_SHIFT = 0.015  # by which the object may be out of place


class Cuts(NamedTuple):
    """A ring of cuts, of which `made[0]` have been made.

    Attributes:
        planes: (cuts, 3, 3) The point in its carrier's frame, the object's point and its normal.
        nearest: (joints + 1,) The piece of each carrier that is nearest; `gaps` has its distance.
        margins: (joints + 1,) From the obstacles.
    """

    planes: Array
    carriers: Indices
    made: Indices
    nearest: Indices
    gaps: Array
    margins: Array


def new_cuts(carriers: int) -> Cuts:
    owners, made, nearest = (np.zeros(count, np.int64) for count in (_MOST_CUTS, 1, carriers))
    gaps, margins = np.zeros(carriers), np.zeros(carriers)
    return Cuts(np.zeros((_MOST_CUTS, 3, 3)), owners, made, nearest, gaps, margins)


@step
def settle(
    linkage: Linkage,
    skin: Skin,
    solids: Solids,
    system: System,
    world: World,
    cuts: Cuts,
    batch: Candidates,
    index: int,
) -> float:
    """Move a candidate's joints and the system's base until each carrier with a role touches.

    Geared jaws can't turn to meet the object, so the hand first rolls until they close no further.

    Returns:
        How far a fingertip's normal turns when the object is a little out of place, in rad; inf if
        the hand can't be brought to touch.
    """
    size, q, roles = linkage.size, batch.postures[index], batch.roles[index]
    rolling, target, cuts.made[0] = _ROLLING_ROUNDS * linkage.is_geared, GAP * size, 0
    fill(cuts.margins, 0.7 * OBSTACLE_CLEARANCE * size)
    set_pivot(system, batch.points[index], roles)
    for turn in range(_MOST_ROUNDS + rolling):
        set_posture(linkage, system, q)
        _measure(solids, system, world, cuts, size)
        _lift_stale_cuts(system, cuts)
        if turn >= rolling and _has_arrived(roles, cuts.gaps, size):
            return _worst_turn(solids, system, world, roles, cuts, _SHIFT * size)
        if turn >= rolling and _least(cuts.gaps) > 0:
            target = max(target / 5, STOP * size)
        damping = _ROLLING if turn < rolling else _CLOSING if rolling else _FREE
        for _ in range(_INNER_STEPS):
            set_posture(linkage, system, q)
            _add_cuts(linkage, system, roles, cuts, target, _SQUEEZE * (turn < rolling))
            if world.has_obstacles:
                push_out(linkage, skin, system, world.obstacles, cuts.margins, (0.0, 0.0, 0.0), 1.0)
            if turn == 0:
                push_apart(linkage, skin, system, batch.normals[index])
            take_step(linkage, system, q, damping, GAP * size)
    return math.inf


@inlined
def _least(values: Array) -> float:
    least = math.inf
    for i in range(len(values)):
        least = min(least, values[i])
    return least


@step
def _measure(solids: Solids, system: System, world: World, cuts: Cuts, size: float) -> None:
    """Make a cut for each piece that is near."""
    fill(cuts.gaps, math.inf)
    for piece in range(len(solids.carriers)):
        carrier = solids.carriers[piece]
        place_piece(solids, piece, system)
        center, radius = piece_center(solids, piece, system)
        if distance(world.solid, center)[0] - radius > 2 * NEAR * size:
            continue
        gap, on_piece, _, inward = piece_gap(
            solids, piece, system, world.solid.field, _TOLERANCE * size
        )
        gap = max(gap, -GAP * size)  # a crossed triangle tells little of the depth
        if gap < cuts.gaps[carrier]:
            cuts.gaps[carrier], cuts.nearest[carrier] = gap, piece
        if gap < 2 * NEAR * size:
            frame, at = system.frames[carrier], cuts.made[0] % _MOST_CUTS
            cuts.made[0], cuts.carriers[at] = cuts.made[0] + 1, carrier
            local = combined(three_rows(frame, 0), minus(on_piece, origin(frame)))
            set_row(cuts.planes[at], 0, local)
            set_row(cuts.planes[at], 1, minus(on_piece, scaled(inward, -gap)))
            set_row(cuts.planes[at], 2, scaled(inward, -1.0))


@step
def _lift_stale_cuts(system: System, cuts: Cuts) -> None:
    """No point of a link is nearer than the link was just found to be."""
    for at in range(min(cuts.made[0], _MOST_CUTS)):
        local, on_object, normal = three_rows(cuts.planes[at], 0)
        carrier = cuts.carriers[at]
        gap = dot(minus(carried(system.frames[carrier], local), on_object), normal)
        if gap < cuts.gaps[carrier] < math.inf:
            set_row(cuts.planes[at], 1, moved(on_object, normal, gap - cuts.gaps[carrier]))


@inlined
def _has_arrived(roles: Array, gaps: Array, size: float) -> bool:
    for i in range(len(roles)):
        if roles[i] > 0 and not 0.3 * STOP * size < gaps[i] < 2 * STOP * size:
            return False
        if roles[i] == 0 and gaps[i] < 0.25 * CLEARANCE * size:
            return False
    return True


@step
def _add_cuts(
    linkage: Linkage, system: System, roles: Array, cuts: Cuts, target: float, squeeze: float
) -> None:
    """Each cut keeps its distance, and the nearest of each contact is drawn to the target."""
    for carrier in range(len(roles)):
        wanted = target if roles[carrier] > 0 else 0.5 * CLEARANCE * linkage.size
        least, nearest, outward = math.inf, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        for at in range(min(cuts.made[0], _MOST_CUTS)):
            if cuts.carriers[at] == carrier:
                local, on_object, normal = three_rows(cuts.planes[at], 0)
                point = carried(system.frames[carrier], local)
                gap = dot(minus(point, on_object), normal)
                if gap < wanted:
                    add_speed(linkage, system, carrier, point, normal)
                    end_row(system, wanted - gap, 1.0)
                if gap < least:
                    least, nearest, outward = gap, point, normal
        if roles[carrier] > 0 and wanted <= least < math.inf:
            add_speed(linkage, system, carrier, nearest, outward)
            end_row(system, wanted - least, 1.0)
        if roles[carrier] > 0 and squeeze > 0:
            add_speed(linkage, system, carrier, nearest, outward)
            for k in range(BASE):
                system.entries[k] = 0.0
            end_row(system, -0.1 * linkage.size, squeeze)


@step
def _worst_turn(
    solids: Solids,
    system: System,
    world: World,
    roles: Array,
    cuts: Cuts,
    shift: float,
) -> float:
    """Each fingertip is lifted and moved along its tangents, and then measured again."""
    worst, field, pose = 0.0, world.solid.field, system.pose
    for carrier in range(len(roles)):
        if roles[carrier] < 1:
            continue
        piece = cuts.nearest[carrier]
        place_piece(solids, piece, system)
        inward, start = piece_gap(solids, piece, system, field, _ROUGH * shift)[3], origin(pose)
        for tangent in tangents(inward):
            for side in (-shift, shift):
                for k in range(3):
                    pose[k, 3] = start[k] + side * tangent[k] - 0.3 * shift * inward[k]
                turned = dot(inward, piece_gap(solids, piece, system, field, _ROUGH * shift)[3])
                worst = max(worst, math.acos(min(max(turned, -1.0), 1.0)))
    return worst
