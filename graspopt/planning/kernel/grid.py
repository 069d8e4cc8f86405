"""Approximate distances to a solid, from a grid that is filled as it is read.

A node holds the plane that touches the solid nearest to it. That is exact for a flat face, gives a
normal without differences, and keeps the two sides of a wall that is thinner than a cell apart.
Threads may fill one node at once: they write the same values, and a half-written node is not used.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import inlined, step
from graspopt._compile.references import value_of
from graspopt._inputs import Array
from graspopt.shapes.kernel.points import Field, signed_distance
from graspopt.shapes.kernel.vectors import Vector, dot, minus, moved, scaled

_MOST_NODES = 1_000_000  # of one level: 16 MB
_COARSE = 3.0  # times the fine spacing
_FINE_MARGIN = 5.0  # fine cells around the solid


class Level(NamedTuple):
    """Nodes from `corner` on, `counts` along each axis, whose planes start at row `first`."""

    corner: Vector
    spacing: float
    counts: tuple[int, int, int]
    first: int


class Grid(NamedTuple):
    """A solid, with fine nodes near it and coarse ones as far as a hand reaches.

    Attributes:
        planes: (nodes, 4) The outward normal and the distance at each node; NaN until it is read.
    """

    field: Field
    planes: NDArray[np.float32]
    fine: Level
    coarse: Level


def empty_grid(field: Field, near: Array, far: Array, spacing: float) -> Grid:
    """A grid that is fine in and about the box `near` (2, 3), and coarse in the box `far`."""
    fine = _level(near + _FINE_MARGIN * spacing * np.array([[-1.0], [1.0]]), spacing, 0)
    coarse = _level(far, _COARSE * fine.spacing, math.prod(fine.counts))
    planes = np.full((coarse.first + math.prod(coarse.counts), 4), np.nan, np.float32)
    return Grid(field, planes, fine, coarse)


def _level(box: Array, spacing: float, first: int) -> Level:
    while np.prod(counts := np.ceil(np.ptp(box, axis=0) / spacing) + 1) > _MOST_NODES:
        spacing *= 1.1
    x, y, z = map(int, counts)
    return Level(tuple(box[0].tolist()), spacing, (x, y, z), first)


@step
def distance(grid: Grid, point: Vector) -> tuple[float, Vector]:
    """The signed distance and the outward normal."""
    found, normal = _from_node(grid, grid.coarse, point)
    if found > 0.7 * grid.coarse.spacing:
        return found, normal
    return _from_node(grid, grid.fine, point)


@inlined
def _from_node(grid: Grid, level: Level, point: Vector) -> tuple[float, Vector]:
    x, y, z = scaled(minus(point, level.corner), 1 / level.spacing)
    counts, planes = level.counts, grid.planes
    i, j, k = _index(x, counts[0]), _index(y, counts[1]), _index(z, counts[2])
    at = np.uint64(level.first + (i * counts[1] + j) * counts[2] + k)
    node = moved(level.corner, (float(i), float(j), float(k)), level.spacing)
    while True:
        normal = np.float64(planes[at, 0]), np.float64(planes[at, 1]), np.float64(planes[at, 2])
        height = np.float64(planes[at, 3])
        if not math.isnan(normal[0] + normal[1] + normal[2] + height):
            return height + dot(normal, minus(point, node)), normal
        _fill(grid, at, node)


@inlined
def _index(position: float, count: int) -> int:
    return int(min(position + 0.5, count - 1.0)) if position > 0 else 0


@step
def _fill(grid: Grid, at: np.uint64, node: Vector) -> None:
    height, normal = signed_distance(value_of(grid.field), node)
    if math.isnan(height + dot(normal, normal)):
        height, normal = 0.0, (0.0, 0.0, 1.0)
    grid.planes[at, 0], grid.planes[at, 1], grid.planes[at, 2] = normal
    grid.planes[at, 3] = height
