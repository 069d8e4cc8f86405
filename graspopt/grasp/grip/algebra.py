"""The small dense linear algebra of an elastic grasp, compiled.

Contact forces are in *size coordinates* (fₙ, f₁, f₂, max(μ)·m/torsion), whose length is a force's
size. The *strain* matrix takes the hand's motions, and then the object's twist, to how far each of
those springs is compressed. Its columns are scaled so that their natural size is 1.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import kernel, step
from graspopt._inputs import Array
from graspopt.grasp.problem import fields
from graspopt.grasp.problem.fields import MU, TORSION
from graspopt.grasp.problem.friction import frame_of

Indices: TypeAlias = NDArray[np.int64]

_FREE = 1e-13  # of a motion's natural stiffness: with less, nothing resists it
_SOFT = 1e-3  # and with less than this, its rounding is worth a second pass
_DEPENDENT = 1e-9  # a scaled column that adds less than this to the others adds only rounding
_OUT_OF_REACH = 1e-6  # the same for a joint, which would have to move a million times the sinking


@kernel
def unit_wrenches(table: Array, width: int) -> tuple[Array, Array]:
    """(k, width, 6) The wrench about each contact of a unit of each coordinate, which is zero if
    the contact lacks it, and (k, width) the slopes of the friction cones in them."""
    directions, slopes = np.zeros((len(table), width, 6)), np.ones((len(table), width))
    for index in range(len(table)):
        row = table[index]
        if row[fields.ACTIVE] == 0.0 or row[fields.MAX_FORCE] == 0.0:
            continue
        frame = frame_of((row[3], row[4], row[5]), (row[6], row[7], row[8]))
        for part in range(width):
            gain = row[MU + part - 1] if part else 1.0
            if gain > 0.0:
                slopes[index, part] = gain if part < 3 else max(row[MU], row[MU + 1]) or 1.0
                for axis in range(3):
                    length = gain / slopes[index, part] * frame[part % 3][axis]
                    directions[index, part, axis + 3 * (part // 3)] = length
    return directions, slopes


@step
def _origin(table: Array, center: Array, to_origin: Array) -> float:
    """Write the map from a wrench about the center to one about the contacts' mean, with its
    torque over their spread. Returns that spread."""
    mean, spread = to_origin[0, 3:], 0.0  # scratch, until the end
    for index in range(len(table)):
        for axis in range(3):
            mean[axis] += (table[index, axis] - center[axis]) / len(table)
    for index in range(len(table)):
        square = 0.0
        for axis in range(3):
            square += (table[index, axis] - center[axis] - mean[axis]) ** 2
        spread = max(spread, math.sqrt(square), table[index, TORSION])
    spread = spread or 1.0
    for axis in range(3):
        second, third = (axis + 1) % 3, (axis + 2) % 3
        to_origin[axis, axis], to_origin[3 + axis, 3 + axis] = 1.0, 1.0 / spread
        to_origin[3 + axis, second], to_origin[3 + axis, third] = (
            mean[third] / spread,
            -mean[second] / spread,
        )
    for axis in range(3):
        mean[axis] = 0.0
    return spread


@kernel
def strain_matrix(
    table: Array, center: Array, directions: Array, jacobians: Array
) -> tuple[Array, Array, Array]:
    """The strain (k·width, N + 6), the scale of each of the hand's motions, and `_origin`'s map."""
    (count, width, _), motions = directions.shape, jacobians.shape[2]
    strain, scales, to_origin = (
        np.zeros((count * width, motions + 6)),
        np.zeros(motions),
        np.zeros((6, 6)),
    )
    length = _origin(table, center, to_origin)
    for index in range(count):
        for axis in range(6):
            for j in range(motions):
                scales[j] = max(
                    scales[j], abs(jacobians[index, axis, j]) * (length if axis > 2 else 1.0)
                )
    for j in range(motions):
        scales[j] = scales[j] or 1.0
    wrench = np.empty(6)
    for index in range(count):
        for part in range(width):
            unit, row = directions[index, part], strain[index * width + part]
            for axis in range(3):
                second, third = (axis + 1) % 3, (axis + 2) % 3
                moment = (table[index, second] - center[second]) * unit[third]
                moment -= (table[index, third] - center[third]) * unit[second]
                wrench[axis], wrench[3 + axis] = unit[axis], unit[3 + axis] + moment
            for axis in range(6):
                for j in range(motions):
                    row[j] += unit[axis] * jacobians[index, axis, j] / scales[j]
                for i in range(6):
                    row[motions + i] -= to_origin[i, axis] * wrench[axis]
    return strain, scales, to_origin


@step
def _factor(matrix: Array, floors: Array, order: Indices) -> int:
    """LDLᵀ in place, with the largest pivot next: row `order[k]` holds D and L's column k. Returns
    the rank, which ends where no pivot is above its floor."""
    size = len(matrix)
    for rank in range(size):
        best = rank
        for k in range(rank + 1, size):
            i, j = order[k], order[best]
            best = k if matrix[i, i] * floors[j] > matrix[j, j] * floors[i] else best
        order[rank], order[best] = order[best], order[rank]
        pivot = matrix[order[rank]]
        if not pivot[order[rank]] > floors[order[rank]]:
            return rank
        for k in range(rank + 1, size):
            share, row = pivot[order[k]] / pivot[order[rank]], matrix[order[k]]
            for j in range(size if share != 0.0 else 0):
                row[j] -= share * pivot[j]
    return size


@step
def _substitute(matrix: Array, order: Indices, rank: int, right: Array) -> None:
    """Solve in place for the six columns of `right`. A motion beyond the rank stays 0."""
    for k in range(rank):
        pivot = order[k]
        for i in order[k + 1 : rank]:
            share = matrix[pivot, i] / matrix[pivot, pivot]
            for j in range(6):
                right[i, j] -= share * right[pivot, j]
    for i in order[rank:]:
        for j in range(6):
            right[i, j] = 0.0
    for k in range(rank - 1, -1, -1):
        pivot = order[k]
        for i in order[k + 1 : rank]:
            for j in range(6):
                right[pivot, j] -= matrix[pivot, i] * right[i, j]
        for j in range(6):
            right[pivot, j] /= matrix[pivot, pivot]


@step
def _add_gram(matrix: Array, strain: Array) -> None:
    for row in range(len(strain)):
        for i in range(len(matrix)):
            entry = strain[row, i]
            for j in range(len(matrix) if entry != 0.0 else 0):
                matrix[i, j] += entry * strain[row, j]


@kernel
def is_short(
    strain: Array, forces: Array, far: float, to_limits: Array, scales: Array, stiffness: float
) -> bool:
    """Whether the shortest motion that makes these forces keeps within `far` and the limits."""
    size = strain.shape[1]
    matrix, motion, order = np.zeros((size, size)), np.zeros((size, 6)), np.arange(size)
    _add_gram(matrix, strain)
    for i in range(size):
        matrix[i, i] += _OUT_OF_REACH**2
        for row in range(len(strain)):
            motion[i, 0] += strain[row, i] * forces[row]
    _substitute(matrix, order, _factor(matrix, np.full(size, _FREE), order), motion)
    for i in range(size):
        if not abs(motion[i, 0]) <= far:
            return False
        if (
            i < len(to_limits)
            and not to_limits[i, 0] <= motion[i, 0] / (scales[i] * stiffness) <= to_limits[i, 1]
        ):
            return False
    missed = 0.0
    for row in range(len(strain)):
        miss = forces[row]
        for i in range(size):
            miss -= strain[row, i] * motion[i, 0]
        missed += miss * miss
    return missed <= (0.1 * _OUT_OF_REACH) ** 2 * dot(forces, forces)


@kernel
def respond(strain: Array, servos: Array) -> tuple[Array, Array]:
    """The motions (N + 6, 6) and the forces (c, 6) under each unit load, with contacts of
    stiffness 1 and the hand's stiffness (N, N). A load that nothing resists stays unbalanced."""
    (count, size), motions = strain.shape, len(servos)
    matrix, moves, forces = np.zeros((size, size)), np.zeros((size, 6)), np.zeros((count, 6))
    _add_gram(matrix, strain)
    floors, order, rest = np.empty(size), np.arange(size), np.empty((size, 6))
    for i in range(size):
        for j in range(motions if i < motions else 0):
            matrix[i, j] += servos[i, j]
        floors[i] = _FREE * max(matrix[i, i], 1.0)
    rank, passes = _factor(matrix, floors, order), 1
    for i in order[:rank]:  # a second pass removes the rounding of the normal equations
        if matrix[i, i] < _SOFT / _FREE * floors[i]:
            passes = 2
    for _ in range(passes):
        for i in range(size):
            for j in range(6):
                rest[i, j] = 1.0 if i == motions + j else 0.0
        _subtract_product(rest, strain.T, forces)
        _subtract_product(rest, servos, moves)
        _substitute(matrix, order, rank, rest)
        for i in range(size):
            for j in range(6):
                moves[i, j], rest[i, j] = moves[i, j] + rest[i, j], -rest[i, j]
        _subtract_product(forces, strain, rest)
    return moves, forces


@step
def _subtract_product(result: Array, left: Array, right: Array) -> None:
    for i in range(left.shape[0]):
        for k in range(left.shape[1]):
            entry = left[i, k]
            for j in range(6 if entry != 0.0 else 0):
                result[i, j] -= entry * right[k, j]


@step
def dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def squeeze_basis(strain: Array) -> Array:
    """(r, c) Orthonormal forces that balance each other, and that some motion brings about.

    Gram-Schmidt takes the object's six columns first, and then the hand's, the longest next.
    """
    columns, size, count = np.ascontiguousarray(strain.T), strain.shape[1], 0
    squares, basis, start = np.empty(size), np.empty((size, len(strain))), 0
    for i in range(size):
        squares[i] = dot(columns[i], columns[i])
    for first, end in ((size - 6, size), (0, size - 6)):
        start = count
        for _ in range(end - first):
            chosen = first + int(np.argmax(squares[first:end]))
            if not squares[chosen] > (_DEPENDENT if end == size else _OUT_OF_REACH) ** 2:
                break
            column, square = columns[chosen], squares[chosen]
            for i in range(count if square < 1e-6 else 0):  # cancellation has tilted it
                square = _remove(column, basis[i])
            for j in range(len(column)):
                basis[count, j] = column[j] / math.sqrt(square)
            squares[chosen] = 0.0
            for i in range(size):
                squares[i] = _remove(columns[i], basis[count]) if squares[i] > 0.0 else 0.0
            count += 1
    return basis[start:count]


@step
def _remove(column: Array, axis: Array) -> float:
    """Take out its part along a unit axis. Returns the square of what is left."""
    share = dot(column, axis)
    for j in range(len(axis)):
        column[j] -= share * axis[j]
    return dot(column, column)


@kernel
def drive_matrices(
    strain: Array, scales: Array, arms: Array, gains: Array, contact_stiffness: float
) -> tuple[Array, Array, Array]:
    """The servos' stiffness (N, N) in the strain's units, and the torque (c, N) of a unit of each
    force. Last come the arms (N,) if each motion has one actuator to itself, and else none."""
    size, (driven, count) = len(scales), arms.shape
    stiffness, torques, own = np.zeros((size, size)), np.empty((len(strain), size)), np.empty(size)
    is_plain = size == driven == count
    for i in range(driven):
        for k in range(count):
            is_plain &= (arms[i, k] != 0.0) == (i == k)
            for j in range(driven if arms[i, k] != 0.0 else 0):
                unit = scales[i] * scales[j] * contact_stiffness
                stiffness[i, j] += arms[i, k] * gains[k] * arms[j, k] / unit
    for i in range(size):
        own[i] = arms[i, i] if is_plain else 0.0
        for row in range(len(strain)):
            torques[row, i] = strain[row, i] * scales[i]
    return stiffness, torques, own[: size * is_plain]
