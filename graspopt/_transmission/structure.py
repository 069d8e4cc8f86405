"""Which coordinates are driven, and which the loops determine. Both are judged at several poses."""

from collections.abc import Collection, Mapping

import numpy as np

from graspopt._inputs import Array
from graspopt._transmission import couplings
from graspopt._transmission.coordinates import Coordinates
from graspopt._transmission.couplings import JointTable
from graspopt._transmission.fitting import independent_rows, product
from graspopt._transmission.mechanics import Mechanics, State
from graspopt.errors import InputError

OPEN = 0.02  # of a loop's size: a wider gap is more than rounding or a soft constraint
_RANK = 1e-3  # of a loop's size: a weaker row is the rounding of a planar or parallel linkage
_PARALLEL = 1e-6  # the sine of the angle below which two actuators pull the same way
_SAMPLES = 3


class Survey:
    """A hand's freedom, before any coordinate is called driven.

    Attributes:
        names: The joints that follow no other, in the file's order.
        states: At the file's own pose and a few others, with the loops closed.
    """

    def __init__(self, table: JointTable, mechanics: Mechanics, given: object) -> None:
        self._table, self._mechanics = table, mechanics
        self._couplings = couplings.merge(table, given)
        self.names = [name for name in table.listed if name not in self._couplings]
        self._all = self._coordinates(self.names, [], [], [])
        self._matrix = self._all.matrix * self._all.units
        tied = (
            [name for name, rule in dict(given).items() if rule is not None]
            if isinstance(given, Mapping)
            else []
        )
        self._rows = self._loop_rows(tied)
        self.states = self._sample()
        loops = [state.geometry.loops[self._rows] @ self._matrix for state in self.states]
        ranks = [np.linalg.matrix_rank(each, _RANK) if each.size else 0 for each in loops]
        self._rank = int(max(ranks))
        self.states = [s for s, rank in zip(self.states, ranks, strict=True) if rank == self._rank]
        self._loops = [each for each, rank in zip(loops, ranks, strict=True) if rank == self._rank]

    def unreached(self) -> list[str]:
        """The joints that no enabled actuator and no loop acts on."""
        enabled = self._mechanics.hardware.enabled
        acting = [
            np.vstack([self._moments(s)[:, enabled].T, loops])
            for s, loops in zip(self.states, self._loops, strict=True)
        ]
        reached = np.abs(np.vstack(acting)).max(axis=0, initial=0.0) > 1e-9
        return [name for name, each in zip(self.names, reached, strict=True) if not each]

    def coordinates(self, motors: Collection[str] = (), kept: Collection[str] = ()) -> Coordinates:
        """The hand's coordinates once `motors` each have a motor. Those and `kept` are driven."""
        choices = [
            self._driven(state, loops, motors, kept)
            for state, loops in zip(self.states, self._loops, strict=True)
        ]
        best = max(range(len(choices)), key=lambda i: len(choices[i]))
        driven = sorted(choices[best])
        passive = [i for i in range(len(self.names)) if i not in driven]
        dependent = sorted(
            passive[i] for i in _best_columns(self._loops[best][:, passive], self._rank)
        )
        free = [i for i in passive if i not in dependent]
        first, second, third = ([self.names[i] for i in each] for each in (driven, free, dependent))
        found = self._coordinates(first, second, third, self._rows)
        if free and driven:
            found.gear = _gear(found, self.states[best], self._pulling(self.states[best]))
        return found

    def _coordinates(
        self, driven: list[str], free: list[str], dependent: list[str], rows: list[int]
    ) -> Coordinates:
        reference = self._mechanics.hardware.reference
        return Coordinates(self._table, self._couplings, (driven, free, dependent), reference, rows)

    def _moments(self, state: State) -> Array:
        """(d, a) With columns of unit length."""
        moments = product(self._matrix.T, state.moments)
        lengths = np.linalg.norm(moments, axis=0)
        return np.asarray(moments / np.where(lengths > 0, lengths, 1.0))

    def _pulling(self, state: State) -> Array:
        """(a,) 1 for an enabled actuator, and for a disabled one on joints that have no other."""
        acts, enabled = self._moments(state) != 0, self._mechanics.hardware.enabled
        return np.asarray(enabled | ~(acts[:, enabled].any(axis=1) @ acts), dtype=float)

    def _driven(
        self, state: State, loops: Array, motors: Collection[str], kept: Collection[str]
    ) -> list[int]:
        """One coordinate for each way in which the actuators can move the hand."""
        count = len(self.names)
        moments = self._moments(state) * self._pulling(state)
        added = np.diag([float(name in motors) for name in self.names]).reshape(count, count)
        if not self._mechanics.hardware.actuators:
            added = np.eye(count)
        acted_on = np.asarray(moments.any(axis=1))
        ranks = [(name not in kept, name not in motors) for name in self.names]
        order = sorted(range(count), key=lambda i: (ranks[i], not acted_on[i]))
        moments = np.hstack([moments, added])
        if self._rank:
            blocked = np.linalg.svd(loops)[2][: self._rank]
            moments -= blocked.T @ (blocked @ moments)
        return independent_rows(moments, order, _RANK if self._rank else _PARALLEL)

    def _loop_rows(self, tied: list[str]) -> list[int]:
        """All but the loops in which the caller's couplings leave no joint without a motor."""
        names = np.array(self._mechanics.hardware.loops)
        if not (tied and len(names)):
            return list(range(len(names)))
        state = self._mechanics.state(self._mechanics.hardware.reference)
        is_tied, has_motor = (
            np.isin(self._table.names, tied),
            np.asarray(self._moments(state).any(axis=1)),
        )
        kept = np.ones(len(names), dtype=bool)
        for name in set(names):
            joints = (np.abs(state.geometry.loops[names == name]) > 1e-9).any(axis=0)
            left = self._matrix[joints].any(axis=0)
            if is_tied[joints].any() and (has_motor[left].all() or left.sum() <= 1):
                kept[names == name] = False
        return [int(row) for row in np.flatnonzero(kept)]

    def _sample(self) -> list[State]:
        every, mechanics = self._all, self._mechanics
        random = np.random.default_rng(0)
        lower = np.maximum(every.limits[:, 0], every.reference - 0.5 * every.units)
        upper = np.minimum(every.limits[:, 1], every.reference + 0.5 * every.units)
        shares = random.random((_SAMPLES * mechanics.hardware.varies, len(self.names)))
        starts = [every.reference, *(lower + shares * (upper - lower))]
        states = [mechanics.state(every.expand(self._closed(x))) for x in starts]
        gaps = [np.abs(state.geometry.gaps[self._rows]) for state in states]
        if (least := min(each.max(initial=0) for each in gaps)) > OPEN:
            name = mechanics.hardware.loops[self._rows[gaps[0].argmax()]]
            raise InputError(
                f'{every.label}: the loop of the equality "{name}" can\'t be closed; '
                "check its anchors, and any couplings on its joints"
            )
        return [
            s for s, each in zip(states, gaps, strict=True) if each.max(initial=0) <= least + 1e-6
        ]

    def _closed(self, x: Array) -> Array:
        """The nearest pose with closed loops, by Newton's method."""
        for _ in range(30 if self._rows and len(x) else 0):
            geometry = self._mechanics.geometry(self._all.expand(x))
            left, sizes, right = np.linalg.svd(geometry.loops[self._rows] @ self._matrix, False)
            step = right.T @ (
                geometry.gaps[self._rows] @ left / np.where(sizes > _RANK, sizes, np.inf)
            )
            x = x - self._all.units * step / max(1.0, np.abs(step).max() / 0.3)
            if np.abs(step).max() < 1e-12:
                break
        return x


def _best_columns(matrix: Array, count: int) -> list[int]:
    """That many columns, each the furthest from those before it."""
    rest, chosen = matrix.copy(), []
    for _ in range(count):
        lengths = np.linalg.norm(rest, axis=0)
        chosen.append(int(lengths.argmax()))
        axis = rest[:, chosen[-1]] / lengths.max()
        rest -= np.outer(axis, axis @ rest)
    return chosen


def _gear(coordinates: Coordinates, state: State, pulling: Array) -> Array:
    """Joints that share an actuator move by default in the ratio of its moment arms."""
    moments = product(coordinates.joint_motions(state.geometry).T, state.moments * pulling)
    count = len(coordinates.joints)
    gear = moments[count:] @ np.linalg.pinv(moments[:count], 1e-9)
    return np.where(np.abs(gear) > 1e-9 * np.abs(gear).max(), gear, 0.0)
