"""A hand's actuators: the model's, and one for each driven joint that the model gives none."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt._transmission.coordinates import Coordinates
from graspopt._transmission.couplings import NO_LIMIT, JointTable
from graspopt._transmission.fitting import independent_rows, product
from graspopt._transmission.mechanics import Hardware, State
from graspopt._transmission.totals import Actuation, is_proportional, scaled
from graspopt.errors import InputError


class SharedRows(NamedTuple):
    """r rows, constants = on_torques @ τ + w + on_forces @ u, on the s shared actuators' forces u.

    Attributes:
        bounds: (r, 2) On each row's own input w; `forces` (s, 2) has those on u.
    """

    on_torques: Array
    on_forces: Array
    constants: Array
    bounds: Array
    forces: Array


class Motors:
    """Which actuators serve which driven joints, and what they can give there.

    Args:
        given: (n,) The caller's efforts, and NaN where the model's limits stand.
        states: Poses at which to judge what acts on what; `tangents` has their (m, n) motions.

    Attributes:
        names: The model's actuators, and then the added ones, which have their joints' names.
        added: The driven joints that have an added motor.
        replaced: (n,) Whether the caller's effort replaces a driven joint's limits.
        dead: (n,) Whether a driven joint's actuators give nothing at rest.
        shared_joints: The driven joints whose torques have no range of their own.
    """

    def __init__(
        self,
        table: JointTable,
        coordinates: Coordinates,
        hardware: Hardware,
        given: Array,
        states: list[State],
        tangents: list[Array],
    ) -> None:
        self._hardware, self._joints, self._all_names = hardware, coordinates.joints, table.names
        self._given, self.replaced = given, ~np.isnan(given)
        arms = [product(t.T, s.moments) for s, t in zip(states, tangents, strict=True)]
        self.added = _lacking_motors(arms, self.replaced)
        own = [coordinates.own[joint] for joint in self.added]
        self.names = (*hardware.actuators, *(self._joints[joint] for joint in self.added))
        self._added_moments = np.eye(len(table.names))[:, own]
        efforts = table.efforts[own]
        self._added_forces = np.where(np.abs(efforts) < NO_LIMIT, efforts, [-np.inf, np.inf])
        self.gains = np.append(hardware.gains, np.zeros(len(own)))
        self._serves: NDArray[np.bool_] = np.hstack(
            [np.any(arms, axis=0), np.eye(len(given), dtype=bool)[:, self.added]]
        )
        self._overruled: Any = self._serves.any(axis=0) & ~self._serves[~self.replaced].any(axis=0)
        self._last: tuple[Array | None, Array | None, tuple[Any, ...]] = None, None, ()
        no_rows, no_ranges = np.zeros((0, len(given))), np.zeros((0, 2))
        self._unshared = SharedRows(no_rows, no_rows[:, :0], np.zeros(0), no_ranges, no_ranges)
        self._check_known(states[0], coordinates.label)
        self._sort_totals(states)
        actuations = [self.actuation(s, t) for s, t in zip(states, tangents, strict=True)]
        self._find_shared(actuations)
        self.dead = ~np.any([self.torque_range(each) for each in actuations], axis=(0, 2))

    def moments(self, state: State) -> Array:
        """(m, a) With the added motors."""
        return np.hstack([state.moments, self._added_moments]) if self.added else state.moments

    def actuation(self, state: State, tangent: Array, *, replace: bool = True) -> Actuation:
        """The actuators at a pose, with each limit on a single actuator's total in its range.

        Args:
            replace: Whether the caller's efforts replace the model's limits.
        """
        arms, compensation, limits, totals, caps = self._apart_from_forces(state, tangent)
        forces = np.concatenate([state.forces, self._added_forces])
        for owners, lower, upper in limits:
            forces[owners] = np.minimum(np.maximum(forces[owners], lower), upper)
        if replace and np.count_nonzero(self.replaced):
            forces[self._overruled] = self._shares_of_given(arms, compensation)
            counts = self._members[:, ~self._overruled].any(axis=1, keepdims=True)
            caps = np.where(counts, caps, [-np.inf, np.inf])
        return Actuation(arms, compensation, forces, totals, caps)

    def torque_range(self, actuation: Actuation) -> Array:
        """(n, 2) The least and the most torque at each driven joint."""
        if self._interlocked:
            actuation = actuation._replace(
                totals=actuation.totals[self._nested], caps=actuation.caps[self._nested]
            )
        ranges = actuation.torque_range()
        ranges[self.replaced] = self._given[self.replaced, None] * [-1, 1]
        return ranges

    def servo_limited(
        self, state: State, actuation: Actuation
    ) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Whether a servo's control range sets each end: of each torque, and each shared force."""
        hardware, count = self._hardware, len(state.forces)
        short = np.zeros(actuation.forces.shape, dtype=bool)
        if np.count_nonzero(hardware.servos):
            is_own = (state.forces != hardware.force_limits) & (
                state.forces == actuation.forces[:count]
            )
            short[:count] = hardware.servos[:, None] & is_own
        at_joints = (actuation.arms > 0) @ short | (actuation.arms < 0) @ short[:, ::-1]
        return at_joints & ~self.replaced[:, None], short[self._shared_forces]

    def shared_rows(self, actuation: Actuation) -> SharedRows:
        """The rows that tie the torques to the shared actuators, and that limit their totals."""
        joints, forces, totals = self.shared_joints, self._shared_forces, self._shared_totals
        if not (len(joints) or len(forces)):
            return self._unshared
        sums = np.vstack([actuation.arms[joints], actuation.totals[totals]])[:, forces]
        on_torques = np.zeros((len(sums), len(self._joints)))
        on_torques[np.arange(len(joints)), joints] = 1.0
        constants = np.append(actuation.compensation[joints], np.zeros(len(totals)))
        bounds = np.vstack([np.zeros((len(joints), 2)), actuation.caps[totals]])
        return SharedRows(on_torques, -sums, constants, bounds, actuation.forces[forces])

    def shared_names(self) -> tuple[list[str], list[str]]:
        """What messages call the own inputs of `shared_rows`, and the shared actuators."""
        owners = [f'on tendon "{name}"' for name in self._hardware.tendons]
        owners += [f'at joint "{name}"' for name in self._all_names]
        rows = [f'joint "{self._joints[i]}"' for i in self.shared_joints]
        rows += [f"the actuators' total {owners[self._several[i]]}" for i in self._shared_totals]
        return rows, [f'actuator "{self.names[i]}"' for i in self._shared_forces]

    def cut_short(self, state: State) -> list[tuple[str, str]]:
        """Each actuator that a joint's total stops while its other joints could get more.

        Returns:
            Pairs of the actuator's name and that joint's.
        """
        found, hardware = [], self._hardware
        pulls = np.abs(state.moments) > 1e-9 * np.abs(state.moments).max(axis=0, initial=0.0)
        for i in np.flatnonzero((pulls.sum(axis=0) > 1) & ~self._overruled[: pulls.shape[1]]):
            joints = np.flatnonzero(pulls[:, i])
            ends = scaled(hardware.joint_totals[joints], 1 / state.moments[joints, i])
            for cap in hardware.tendon_totals[hardware.on_tendon[:, i]]:
                ends = ends.clip(*cap)
            reach = ends.clip(*state.forces[i]) * [-1, 1]
            short = ~np.isclose(reach, reach.max(axis=0), rtol=1e-2, atol=0).all(axis=1)
            found += [(self.names[i], self._all_names[joint]) for joint in joints[short][:1]]
        return found

    def _apart_from_forces(self, state: State, tangent: Array) -> tuple[Any, ...]:
        """The arms, the compensation, the limits on single actuators, and the other totals.

        A model with fixed moment arms gives the same arrays at every pose, so the last is kept.
        """
        moments, known, last = self._last
        is_compensated = np.count_nonzero(state.compensation)
        if moments is state.moments and known is tangent and not is_compensated:
            return last
        arms, limits = product(tangent.T, self.moments(state)) * self._serves, []
        totals, caps = np.zeros((0, arms.shape[1])), np.zeros((0, 2))
        if self._has_totals:
            totals, caps = self._totals(state)
            for rows, owners in self._single:
                factors = totals[rows, owners]
                ends = np.sort(caps[rows] / np.where(factors, factors, 1.0)[:, None])
                ends[factors == 0] = -np.inf, np.inf
                limits.append((owners, ends[:, :1], ends[:, 1:]))
            totals, caps = totals[self._several], caps[self._several]
        found = arms, state.compensation @ tangent, limits, totals, caps
        if not is_compensated:
            self._last = state.moments, tangent, found
        return found

    def _totals(self, state: State) -> tuple[Array, Array]:
        """Every tendon's and joint's sum of forces (t + m, a), and its limits (t + m, 2)."""
        hardware = self._hardware
        sums = np.vstack([hardware.on_tendon, state.moments])
        caps = np.vstack(
            [hardware.tendon_totals, hardware.joint_totals - state.compensation[:, None]]
        )
        return np.hstack([sums, np.zeros((len(sums), len(self.added)))]), caps

    def _sort_totals(self, states: list[State]) -> None:
        """Set apart the limits on one actuator from those on several."""
        members = np.asarray(np.any([self._totals(state)[0] for state in states], axis=0))
        members &= np.isfinite(self._totals(states[0])[1]).any(axis=1, keepdims=True)
        counts = members.sum(axis=1)
        self._has_totals = bool(counts.any())
        self._several = sorted(np.flatnonzero(counts > 1).tolist(), key=lambda row: counts[row])
        self._members: NDArray[np.bool_] = members[self._several]
        self._single: list[tuple[NDArray[np.intp], NDArray[np.intp]]] = []
        rows = np.flatnonzero(counts == 1)
        while len(rows):  # in rounds, each of which has an actuator only once
            owners, first = np.unique(members[rows].argmax(axis=1), return_index=True)
            self._single.append((rows[first], owners))
            rows = np.delete(rows, first)

    def _find_shared(self, actuations: list[Actuation]) -> None:
        """Find the joints whose torques are not each free within a range of their own."""
        serves, members = self._serves & ~self.replaced[:, None], self._members
        overlaps = members.astype(int) @ members.T
        sizes = overlaps.diagonal()
        nests = (overlaps == 0) | (overlaps == np.minimum.outer(sizes, sizes))
        self._nested = np.asarray(nests.all(axis=1))
        for i, row in enumerate(members):
            with np.errstate(divide="ignore", invalid="ignore"):
                ratios = [each.arms[:, row] / each.totals[i, row] for each in actuations]
                same = np.all([is_proportional(each) for each in ratios], axis=0)
            self._nested[i] &= same.sum() == 1 == self._serves[:, row].any(axis=1).sum()
        self._nested |= ~members[:, ~self._overruled].any(axis=1)
        self._interlocked = not self._nested.all()
        shared = (self._serves.sum(axis=0) > 1) & serves.any(axis=0) | members[~self._nested].any(
            axis=0
        )
        joints = serves[:, shared].any(axis=1)
        forces = serves[joints].any(axis=0) | shared
        self.shared_joints, self._shared_forces = np.flatnonzero(joints), np.flatnonzero(forces)
        self._shared_totals = np.flatnonzero(members[:, forces].any(axis=1))

    def _shares_of_given(self, arms: Array, compensation: Array) -> Array:
        """The ranges of the actuators whose limits `effort` replaces: an equal force from each."""
        arms = arms[:, self._overruled]
        joints = np.abs(arms).argmax(axis=0)
        total = np.abs(arms).sum(axis=1)[joints] * np.sign(arms[joints, np.arange(len(joints))])
        torques = self._given[joints, None] * [-1, 1] - compensation[joints, None]
        return scaled(torques, 1 / np.where(total, total, np.inf))

    def _check_known(self, state: State, label: str) -> None:
        unknown = np.isnan(state.forces).any(axis=1) & ~self._overruled[: len(state.forces)]
        for actuator in np.flatnonzero(unknown):
            joints = np.array(self._joints)[self._serves[:, actuator]].tolist()
            raise InputError(
                f'{label}: what the actuator "{self.names[actuator]}" can give depends on a '
                f"callback or on a plugin's own state; give effort= for {joints}"
            )


def _lacking_motors(arms: list[Array], replaced: NDArray[np.bool_]) -> list[int]:
    """The driven joints that the model's actuators can't move apart from the others."""
    order = sorted(range(len(replaced)), key=lambda joint: bool(replaced[joint]))
    lengths = [np.linalg.norm(each, axis=0) for each in arms]
    units = (
        each / np.where(length > 0, length, 1.0) for each, length in zip(arms, lengths, strict=True)
    )
    served = max((independent_rows(each, order, 1e-9) for each in units), key=len)
    return [joint for joint in range(len(replaced)) if joint not in served]
