"""First guesses: a preshape set across two opposite points of the object."""

import math
from typing import NamedTuple

from graspopt._compile import inlined, kernel, step
from graspopt._compile.references import reference
from graspopt._inputs import Array
from graspopt.planning.kernel.candidates import World
from graspopt.planning.kernel.grid import distance
from graspopt.planning.kernel.system import carried, copy_frame, tangents
from graspopt.shapes.kernel.vectors import (
    Vector,
    cross,
    dot,
    length,
    minus,
    moved,
    row,
    scaled,
    unit,
)
from graspopt.shapes.triangles import Indices

DRAWS = 5  # random numbers for each try
_OPPOSITE = -0.5  # the cosine between the normals of two sides that can be pinched
_CHOICES = 6  # preshapes of about the right width
_DEPTH = 0.3  # of a cluster's radius: its centre lies about this far under the hand's surface


class Templates(NamedTuple):
    """Preshapes by rising width, each in a frame between its fingers.

    That frame's x axis runs along the squeeze, and its z axis away from the palm.

    Attributes:
        clusters: (t, c, 4) The skin's clusters in that frame.
    """

    widths: Array
    clusters: Array


@kernel
def place(
    templates: Templates,
    surface: Array,
    world: World,
    size: float,
    centering_weight: float,
    draws: Array,
    frames: Array,
    chosen: Indices,
) -> None:
    """For each candidate, keep the try that overlaps least and is near the centre of mass.

    Args:
        surface: (s, 6) Points of the object, and their outward normals.
        draws: (B, tries, DRAWS) Uniform in [0, 1).
        frames: (B + 1, 4, 4) Filled with where the templates' frames go. The last is scratch.
        chosen: (B,) Filled with the template of each, or -1 where none is wide enough.
    """
    for b in range(len(chosen)):
        least, chosen[b] = math.inf, -1
        centering = centering_weight * draws[b, 0, 4] ** 2
        middle, axis, width = world.center, world.center, math.inf
        for t in range(draws.shape[1]):
            draw = draws[b, t]
            if t % 4 == 0:
                middle, axis, width = _chord(surface, int(draw[0] * len(surface)), draw[1] < 0.5)
            if width > templates.widths[-1] + 0.1 * size:
                continue
            pick = _of_width(templates.widths, width, draw[2])
            _set_frame(frames[-1], middle, axis if t % 2 else scaled(axis, -1.0), draw[3])
            cost = centering * length(minus(middle, world.center)) ** 2
            cost = _overlap(templates.clusters[pick], frames[-1], reference(world), cost, least)
            if cost < least:
                least, chosen[b] = cost, pick
                copy_frame(frames[-1], frames[b])


@step
def _chord(surface: Array, start: int, is_outer: bool) -> tuple[Vector, Vector, float]:
    """The middle, direction and length of a line from a point to a side that faces the other way.

    Of a hollow object it is that through the nearest wall, or if `is_outer` through all of them.
    """
    point, normal = row(surface, start), _normal(surface, start)
    least, other, depth = math.inf, start, math.inf
    for i in range(len(surface)):
        facing, offset = dot(normal, _normal(surface, i)), minus(point, row(surface, i))
        if facing < _OPPOSITE and dot(offset, normal) > 0:
            along = dot(offset, normal)
            cost = length(moved(offset, normal, -along)) + (-0.15 if is_outer else 0.3) * along
            if cost < least:
                least, other, depth = cost, i, along
    axis = unit(minus(normal, _normal(surface, other)))
    return moved(point, axis, -depth / 2), axis, depth


@inlined
def _normal(surface: Array, i: int) -> Vector:
    return surface[i, 3], surface[i, 4], surface[i, 5]


@inlined
def _of_width(widths: Array, width: float, draw: float) -> int:
    choices, nearest = max(len(widths) // _CHOICES, 1), 0
    while nearest < len(widths) - 1 and widths[nearest] < width:
        nearest += 1
    first = max(min(nearest - choices // 3, len(widths) - choices), 0)
    return first + int(draw * choices)


@inlined
def _set_frame(frame: Array, middle: Vector, axis: Vector, roll: float) -> None:
    first, second = tangents(axis)
    ahead = moved(scaled(first, math.cos(math.tau * roll)), second, math.sin(math.tau * roll))
    columns = axis, cross(ahead, axis), ahead, middle
    for k in range(4):
        frame[0, k], frame[1, k], frame[2, k] = columns[k]
        frame[3, k] = k == 3


@step
def _overlap(clusters: Array, frame: Array, world: World, cost: float, enough: float) -> float:
    """`cost` plus the squares of the clusters' depths, or any sum that is over `enough`."""
    for c in range(len(clusters)):
        center, depth = carried(frame, row(clusters, c)), _DEPTH * clusters[c, 3]
        cost += max(depth - distance(world.solid, center)[0], 0.0) ** 2
        if world.has_obstacles:
            cost += max(depth - distance(world.obstacles, center)[0], 0.0) ** 2
        if cost > enough:
            break
    return cost
