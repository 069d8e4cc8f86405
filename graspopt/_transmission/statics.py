"""A hand's equilibrium at one pose, as the rows of a grasp.

The rows are the virtual work along each motion that the couplings and loops allow. The first n are
the motions of the driven joints, and their inputs are the torques. The next are the motions that
no actuator feels, on which only stops can act. Actuators that serve several driven joints are
inputs too, with a row for each of those joints and for each limit on their totals.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array, frozen
from graspopt._text import printable
from graspopt._transmission.fitting import eye, product
from graspopt._transmission.mechanics import State
from graspopt._transmission.totals import Actuation
from graspopt.grasp.problem.rows import Rows


class Statics(NamedTuple):
    """All that the rows need, apart from the contacts and the hand's weight.

    Attributes:
        motions: (m, N) The speed of each joint along the motion of each row; 0 in the added rows.
        constants: (N,) The part of the offset that the bias does not give.
        bounds: (inputs, 2) Row i has input i as its own; stops and shared actuators come after.
        effort: (n,) The weaker direction of each torque, or the only one.
        stops: Which inputs are stops.
        servo_limited: (inputs, 2) Whether a servo's control range sets each bound.
        yields: (N,) Whether the hand moves to a balance of its own if no contact loads the row.
        state: The moment arms at all joints, and the springs' stiffness.
        is_plain: Whether the rows are the joints, with two-way ranges that no pose changes.
        gains: (a,) Of the position servos, per unit of their lengths; 0 for other actuators.
    """

    actuation: Actuation
    motions: Array
    constants: Array
    bounds: Array
    effort: Array
    names: tuple[str, ...]
    transmission: Array | None
    servo_limited: NDArray[np.bool_]
    yields: NDArray[np.bool_]
    stops: slice
    state: State | None
    gains: Array
    is_plain: bool
    actuators: tuple[str, ...]

    @property
    def tangent(self) -> Array:
        """(m, n) The speed of each joint per unit of each driven joint's."""
        return self.motions[:, : len(self.effort)]

    def rows(self, jacobians: Array, bias: Array) -> Rows:
        """The rows, from the contacts' Jacobians (k, 6, m) and the bias (m,) at all joints."""
        count, (lower, upper) = len(self.effort), self.bounds.T
        if self.is_plain:
            motions = self.motions
            return Rows(jacobians @ motions, bias @ motions, lower, upper, self.effort, self.names)
        loads, offset = product(jacobians, self.motions), bias @ self.motions + self.constants
        idle = self.yields & ~self._reached(np.asarray(loads.any(axis=(0, 1))))
        if np.count_nonzero(idle):
            own = slice(len(idle))
            offset = np.where(idle, offset.clip(lower[own], upper[own]), offset)
            lower, upper = self._released(idle).T
        to_torques = None if self.transmission is None else eye(count, len(lower)).copy()
        effort = np.full(len(lower), np.inf)
        effort[:count] = np.where(self.effort > 0, self.effort, np.inf)
        return Rows(
            loads,
            offset,
            lower,
            upper,
            effort,
            self.names,
            self.transmission,
            to_torques,
            self.servo_limited,
        )

    def _reached(self, loaded: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The loaded rows, and all that share an input with one."""
        if self.transmission is None or np.count_nonzero(loaded) == len(loaded):
            return loaded
        acts = (self.transmission != 0) & (self.bounds[:, 0] < self.bounds[:, 1])
        while ((more := acts @ (loaded @ acts) | loaded) != loaded).any():
            loaded = more
        return loaded

    def _released(self, idle: NDArray[np.bool_]) -> Array:
        """The bounds, with the idle rows' own inputs free and their stops left out."""
        if self.transmission is None:
            return self.bounds
        count, bounds = len(self.effort), self.bounds.copy()
        bounds[count : len(idle)][idle[count:]] = -np.inf, np.inf
        bounds[self.stops][self.transmission[idle, self.stops].any(axis=0)] = 0.0
        return bounds


def weaker_direction(ranges: Array) -> Array:
    """For each (n, 2) range, its reach in the weaker direction, or in the only one."""
    back, forth = -ranges[:, 0], ranges[:, 1]
    weaker, stronger = np.minimum(back, forth), np.maximum(back, forth)
    rounding = 1e-9 * np.where(np.isinf(stronger), 0.0, stronger)
    return frozen(np.where(weaker > rounding, weaker, stronger) + 0.0)


def one_motor_each(joints: Sequence[str], tangent: Array, ranges: Array) -> Statics:
    """The statics of a hand whose driven joints each have a motor with a fixed (n, 2) range."""
    count, names = len(joints), tuple(f'joint "{printable(name)}"' for name in joints)
    zeros, never = np.zeros(count), np.zeros((count, 2), dtype=bool)
    actuation = Actuation(np.eye(count), zeros, ranges, np.zeros((0, count)), np.zeros((0, 2)))
    effort = weaker_direction(ranges)
    return Statics(
        actuation,
        tangent,
        zeros,
        ranges,
        effort,
        names,
        None,
        never,
        never[:, 0],
        slice(0),
        None,
        zeros,
        True,
        tuple(joints),
    )
