"""By how much a claim misses the conditions of its verdict, relative to their own sizes."""

import math

from graspopt._compile import kernel, step
from graspopt._inputs import Array

ROUNDING = 1e-13
"""A sum that cancels may be off by this fraction of its terms, since no method could do better."""

# The largest relative errors that count as rounding, however large the terms grow.
_OPTIMUM_CAP, _CERTIFICATE_CAP = 1e-7, 1e-6


@step
def _worse(worst: float, error: float, size: float, terms: float, cap: float) -> float:
    """The worst so far, or this relative error beyond the rounding of its terms."""
    left = error - min(ROUNDING * terms, cap * size)
    if left <= 0.0:
        return worst
    return max(worst, left / size) if left / size >= 0.0 else math.inf


@kernel
def certificate_error(errors: Array, sizes: Array, terms: Array) -> float:
    """The largest relative error. A certificate rules out only answers below one over it."""
    worst = 0.0
    for i in range(errors.size):
        worst = _worse(worst, errors[i], sizes[i], terms[i], _CERTIFICATE_CAP)
    return worst


@kernel
def measure_optimum(
    by_variable: tuple[Array, ...],
    by_row: tuple[Array, ...],
    forced: float,
    curvature: float,
    floor: float,
) -> tuple[float, float, float, float, float, float]:
    """The objective, the gap, the size of x, and the relative errors: primal, dual and of the gap.

    Args:
        by_variable: c and x, then Px and Aᵀz, each followed by the size of its terms.
        by_row: b, z, the distance of b - Ax from the cones, and the largest b and the largest
            terms of Ax in each row's constraint.
        forced: The size of x that b calls for.
        floor: The size of an objective that is near 0.
    """
    c, x, Px, Px_terms, Az, Az_terms = by_variable
    b, z, primal, b_size, Ax_terms = by_row
    objective = gap = terms = largest = primal_effect = dual_effect = 0.0
    force = curvature * forced
    for j in range(c.size):
        objective += x[j] * (c[j] + Px[j] / 2)
        gap += x[j] * (c[j] + Px[j])
        terms += abs(x[j]) * (abs(c[j]) + Px_terms[j])
        dual_effect += abs(x[j] * (Px[j] + c[j] + Az[j]))
        force, largest = max(force, max(abs(c[j]), abs(Px[j]))), max(largest, abs(x[j]))
    for i in range(b.size):
        gap += b[i] * z[i]
        terms += abs(b[i] * z[i])
        primal_effect += abs(z[i]) * primal[i]

    # Neither |x| nor |z| may loosen the check: either can grow without end near an optimum.
    size = max(forced, min(largest, terms / force) if force else 0.0)
    rows = columns = 0.0
    for i in range(b.size):
        rows = _worse(rows, primal[i], size + b_size[i], Ax_terms[i], _OPTIMUM_CAP)
    for j in range(c.size):
        miss = abs(Px[j] + c[j] + Az[j])
        columns = _worse(columns, miss, force, Az_terms[j] + Px_terms[j], _OPTIMUM_CAP)
    value = 0.0
    for doubt in (abs(gap), primal_effect, dual_effect):
        value = _worse(value, doubt, max(abs(objective), floor), terms, _OPTIMUM_CAP)
    return objective, abs(gap), size, rows, columns, value
