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
        self._linear = None
        motors = self._actuators.plain_motors()
        if drive.fixed is not None and motors is not None:
            actuation, (places, gains) = simulated.moving_actuation(data), motors
            if actuation.is_one_to_one() and actuation.arms.any(axis=0).all():
                matrix = (actuation.arms != 0) / (actuation.arms.sum(axis=0) * gains)
                self._linear = places, matrix, *actuation.torque_range().T

    def __call__(self, data: Any, torques: Array) -> Array:
        """A copy of `data.ctrl`, with the hand's actuators set within their ranges."""
        if self._linear is not None:
            places, matrix, lower, upper = self._linear
            if ((lower < torques) & (torques < upper)).all():
                controls = np.array(data.ctrl)
                controls[places] = torques @ matrix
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
