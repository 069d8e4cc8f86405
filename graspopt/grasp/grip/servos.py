"""A hand's actuators, stops and springs at its pose, and the servos' gains."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import kernel
from graspopt._inputs import Array, choice, finite_array, number
from graspopt.errors import InputError
from graspopt.grasp.problem.protocols import PosedHand


class Actuators(NamedTuple):
    """The a actuators of a hand with n driven joints, which has N motions and m joints in all.

    The motions are those of its first N rows: the driven joints, and then those that no actuator
    feels.

    Attributes:
        arms: (n, a) The joint torques are `arms` @ u + `compensation`.
        ranges: (a, 2) Of the forces u. `totals` (t, a) @ u lies within `caps` (t, 2).
        gains: (a,) The model's position gains, per unit of each actuator's length.
        has_control_range: (a, 2) Whether a servo's control range sets each end of its range.
        stops: (s, N) What a unit of each stop's force gives, for the stops that a joint rests on.
        springs: (N, N) The stiffness of the joints' and tendons' springs, or None.
        motions: (m, N) The speed of each joint along each motion. Parents come before children.
        to_limits: (n, 2) How far each driven joint can go either way, before its limit.
        joint_jacobians: Like a hand's `jacobians`, for all m joints.
    """

    names: Sequence[str]
    arms: Array
    compensation: Array
    ranges: Array
    totals: Array
    caps: Array
    gains: Array
    has_control_range: NDArray[np.bool_]
    stops: Array
    stop_names: Sequence[str]
    springs: Array | None
    motions: Array
    to_limits: Array
    joint_jacobians: Callable[[Sequence[str], Array], Array]


def actuators_of(hand: PosedHand) -> Actuators:
    """The hand's own account of them, or else a motor at each joint."""
    if hasattr(hand, "linearized"):
        found: Actuators = hand.linearized()
        return found
    if hasattr(hand, "rows"):
        raise InputError(
            "a grip needs a hand from Hand or HeldBody, or one without rows of its own"
        )
    count = len(hand.joints)
    eye, zeros, none = np.eye(count), np.zeros(count), np.zeros((0, count))
    ranges = np.outer(np.broadcast_to(hand.effort, count), (-1.0, 1.0))
    limits = ranges, none, np.zeros((0, 2))
    return Actuators(
        hand.joints,
        eye,
        zeros,
        *limits,
        zeros,
        np.zeros((count, 2), bool),
        none,
        (),
        None,
        eye,
        np.tile((-math.inf, math.inf), (count, 1)),
        hand.jacobians,
    )


def checked_gains(given: Any, actuators: Actuators, joints: Sequence[str]) -> Array:
    """(a,) From one gain for all joints, one for each, or some by joint or actuator name."""
    if given is None:
        return np.array(actuators.gains)
    arms, ranges = np.array(actuators.arms, order="C"), np.array(actuators.ranges, order="C")
    if not isinstance(given, Mapping):
        if type(given) is float and 0 <= given < math.inf:
            return _from_joints(np.full(len(arms), given), arms, ranges)
        values = finite_array(given, "gains")
        if values.shape not in ((), (len(joints),)):
            raise InputError(
                f"gains has shape {values.shape}; expected one number, a dict by name, or one "
                f"number for each of the {len(joints)} driven joints"
            )
        return _from_joints(np.zeros(len(arms)) + _gain(values, "gains"), arms, ranges)
    gains, by_joint = np.array(actuators.gains), np.full(len(joints), math.nan)
    for name, value in given.items():
        choice(name, "a key of gains", dict.fromkeys([*joints, *actuators.names]))
        gain = _gain(np.array(number(value, f'gains["{name}"]')), f'gains["{name}"]')
        if name in joints:
            by_joint[list(joints).index(name)] = gain
        else:
            gains[list(actuators.names).index(name)] = gain
    named = ~np.isnan(by_joint)
    served = arms[named].any(axis=0)
    gains[served] = _from_joints(by_joint[named], arms[named], ranges)[served]
    return gains


def _gain(values: Array, name: str) -> Array:
    if (values < 0).any():
        raise InputError(f"{name} is {values.min():g}; a gain is 0 or more")
    return values


@kernel
def _from_joints(gains: Array, arms: Array, ranges: Array) -> Array:
    """Equal gains for a joint's actuators, that add up to its own. An actuator of several joints
    gets the least that they ask, and one that gives nothing gets none."""
    found = np.full(len(ranges), math.inf)
    for joint in range(len(arms)):
        total = 0.0
        for i in range(len(ranges)):
            total += arms[joint, i] ** 2 * (ranges[i, 0] < ranges[i, 1])
        for i in range(len(ranges)):
            if arms[joint, i] != 0.0 and ranges[i, 0] < ranges[i, 1]:
                found[i] = min(found[i], gains[joint] / total)
    for i in range(len(ranges)):
        found[i] = found[i] if found[i] < math.inf else 0.0
    return found
