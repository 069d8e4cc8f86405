"""Direct drives: the rows are the driven joints, and their ranges are linear in the pose.

Most hands are such, on motors or on position servos. Their rows take one compiled call, and their
`Statics` are worked out only for those who ask.
"""

from collections.abc import Sequence

import numpy as np

from graspopt._inputs import Array
from graspopt._transmission.drive import Drive
from graspopt._transmission.joints import (
    ENDS,
    MOMENTS,
    SERVO,
    SLOPES,
    SPAN,
    WIDEST,
    Attached,
    Flags,
    packed_points,
    rows_in,
    write_rows,
)
from graspopt._transmission.mechanics import Linear, Mechanics
from graspopt._transmission.statics import Statics
from graspopt.grasp.problem import fields
from graspopt.grasp.problem.features import COUPLED, ROWS
from graspopt.grasp.problem.problem import Labels, Problem, form_of
from graspopt.grasp.problem.rows import Rows


class DirectDrive:
    """`direct_drive` makes one. The arguments of its methods are those of `joints.py`.

    Attributes:
        motions: (m, n) The speed of each joint per unit of each driven joint's.
        attached: By the links of a grasp, for those that were met lately.
    """

    def __init__(
        self, drive: Drive, linear: Linear | None, widest: Statics, moves: Flags, laws: Array
    ) -> None:
        self._drive, self._linear, self._widest = drive, linear, widest
        self._moves, self._laws, self.motions = moves, laws, np.array(widest.motions, order="C")
        self._is_plain = drive.fixed is not None and drive.fixed.is_plain
        self.attached: dict[Sequence[str | None], Attached] = {}
        # A problem's labels need the rows' names and sizes. Their numbers are in the packed grasp.
        zeros, (lower, upper) = np.zeros(len(laws)), widest.bounds.T
        self._label = Rows(zeros[:0], zeros, lower, upper, widest.effort, widest.names)

    def statics(self, positions: Array) -> Statics:
        """The equilibrium at these (m,) positions of all joints."""
        if self._linear is None:
            return self._widest
        return self._drive.statics(self._linear.state(positions))

    def write(
        self,
        joints: Array,
        attached: Attached,
        limited: Flags,
        contacts: int,
        rows: int,
        packed: Array,
    ) -> bool:
        """`write_rows` for this drive."""
        moves, motions, laws = self._moves, self.motions, self._laws
        return write_rows(joints, moves, attached, motions, laws, limited, contacts, rows, packed)

    def rows(self, joints: Array, attached: Attached, points: Array) -> Rows:
        """What `Statics.rows` gives."""
        count = len(self._laws)
        packed, limited = packed_points(points, count), np.empty((count, 2), np.bool_)
        self.write(joints, attached, limited, len(points), count, packed)
        (offset, lower, upper, effort), jacobians = rows_in(packed, len(points), count)
        names, servos = self._widest.names, None if self._is_plain else limited
        return Rows(jacobians, offset, lower, upper, effort, names, servo_limited=servos)

    def with_rows(self, joints: Array, attached: Attached, problem: Problem) -> Problem | None:
        """A problem's contacts with the hand's rows, or None if those are not finite."""
        form, count, (names, links, _) = problem.form, len(self._laws), problem.labels
        form = form_of(form.contacts, count, count, False, form.features & ~COUPLED | ROWS)
        start = fields.rows_start(form.contacts)
        packed = np.zeros(fields.packed_size(form.contacts, count, False))
        packed[:start], limited = problem.packed[:start], np.empty((count, 2), np.bool_)
        if not self.write(joints, attached, limited, form.contacts, count, packed):
            return None
        label = self._label if self._is_plain else Rows(*self._label[:-1], limited)
        return Problem(form, packed, Labels(names, links, (label,)))


def direct_drive(drive: Drive, mechanics: Mechanics, moves: Flags) -> DirectDrive | None:
    """None unless the statics are fixed, or each driven joint has one linear actuator to itself."""
    laws = np.zeros((len(drive.joints), MOMENTS + len(drive.coordinates.all_names)))
    ends, slopes, widest = (laws[:, at : at + 2] for at in (ENDS, SLOPES, WIDEST))
    if (fixed := drive.fixed) is not None:
        ends[:], laws[:, SERVO] = fixed.bounds, 1.0
        widest[:] = np.where(fixed.servo_limited, (-np.inf, np.inf), fixed.bounds)
        return DirectDrive(drive, None, fixed, moves, laws)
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
            laws[joint, SERVO] = mechanics.hardware.servos[actuator]
            laws[joint, MOMENTS:] = moments = mechanics.moments[:, actuator]
            laws[joint, SPAN : SPAN + 2] = np.flatnonzero(moments)[[0, -1]] + [0, 1]
    return DirectDrive(drive, mechanics, statics, moves, laws)
