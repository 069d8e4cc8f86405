"""From joint torques to the controls that bring them about."""

import warnings
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._transmission.couplings import quoted
from graspopt._transmission.totals import Actuation
from graspopt.errors import GraspWarning, InputError
from graspopt.sim.simulated import SimulatedDrive

_REMEDY = "write the torques to data.qfrc_applied[held.dofs] instead"
_ROUNDING = 1e-6  # of the largest torque: a solution may overstep a limit by less


class Controls:
    """Inverts a hand's actuators at their present lengths and speeds.

    Raises:
        InputError: If a driven joint has no actuator, or a control does not set a force.
    """

    def __init__(self, simulated: SimulatedDrive, data: Any) -> None:
        self._simulated, self._actuators = simulated, simulated.mechanics.actuators
        drive = simulated.drive
        for joint in drive.motors.added:
            raise InputError(f'no actuator drives "{drive.joints[joint]}"; {_REMEDY}')
        for actuator in np.flatnonzero(self._actuators.integrates() & drive.hardware.enabled):
            name = drive.motors.names[actuator]
            raise InputError(f'the control of "{name}" does not set its force; {_REMEDY}')
        self._laws, self._direct = self._actuators.affine_laws(), None
        widest = simulated.widest_actuation(data)
        works = drive.hardware.enabled.all() and not drive.motors.dead.any()
        if works and widest and widest.is_one_to_one() and widest.arms.any(axis=0).all():
            self._direct = (widest.arms != 0) / widest.arms.sum(axis=0), *widest.torque_range().T

    def __call__(self, data: Any, torques: Array) -> Array:
        """A copy of `data.ctrl`, with the hand's actuators set within their ranges."""
        if self._laws is not None and self._direct is not None:
            to_forces, lower, upper = self._direct
            if ((lower < torques) & (torques < upper)).all():
                controls = self._laws.controls(data, torques @ to_forces)
                if controls is not None:
                    return controls
        actuation = self._simulated.moving_actuation(data)
        controls, forces = self._actuators.controls(data, actuation.share(torques))
        self._warn_if_short(actuation, forces, torques)
        return controls

    def _warn_if_short(self, actuation: Actuation, forces: Array, torques: Array) -> None:
        """The message has no figures, so that a loop shows it once."""
        forces = forces.clip(*actuation.forces.T)
        given = actuation.arms @ forces + actuation.compensation
        scale = max(np.abs(torques).max(), (np.abs(actuation.arms) @ np.abs(forces)).max())
        short = np.abs(given - torques) > _ROUNDING * scale
        if short.any():
            joints = quoted(np.array(self._simulated.drive.joints)[short], 4)
            warnings.warn(
                f"the actuators can't give the torque that is asked of {joints}; the controls "
                "are held within their ranges, and give as much as they can",
                GraspWarning,
                stacklevel=4,
            )
