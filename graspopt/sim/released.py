"""The drive of a simulated hand, as pickles of version 0.1.0 hold it."""

from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt._transmission.statics import Statics, one_motor_each


class Motor(NamedTuple):
    """An actuator of 0.1.0. Nothing reads it."""

    actuator: int
    joint: int
    ratio: float
    torques: Array


class Drive:
    """The fields of 0.1.0 that a snapshot still needs."""

    joints: tuple[str, ...]
    matrix: Array
    effort: Array

    def migrate(self, bias: Array) -> tuple[Statics, Array]:
        """The statics, and a bias at all joints that gives `bias` at the driven ones."""
        statics = one_motor_each(self.joints, self.matrix, self.effort[:, None] * [-1, 1])
        return statics, np.asarray(np.linalg.lstsq(self.matrix.T, bias)[0], dtype=float)
