"""The open posture and the straight line by which a hand comes to a grasp."""

import math
from typing import NamedTuple

from graspopt._compile import inlined, step
from graspopt._compile.references import value_of
from graspopt._inputs import Array
from graspopt.planning.kernel.candidates import OBSTACLE_CLEARANCE, World
from graspopt.planning.kernel.exact import Solids, piece_center, piece_gap, place_piece
from graspopt.planning.kernel.grid import distance
from graspopt.planning.kernel.overlaps import Skin, push_apart, push_out
from graspopt.planning.kernel.system import (
    Linkage,
    System,
    copy_frame,
    copy_vector,
    fill,
    set_posture,
    take_step,
)
from graspopt.shapes.kernel.points import Field, nearest_triangle
from graspopt.shapes.kernel.vectors import Vector, dot, length, minus, moved, scaled, unit

_CLEARANCE = 0.05  # that the open hand tries to leave about the object
_STRIDE, _STATIONS = 0.09, 8  # the places along the line at which it does
_SHORTEST, _LONGEST, _BEYOND = 0.3, 2.0, 0.1
_ALLOWANCE = 2e-3
_MOST_ALLOWANCE = 3e-4  # m
_ROUGHNESS = 0.2  # of the last gap: how exactly the next is measured
_STEPS = 10
_FIXED = 1e12
_RISE = 0.15  # the slope at which a line leaves an obstacle that it would run along
_CHORDS, _BULGE = 4, 1.1  # a linkage's speed is measured in parts, and is at most so much more


class Approach(NamedTuple):
    """The `opened` posture (n,), and scratch space.

    Attributes:
        base: (4, 4) At the grasp.
        between: (n,) A posture on the way; `before` (joints,) has all joints at the last one.
        margins: (2, joints + 1) From the object and from the obstacles.
        untouched: (joints + 1, 3) Zeros.
        travels: (m,) A bound on the length of the path of any point of each piece.
    """

    opened: Array
    base: Array
    between: Array
    before: Array
    margins: Array
    untouched: Array
    travels: Array


@step
def find_approach(
    linkage: Linkage,
    skin: Skin,
    solids: Solids,
    system: System,
    world: World,
    approach: Approach,
    q: Array,
    back: Vector,
) -> Vector:
    """From the grasp to the start of a clear line, or zero if there is none. The base stays.

    It tries the way `back`, and then one that leads away from the nearest obstacle. Both the line
    and the closing of the fingers are checked on the exact geometry.
    """
    away = distance(world.obstacles, world.center)[1] if world.has_obstacles else (0.0, 0.0, 0.0)
    copy_frame(system.frames[0], approach.base)
    for attempt in range(1 + world.has_obstacles):
        retreat = unit(moved(back, away, 1.0 if attempt else max(_RISE - dot(back, away), 0.0)))
        copy_vector(q, approach.opened)
        _open(linkage, skin, system, world, approach, retreat)
        line = scaled(retreat, _way_out(linkage, solids, system, world, approach.opened, retreat))
        is_clear = True
        for is_line in (True, False):
            end, shift = (approach.opened, line) if is_line else (q, (0.0, 0.0, 0.0))
            _bound_travels(linkage, solids, system, approach, end, length(shift))
            for k in range(1 + world.has_obstacles):
                field = world.obstacles.field if k else world.solid.field
                is_clear = is_clear and _is_clear(
                    linkage, solids, system, field, approach, end, shift
                )
        copy_frame(approach.base, system.frames[0])
        if is_clear:
            return line
    return 0.0, 0.0, 0.0


@step
def _open(
    linkage: Linkage, skin: Skin, system: System, world: World, approach: Approach, retreat: Vector
) -> None:
    """Move the joints until the hand is clear at the stations, which come in one at a time."""
    size, margins = linkage.size, approach.margins
    fill(margins[0], _CLEARANCE * size)
    fill(margins[1], OBSTACLE_CLEARANCE * size)
    for turn in range(_STEPS):
        set_posture(linkage, system, approach.opened)
        stations = min(turn + 1, _STATIONS)
        for station in range(stations):
            shift = scaled(retreat, station * _STRIDE * size)
            push_out(linkage, skin, system, world.solid, margins[0], shift, 1 / stations)
            if world.has_obstacles and station % 3 == 0:
                push_out(linkage, skin, system, world.obstacles, margins[1], shift, 30.0)
        push_apart(linkage, skin, system, approach.untouched)
        take_step(linkage, system, approach.opened, (_FIXED, _FIXED, 0.02), 1.5 * _STRIDE * size)
        copy_frame(approach.base, system.frames[0])


@step
def _way_out(
    linkage: Linkage, solids: Solids, system: System, world: World, q: Array, retreat: Vector
) -> float:
    """So far that all of the hand is behind all of the object, but within the bounds above."""
    set_posture(linkage, system, q)
    behind, front = 0.0, math.inf
    for k in range(3):
        behind += max(world.bounds[0, k] * retreat[k], world.bounds[1, k] * retreat[k])
    for piece in range(len(solids.carriers)):
        place_piece(solids, piece, system)
        center, radius = piece_center(solids, piece, system)
        front = min(front, dot(center, retreat) - radius)
    return linkage.size * min(max((behind - front) / linkage.size + _BEYOND, _SHORTEST), _LONGEST)


@inlined
def _set_between(
    linkage: Linkage, system: System, approach: Approach, end: Array, time: float
) -> None:
    for k in range(len(end)):
        approach.between[k] = approach.opened[k] + time * (end[k] - approach.opened[k])
    set_posture(linkage, system, approach.between)


@step
def _bound_travels(
    linkage: Linkage, solids: Solids, system: System, approach: Approach, end: Array, shift: float
) -> None:
    fill(approach.travels, shift)
    for chord in range(0 if shift else _CHORDS + 1):
        _set_between(linkage, system, approach, end, chord / _CHORDS)
        for piece in range(len(solids.carriers) if chord else 0):
            travel = 0.0
            for joint in range(len(approach.before)):
                move = abs(system.positions[joint] - approach.before[joint])
                travel += _BULGE * _CHORDS * solids.levers[piece, joint] * move
            approach.travels[piece] = max(approach.travels[piece], travel)
        copy_vector(system.positions, approach.before)


@step
def _is_clear(
    linkage: Linkage,
    solids: Solids,
    system: System,
    field: Field,
    approach: Approach,
    end: Array,
    shift: Vector,
) -> bool:
    """Whether no piece crosses a surface as the open hand goes to a posture, and by a shift.

    A piece is measured again when it could first have come the allowance deep.
    """
    allowance = min(_ALLOWANCE * linkage.size, _MOST_ALLOWANCE)
    copy_frame(approach.base, system.frames[0])
    set_posture(linkage, system, approach.opened)
    is_line = length(shift) > 0
    for piece in range(len(approach.travels)):
        time, tolerance = 0.0 if approach.travels[piece] > 0 else 1.0, allowance
        while time < 1:
            if not is_line:
                _set_between(linkage, system, approach, end, time)
            place_piece(solids, piece, system)
            for k in range(3):
                system.pose[k, 3] += time * shift[k]
            gap = _least_gap(solids, piece, system, field, tolerance)
            if not gap > 0:
                return False
            time += max(gap - tolerance + allowance, 0.0) / approach.travels[piece]
            tolerance = _ROUGHNESS * gap
    return True


@inlined
def _least_gap(solids: Solids, piece: int, system: System, field: Field, tolerance: float) -> float:
    """The distance to the surface, within a tolerance, or a lower bound on it if it is far."""
    center, radius = piece_center(solids, piece, system)
    offset = nearest_triangle(value_of(field.surface), minus(center, field.origin))[0]
    bound = length(offset) - radius
    return bound if bound > radius / 4 else piece_gap(solids, piece, system, field, tolerance)[0]
