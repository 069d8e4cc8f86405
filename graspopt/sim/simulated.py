"""The drive of a hand in a running simulation."""

import warnings
from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import kernel
from graspopt._inputs import Array, choice
from graspopt._mujoco.bodies import dofs_above
from graspopt._mujoco.mechanics import ModelMechanics
from graspopt._transmission.direct import direct_drive
from graspopt._transmission.drive import Drive
from graspopt._transmission.joints import ANGULAR, BIAS, COLUMNS, LINEAR, ORIGIN, POSITION
from graspopt._transmission.mechanics import State
from graspopt._transmission.statics import Statics
from graspopt._transmission.totals import Actuation
from graspopt.errors import GraspWarning, InputError
from graspopt.sim.selection import LABEL, hand_joints

_REMEDY = "Pass hand= to take fewer bodies, or hand=() for contact forces without torques"
_SETTLED = 2e-3  # of the forces of actuators and springs on a passive joint


class SimulatedDrive:
    """Reads the pose and the hand's own loads from the data, and the rest from a copy of the model.

    Attributes:
        all_dofs: (m,) Where each of the hand's joints stands in `qvel`; `dofs` has the driven ones.
        moves: (1 + bodies, m) Whether each joint moves the world, and each of the bodies.
        direct: The drive, if its rows are just the driven joints.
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
        self._simplest = self.mechanics.simplest(needs_lift=False)
        self.drive = Drive(self.mechanics.table, self._simplest, effort, couplings)
        for caution in self.drive.cautions:
            warnings.warn(caution, GraspWarning, stacklevel=3)
        self.all_dofs = self.mechanics.scratch.dofs
        self.dofs = self.all_dofs[self.drive.coordinates.own[: len(self.drive.joints)]].tolist()
        trees = model.body_rootid[model.dof_bodyid[self.all_dofs]]
        self._addresses = np.array([self.all_dofs, trees, self.mechanics.scratch.places], np.intp)
        moved = [np.isin(self.all_dofs, dofs_above(model, body)) for body in (0, *bodies)]
        self.moves = np.array(moved).reshape(len(moved), len(self.all_dofs))
        self.direct = direct_drive(self.drive, self._simplest, self.moves) if self.dofs else None
        self._lifted = 1.0 - model.jnt_actgravcomp[model.dof_jntid[self.all_dofs]]
        self._key: list[bytes] = []

    def joints(self, data: Any) -> Array:
        """The table of `joints.py`, whose bias is less what springs and `gravcomp` carry."""
        table = np.empty((len(self._lifted), COLUMNS))
        loads = data.qfrc_bias, data.qfrc_spring, data.qfrc_gravcomp, self._lifted
        _write_joints(self._addresses, data.cdof, data.subtree_com, data.qpos, *loads, table)
        return table

    def statics(self, data: Any) -> Statics:
        """The equilibrium at the present pose."""
        statics = self.drive.fixed or self._present(data)
        return statics if statics.transmission is None else self._creeping(statics, data)

    @property
    def has_fixed_arms(self) -> bool:
        """Whether `widest_actuation` is the same at every pose."""
        return self._simplest is not self.mechanics or not self.drive.hardware.varies

    def moving_actuation(self, data: Any) -> Actuation:
        """What the model's actuators can give at their present speeds, whatever `effort` says."""
        return self._actuation(data, self.mechanics.actuators.present_ranges(data))

    def widest_actuation(self, data: Any) -> Actuation:
        """What they could give if only their force limits held them back."""
        return self._actuation(data, self.drive.hardware.force_limits)

    def _actuation(self, data: Any, forces: Array) -> Actuation:
        statics = self._present(data)
        state = cast(State, statics.state)._replace(forces=forces)
        return self.drive.motors.actuation(state, statics.tangent, replace=False)

    def _present(self, data: Any) -> Statics:
        """The statics, which one tick asks for twice."""
        inputs = data.qpos, data.mocap_pos, data.mocap_quat, data.qfrc_gravcomp
        if (key := [each.tobytes() for each in inputs]) != self._key:
            self._last, self._key = self.drive.statics(self._state(data)), key
        return self._last

    def _creeping(self, statics: Statics, data: Any) -> Statics:
        """A passive joint that has all but settled counts as balanced within its damper's force."""
        rows = slice(len(self.drive.joints), self.drive.coordinates.independent)
        motions, dofs = statics.motions[:, rows], self.all_dofs
        scale = (np.abs(data.qfrc_actuator) + np.abs(data.qfrc_spring))[dofs] @ np.abs(motions)
        slack = np.minimum(2 * np.abs(data.qfrc_damper[dofs] @ motions), _SETTLED * scale)
        bounds = statics.bounds.copy()
        bounds[rows] = np.outer(np.where(slack > 1e-10 * scale, slack, 0.0), [-1, 1])
        return statics._replace(bounds=bounds)

    def _state(self, data: Any) -> State:
        scratch = self.mechanics.scratch
        if self._simplest is not self.mechanics:
            return self._simplest.state(data.qpos[scratch.places])
        scratch.data.qpos[:] = data.qpos  # a tendon may be anchored beyond the hand
        scratch.data.mocap_pos[:], scratch.data.mocap_quat[:] = data.mocap_pos, data.mocap_quat
        lifted, compensation = self.mechanics.compensation(data)
        state = self.mechanics.state(data.qpos[scratch.places])
        return state._replace(lifted=lifted, compensation=compensation)


@kernel
def _write_joints(
    addresses: NDArray[np.intp],
    twists: Array,
    centers: Array,
    positions: Array,
    bias: Array,
    springs: Array,
    compensation: Array,
    lifted: Array,
    joints: Array,
) -> None:
    """MuJoCo writes a joint's twist, angular part first, about the centre of mass of its tree.

    Args:
        addresses: (3, m) Each joint's place in `qvel`, its tree, and its place in `qpos`.
    """
    for j in range(len(joints)):
        dof = addresses[0, j]
        for x in range(3):
            joints[j, ANGULAR + x], joints[j, LINEAR + x] = twists[dof, x], twists[dof, 3 + x]
            joints[j, ORIGIN + x] = centers[addresses[1, j], x]
        joints[j, POSITION] = positions[addresses[2, j]]
        joints[j, BIAS] = bias[dof] - (springs[dof] + lifted[j] * compensation[dof])
