"""Moving the contacts of a packed grasp, and its hand."""

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import kernel
from graspopt._inputs import Array
from graspopt.grasp.problem.fields import (
    OFFSET,
    POSITION,
    jacobian_start,
    rows_start,
)


@kernel
def write_hand(
    packed: Array,
    contacts: int,
    rows: int,
    linked: NDArray[np.intp],
    positions: Array,
    jacobians: Array,
    bias: Array,
) -> None:
    """Write what a follower of the linked contacts returned."""
    for j in range(bias.size):
        packed[rows_start(contacts) + OFFSET * rows + j] = bias[j]
    for i in range(linked.size):
        start = jacobian_start(contacts, rows, linked[i])
        for axis in range(3):
            packed[rows_start(linked[i]) + POSITION + axis] = positions[i, axis]
        for part in range(6):
            for j in range(bias.size):
                packed[start + part * rows + j] = jacobians[i, part, j]


@kernel
def move_contacts(packed: Array, rows: int, positions: Array) -> None:
    """Move each contact along its link, and correct its Jacobian for the new lever arm."""
    contacts, size = positions.shape
    for index in range(contacts):
        place, start = rows_start(index) + POSITION, jacobian_start(contacts, rows, index)
        for axis in range(size):
            shift = positions[index, axis] - packed[place + axis]
            packed[place + axis] = positions[index, axis]
            second, third = (axis + 1) % 3, (axis + 2) % 3
            for j in range(start, start + rows):
                packed[j + second * rows] += packed[j + (3 + third) * rows] * shift
                packed[j + third * rows] -= packed[j + (3 + second) * rows] * shift
