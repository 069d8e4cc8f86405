"""A lower bound that follows the floor of a valley.

Bernstein's bound errs by the square of a box's size, so a curve of minima would need millions of
boxes. Where p_uu ≥ κ > 0, any curve u = c(v) gives p(u, v) ≥ p(c(v), v) − p_u(c(v), v)² / 2κ.
With c a polynomial close to the floor, that errs by a high power of the size. The choice of c
needs no rigour; all that follows from it is bounded, rounding included.
"""

import numpy as np

from graspopt._inputs import Array
from graspopt.tensor.forms import powers

_DEGREE = 10
"""Higher powers of either variable are bounded by their coefficients."""
_NODES = np.cos(np.pi * (np.arange(5) + 0.5) / 5)
_FIT = np.linalg.inv(powers(_NODES, len(_NODES) - 1))
_FARTHEST = 4.0
_ROUNDING = 2.0**-46
"""Horner's rule on polynomials passes a term through at most 6 roundings for each degree."""


def valley_bound(taylor: Array) -> Array:
    """A number below each Σ taylor[n, i, j] u^i v^j on [−1, 1]²; −inf where there is no valley."""
    tail = np.abs(taylor[:, _DEGREE + 1 :]).sum(axis=(1, 2))
    tail += np.abs(taylor[:, : _DEGREE + 1, _DEGREE + 1 :]).sum(axis=(1, 2))
    head = taylor[:, : _DEGREE + 1, : _DEGREE + 1]
    across = head[:, 2, 0] >= head[:, 0, 2]
    head = np.where(across[:, None, None], head, head.mT)
    degrees = np.arange(head.shape[1])
    slope = head[:, 1:] * degrees[1:, None]
    with np.errstate(all="ignore"):  # a box with no valley has no floor, and is masked below
        floor = _floor(slope)
        reach = np.maximum(np.abs(floor).sum(axis=1) * (1 + _ROUNDING), 1.0)
        sizes = np.abs(head).sum(axis=2) * powers(reach, degrees[-1])
        bends = (sizes @ (degrees * (degrees - 1))) / reach**2
        convexity = 4 * head[:, 2, 0] - bends * (1 + _ROUNDING)
        tilt = np.abs(_along(slope, floor)).sum(axis=1) + _ROUNDING * (sizes @ degrees)
        loss = (tilt / convexity * tilt / 2 + tail) * (1 + 2.0**-30)
        bound = _least(_along(head, floor)) - loss - 2 * _ROUNDING * sizes.sum(axis=1)
    return np.where((reach <= _FARTHEST) & (convexity > 0), bound, -np.inf)


def _floor(slope: Array) -> Array:
    """The coefficients of a curve u = c(v) on which p_u is about zero."""
    top = slope.shape[1] - 1
    at_nodes = (slope @ powers(_NODES, slope.shape[2] - 1).T).mT
    bends = at_nodes[..., 1:] * np.arange(1, top + 1)
    u = np.zeros(at_nodes.shape[:2])
    for _ in range(4):
        table = powers(u, top)
        u -= np.vecdot(at_nodes, table) / np.vecdot(bends, table[..., :-1])
    floor: Array = u @ _FIT.T
    return floor


def _along(polynomial: Array, floor: Array) -> Array:
    """The coefficients of v ↦ polynomial(c(v), v), by Horner's rule."""
    rows = polynomial.transpose(1, 2, 0)
    total: Array = rows[-1]
    for row in rows[-2::-1]:
        product = np.zeros((len(total) + floor.shape[1] - 1, len(floor)))
        for power, factor in enumerate(floor.T):
            product[power : power + len(total)] += factor * total
        product[: len(row)] += row
        total = product
    return total.T


def _least(polynomial: Array) -> Array:
    """A number below each polynomial on [−1, 1]: its quadratic's least value, less the rest."""
    constant, linear, square = polynomial[:, 0], np.abs(polynomial[:, 1]), polynomial[:, 2]
    drop = np.where(2 * square > linear, linear / square * linear / 4, linear - square)
    least: Array = constant - drop - np.abs(polynomial[:, 3:]).sum(axis=1)
    return least
