"""Following contacts through a control loop."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import kernel
from graspopt._inputs import Array
from graspopt._transmission.direct import joint_jacobians, write_rows
from graspopt._transmission.joints import BIAS
from graspopt._transmission.rest import Mover
from graspopt._transmission.statics import Statics
from graspopt.grasp.problem.rows import Rows
from graspopt.hand.mechanism import Mechanism


class ContactFollower:
    """Joint angles → positions (k, 3), Jacobians (k, 6, n) and bias (n,), rewritten by each call.

    It takes only a direct drive, and allocates next to nothing.

    Args:
        start: The coordinates from which any passive joints move on.
        carriers: The joint that each point moves with.
        points: (k, 3) In those joints' frames.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        start: Array,
        base: Array,
        gravity: Array,
        carriers: NDArray[np.intp],
        points: Array,
    ) -> None:
        self._arguments = mechanism, start, base, gravity, carriers, points
        self._mechanism, self._gravity = mechanism, np.array(gravity)
        self._frames, self._joints = mechanism.kinematics.blank(base)
        count, positions = len(mechanism.drive.joints), np.empty((len(carriers), 3))
        jacobians, self._rows = np.empty((len(carriers), 6, count)), np.empty((4, count))
        self._results = positions, jacobians, self._rows[0]
        self._carried = self._frames, np.array(carriers), np.array(points, order="C"), positions
        self._on_hand = self._joints, mechanism.kinematics.moves, self._carried[1], positions
        if (direct := mechanism.direct) is not None:
            outputs = jacobians, self._rows, np.empty((count, 2), np.bool_)
            self._direct = *self._on_hand, direct.motions, direct.laws, *outputs

    def __call__(self, q: Any) -> tuple[Array, Array, Array]:
        self._move(self._mechanism.coordinates.angles(q))
        write_rows(*self._direct)
        return self._results

    def _move(self, x: Array) -> Statics | None:
        statics = self._mechanism.place(x, self._gravity, self._frames, self._joints)
        _carry(*self._carried)
        return statics

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments


class MechanismFollower(ContactFollower):
    """As `ContactFollower`, for a hand with servos, one-way drives or passive joints.

    Attributes:
        limits: (3, n) Each torque's least, most and effort, rewritten by each call. None unless
            that and the bias are all that changes; then only `rows` tells all.
    """

    def __init__(self, mechanism: Mechanism, start: Array, *others: Any) -> None:
        super().__init__(mechanism, start, *others)
        self._mover = Mover(mechanism.coordinates, mechanism.mechanics, start)
        self.limits = None if mechanism.direct is None else self._rows[1:]

    def __call__(self, q: Any) -> tuple[Array, Array, Array]:
        if self.limits is not None:
            return ContactFollower.__call__(self, q)
        statics, jacobians = self._evaluate(q)
        tangent = statics.tangent
        return self._results[0], jacobians @ tangent, self._joints[:, BIAS] @ tangent

    def rows(self, q: Any, touching: NDArray[np.bool_]) -> tuple[Array, Rows]:
        """The points' positions (k, 3), and the hand's rows on those that are `touching`."""
        joints, moves, carriers, positions = self._on_hand
        if (direct := self._mechanism.direct) is not None:
            self._move(self._mechanism.coordinates.angles(q))
            return positions, direct.rows(joints, moves, carriers[touching], positions[touching])
        statics, jacobians = self._evaluate(q)
        return positions, statics.rows(jacobians[touching], joints[:, BIAS])

    def _evaluate(self, q: Any) -> tuple[Statics, Array]:
        statics = self._move(self._mover(self._mechanism.coordinates.given(q)))
        assert statics is not None
        return statics, joint_jacobians(*self._on_hand)


@kernel
def _carry(frames: Array, carriers: NDArray[np.intp], points: Array, positions: Array) -> None:
    """Write the world positions of points that are given in their carriers' frames."""
    for k in range(len(carriers)):
        for x in range(3):
            positions[k, x] = frames[carriers[k], x, 3]
            for y in range(3):
                positions[k, x] += frames[carriers[k], x, y] * points[k, y]
