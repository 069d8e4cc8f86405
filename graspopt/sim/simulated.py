"""The drive of a hand in a running simulation."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from graspopt._inputs import Array, choice
from graspopt._mujoco.mechanics import ModelMechanics
from graspopt._transmission.drive import Drive
from graspopt._transmission.mechanics import State
from graspopt._transmission.statics import Statics
from graspopt._transmission.totals import Actuation
from graspopt.errors import GraspWarning, InputError
from graspopt.sim.selection import LABEL, hand_joints

_REMEDY = "Pass hand= to take fewer bodies, or hand=() for contact forces without torques"


class SimulatedDrive:
    """Reads the pose and the hand's own loads from the data, and the rest from a copy of the model.

    Attributes:
        all_dofs: (m,) Where each of the hand's joints stands in `qvel`; `dofs` has the driven ones.
        places: (n,) Where the driven ones stand in `qpos`.
    """

    def __init__(
        self, model: Any, data: Any, bodies: list[int], effort: object, couplings: object
    ) -> None:
        try:
            self.mechanics = ModelMechanics(
                model, hand_joints(model, bodies), data.eq_active, LABEL
            )
        except InputError as error:
            raise InputError(f"{error}. {_REMEDY}") from None
        for name in effort if isinstance(effort, Mapping) else ():
            choice(name, "a key of effort", self.mechanics.table.names)
        self._simplest = self.mechanics.simplest()
        self.drive = Drive(self.mechanics.table, self._simplest, effort, couplings)
        if self.drive.promoted:
            warnings.warn(self.drive.describe_promoted(), GraspWarning, stacklevel=3)
        self.all_dofs = self.mechanics.scratch.dofs
        self.dofs = self.all_dofs[self.drive.coordinates.own[: len(self.drive.joints)]].tolist()
        self.places = model.jnt_qposadr[model.dof_jntid[self.dofs]]
        self._lifted = 1.0 - model.jnt_actgravcomp[model.dof_jntid[self.all_dofs]]
        self.statics(data)

    def bias(self, data: Any) -> Array:
        """(m,) What the motors give to carry the hand: less what springs and `gravcomp` take."""
        dofs = self.all_dofs
        relief = data.qfrc_spring[dofs] + self._lifted * data.qfrc_gravcomp[dofs]
        return np.asarray(data.qfrc_bias[dofs] - relief)

    def statics(self, data: Any) -> Statics:
        """The equilibrium at the present pose."""
        self._last = self.drive.fixed or self.drive.statics(self._state(data))
        return self._last

    def moving_actuation(self, data: Any) -> Actuation:
        """What the model's actuators can give at their present speeds, whatever `effort` says."""
        state, last = self._state(data), self._last
        is_same = (
            last.state is not None and (last.state.geometry.lengths == state.geometry.lengths).all()
        )
        tangent = last.tangent if is_same else self.drive.tangent(state.geometry)
        state = state._replace(forces=self.mechanics.actuators.present_ranges(data))
        return self.drive.motors.actuation(state, tangent, replace=False)

    def _state(self, data: Any) -> State:
        scratch = self.mechanics.scratch
        if self._simplest is not self.mechanics:
            return self._simplest.state(data.qpos[scratch.places])
        scratch.data.qpos[:] = data.qpos  # a tendon may be anchored beyond the hand
        scratch.data.mocap_pos[:], scratch.data.mocap_quat[:] = data.mocap_pos, data.mocap_quat
        lifted, compensation = self.mechanics.compensation(data)
        state = self.mechanics.state(data.qpos[scratch.places])
        return state._replace(lifted=lifted, compensation=compensation)
