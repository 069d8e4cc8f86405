"""The kinematics, drive and solids of a hand, which its poses share."""

from functools import cached_property
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._transmission.couplings import JointTable
from graspopt._transmission.drive import Drive
from graspopt._transmission.mechanics import without_actuators
from graspopt._transmission.rest import at_rest
from graspopt._transmission.statics import Statics
from graspopt.errors import InputError
from graspopt.hand.description import Description, Joint
from graspopt.hand.geometry import Solids
from graspopt.hand.kinematics import Kinematics

_ON_SURFACE = 0.1  # of a solid's thickness


class Mechanism:
    """A description with the caller's efforts and couplings. Only these three are pickled.

    Attributes:
        is_plain: Whether it has only two-way motors with fixed ranges, and no springs.
    """

    def __init__(self, description: Description, effort: object, couplings: object) -> None:
        self._arguments = (description, effort, couplings)
        self.description = description
        self.kinematics = Kinematics(description)
        self.mechanics = description.mechanics or without_actuators(len(description.joints))
        table = _joint_table(description, self.kinematics.order)
        self.drive = Drive(table, self.mechanics, effort, couplings)
        self.coordinates = self.drive.coordinates
        fixed = self.drive.fixed
        self.is_plain = bool(fixed and fixed.is_plain) and not self.mechanics.hardware.carries
        if not self.drive.joints:
            raise InputError(f"{description.label} has no driven joint; a hand needs at least one")
        self.solids = Solids(description)

    @cached_property
    def drawn_placements(self) -> tuple[list[int], Array]:
        """The joint that carries each drawn part, and the part's pose in that joint's frame."""
        parts = self.solids.drawn
        poses = np.array([part.shape.pose for part in parts]).reshape(-1, 4, 4)
        return self.kinematics.carriers(part.link for part in parts), poses

    @cached_property
    def effort(self) -> Array:
        """(n,) What each driven joint gives in the middle of its range."""
        coordinates, count = self.coordinates, len(self.drive.joints)
        limits, q = coordinates.limits[:count], coordinates.reference[:count].copy()
        limited = np.isfinite(limits).all(axis=1)
        q[limited] = limits[limited].mean(axis=1)
        try:
            x = self.at_rest(coordinates.given(q))
        except InputError:  # a linkage need not reach the middle of its driver's range
            x = coordinates.reference
        return self.equilibrium(x, np.zeros(3))[0].effort

    def at_rest(self, given: Array, near: Array | None = None) -> Array:
        """(d,) All coordinates, with the passive ones that are NaN in `given` at rest."""
        return at_rest(self.coordinates, self.mechanics, given, near)

    def frames(self, x: Array, base: Array) -> Array:
        """(joints + 1, 4, 4) Each joint's frame in the world, at the coordinates x."""
        return base @ self.kinematics.frames(self.coordinates.expand(x))

    def equilibrium(self, x: Array, gravity: Array) -> tuple[Statics, Array]:
        """The statics, and the (m,) bias at all joints, under a gravity in the base's frame."""
        positions = self.coordinates.expand(x)
        statics, relief = self.statics(positions, gravity)
        return statics, self.kinematics.weight_torques(positions, gravity) - relief

    def statics(self, positions: Array, gravity: Array) -> tuple[Statics, Array | float]:
        """At these positions of all joints: the statics, and what springs and `gravcomp` carry."""
        if self.drive.fixed is not None and not self.mechanics.hardware.carries:
            return self.drive.fixed, 0.0
        state = self.mechanics.state(positions, gravity)
        return self.drive.statics(state), state.geometry.springs + state.lifted

    def outward_normals(self, carriers: list[int], points: Array) -> Array:
        """(k, 3) Of the primitive solid that each point lies on, or 0; in the carriers' frames."""
        parts = self.solids.primitives
        normals, nearest = np.zeros_like(points), np.full(len(points), np.inf)
        for part, owner in zip(parts, self.kinematics.carriers(p.link for p in parts), strict=True):
            for i in (i for i, carrier in enumerate(carriers) if carrier == owner):
                distance = abs(part.shape.signed_distance(points[i]))
                if distance < min(nearest[i], _ON_SURFACE * np.ptp(part.shape.bounds, 0).min()):
                    nearest[i], normals[i] = distance, -part.shape.inward_normals(points[i])
        return normals

    def __reduce__(self) -> tuple[Any, ...]:
        return Mechanism, self._arguments


def _joint_table(hand: Description, order: list[str]) -> JointTable:
    joints = [hand.joints[name] for name in order]
    limits = np.reshape([(joint.lower, joint.upper) for joint in joints], (-1, 2))
    efforts = np.reshape([_effort_range(joint) for joint in joints], (-1, 2))
    units = np.ones(len(joints)) if hand.units is None else hand.units
    return JointTable(hand.label, order, list(hand.joints), limits, efforts, units, hand.couplings)


def _effort_range(joint: Joint) -> tuple[float, float]:
    if joint.least is not None:
        return joint.least, joint.effort
    return (-joint.effort, joint.effort) if joint.effort > 0 else (-np.inf, np.inf)
