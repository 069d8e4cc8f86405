"""What a model's actuators can give, each alone and together at a joint."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import library

Moments: TypeAlias = dict[int, tuple[Array, Array]]
"""By actuator, the torque per unit of its force: at all joints, and at the free ones."""


class Motor(NamedTuple):
    """An actuator, and the one free joint at which a unit of its force gives the torque `ratio`.

    Attributes:
        torques: (2,) The least and the most that it gives there.
    """

    actuator: int
    joint: int
    ratio: float
    torques: Array


def is_enabled(model: Any, actuator: int) -> bool:
    """False for an actuator in a group that the model's options switch off."""
    group = int(model.actuator_group[actuator])
    return group < 0 or not model.opt.disableactuator >> group & 1


def motors_of(model: Any, moments: Moments) -> list[Motor]:
    """The actuators that move a free joint."""
    return [
        Motor(actuator, int(j), reduced[j], np.sort(reduced[j] * _force_range(model, actuator)))
        for actuator, (_, reduced) in moments.items()
        for j in np.flatnonzero(reduced)
    ]


def efforts_of(model: Any, joints: list[int], moments: Moments) -> Array:
    """See `Gearing.efforts`. A hand without any actuator counts as driven at every joint."""
    limited = model.jnt_actfrclimited[joints, None] != 0
    caps = np.where(limited, model.jnt_actfrcrange[joints], [-math.inf, math.inf])
    if not moments:
        return np.minimum(-caps[:, 0], caps[:, 1])
    # Actuators that pull along one row add up before the joint's own cap applies.
    pulls: dict[bytes, tuple[Array, Array, Array]] = {}
    for actuator, (moment, reduced) in moments.items():
        lead = moment[np.flatnonzero(moment)[0]]
        row = moment / lead + 0.0
        total = pulls.setdefault(row.tobytes(), (row, reduced / lead, np.zeros(2)))[2]
        total += np.sort(lead * _force_range(model, actuator))
    ranges, driven = np.zeros_like(caps), np.zeros(len(caps), dtype=bool)
    for row, reduced, total in pulls.values():
        for j in np.flatnonzero(row):
            total = np.clip(total, *np.sort(caps[j] / row[j]))
        for j in np.flatnonzero(reduced):
            ranges[j] += np.sort(reduced[j] * total)
            driven[j] = True
    return np.where(driven, np.minimum(-ranges[:, 0], ranges[:, 1]), math.nan)


def _force_range(model: Any, actuator: int) -> Array:
    mujoco, force = library.mujoco(), np.array([-math.inf, math.inf])
    if (
        model.actuator_gaintype[actuator] == mujoco.mjtGain.mjGAIN_FIXED
        and model.actuator_biastype[actuator] == mujoco.mjtBias.mjBIAS_NONE
    ):
        gain = model.actuator_gainprm[actuator, 0]
        force = np.sort(gain * _input_range(model, actuator)) if gain else np.zeros(2)
    if model.actuator_forcelimited[actuator]:
        force = np.clip(force, *model.actuator_forcerange[actuator])
    tendon = model.actuator_trnid[actuator, 0]
    on_tendon = model.actuator_trntype[actuator] == mujoco.mjtTrn.mjTRN_TENDON
    if on_tendon and model.tendon_actfrclimited[tendon]:
        force = np.clip(force, *model.tendon_actfrcrange[tendon])
    return force


def _input_range(model: Any, actuator: int) -> Array:
    """The range of what a motor's gain multiplies: its control, or else its activation."""
    mujoco, control = library.mujoco(), model.actuator_ctrladr[actuator]
    inputs = np.array([-math.inf, math.inf])
    if (
        model.actuator_ctrllimited[control]
        and model.actuator_dyntype[actuator] != mujoco.mjtDyn.mjDYN_INTEGRATOR
        and not model.opt.disableflags & int(mujoco.mjtDisableBit.mjDSBL_CLAMPCTRL)
    ):
        inputs = np.array(model.actuator_ctrlrange[control])
    if model.actuator_actlimited[actuator]:
        inputs = np.clip(inputs, *model.actuator_actrange[actuator])
    return inputs
