"""The object and the obstacles, as the compiled search takes them."""

from collections.abc import Sequence

import numpy as np

from graspopt.planning.kernel.candidates import World
from graspopt.planning.kernel.grid import empty_grid
from graspopt.planning.kernel.settling import STOP
from graspopt.planning.surfaces import field_of, joint_field
from graspopt.shapes import Shape
from graspopt.shapes.placement import to_local

# As shares of the longest finger.
_SPACING, _OBSTACLE_SPACING = 0.03, 0.06
_REACH = 2.0


def build_world(
    shape: Shape, obstacles: Sequence[Shape], size: float, tolerance: float = STOP / 2
) -> World:
    """In the shape's own frame, for a hand whose longest finger is `size` long.

    Args:
        tolerance: Of the facets of a round shape, as a share of `size`.
    """
    around = _REACH * size * np.array([[-1.0], [1.0]])
    near, far = shape.bounds, shape.bounds + around
    solid = others = empty_grid(field_of(shape, tolerance * size), near, far, _SPACING * size)
    if obstacles:
        field = joint_field(obstacles, shape.pose, tolerance * size)
        others = empty_grid(field, near + around / 2, far + around, _OBSTACLE_SPACING * size)
    center = tuple(to_local(shape.pose, shape.center_of_mass).tolist())
    return World(solid, near, center, others, bool(obstacles))
