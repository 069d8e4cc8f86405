"""Data whose constraint forces belong to its contacts."""

from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import library


class SolvedData:
    """`mj_step1` allocates the forces but leaves whatever the memory held, and sets no flag."""

    def __init__(self, model: Any) -> None:
        self._mujoco, self._model, self._copy = library.mujoco(), model, None

    def __call__(self, data: Any) -> Any:
        """The data itself if its forces are solved, or else a copy in which they are."""
        mujoco, model = self._mujoco, self._model
        if not data.nefc or self._is_solved(data):
            return data
        self._copy = copy = self._copy or mujoco.MjData(model)
        mujoco.mj_copyData(copy, model, data)
        mujoco.mj_fwdVelocity(model, copy)  # `mj_fwdPosition` alone leaves `efc_aref` unset too
        mujoco.mj_fwdActuation(model, copy)
        mujoco.mj_fwdAcceleration(model, copy)
        mujoco.mj_fwdConstraint(model, copy)
        return copy

    def _is_solved(self, data: Any) -> bool:
        """Whether the forces give the stored joint forces or, if all are 0, the problem is set."""
        mujoco, model = self._mujoco, self._model
        if data.efc_force.any():
            on_joints = np.empty(model.nv)
            mujoco.mj_mulJacTVec(model, data, on_joints, data.efc_force)
            return bool(on_joints.any()) and _agree(on_joints, data.qfrc_constraint)
        free = np.empty(data.nefc)
        mujoco.mj_mulJacVec(model, data, free, data.qacc_smooth)
        return _agree(data.efc_b, free - data.efc_aref) and bool(data.qacc_smooth.any())


def _agree(found: Array, known: Array) -> bool:
    with np.errstate(all="ignore"):
        return bool(np.abs(found - known).max() <= 1e-11 * np.abs(known).max())
