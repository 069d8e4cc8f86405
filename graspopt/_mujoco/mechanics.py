"""The mechanics of a hand in a MuJoCo model, for `Hand.from_mjcf` and `HeldBody` alike."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt._mujoco import library
from graspopt._mujoco.actuators import Actuators, is_enabled, targets
from graspopt._mujoco.bodies import name_of
from graspopt._mujoco.equalities import Equalities, is_fixed
from graspopt._mujoco.scratch import Scratch
from graspopt._mujoco.selection import hand_actuators, hand_tendons, joint_units, ranges_of
from graspopt._transmission.couplings import JointTable
from graspopt._transmission.mechanics import (
    Geometry,
    Hardware,
    Linear,
    Mechanics,
    State,
    linear_ranges,
)

_LENGTHS = (-100.0, -1.3, -0.01, 0.02, 0.4, 100.0)  # at which a range that varies shows it


class ModelMechanics:
    """Asks a copy of the model. It may be shared between threads.

    Args:
        names: The hand's joints, by number.
        active: (neq,) Which equalities hold.

    Raises:
        InputError: If a joint, tendon, equality or actuator of the hand can't be represented.
    """

    def __init__(self, model: Any, names: dict[int, str], active: Array, label: str) -> None:
        self._arguments = model, names, np.array(active), label
        self._mujoco, self._lock, self._joints = library.mujoco(), threading.Lock(), list(names)
        self.scratch = scratch = Scratch(model, self._joints)
        units, reference = joint_units(model, names, label), model.qpos0[scratch.places]
        moments, paths = self._reach(reference, units)
        self._tendons = hand_tendons(model, paths, scratch.dofs, label)
        self._ids = hand_actuators(model, moments, scratch.dofs, label)
        self._outputs = model.actuator_outadr[self._ids]
        self.actuators = Actuators(scratch.model, scratch.data, self._ids)
        self._by_motor = model.jnt_actgravcomp[self._joints].astype(float)
        equalities = self._equalities(moments, paths)
        self._loop_ids, self._loop_sizes = self._measure_loops(equalities.loops, reference, units)
        limits = ranges_of(model.jnt_limited, model.jnt_range)[self._joints]
        joints = list(names.values())
        totals = ranges_of(model.jnt_actfrclimited, model.jnt_actfrcrange)[self._joints]
        self.table = JointTable(
            label, joints, joints, limits, totals, units, equalities.couplings()
        )
        self._springs = self._spring_table()
        self._is_linear = self._has_linear_springs()
        trees = np.isin(model.body_rootid, model.body_rootid[model.jnt_bodyid[self._joints]])
        self._lifts = bool(model.body_gravcomp[trees].any())
        self.hardware = self._hardware(reference)
        self._last: tuple[bytes, Geometry] | None = None  # where a control loop's next tick starts
        self._paths: Array | None = None
        self._moments: Array | None = None
        self._laws: tuple[Array, Array] | None = None
        self._zero = zero = self.state(np.zeros(len(self._joints)))
        if all(is_fixed(model, tendon) for tendon in self._tendons):
            self._paths = zero.geometry.paths
        self._moments = zero.moments if self._has_fixed_moments() else None
        self._laws = self._linear_laws()

    def simplest(self, needs_lift: bool = True) -> Mechanics:
        """These mechanics without the model, if they are linear wherever MuJoCo is asked.

        Args:
            needs_lift: False for a caller that knows what passive gravity compensation carries.
        """
        lifts = self._lifts and (needs_lift or self._by_motor.any())
        if lifts or self._laws is None or not (self._has_fixed_arms() and self._is_linear):
            return self
        return Linear(self.hardware, self._zero.geometry, self._zero.moments, *self._laws)

    def geometry(self, positions: Array) -> Geometry:
        if (last := self._last) is not None and last[0] == positions.tobytes():
            return last[1]
        with self._lock:
            return self._geometry(positions)

    def state(self, positions: Array, gravity: Array | None = None) -> State:
        with self._lock:
            scratch = self.scratch
            scratch.model.opt.gravity = (0, 0, 0) if gravity is None else gravity
            geometry = self._geometry(positions)
            self._last, moments = (positions.tobytes(), geometry), self._moments
            if moments is None:
                moments = scratch.moments()[self._outputs][:, scratch.dofs].T
            lengths = scratch.data.actuator_length.take(self._outputs)
            if self._laws is None:
                forces = self.actuators.ranges(lengths)
            else:
                forces = linear_ranges(*self._laws, self.hardware.force_limits, lengths)
            return State(geometry, moments, forces, *self.compensation(scratch.data))

    def compensation(self, data: Any) -> tuple[Array, Array]:
        """(m,) The gravity compensation in `data`: the passive part, and the actuators' part."""
        total = data.qfrc_gravcomp[self.scratch.dofs]
        by_motor = total * self._by_motor
        return total - by_motor, by_motor

    def _geometry(self, positions: Array) -> Geometry:
        scratch = self.scratch
        scratch.move(positions)
        lengths = np.concatenate([positions, scratch.data.ten_length.take(self._tendons)])
        if (paths := self._paths) is None:
            tendons = scratch.paths()[self._tendons][:, scratch.dofs]
            paths = np.concatenate([np.eye(len(positions)), tendons])
        self._mujoco.mj_passive(scratch.model, scratch.data)
        springs = scratch.data.qfrc_spring.take(scratch.dofs)
        return Geometry(*self._loops(), lengths, paths, springs, self._stiffness(lengths))

    def _loops(self) -> tuple[Array, Array]:
        """The gaps and their derivatives, where the hand was last moved to."""
        sizes, count = self._loop_sizes, len(self._joints)
        if not len(sizes):
            return sizes, np.zeros((0, count))
        ids, gaps, loops = self.scratch.loops()
        if len(ids) < len(sizes):  # MuJoCo leaves out an equality where no joint moves it
            spread = np.eye(len(sizes))[:, np.isin(self._loop_ids, ids)]
            gaps, loops = spread @ gaps, spread @ loops
        return gaps / sizes, loops / sizes[:, None]

    def _linear_laws(self) -> tuple[Array, Array] | None:
        """The actuators' ranges at length 0 and their slopes, if those agree with MuJoCo."""
        count, limits = len(self._ids), self.hardware.force_limits
        at_zero, at_one = (self.actuators.unlimited_ranges(np.full(count, x)) for x in (0.0, 1.0))
        slopes = np.subtract(at_one, at_zero, out=np.zeros((count, 2)), where=np.isfinite(at_zero))
        agrees = all(
            _agree(linear_ranges(at_zero, slopes, limits, each), self.actuators.ranges(each))
            for each in (np.full(count, length) for length in _LENGTHS)
        )
        return (at_zero, slopes) if agrees else None

    def _has_fixed_arms(self) -> bool:
        """Whether there are no loops, and every moment arm is the same at every pose."""
        return self._has_fixed_moments() and not len(self._loop_ids)

    def _has_fixed_moments(self) -> bool:
        model, kinds = self.scratch.model, self._mujoco.mjtTrn
        linear = [int(kinds.mjTRN_JOINT), int(kinds.mjTRN_JOINTINPARENT), int(kinds.mjTRN_TENDON)]
        is_direct = np.isin(model.actuator_trntype[self._ids], linear).all()
        return bool(is_direct and all(is_fixed(model, tendon) for tendon in self._tendons))

    def _has_linear_springs(self) -> bool:
        slack, terms = self._springs
        return not (terms[:, 1:].any() or terms[slack[:, 0] < slack[:, 1]].any())

    def _stiffness(self, lengths: Array) -> Array:
        slack, terms = self._springs
        if self._is_linear:
            return terms[:, 0]
        stretch = lengths - lengths.clip(*slack.T)
        powers = np.arange(terms.shape[1])
        slopes = (terms * (powers + 1) * stretch[:, None] ** powers).sum(axis=1)
        return np.where((slack[:, 0] < lengths) & (lengths < slack[:, 1]), 0.0, slopes)

    def _spring_table(self) -> tuple[Array, Array]:
        """For each joint and tendon: the lengths at which it is slack, and its spring's terms."""
        model, joints, tendons = self.scratch.model, self._joints, self._tendons
        rests = np.tile(model.qpos_spring[self.scratch.places, None], 2)
        terms = np.vstack(
            [
                np.column_stack([model.jnt_stiffness, model.jnt_stiffnesspoly])[joints],
                np.column_stack([model.tendon_stiffness, model.tendon_stiffnesspoly])[tendons],
            ]
        )
        is_on = not model.opt.disableflags & int(self._mujoco.mjtDisableBit.mjDSBL_SPRING)
        return np.vstack([rests, model.tendon_lengthspring[tendons]]), terms * is_on

    def _reach(self, reference: Array, units: Array) -> tuple[Array, Array]:
        """All moment arms and tendon paths, from a second pose where the file's own has a 0."""
        scratch = self.scratch
        scratch.move(reference + 0.3 * units * np.cos(np.arange(len(units))))
        moments, paths = scratch.moments(), scratch.paths()
        scratch.move(reference)
        moments = np.where(np.abs(scratch.moments()) > np.abs(moments), scratch.moments(), moments)
        paths = np.where(np.abs(scratch.paths()) > np.abs(paths), scratch.paths(), paths)
        for matrix in moments, paths:  # a joint that carries a whole tendon leaves rounding
            matrix[np.abs(matrix) < 1e-10 * np.abs(matrix).max(axis=1, keepdims=True)] = 0.0
        return moments, paths

    def _equalities(self, moments: Array, paths: Array) -> Equalities:
        model, names, active, label = self._arguments
        enabled = [is_enabled(model, i) for i in self._ids]
        acts = moments[self._outputs[enabled]][:, self.scratch.dofs] != 0
        equalities = Equalities(model, names, paths, acts[acts.sum(axis=1) == 1].any(axis=0), label)
        flags = self._mujoco.mjtDisableBit
        if not model.opt.disableflags & (int(flags.mjDSBL_EQUALITY) | int(flags.mjDSBL_CONSTRAINT)):
            for index in np.flatnonzero(active).tolist():
                equalities.add(index)
        return equalities

    def _measure_loops(
        self, loops: list[int], reference: Array, units: Array
    ) -> tuple[NDArray[np.intp], Array]:
        """The equality of each row of the loops, and how far a large move of a joint opens it."""
        scratch = self.scratch
        scratch.data.eq_active[loops] = True
        scratch.move(reference + 0.1 * units * np.cos(np.arange(len(units))))
        ids, _, rows = scratch.loops()
        sizes = np.ones(len(ids))
        for index in loops:
            own = np.flatnonzero(ids == index)
            for part in own[:3], own[3:]:  # a weld's rows of position, and those of rotation
                size = np.linalg.norm(rows[part] * units, axis=0).max(initial=0.0)
                sizes[part] = size if size > 1e-9 else 1.0
        return ids, sizes

    def _hardware(self, reference: Array) -> Hardware:
        model, mujoco, ids, tendons = self._arguments[0], self._mujoco, self._ids, self._tendons
        kinds, flags = mujoco.mjtTrn, mujoco.mjtDisableBit
        by_tendon = model.actuator_trntype[ids] == int(kinds.mjTRN_TENDON)
        on_tendon = by_tendon & (
            model.actuator_trnid[ids, 0] == np.array(tendons, dtype=int)[:, None]
        )
        first, *others = (self.actuators.ranges(np.full(len(ids), length)) for length in _LENGTHS)
        is_steady = self._has_fixed_arms() and all(_agree(each, first) for each in others)
        gains = self.actuators.position_gains()
        takes_speed = targets(model)[1][ids]
        tendon_stops = ranges_of(model.tendon_limited, model.tendon_range)[tendons]
        margins = np.append(model.jnt_margin[self._joints], model.tendon_margin[tendons])
        stops = np.vstack([self.table.limits, tendon_stops]) + margins[:, None] * [1, -1]
        if model.opt.disableflags & (int(flags.mjDSBL_LIMIT) | int(flags.mjDSBL_CONSTRAINT)):
            stops[:] = -np.inf, np.inf
        return Hardware(
            reference=reference,
            actuators=tuple(name_of(model.actuator(i), "actuator") for i in ids),
            enabled=np.array([is_enabled(model, i) for i in ids], dtype=bool),
            gains=gains,
            servos=(gains > 0) | takes_speed,
            force_limits=ranges_of(model.actuator_forcelimited, model.actuator_forcerange)[ids],
            joint_totals=self.table.efforts,
            tendons=tuple(name_of(model.tendon(i), "tendon") for i in tendons),
            tendon_totals=ranges_of(model.tendon_actfrclimited, model.tendon_actfrcrange)[tendons],
            on_tendon=on_tendon,
            stops=stops,
            loops=tuple(name_of(model.eq(i), "equality") for i in self._loop_ids.tolist()),
            varies=not is_steady or bool(self._lifts and self._by_motor.any()),
            carries=self._lifts or bool(self._springs[1].any()),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return ModelMechanics, self._arguments


def _agree(ranges: Array, others: Array) -> bool:
    return bool(np.allclose(ranges, others, rtol=1e-9, atol=0, equal_nan=True))
