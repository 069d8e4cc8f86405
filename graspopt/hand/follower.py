"""Following contacts through a control loop."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import kernel
from graspopt._inputs import FLOAT, Array, frozen
from graspopt._transmission.joints import (
    BIAS,
    Attached,
    joint_jacobians,
    packed_points,
    rows_in,
)
from graspopt._transmission.rest import Mover
from graspopt._transmission.statics import Statics
from graspopt.grasp.problem import fields, packing
from graspopt.grasp.problem.problem import Problem, table_of
from graspopt.hand.mechanism import Mechanism


class ContactFollower:
    """Joint angles → positions (k, 3), Jacobians (k, 6, n) and bias (n,), rewritten by each call.

    Args:
        carriers: The joint that each point moves with.
        points: (k, 3) In those joints' frames.
        start: The coordinates from which any passive joints move on.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        base: Array,
        gravity: Array,
        carriers: list[int],
        points: Array,
        start: Array | None = None,
    ) -> None:
        self._arguments = mechanism, base, gravity, carriers, points, start
        start = mechanism.coordinates.reference if start is None else start
        self._mechanism, self._direct = mechanism, mechanism.direct
        self._mover = Mover(mechanism.coordinates, mechanism.mechanics, start)
        self._frames, self._joints = mechanism.kinematics.blank()
        self._base, self._gravity = frozen(base), frozen(gravity)
        self._attached = np.array([*enumerate(carriers)], np.intp).reshape(-1, 2)
        self._points = np.array(points, order="C")
        count, driven = len(points), len(mechanism.drive.joints)
        is_bare = mechanism.coordinates.are_joints and not mechanism.mechanics.hardware.carries
        self._unchecked = (driven,) if is_bare else None  # the shape of a q that needs no look
        self._packed, self._limited = packed_points(points, driven), np.empty((driven, 2), np.bool_)
        self._positions = table_of(self._packed, count)[:, fields.POSITION : fields.POSITION + 3]
        self._rows, self._jacobians = rows_in(self._packed, count, driven)
        self._linked: tuple[Any, Attached] = None, self._attached

    def __call__(self, q: Any) -> tuple[Array, Array, Array]:
        count, _, driven = self._jacobians.shape
        statics = self._write(q, self._attached, count, driven, self._packed)
        positions = self._positions.copy()
        if statics is None:
            return positions, self._jacobians, self._rows[fields.OFFSET]
        jacobians = self._joint_jacobians(positions)
        return positions, jacobians @ statics.tangent, self._joints[:, BIAS] @ statics.tangent

    def move(self, q: Any, problem: Problem, linked: NDArray[np.intp]) -> Problem:
        """A tracker's problem, changed in place if it can be, whose contacts `linked` these are."""
        if linked is not self._linked[0]:
            self._linked = linked, np.column_stack([linked, self._attached[:, 1]])
        form, attached = problem.form, self._linked[1]
        if (statics := self._write(q, attached, form.contacts, form.rows, problem.packed)) is None:
            return problem
        table = problem.contacts.take(linked, 0)
        touching = table[:, fields.ACTIVE] != 0
        jacobians = self._joint_jacobians(table[:, :3]).compress(touching, 0)
        rows = statics.rows(jacobians, self._joints[:, BIAS])
        return packing.with_hand_rows(problem, rows, linked[touching])

    def _write(
        self, q: Any, attached: Attached, contacts: int, rows: int, packed: Array
    ) -> Statics | None:
        """Write the positions and a direct drive's rows. Return any other drive's statics."""
        mechanism, direct = self._mechanism, self._direct
        if direct is None:
            x = self._mover(mechanism.coordinates.given(q))
        elif type(q) is np.ndarray and q.dtype is FLOAT and q.shape == self._unchecked:
            x = q  # `write` finds what is not finite
        else:
            x = mechanism.coordinates.angles(q)
        statics = mechanism.place(x, self._base, self._gravity, self._frames, self._joints)
        _carry(self._frames, attached, self._points, packed)
        if direct and not direct.write(
            self._joints, attached, self._limited, contacts, rows, packed
        ):
            mechanism.coordinates.angles(q)
        return statics

    def _joint_jacobians(self, positions: Array) -> Array:
        moves = self._mechanism.kinematics.moves
        return joint_jacobians(self._joints, moves, self._attached, positions)

    def __reduce__(self) -> tuple[Any, ...]:
        return ContactFollower, self._arguments


@kernel
def _carry(frames: Array, attached: Attached, points: Array, packed: Array) -> None:
    """Write the world positions of contacts that are given in their carriers' frames."""
    for k in range(len(attached)):
        for x in range(3):
            position = frames[attached[k, 1], x, 3]
            for y in range(3):
                position += frames[attached[k, 1], x, y] * points[k, y]
            packed[fields.rows_start(attached[k, 0]) + fields.POSITION + x] = position
