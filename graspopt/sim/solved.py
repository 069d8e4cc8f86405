"""Data whose results belong to its pose, whichever of MuJoCo's stages ran last.

MuJoCo sets no flag on what is out of date. Where a stage may be missing, it is run on a copy.
"""

import sys
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import library

_OF_VELOCITY_STAGE = ("qfrc_bias", "qfrc_passive", "qfrc_gravcomp", "cvel", "actuator_velocity")


class SolvedData:
    """Gives the data itself, or else a copy that the next call overwrites."""

    def __init__(self, model: Any, data: Any) -> None:
        self._mujoco = mujoco = library.mujoco()
        self._model, self._data = model, data
        self._copy: Any = None
        self._positions, self._collisions, self._velocities = (
            data.timer[int(getattr(mujoco.mjtTimer, f"mjTIMER_{stage}"))]
            for stage in ("POSITION", "POS_COLLISION", "VELOCITY")
        )
        self._runs, self._lags = sys.maxsize, (0, 0)  # when the data was last known to be sound

    def is_known_sound(self) -> bool:
        """Whether the velocity stage has followed each position stage since `with_bias` looked.

        MuJoCo counts the runs of each stage. As long as the counts rise together, all is well.
        """
        runs = self._velocities.number
        lags = self._positions.number - runs, self._collisions.number - runs
        if lags != self._lags or runs < self._runs or not runs:
            return False
        self._runs = runs
        return True

    def with_bias(self) -> Any:
        """With the results of the velocity stage, which `mj_fwdPosition` alone leaves unchanged."""
        data = self._data
        if not self._has_moved_on():
            copy = self._copy_with_bias()
            if any((getattr(copy, x) != getattr(data, x)).any() for x in _OF_VELOCITY_STAGE):
                return copy
        self._runs = runs = self._velocities.number
        self._lags = self._positions.number - runs, self._collisions.number - runs
        return data

    def with_forces(self) -> Any:
        """With the forces of the step just taken, or else those under the present controls.

        `mj_step1` allocates the forces, but leaves whatever the memory held.
        """
        mujoco, model, data = self._mujoco, self._model, self._data
        if not data.nefc:
            return data
        are_solved = self._has_forces()
        if are_solved and self._has_moved_on():
            return data
        copy = self._copy_with_bias()
        mujoco.mj_fwdActuation(model, copy)
        mujoco.mj_fwdAcceleration(model, copy)
        if are_solved and _agree(copy.qfrc_smooth, data.qfrc_smooth) and self._is_set_up(copy):
            return data
        mujoco.mj_fwdConstraint(model, copy)
        return copy

    def _scratch(self) -> Any:
        self._copy = self._copy or self._mujoco.MjData(self._model)
        return self._copy

    def _copy_with_bias(self) -> Any:
        copy = self._scratch()
        self._mujoco.mj_copyData(copy, self._model, self._data)
        self._mujoco.mj_fwdVelocity(self._model, copy)
        return copy

    def _has_moved_on(self) -> bool:
        """Whether `qpos` is no longer what the poses came from, as after a step."""
        data, copy = self._data, self._scratch()
        copy.qpos, copy.mocap_pos, copy.mocap_quat = data.qpos, data.mocap_pos, data.mocap_quat
        self._mujoco.mj_kinematics(self._model, copy)
        jointed = self._model.jnt_bodyid
        poses = (copy.xpos, data.xpos), (copy.xquat, data.xquat)
        return any((now[jointed] != then[jointed]).any() for now, then in poses)

    def _has_forces(self) -> bool:
        """Whether the forces give the stored joint forces or, if all are 0, the problem is set."""
        data = self._data
        if not data.efc_force.any():
            return self._is_set_up(data) and bool(data.qacc_smooth.any())
        on_joints = np.empty(self._model.nv)
        self._mujoco.mj_mulJacTVec(self._model, data, on_joints, data.efc_force)
        return bool(on_joints.any()) and _agree(on_joints, data.qfrc_constraint)

    def _is_set_up(self, other: Any) -> bool:
        """Whether the problem that the solver was last given is that of these accelerations."""
        free = np.empty(other.nefc)
        self._mujoco.mj_mulJacVec(self._model, other, free, other.qacc_smooth)
        return _agree(self._data.efc_b, free - other.efc_aref)


def _agree(found: Array, known: Array) -> bool:
    with np.errstate(all="ignore"):
        return bool(np.abs(found - known).max() <= 1e-11 * np.abs(known).max())
