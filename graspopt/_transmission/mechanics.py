"""What a model says of a hand's m joints, a actuators, t tendons and l rows of closed loops."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array


class Hardware(NamedTuple):
    """All that is the same at every pose.

    Attributes:
        reference: (m,) The joints' positions as the file writes the hand.
        enabled: (a,) False for an actuator that the model switches off.
        gains: (a,) Each position servo's force per unit of its length; 0 for other actuators.
        servos: (a,) Whether each is a position or a velocity servo.
        force_limits: (a, 2) Each actuator's own limit, whatever its control.
        joint_totals: (m, 2) The limits on all that the actuators give at each joint.
        tendon_totals: (t, 2) The limits on the sum of the forces on each tendon.
        on_tendon: (t, a) Whether each actuator counts in each of those sums.
        stops: (m + t, 2) Where each joint, and then each tendon, meets its stops.
        loops: The name of the equality that each row of a loop belongs to.
        varies: Whether moment arms, ranges or loops depend on the pose.
        carries: Whether springs or gravity compensation carry part of the hand.
    """

    reference: Array
    actuators: tuple[str, ...]
    enabled: NDArray[np.bool_]
    gains: Array
    servos: NDArray[np.bool_]
    force_limits: Array
    joint_totals: Array
    tendons: tuple[str, ...]
    tendon_totals: Array
    on_tendon: NDArray[np.bool_]
    stops: Array
    loops: tuple[str, ...]
    varies: bool
    carries: bool


class Geometry(NamedTuple):
    """The loops, tendons and springs at one pose.

    Attributes:
        gaps: (l,) How far each loop is from closed, as a share of its size.
        loops: (l, m) The derivatives of the gaps.
        lengths: (m + t,) The position of each joint, and then the length of each tendon.
        paths: (m + t, m) The derivatives of the lengths.
        springs: (m,) The torque that all springs give at each joint.
        stiffness: (m + t,) Of the spring on each joint and tendon, at its present length.
    """

    gaps: Array
    loops: Array
    lengths: Array
    paths: Array
    springs: Array
    stiffness: Array


class State(NamedTuple):
    """A hand at rest at one pose.

    Attributes:
        moments: (m, a) The torque at each joint per unit of each actuator's force.
        forces: (a, 2) The least and the most force of each actuator; NaN where it is unknown.
        lifted: (m,) The torques of gravity compensation that is passive.
        compensation: (m,) Those of gravity compensation that is added to the actuators'.
    """

    geometry: Geometry
    moments: Array
    forces: Array
    lifted: Array
    compensation: Array


class Mechanics(Protocol):
    """A model that can be asked about any positions (m,) of the hand's joints."""

    @property
    def hardware(self) -> Hardware: ...

    def geometry(self, positions: Array) -> Geometry: ...

    def state(self, positions: Array, gravity: Array | None = None) -> State:
        """Without `gravity`, nothing is compensated."""


class Linear(NamedTuple):
    """Mechanics that need no model: fixed tendons, linear springs, motors and linear servos.

    Attributes:
        zero: The geometry where every joint is at 0.
        forces: (a, 2) The actuators' ranges there, before their force limits.
        slopes: (a, 2) How those change with each actuator's length.
    """

    hardware: Hardware
    zero: Geometry
    moments: Array
    forces: Array
    slopes: Array

    def ranges(self, lengths: Array) -> Array:
        """(a, 2) The actuators' ranges at these lengths."""
        return linear_ranges(self.forces, self.slopes, self.hardware.force_limits, lengths)

    def geometry(self, positions: Array) -> Geometry:
        gaps, loops, lengths, paths, springs, stiffness = self.zero
        stretch = paths.dot(positions)
        pulls = springs - (stiffness * stretch).dot(paths)
        return Geometry(gaps, loops, lengths + stretch, paths, pulls, stiffness)

    def state(self, positions: Array, gravity: Array | None = None) -> State:
        forces, zeros = self.ranges(positions @ self.moments), np.zeros(len(positions))
        return State(self.geometry(positions), self.moments, forces, zeros, zeros)


def linear_ranges(forces: Array, slopes: Array, limits: Array, lengths: Array) -> Array:
    """(a, 2) Ranges that are `forces` at length 0, and that `limits` clip."""
    return np.minimum(np.maximum(forces + slopes * lengths[:, None], limits[:, :1]), limits[:, 1:])


def without_actuators(count: int) -> Linear:
    """The mechanics of a model that has only joints."""
    none, no_ranges = np.zeros(0, dtype=bool), np.zeros((0, 2))
    unlimited = np.tile([-np.inf, np.inf], (count, 1))
    hardware = Hardware(
        reference=np.zeros(count),
        actuators=(),
        enabled=none,
        gains=np.zeros(0),
        servos=none,
        force_limits=no_ranges,
        joint_totals=unlimited,
        tendons=(),
        tendon_totals=no_ranges,
        on_tendon=none.reshape(0, 0),
        stops=unlimited,
        loops=(),
        varies=False,
        carries=False,
    )
    zeros, paths = np.zeros(count), np.eye(count)
    zero = Geometry(zeros[:0], paths[:0], zeros, paths, zeros, zeros)
    return Linear(hardware, zero, np.zeros((count, 0)), no_ranges, no_ranges)
