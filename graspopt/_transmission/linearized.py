"""A hand's statics at one pose, as the springs and servos that a grip works with."""

from collections.abc import Callable, Sequence

import numpy as np

from graspopt._inputs import Array
from graspopt._transmission.statics import Statics
from graspopt.grasp.grip.servos import Actuators


def linearized(
    statics: Statics, to_limits: Array, jacobians: Callable[[Sequence[str], Array], Array]
) -> Actuators:
    """`to_limits` (n, 2) is to the driven joints' limits, and `jacobians` is for all joints."""
    actuation, motions, driven = statics.actuation, statics.motions, len(statics.effort)
    stops, stop_names, springs = motions[:0], [], None
    if statics.transmission is not None:
        motions = motions[:, : max(driven, *(np.flatnonzero(motions.any(axis=0)) + 1))]
        signs = np.sign(statics.bounds[statics.stops].sum(axis=1))
        stops = (statics.transmission[: motions.shape[1], statics.stops] * signs).T
        resting = stops.any(axis=1)
        stops, stop_names = stops[resting], list(np.compress(resting, statics.names[statics.stops]))
        to_limits = np.where(stops[:, :driven].any(axis=0)[:, None], (-np.inf, np.inf), to_limits)
    if statics.state is not None and np.count_nonzero(statics.state.geometry.stiffness):
        stretches = statics.state.geometry.paths @ motions
        springs = (stretches.T * statics.state.geometry.stiffness) @ stretches
    limited = np.zeros(actuation.forces.shape, bool)
    if np.count_nonzero(statics.servo_limited):
        ends, arms = statics.servo_limited[:driven], actuation.arms.T
        limited = (arms > 0) @ ends | (arms < 0) @ ends[:, ::-1]
    return Actuators(
        statics.actuators,
        *actuation,
        statics.gains,
        limited,
        stops,
        stop_names,
        springs,
        motions,
        to_limits,
        jacobians,
    )
