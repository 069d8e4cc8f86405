"""The Cartesian product of cones."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.cones._rows import read_only
from graspopt.cones.cone import Cone
from graspopt.cones.spectral import ScalarFunction, Spectral
from graspopt.errors import InputError


@dataclass(frozen=True, init=False)
class Product(Cone):
    """Cones side by side: a point is one point of each, joined in order.

    It has an operation when all of its cones do. Equal cones are computed in one call.
    """

    cones: tuple[Cone, ...]

    def __init__(self, cones: Iterable[Cone]) -> None:
        if not isinstance(cones, Iterable):
            raise InputError(f"cones is {cones!r}; expected a list of cones")
        object.__setattr__(self, "cones", tuple(cones))
        for index, cone in enumerate(self.cones):
            if not isinstance(cone, Cone):
                raise InputError(f"cones[{index}] is {cone!r}; expected a cone")

    def __repr__(self) -> str:
        shown = [repr(cone) for cone in self.cones[:12]]
        hidden = len(self.cones) - len(shown)
        return f"Product([{', '.join(shown)}{f', … and {hidden} more' if hidden else ''}])"

    @functools.cached_property
    def dim(self) -> int:
        return sum(cone.dim for cone in self.cones)

    @property
    def dual(self) -> "Product":
        return Product(cone.dual for cone in self.cones)

    @property
    def polar(self) -> "Product":
        return Product(cone.polar for cone in self.cones)

    def identity(self) -> Array:
        return np.concatenate([[], *(cone.identity() for cone in self.cones)])

    def interior_point(self) -> Array:
        return np.concatenate([[], *(cone.interior_point() for cone in self.cones if cone.dim)])

    @functools.cached_property
    def _groups(self) -> dict[Cone, NDArray[np.intp]]:
        """For each distinct cone, the columns of each of its copies."""
        starts: dict[Cone, list[int]] = {}
        start = 0
        for cone in self.cones:
            if cone.dim:
                starts.setdefault(cone, []).append(start)
            start += cone.dim
        return {cone: np.add.outer(firsts, np.arange(cone.dim)) for cone, firsts in starts.items()}

    def _each(self, hook: Callable[..., Array], cone: Cone, *arrays: Array) -> Array:
        """One call of a cone's hook for all its copies, of shape (rows, copies, ...)."""
        columns = self._groups[cone]
        result = hook(*(read_only(rows[:, columns].reshape(-1, cone.dim)) for rows in arrays))
        return result.reshape(len(arrays[0]), len(columns), *result.shape[1:])

    def _sum(self, hook: Callable[[Cone], Callable[..., Array]], rows: Array) -> Array:
        total = np.zeros(len(rows))
        for cone in self._groups:
            total += self._each(hook(cone), cone, rows).sum(axis=1)
        return total

    def _join(self, hook: Callable[[Cone], Callable[..., Array]], *arrays: Array) -> Array:
        out = np.empty(arrays[0].shape)
        for cone, columns in self._groups.items():
            out[:, columns] = self._each(hook(cone), cone, *arrays)
        return out

    def _blocks(self, hook: Callable[[Cone], Callable[..., Array]], rows: Array) -> Array:
        out = np.zeros((*rows.shape, self.dim))
        for cone, columns in self._groups.items():
            out[:, columns[:, :, None], columns[:, None, :]] = self._each(hook(cone), cone, rows)
        return out

    def _project(self, rows: Array) -> Array:
        return self._join(lambda cone: cone._project, rows)

    def _jacobian(self, rows: Array) -> Array:
        return self._blocks(lambda cone: cone._jacobian, rows)

    def _spectral(self, rows: Array) -> Spectral:
        values, vectors = [np.empty((len(rows), 0))], [np.empty((len(rows), 0, self.dim))]
        start = 0
        for cone in self.cones:
            stop = start + cone.dim
            part = cone._spectral(read_only(rows[:, start:stop]))
            values.append(part.values)
            vectors.append(np.pad(part.vectors, [(0, 0), (0, 0), (start, self.dim - stop)]))
            start = stop
        return Spectral(np.concatenate(values, axis=1), np.concatenate(vectors, axis=1))

    def _apply(self, f: ScalarFunction, rows: Array) -> Array:
        return self._join(lambda cone: functools.partial(cone._apply, f), rows)

    def _apply_jacobian(self, f: ScalarFunction, derivative: ScalarFunction, rows: Array) -> Array:
        return self._blocks(
            lambda cone: functools.partial(cone._apply_jacobian, f, derivative), rows
        )

    def _jordan_product(self, left: Array, right: Array) -> Array:
        return self._join(lambda cone: cone._jordan_product, left, right)

    def _trace(self, rows: Array) -> Array:
        return self._sum(lambda cone: cone._trace, rows)

    def _degree(self) -> int | None:
        if not all(cone.has_barrier for cone in self._groups):
            return None
        return sum(cone.degree * len(columns) for cone, columns in self._groups.items())

    def _barrier(self, rows: Array) -> Array:
        return self._sum(lambda cone: cone._barrier, rows)

    def _barrier_gradient(self, rows: Array) -> Array:
        return self._join(lambda cone: cone._barrier_gradient, rows)

    def _barrier_hessian(self, rows: Array) -> Array:
        return self._blocks(lambda cone: cone._barrier_hessian, rows)

    def _conjugate_barrier(self, rows: Array) -> Array:
        return self._sum(lambda cone: cone._conjugate_barrier, rows)
