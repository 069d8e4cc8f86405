"""The cross-section of a friction cone."""

import math

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.problem.friction import row_norms

_SIDES = 64  # a multiple of 8 meets the corners of both the pyramid and the box


def outline(norm: float) -> Array:
    """(n, 2) Points around the unit ball of a p-norm, anticlockwise from (1, 0)."""
    angles = np.arange(_SIDES) * (2 * math.pi / _SIDES)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(circle / row_norms(circle, np.full(_SIDES, norm))[:, None])
