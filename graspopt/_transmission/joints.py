"""The table of a posed hand's joints, and the Jacobians that follow from it.

Each of the m joints has a row, in world axes: its angular and linear velocity per unit of its
speed, the point whose velocity that is, its position, and the torque that carries the hand.
"""

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import inlined
from graspopt._inputs import Array

ANGULAR, LINEAR, ORIGIN, POSITION, BIAS = 0, 3, 6, 9, 10
COLUMNS = 11


@inlined
def write_jacobians(
    joints: Array,
    moves: NDArray[np.bool_],
    carriers: NDArray[np.intp],
    points: Array,
    motions: Array,
    jacobians: Array,
) -> None:
    """Add to (k, 6, N) the twist of each point along each of the joints' `motions` (m, N).

    Args:
        moves: (carriers, m) Whether each joint moves each carrier.
    """
    for k in range(len(carriers)):
        for j in range(len(joints)):
            for column in range(motions.shape[1] if moves[carriers[k], j] else 0):
                speed = motions[j, column]
                for x in range(3 if speed != 0 else 0):
                    y, z = (x + 1) % 3, (x + 2) % 3
                    swing = joints[j, ANGULAR + y] * (points[k, z] - joints[j, ORIGIN + z])
                    swing -= joints[j, ANGULAR + z] * (points[k, y] - joints[j, ORIGIN + y])
                    jacobians[k, x, column] += speed * (joints[j, LINEAR + x] + swing)
                    jacobians[k, 3 + x, column] += speed * joints[j, ANGULAR + x]
