"""A hand's couplings, tendons, springs, stops and actuators in the scene, under a command."""

from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import library
from graspopt._mujoco.mechanics import ModelMechanics
from graspopt.sim.shaking.command import Command
from graspopt.sim.shaking.linkages import Linkages
from graspopt.sim.shaking.skeleton import Skeleton

_RIGID = 300  # times a contact's stiffness


class SceneDrive:
    """Adds them to the spec; `switch_on` completes the compiled model.

    Attributes:
        servo_stiffness: (m,) What the servos add to each joint's own stiffness.
        stiffness: (m,) A bound on that of servos and springs together, in any motion of the hand.
        torques: (m,) What the command and the springs give at the grasp's pose.
    """

    def __init__(self, skeleton: Skeleton, command: Command) -> None:
        self._skeleton, pose, mechanism = skeleton, skeleton.pose, skeleton.mechanism
        mechanics, motors = mechanism.mechanics, mechanism.drive.motors
        self._state = state = mechanics.state(skeleton.positions, pose.gravity @ pose.base[:3, :3])
        self._moments, geometry = motors.moments(state), state.geometry
        actuation = motors.actuation(state, mechanism.drive.tangent(geometry))
        share = self._softening(command)
        self._ranges, self._gains = actuation.forces, share * command.gains
        self._forces = share * command.forces(pose.q, actuation.arms, actuation.compensation)
        self._linkages = None
        if isinstance(mechanics, ModelMechanics):
            self._linkages = Linkages(skeleton, mechanics.scratch.model)
        self._add_tendons()
        self._add_actuators()
        self._add_couplings()
        if self._linkages:
            self._linkages.close_loops()
        arms, paths = np.abs(self._moments), np.abs(geometry.paths)
        self.servo_stiffness = arms**2 @ self._gains
        self.stiffness = arms @ (self._gains * arms.sum(axis=0))
        self.stiffness += (np.abs(geometry.stiffness) * paths.sum(axis=1)) @ paths
        self.torques = self._moments @ self._forces.clip(*self._ranges.T) + geometry.springs

    def switch_on(self, model: Any, data: Any, dofs: Any) -> None:
        """Set the limits, the command and the constant torques. `data` is at the grasp's pose."""
        skeleton, state = self._skeleton, self._state
        mechanism, count = skeleton.mechanism, len(dofs)
        hardware, joints = mechanism.mechanics.hardware, model.dof_jntid[dofs]
        tendons = slice(len(hardware.tendons))
        limits = mechanism.coordinates.all_limits
        stops = hardware.stops if mechanism.description.mechanics else limits
        model.jnt_limited[joints] = np.isfinite(stops[:count]).any(axis=1)
        model.jnt_range[joints] = _around(stops[:count], skeleton.positions)
        model.tendon_limited[tendons] = np.isfinite(stops[count:]).any(axis=1)
        lengths = state.geometry.lengths[count:]
        shift = data.ten_length[tendons] - lengths
        model.tendon_range[tendons] = _around(stops[count:], lengths) + shift[:, None]
        model.actuator_forcelimited[:], model.actuator_forcerange[:] = True, self._ranges
        if not mechanism.drive.motors.replaced.any():
            model.jnt_actfrclimited[joints] = np.isfinite(hardware.joint_totals).any(axis=1)
            model.jnt_actfrcrange[joints] = hardware.joint_totals - state.compensation[:, None]
            model.tendon_actfrclimited[tendons] = np.isfinite(hardware.tendon_totals).any(axis=1)
            model.tendon_actfrcrange[tendons] = hardware.tendon_totals
        model.actuator_biasprm[:, 0] = self._forces + self._gains * data.actuator_length
        preload = state.geometry.springs - data.qfrc_spring[dofs]
        data.qfrc_applied[dofs] = preload + state.lifted + state.compensation

    def _softening(self, command: Command) -> Array:
        """(a,) A factor on each servo that is as good as rigid, and would take long to settle."""
        distances = np.linalg.norm(self._skeleton.anchors[1:], axis=1)
        levers = np.where(self._skeleton.slides, 1.0, distances.clip(distances.max() / 3 or 1.0))
        stiffness = command.gains * ((self._moments / levers[:, None]) ** 2).sum(axis=0)
        return np.asarray(1 / np.maximum(stiffness / (_RIGID * command.stiffness), 1.0))

    def _add_tendons(self) -> None:
        """With the springs, each of which has its stiffness at this pose and no force yet."""
        skeleton, geometry, linkages = self._skeleton, self._state.geometry, self._linkages
        count = len(skeleton.positions)
        for i in range(count):
            skeleton.spec.joint(f"joint {i}").stiffness[0] = geometry.stiffness[i]
        for i, path in enumerate(geometry.paths[count:]):
            tendon = linkages and linkages.routed_tendon(i)
            tendon = tendon or skeleton.tendon(f"tendon {i}", path)
            tendon.stiffness[0] = geometry.stiffness[count + i]
            if linkages:
                linkages.copy_slack(i, tendon)

    def _add_actuators(self) -> None:
        """Each gives a constant, less its gain times its length."""
        mujoco, skeleton = library.mujoco(), self._skeleton
        on_tendon = skeleton.mechanism.mechanics.hardware.on_tendon
        paths = self._state.geometry.paths[len(skeleton.positions) :]
        for i, arms in enumerate(self._moments.T):
            transmission = self._linkages and self._linkages.site_transmission(i)
            if not transmission:
                if on_tendon[:, i : i + 1].any():
                    path = paths[tendon := on_tendon[:, i].argmax()]
                    target, gear = f"tendon {tendon}", arms @ path / (path @ path or 1.0)
                else:
                    target, gear = skeleton.tendon(f"actuator {i}", arms).name, 1.0
                kind = mujoco.mjtTrn.mjTRN_TENDON
                transmission = {"trntype": kind, "target": target, "gear": [gear, 0, 0, 0, 0, 0]}
            actuator = skeleton.spec.add_actuator(**transmission)
            actuator.biastype, actuator.biasprm[1] = mujoco.mjtBias.mjBIAS_AFFINE, -self._gains[i]

    def _add_couplings(self) -> None:
        """Each follower, less what it follows, keeps the value that it has at this pose."""
        skeleton, coordinates = self._skeleton, self._skeleton.mechanism.coordinates
        ties = np.eye(len(skeleton.positions))
        ties[:, coordinates.own] -= coordinates.matrix
        for i in np.flatnonzero(ties.any(axis=1)):
            name = skeleton.tendon(f"coupling {i}", ties[i]).name
            kind = library.mujoco().mjtEq.mjEQ_TENDON
            skeleton.spec.add_equality(type=kind, name1=name).data[:] = 0.0


def _around(ranges: Array, values: Array) -> Array:
    """The ranges (n, 2), widened to hold the values."""
    return np.column_stack([np.minimum(ranges[:, 0], values), np.maximum(ranges[:, 1], values)])
