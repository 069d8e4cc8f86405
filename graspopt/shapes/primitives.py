"""The sphere, the box and the cylinder, each centred on its own frame."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, frozen, positive
from graspopt.errors import InputError
from graspopt.shapes.placement import in_range
from graspopt.shapes.shape import Shape


class Sphere(Shape):
    """A ball of the given radius, in m. The keywords are those of `Shape`."""

    __slots__ = ("_radius",)

    def __init__(
        self,
        radius: float,
        *,
        pose: ArrayLike | None = None,
        mass: float | None = None,
        density: float | None = None,
    ) -> None:
        super().__init__(pose, mass, density)
        self._radius = _length(radius, "radius")

    @property
    def radius(self) -> float:
        """In m."""
        return self._radius

    @property
    def volume(self) -> float:
        return 4 / 3 * math.pi * self._radius**3

    @property
    def bounds(self) -> Array:
        return _around(np.full(3, self._radius))

    def _nearest(self, points: Array) -> tuple[Array, Array]:
        length, direction = _polar(points)
        return length - self._radius, direction

    def _arguments(self) -> dict[str, Any]:
        return {"radius": self._radius}


class Box(Shape):
    """A box whose full edge lengths along x, y and z are `size`, in m; one number makes a cube.

    The keywords are those of `Shape`.
    """

    __slots__ = ("_size",)

    def __init__(
        self,
        size: ArrayLike,
        *,
        pose: ArrayLike | None = None,
        mass: float | None = None,
        density: float | None = None,
    ) -> None:
        super().__init__(pose, mass, density)
        edges = in_range(finite_array(size, "size"), "size")
        if edges.shape not in ((), (3,)) or (edges <= 0).any():
            raise InputError(f"size is {edges.tolist()}; expected one or three lengths above 0")
        self._size = frozen(np.broadcast_to(edges, 3))

    @property
    def size(self) -> Array:
        """(3,) The full edge lengths, in m."""
        return self._size

    @property
    def volume(self) -> float:
        return float(self._size.prod())

    @property
    def bounds(self) -> Array:
        return _around(self._size / 2)

    def _nearest(self, points: Array) -> tuple[Array, Array]:
        distance, direction = _from_corner(np.abs(points) - self._size / 2)
        return distance, np.copysign(direction, points)

    def _arguments(self) -> dict[str, Any]:
        return {"size": tuple(self._size.tolist())}


class Cylinder(Shape):
    """A cylinder along its own z axis, in m. The keywords are those of `Shape`."""

    __slots__ = ("_height", "_radius")

    def __init__(
        self,
        radius: float,
        height: float,
        *,
        pose: ArrayLike | None = None,
        mass: float | None = None,
        density: float | None = None,
    ) -> None:
        super().__init__(pose, mass, density)
        self._radius = _length(radius, "radius")
        self._height = _length(height, "height")

    @property
    def radius(self) -> float:
        """In m."""
        return self._radius

    @property
    def height(self) -> float:
        """From end to end, in m."""
        return self._height

    @property
    def volume(self) -> float:
        return math.pi * self._radius**2 * self._height

    @property
    def bounds(self) -> Array:
        return _around(np.array([self._radius, self._radius, self._height / 2]))

    def _nearest(self, points: Array) -> tuple[Array, Array]:
        length, radial = _polar(points[:, :2])
        excess = np.column_stack([length - self._radius, np.abs(points[:, 2]) - self._height / 2])
        distance, direction = _from_corner(excess)
        axial = np.copysign(direction[:, 1], points[:, 2])
        return distance, np.column_stack([direction[:, :1] * radial, axial])

    def _arguments(self) -> dict[str, Any]:
        return {"radius": self._radius, "height": self._height}


def _length(value: float, name: str) -> float:
    return in_range(positive(value, name), name)


def _around(half: Array) -> Array:
    return np.array([-half, half])


def _polar(vectors: Array) -> tuple[Array, Array]:
    """Lengths and unit directions; a zero vector gets the first axis."""
    length = np.hypot.reduce(vectors, axis=1)
    direction = np.zeros_like(vectors)
    direction[:, 0] = 1
    np.divide(vectors, length[:, None], out=direction, where=length[:, None] > 0)
    return length, direction


def _from_corner(excess: Array) -> tuple[Array, Array]:
    """The signed distance to the region where every coordinate is negative, and its gradient."""
    length, direction = _polar(np.maximum(excess, 0))
    inside = length == 0
    direction[inside] = np.eye(excess.shape[1])[excess[inside].argmax(axis=1)]
    return np.where(inside, excess.max(axis=1), length), direction
