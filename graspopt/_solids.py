"""The solids that a hand is drawn with, whichever library poses it."""

from typing import NamedTuple, TypeAlias

import numpy as np

from graspopt._inputs import Array
from graspopt.shapes import Cylinder, Shape, Sphere
from graspopt.shapes.placement import to_world

Color: TypeAlias = tuple[float, float, float, float]


class Part(NamedTuple):
    """One solid of a hand.

    Attributes:
        link: The link that it belongs to.
        shape: Its geometry and pose.
        color: Red, green, blue and opacity, from 0 to 1.
    """

    link: str
    shape: Shape
    color: Color


def capsule(radius: float, height: float, pose: Array) -> list[Shape]:
    """A cylinder with a ball at each end."""
    ends = to_world(pose, np.array([[0, 0, height / 2], [0, 0, -height / 2]]))
    return [Cylinder(radius, height, pose=pose), *(Sphere(radius, pose=end) for end in ends)]
