"""Projection on the exponential cone, by one root search (the reduction is Friberg's).

Over the curved boundary, (x, y, z) = a·(r, 1, eʳ) + b·(1, 1 − r, −e⁻ʳ) with a, b > 0: an edge of
the cone and its outward normal. The first two coordinates give a and b, and the third fixes r.
"""

import math

from graspopt._compile import kernel, step
from graspopt._inputs import Array
from graspopt.cones._kernels.search import (
    CURVED,
    FLAT,
    INSIDE,
    MOST_STEPS,
    POLAR,
    largest_entry,
    safeguarded,
)

# Beyond ±50, e^−|r| is lost in rounding beside 1, and the projection has a closed form.
REACH = 50.0


@step
def _residual(x: float, y: float, z: float, ratio: float) -> tuple[float, float]:
    """The misfit in z and its derivative, times e^−|r|, which makes it nearly linear far out."""
    edge, normal = (ratio - 1.0) * x + y, x - ratio * y
    height, rise = z * (ratio * (ratio - 1.0) + 1.0), z * (2.0 * ratio - 1.0)
    decay = math.exp(-abs(ratio))
    if ratio > 0.0:
        value = edge - decay * (normal * decay + height)
        return value, x + decay * ((y + 2.0 * normal) * decay + height - rise)
    value = decay * (edge * decay - height) - normal
    return value, y + decay * ((x + 2.0 * edge) * decay - height - rise)


@step
def _ratio(x: float, y: float, z: float) -> float:
    """The r of the nearest edge, searched where a and b are both positive."""
    low = min(max(1.0 - y / x, -REACH - 10.0), REACH) if x > 0.0 else -REACH - 10.0
    high = min(x / y, REACH) if y > 0.0 else REACH
    ratio = min(max(0.0, low), high)
    last = before = 2.0 * (high - low)
    for _ in range(MOST_STEPS):
        if high - low <= 1e-15:
            break
        value, slope = _residual(x, y, z, ratio)
        newton = -value / slope
        if abs(newton) <= 1e-9 and slope > 0.0:
            return ratio + newton
        guess, low, high = safeguarded(ratio, value, newton, low, high, 0.5 * before)
        before, last, ratio = last, abs(guess - ratio), guess
        if last == 0.0:
            break
    return ratio


@step
def _nearest(x: float, y: float, z: float) -> tuple[float, float, float, float, float]:
    """The region, r, and the projection of a point whose largest entry is 1."""
    if x <= 0.0 and y <= 0.0:
        return FLAT, 0.0, x, 0.0, max(z, 0.0)
    if y > 0.0:
        surface = y * math.exp(x / y)
        if surface <= z and z >= 0.0:
            return INSIDE, 0.0, x, y, z
        if x < -REACH * y:
            return CURVED, -REACH, x, y, surface
    if x > 0.0 and z < 0.0 and x * math.exp(y / x - 1.0) <= -z:
        return POLAR, 0.0, 0.0, 0.0, 0.0
    # Projecting on the edge is stable where the formula for a cancels.
    ratio = _ratio(x, y, z)
    growth = math.exp(ratio)
    along = max(ratio * x + y + growth * z, 0.0) / (ratio * ratio + 1.0 + growth * growth)
    return CURVED, ratio, along * ratio, along, along * growth


@kernel
def project(rows: Array, out: Array, state: Array) -> None:
    """Project each row. If `state` has rows, each gets the region and r."""
    for row in range(rows.shape[0]):
        unit = largest_entry(rows, row)
        x, y, z = rows[row, 0], rows[row, 1], rows[row, 2]
        region, ratio, near_x, near_y, near_z = _nearest(x / unit, y / unit, z / unit)
        if region == FLAT:
            x, y, z = min(x, 0.0), 0.0, max(z, 0.0)
        elif region != INSIDE:
            x, y, z = near_x * unit, near_y * unit, near_z * unit
        out[row, 0], out[row, 1], out[row, 2] = x, y, z
        if state.shape[0]:
            state[row, 0], state[row, 1] = region, ratio
