"""The held body's mass, and all that acts on it apart from contacts."""

from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import library
from graspopt._mujoco.bodies import dofs_above
from graspopt.sim.contacts import moment_of


class Loads:
    """Reads masses and gravity anew at every call, as a simulation may change them."""

    def __init__(self, model: Any, data: Any, bodies: list[int]) -> None:
        self._model, self._data, self._bodies = model, data, np.array(bodies)
        self._dofs = np.array(dofs_above(model, bodies[0]))
        self._weightless = int(library.mujoco().mjtDisableBit.mjDSBL_GRAVITY)

    def mass(self) -> float:
        return float(self._model.body_mass[self._bodies].sum())

    def center(self) -> Array:
        masses = self._model.body_mass[self._bodies]
        return np.asarray(masses @ self._data.xipos[self._bodies] / masses.sum())

    def external(self) -> Array:
        """(6,) Weight and applied forces, about the centre of mass."""
        data, options, center = self._data, self._model.opt, self.center()
        applied = data.xfrc_applied[self._bodies]
        wrench: Array = applied.sum(axis=0)
        wrench[3:] += moment_of(data.xipos[self._bodies] - center, applied[:, :3])
        if not options.disableflags & self._weightless:
            wrench[:3] += self.mass() * options.gravity
        # Adhesion is passive to MuJoCo, but it counts among the contact forces that it reports.
        passive = data.qfrc_passive - data.qfrc_adhesion
        generalized = (data.qfrc_applied + data.qfrc_actuator + passive)[self._dofs]
        if generalized.any():
            wrench += np.linalg.lstsq(self._twists(center), generalized)[0]
        return wrench

    def inertial(self, acceleration: Array) -> Array:
        """(6,) The wrench about the centre of mass that gives the body this acceleration."""
        model, data, bodies = self._model, self._data, self._bodies
        axes, arms = data.ximat[bodies].reshape(-1, 3, 3), data.xipos[bodies] - self.center()
        spread = arms.T * model.body_mass[bodies] @ arms
        inertia = np.einsum("bij,bj,bkj->ik", axes, model.body_inertia[bodies], axes)
        inertia += spread.trace() * np.eye(3) - spread
        turning = data.cvel[bodies[:1], :3]
        torque = inertia @ acceleration[3:] + moment_of(turning, turning @ inertia)
        return np.concatenate([self.mass() * acceleration[:3], torque])

    def _twists(self, center: Array) -> Array:
        """(d, 6) The motion of the centre of mass per unit of each of the body's joint speeds."""
        model, jacobian = self._model, np.zeros((6, self._model.nv))
        library.mujoco().mj_jac(
            model, self._data, jacobian[:3], jacobian[3:], center, int(self._bodies[0])
        )
        return jacobian[:, self._dofs].T
