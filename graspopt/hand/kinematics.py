"""The pinocchio model of a hand, and what is computed with it."""

import threading
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, cast

import numpy as np
from numpy.lib.stride_tricks import as_strided

from graspopt._compile import kernel
from graspopt._compile.memory import span_of
from graspopt._inputs import Array, frozen
from graspopt._transmission.couplings import no_such
from graspopt._transmission.joints import ANGULAR, BIAS, COLUMNS, LINEAR, ORIGIN, POSITION
from graspopt.errors import InputError
from graspopt.grasp.problem.triples import inner, read
from graspopt.hand import libraries
from graspopt.hand.description import Description
from graspopt.shapes.placement import rigid, to_world

AT_ORIGIN, _WEIGHTLESS = frozen(rigid()), frozen(np.zeros(3))


class Kinematics:
    """Joints are numbered as pinocchio does: 0 is the base, and joint i has column i − 1.

    Attributes:
        order: The joints' names, by column; each follows the joint that carries it.
        moves: (joints + 1, joints) Whether the joint of each column moves each joint's frame.
    """

    def __init__(self, hand: Description) -> None:
        self._pin = libraries.pinocchio()
        self._hand = hand
        self.order = _depth_first(hand)
        self._ids = {None: 0} | {name: i for i, name in enumerate(self.order, 1)}
        self.joints = [hand.joints[name] for name in self.order]
        self.parents = [0] + [self._ids[joint.parent] for joint in self.joints]
        self.moves = np.eye(len(self.parents), len(self.joints), -1, dtype=bool)
        for i, parent in enumerate(self.parents):
            self.moves[i] |= self.moves[parent]
        self._carriers = {name: self._ids[link.joint] for name, link in hand.links.items()}
        self._shapes = (len(self.parents), 4, 4), (len(self.joints), COLUMNS)
        self._model = self._new_model()
        self._local = threading.local()

    def _new_model(self) -> Any:
        """With one coordinate for each joint."""
        pin = self._pin
        model = pin.Model()
        for name, joint, parent in zip(self.order, self.joints, self.parents[1:], strict=True):
            kind = getattr(pin, f"JointModel{'Prismatic' if joint.slides else 'Revolute'}Unaligned")
            model.addJoint(parent, kind(joint.axis), pin.SE3(joint.placement), name)
        for link in self._hand.links.values():
            center = to_world(link.placement, link.center_of_mass)
            inertia = pin.Inertia(link.mass, center, np.zeros((3, 3)))
            model.appendBodyToJoint(self._ids[link.joint], inertia, pin.SE3.Identity())
        return model

    def carriers(self, links: Iterable[object]) -> list[int]:
        """The joint that each link moves with. A wrong name would crash pinocchio."""
        ids, known = [], self._carriers
        for link in links:
            if not isinstance(link, str) or link not in known:
                raise InputError(self._no_such_link(link))
            ids.append(known[link])
        return ids

    def blank(self) -> tuple[Array, Array]:
        """Room for the joints' frames (joints + 1, 4, 4), and for their table."""
        return np.empty(self._shapes[0]), np.empty(self._shapes[1])

    def place(
        self, positions: Array, base: Array, gravity: Array, frames: Array, joints: Array
    ) -> None:
        """Fill in what `blank` gave, in the world. The bias is what carries the links' weight.

        Args:
            base: Read-only, like `gravity`.
        """
        scratch = getattr(self._local, "scratch", None) or self._scratch()
        self._pin.jacobianCenterOfMass(self._model, scratch.data, positions, False)
        poses, twists, shifts = scratch.views or scratch.read()
        _write_joints(poses, twists, shifts, scratch.mass, positions, base, gravity, frames, joints)

    def frames(self, positions: Array) -> Array:
        """(joints + 1, 4, 4) Each joint's frame in the base's, at the positions of all joints."""
        frames, joints = self.blank()
        self.place(np.array(positions, float), AT_ORIGIN, _WEIGHTLESS, frames, joints)
        return frames

    def jacobians(self, positions: Array, carriers: list[int], points: Array) -> Array:
        """(k, 6, joints) In the base's axes, of points given in their carriers' frames."""
        pin, model, data = self._pin, self._model, self._scratch().data
        pin.computeJointJacobians(model, data, positions)
        jacobians = np.zeros((len(carriers), 6, len(self.joints)))
        for jacobian, carrier, point in zip(jacobians, carriers, points, strict=True):
            if carrier:
                frame = pin.SE3(rigid(position=point))
                columns = pin.getFrameJacobian(model, data, carrier, frame, pin.LOCAL_WORLD_ALIGNED)
                jacobian[:] = columns.reshape(6, -1)
        return jacobians

    def _scratch(self) -> "_Scratch":
        if not hasattr(self._local, "scratch"):
            self._local.scratch = _Scratch(self._pin, self._model)
        return cast(_Scratch, self._local.scratch)

    def _no_such_link(self, name: object) -> str:
        hand = self._hand
        if isinstance(name, str) and name in hand.joints:
            for moved in (each for each, link in hand.links.items() if link.joint == name):
                return f'"{name}" is a joint of {hand.label}; did you mean its link "{moved}"?'
        return no_such("link", name, hand.label, hand.links)


class _Scratch:
    """One thread's `pin.Data`, which each call of pinocchio rewrites.

    Attributes:
        views: What `read` gives, as views that show each later result too. None where pinocchio
            hands out copies, as it does after eigenpy.sharedMemory(False).
    """

    def __init__(self, pin: Any, model: Any) -> None:
        self.data = data = model.createData()
        pin.jacobianCenterOfMass(model, data, np.zeros(model.nq), False)
        self.mass, self.views = float(data.mass[0]), None
        parts = [part for frame in data.oMi for part in (frame.rotation, frame.translation)]
        sizes = np.cumsum([0] + [part.nbytes for part in parts[:-1]])
        in_a_row = [part.ctypes.data - parts[0].ctypes.data for part in parts] == sizes.tolist()
        if in_a_row and parts[0].flags.f_contiguous and np.shares_memory(data.J, data.J):
            placements = as_strided(parts[0], (model.njoints, 4, 3), (96, 24, 8))
            self.views = placements, *self.read()[1:]

    def read(self) -> tuple[Array, Array, Array]:
        """Each frame's axes and origin, each joint's twist, and its shift of the centre of mass."""
        data = self.data
        return (
            np.array([frame.homogeneous[:3].T for frame in data.oMi]),
            np.ascontiguousarray(data.J.T.reshape(-1, 6)),
            np.ascontiguousarray(data.Jcom.T.reshape(-1, 3)),
        )


@kernel
def _write_joints(
    placements: Array,
    twists: Array,
    shifts: Array,
    mass: float,
    positions: Array,
    base: Array,
    gravity: Array,
    frames: Array,
    joints: Array,
) -> None:
    """Take pinocchio's results from the frame of the base to the world."""
    origin, world, out = span_of(base), span_of(frames), span_of(joints)
    for i in range(16):
        world[i] = origin[i]
    for j in range(len(joints)):
        frame, joint, lift = world + 16 * (j + 1), out + COLUMNS * j, 0.0
        for x in range(3):
            axis = read(origin + 4 * x)
            joint[LINEAR + x] = inner(axis, read(span_of(twists) + 6 * j))
            joint[ANGULAR + x] = inner(axis, read(span_of(twists) + 6 * j + 3))
            joint[ORIGIN + x] = origin[4 * x + 3]
            lift -= gravity[x] * inner(axis, read(span_of(shifts) + 3 * j))
            for y in range(4):
                frame[4 * x + y] = inner(axis, read(span_of(placements) + 12 * (j + 1) + 3 * y))
            frame[4 * x + 3] += origin[4 * x + 3]
            frame[12 + x] = 0.0
        frame[15], joint[POSITION] = 1.0, positions[j]
        joint[BIAS] = mass * lift if mass else 0.0  # without mass, the centre is NaN


def _depth_first(hand: Description) -> list[str]:
    children = defaultdict(list)
    for name, joint in reversed(hand.joints.items()):
        children[joint.parent].append(name)
    order, waiting = [], children[None]
    while waiting:
        order.append(waiting.pop())
        waiting += children[order[-1]]
    return order
