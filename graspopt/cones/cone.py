"""The interface of every cone, and its dual and polar from Moreau's identity z = Π(z) + Π°(z)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from graspopt._inputs import Array, number
from graspopt.cones._rows import as_rows, norms, read_only, scales, unflatten
from graspopt.cones.spectral import ScalarFunction, Spectral, evaluate
from graspopt.errors import InputError

DEFAULT_TOL = 1e-9
_CANCELLED = 2.0**-10


def slack(tol: object) -> float:
    """A relative tolerance for a membership test, where 0 is allowed."""
    value = number(tol, "tol")
    if not 0 <= value < 1:
        raise InputError(f"tol is {value:g}; expected a relative tolerance, from 0 to below 1")
    return value


class Cone(ABC):
    """A closed convex cone. Its methods take points of shape (..., dim) and broadcast.

    A new cone is a frozen dataclass with a `dim` and a `_project`; membership, distance, the dual,
    the polar and Moreau's decomposition follow from those. Each other operation has a hook of its
    own name with a leading underscore. Hooks get checked points, as the rows of a read-only matrix.
    """

    if TYPE_CHECKING:

        @property
        def dim(self) -> int:
            """The length of a point."""

    @property
    def dual(self) -> "Cone":
        """The points s with s·x ≥ 0 for every x in the cone."""
        return Dual(self)

    @property
    def polar(self) -> "Cone":
        """The points s with s·x ≤ 0 for every x in the cone: the dual, negated."""
        return Polar(self)

    def project(self, z: ArrayLike) -> Array:
        """The point of the cone nearest to z."""
        rows, batch = as_rows(z, "z", self.dim, self)
        return unflatten(self._project(rows), batch)

    def distance(self, z: ArrayLike) -> Array:
        """The Euclidean distance from z to the cone."""
        rows, batch = as_rows(z, "z", self.dim, self)
        return unflatten(norms(rows - self._project(rows)), batch)

    def contains(self, z: ArrayLike, tol: float = DEFAULT_TOL) -> NDArray[np.bool_]:
        """Whether z is within tol·‖z‖ of the cone."""
        rows, batch = as_rows(z, "z", self.dim, self)
        return self._contains(read_only(rows / scales(rows)), slack(tol)).reshape(batch)[()]

    def moreau(self, z: ArrayLike) -> tuple[Array, Array]:
        """z as the sum of two orthogonal points: its projections on the cone and on the polar."""
        rows, batch = as_rows(z, "z", self.dim, self)
        nearest = self._project(rows)
        return unflatten(nearest, batch), unflatten(self._remainder(rows, nearest), batch)

    def jacobian(self, z: ArrayLike) -> Array:
        """The projection's derivative, (..., dim, dim); at a kink, a generalized Jacobian."""
        rows, batch = as_rows(z, "z", self.dim, self)
        return unflatten(self._jacobian(rows), batch)

    def spectral(self, z: ArrayLike) -> Spectral:
        """z as Σ values[i] · vectors[i]. It is in the cone when no value is negative."""
        rows, batch = as_rows(z, "z", self.dim, self)
        values, vectors = self._spectral(rows)
        return Spectral(unflatten(values, batch), unflatten(vectors, batch))

    def apply(self, f: ScalarFunction, z: ArrayLike) -> Array:
        """The Löwner function Σ f(values[i]) · vectors[i] of z."""
        rows, batch = as_rows(z, "z", self.dim, self)
        return unflatten(self._apply(f, rows), batch)

    def apply_jacobian(self, f: ScalarFunction, derivative: ScalarFunction, z: ArrayLike) -> Array:
        """The derivative of `apply(f, z)` by z, (..., dim, dim), given the derivative of f."""
        rows, batch = as_rows(z, "z", self.dim, self)
        return unflatten(self._apply_jacobian(f, derivative, rows), batch)

    def jordan_product(self, x: ArrayLike, y: ArrayLike) -> Array:
        """x ∘ y, in the Jordan algebra whose squares make up the cone."""
        left, left_batch = as_rows(x, "x", self.dim, self)
        right, right_batch = as_rows(y, "y", self.dim, self)
        try:
            pair = np.broadcast_arrays(unflatten(left, left_batch), unflatten(right, right_batch))
        except ValueError:
            raise InputError(
                f"x has shape {np.shape(x)} and y has shape {np.shape(y)}; "
                "their leading axes must broadcast"
            ) from None
        (left, batch), (right, _) = (as_rows(each, "x", self.dim, self) for each in pair)
        return unflatten(self._jordan_product(left, right), batch)

    def identity(self) -> Array:
        """The e with e ∘ x = x."""
        raise self._lacks("Jordan algebra")

    def trace(self, z: ArrayLike) -> Array:
        """The sum of the spectral values of z in the Jordan algebra."""
        rows, batch = as_rows(z, "z", self.dim, self)
        return unflatten(self._trace(rows), batch)

    @property
    def has_barrier(self) -> bool:
        """Whether `degree` and the barrier methods are available."""
        return self._degree() is not None

    @property
    def degree(self) -> int:
        """The barrier's parameter ν: F(t·x) = F(x) − ν ln t."""
        degree = self._degree()
        if degree is None:
            raise self._lacks("barrier")
        return degree

    def interior_point(self) -> Array:
        """A point well inside the cone, with entries of order one."""
        raise self._lacks("interior point")

    def barrier(self, x: ArrayLike) -> Array:
        """A logarithmically homogeneous self-concordant barrier F; inf outside the interior."""
        rows, batch = as_rows(x, "x", self.dim, self)
        return unflatten(self._barrier(rows), batch)

    def barrier_gradient(self, x: ArrayLike) -> Array:
        """∇F at a point of the interior."""
        rows, batch = self._interior_rows(x)
        return unflatten(self._barrier_gradient(rows), batch)

    def barrier_hessian(self, x: ArrayLike) -> Array:
        """∇²F at a point of the interior, (..., dim, dim)."""
        rows, batch = self._interior_rows(x)
        return unflatten(self._barrier_hessian(rows), batch)

    def conjugate_barrier(self, s: ArrayLike) -> Array:
        """sup over x of −s·x − F(x): a barrier for the dual cone, and inf outside its interior."""
        rows, batch = as_rows(s, "s", self.dim, self)
        return unflatten(self._conjugate_barrier(rows), batch)

    @abstractmethod
    def _project(self, rows: Array) -> Array:
        """The projection of each row, as a new array."""

    def _contains(self, rows: Array, tol: float) -> NDArray[np.bool_]:
        """The rows come scaled to a largest entry of about 1."""
        return norms(rows - self._project(rows)) <= tol * norms(rows)

    def _jacobian(self, rows: Array) -> Array:
        raise self._lacks("Jacobian of its projection")

    def _spectral(self, rows: Array) -> Spectral:
        raise self._lacks("spectral decomposition")

    def _apply(self, f: ScalarFunction, rows: Array) -> Array:
        values, vectors = self._spectral(rows)
        result: Array = np.einsum("nr,nrd->nd", evaluate(f, "f", values), vectors)
        return result

    def _apply_jacobian(self, f: ScalarFunction, derivative: ScalarFunction, rows: Array) -> Array:
        raise self._lacks("Jacobian of a Löwner function")

    def _jordan_product(self, left: Array, right: Array) -> Array:
        raise self._lacks("Jordan algebra")

    def _trace(self, rows: Array) -> Array:
        raise self._lacks("Jordan algebra")

    def _degree(self) -> int | None:
        return None

    def _barrier(self, rows: Array) -> Array:
        raise self._lacks("barrier")

    def _barrier_gradient(self, rows: Array) -> Array:
        raise self._lacks("barrier")

    def _barrier_hessian(self, rows: Array) -> Array:
        raise self._lacks("barrier")

    def _conjugate_barrier(self, rows: Array) -> Array:
        raise self._lacks("barrier")

    def _dual_map(self) -> Array | None:
        """An invertible M that takes the dual onto this cone, which lends the dual its barrier."""
        return None

    def _dual_interior_point(self) -> Array:
        if not self.has_barrier:
            raise self.dual._lacks("interior point")
        return 0.0 - self.barrier_gradient(self.interior_point())

    def _remainder(self, rows: Array, nearest: Array) -> Array:
        """The projection on the polar, given the one on the cone.

        A small difference of large points is outside the polar by more than its own rounding, so
        it is projected again. One that shrinks as much a second time was rounding alone.
        """
        rest = rows - nearest
        sizes = np.abs(rest).max(axis=1, initial=0.0)
        small = (sizes > 0) & (sizes < _CANCELLED * np.abs(rows).max(axis=1, initial=0.0))
        if small.any():
            again = rest[small] - self._project(read_only(rest[small]))
            again[np.abs(again).max(axis=1) < _CANCELLED * sizes[small]] = 0.0
            rest[small] = again
        return rest

    def _interior_rows(self, x: ArrayLike) -> tuple[Array, tuple[int, ...]]:
        rows, batch = as_rows(x, "x", self.dim, self)
        inside = self._barrier(rows) < np.inf
        if not inside.all():
            first = int(inside.argmin())
            where = [int(index) for index in np.unravel_index(first, batch)] or ""
            raise InputError(
                f"x{where} is {rows[first]}; the barrier of {self!r} has derivatives only "
                "strictly inside the cone"
            )
        return rows, batch

    def _lacks(self, operation: str) -> InputError:
        return InputError(f"{self!r} has no {operation}")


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
