"""From joint torques to the controls that bring them about."""

import warnings
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import kernel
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
        works = drive.hardware.enabled.all() and not drive.motors.dead.any()
        self._laws = self._actuators.affine_laws() if works else None
        self._fixed = self._one_to_one(data) if simulated.has_fixed_arms else None

    def _one_to_one(self, data: Any) -> tuple[Array, Array] | None:
        """The arms and the forces' ranges, if each joint has just one actuator, all to itself."""
        widest = self._simulated.widest_actuation(data)
        is_square = np.count_nonzero(widest.arms) == len(widest.arms) == len(widest.forces)
        if is_square and widest.is_one_to_one() and not np.count_nonzero(widest.compensation):
            return widest.arms.copy(), widest.forces.copy()
        return None

    def __call__(self, data: Any, torques: Array) -> Array:
        """A copy of `data.ctrl`, with the hand's actuators set within their ranges."""
        if self._laws is not None and (direct := self._fixed or self._one_to_one(data)):
            controls, short = np.array(data.ctrl), np.zeros(len(torques), np.bool_)
            states = data.actuator_length, data.actuator_velocity
            if _invert(*self._laws, *direct, *states, torques.copy(), controls, short):
                self._warn_of(short)
            return controls
        actuation = self._simulated.moving_actuation(data)
        controls, forces = self._actuators.controls(data, actuation.share(torques))
        if (short := _falls_short(actuation, forces, torques)).any():
            self._warn_of(short)
        return controls

    def _warn_of(self, short: NDArray[np.bool_]) -> None:
        """The message has no figures, so that a loop shows it once."""
        joints = quoted(compress(self._simulated.drive.joints, short.tolist()), 4)
        warnings.warn(
            f"the actuators can't give the torque that is asked of {joints}; the controls "
            "are held within their ranges, and give as much as they can",
            GraspWarning,
            stacklevel=4,
        )


def _falls_short(actuation: Actuation, forces: Array, torques: Array) -> NDArray[np.bool_]:
    forces = forces.clip(*actuation.forces.T)
    given = actuation.arms @ forces + actuation.compensation
    scale = max(np.abs(torques).max(), (np.abs(actuation.arms) @ np.abs(forces)).max())
    return np.asarray(np.abs(given - torques) > _ROUNDING * scale)


@kernel
def _invert(
    addresses: NDArray[np.intp],
    terms: Array,
    bounds: Array,
    arms: Array,
    ranges: Array,
    lengths: Array,
    speeds: Array,
    torques: Array,
    controls: Array,
    short: NDArray[np.bool_],
) -> bool:
    """Set the controls of `AffineLaws` that each serve one joint, within the forces' `ranges`.

    Returns:
        Whether any joint falls `short` of its torque.
    """
    scale, is_short = 0.0, False
    for joint in range(len(torques)):
        scale = max(scale, abs(torques[joint]))
    for i in range(len(terms)):
        gain, output, least, most = terms[i, 0], addresses[i, 1], ranges[i, 0], ranges[i, 1]
        bias = terms[i, 1] + terms[i, 2] * lengths[output] + terms[i, 3] * speeds[output]
        for joint in range(len(torques)):
            if arms[joint, i] != 0:
                force = min(max(torques[joint] / arms[joint, i], least), most)
                control = min(max((force - bias) / gain, bounds[i, 0]), bounds[i, 1])
                given = arms[joint, i] * min(max(gain * control + bias, least), most)
                rounding = _ROUNDING * max(scale, 1e-6 * abs(arms[joint, i] * bias))
                controls[addresses[i, 0]] = control
                short[joint] = abs(given - torques[joint]) > rounding
                is_short |= short[joint]
    return is_short
