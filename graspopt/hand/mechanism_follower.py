"""Following contacts on a hand whose rows change with its pose."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import kernel
from graspopt._inputs import Array
from graspopt._transmission.mechanics import Linear
from graspopt._transmission.rest import Mover
from graspopt._transmission.statics import Statics
from graspopt.grasp.problem.rows import Rows
from graspopt.hand.follower import ContactFollower
from graspopt.hand.mechanism import Mechanism


class MechanismFollower:
    """As `ContactFollower`, for a hand with servos, springs, one-way drives or passive joints.

    Args:
        start: The coordinates from which the passive joints move on.

    Attributes:
        limits: (3, n) Each torque's least, most and effort, rewritten by each call. None unless
            that and the bias are all that changes; then only `rows` tells all.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        start: Array,
        base: Array,
        gravity: Array,
        carriers: list[int],
        points: Array,
    ) -> None:
        self._arguments = mechanism, start, base, gravity, carriers, points
        self._mechanism, self._gravity = mechanism, gravity @ base[:3, :3]
        self._mover = Mover(mechanism.coordinates, mechanism.mechanics, start)
        self._all_joints = ContactFollower(mechanism, base, gravity, carriers, points, True)
        self.limits: Array | None = None
        if (laws := _linear_laws(mechanism, carriers)) is not None:
            self._driven = ContactFollower(mechanism, base, gravity, carriers, points)
            self.limits, self._laws = np.empty((3, len(start))), laws

    def __call__(self, q: Any) -> tuple[Array, Array, Array]:
        if self.limits is not None:
            results = self._driven(q)
            _apply_laws(self._driven.q, *self._laws, results[2], self.limits)
            return results
        positions, jacobians, bias, statics = self._evaluate(q)
        return positions, jacobians @ statics.tangent, bias @ statics.tangent

    def rows(self, q: Any, touching: NDArray[np.bool_]) -> tuple[Array, Rows]:
        """The points' positions (k, 3), and the hand's rows on those that are `touching`."""
        positions, jacobians, bias, statics = self._evaluate(q)
        return positions, statics.rows(jacobians[touching], bias)

    def _evaluate(self, q: Any) -> tuple[Array, Array, Array, Statics]:
        coordinates = self._mechanism.coordinates
        joints = coordinates.expand(self._mover(coordinates.given(q)))
        positions, jacobians, weight = self._all_joints(joints)
        statics, relief = self._mechanism.statics(joints, self._gravity)
        return positions, jacobians, weight - relief, statics

    def __reduce__(self) -> tuple[Any, ...]:
        return MechanismFollower, self._arguments


def _linear_laws(mechanism: Mechanism, carriers: list[int]) -> tuple[Array, Array, Array] | None:
    """If each driven joint has one linear actuator to itself: the tables of `_apply_laws`."""
    mechanics, drive, coordinates = mechanism.mechanics, mechanism.drive, mechanism.coordinates
    if not isinstance(mechanics, Linear) or coordinates.passive:
        return None
    state, matrix = mechanics.state(coordinates.offset), coordinates.matrix
    widest = drive.statics(state._replace(forces=mechanics.hardware.force_limits))
    if widest.transmission is not None or not widest.actuation.is_one_to_one():
        return None
    laws = np.zeros((len(drive.joints), 8))
    laws[:, :2], laws[:, 4:6] = (-np.inf, np.inf), widest.bounds
    for joint, actuator in np.argwhere(widest.actuation.arms[:, : len(state.forces)]):
        if not drive.motors.replaced[joint]:
            arm, slopes = widest.actuation.arms[joint, actuator], mechanics.slopes[actuator]
            forces = mechanics.forces[actuator] + slopes * (
                coordinates.offset @ state.moments[:, actuator]
            )
            order = slice(None, None, 1 if arm > 0 else -1)
            laws[joint, :2], laws[joint, 2:4] = arm * forces[order], arm**2 * slopes[order]
            laws[joint, 6] = mechanics.hardware.servos[actuator]
    laws[:, 7] = ~(mechanism.kinematics.moves[carriers] @ (matrix != 0)).any(axis=0)
    paths = state.geometry.paths @ matrix
    return laws, paths.T * state.geometry.stiffness @ paths, -state.geometry.springs @ matrix


@kernel
def _apply_laws(
    q: Array, laws: Array, stiffness: Array, preload: Array, bias: Array, limits: Array
) -> None:
    """Add the springs to the bias, and write the limits, as `Statics.rows` would.

    A joint's laws are its two ends at q = 0, their slopes, the range that clips them, whether it
    has a servo, and whether no contact loads it.
    """
    for j in range(len(q)):
        law = laws[j]
        bias[j] += preload[j]
        for i in range(len(q)):
            bias[j] += stiffness[j, i] * q[i]
        lower = min(max(law[0] + law[2] * q[j], law[4]), law[5])
        upper = min(max(law[1] + law[3] * q[j], law[4]), law[5])
        weaker, stronger = min(-lower, upper), max(-lower, upper)
        effort = weaker if weaker > (1e-9 * stronger if stronger < np.inf else 0.0) else stronger
        limits[0, j], limits[1, j], limits[2, j] = lower, upper, effort if effort > 0 else np.inf
        is_short = law[6] != 0 and (lower != law[4] or upper != law[5])
        if law[7] != 0 and (is_short or lower >= 0 or upper <= 0):
            bias[j] = min(max(bias[j], lower), upper)
