"""Grasps moved from packed arrays into lanes, with their contact frames and natural units."""

import math
from typing import NamedTuple

from graspopt._compile import inlined, step
from graspopt._compile.lanes import WIDTH, larger, peak, select, sqrt, total
from graspopt._compile.memory import Span, as_floats
from graspopt.grasp.problem.fields import (
    ACTIVE,
    CLOSEST,
    CONTACTS,
    DEFAULT_TANGENT_LIMIT,
    DIRECTION,
    FIELDS,
    HEAD,
    ITERATIONS,
    LOAD,
    MAX_FORCE,
    MAX_LOAD,
    NORM,
    NORMAL,
    POSITION,
    PYRAMID,
    ROUND,
    TANGENT,
    TORSION,
    TWIST,
)
from graspopt.grasp.problem.triples import cross, inner, largest, plus, read, times, unit, write
from graspopt.grasp.solve.blocks.layout import Layout
from graspopt.solver.kernel.vectors import clear

# In lanes a contact has more fields, and POSITION becomes its arm from the origin, over LENGTH.
BINORMAL = FIELDS
SIZE = FIELDS + 3  # the unit of its variables, over FORCE
RESULT = FIELDS + 4  # force, spin, normal force, gauge
LANE_FIELDS = FIELDS + 10

# A joint's fields.
EFFORT, BIAS, LEVER, TORQUE, MULTIPLIER = range(5)
JOINT_FIELDS = 5

# The fields of `units`.
CENTER = 0  # from the origin, once that is chosen
WRENCH = 3  # the load, with its torque about the origin and over LENGTH
LENGTH = 9
FORCE = 10  # the unit of the program's forces
DEMAND = 11  # the size of force that the load and the lower bounds call for
SHARE = 12  # the unit of min_effort's objective
BLUR = 13  # the rounding in the positions, over LENGTH
PUSH = 14  # the direction, like WRENCH, over its size
PUSH_SIZE = 20
_UNITS = 21

_ALL_LANES = -1


class Scene(NamedTuple):
    """A group of grasps. The *origin* of torques is the mean of the contacts."""

    contacts: Span
    joints: Span
    jacobians: Span  # (slot, 6, joint)
    units: Span
    head: Span  # of the record


@inlined
def scene_size(layout: Layout) -> int:
    per_slot = LANE_FIELDS + 6 * layout.joints
    return layout.slots * per_slot + JOINT_FIELDS * layout.joints + _UNITS + HEAD


@inlined
def place_scene(layout: Layout, memory: Span) -> Scene:
    joints = memory + layout.slots * LANE_FIELDS
    jacobians = joints + JOINT_FIELDS * layout.joints
    units = jacobians + 6 * layout.slots * layout.joints
    return Scene(memory, joints, jacobians, units, units + _UNITS)


@inlined
def _to_lane(lanes: Span, lane: int, source: Span, count: int, stride: int) -> None:
    if lane == _ALL_LANES:
        for i in range(count):
            lanes[i * stride] = source[i]
    else:
        floats = as_floats(lanes) + lane
        for i in range(count):
            floats[i * stride * WIDTH] = source[i]


@step
def blank_scene(layout: Layout, scene: Scene) -> None:
    """Make every contact an inactive one: no effect on the object, and a cone to sit in."""
    features = layout.features
    norm = 2.0 if features & ROUND else 1.0 if features & PYRAMID else math.inf
    clear(scene.jacobians, 6 * layout.slots * layout.joints)
    for slot in range(layout.slots):
        contact = scene.contacts + slot * LANE_FIELDS
        clear(contact, FIELDS)
        contact[MAX_FORCE], contact[NORM] = math.inf, norm


@step
def gather(layout: Layout, scene: Scene, lane: int, packed: Span, record: Span) -> None:
    """Read one grasp into its lane, or, across them all if they hold one grasp."""
    joints, one_grasp = layout.joints, layout.one_grasp
    hand = packed + (CONTACTS + FIELDS * layout.contacts)
    for index in range(layout.contacts):
        source = packed + (CONTACTS + FIELDS * index)
        if source[ACTIVE] != 0.0:
            slot, at = (index // WIDTH, index % WIDTH) if one_grasp else (index, lane)
            _to_lane(scene.contacts + slot * LANE_FIELDS, at, source, FIELDS, 1)
            jacobian = hand + joints * (2 + 6 * index)
            _to_lane(scene.jacobians + 6 * joints * slot, at, jacobian, 6 * joints, 1)
    at = _ALL_LANES if one_grasp else lane
    _to_lane(scene.units + CENTER, at, packed, 3, 1)
    _to_lane(scene.head, at, record, TWIST if layout.objective >= MAX_LOAD else DIRECTION, 1)
    _to_lane(scene.head + ITERATIONS, at, record + ITERATIONS, HEAD - ITERATIONS, 1)
    _to_lane(scene.joints + EFFORT, at, hand, joints, JOINT_FIELDS)
    _to_lane(scene.joints + BIAS, at, hand + joints, joints, JOINT_FIELDS)


@step
def set_frames(layout: Layout, scene: Scene) -> None:
    for slot in range(layout.slots):
        contact = scene.contacts + slot * LANE_FIELDS
        normal, given = unit(read(contact + NORMAL)), read(contact + TANGENT)
        size = largest(given)
        default = select(size > 0.0, 0.0, 1.0)
        along_y = select(abs(normal[0]) > DEFAULT_TANGENT_LIMIT, default, 0.0)
        size += default
        hint = (given[0] / size + default - along_y, given[1] / size + along_y, given[2] / size)
        binormal = cross(normal, hint)
        binormal = unit(plus(binormal, -inner(binormal, normal), normal))
        write(contact + NORMAL, normal)
        write(contact + TANGENT, cross(binormal, normal))
        write(contact + BINORMAL, binormal)


@step
def set_origin(layout: Layout, scene: Scene) -> None:
    """Take torques about the contacts' mean and over their spread, wherever the center is.

    `closest` measures its shortfall about the center itself, so there that is the origin.
    """
    one_grasp, units = layout.one_grasp, scene.units
    center = read(units + CENTER)
    zero = 0.0 * center[0]
    mean, count = (zero, zero, zero), zero
    for slot in range(layout.slots):
        contact = scene.contacts + slot * LANE_FIELDS
        arm = plus(read(contact + POSITION), zero - 1.0, center)
        write(contact + POSITION, arm)
        mean = plus(mean, contact[ACTIVE], arm)
        count += contact[ACTIVE]
    share = (0.0 if layout.objective == CLOSEST else 1.0) / larger(total(count, one_grasp), 1.0)
    mean = times(
        share, (total(mean[0], one_grasp), total(mean[1], one_grasp), total(mean[2], one_grasp))
    )

    spread = zero
    for slot in range(layout.slots):
        contact = scene.contacts + slot * LANE_FIELDS
        arm = times(contact[ACTIVE], plus(read(contact + POSITION), zero - 1.0, mean))
        write(contact + POSITION, arm)
        spread = larger(spread, larger(sqrt(inner(arm, arm)), contact[TORSION]))
    spread, offset = peak(spread, one_grasp), largest(mean)
    force, torque = read(scene.head + LOAD), read(scene.head + LOAD + 3)
    torque = plus(torque, zero - 1.0, cross(mean, force))
    blur = 1e-15 * (largest(center) + offset)
    # Contacts at one point have no spread, and then any length that the problem has will do.
    length = select(spread > 1e3 * blur, spread, larger(spread, offset))
    length = select(length > 0.0, length, largest(torque) / largest(force))
    length = select((length > 0.0) & (length < math.inf), length, 1.0)
    for slot in range(layout.slots):
        contact = scene.contacts + slot * LANE_FIELDS
        write(contact + POSITION, times(1.0 / length, read(contact + POSITION)))
    write(units + CENTER, times(zero - 1.0, mean))
    write(units + WRENCH, force)
    write(units + WRENCH + 3, times(1.0 / length, torque))
    units[LENGTH], units[BLUR] = length, blur / length


@step
def set_direction(scene: Scene) -> None:
    units, force = scene.units, read(scene.head + DIRECTION)
    shift = cross(read(units + CENTER), force)
    torque = times(
        1.0 / units[LENGTH], plus(shift, 0.0 * shift[0] + 1.0, read(scene.head + DIRECTION + 3))
    )
    size = larger(largest(force), largest(torque))
    write(units + PUSH, times(1.0 / size, force))
    write(units + PUSH + 3, times(1.0 / size, torque))
    units[PUSH_SIZE] = size
