"""The exponential cone."""

import math
from dataclasses import dataclass

import numpy as np

from graspopt._inputs import Array
from graspopt.cones._kernels import exponential as kernels
from graspopt.cones._kernels.search import CURVED, FLAT, INSIDE
from graspopt.cones._rows import diagonal, minus_log, norms, outer, read_only, scales, where_inside
from graspopt.cones.cone import Cone


@dataclass(frozen=True)
class Exponential(Cone):
    """The closure of the points (x, y, z) with y·exp(x/y) ≤ z and y > 0.

    Its barrier is −ln(y ln(z/y) − x) − ln y − ln z, of degree 3. Its dual is the closure of the
    points (u, v, w) with −u·exp(v/u − 1) ≤ w and u < 0.
    """

    @property
    def dim(self) -> int:
        return 3

    def interior_point(self) -> Array:
        return np.array([-1.0, 1.0, 1.0])

    def _project(self, rows: Array) -> Array:
        out = np.empty(rows.shape)
        kernels.project(rows, out, np.empty((0, 2)))
        return out

    def _jacobian(self, rows: Array) -> Array:
        rows = read_only(rows / scales(rows))
        nearest, state = np.empty(rows.shape), np.empty((len(rows), 2))
        kernels.project(rows, nearest, state)
        region, ratio = state.T
        kept = np.where((region == FLAT)[:, None], [1.0, 0.0, 1.0], (region == INSIDE)[:, None])
        kept[(region == FLAT) & (rows[:, 2] <= 0), 2] = 0.0
        matrices = diagonal(kept)
        curved = (region == CURVED) & nearest.any(axis=1)
        matrices[curved] = _curved_jacobian(rows[curved], nearest[curved], ratio[curved])
        return matrices

    def _degree(self) -> int:
        return 3

    def _dual_map(self) -> Array:
        return np.array([[1.0, -1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])

    def _barrier(self, rows: Array) -> Array:
        def value(rows: Array) -> Array:
            x, y, z = rows.T
            result: Array = minus_log(y * _log_ratio(z, y) - x) - np.log(y) - np.log(z)
            return result

        return where_inside((rows[:, 1] > 0) & (rows[:, 2] > 0), rows, value)

    def _barrier_gradient(self, rows: Array) -> Array:
        _, gradient = _to_limits(rows)
        gradient[:, 1:] += 1 / rows[:, 1:]
        return -gradient

    def _barrier_hessian(self, rows: Array) -> Array:
        room, gradient = _to_limits(rows)
        inverse = np.zeros(rows.shape)
        inverse[:, 1:] = 1 / rows[:, 1:]
        bend = inverse * [0.0, 1.0, -1.0] * np.sqrt(rows[:, 1] / room)[:, None]
        return outer(gradient, gradient) + outer(bend, bend) + diagonal(inverse**2)

    def _conjugate_barrier(self, rows: Array) -> Array:
        def value(rows: Array) -> Array:
            """The supremum is at y = −1/(u·k), where k + ln(1 + k) is the dual's own slack."""
            u, v, w = rows.T
            slack = 1 - v / u + _log_ratio(w, -u)
            k = np.maximum(slack, 0.0) / 2
            for _ in range(6):  # Newton's method on a concave function, from within a factor of 2
                k += (np.maximum(slack, 0.0) - k - np.log1p(k)) / (1 + 1 / (1 + k))
            result: Array = 2 * minus_log(k) + np.log1p(k) - 2 * np.log(-u) - np.log(w) - 3
            return result

        return where_inside((rows[:, 0] < 0) & (rows[:, 2] > 0), rows, value)


def _curved_jacobian(rows: Array, nearest: Array, ratio: Array) -> Array:
    """1 along the edge, 0 along its normal, and across both a share that curvature sets."""
    ones, growth = np.ones(len(rows)), np.exp(ratio)
    edge = np.stack([ratio, ones, growth], axis=1)
    normal = np.stack([ones, 1 - ratio, -1 / growth], axis=1)
    edge_length, normal_length = norms(edge), norms(normal)
    edge, normal = edge / edge_length[:, None], normal / normal_length[:, None]
    across = np.cross(edge, normal)
    held = norms(nearest) * growth * normal_length**3
    share = held / (held + norms(rows - nearest) / growth * edge_length**3)
    return outer(edge, edge) + outer(share[:, None] * across, across)


def _to_limits(rows: Array) -> tuple[Array, Array]:
    """y ln(z/y) − x, and the gradient of its logarithm."""
    x, y, z = rows.T
    logarithm = _log_ratio(z, y)
    room = y * logarithm - x
    return room, np.stack([-1 / room, (logarithm - 1) / room, y / room / z], axis=1)


def _log_ratio(top: Array, bottom: Array) -> Array:
    """ln(top/bottom), where the quotient may overflow and the two logarithms may cancel."""
    (top, top_exponent), (bottom, bottom_exponent) = np.frexp(top), np.frexp(bottom)
    result: Array = np.log(top / bottom) + (top_exponent - bottom_exponent) * math.log(2)
    return result
