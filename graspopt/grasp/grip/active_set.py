"""The squeeze program for round cones, by Newton's method on the few cones that bind.

Each step replaces every cone by its tangent plane, adds the curvature of those that bound at the
last step, and solves that by Goldfarb and Idnani's dual method. It is several times as quick as
the block method, and gives up at a cone's apex, or where there is no answer.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import kernel, step
from graspopt._inputs import Array
from graspopt.grasp.grip.algebra import dot
from graspopt.solver.kernel.method import OPTIMAL, UNDECIDED

_MOST_STEPS = 12
_AGAIN = 1e6  # the planes that bound at the last step go first
_DEPENDENT = 1e-16  # the square of what a plane must add to those that bind


class _Binding(NamedTuple):
    """The planes that bind, and one more: `triangle` @ `axes`, with orthogonal axes.

    The triangle's diagonal is 1, and holds the axes' squares instead.
    """

    active: NDArray[np.int64]
    shares: Array  # of each in the last plane
    axes: Array
    triangle: Array
    slacks: Array  # of all the planes
    urgency: Array


@kernel
def solve_active(
    cones: Array, offsets: Array, all_rows: Array, kept: int, tol: float
) -> tuple[int, Array, Array]:
    """Like `solve_round`, but its claim is an optimum or undecided."""
    rows = all_rows[:kept]
    (cases, count, width), size = offsets.shape, cones.shape[2]
    total, y = cases * count + len(rows), np.zeros(size)
    planes, levels = np.empty((size, total)), np.empty(total)
    weights, normals = np.zeros(total), np.zeros((cases * count, width))
    inverse, turned, point = np.empty((size, size)), np.empty(width), np.empty(size)
    binding = _Binding(
        np.empty(size + 1, np.int64),
        np.empty(size + 1),
        np.empty((size + 1, size)),
        np.empty((size + 1, size + 1)),
        np.empty(total),
        np.empty(total),
    )
    claim, moved, start = UNDECIDED, math.inf, np.empty(size)
    for _ in range(_MOST_STEPS):
        worst = _touch(cones, offsets, y, normals, levels)
        if max(worst, moved) <= tol:
            claim = OPTIMAL
            break
        _curvature(cones, normals, weights, inverse, point, start)
        _invert_root(inverse)
        _linearize(cones, rows, normals, inverse, y, turned, planes, levels)
        for i in range(size):
            start[i] = dot(inverse[i], y)
        _add_planes(levels, planes, start, -1.0)
        if not _least_distance(planes, levels, tol / 100, point, weights, binding):
            break
        moved = 0.0
        for i in range(size):
            moved += (point[i] - start[i]) ** 2
            for k in range(i + 1):
                y[k] += inverse[i, k] * (point[i] - start[i])
    multipliers = np.zeros(cases * count * width + len(all_rows))
    for j in range(cases * count):
        multipliers[j * width] = weights[j]
        for part in range(1, width):
            multipliers[j * width + part] = -weights[j] * normals[j, part]
    for j in range(len(rows)):
        multipliers[cases * count * width + j] = weights[cases * count + j]
    return claim, y, multipliers


@step
def _add_planes(levels: Array, planes: Array, point: Array, sign: float) -> None:
    """Add ± point @ planes."""
    for i in range(len(point)):
        share, row = sign * point[i], planes[i]
        for j in range(len(levels)):
            levels[j] += share * row[j]


@step
def _touch(cones: Array, offsets: Array, y: Array, normals: Array, levels: Array) -> float:
    """Write each cone's slack, and the length and the direction of its tail. Returns the worst
    violation."""
    (cases, count, width), worst = offsets.shape, 0.0
    for index in range(count):
        for part in range(width):
            value = dot(cones[index, part], y)
            for case in range(cases):
                normals[case * count + index, part] = value + offsets[case, index, part]
    for j in range(cases * count):
        square = 0.0
        for part in range(1, width):
            square += normals[j, part] ** 2
        length = math.sqrt(square)
        levels[j], normals[j, 0], scale = normals[j, 0] - length, length, 1.0 / max(length, 1e-100)
        for part in range(1, width):
            normals[j, part] *= scale
        worst = max(worst, -levels[j])
    return worst


@step
def _curvature(
    cones: Array, normals: Array, weights: Array, matrix: Array, along: Array, across: Array
) -> None:
    """Write the lower half of the Lagrangian's Hessian. The last two are scratch."""
    count, width, size = cones.shape
    for i in range(size):
        for k in range(size):
            matrix[i, k] = i == k
    for j in range(len(normals)):
        if weights[j] == 0.0:
            continue
        own, bend = cones[j % count], weights[j] / max(normals[j, 0], 1e-9)
        for i in range(size):
            along[i] = 0.0
            for part in range(1, width):
                along[i] += normals[j, part] * own[part, i]
        for part in range(1, width):
            for i in range(size):
                across[i] = own[part, i] - normals[j, part] * along[i]
                for k in range(i + 1):
                    matrix[i, k] += bend * across[i] * across[k]


@step
def _invert_root(matrix: Array) -> None:
    """From the lower half of LLᵀ ≥ I to L⁻¹, in place."""
    for i in range(len(matrix)):
        for k in range(i + 1):
            rest = matrix[i, k]
            for j in range(k):
                rest -= matrix[i, j] * matrix[k, j]
            matrix[i, k] = rest * matrix[k, k] if k < i else 1.0 / math.sqrt(max(rest, 1.0))
    for i in range(len(matrix)):
        for k in range(i):
            total = 0.0
            for j in range(k, i):
                total += matrix[i, j] * matrix[j, k]
            matrix[i, k] = -total * matrix[i, i]


@step
def _linearize(
    cones: Array,
    rows: Array,
    normals: Array,
    inverse: Array,
    y: Array,
    turned: Array,
    planes: Array,
    levels: Array,
) -> None:
    """Write a column for each tangent plane and each row, in unknowns whose Hessian is I."""
    count, width, size = cones.shape
    for i in range(size):
        for index in range(count):
            for part in range(width):
                turned[part] = dot(inverse[i], cones[index, part])
            for case in range(len(normals) // count):
                j, value = case * count + index, turned[0]
                for part in range(1, width):
                    value -= normals[j, part] * turned[part]
                planes[i, j] = value
    for j in range(len(rows)):
        levels[len(normals) + j] = rows[j, size] + dot(y, rows[j])
        for i in range(size):
            planes[i, len(normals) + j] = dot(inverse[i], rows[j])


@step
def _least_distance(
    planes: Array, levels: Array, tol: float, point: Array, weights: Array, binding: _Binding
) -> bool:
    """Write the shortest point with point @ planes + levels ≥ 0, and its multipliers, if found."""
    bound = 0
    for i in range(len(point)):
        point[i] = 0.0
    for j in range(len(weights)):
        binding.urgency[j], weights[j] = _AGAIN if weights[j] > 0.0 else 1.0, 0.0
    for _ in range(10 * len(point) + 10):
        new, worst = -1, -tol
        for j in range(len(levels)):
            binding.slacks[j] = levels[j]
        _add_planes(binding.slacks, planes, point, 1.0)
        for j in range(len(levels)):
            slack = binding.slacks[j] * binding.urgency[j]
            if slack < worst and binding.slacks[j] < -tol:
                new, worst = j, slack
        if new < 0:
            return True
        bound = _bind(planes, new, levels[new], point, weights, binding, bound)
        if bound < 0:
            break
    return False


@step
def _bind(
    planes: Array,
    new: int,
    level: float,
    point: Array,
    weights: Array,
    binding: _Binding,
    bound: int,
) -> int:
    """Move onto one more plane, leaving any whose multiplier falls to 0. Returns how many bind, or
    -1 if the planes contradict each other."""
    active, shares, axes, triangle = binding[:4]
    for count in range(bound, -1, -1):
        square, slack = (
            _project(planes[:, new], count, axes, triangle),
            level + dot(planes[:, new], point),
        )
        length = -slack / square if square > _DEPENDENT and count < len(point) else math.inf
        leaving = _first_to_leave(binding, count, weights, length)
        if leaving >= 0:
            length = weights[active[leaving]] / shares[leaving]
        if not length < math.inf:
            break
        for i in range(count):
            weights[active[i]] -= length * shares[i]
        for i in range(len(point)):
            point[i] += length * axes[count, i]
        weights[new] += length
        if leaving < 0:
            active[count] = new
            return count + 1
        weights[active[leaving]] = 0.0
        for i in range(leaving, count - 1):
            active[i] = active[i + 1]
            _project(planes[:, active[i]], i, axes, triangle)
    return -1


@step
def _first_to_leave(binding: _Binding, count: int, weights: Array, length: float) -> int:
    """Write the shares. Returns the first place whose multiplier ends within a step, or -1."""
    (active, shares, _, triangle), leaving, least = binding[:4], -1, length
    for i in range(count - 1, -1, -1):
        shares[i] = triangle[count, i]
        for k in range(i + 1, count):
            shares[i] -= triangle[k, i] * shares[k]
        if shares[i] > 0.0 and weights[active[i]] < least * shares[i]:
            least, leaving = weights[active[i]] / shares[i], i
    return leaving


@step
def _project(plane: Array, place: int, axes: Array, triangle: Array) -> float:
    """Gram-Schmidt: write what a plane adds to the axes before its place. Returns its square."""
    rest = axes[place]
    for i in range(len(rest)):
        rest[i] = plane[i]
    for k in range(place):
        share = triangle[place, k] = dot(axes[k], rest) / triangle[k, k]
        for i in range(len(rest)):
            rest[i] -= share * axes[k, i]
    square = dot(rest, rest)
    triangle[place, place] = square
    return square
