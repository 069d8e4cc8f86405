"""Where the links that are to touch come nearest to the object, by its grid."""

import math
from typing import Any, NamedTuple

import numpy as np

from graspopt._compile import inlined, step
from graspopt._inputs import Array
from graspopt.planning.kernel.candidates import (
    GAP,
)
from graspopt.planning.kernel.grid import Grid, distance
from graspopt.planning.kernel.overlaps import Skin
from graspopt.planning.kernel.system import (
    Linkage,
    System,
    add_speed,
    carried,
    end_row,
    set_pivot,
    tangents,
)
from graspopt.shapes.kernel.vectors import (
    Vector,
    moved,
    row,
    scaled,
    set_row,
    unit,
)

_SOFTNESS = 0.008  # points that are this much farther than the nearest count 1/e as much
_SPAN = 0.035  # over which normals are averaged, and their turning is measured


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


@step
def draw_to_surface(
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
