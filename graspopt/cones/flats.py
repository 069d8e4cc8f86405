"""Half-spaces, rays and shifted cones: the shapes of tangent and normal sets."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from graspopt._inputs import Array, finite_array
from graspopt.cones._rows import as_rows, norms, scales, unflatten
from graspopt.cones.cone import DEFAULT_TOL, Cone, slack
from graspopt.errors import InputError


def _direction(value: ArrayLike, name: str) -> tuple[float, ...]:
    vector = finite_array(value, name, (None,))
    if not vector.any():
        raise InputError(f"{name} is {vector.tolist()}; expected a vector that is not zero")
    return tuple((vector + 0.0).tolist())


def _unit(vector: tuple[float, ...]) -> Array:
    rows = np.array([vector])
    rows /= scales(rows)
    unit: Array = rows[0] / norms(rows)
    return unit


@dataclass(frozen=True, init=False)
class Ray(Cone):
    """The nonnegative multiples of `direction`."""

    direction: tuple[float, ...]

    def __init__(self, direction: ArrayLike) -> None:
        object.__setattr__(self, "direction", _direction(direction, "direction"))

    @property
    def dim(self) -> int:
        return len(self.direction)

    @property
    def dual(self) -> "HalfSpace":
        return HalfSpace(np.negative(self.direction))

    @property
    def polar(self) -> "HalfSpace":
        return HalfSpace(self.direction)

    def _project(self, rows: Array) -> Array:
        unit = _unit(self.direction)
        return np.outer(np.maximum(rows @ unit, 0.0), unit)

    def _jacobian(self, rows: Array) -> Array:
        unit = _unit(self.direction)
        return np.where((rows @ unit > 0)[:, None, None], np.outer(unit, unit), 0.0)


@dataclass(frozen=True, init=False)
class HalfSpace(Cone):
    """The x with normal·x ≤ 0: the normal points outward."""

    normal: tuple[float, ...]

    def __init__(self, normal: ArrayLike) -> None:
        object.__setattr__(self, "normal", _direction(normal, "normal"))

    @property
    def dim(self) -> int:
        return len(self.normal)

    @property
    def dual(self) -> Ray:
        return Ray(np.negative(self.normal))

    @property
    def polar(self) -> Ray:
        return Ray(self.normal)

    def interior_point(self) -> Array:
        return 0.0 - _unit(self.normal)

    def _project(self, rows: Array) -> Array:
        ray = self.polar
        return ray._remainder(rows, ray._project(rows))

    def _jacobian(self, rows: Array) -> Array:
        return np.eye(self.dim) - self.polar._jacobian(rows)


@dataclass(frozen=True, init=False)
class ShiftedCone:
    """The points apex + x, for x in `cone`. Its methods broadcast as a cone's do."""

    cone: Cone
    apex: tuple[float, ...]

    def __init__(self, cone: Cone, apex: ArrayLike) -> None:
        if not isinstance(cone, Cone):
            raise InputError(f"cone is {cone!r}; expected a cone")
        apex = finite_array(apex, "apex", (cone.dim,)) + 0.0
        vars(self).update(cone=cone, apex=tuple(apex.tolist()))

    @property
    def dim(self) -> int:
        """The length of a point."""
        return self.cone.dim

    def project(self, z: ArrayLike) -> Array:
        """The point of the set nearest to z."""
        rows, batch = as_rows(z, "z", self.dim, self)
        return unflatten(self.cone.project(rows - self.apex) + self.apex, batch)

    def distance(self, z: ArrayLike) -> Array:
        """The Euclidean distance from z to the set."""
        rows, batch = as_rows(z, "z", self.dim, self)
        return unflatten(self.cone.distance(rows - self.apex), batch)

    def contains(self, z: ArrayLike, tol: float = DEFAULT_TOL) -> NDArray[np.bool_]:
        """Whether z is within tol·max(‖z‖, ‖apex‖) of the set."""
        rows, batch = as_rows(z, "z", self.dim, self)
        size = np.maximum(norms(rows), norms(np.array(self.apex)))
        return (self.distance(rows) <= slack(tol) * size).reshape(batch)[()]
