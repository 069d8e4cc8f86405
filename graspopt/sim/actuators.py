"""From joint torques to the controls that bring them about."""

from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import library
from graspopt._mujoco.bodies import name_of
from graspopt.errors import InputError
from graspopt.sim.drive import Drive

_WAY_OUT = "write the torques to data.qfrc_applied[held.dofs] instead"


class Actuators:
    """Inverts MuJoCo's law, force = gain · control + bias, with both affine in length and speed."""

    def __init__(self, model: Any, drive: Drive) -> None:
        motors, mujoco = drive.motors, library.mujoco()
        self._model, self._drive = model, drive
        self._ids = ids = np.array([motor.actuator for motor in motors], dtype=np.intp)
        self._joints = np.array([motor.joint for motor in motors], dtype=np.intp)
        for joint in sorted(set(range(len(drive.joints))) - set(self._joints.tolist())):
            raise InputError(f'no actuator drives "{drive.joints[joint]}"; {_WAY_OUT}')
        for actuator in ids.tolist():
            if not _is_affine(model, actuator):
                name = name_of(model.actuator(actuator), "actuator")
                raise InputError(f'the control of "{name}" does not set its force; {_WAY_OUT}')
        self._controls, self._outputs = model.actuator_ctrladr[ids], model.actuator_outadr[ids]
        self._has_slopes = model.actuator_gaintype[ids] == mujoco.mjtGain.mjGAIN_AFFINE
        self._has_bias = model.actuator_biastype[ids] == mujoco.mjtBias.mjBIAS_AFFINE
        ratios = np.array([motor.ratio for motor in motors])
        least, most = np.array([motor.torques for motor in motors]).T
        self._backward, self._forward = (
            _shares(reach, self._joints) / ratios for reach in (-least, most)
        )

    def controls(self, data: Any, torques: Array) -> Array:
        """A copy of `data.ctrl`, with these actuators set."""
        wanted = (torques - self._drive.compensation(data))[self._joints]
        forces = wanted * np.where(wanted < 0, self._backward, self._forward)
        length, speed = data.actuator_length[self._outputs], data.actuator_velocity[self._outputs]
        gain, bias = (
            table[self._ids, :3].T
            for table in (self._model.actuator_gainprm, self._model.actuator_biasprm)
        )
        gains = gain[0] + self._has_slopes * (gain[1] * length + gain[2] * speed)
        forces -= self._has_bias * (bias[0] + bias[1] * length + bias[2] * speed)
        controls = np.array(data.ctrl)
        controls[self._controls] = forces / np.where(gains == 0, np.inf, gains)
        return controls


def _is_affine(model: Any, actuator: int) -> bool:
    """A filter counts: it reaches the force after its time constant."""
    mujoco = library.mujoco()
    gains, biases, dynamics = mujoco.mjtGain, mujoco.mjtBias, mujoco.mjtDyn
    return bool(
        int(model.actuator_gaintype[actuator]) in (gains.mjGAIN_FIXED, gains.mjGAIN_AFFINE)
        and int(model.actuator_biastype[actuator]) in (biases.mjBIAS_NONE, biases.mjBIAS_AFFINE)
        and int(model.actuator_dyntype[actuator])
        in (dynamics.mjDYN_NONE, dynamics.mjDYN_FILTER, dynamics.mjDYN_FILTEREXACT)
        and model.actuator_plugin[actuator] < 0
    )


def _shares(reach: Array, joints: Any) -> Array:
    """Each motor's share of its joint's torque, so that all reach their limits together."""
    unlimited = np.isinf(reach)
    beside_unlimited = np.bincount(joints, unlimited)[joints] > 0
    weights = np.where(beside_unlimited, unlimited, np.maximum(reach, 0))
    totals = np.bincount(joints, weights)[joints]
    return np.asarray(weights / np.where(totals > 0, totals, 1))
