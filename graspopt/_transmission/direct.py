"""Direct drives: the rows are the driven joints, and their ranges are linear in the pose.

Most hands are such, on motors or on position servos. Their rows take one compiled call, and their
`Statics` are worked out only for those who ask.
"""

import math

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import inlined, kernel
from graspopt._compile.memory import span_of
from graspopt._inputs import Array
from graspopt._transmission.drive import Drive
from graspopt._transmission.joints import BIAS, POSITION, write_jacobians
from graspopt._transmission.mechanics import Linear, Mechanics
from graspopt._transmission.statics import Statics
from graspopt.grasp.problem.rows import Rows

# A driven joint's law: both ends of its torque where its actuator's length is 0, their slopes in
# that length, the range that clips them, whether it has a servo, and the length's m derivatives.
_ENDS, _SLOPES, _WIDEST, _SERVO, _MOMENTS = 0, 2, 4, 6, 7
_NO_LAWS = np.zeros((0, _MOMENTS))


class DirectDrive:
    """`direct_drive` makes one.

    Attributes:
        motions: (m, n) The speed of each joint per unit of each driven joint's.
        laws: (n, 7 + m) For `write_rows`.
    """

    def __init__(self, drive: Drive, linear: Linear | None, widest: Statics, laws: Array) -> None:
        self._drive, self._linear, self._widest = drive, linear, widest
        self._is_plain = drive.fixed is not None and drive.fixed.is_plain
        self.motions, self.laws = np.array(widest.motions, order="C"), laws

    def statics(self, positions: Array) -> Statics:
        """The equilibrium at these (m,) positions of all joints."""
        if self._linear is None:
            return self._widest
        return self._drive.statics(self._linear.state(positions))

    def rows(
        self, joints: Array, moves: NDArray[np.bool_], carriers: NDArray[np.intp], points: Array
    ) -> Rows:
        """What `Statics.rows` gives, from the arguments of `write_jacobians`."""
        count = len(self.laws)
        jacobians, rows = np.empty((len(carriers), 6, count)), np.empty((4, count))
        limited = np.empty((count, 2), np.bool_)
        write_rows(
            joints, moves, carriers, points, self.motions, self.laws, jacobians, rows, limited
        )
        names, servos = self._widest.names, None if self._is_plain else limited
        return Rows(jacobians, rows[0], rows[1], rows[2], rows[3], names, None, None, servos)


def direct_drive(drive: Drive, mechanics: Mechanics) -> DirectDrive | None:
    """None unless the statics are fixed, or each driven joint has one linear actuator to itself."""
    laws = np.zeros((len(drive.joints), _MOMENTS + len(drive.coordinates.all_names)))
    ends, slopes, widest = (laws[:, at : at + 2] for at in (_ENDS, _SLOPES, _WIDEST))
    if (fixed := drive.fixed) is not None:
        ends[:], laws[:, _SERVO] = fixed.bounds, 1.0
        widest[:] = np.where(fixed.servo_limited, (-np.inf, np.inf), fixed.bounds)
        return DirectDrive(drive, None, fixed, laws)
    if not isinstance(mechanics, Linear) or drive.coordinates.passive:
        return None
    state = mechanics.state(drive.coordinates.offset)
    statics = drive.statics(state._replace(forces=mechanics.hardware.force_limits))
    if statics.transmission is not None or not statics.actuation.is_one_to_one():
        return None
    ends[:], widest[:], arms = (-np.inf, np.inf), statics.bounds, statics.actuation.arms
    for joint, actuator in np.argwhere(arms[:, : len(state.forces)]):
        if not drive.motors.replaced[joint]:
            arm = arms[joint, actuator]
            order = [0, 1] if arm > 0 else [1, 0]
            ends[joint] = arm * mechanics.forces[actuator, order]
            slopes[joint] = arm * mechanics.slopes[actuator, order]
            laws[joint, _SERVO] = mechanics.hardware.servos[actuator]
            laws[joint, _MOMENTS:] = mechanics.moments[:, actuator]
    return DirectDrive(drive, mechanics, statics, laws)


def joint_jacobians(
    joints: Array, moves: NDArray[np.bool_], carriers: NDArray[np.intp], points: Array
) -> Array:
    """(k, 6, m) For all joints of any hand, from the arguments of `write_jacobians`."""
    jacobians = np.empty((len(carriers), 6, len(joints)))
    unused = np.empty((4, 0)), np.empty((0, 2), np.bool_)
    write_rows(joints, moves, carriers, points, np.eye(len(joints)), _NO_LAWS, jacobians, *unused)
    return jacobians


@kernel
def write_rows(
    joints: Array,
    moves: NDArray[np.bool_],
    carriers: NDArray[np.intp],
    points: Array,
    motions: Array,
    laws: Array,
    jacobians: Array,
    rows: Array,
    limited: NDArray[np.bool_],
) -> None:
    """Write the Jacobians, and for each law a column of `rows` and a row of `limited`.

    Args:
        rows: (4, n) The offsets, lower bounds, upper bounds and efforts.
        limited: (n, 2) Whether a servo's control range sets each bound.
    """
    numbers = span_of(jacobians)
    for i in range(jacobians.size):
        numbers[i] = 0.0
    write_jacobians(joints, moves, carriers, points, motions, jacobians)
    for i in range(len(laws)):
        offset, length, is_loaded = 0.0, 0.0, False
        for j in range(len(joints)):
            offset += joints[j, BIAS] * motions[j, i]
            length += joints[j, POSITION] * laws[i, _MOMENTS + j]
        for side in range(2):
            end = laws[i, _ENDS + side] + laws[i, _SLOPES + side] * length
            rows[1 + side, i] = end = min(max(end, laws[i, _WIDEST]), laws[i, _WIDEST + 1])
            limited[i, side] = (laws[i, _SERVO] != 0) & (end != laws[i, _WIDEST + side])
        lower, upper = rows[1, i], rows[2, i]
        if limited[i, 0] | limited[i, 1] | (lower >= 0) | (upper <= 0):
            for part in range(6 * len(carriers)):
                is_loaded |= numbers[part * len(laws) + i] != 0
            if not is_loaded:  # it sags to a balance of its own
                offset = min(max(offset, lower), upper)
        rows[0, i], rows[3, i] = offset, effort_of(lower, upper)


@inlined
def effort_of(lower: float, upper: float) -> float:
    """`weaker_direction` of one range, or inf if it gives nothing."""
    weaker, stronger = min(-lower, upper), max(-lower, upper)
    effort = weaker if weaker > (1e-9 * stronger if stronger < math.inf else 0.0) else stronger
    return effort if effort > 0 else math.inf
