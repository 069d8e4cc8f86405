"""Projection on the geometric cone.

Over the curved boundary the projection is height·(c, 1), with weights w = exp(−c) that sum to 1,
and the point is xᵢ = height·cᵢ − push·wᵢ, θ = height + push·Σ wᵢcᵢ. The search is over the height.
For each guess, the push and every cᵢ are roots of concave functions, which need no bracket.
"""

import math

from graspopt._compile import inlined, kernel, step
from graspopt._inputs import Array
from graspopt.cones._kernels.search import (
    CURVED,
    FLAT,
    INSIDE,
    MOST_STEPS,
    largest_entry,
    safeguarded,
)

_NEGLIGIBLE = 1e-20


@step
def _is_inside(x: Array, theta: float) -> bool:
    total = 0.0
    for entry in x:
        if entry < 0.0 or theta <= 0.0:
            return False
        total += math.exp(-entry / theta)
    return total <= 1.0


@step
def _negative_part(x: Array) -> tuple[float, float]:
    """The sum of the negative entries' sizes, and that sum times the entropy of their shares."""
    total = entropy = 0.0
    for entry in x:
        total += max(-entry, 0.0)
    for entry in x:
        if entry < 0.0:
            entropy += entry * math.log(-entry / total)
    return total, entropy


@inlined
def _exponent(entry: float, height: float, push: float, log_ratio: float) -> float:
    """The c with height·c − push·e⁻ᶜ = entry: an estimate of Wright's omega, then Halley."""
    argument = log_ratio - entry / height
    if argument < -40.0:
        return entry / height
    if argument > 1.0:
        log = math.log(argument)
        exponent = log_ratio - math.log(argument - log + log / argument)
    else:
        exponent = entry / height + 1.0 / (1.0 + math.exp(-argument))
    for _ in range(MOST_STEPS):
        pull = push * math.exp(-exponent)
        newton = (entry + pull - height * exponent) / (height + pull)
        exponent += newton / (1.0 - 0.5 * newton * pull / (height + pull))
        if not abs(newton) > 3e-6:
            break
    return exponent


@step
def _push(x: Array, height: float, push: float, least: float, exponents: Array) -> float:
    """The push at which the weights sum to 1, or `least` if they fall short; it fills in c.

    1/Σ wᵢ is concave and nearly linear in the push, so after one step Newton's method climbs.
    """
    last = math.inf
    for attempt in range(MOST_STEPS):
        total = slope = 0.0
        log_ratio = math.log(push / height)
        for index in range(x.size):
            exponents[index] = _exponent(x[index], height, push, log_ratio)
            weight = math.exp(-exponents[index])
            total += weight
            slope += weight * weight / (height + push * weight)
        excess = total - 1.0
        if abs(excess) <= 4e-16 or (excess < 0.0 and push == least):
            break
        if attempt > 1 and not 0.0 < excess < last:  # only rounding ends the climb
            break
        last = abs(excess) if attempt else math.inf
        push = max(push + excess * total / slope, least) if slope > 0.0 else least
    return push


@step
def _moments(exponents: Array, height: float, push: float) -> tuple[float, float, float]:
    """Σ wᵢcᵢ, the derivative of θ by the height, and that of the push."""
    entropy = square = cross = bend = 0.0
    for exponent in exponents:
        weight = math.exp(-exponent)
        share = weight / (height + push * weight)
        entropy += weight * exponent
        square += share * weight
        cross += share * exponent
        bend += share * exponent * exponent
    if push == 0.0:
        return entropy, 1.0, 0.0
    return entropy, 1.0 + height * cross * cross / square + push * bend, cross / square


@step
def _curved(
    x: Array, theta: float, depth: float, least: float, exponents: Array
) -> tuple[float, float]:
    """The height and the push. θ grows at least as fast as the height, which `depth` bounds."""
    height, low, high, push = depth, 0.0, depth, least
    last = before = 2.0 * depth
    for _ in range(MOST_STEPS):
        push = _push(x, height, push, least, exponents)
        entropy, slope, drift = _moments(exponents, height, push)
        value = height + push * entropy - theta
        newton = -value / slope
        guess, low, high = safeguarded(height, value, newton, low, high, 0.5 * before)
        if abs(value) <= 1e-15 * (theta + push) or high < 1e-10 * _NEGLIGIBLE:
            break
        if min(high - low, abs(newton)) <= 1e-15 * height:
            break
        push = max(push + drift * (guess - height), least)
        before, last, height = last, abs(guess - height), guess
    return height, push


@kernel
def project(rows: Array, out: Array, state: Array) -> None:
    """Project each row, of length 3 or more.

    A row of `state` gets the region, the height, the push and each cᵢ, with the row's largest
    entry as the unit. One row of it is enough as room to work in.
    """
    last = rows.shape[1] - 1
    for row in range(rows.shape[0]):
        unit, record = largest_entry(rows, row), state[min(row, len(state) - 1)]
        x, theta, exponents = out[row, :last], rows[row, last] / unit, record[3:]
        for index in range(last):
            x[index] = rows[row, index] / unit
        least, entropy = _negative_part(x)
        height = 0.0
        if _is_inside(x, theta):
            record[0], out[row, last] = INSIDE, rows[row, last]
        elif theta - entropy <= _NEGLIGIBLE:  # the face θ = 0, which Theorem 4.1 leaves out
            record[0], out[row, last] = FLAT, 0.0
        else:
            height, push = _curved(x, theta, theta - entropy, least, exponents)
            record[0], record[1], record[2], out[row, last] = CURVED, height, push, height * unit
        for index in range(last):
            entry = height * exponents[index] * unit if record[0] == CURVED else rows[row, index]
            x[index] = max(entry, 0.0)
