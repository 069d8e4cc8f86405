"""Writing a tick's changes into a copy of a packed grasp."""

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import kernel
from graspopt._inputs import Array
from graspopt.grasp.problem.fields import CONTACTS, FIELDS, POSITION


@kernel
def write_hand(
    packed: Array,
    contacts: int,
    linked: NDArray[np.intp],
    positions: Array,
    jacobians: Array,
    bias: Array,
) -> None:
    """Write what a follower of the linked contacts returned."""
    joints, hand = bias.size, CONTACTS + FIELDS * contacts
    for j in range(joints):
        packed[hand + joints + j] = bias[j]
    for i in range(linked.size):
        start = hand + joints * (2 + 6 * linked[i])
        for axis in range(3):
            packed[CONTACTS + FIELDS * linked[i] + POSITION + axis] = positions[i, axis]
        for row in range(6):
            for j in range(joints):
                packed[start + row * joints + j] = jacobians[i, row, j]


@kernel
def move_contacts(packed: Array, joints: int, positions: Array) -> None:
    """Move each contact along its link, whose turning then sweeps it at another speed."""
    contacts, size = positions.shape
    for index in range(contacts):
        place = CONTACTS + FIELDS * index + POSITION
        start = CONTACTS + FIELDS * contacts + joints * (2 + 6 * index)
        for axis in range(size):
            shift = positions[index, axis] - packed[place + axis]
            packed[place + axis] = positions[index, axis]
            second, third = (axis + 1) % 3, (axis + 2) % 3
            for j in range(start, start + joints):
                packed[j + second * joints] += packed[j + (3 + third) * joints] * shift
                packed[j + third * joints] -= packed[j + (3 + second) * joints] * shift
