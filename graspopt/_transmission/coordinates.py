"""A hand's coordinates: the joints that follow no other, sorted into driven and passive ones."""

import contextlib
from collections.abc import Collection, Mapping
from typing import cast

import numpy as np

from graspopt._inputs import Array, finite_array, frozen, number, real_array
from graspopt._transmission import couplings
from graspopt._transmission.couplings import Coupling, JointTable, no_such, quoted
from graspopt._transmission.fitting import least_squares, product
from graspopt._transmission.mechanics import Geometry
from graspopt.errors import InputError

_NOISE = 1e-9  # of a speed, in units: what a planar loop leaves on the joints of another


class Coordinates:
    """The d coordinates x, which put all m joints at `matrix` @ x + `offset`.

    The n driven ones come first, then the passive ones that the loops leave free, and last those
    that the loops determine.

    Attributes:
        joints: The names of the driven coordinates; `passive` has those of the others.
        own: The joint that each coordinate is.
        limits: (d, 2) Of the coordinates; `all_limits` has those of all joints.
        units: (d,) A large move of each.
        scaled: (m, d) `matrix`, for steps that are measured in `units`.
        are_joints: Whether the coordinates are just all joints, in their order.
        mixed: The joints that follow several coordinates.
        loop_rows: The rows of the model's loops that the couplings have not replaced.
        gear: (free, n) How far each free passive coordinate moves by default with each driven one.
    """

    def __init__(
        self,
        table: JointTable,
        merged: dict[str, Coupling],
        groups: tuple[list[str], list[str], list[str]],
        reference: Array,
        loop_rows: list[int],
    ) -> None:
        driven, free, dependent = groups
        names = [*driven, *free, *dependent]
        self.label, self.all_names, self._couplings = table.label, tuple(table.names), merged
        self.names, self.joints, self.passive = tuple(names), tuple(driven), (*free, *dependent)
        self.independent, self.loop_rows = len(driven) + len(free), loop_rows
        self.own = [table.names.index(name) for name in names]
        self.matrix, self.offset = map(frozen, couplings.resolve(table, merged, names))
        self.all_limits, self.limits = map(
            frozen, couplings.narrowed_limits(table.limits, self.matrix, self.offset, self.own)
        )
        self.units, self.reference = table.units[self.own], reference[self.own]
        self.scaled, self._own_speeds = self.matrix * self.units, np.eye(self.independent)
        self.mixed = np.flatnonzero(np.count_nonzero(self.matrix, axis=1) > 1)
        self.gear = np.zeros((len(free), len(driven)))
        self._places = {name: i for i, name in enumerate(names)}
        self.are_joints = self.names == self.all_names
        self._unknown = np.full(len(names), np.nan)

    def expand(self, x: Array) -> Array:
        """(m,) The positions of all joints."""
        if self.are_joints:
            return x.copy()
        return cast(Array, self.matrix.dot(x) + self.offset)

    def joint_motions(self, geometry: Geometry) -> Array:
        """(m, independent) The joints' speeds that keep the loops closed, for each of the first."""
        count = self.independent
        if count == len(self.names):
            return self.matrix
        loops = geometry.loops.take(self.loop_rows, 0) @ self.scaled
        speeds = least_squares(loops[:, count:], -loops[:, :count], 1e-15)
        speeds[np.abs(speeds) < _NOISE] = 0.0
        speeds *= self.units[count:, None] / self.units[:count]
        return product(self.matrix, np.concatenate([self._own_speeds, speeds]))

    def index(self, name: object, argument: str) -> int:
        """The index of a driven joint."""
        if isinstance(name, str) and name in self.joints:
            return self._places[name]
        if isinstance(name, str) and name in self.passive:
            role = "has no motor of its own"
        else:
            role = self._role(name, argument, self.joints)
        raise InputError(f'{argument}: the joint "{name}" {role}; name only the driven joints')

    def angles(self, q: object) -> Array:
        """(n,) `q`, by name or in order, as finite numbers in order."""
        if type(q) is np.ndarray or not isinstance(q, Mapping):
            array = real_array(q, "q")
            if array.shape != (len(self.joints),):
                raise InputError(
                    f"q has shape {array.shape}; expected ({len(self.joints)},), "
                    f"or a dict by name, for {quoted(self.joints)}"
                )
            return finite_array(array, "q")
        if len(q) == len(self.joints):
            with contextlib.suppress(InputError):  # the loop below words the error
                return finite_array(list(map(q.get, self.joints)), "q", (len(q),))
        array = np.full(len(self.joints), np.nan)
        for name, value in q.items():
            if name not in self.passive:
                array[self.index(name, "q")] = number(value, f'q["{name}"]')
        if missing := [name for name in self.joints if name not in q]:
            raise InputError(f"q lacks {quoted(missing)}; give every driven joint a value")
        return array

    def given(self, q: object, passive: object = None) -> Array:
        """(d,) `q` and the passive joints that it or `passive` names, with NaN for the others."""
        if passive is None and not self.passive:
            return self.angles(q).copy()
        if not isinstance(passive, Mapping | None):
            raise InputError(
                f"passive is a {type(passive).__name__}; expected a dict by joint name"
            )
        x = self._unknown.copy()
        x[: len(self.joints)] = self.angles(q)
        if isinstance(q, Mapping):
            for name in filter(q.__contains__, self.passive):
                x[self._places[name]] = number(q[name], f'q["{name}"]')
        for name, value in (passive or {}).items():
            if name not in self.passive:
                role = (
                    "is driven" if name in self.joints else self._role(name, "passive", self.names)
                )
                raise InputError(
                    f'passive: the joint "{name}" {role}; expected only joints among hand.passive'
                )
            x[self._places[name]] = number(value, f'passive["{name}"]')
        return x

    def _role(self, name: object, argument: str, known: Collection[str]) -> str:
        """What a follower does. Any other name is an error."""
        if not isinstance(name, str) or name not in self._couplings:
            raise InputError(f"{argument}: {no_such('joint', name, self.label, known)}")
        drivers = quoted(self._couplings[name].ratios)
        return f"follows {drivers}" if drivers else "is locked"
