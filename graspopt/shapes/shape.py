"""What all shapes share: a pose, a mass and questions about their surface."""

import functools
from abc import ABC, abstractmethod
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import Self

from graspopt._inputs import Array, finite_array, positive
from graspopt.errors import InputError
from graspopt.shapes.placement import in_range, placement, to_local, to_world

_WATER = 1000.0  # kg/m³

_Shape = TypeVar("_Shape", bound="Shape")


class Shape(ABC):
    """An immutable solid of uniform density, placed in the world.

    Args:
        pose: Its own frame in the world: a 4×4 matrix, a `pin.SE3` or just a position, in m.
        mass: In kg.
        density: In kg/m³, in place of `mass`. With neither, it is water's 1000.
    """

    __slots__ = ("_density", "_mass", "_pose")

    def __init__(self, pose: ArrayLike | None, mass: float | None, density: float | None) -> None:
        if mass is not None and density is not None:
            raise InputError(f"mass is {mass!r} and density is {density!r}; give only one of them")
        self._pose = placement(pose, "pose")
        self._mass = None if mass is None else positive(mass, "mass")
        self._density = None if density is None else positive(density, "density")

    @property
    def pose(self) -> Array:
        """(4, 4) The shape's own frame in the world."""
        return self._pose

    @property
    def mass(self) -> float:
        """In kg."""
        return (self._density or _WATER) * self.volume if self._mass is None else self._mass

    @property
    def center_of_mass(self) -> Array:
        """(3,) In the world frame, in m."""
        return to_world(self._pose, self._centroid())

    @property
    @abstractmethod
    def volume(self) -> float:
        """In m³."""

    @property
    @abstractmethod
    def bounds(self) -> Array:
        """(2, 3) The lowest and the highest corner of the box around it, in its own frame."""

    def at(self, pose: ArrayLike) -> Self:
        """The same shape at another pose. It shares its geometry with this one."""
        return placed(self, placement(pose, "pose"))

    def signed_distance(self, points: ArrayLike) -> Array:
        """(...,) From world points (..., 3) to the surface, in m: negative inside."""
        return self._survey(points)[1]

    def inward_normals(self, points: ArrayLike) -> Array:
        """(..., 3) The unit normal into the shape, at the surface point nearest to each point."""
        return self._survey(points)[2]

    def nearest_points(self, points: ArrayLike) -> Array:
        """(..., 3) The point of the surface that is nearest to each world point."""
        world, distance, inward = self._survey(points)
        return world + distance[..., None] * inward

    def _survey(self, points: ArrayLike) -> tuple[Array, Array, Array]:
        world = in_range(finite_array(points, "points"), "points")
        if world.shape[-1:] != (3,):
            raise InputError(f"points has shape {world.shape}; expected (3,) or (n, 3)")
        distance, outward = self._nearest(to_local(self._pose, world.reshape(-1, 3)))
        inward = 0.0 - outward @ self._pose[:3, :3].T
        return world, distance.reshape(world.shape[:-1]), inward.reshape(world.shape)

    @abstractmethod
    def _nearest(self, points: Array) -> tuple[Array, Array]:
        """The signed distance (k,) and its gradient (k, 3), in the shape's own frame."""

    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """The constructor's arguments that give the geometry."""

    def _centroid(self) -> Array:
        return np.zeros(3)

    def _summary(self) -> str:
        return ", ".join(f"{key}={value}" for key, value in self._arguments().items())

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        for slot in _slots_of(type(self)):
            setattr(twin, slot, getattr(self, slot))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(type(self), **constructor_arguments(self)), ()

    def __repr__(self) -> str:
        position = ", ".join(f"{x:.4g}" for x in self._pose[:3, 3])
        return f"{type(self).__name__}({self._summary()}, {self.mass:.4g} kg, at ({position}))"


@functools.cache
def _slots_of(kind: type) -> list[str]:
    return [slot for each in kind.__mro__ for slot in vars(each).get("__slots__", ())]


def constructor_arguments(shape: Shape) -> dict[str, Any]:
    """The keywords with which the shape's class makes it again."""
    shared = {"mass": shape._mass, "density": shape._density, "pose": shape.pose}
    return shared | shape._arguments()


def placed(shape: _Shape, pose: Array) -> _Shape:
    """`Shape.at` for a read-only pose that is known to be rigid."""
    moved = shape.__copy__()
    moved._pose = pose
    return moved
