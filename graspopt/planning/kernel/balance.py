"""How well the contacts oppose each other, and what their forces ask of the joints."""

import math

from graspopt._compile import inlined, step
from graspopt.planning.kernel.contacts import Contacts
from graspopt.planning.kernel.system import (
    AXES,
    BASE,
    Linkage,
    System,
    add_speed,
    end_row,
    fill,
    pivot_of,
    tangents,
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
    three_rows,
)

_FORCE_LEVER = 0.15  # turns a force that is left over into a length
_LEAN = 0.35  # friction over the normal force, along each tangent


@step
def balance(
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
        axis = AXES[k % 3]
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
def strain(linkage: Linkage, system: System, contacts: Contacts) -> float:
    """See `Candidates`. Each force leans the worst way for each joint. It overwrites `started`."""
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
