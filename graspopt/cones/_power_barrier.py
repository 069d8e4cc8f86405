"""The power cone's barrier, −ln(∏ xᵢ^2αᵢ − ‖z‖²) − Σ (1 − αᵢ) ln xᵢ.

Roy and Xiao prove it self-concordant for any number of weights. Each function takes the weights
and rows (x, z).
"""

import numpy as np

from graspopt._inputs import Array
from graspopt.cones._rows import diagonal, minus_log, norms, outer, where_inside

_DEEP = 25.0  # at this logarithmic depth in the dual, the tail is lost in rounding


def value(alphas: Array, rows: Array) -> Array:
    """The barrier, and inf outside the interior."""

    def inside(rows: Array) -> Array:
        head, mean, radius = _split(alphas, rows)
        return minus_log(mean - radius) + minus_log(mean + radius) - np.log(head) @ (1 - alphas)

    return where_inside(rows[:, : alphas.size].min(axis=1) > 0, rows, inside)


def gradient(alphas: Array, rows: Array) -> Array:
    """The barrier's gradient."""
    head, mean, closeness, pull = _terms(alphas, rows)
    return np.hstack([-(2 * alphas * closeness + 1 - alphas) / head, pull / mean])


def hessian(alphas: Array, rows: Array) -> Array:
    """The barrier's Hessian."""
    head, mean, closeness, pull = _terms(alphas, rows)
    growth, count = 2 * alphas / head, alphas.size
    joint = np.hstack([-closeness * growth, pull / mean])
    matrices = outer(joint, joint)
    matrices[:, :count, :count] = outer(closeness * (closeness - 1) * growth, growth)
    own = np.empty(rows.shape)
    own[:, :count] = (2 * alphas * closeness + 1 - alphas) / head / head
    own[:, count:] = 2 * closeness / mean / mean
    return matrices + diagonal(own)


def conjugate(alphas: Array, rows: Array) -> Array:
    """The conjugate barrier. One equation gives the point of the supremum."""
    count = alphas.size
    dual = rows / np.concatenate([alphas, np.ones(rows.shape[1] - count)])
    _, mean, radius = _split(alphas, np.abs(dual))
    inside = (rows[:, :count] > 0).all(axis=1) & (radius < mean)
    depth = np.minimum(minus_log(radius[inside] / mean[inside]), _DEEP)
    weights = (1 + alphas) / (2 * alphas)
    room = _to_limits(alphas, weights, depth)  # (∏ xᵢ^2αᵢ − ‖z‖²) / ‖z‖² at the supremum
    logs = np.log(2 * alphas * (1 / room[:, None] + weights)) - np.log(rows[inside, :count])
    values = np.full(len(rows), np.inf)
    values[inside] = logs @ (1 + alphas) - np.log1p(1 / room) - (count + 1)
    return values


def _to_limits(alphas: Array, weights: Array, depth: Array) -> Array:
    """The v with Σ αᵢ ln(1 + weightᵢ·v) − ½ ln(1 + v) = depth.

    The left side is concave and increasing, so Newton's method climbs to the root from 0.
    """
    room = np.zeros(len(depth))
    for _ in range(100):
        stretched = weights * room[:, None]
        misfit = depth - np.log1p(stretched) @ alphas + 0.5 * np.log1p(room)
        change = misfit / ((weights / (1 + stretched)) @ alphas - 0.5 / (1 + room))
        room += change
        if (change <= 1e-8 * room).all():
            break
    return room


def _split(alphas: Array, rows: Array) -> tuple[Array, Array, Array]:
    """The head, its weighted geometric mean, and the length of the tail."""
    head = rows[:, : alphas.size]
    return head, (head**alphas).prod(axis=1), norms(rows[:, alphas.size :])


def _terms(alphas: Array, rows: Array) -> tuple[Array, Array, Array, Array]:
    """The head, its mean m, m²/(m² − ‖z‖²), and m times the gradient by z."""
    head, mean, radius = _split(alphas, rows)
    closeness = ((mean / (mean - radius)) * (mean / (mean + radius)))[:, None]
    return head, mean[:, None], closeness, 2 * closeness * (rows[:, alphas.size :] / mean[:, None])
