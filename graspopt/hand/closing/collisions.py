"""What a posed hand overlaps: an object, obstacles and itself."""

import math
import reprlib
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.hand.closing.overlaps import in_each_other, in_shape
from graspopt.hand.closing.proximity import pieces_of
from graspopt.hand.closing.self_pairs import self_pairs
from graspopt.hand.mechanism import Mechanism
from graspopt.shapes import Shape

Obstacles: TypeAlias = Shape | Iterable[Shape] | Mapping[str, Shape]

_ROUNDING = 1e-6  # of the hand's size: faces that lie on each other do not overlap


class Collision(NamedTuple):
    """Two things that overlap.

    Attributes:
        first: A link.
        second: Another link, "shape", or an obstacle: its key in a dict, or else "obstacles[i]".
        depth: The length of the shortest shift that parts them, in m. For a link of several
            solids, it is that of the deepest.
    """

    first: str
    second: str
    depth: float


def checked_shape(shape: object, name: str = "shape") -> Shape:
    """`shape`, if it is one."""
    if not isinstance(shape, Shape):
        kind = type(shape).__name__
        raise InputError(f"{name} is a {kind}; expected a Sphere, Box, Cylinder or Mesh")
    return shape


def named_obstacles(obstacles: object) -> list[tuple[str, Shape]]:
    """One shape, several or a dict of them, each with the name that a `Collision` gives it."""
    if isinstance(obstacles, Mapping):
        return [(str(k), checked_shape(v, f'obstacles["{k}"]')) for k, v in obstacles.items()]
    if isinstance(obstacles, Shape):
        obstacles = [obstacles]
    if isinstance(obstacles, str) or not isinstance(obstacles, Iterable):
        raise InputError(f"obstacles is {reprlib.repr(obstacles)}; expected a list of shapes")
    named = ((f"obstacles[{i}]", each) for i, each in enumerate(obstacles))
    return [(name, checked_shape(each, name)) for name, each in named]


def find_collisions(
    mechanism: Mechanism, x: Array, base: Array, others: list[tuple[str, Shape]]
) -> list[Collision]:
    """Of the hand at the coordinates x, with itself and with named shapes; deepest first."""
    pieces = pieces_of(mechanism)
    poses, links = pieces.placed(mechanism.coordinates.expand(x), base), pieces.links
    overlaps = in_each_other(pieces, poses, self_pairs(mechanism))
    found = [(links[a], links[b], shift) for a, b, shift in overlaps]
    for name, shape in others:
        inside = in_shape(pieces, np.linalg.inv(shape.pose) @ poses, shape)
        found += [(links[piece], name, shift) for piece, shift in inside]
    depths: dict[tuple[str, str], float] = {}
    for first, second, shift in found:
        depths[first, second] = max(depths.get((first, second), 0.0), math.hypot(*shift))
    deep = (Collision(*pair, d) for pair, d in depths.items() if d > _ROUNDING * pieces.size)
    return sorted(deep, key=lambda each: -each.depth)
