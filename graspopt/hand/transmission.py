"""MuJoCo's equalities, tendons and actuators, as couplings and effort limits."""

import math
import warnings
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import GraspWarning, InputError
from graspopt.hand import libraries
from graspopt.hand.description import NO_MOTOR, Coupling

_CANCELLED = 1e-12  # of the terms of a sum: what is left is rounding


class Transmission:
    """Ties a hand's joints together, one linear equation at a time.

    A linear function of the joints is a row of their coefficients and then a constant.
    """

    def __init__(self, model: Any, names: dict[int, str], bodies: set[int], label: str) -> None:
        self._mujoco = libraries.mujoco()
        self._model, self._bodies, self._label = model, bodies, label
        self._ids, self._names = list(names), list(names.values())
        self._unit = np.eye(len(names) + 1)
        self._rest = np.append(model.qpos0[model.jnt_qposadr[self._ids]], 1)
        self._positions = self._unit.copy()  # each joint in terms of those that are still free

    def resolve(self) -> tuple[dict[str, Coupling], dict[str, float]]:
        """The followers, and the effort of each joint."""
        model = self._model
        motors = {i: row for i in range(model.nactuator) if (row := self._moment(i)) is not None}
        # A joint with a motor of its own is the last to become a follower.
        direct = [row[:-1] != 0 for row in motors.values() if np.count_nonzero(row[:-1]) == 1]
        self._has_motor = np.any([np.zeros(len(self._ids), dtype=bool), *direct], axis=0)
        for i in np.flatnonzero(model.eq_active0).tolist():
            self._add_equality(i)
        self._join_tendons(motors)
        self._mention_springs()
        couplings = {
            name: Coupling(
                {self._names[j]: float(row[j]) for j in np.flatnonzero(row[:-1])}, float(row[-1])
            )
            for i, (name, row) in enumerate(zip(self._names, self._positions, strict=False))
            if not row[i]
        }
        return couplings, dict(zip(self._names, self._efforts(motors).tolist(), strict=True))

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

    def _mention_springs(self) -> None:
        if len(sprung := np.flatnonzero(self._model.jnt_stiffness[self._ids])):
            warnings.warn(
                f'{self._label}: joint springs, such as that of "{self._names[sprung[0]]}", '
                "are left out of the torques",
                GraspWarning,
                stacklevel=5,
            )

    def _efforts(self, motors: dict[int, Array]) -> Array:
        """What the actuators give both ways at each free joint: 0 where nothing limits it."""
        model = self._model
        limited = model.jnt_actfrclimited[self._ids, None] != 0
        caps = np.where(limited, model.jnt_actfrcrange[self._ids], [-math.inf, math.inf])
        if not motors:
            both_ways = np.minimum(-caps[:, 0], caps[:, 1])
            return np.where(np.isfinite(both_ways), both_ways, 0.0)
        # Actuators that pull along one row add up before the joint's own cap applies.
        pulls: dict[bytes, tuple[Array, Array]] = {}
        for actuator, moment in motors.items():
            lead = moment[np.flatnonzero(moment)[0]]
            row = moment / lead + 0.0
            total = pulls.setdefault(row.tobytes(), (row, np.zeros(2)))[1]
            total += np.sort(lead * self._force_range(actuator))
        ranges, driven = np.zeros_like(caps), np.zeros(len(caps), dtype=bool)
        for row, total in pulls.values():
            for j in np.flatnonzero(row):
                total = np.clip(total, *np.sort(caps[j] / row[j]))
            reduced = self._in_free_joints(row)[:-1]
            for j in np.flatnonzero(reduced):
                ranges[j] += np.sort(reduced[j] * total)
                driven[j] = True
        both_ways = np.minimum(-ranges[:, 0], ranges[:, 1])
        for j in np.flatnonzero(driven & (both_ways <= 0)):
            raise self._refusal(f'the drive of "{self._names[j]}"', "it acts one way only")
        return np.where(driven, np.where(np.isfinite(both_ways), both_ways, 0.0), NO_MOTOR)

    def _force_range(self, actuator: int) -> Array:
        model, mujoco = self._model, self._mujoco
        force = np.array([-math.inf, math.inf])
        is_motor = (
            model.actuator_gaintype[actuator] == mujoco.mjtGain.mjGAIN_FIXED
            and model.actuator_biastype[actuator] == mujoco.mjtBias.mjBIAS_NONE
            and model.actuator_dyntype[actuator] != mujoco.mjtDyn.mjDYN_INTEGRATOR
        )
        control = model.actuator_ctrladr[actuator]
        if is_motor and model.actuator_ctrllimited[control]:
            force = np.sort(model.actuator_gainprm[actuator, 0] * model.actuator_ctrlrange[control])
        if model.actuator_forcelimited[actuator]:
            force = np.clip(force, *model.actuator_forcerange[actuator])
        tendon = model.actuator_trnid[actuator, 0]
        on_tendon = model.actuator_trntype[actuator] == mujoco.mjtTrn.mjTRN_TENDON
        if on_tendon and model.tendon_actfrclimited[tendon]:
            force = np.clip(force, *model.tendon_actfrcrange[tendon])
        return force

    def _refusal(self, what: str, why: str) -> InputError:
        return InputError(f"{self._label}: {what} can't be represented: {why}")


def name_of(element: Any, kind: str) -> str:
    """The name of an element of a MuJoCo model, or its kind and number if it has none."""
    return str(element.name or f"{kind} {element.id}")
