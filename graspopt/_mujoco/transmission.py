"""MuJoCo's equalities, tendons and actuators, as couplings and effort limits."""

import warnings
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import library
from graspopt._mujoco.bodies import name_of
from graspopt._mujoco.motors import Motor, efforts_of, is_enabled, motors_of
from graspopt.errors import GraspWarning, InputError

_CANCELLED = 1e-12  # of the terms of a sum: what is left is rounding


class Gearing(NamedTuple):
    """How a hand's m joints are tied together and driven.

    Attributes:
        positions: (m, m + 1) Each joint as a linear function of the free ones. Only a free joint
            has a coefficient for itself.
        efforts: (m,) What the actuators give both ways at each free joint: inf where nothing
            limits it, and NaN where there is none.
    """

    positions: Array
    efforts: Array
    motors: list[Motor]


class Transmission:
    """Ties a hand's joints together, one linear equation at a time.

    A linear function of the joints is a row of their coefficients and then a constant.
    """

    def __init__(self, model: Any, names: dict[int, str], bodies: set[int], label: str) -> None:
        self._mujoco = library.mujoco()
        self._model, self._bodies, self._label = model, bodies, label
        self._ids, self._names = list(names), list(names.values())
        self._unit = np.eye(len(names) + 1)
        self._rest = np.append(model.qpos0[model.jnt_qposadr[self._ids]], 1)
        self._positions = self._unit.copy()  # each joint in terms of those that are still free

    def resolve(self, active: Array, rated: Collection[str] = ()) -> Gearing:
        """Tie the joints by the equalities that are `active`, and then by shared tendons.

        Args:
            rated: The joints whose effort the caller gives, so that their drive may act one way.
        """
        model, flags = self._model, self._mujoco.mjtDisableBit
        enabled = (i for i in range(model.nactuator) if is_enabled(model, i))
        motors = {i: row for i in enabled if (row := self._moment(i)) is not None}
        # A joint with a motor of its own is the last to become a follower.
        direct = [row[:-1] != 0 for row in motors.values() if np.count_nonzero(row[:-1]) == 1]
        self._has_motor = np.any([np.zeros(len(self._ids), dtype=bool), *direct], axis=0)
        if not model.opt.disableflags & (int(flags.mjDSBL_EQUALITY) | int(flags.mjDSBL_CONSTRAINT)):
            for i in np.flatnonzero(active).tolist():
                self._add_equality(i)
        self._join_tendons(motors)
        moments = {i: (row[:-1], self._in_free_joints(row)[:-1]) for i, row in motors.items()}
        efforts = efforts_of(model, self._ids, moments)
        for name, effort in zip(self._names, efforts, strict=True):
            if effort <= 0 and name not in rated:
                why = "it acts one way only; give the joint an effort= if that way is enough"
                raise self._refusal(f'the drive of "{name}"', why)
        return Gearing(self._positions[:-1], efforts, motors_of(model, moments))

    def _joint(self, joint: int) -> Array | None:
        return self._unit[self._ids.index(joint)] if joint in self._ids else None

    def _tendon(self, tendon: int) -> Array | None:
        """A fixed tendon's length, or None for one outside the hand."""
        model, wraps = self._model, self._mujoco.mjtWrap
        path = model.tendon_adr[tendon] + np.arange(model.tendon_num[tendon])
        name = name_of(model.tendon(tendon), "tendon")
        if model.wrap_type[path[0]] != wraps.mjWRAP_JOINT:
            sites = model.wrap_objid[path[model.wrap_type[path] == wraps.mjWRAP_SITE]]
            if self._bodies.isdisjoint(model.site_bodyid[sites].tolist()):
                return None
            raise self._refusal(f'the spatial tendon "{name}"', "only fixed tendons are linear")
        terms = [
            model.wrap_prm[i] * row
            for i in path
            if (row := self._joint(model.wrap_objid[i])) is not None
        ]
        if terms and len(terms) < len(path):
            raise self._refusal(f'the tendon "{name}"', "it runs over joints outside the hand")
        return np.sum(terms, axis=0) if terms else None

    def _moment(self, actuator: int) -> Array | None:
        """The torque at each joint per unit of an actuator's force."""
        model, kinds = self._model, self._mujoco.mjtTrn
        kind, target = int(model.actuator_trntype[actuator]), model.actuator_trnid[actuator, 0]
        if kind in (kinds.mjTRN_JOINT, kinds.mjTRN_JOINTINPARENT):
            row = self._joint(target)
        elif kind == kinds.mjTRN_TENDON:
            row = self._tendon(target)
        elif kind == kinds.mjTRN_SO3 or self._moves(
            target if kind == kinds.mjTRN_BODY else model.site_bodyid[target]
        ):
            name = name_of(model.actuator(actuator), "actuator")
            raise self._refusal(f'the actuator "{name}"', "it acts on no joint or fixed tendon")
        else:
            row = None
        gear = model.actuator_gear[model.actuator_outadr[actuator], 0]
        return None if row is None or not gear else gear * row

    def _moves(self, body: int) -> bool:
        """Whether one of the hand's joints moves a body."""
        jointed = self._model.jnt_bodyid[self._ids]
        while body and body not in jointed:
            body = self._model.body_parentid[body]
        return bool(body)

    def _add_equality(self, index: int) -> None:
        model, kinds = self._model, self._mujoco.mjtEq
        kind, ends = int(model.eq_type[index]), [model.eq_obj1id[index], model.eq_obj2id[index]]
        what = f'the equality "{name_of(model.eq(index), "equality")}"'
        if kind in (kinds.mjEQ_CONNECT, kinds.mjEQ_WELD):
            on_sites = model.eq_objtype[index] == self._mujoco.mjtObj.mjOBJ_SITE
            bodies = model.site_bodyid[ends].tolist() if on_sites else ends
            if any(body in self._bodies and self._moves(body) for body in bodies):
                raise self._refusal(what, "it closes a loop; write the linkage as joint equalities")
        if kind not in (kinds.mjEQ_JOINT, kinds.mjEQ_TENDON):
            return
        length = self._joint if kind == kinds.mjEQ_JOINT else self._tendon
        rows = [row for end in ends if end >= 0 and (row := length(end)) is not None]
        if not rows:
            return
        if len(rows) < sum(end >= 0 for end in ends):
            raise self._refusal(what, "it ties the hand to something outside it")
        offset, ratio, *higher = model.eq_data[index, :5]
        if len(rows) == 2 and any(higher):
            raise self._refusal(what, "its polycoef is not linear")
        one = self._unit[-1]
        changes = [row - (row @ self._rest) * one for row in rows]
        self._tie(changes[0] - offset * one - ratio * sum(changes[1:]), rows[0])

    def _tie(self, equation: Array, favoured: Array) -> None:
        """Hold a linear function at zero, by making a follower of one of its joints."""
        row = self._in_free_joints(equation)
        if candidates := np.flatnonzero(row[:-1]).tolist():
            follower = max(candidates, key=lambda j: (not self._has_motor[j], favoured[j] != 0, j))
            self._positions -= np.outer(self._positions[:, follower], row / row[follower])

    def _in_free_joints(self, row: Array) -> Array:
        total = row @ self._positions
        return np.where(
            np.abs(total) > _CANCELLED * np.abs(row) @ np.abs(self._positions), total, 0
        )

    def _join_tendons(self, motors: dict[int, Array]) -> None:
        """Let the joints that share one actuator move together, in the ratio of its pull."""
        for actuator, moment in motors.items():
            row = self._in_free_joints(moment)
            first, *others = np.flatnonzero(row[:-1]).tolist() or [0]
            if not others:
                continue
            what = f'the actuator "{name_of(self._model.actuator(actuator), "actuator")}"'
            for rival in (self._in_free_joints(m)[:-1] for m in motors.values()):
                if rival[[first, *others]].any() and np.linalg.matrix_rank([rival, row[:-1]]) > 1:
                    raise self._refusal(what, "its tendon shares joints with another actuator")
            changes = self._unit - np.outer(self._rest, self._unit[-1])
            for other in others:
                self._tie(
                    changes[other] - row[other] / row[first] * changes[first], self._unit[other]
                )
            joints = ", ".join(f'"{self._names[j]}"' for j in (first, *others))
            warnings.warn(
                f"{self._label}: {what} drives {joints} through one tendon; they count as geared "
                "together, though a tendon lets one give way to another",
                GraspWarning,
                stacklevel=5,
            )

    def _refusal(self, what: str, why: str) -> InputError:
        return InputError(f"{self._label}: {what} can't be represented: {why}")
