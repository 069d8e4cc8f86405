"""Barriers of degree `dim` for the cones of order inf and 1, each the conjugate of the other.

The first, −Σ ln(t² − xᵢ²) + (n − 1) ln t, is Nesterov and Nemirovski's barrier for the spectral
norm, on diagonal matrices. A point is (t, x), with n entries in x.
"""

import numpy as np

from graspopt._inputs import Array
from graspopt.cones._rows import diagonal, outer, scales, where_inside


def box(rows: Array) -> Array:
    """The barrier of max |xᵢ| ≤ t."""

    def inside(rows: Array) -> Array:
        axis, tail = rows[:, :1], rows[:, 1:]
        walls = (np.log(axis - tail) + np.log(axis + tail)).sum(axis=1)
        result: Array = (tail.shape[1] - 1) * np.log(rows[:, 0]) - walls
        return result

    return where_inside(np.abs(rows[:, 1:]).max(axis=1) < rows[:, 0], rows, inside)


def box_gradient(rows: Array) -> Array:
    """The gradient of `box`."""
    upper, lower = 1 / (rows[:, :1] - rows[:, 1:]), 1 / (rows[:, :1] + rows[:, 1:])
    by_axis = (rows.shape[1] - 2) / rows[:, 0] - (upper + lower).sum(axis=1)
    return np.column_stack([by_axis, upper - lower])


def box_hessian(rows: Array) -> Array:
    """The Hessian of `box`."""
    upper, lower = (rows[:, :1] - rows[:, 1:]) ** -2, (rows[:, :1] + rows[:, 1:]) ** -2
    by_axis = (upper + lower).sum(axis=1) - (rows.shape[1] - 2) * rows[:, 0] ** -2
    matrices = diagonal(np.column_stack([by_axis, upper + lower]))
    matrices[:, 0, 1:] = matrices[:, 1:, 0] = lower - upper
    return matrices


def diamond(rows: Array) -> Array:
    """The barrier of Σ |xᵢ| ≤ t: the conjugate of `box`."""

    def inside(rows: Array) -> Array:
        height, roots = _supremum(rows)
        walls = np.log(0.5 + 0.5 * roots).sum(axis=1)
        result: Array = rows.shape[1] * (np.log(height[:, 0]) - 1) - walls
        return result

    return where_inside(np.abs(rows[:, 1:]).sum(axis=1) < rows[:, 0], rows, inside)


def diamond_gradient(rows: Array) -> Array:
    """The gradient of `diamond`: the point of the supremum, negated."""
    height, roots = _supremum(rows)
    return np.hstack([-height, height * (rows[:, 1:] * height / (1 + roots))])


def diamond_hessian(rows: Array) -> Array:
    """The Hessian of `diamond`."""
    height, roots = _supremum(rows)
    joint = height * np.hstack([-np.ones_like(height), rows[:, 1:] * height / roots])
    own = np.hstack([np.zeros_like(height), height / roots * height / (1 + roots)])
    return outer(joint / (1 + (1 / roots).sum(axis=1, keepdims=True)), joint) + diagonal(own)


def _supremum(rows: Array) -> tuple[Array, Array]:
    """The axis h of the point that attains the conjugate, and each √(1 + h²xᵢ²).

    With v = 1/h, v + Σ (√(v² + xᵢ²) − |xᵢ|) = t − Σ |xᵢ|. The left side is convex and increasing,
    so Newton's method descends to the root from the right side's value.
    """
    unit = scales(rows)
    sizes = np.abs(rows[:, 1:]) / unit
    gap = rows[:, :1] / unit - sizes.sum(axis=1, keepdims=True)
    inverse = gap.copy()
    for _ in range(100):
        lengths = np.hypot(inverse, sizes)
        value = inverse * (1 + (inverse / (lengths + sizes)).sum(axis=1, keepdims=True)) - gap
        change = value / (1 + (inverse / lengths).sum(axis=1, keepdims=True))
        inverse -= change
        if (change <= 1e-8 * inverse).all():
            break
    return 1 / inverse / unit, np.hypot(1.0, sizes / inverse)
