"""The poses that the search works on, the world that they stand in, and its clearances."""

from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.planning.kernel.grid import Grid
from graspopt.shapes.kernel.vectors import (
    Vector,
)

GAP = 0.008  # at which a fitted contact stands off
CLEARANCE = 0.022  # of the links that do not touch
OBSTACLE_CLEARANCE = 0.012
NEAR = 0.02  # a link that may touch does so if it comes this near
MISS, OVERLAP, BLOCKED, CROWDED, IMBALANCE, STRAIN = range(6)  # the columns of a fit's errors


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


def new_candidates(bases: Array, postures: Array, roles: Array) -> Candidates:
    """With room for what a fit finds."""
    room, errors = np.zeros((*roles.shape, 3)), np.zeros((len(roles), STRAIN + 1))
    return Candidates(bases, postures, roles, room, room.copy(), errors)
