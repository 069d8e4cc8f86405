"""Projection on a power cone, by one root search (Hien's reduction).

The tail's length splits into the part that is kept and the part that is cut off. Each head entry
then solves x·(x − given) = α·kept·cut, and the root has ∏ xᵢ^αᵢ = kept. The unknown is
ln(kept/cut): in it the equation is nearly piecewise linear, and a tiny part keeps its digits.
"""

import math

from graspopt._compile import inlined, kernel, step
from graspopt._inputs import Array
from graspopt.cones._kernels.circular import tail_length
from graspopt.cones._kernels.search import (
    CURVED,
    FLAT,
    INSIDE,
    MOST_STEPS,
    POLAR,
    largest_entry,
    safeguarded,
)

_REACH = 100.0  # a part e⁻¹⁰⁰ of the tail moves the head by e⁻⁵⁰ at most
_NO_TAIL = 1e-40


@inlined
def _head(given: float, product: float) -> tuple[float, float]:
    """The x > 0 with x·(x − given) = product, and the sum of the two factors."""
    spread = math.sqrt(given * given + 4.0 * product)
    larger = 0.5 * (abs(given) + spread)
    return (larger if given > 0.0 else max(product / larger, 1e-300)), spread


@inlined
def _parts(tail: float, odds: float) -> tuple[float, float]:
    growth = math.exp(odds)
    cut = tail / (1.0 + growth)
    return growth * cut, cut


@step
def _region(point: Array, alphas: Array, tail: float) -> float:
    least, most = point[0], point[0]
    for index in range(alphas.size):
        least, most = min(least, point[index]), max(most, point[index])
    if least >= 0.0 or most <= 0.0:
        mean = 1.0
        for index in range(alphas.size):
            size = point[index] if least >= 0.0 else -point[index] / alphas[index]
            mean *= size ** alphas[index]
        if mean >= tail:
            return INSIDE if least >= 0.0 else POLAR
    return CURVED if tail > _NO_TAIL else FLAT


@step
def _residual(point: Array, alphas: Array, tail: float, odds: float) -> tuple[float, float]:
    """ln(kept / ∏ xᵢ^αᵢ), and its derivative."""
    kept, cut = _parts(tail, odds)
    value = slope = 0.0
    for index in range(alphas.size):
        product = alphas[index] * kept * cut
        head, spread = _head(point[index], product)
        value += alphas[index] * math.log(kept / head)
        slope += alphas[index] * (head * cut + product / head * kept) / spread
    return value, slope / tail


@step
def _odds(point: Array, alphas: Array, tail: float) -> tuple[float, float]:
    """The root, and the residual that is left where it is out of reach."""
    odds, low, high = 0.0, -_REACH, _REACH
    last = before = 4.0 * _REACH
    for _ in range(MOST_STEPS):
        value, slope = _residual(point, alphas, tail, odds)
        newton = -value / slope
        if abs(newton) <= 1e-8:
            return odds + newton, 0.0
        if abs(value) <= 2e-16:
            break
        guess, low, high = safeguarded(odds, value, newton, low, high, 0.5 * before)
        if high < 10.0 - _REACH or low > _REACH - 10.0 or guess == odds:
            break
        before, last, odds = last, abs(guess - odds), guess
    return odds, value


@kernel
def project(rows: Array, alphas: Array, out: Array, state: Array) -> None:
    """Project each row. If `state` has rows, each gets the region and ln(kept/cut)."""
    heads, dim = alphas.size, rows.shape[1]
    for row in range(rows.shape[0]):
        unit, point = largest_entry(rows, row), out[row]
        for column in range(dim):
            point[column] = rows[row, column] / unit
        tail = tail_length(out, row, heads)
        region, odds = _region(point, alphas, tail), 0.0
        shrink = 1.0 if region == INSIDE else 0.0
        if region == CURVED:
            odds, excess = _odds(point, alphas, tail)
            kept, cut = _parts(tail, odds)
            for index in range(heads):
                point[index] = _head(point[index], alphas[index] * kept * cut)[0] * unit
            shrink = kept / tail * math.exp(-max(excess, 0.0))
        else:
            for index in range(heads):
                point[index] = max(rows[row, index], 0.0)
        for column in range(heads, dim):
            point[column] = shrink * rows[row, column] + 0.0
        if state.shape[0]:
            state[row, 0], state[row, 1] = region, odds
