"""Which joints have a motor, how the others follow them, and what each motor can give."""

import graphlib
import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from graspopt._inputs import Array, finite_array, frozen, number, real_array, suggestion
from graspopt._transmission.effort import given_efforts
from graspopt.errors import InputError
from graspopt.hand.description import Coupling, Description

Couplings: TypeAlias = Mapping[str, str | Sequence[Any] | Mapping[str, float] | float | None]

_NO_LIMIT = 1e15  # files write "none" as 1e16, or as the largest float


class Drive:
    """The map from the driven joints to all joints, `matrix` @ q + `offset`, and their limits.

    Args:
        order: The names of all joints, in the order of the matrix's rows.
    """

    def __init__(
        self, hand: Description, order: Sequence[str], effort: object, couplings: object
    ) -> None:
        self._label = hand.label
        self._couplings = _merge_couplings(hand, couplings)
        self.joints = tuple(name for name in hand.joints if name not in self._couplings)
        if not self.joints:
            raise InputError(f"{hand.label} has no driven joint; a hand needs at least one")
        self._columns = {name: i for i, name in enumerate(self.joints)}
        rows = self._resolve_couplings()
        self.matrix = frozen(np.array([rows[name][:-1] for name in order]))
        self.offset = frozen(np.array([rows[name][-1] for name in order]))
        bounds = np.array([(hand.joints[name].lower, hand.joints[name].upper) for name in order])
        self.all_limits = np.where(np.abs(bounds) < _NO_LIMIT, bounds, [-np.inf, np.inf])
        self.limits = frozen(self._narrowed_limits([order.index(name) for name in self.joints]))
        self.effort, self.unrated = self._efforts(hand, effort)

    def index(self, name: object, argument: str) -> int:
        """The index of a driven joint."""
        if isinstance(name, str) and name in self._columns:
            return self._columns[name]
        if isinstance(name, str) and name in self._couplings:
            drivers = _listed(self._couplings[name].ratios)
            role = f"follows {drivers}" if drivers else "is locked"
            raise InputError(f'{argument}: the joint "{name}" {role}; name only the driven joints')
        raise InputError(f"{argument}: {no_such('joint', name, self._label, self.joints)}")

    def angles(self, q: object) -> Array:
        """`q`, by name or in order, as finite numbers in order."""
        if not isinstance(q, Mapping):
            array = real_array(q, "q")
            if array.shape != (len(self.joints),):
                raise InputError(
                    f"q has shape {array.shape}; expected ({len(self.joints)},), "
                    f"or a dict by name, for {_listed(self.joints)}"
                )
            return finite_array(array, "q")
        array = np.full(len(self.joints), np.nan)
        for name, value in q.items():
            array[self.index(name, "q")] = number(value, f'q["{name}"]')
        if missing := [name for name in self.joints if name not in q]:
            raise InputError(f"q lacks {_listed(missing)}; give every driven joint a value")
        return array

    def expand(self, q: Array) -> Array:
        """The positions of all joints."""
        return self.matrix @ q + self.offset

    def _resolve_couplings(self) -> dict[str, Array]:
        """For each joint, its ratio to each driven joint and then its offset."""
        unit = np.eye(len(self.joints) + 1)
        rows = dict(zip(self.joints, unit, strict=False))
        graph = {name: list(coupling.ratios) for name, coupling in self._couplings.items()}
        try:
            order = list(graphlib.TopologicalSorter(graph).static_order())
        except graphlib.CycleError as error:
            loop = _listed(error.args[1][1:])
            raise InputError(f"{self._label}: the couplings of {loop} form a loop") from None
        for name in filter(self._couplings.__contains__, order):
            ratios, offset = self._couplings[name]
            with np.errstate(over="ignore", invalid="ignore"):
                rows[name] = sum((r * rows[of] for of, r in ratios.items()), offset * unit[-1])
            if not np.abs(rows[name]).max() < _NO_LIMIT:
                raise InputError(f'{self._label}: the coupling of "{name}" is absurdly large')
        return rows

    def _narrowed_limits(self, driven: list[int]) -> Array:
        """The driven joints' limits, narrowed so that their followers keep to their own."""
        limits = self.all_limits[driven]
        for row in np.flatnonzero(np.count_nonzero(self.matrix, axis=1) == 1):
            column = np.flatnonzero(self.matrix[row])[0]
            with np.errstate(over="ignore"):
                ends = np.sort((self.all_limits[row] - self.offset[row]) / self.matrix[row, column])
            lower, upper = max(ends[0], limits[column, 0]), min(ends[1], limits[column, 1])
            if lower < upper:
                limits[column] = lower, upper
            elif row not in driven:  # limits copied from the driver in spite of a negative ratio
                self.all_limits[row] = -np.inf, np.inf
        return np.asarray(limits)

    def _efforts(self, hand: Description, given: object) -> tuple[Array, list[str]]:
        """The limits, and the joints for which neither the file nor the caller has one."""
        effort = np.array([hand.joints[name].effort for name in self.joints], dtype=float)
        for name, limit in given_efforts(given, self.joints).items():
            effort[self.index(name, "effort")] = limit
        names = np.array(self.joints, dtype=object)
        if np.isnan(effort).any():
            raise InputError(
                f"{self._label}: no actuator drives {_listed(names[np.isnan(effort)])}, and a free "
                "joint can't be represented; tie or lock it in couplings, or give it an effort"
            )
        limited = (effort > 0) & (effort < _NO_LIMIT)
        return frozen(np.where(limited, effort, math.inf)), names[effort == 0].tolist()


def no_such(kind: str, name: object, label: str, known: Iterable[str]) -> str:
    """The message on a link or a joint that the hand lacks."""
    if not isinstance(name, str):
        return f"{reprlib.repr(name)} is not the name of a {kind}; {suggestion(name, known)}"
    return f'no {kind} "{name:.200}" in {label}; {suggestion(name[:200], known)}'


def _listed(names: Iterable[str]) -> str:
    quoted = [f'"{name}"' for name in names]
    return ", ".join(quoted[:20]) + (", …" if len(quoted) > 20 else "")


def _merge_couplings(hand: Description, given: object) -> dict[str, Coupling]:
    """The file's couplings, with the caller's over them."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"couplings is {reprlib.repr(given)}; expected a dict by joint name")
    merged = dict(hand.couplings)
    for follower, rule in (given or {}).items():
        if follower not in hand.joints:
            raise InputError(f"couplings: {no_such('joint', follower, hand.label, hand.joints)}")
        merged.pop(follower, None)
        if rule is not None:
            merged[follower] = _coupling(rule, f'couplings["{follower}"]')
    for follower, coupling in merged.items():
        for driver in coupling.ratios:
            if driver not in hand.joints:
                complaint = no_such("moving joint", driver, hand.label, hand.joints)
                raise InputError(f'the coupling of "{follower:.80}": {complaint}')
    return merged


def _coupling(rule: object, name: str) -> Coupling:
    match rule:
        case str():
            return Coupling({rule: 1.0})
        case Mapping():
            return Coupling({of: number(ratio, f"{name}: ratio") for of, ratio in rule.items()})
        case [str() as driver, ratio, *offset] if len(offset) <= 1:
            return _coupling([{driver: ratio}, *(offset or [0.0])], name)
        case [Mapping() as ratios, offset]:
            return Coupling(_coupling(ratios, name).ratios, number(offset, f"{name}: offset"))
        case int() | float() | np.number():
            return Coupling({}, number(rule, name))
    raise InputError(
        f"{name} is {reprlib.repr(rule)}; expected (driver, ratio), (driver, ratio, offset), "
        "a dict of ratios by driver, a position to lock it at, or None"
    )
