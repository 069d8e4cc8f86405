"""The pinocchio model of a hand, and what is computed with it in the frame of the base."""

import threading
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._transmission.couplings import no_such
from graspopt.errors import InputError
from graspopt.hand import libraries
from graspopt.hand.description import Description
from graspopt.shapes.placement import rigid, to_world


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
        self._model = self.model(rigid())
        self._local = threading.local()

    def model(self, base: Array) -> Any:
        """A new model that stands at `base`, with one coordinate for each joint."""
        pin = self._pin
        model = pin.Model()
        for name, joint, parent in zip(self.order, self.joints, self.parents[1:], strict=True):
            kind = getattr(pin, f"JointModel{'Prismatic' if joint.slides else 'Revolute'}Unaligned")
            placement = joint.placement if parent else base @ joint.placement
            model.addJoint(parent, kind(joint.axis), pin.SE3(placement), name)
        for link in self._hand.links.values():
            center = to_world(link.placement, link.center_of_mass)
            inertia = pin.Inertia(link.mass, center, np.zeros((3, 3)))
            model.appendBodyToJoint(self._ids[link.joint], inertia, pin.SE3.Identity())
        return model

    def carriers(self, links: Iterable[object]) -> list[int]:
        """The joint that each link moves with. A wrong name would crash pinocchio."""
        ids = []
        for link in links:
            if not isinstance(link, str) or link not in self._hand.links:
                raise InputError(self._no_such_link(link))
            ids.append(self._ids[self._hand.links[link].joint])
        return ids

    def frames(self, positions: Array) -> Array:
        """(joints + 1, 4, 4) Where each joint's frame is, given the positions of all joints."""
        data = self._data()
        self._pin.forwardKinematics(self._model, data, positions)
        return np.array([frame.homogeneous for frame in self._local.frames])

    def jacobians(self, positions: Array, carriers: list[int], points: Array) -> Array:
        """(k, 6, joints) Of points that are given in their carriers' frames."""
        pin, model, data = self._pin, self._model, self._data()
        pin.computeJointJacobians(model, data, positions)
        jacobians = np.zeros((len(carriers), 6, len(self.joints)))
        for jacobian, carrier, point in zip(jacobians, carriers, points, strict=True):
            if carrier:
                frame = pin.SE3(rigid(position=point))
                columns = pin.getFrameJacobian(model, data, carrier, frame, pin.LOCAL_WORLD_ALIGNED)
                jacobian[:] = columns.reshape(6, -1)
        return jacobians

    def weight_torques(self, positions: Array, gravity: Array) -> Array:
        """(joints,) What each joint must give to carry the links beyond it."""
        data = self._data()
        shift = self._pin.jacobianCenterOfMass(self._model, data, positions, False)
        if not (mass := data.mass[0]):
            return np.zeros(len(self.joints))
        return np.asarray(-mass * gravity @ shift.reshape(3, -1))

    def _data(self) -> Any:
        """This thread's scratch space: pinocchio's results are views that each call rewrites."""
        if not hasattr(self._local, "data"):
            self._local.data = self._model.createData()
            self._local.frames = list(self._local.data.oMi)
        return self._local.data

    def _no_such_link(self, name: object) -> str:
        hand = self._hand
        if isinstance(name, str) and name in hand.joints:
            for moved in (each for each, link in hand.links.items() if link.joint == name):
                return f'"{name}" is a joint of {hand.label}; did you mean its link "{moved}"?'
        return no_such("link", name, hand.label, hand.links)


def _depth_first(hand: Description) -> list[str]:
    children = defaultdict(list)
    for name, joint in reversed(hand.joints.items()):
        children[joint.parent].append(name)
    order, waiting = [], children[None]
    while waiting:
        order.append(waiting.pop())
        waiting += children[order[-1]]
    return order
