"""Rows that push a hand out of a solid, and its fingers out of each other."""

import math
from typing import NamedTuple

from graspopt._compile import inlined, step
from graspopt._inputs import Array
from graspopt.planning.kernel.grid import Grid, distance
from graspopt.planning.kernel.system import Linkage, System, add_speed, carried, end_row
from graspopt.shapes.kernel.vectors import Vector, dot, length, minus, moved, row, scaled, unit
from graspopt.shapes.triangles import Indices


class Skin(NamedTuple):
    """A hand's surface, roughly. All is in the frame of the joint that carries it.

    Attributes:
        balls: (p, 4) The centres and radii of balls, most of them points, that cover it.
        clusters: (c, 4) A ball around each run of those; `runs` (c, 3) has its carrier and ends.
        capsules: (joints + 1, 2, 3) The ends of a line through what each joint carries.
        neighbours: (k, 2) Carriers that can meet, and whose lines stay `apart` (k,).
    """

    balls: Array
    clusters: Array
    runs: Indices
    capsules: Array
    neighbours: Indices
    apart: Array


@step
def push_out(
    linkage: Linkage,
    skin: Skin,
    system: System,
    grid: Grid,
    margins: Array,
    shift: Vector,
    weight: float,
) -> float:
    """Add a row for each cluster that is within its carrier's margin; return the worst shortfall.

    Args:
        shift: How far the hand is taken to stand from where it does.
    """
    worst = 0.0
    for c in range(len(skin.clusters)):
        carrier = skin.runs[c, 0]
        frame, least = system.frames[carrier], margins[carrier]
        center = moved(carried(frame, row(skin.clusters, c)), shift, 1.0)
        if distance(grid, center)[0] - skin.clusters[c, 3] > least:
            continue
        deepest, outward = center, center
        for i in range(skin.runs[c, 1], skin.runs[c, 2]):
            point = carried(frame, row(skin.balls, i))
            gap, normal = distance(grid, moved(point, shift, 1.0))
            if gap - skin.balls[i, 3] < least:
                least, deepest, outward = gap - skin.balls[i, 3], point, normal
        if least < margins[carrier]:
            add_speed(linkage, system, carrier, deepest, outward)
            end_row(system, margins[carrier] - least, weight)
            worst = max(worst, margins[carrier] - least)
    return worst


@step
def push_apart(linkage: Linkage, skin: Skin, system: System, normals: Array) -> float:
    """Add a row for each two links that are too near; return the worst shortfall.

    Args:
        normals: (joints + 1, 3) Of the object where each carrier touches it, or 0. Two that face
            each other have the object between them, however thin it is.
    """
    worst = 0.0
    for k in range(len(skin.neighbours)):
        a, b = skin.neighbours[k, 0], skin.neighbours[k, 1]
        if dot(row(normals, a), row(normals, b)) < -0.8:
            continue
        on_a, on_b = _nearest_points(_line(skin, system, a), _line(skin, system, b))
        shortfall = skin.apart[k] - length(minus(on_a, on_b))
        if shortfall > 0:
            away = unit(minus(on_a, on_b))
            add_speed(linkage, system, a, on_a, away)
            add_speed(linkage, system, b, on_b, scaled(away, -1.0))
            end_row(system, shortfall, 1.0)
            worst = max(worst, shortfall)
    return worst


@inlined
def _line(skin: Skin, system: System, carrier: int) -> tuple[Vector, Vector]:
    frame, ends = system.frames[carrier], skin.capsules[carrier]
    start = carried(frame, row(ends, 0))
    return start, minus(carried(frame, row(ends, 1)), start)


@inlined
def _nearest_points(a: tuple[Vector, Vector], b: tuple[Vector, Vector]) -> tuple[Vector, Vector]:
    """Of two segments, each a start and a span."""
    offset = minus(b[0], a[0])
    aa, ab, bb = dot(a[1], a[1]), dot(a[1], b[1]), dot(b[1], b[1])
    on_a, on_b = dot(a[1], offset), dot(b[1], offset)
    s = _share(on_a * bb - on_b * ab, aa * bb - ab * ab)
    t = _share(s * ab - on_b, bb)
    return moved(a[0], a[1], _share(on_a + t * ab, aa)), moved(b[0], b[1], t)


@inlined
def _share(part: float, whole: float) -> float:
    share = part / whole
    return min(max(share, 0.0), 1.0) if math.isfinite(share) else 0.5
