"""A private copy of a model, on which MuJoCo evaluates a hand at any pose."""

import copy
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import library


class Scratch:
    """The model with only what statics needs switched on, and its data.

    Attributes:
        dofs: (m,) Where each of the hand's joints stands in `qvel`; `places` is for `qpos`.
    """

    def __init__(self, model: Any, joints: list[int]) -> None:
        self._mujoco = mujoco = library.mujoco()
        self.model = model = copy.copy(model)
        flags = mujoco.mjtDisableBit
        for flag in flags.mjDSBL_CONTACT, flags.mjDSBL_LIMIT, flags.mjDSBL_FRICTIONLOSS:
            model.opt.disableflags |= int(flag)
        model.opt.enableflags = 0
        model.opt.jacobian = mujoco.mjtJacobian.mjJAC_DENSE
        model.opt.integrator = mujoco.mjtIntegrator.mjINT_EULER
        model.actuator_delay[:], model.actuator_actearly[:] = 0.0, False
        model.tendon_actfrclimited[:] = False
        self.data = mujoco.MjData(model)
        self.data.eq_active[:] = False
        self.dofs = model.jnt_dofadr[joints].astype(np.intp)
        self.places = model.jnt_qposadr[joints].astype(np.intp)

    def move(self, positions: Array) -> None:
        """Put the hand's joints at these positions, and find the lengths and moment arms."""
        mujoco, model, data = self._mujoco, self.model, self.data
        data.qpos[self.places] = positions
        mujoco.mj_kinematics(model, data)
        mujoco.mj_comPos(model, data)
        mujoco.mj_tendon(model, data)
        mujoco.mj_transmission(model, data)

    def moments(self) -> Array:
        """(nout, nv) The moment arms of all actuators."""
        data, dense = self.data, np.zeros((self.model.nout, self.model.nv))
        sparse = data.actuator_moment, data.moment_rownnz, data.moment_rowadr, data.moment_colind
        if dense.size:
            self._mujoco.mju_sparse2dense(dense, *sparse)
        return dense

    def paths(self) -> Array:
        """(ntendon, nv) The derivatives of all tendons' lengths."""
        model, dense = self.model, np.zeros((self.model.ntendon, self.model.nv))
        sparse = self.data.ten_J, model.ten_J_rownnz, model.ten_J_rowadr, model.ten_J_colind
        if dense.size:
            self._mujoco.mju_sparse2dense(dense, *sparse)
        return dense

    def loops(self) -> tuple[Any, Array, Array]:
        """For each row of the active equalities: its equality, its gap and its (m,) derivatives."""
        self._mujoco.mj_makeConstraint(self.model, self.data)
        data, count = self.data, self.data.ne
        rows = data.efc_J.reshape(-1, self.model.nv)[:count].take(self.dofs, 1)
        return data.efc_id[:count].copy(), data.efc_pos[:count].copy(), rows
