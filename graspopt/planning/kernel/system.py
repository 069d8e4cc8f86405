"""A hand in motion, and the least-squares system of one Gauss-Newton step.

The unknowns are the base's shift, its turn about a pivot, and the n driven joints' moves. Each
residual is a length.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import inlined, step
from graspopt._compile.references import value_of
from graspopt._inputs import Array
from graspopt.hand.closing.frames import Skeleton, place_joints
from graspopt.shapes.kernel.vectors import (
    Vector,
    along,
    cross,
    dot,
    length,
    minus,
    moved,
    row,
    scaled,
    three_rows,
    unit,
)
from graspopt.shapes.triangles import Indices

BASE = 6
AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
_TURN_LEVER = 0.5  # of the size: how far a turn of the base moves the hand, per radian


class Linkage(NamedTuple):
    """A hand's joints. Each stands at `rest`, plus one curve for each driven joint that moves it.

    Attributes:
        axes: (joints, 3) Each in its own frame.
        moves: (joints + 1, joints) Whether each joint moves each frame.
        couplings: (c, 2) A driven joint and a joint that it moves.
        curves: (c, knots) The move at even steps through the driven joint's `limits` (n, 2).
        levers: (n,) About how far a unit of each driven joint moves a fingertip.
        efforts: (n,) The most that each gives.
        size: The length of the longest finger.
        is_geared: Whether each finger has one motor at most, as a gripper's jaws have.
    """

    skeleton: Skeleton
    axes: Array
    moves: NDArray[np.bool_]
    rest: Array
    couplings: Indices
    curves: Array
    limits: Array
    levers: Array
    efforts: Array
    size: float
    is_geared: bool


class System(NamedTuple):
    """Scratch space. `frames[0]` is the base, and the last row of `matrix` is the right side.

    Attributes:
        slopes: (c,) Of the curves at the present pose.
        entries: (6 + n,) The row that is being written.
        pose: (4, 4) Of the piece that is being measured.
    """

    frames: Array
    positions: Array
    slopes: Array
    pivot: Array
    entries: Array
    matrix: Array
    pose: Array


def new_system(linkage: Linkage) -> System:
    """Each thread needs its own."""
    joints, count = len(linkage.rest), BASE + len(linkage.limits)
    return System(
        np.tile(np.eye(4), (joints + 1, 1, 1)),
        np.zeros(joints),
        np.zeros(len(linkage.curves)),
        np.zeros(3),
        np.zeros(count),
        np.zeros((count + 1, count)),
        np.zeros((4, 4)),
    )


@inlined
def origin(frame: Array) -> Vector:
    return frame[0, 3], frame[1, 3], frame[2, 3]


@inlined
def carried(frame: Array, point: Vector) -> Vector:
    """A point of a frame, in the frame that this is given in."""
    return moved(along(three_rows(frame, 0), point), origin(frame), 1.0)


@step
def copy_frame(source: Array, target: Array) -> None:
    for i in range(4):
        for j in range(4):
            target[i, j] = source[i, j]


@step
def copy_vector(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@step
def fill(vector: Array, value: float) -> None:
    for i in range(len(vector)):
        vector[i] = value


@inlined
def pivot_of(system: System) -> Vector:
    return system.pivot[0], system.pivot[1], system.pivot[2]


@step
def set_pivot(system: System, points: Array, roles: Array) -> None:
    """To the middle of the points (joints + 1, 3) of the carriers that have a role."""
    middle, count = (0.0, 0.0, 0.0), 0.0
    for i in range(len(roles)):
        if roles[i] > 0:
            middle, count = moved(middle, row(points, i), 1.0), count + 1
    system.pivot[0], system.pivot[1], system.pivot[2] = scaled(middle, 1 / count)


@step
def set_posture(linkage: Linkage, system: System, q: Array) -> None:
    """Place every joint, and clear the system."""
    copy_vector(linkage.rest, system.positions)
    last = linkage.curves.shape[1] - 1
    for c in range(len(linkage.curves)):
        driven, joint = linkage.couplings[c, 0], linkage.couplings[c, 1]
        stride = (linkage.limits[driven, 1] - linkage.limits[driven, 0]) / last
        at = (q[driven] - linkage.limits[driven, 0]) / stride
        knot = int(min(at, last - 1.0)) if at > 0 else 0
        rise = linkage.curves[c, knot + 1] - linkage.curves[c, knot]
        system.positions[joint] += linkage.curves[c, knot] + (at - knot) * rise
        system.slopes[c] = rise / stride
    place_joints(value_of(linkage.skeleton), system.positions, system.frames)
    for i in range(len(system.matrix)):
        fill(system.matrix[i], 0.0)


@step
def add_speed(
    linkage: Linkage, system: System, carrier: int, point: Vector, direction: Vector
) -> None:
    """Add to the row the speed of a carried point along a direction."""
    pivot, entries = pivot_of(system), system.entries
    turn = cross(minus(point, pivot), direction)
    for k in range(3):
        entries[k] += direction[k]
        entries[3 + k] += turn[k]
    for c in range(len(linkage.couplings)):
        joint = linkage.couplings[c, 1]
        if linkage.moves[carrier, joint]:
            frame = system.frames[joint + 1]
            axis = along(three_rows(frame, 0), row(linkage.axes, joint))
            if not linkage.skeleton.slides[joint]:
                axis = cross(axis, minus(point, origin(frame)))
            entries[BASE + linkage.couplings[c, 0]] += system.slopes[c] * dot(axis, direction)


@step
def end_row(system: System, wanted: float, weight: float) -> None:
    """Ask that the step times the row be `wanted`, and start a new row."""
    entries, matrix = system.entries, system.matrix
    for i in range(len(entries)):
        if entries[i] != 0.0:
            factor = weight * entries[i]
            matrix[-1, i] += factor * wanted
            for j in range(i + 1):
                matrix[i, j] += factor * entries[j]
    fill(entries, 0.0)


@step
def hold_joints(linkage: Linkage, system: System, q: Array, wanted: Array, weight: float) -> None:
    """Draw the driven joints towards a posture."""
    for i in range(len(q)):
        stiffness = weight * linkage.levers[i] ** 2
        system.matrix[BASE + i, BASE + i] += stiffness
        system.matrix[-1, BASE + i] += stiffness * (wanted[i] - q[i])


@step
def keep_from_limits(linkage: Linkage, system: System, q: Array, share: float) -> None:
    """Keep each driven joint this share of its range from its limits, for room to squeeze."""
    for i in range(len(q)):
        lower, upper = linkage.limits[i, 0], linkage.limits[i, 1]
        margin = share * (upper - lower)
        excess = q[i] - min(max(q[i], lower + margin), upper - margin)
        if excess != 0.0:
            system.matrix[BASE + i, BASE + i] += linkage.levers[i] ** 2
            system.matrix[-1, BASE + i] -= linkage.levers[i] ** 2 * excess


@step
def take_step(linkage: Linkage, system: System, q: Array, damping: Vector, longest: float) -> float:
    """Move the base and `q`, by at most `longest`, and return how far.

    Args:
        damping: The weights of standing still, for the shift, the turn and the joints.
    """
    matrix, count = system.matrix, len(system.entries)
    for i in range(count):
        matrix[i, i] += damping[min(i // 3, 2)] * _lever(linkage, i) ** 2
    _solve(matrix)
    reach = 0.0
    for i in range(count):
        reach = max(reach, abs(matrix[-1, i]) * _lever(linkage, i))
    share = min(longest / reach, 1.0) if reach > 0 else 0.0
    for i in range(len(q)):
        moved_to = q[i] + share * matrix[-1, BASE + i]
        q[i] = min(max(moved_to, linkage.limits[i, 0]), linkage.limits[i, 1])
    shift = scaled((matrix[-1, 0], matrix[-1, 1], matrix[-1, 2]), share)
    _move_base(system, shift, scaled((matrix[-1, 3], matrix[-1, 4], matrix[-1, 5]), share))
    return share * reach


@inlined
def _lever(linkage: Linkage, unknown: int) -> float:
    if unknown >= BASE:
        return float(linkage.levers[unknown - BASE])
    return 1.0 if unknown < 3 else _TURN_LEVER * linkage.size


@step
def _solve(matrix: Array) -> None:
    """By Cholesky's method on the lower triangle. The answer replaces the last row."""
    count = matrix.shape[1]
    for i in range(count + 1):
        for j in range(min(i + 1, count)):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = math.sqrt(total) if i == j else total / matrix[j, j]
    for i in range(count - 1, -1, -1):
        matrix[-1, i] /= matrix[i, i]
        for k in range(i):
            matrix[-1, k] -= matrix[i, k] * matrix[-1, i]


@step
def _move_base(system: System, shift: Vector, turn: Vector) -> None:
    base, pivot = system.frames[0], pivot_of(system)
    for k in range(4):
        column = base[0, k], base[1, k], base[2, k]
        if k < 3:
            column = _turned(column, turn)
        else:
            column = moved(moved(pivot, shift, 1.0), _turned(minus(column, pivot), turn), 1.0)
        base[0, k], base[1, k], base[2, k] = column


@inlined
def _turned(vector: Vector, turn: Vector) -> Vector:
    """By Cayley's formula, which is an exact rotation by about the length of `turn`."""
    once = cross(turn, vector)
    return moved(vector, moved(once, cross(turn, once), 0.5), 1 / (1 + length(turn) ** 2 / 4))


@inlined
def tangents(normal: Vector) -> tuple[Vector, Vector]:
    first = unit(cross(normal, AXES[0] if abs(normal[0]) < 0.6 else AXES[1]))
    return first, cross(normal, first)
