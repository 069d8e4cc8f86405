"""Following contacts through a control loop: one pass of pinocchio, and no allocation."""

import functools
import operator
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import kernel
from graspopt._inputs import FLOAT, Array, frozen
from graspopt.hand import libraries
from graspopt.hand.mechanism import Mechanism
from graspopt.shapes.placement import rigid


class ContactFollower:
    """Joint angles → positions (k, 3), Jacobians (k, 6, n) and bias (n,), rewritten by each call.

    Args:
        carriers: The joint that each point moves with.
        points: (k, 3) In those joints' frames.
        all_joints: Whether to take every joint as driven, in the order of the kinematics.

    Attributes:
        q: The angles of the last call, in order.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        base: Array,
        gravity: Array,
        carriers: list[int],
        points: Array,
        all_joints: bool = False,
    ) -> None:
        self._arguments = (mechanism, base, gravity, carriers, points, all_joints)
        pin, coordinates = libraries.pinocchio(), mechanism.coordinates
        self._model = model = mechanism.kinematics.model(base)
        for i, (carrier, point) in enumerate(zip(carriers, points, strict=True)):
            placement = rigid(position=point) if carrier else base @ rigid(position=point)
            model.addFrame(pin.Frame(str(i), carrier, pin.SE3(placement), pin.FrameType.OP_FRAME))
        self._data = data = model.createData()
        self._forward_pass, self._place = pin.jacobianCenterOfMass, pin.updateFramePlacements
        self._forward_pass(model, data, np.zeros(model.nq), False)

        matrix, offset = coordinates.matrix, coordinates.offset
        if all_joints:
            matrix, offset = np.eye(model.nq), frozen(np.zeros(model.nq))
        count = matrix.shape[1]
        self._coordinates = coordinates
        self.q, self._all = np.empty(count), np.empty(model.nq)
        self._pack = functools.partial(struct.Struct(f"{count}d").pack_into, self.q.data, 0)
        self._in_order = operator.itemgetter(*coordinates.joints)
        self._read()
        self._is_live = np.shares_memory(data.J, data.J)  # not after eigenpy.sharedMemory(False)

        positions = np.empty((len(carriers), 3))
        self._flat = positions.reshape(-1)
        self._results = (positions, np.empty((len(carriers), 6, count)), np.empty(count))
        entries = np.ascontiguousarray(np.argwhere(matrix))
        ratios = matrix[matrix != 0]
        moves = mechanism.kinematics.moves[carriers]
        self._expansion = (self.q, entries, ratios, offset, self._all)
        weight = data.mass[0] * gravity
        self._assembly = (weight, moves, entries, ratios, *self._results)

    def __call__(self, q: Any) -> tuple[Array, Array, Array]:
        if not (self._copy_quickly(q) and _expand(*self._expansion)):
            self.q[:] = self._coordinates.angles(q)
            _expand(*self._expansion)
        self._forward_pass(self._model, self._data, self._all, False)
        self._place(self._model, self._data)
        if not self._is_live:
            self._read()
        if self._origins:
            np.concatenate(self._origins, out=self._flat)
        _assemble(self._twists, self._shifts, *self._assembly)
        return self._results

    def _read(self) -> None:
        """Take pinocchio's results. As a rule these are views, which show each later result too."""
        data = self._data
        self._origins = [data.oMf[i + 1].translation for i in range(len(self._arguments[3]))]
        self._twists = np.ascontiguousarray(data.J.T.reshape(-1, 6))
        self._shifts = np.ascontiguousarray(data.Jcom.T.reshape(-1, 3))

    def _copy_quickly(self, q: Any) -> bool:
        """Copy the usual forms of `q` quickly. Return False for any other, or for a bad one."""
        kind = type(q)
        if kind is np.ndarray:
            if q.dtype is not FLOAT or q.shape != self.q.shape:
                return False
            self.q[:] = q
            return True
        try:
            if kind is dict and len(q) == len(self.q):
                self._pack(*(self._in_order(q) if len(q) > 1 else [self._in_order(q)]))
                return True
            if kind is list or kind is tuple:
                self._pack(*q)
                return True
        except (KeyError, struct.error):
            pass
        return False

    def __reduce__(self) -> tuple[Any, ...]:
        return ContactFollower, self._arguments


@kernel
def _expand(q: Array, entries: NDArray[np.intp], ratios: Array, offset: Array, out: Array) -> bool:
    """Write the positions of all joints, and tell whether `q` is finite."""
    for row in range(len(out)):
        out[row] = offset[row]
    finite = True
    for i in range(len(ratios)):
        value = q[entries[i, 1]]
        finite &= abs(value) < np.inf
        out[entries[i, 0]] += ratios[i] * value
    return finite


@kernel
def _assemble(
    twists: Array,
    shifts: Array,
    weight: Array,
    moves: NDArray[np.bool_],
    entries: NDArray[np.intp],
    ratios: Array,
    positions: Array,
    jacobians: Array,
    bias: Array,
) -> None:
    """Gather each joint's twist about the origin, and its shift of the centre of mass."""
    jacobians[:] = 0.0
    bias[:] = 0.0
    for i in range(len(ratios)):
        joint, column, ratio = entries[i, 0], entries[i, 1], ratios[i]
        for x in range(3):
            if weight[x] != 0:  # a hand without mass has a centre of NaN
                bias[column] -= ratio * weight[x] * shifts[joint, x]
        for k in range(len(positions)):
            if moves[k, joint]:
                for x, y, z in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
                    turning = twists[joint, 3 + y] * positions[k, z]
                    turning -= twists[joint, 3 + z] * positions[k, y]
                    jacobians[k, x, column] += ratio * (twists[joint, x] + turning)
                    jacobians[k, 3 + x, column] += ratio * twists[joint, 3 + x]
