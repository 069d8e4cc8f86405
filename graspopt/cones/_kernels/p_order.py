"""Projection on a p-order cone.

The work is done on the wider of the cone and its dual, whose order P is at least 2; Moreau's
identity gives the other. With a = |tail|, the point splits as aᵢ = A·wᵢ + B·wᵢ^(P−1) and
axis = A − B, where Σ wᵢ^P = 1. The search is over the smaller of A and B; for each guess, every
ln wᵢ is the root of a convex function.
"""

import math

from graspopt._compile import inlined, kernel, step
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

SQUARE = 1e15  # a cone of higher order is the cone of order inf, within rounding
_NEGLIGIBLE = 1e-150


@step
def _norm(sizes: Array, order: float) -> float:
    largest = total = 0.0
    for index in range(1, sizes.size):
        largest = max(largest, sizes[index])
    if largest == 0.0 or order > SQUARE:
        return largest
    for index in range(1, sizes.size):
        total += (sizes[index] / largest) ** order
    return largest * math.pow(total, 1.0 / order)


@inlined
def _log_share(size: float, wide: float, narrow: float, exponent: float, start: float) -> float:
    """The ln w with wide·w + narrow·w^exponent = size. Newton descends on it from above."""
    ceiling = min(math.log(size / wide), math.log(size / narrow) / exponent)
    log = min(start, ceiling)
    for _ in range(MOST_STEPS):
        linear, curved = wide * math.exp(log), narrow * math.exp(exponent * log)
        misfit = math.log((linear + curved) / size)
        change = misfit * (linear + curved) / (linear + exponent * curved)
        log = min(log - change, ceiling)
        if abs(change) * exponent <= 1e-8 or abs(misfit) <= 4e-16 * (1.0 + abs(log)):
            break
    return log


@step
def _residual(
    sizes: Array, wide: float, narrow: float, order: float, logs: Array
) -> tuple[float, float]:
    """−ln Σ wᵢ^P, and its derivative as A and B grow together. It updates the ln wᵢ in `logs`."""
    total = slope = 0.0
    for index in range(1, sizes.size):
        if sizes[index] > _NEGLIGIBLE:
            log = _log_share(sizes[index], wide, narrow, order - 1.0, logs[index])
            logs[index] = log
            share, dual_share = math.exp(log), math.exp((order - 1.0) * log)
            stiffness = wide * share + (order - 1.0) * narrow * dual_share
            total += share * dual_share
            slope += share * dual_share * (share + dual_share) / stiffness
    return -math.log(total), order * slope / total


@step
def _curved(
    sizes: Array, axis: float, depth: float, order: float, logs: Array
) -> tuple[float, float, float]:
    """A, B and −ln Σ wᵢ^P. The smaller of A and B lies between depth/dim and depth."""
    for index in range(1, sizes.size):
        logs[index] = 0.0 if sizes[index] > _NEGLIGIBLE else -math.inf
    low, high, least = 0.99 * depth / sizes.size, 1.01 * depth, 0.5 * depth
    last = before = 2.0 * depth
    for _ in range(MOST_STEPS):
        wide, narrow = least + max(axis, 0.0), least + max(-axis, 0.0)
        value, slope = _residual(sizes, wide, narrow, order, logs)
        newton = -value / slope
        guess, low, high = safeguarded(least, value, newton, low, high, 0.5 * before)
        if min(high - low, abs(newton)) <= 4e-16 * (wide + narrow):
            break
        before, last, least = last, abs(guess - least), guess
    return wide, narrow, value


@step
def _level(sizes: Array, axis: float) -> float:
    """The A with A − axis = Σ max(aᵢ − A, 0), for order inf. Each pass drops entries, or ends."""
    level = 0.0
    while True:
        total, terms = axis, 1.0
        for index in range(1, sizes.size):
            if sizes[index] > level:
                total, terms = total + sizes[index], terms + 1.0
        if total / terms <= level:
            return level
        level = total / terms


@step
def _flat(sizes: Array, level: float, is_wide: bool) -> None:
    """Replace the sizes by those of the projection, for order inf or 1."""
    sizes[0] = level if is_wide else 0.0
    for index in range(1, sizes.size):
        sizes[index] = min(sizes[index], level) if is_wide else max(sizes[index] - level, 0.0)
        sizes[0] += 0.0 if is_wide else sizes[index]


@step
def _solve(sizes: Array, order: float, is_wide: bool, logs: Array) -> tuple[float, float, float]:
    """The region for the wider cone, A and B. Outside both cones, `sizes` become the answer's."""
    axis = sizes[0] if is_wide else -sizes[0]
    dual_order = 1.0 if order > SQUARE else order / (order - 1.0)
    outside = _norm(sizes, order) - axis
    if outside <= 0.0:
        return INSIDE, 0.0, 0.0
    beyond_polar = _norm(sizes, dual_order) + axis
    if beyond_polar <= 0.0:
        return POLAR, 0.0, 0.0
    if order > SQUARE:
        level = _level(sizes, axis)
        _flat(sizes, level, is_wide)
        return FLAT, level, 0.0
    depth = outside if axis >= 0.0 else beyond_polar
    wide, narrow, misfit = _curved(sizes, axis, depth, order, logs)
    height, exponent = (wide, 1.0) if is_wide else (narrow, order - 1.0)
    sizes[0] = height * math.exp(-misfit * exponent / order)  # exactly the norm of the new tail
    for index in range(1, sizes.size):
        sizes[index] = height * math.exp(exponent * logs[index])
    return CURVED, wide, narrow


@kernel
def project(rows: Array, order: float, is_wide: bool, out: Array, state: Array) -> None:
    """Project each row on the cone of this order, or on its dual if not `is_wide`.

    A row of `state` gets the region, A, B and each ln wᵢ, with the row's largest entry as the
    unit. One row of it is enough as room to work in.
    """
    for row in range(rows.shape[0]):
        unit, sizes, record = largest_entry(rows, row), out[row], state[min(row, len(state) - 1)]
        sizes[0] = rows[row, 0] / unit
        for column in range(1, sizes.size):
            sizes[column] = abs(rows[row, column]) / unit
        region, wide, narrow = _solve(sizes, order, is_wide, record[2:])
        record[0], record[1], record[2] = region, wide, narrow
        for column in range(sizes.size):
            given = rows[row, column]
            if region >= CURVED:
                sizes[column] *= -unit if column > 0 and given < 0.0 else unit
            else:
                sizes[column] = given if (region == INSIDE) == is_wide else 0.0
