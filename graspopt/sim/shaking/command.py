"""All that `shake` reads of a grip."""

import reprlib
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, frozen, positive, real_array
from graspopt.errors import InputError
from graspopt.hand import HandPose


class Commanding(Protocol):
    """A `Grip`, or any object with these of its attributes, for a command of your own."""

    @property
    def loads(self) -> Array: ...
    @property
    def stiffness(self) -> float: ...
    @property
    def gains(self) -> Array: ...
    @property
    def setpoints(self) -> Array: ...
    @property
    def torques(self) -> Array: ...
    @property
    def feedforward(self) -> Array: ...


class Command(NamedTuple):
    """Those attributes, checked.

    Attributes:
        q: (n,) The pose at which the actuators give `feedforward`.
    """

    loads: Array
    stiffness: float
    gains: Array
    setpoints: Array
    torques: Array
    feedforward: Array
    q: Array

    def forces(self, q: Array, arms: Array, compensation: Array) -> Array:
        """(a,) What it asks of each actuator at q, where the torques are arms @ u + compensation.

        If each driven joint has one actuator of its own, that follows from what a user sends: the
        set-point, or else the torque.
        """
        acts, gears = arms != 0, arms.sum(axis=0)
        if (acts.sum(axis=0) != 1).any() or (acts.sum(axis=1) != 1).any():
            return np.asarray(self.feedforward - self.gains * ((q - self.q) @ arms))
        joints = acts.argmax(axis=0)
        by_servo = self.gains * gears * (self.setpoints - q)[joints]
        by_motor = (self.torques - compensation)[joints] / gears
        return np.asarray(np.where(self.gains > 0, by_servo, by_motor))


def command_of(grip: Commanding, pose: HandPose, loads: ArrayLike | None) -> Command:
    """The grip's command for a hand, with `loads` in place of its own unless that is None."""
    if missing := [name for name in Command._fields[:-1] if name not in dir(grip)]:
        raise InputError(
            f"grip is {reprlib.repr(grip)}, which has no {missing[0]}; expected grasp.grip(loads)"
        )
    own = getattr(getattr(grip, "grasp", None), "hand", pose)
    if own.joints != pose.joints:
        raise InputError(f"the grip is for another hand: {own!r}, and not {pose!r}")
    joints, actuators = (len(pose.joints),), (len(pose.hand.actuators),)
    given = np.array(real_array(grip.loads if loads is None else loads, "loads"), ndmin=2)
    if not len(given):
        raise InputError("loads is empty; expected (L, 6), such as any_gravity(mass)")
    if ((gains := finite_array(grip.gains, "grip.gains", actuators)) < 0).any():
        raise InputError(f"grip.gains has {gains.min():g}; a gain is 0 or more")
    return Command(
        frozen(finite_array(given, "loads", (None, 6))),
        positive(grip.stiffness, "grip.stiffness"),
        gains,
        finite_array(grip.setpoints, "grip.setpoints", joints),
        finite_array(grip.torques, "grip.torques", joints),
        finite_array(grip.feedforward, "grip.feedforward", actuators),
        own.q,
    )
