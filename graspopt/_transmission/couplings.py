"""Joints that follow others in a fixed ratio, and the coordinates that are left."""

import graphlib
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from graspopt._inputs import Array, number, suggestion
from graspopt.errors import InputError

Couplings: TypeAlias = Mapping[str, str | Sequence[Any] | Mapping[str, float] | float | None]

NO_LIMIT = 1e15  # files write "none" as 1e16, or as the largest float


class Coupling(NamedTuple):
    """A joint that stands at Σ ratio · driver + offset."""

    ratios: dict[str, float]
    offset: float = 0.0


class JointTable(NamedTuple):
    """A hand's m joints, as its model gives them.

    Attributes:
        label: Names the hand in messages.
        names: In the order of the arrays' rows; `listed` has them in the order of the file.
        limits: (m, 2) In rad or m.
        efforts: (m, 2) The least and most torque of each, for a model without actuators.
        units: (m,) A large move of each joint: 1 rad, or a length.
    """

    label: str
    names: Sequence[str]
    listed: Sequence[str]
    limits: Array
    efforts: Array
    units: Array
    couplings: dict[str, Coupling]


def merge(table: JointTable, given: object) -> dict[str, Coupling]:
    """The file's couplings, with the caller's over them."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"couplings is {reprlib.repr(given)}; expected a dict by joint name")
    merged, label, known = dict(table.couplings), table.label, table.listed
    for follower, rule in (given or {}).items():
        if follower not in known:
            raise InputError(f"couplings: {no_such('joint', follower, label, known)}")
        merged.pop(follower, None)
        if rule is not None:
            merged[follower] = _coupling(rule, f'couplings["{follower}"]')
    for follower, coupling in merged.items():
        for driver in coupling.ratios:
            if driver not in known:
                complaint = no_such("moving joint", driver, label, known)
                raise InputError(f'the coupling of "{follower:.80}": {complaint}')
    return merged


def resolve(
    table: JointTable, couplings: dict[str, Coupling], free: list[str]
) -> tuple[Array, Array]:
    """The matrix (m, len(free)) and offset (m,) that take the `free` joints' positions to all."""
    unit = np.eye(len(free) + 1)
    rows = dict(zip(free, unit, strict=False))
    graph = {name: list(coupling.ratios) for name, coupling in couplings.items()}
    try:
        order = list(graphlib.TopologicalSorter(graph).static_order())
    except graphlib.CycleError as error:
        loop = quoted(error.args[1][1:])
        raise InputError(f"{table.label}: the couplings of {loop} form a loop") from None
    for name in filter(couplings.__contains__, order):
        ratios, offset = couplings[name]
        with np.errstate(over="ignore", invalid="ignore"):
            rows[name] = sum((r * rows[of] for of, r in ratios.items()), offset * unit[-1])
        if not np.abs(rows[name]).max() < NO_LIMIT:
            raise InputError(f'{table.label}: the coupling of "{name}" is absurdly large')
    stacked = np.array([rows[name] for name in table.names]).reshape(-1, len(unit))
    return stacked[:, :-1], stacked[:, -1]


def narrowed_limits(
    limits: Array, matrix: Array, offset: Array, own: list[int]
) -> tuple[Array, Array]:
    """The limits of all joints, and those of the coordinates, within which followers keep theirs.

    Args:
        own: The joint that each coordinate is.
    """
    of_all = np.where(np.abs(limits) < NO_LIMIT, limits, [-np.inf, np.inf])
    narrowed = of_all[own]
    for row in np.flatnonzero(np.count_nonzero(matrix, axis=1) == 1):
        column = np.flatnonzero(matrix[row])[0]
        with np.errstate(over="ignore"):
            ends = np.sort((of_all[row] - offset[row]) / matrix[row, column])
        lower, upper = max(ends[0], narrowed[column, 0]), min(ends[1], narrowed[column, 1])
        if lower < upper:
            narrowed[column] = lower, upper
        elif row not in own:  # limits copied from the driver in spite of a negative ratio
            of_all[row] = -np.inf, np.inf
    return of_all, narrowed


def no_such(kind: str, name: object, label: str, known: Iterable[str]) -> str:
    """The message on a link or a joint that the hand lacks."""
    if not isinstance(name, str):
        return f"{reprlib.repr(name)} is not the name of a {kind}; {suggestion(name, known)}"
    return f'no {kind} "{name:.200}" in {label}; {suggestion(name[:200], known)}'


def quoted(names: Iterable[str], most: int = 20) -> str:
    """Names for a message."""
    each = [f'"{name}"' for name in names]
    return ", ".join(each[:most]) + (", …" if len(each) > most else "")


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
