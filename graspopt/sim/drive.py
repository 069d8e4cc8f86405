"""A simulated hand's driven joints, and what they can give."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from graspopt._inputs import Array, choice, frozen
from graspopt._mujoco import library
from graspopt._mujoco.transmission import Transmission
from graspopt._transmission.effort import given_efforts
from graspopt.errors import InputError
from graspopt.sim.selection import LABEL, hand_joints

_WAY_OUT = "Pass hand= to take fewer bodies, or hand=() for contact forces without torques"


class Drive:
    """The n driven joints among a hand's m.

    Attributes:
        all_dofs: (m,) Where each of the hand's joints stands in `qvel`; `dofs` has the driven ones.
        matrix: (m, n) The speed of each joint, per unit of each driven joint's.
        motors: The actuators, with `joint` counting the driven joints.
    """

    def __init__(self, model: Any, data: Any, bodies: list[int], effort: object) -> None:
        named = hand_joints(model, bodies)
        ids, names = list(named), list(named.values())
        rated = effort if isinstance(effort, Mapping) else () if effort is None else names
        try:
            _refuse_balls(model, named)
            gearing = Transmission(model, named, set(bodies), LABEL).resolve(data.eq_active, rated)
        except InputError as error:
            raise InputError(f"{error}. {_WAY_OUT}") from None
        driven = np.flatnonzero(gearing.positions.diagonal()).tolist()
        self.joints = tuple(names[i] for i in driven)
        self.all_dofs = model.jnt_dofadr[ids].astype(np.intp)
        self.dofs = tuple(self.all_dofs[driven].tolist())
        self.matrix = frozen(gearing.positions[:, driven])
        self.effort = _efforts(gearing.efforts[driven], self.joints, effort)
        self.motors = [motor._replace(joint=driven.index(motor.joint)) for motor in gearing.motors]
        self._by_motor = model.jnt_actgravcomp[ids].astype(float)

    def bias(self, data: Any) -> Array:
        """(n,) What the motors give to carry the hand: less what springs and `gravcomp` take."""
        dofs = self.all_dofs
        relief = data.qfrc_spring[dofs] + (1 - self._by_motor) * data.qfrc_gravcomp[dofs]
        return np.asarray((data.qfrc_bias[dofs] - relief) @ self.matrix)

    def compensation(self, data: Any) -> Array:
        """(n,) The part of the motors' torque that `actuatorgravcomp` adds to any control."""
        return np.asarray((self._by_motor * data.qfrc_gravcomp[self.all_dofs]) @ self.matrix)


def _refuse_balls(model: Any, joints: dict[int, str]) -> None:
    for joint, name in joints.items():
        if model.jnt_type[joint] == library.mujoco().mjtJoint.mjJNT_BALL:
            raise InputError(f'{LABEL}: the ball joint "{name}" can\'t be represented')


def _efforts(limits: Array, joints: tuple[str, ...], given: object) -> Array:
    """The model's limits, with the caller's over them."""
    by_name = dict(zip(joints, limits.tolist(), strict=True))
    for name, limit in given_efforts(given, joints).items():
        by_name[choice(name, "a key of effort", joints)] = limit
    if loose := [f'"{name}"' for name, limit in by_name.items() if math.isnan(limit)]:
        raise InputError(
            f"{LABEL}: no actuator drives {', '.join(loose)}; give an effort= to a joint that you "
            f"drive in another way. {_WAY_OUT}"
        )
    return frozen(np.array(list(by_name.values())))
