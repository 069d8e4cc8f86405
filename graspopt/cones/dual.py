"""The dual and the polar of any cone, from Moreau's identity z = Π(z) + Π°(z)."""

from dataclasses import dataclass

import numpy as np

from graspopt._inputs import Array
from graspopt.cones._rows import read_only
from graspopt.cones.cone import Cone
from graspopt.cones.spectral import ScalarFunction, Spectral
from graspopt.errors import InputError


@dataclass(frozen=True)
class _Derived(Cone):
    cone: Cone

    def __post_init__(self) -> None:
        if not isinstance(self.cone, Cone):
            raise InputError(f"cone is {self.cone!r}; expected a cone")

    @property
    def dim(self) -> int:
        return self.cone.dim


@dataclass(frozen=True, repr=False)
class Dual(_Derived):
    """What `cone.dual` returns where the dual is not a named cone. `.cone` is the original."""

    def __repr__(self) -> str:
        return f"{self.cone!r}.dual"

    @property
    def dual(self) -> Cone:
        return self.cone

    def interior_point(self) -> Array:
        return self.cone._dual_interior_point()

    def _project(self, rows: Array) -> Array:
        negated = read_only(-rows)
        return 0.0 - self.cone._remainder(negated, self.cone._project(negated))

    def _jacobian(self, rows: Array) -> Array:
        return np.eye(self.dim) - self.cone._jacobian(read_only(-rows))

    def _degree(self) -> int | None:
        return None if self.cone._dual_map() is None else self.cone._degree()

    def _barrier(self, rows: Array) -> Array:
        return self.cone._barrier(rows @ self._map().T)

    def _barrier_gradient(self, rows: Array) -> Array:
        matrix = self._map()
        return self.cone._barrier_gradient(rows @ matrix.T) @ matrix

    def _barrier_hessian(self, rows: Array) -> Array:
        matrix = self._map()
        return matrix.T @ self.cone._barrier_hessian(rows @ matrix.T) @ matrix

    def _conjugate_barrier(self, rows: Array) -> Array:
        return self.cone._conjugate_barrier(rows @ np.linalg.inv(self._map()))

    def _map(self) -> Array:
        matrix = self.cone._dual_map()
        if matrix is None:
            raise self._lacks("barrier")
        return matrix


@dataclass(frozen=True, repr=False)
class Polar(_Derived):
    """What `cone.polar` returns: the dual of `.cone`, negated."""

    def __repr__(self) -> str:
        return f"{self.cone!r}.polar"

    @property
    def dual(self) -> Cone:
        return self.cone.dual.polar

    @property
    def polar(self) -> Cone:
        return self.cone

    def interior_point(self) -> Array:
        return 0.0 - self.cone.dual.interior_point()

    def _project(self, rows: Array) -> Array:
        return 0.0 - self.cone.dual._project(read_only(-rows))

    def _jacobian(self, rows: Array) -> Array:
        return self.cone.dual._jacobian(read_only(-rows))

    def _spectral(self, rows: Array) -> Spectral:
        values, vectors = self.cone.dual._spectral(read_only(-rows))
        return Spectral(values, -vectors)

    def _apply(self, f: ScalarFunction, rows: Array) -> Array:
        return -self.cone.dual._apply(f, read_only(-rows))

    def _apply_jacobian(self, f: ScalarFunction, derivative: ScalarFunction, rows: Array) -> Array:
        return self.cone.dual._apply_jacobian(f, derivative, read_only(-rows))

    def _degree(self) -> int | None:
        return self.cone.dual._degree()

    def _barrier(self, rows: Array) -> Array:
        return self.cone.dual._barrier(-rows)

    def _barrier_gradient(self, rows: Array) -> Array:
        return -self.cone.dual._barrier_gradient(-rows)

    def _barrier_hessian(self, rows: Array) -> Array:
        return self.cone.dual._barrier_hessian(-rows)

    def _conjugate_barrier(self, rows: Array) -> Array:
        return self.cone.dual._conjugate_barrier(-rows)
