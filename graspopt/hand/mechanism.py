"""The kinematics, drive and solids of a hand, which its poses share."""

from functools import cached_property
from typing import Any

import numpy as np

from graspopt._inputs import Array, frozen
from graspopt._transmission.couplings import JointTable
from graspopt._transmission.direct import direct_drive
from graspopt._transmission.drive import Drive
from graspopt._transmission.joints import BIAS, POSITION
from graspopt._transmission.mechanics import Linear, without_actuators
from graspopt._transmission.rest import at_rest
from graspopt._transmission.statics import Statics
from graspopt.errors import InputError
from graspopt.hand.description import Description, Joint
from graspopt.hand.geometry import Solids
from graspopt.hand.kinematics import AT_ORIGIN, Kinematics
from graspopt.hand.skin import Skin


class Mechanism:
    """A description with the caller's efforts and couplings. Only these three are pickled.

    Attributes:
        direct: The drive, if its rows are just the driven joints.
    """

    def __init__(self, description: Description, effort: object, couplings: object) -> None:
        self._arguments = (description, effort, couplings)
        self.description = description
        self.kinematics = Kinematics(description)
        self.mechanics = description.mechanics or without_actuators(len(description.joints))
        table = _joint_table(description, self.kinematics.order)
        self.drive = Drive(table, self.mechanics, effort, couplings)
        self.coordinates = self.drive.coordinates
        if not self.drive.joints:
            raise InputError(f"{description.label} has no driven joint; a hand needs at least one")
        self.direct = direct_drive(self.drive, self.mechanics, self.kinematics.moves)
        self.solids = Solids(description)

    @cached_property
    def skin(self) -> Skin:
        """The collision geometry that needs no file to be read."""
        parts = self.solids.primitives
        return Skin(parts, self.kinematics.carriers(part.link for part in parts))

    @cached_property
    def plausible(self) -> Array:
        """(2, d) Beyond these positions, a coordinate seems to have the wrong unit."""
        lower, upper = self.coordinates.limits.T
        slides = [self.description.joints[name].slides for name in self.coordinates.names]
        margins = np.where(slides, upper - lower, np.pi)
        return np.array(np.nan_to_num([lower - margins, upper + margins]))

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
        frames, joints = self.kinematics.blank()
        statics = self.place(x, AT_ORIGIN, frozen(gravity), frames, joints)
        if statics is None:
            assert self.direct is not None
            statics = self.direct.statics(joints[:, POSITION])
        return statics, joints[:, BIAS]

    def place(
        self, x: Array, base: Array, gravity: Array, frames: Array, joints: Array
    ) -> Statics | None:
        """`Kinematics.place` at the coordinates x, less what springs and `gravcomp` carry.

        Returns:
            The statics, unless the drive is direct.
        """
        positions, mechanics = self.coordinates.expand(x), self.mechanics
        self.kinematics.place(positions, base, gravity, frames, joints)
        if self.direct is not None and not mechanics.hardware.carries:
            return None
        if self.direct is not None and isinstance(mechanics, Linear):
            joints[:, BIAS] -= mechanics.geometry(positions).springs
            return None
        state = mechanics.state(positions, gravity @ base[:3, :3])
        joints[:, BIAS] -= state.geometry.springs + state.lifted
        return self.drive.statics(state) if self.direct is None else None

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
