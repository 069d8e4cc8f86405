"""Fitting a hand to an object: its contacts come to the surface, and to where they oppose."""

import math
from typing import Any, NamedTuple

import numpy as np

from graspopt._compile import inlined, kernel, step
from graspopt._compile.references import reference
from graspopt._inputs import Array
from graspopt.planning.kernel.grid import Grid, distance
from graspopt.planning.kernel.overlaps import Skin, push_apart, push_out
from graspopt.planning.kernel.system import (
    BASE,
    Linkage,
    System,
    add_speed,
    carried,
    copy_frame,
    copy_vector,
    end_row,
    fill,
    hold_joints,
    keep_from_limits,
    pivot_of,
    set_pivot,
    set_posture,
    take_step,
)
from graspopt.shapes.kernel.vectors import (
    Triple,
    Vector,
    combined,
    cross,
    dot,
    length,
    minus,
    moved,
    row,
    scaled,
    set_row,
    three_rows,
    unit,
)

GAP = 0.008  # at which a fitted contact stands off
CLEARANCE = 0.022  # of the links that do not touch
OBSTACLE_CLEARANCE = 0.012
NEAR = 0.02  # a link that may touch does so if it comes this near
LIMIT_SHARE = 0.05
MISS, OVERLAP, BLOCKED, CROWDED, IMBALANCE, STRAIN = range(6)  # the columns of a fit's errors

_SOFTNESS = 0.008  # points that are this much farther than the nearest count 1/e as much
_SPAN = 0.035  # over which normals are averaged, and their turning is measured
_FORCE_LEVER = 0.15  # turns a force that is left over into a length
_LEAN = 0.35
_STEPS = 24
_NO_SHIFT = (0.0, 0.0, 0.0)
_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


class World(NamedTuple):
    """The object, its box and its centre of mass, and the obstacles if it `has_obstacles`."""

    solid: Grid
    bounds: Array
    center: Vector
    obstacles: Grid
    has_obstacles: bool


class Candidates(NamedTuple):
    """B poses of a hand.

    Attributes:
        bases: (B, 4, 4)
        postures: (B, n)
        roles: (B, joints + 1) How much each carrier is to touch: 1 for a fingertip, less for a
            link that touches if it can, and 0 for one that stays clear.
        normals: (B, joints + 1, 3) Out of the object, where each carrier touches; else 0.
        points: (B, joints + 1, 3) Where that is.
        errors: (B, 6) What is left of each demand, as a share of the hand's size; and the strain,
            which is about the share of its effort that a joint needs for each N of normal force.
    """

    bases: Array
    postures: Array
    roles: Array
    normals: Array
    points: Array
    errors: Array


class Contacts(NamedTuple):
    """Scratch space for one candidate, by carrier, and the posture (n,) that it `started` from.

    Attributes:
        bends: (joints + 1, 3, 3) The derivative of each normal.
        shares: Of the force. They sum to 1.
        margins: (2, joints + 1) From the object and from the obstacles.
    """

    roles: Array
    points: Array
    normals: Array
    gaps: Array
    bends: Array
    shares: Array
    margins: Array
    started: Array


def new_contacts(linkage: Linkage) -> Contacts:
    count = len(linkage.rest) + 1
    shapes: list[Any] = [count, (count, 3), (count, 3), count, (count, 3, 3), count, (2, count)]
    return Contacts._make(np.zeros(each) for each in [*shapes, len(linkage.limits)])


@kernel
def fit(
    linkage: Linkage,
    skin: Skin,
    system: System,
    world: World,
    contacts: Contacts,
    batch: Candidates,
    tuning: Array,
) -> None:
    """Improve each candidate in place, and fill in its contacts and errors."""
    hand = reference(linkage), reference(skin), reference(system)
    _fit_each(*hand, reference(world), reference(contacts), reference(batch), tuning)


@step
def _fit_each(
    linkage: Linkage,
    skin: Skin,
    system: System,
    world: World,
    contacts: Contacts,
    batch: Candidates,
    tuning: Array,
) -> None:
    fill(contacts.margins[1], OBSTACLE_CLEARANCE * linkage.size)
    for b in range(len(batch.bases)):
        for i in range(len(contacts.roles)):
            role = contacts.roles[i] = contacts.shares[i] = batch.roles[b, i]
            contacts.margins[0, i] = (GAP if role > 0 else CLEARANCE) * linkage.size
            set_row(contacts.normals, i, _NO_SHIFT)
        copy_vector(batch.postures[b], contacts.started)
        copy_frame(batch.bases[b], system.frames[0])
        _descend(linkage, skin, system, world, contacts, batch.postures[b], batch.errors[b], tuning)
        copy_frame(system.frames[0], batch.bases[b])
        batch.errors[b, STRAIN] = _strain(linkage, system, contacts)
        for i in range(len(contacts.roles)):
            if contacts.roles[i] < 1 and contacts.gaps[i] > NEAR * linkage.size:
                batch.roles[b, i] = 0.0
            set_row(batch.points[b], i, row(contacts.points, i))
            set_row(batch.normals[b], i, row(contacts.normals, i))


@step
def _descend(
    linkage: Linkage,
    skin: Skin,
    system: System,
    world: World,
    contacts: Contacts,
    q: Array,
    errors: Array,
    tuning: Array,
) -> None:
    """The steps shrink, and the wishes give way to the demands, as it goes."""
    size, margins = linkage.size, contacts.margins
    for count in range(int(tuning[0]) + 1):
        early = 1 - count / tuning[0]
        set_posture(linkage, system, q)
        errors[MISS] = _draw_to_surface(linkage, skin, system, world.solid, contacts) / size
        errors[IMBALANCE] = _balance(
            linkage, system, contacts, world.center, tuning[1] * (0.1 + early), tuning[2] * early
        )
        errors[OVERLAP] = push_out(linkage, skin, system, world.solid, margins[0], _NO_SHIFT, 2.0)
        errors[BLOCKED] = 0.0
        if world.has_obstacles:
            grid = world.obstacles
            errors[BLOCKED] = push_out(linkage, skin, system, grid, margins[1], _NO_SHIFT, 4.0)
        errors[CROWDED] = push_apart(linkage, skin, system, contacts.normals)
        for k in range(OVERLAP, IMBALANCE):
            errors[k] /= size
        if count == tuning[0] or (
            early < 0.6 and max(errors[MISS], errors[OVERLAP], errors[BLOCKED]) > tuning[6]
        ):
            return
        hold_joints(linkage, system, q, contacts.started, tuning[3] * (0.05 + early))
        keep_from_limits(linkage, system, q, LIMIT_SHARE)
        damping = tuning[4] + tuning[5] * (1 - early) ** 2
        take_step(linkage, system, q, (damping, damping, damping), (0.01 + 0.1 * early) * size)


@step
def _draw_to_surface(
    linkage: Linkage, skin: Skin, system: System, grid: Grid, contacts: Contacts
) -> float:
    """Find the contacts, put the pivot among them, and add their rows. Returns the widest miss."""
    worst, size = 0.0, linkage.size
    for i in range(len(contacts.roles)):
        if contacts.roles[i] > 0:
            point, contacts.gaps[i] = _nearest_part(skin, system, i, grid, _SOFTNESS * size)
            set_row(contacts.points, i, point)
    set_pivot(system, contacts.points, contacts.roles)
    for carrier in range(len(contacts.roles)):
        role = contacts.roles[carrier]
        if role > 0:
            point, miss = row(contacts.points, carrier), contacts.gaps[carrier] - GAP * size
            normal = _smooth_normal(grid, point, _SPAN * size, contacts.bends[carrier])
            set_row(contacts.normals, carrier, normal)
            add_speed(linkage, system, carrier, point, normal)
            end_row(system, -miss, role * role)
            worst = max(worst, miss if role >= 1 else 0.0)
    return worst


@step
def _nearest_part(
    skin: Skin, system: System, carrier: int, grid: Grid, softness: float
) -> tuple[Vector, float]:
    """The middle of the part of a link that is nearest to the object, and its mean distance."""
    least, total, middle, mean = math.inf, 0.0, (0.0, 0.0, 0.0), 0.0
    frame = system.frames[carrier]
    for c in range(len(skin.runs)):
        if skin.runs[c, 0] != carrier:
            continue
        bound = distance(grid, carried(frame, row(skin.clusters, c)))[0] - skin.clusters[c, 3]
        for i in range(skin.runs[c, 1], skin.runs[c, 2] if bound < least + 3 * softness else 0):
            point = carried(frame, row(skin.balls, i))
            gap, normal = distance(grid, point)
            gap, point = gap - skin.balls[i, 3], moved(point, normal, -skin.balls[i, 3])
            if gap < least:
                fade = _fade((least - gap) / softness)
                least, total, middle, mean = gap, total * fade, scaled(middle, fade), mean * fade
            weight = _fade((gap - least) / softness)
            total, middle, mean = total + weight, moved(middle, point, weight), mean + weight * gap
    return scaled(middle, 1 / total), mean / total


@inlined
def _fade(x: float) -> float:
    return math.exp(-x) if x < 4 else 0.0


@step
def _smooth_normal(grid: Grid, point: Vector, span: float, bend: Array) -> Vector:
    """The mean normal about the surface point nearest to a point. Its derivative goes in `bend`."""
    gap, normal = distance(grid, point)
    above, total = moved(point, normal, span / 2 - gap), normal
    first, second = tangents(normal)
    for k in range(3):
        set_row(bend, k, (0.0, 0.0, 0.0))
    for tangent in (first, second):
        for side in (-1.0, 1.0):
            other = distance(grid, moved(above, tangent, side * span))[1]
            total = moved(total, other, 1.0)
            for k in range(3):
                set_row(bend, k, moved(row(bend, k), tangent, side * other[k] / (2 * span)))
    return unit(total)


@inlined
def tangents(normal: Vector) -> tuple[Vector, Vector]:
    first = unit(cross(normal, _AXES[0] if abs(normal[0]) < 0.6 else _AXES[1]))
    return first, cross(normal, first)


@step
def _balance(
    linkage: Linkage,
    system: System,
    contacts: Contacts,
    center: Vector,
    weight: float,
    centering: float,
) -> float:
    """Add rows that cancel the wrench of forces along the normals, and return what is left of it.

    Weaker rows draw the contacts' middle to the centre of mass, where a load has no lever.
    """
    lever, pivot = _FORCE_LEVER * linkage.size, pivot_of(system)
    force, torque = _share_out(contacts, pivot, lever)
    for k in range(9):
        axis = _AXES[k % 3]
        for i in range(len(contacts.roles)):
            if contacts.roles[i] > 0:
                point, bend = row(contacts.points, i), three_rows(contacts.bends[i], 0)
                arm, normal = minus(point, pivot), row(contacts.normals, i)
                slope = _wrench_slope(k // 3, axis, arm, normal, bend, lever)
                add_speed(linkage, system, i, point, scaled(slope, contacts.shares[i]))
        residual = (force, torque, minus(pivot, center))[k // 3]
        end_row(system, -dot(residual, axis), centering if k >= 6 else weight)
    return math.hypot(length(force), length(torque)) / lever


@inlined
def _wrench_slope(
    kind: int, axis: Vector, arm: Vector, normal: Vector, bend: Triple, lever: float
) -> Vector:
    """The gradient, in a contact's position, of its force, torque or position along an axis."""
    if kind == 0:
        return scaled(combined(bend, axis), lever)
    if kind == 1:
        return moved(cross(normal, axis), combined(bend, cross(axis, arm)), 1.0)
    return axis


@step
def _share_out(contacts: Contacts, pivot: Vector, lever: float) -> tuple[Vector, Vector]:
    """Shift the force towards the contacts that cancel the wrench, and return the wrench."""
    force = torque = (0.0, 0.0, 0.0)
    for _ in range(4):
        total, new_force, new_torque = 0.0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        for i in range(len(contacts.roles)):
            if contacts.roles[i] > 0:
                push = scaled(row(contacts.normals, i), lever)
                turn = cross(minus(row(contacts.points, i), pivot), row(contacts.normals, i))
                slope = (dot(push, force) + dot(turn, torque)) / (lever**2 + dot(turn, turn))
                share = max(contacts.shares[i] - 0.25 * slope, 0.12 * contacts.roles[i])
                if contacts.roles[i] < 1 and contacts.gaps[i] > lever / 3:
                    share = 0.0
                contacts.shares[i], total = share, total + share
                new_force, new_torque = (
                    moved(new_force, push, share),
                    moved(new_torque, turn, share),
                )
        for i in range(len(contacts.roles)):
            contacts.shares[i] /= total
        force, torque = scaled(new_force, 1 / total), scaled(new_torque, 1 / total)
    return force, torque


@step
def _strain(linkage: Linkage, system: System, contacts: Contacts) -> float:
    """Each force is taken to lean the worst way for each joint. It uses up `started` as scratch."""
    torques, worst = contacts.started, 0.0
    fill(torques, 0.0)
    for i in range(len(contacts.roles)):
        normal = row(contacts.normals, i)
        first, second = tangents(normal)
        for direction in (normal, scaled(first, _LEAN), scaled(second, _LEAN)):
            if contacts.roles[i] > 0:
                add_speed(linkage, system, i, row(contacts.points, i), direction)
            for j in range(len(torques)):
                torques[j] += contacts.shares[i] * abs(system.entries[BASE + j])
            fill(system.entries, 0.0)
    for j in range(len(torques)):
        worst = max(worst, torques[j] / linkage.efforts[j])
    return worst
