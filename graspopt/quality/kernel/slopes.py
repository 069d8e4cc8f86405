"""The objective's slopes in the contacts' parameters, from the multipliers of a solve.

In the coordinates x = (fₙ, f₁/μ₁, f₂/μ₂, m/torsion) no cone depends on a parameter. By the
envelope theorem a slope is then the change, at fixed x, in the power of the contact's wrench under
the multipliers' motion, and in the objective's own measure of the contact's size.
"""

import math
from typing import NamedTuple

import numpy as np

from graspopt._compile import inlined, kernel, step
from graspopt._compile.memory import Span, span_of
from graspopt._inputs import Array
from graspopt.grasp.kernel.formats import (
    ACTIVE,
    CONTACTS,
    FIELDS,
    HEAD,
    MAX_FORCE,
    MAX_MARGIN,
    MIN_FORCE,
    MIN_MAX,
    MIN_NORM,
    MU,
    NORM,
    NORMAL,
    OBJECTIVE,
    POSITION,
    TORSION,
    TWIST,
    packed_size,
    record_size,
)
from graspopt.grasp.kernel.triples import Triple, cross, inner, plus, read, times, write
from graspopt.quality.kernel.contacts import dual_order, frame_of, p_norm, row_of, tangent_hint

BY_POSITION, BY_NORMAL, BY_PAIR, BY_MU, SLOPE_FIELDS = 0, 3, 6, 8, 9

_AT_LIMIT = 1e-6


class _State(NamedTuple):
    """One contact at the optimum. The triples go with the tail of x."""

    pressing: float
    tail: Triple
    weights: Triple  # of the tail in the contact's size
    parting: float  # the speed along the normal
    rubbing: Triple  # the power of a unit of each part of the tail
    order: float


@inlined
def _each(a: Triple, b: Triple) -> Triple:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@inlined
def _ratio(part: float, gain: float) -> float:
    return part / gain if gain > 0.0 else 0.0


@step
def _motion(packed: Span, record: Span, index: int, k: int, n: int) -> tuple[Triple, Triple]:
    """The multipliers as the velocity and the turning of the object against one contact's link."""
    arm = plus(read(row_of(packed, index) + POSITION), -1.0, read(packed))
    turn = read(record + TWIST + 3)
    slide = plus(read(record + TWIST), 1.0, cross(turn, arm))
    jacobian = packed + (CONTACTS + FIELDS * k + n * (2 + 6 * index))
    for j in range(n):
        rate, at = record[record_size(k, n) - n + j], jacobian + j
        slide = plus(slide, rate, (at[0], at[n], at[2 * n]))
        turn = plus(turn, rate, (at[3 * n], at[4 * n], at[5 * n]))
    return slide, turn


@step
def _unrest(state: _State, price: float) -> float:
    """How far the tail is from the best one, if the squared size costs half this price."""
    pull = plus(state.rubbing, price, _each(_each(state.weights, state.weights), state.tail))
    return float(inner(pull, state.tail) + state.pressing * p_norm(pull, dual_order(state.order)))


@step
def _peak_price(state: _State, row: Span, peak: float) -> float:
    """For min_max, a contact's share of the multipliers of s ≤ peak, over the peak."""
    sized = _each(state.weights, state.tail)
    square = state.pressing**2 + inner(sized, sized)
    if square <= ((1.0 - 1e-3) * peak) ** 2:
        return 0.0
    slack = min(state.pressing - row[MIN_FORCE], row[MAX_FORCE] - state.pressing)
    if slack > _AT_LIMIT * peak:
        power = state.parting * state.pressing + inner(state.rubbing, state.tail)
        return float(max(-power / square, 0.0))
    # A bound's multiplier takes up the normal's equation, which leaves only the tail's.
    low, high = 0.0, 1.0 / peak
    for _ in range(50):
        third = (high - low) / 3.0
        if _unrest(state, low + third) <= _unrest(state, high - third):
            high -= third
        else:
            low += third
    return low


@step
def _spare(state: _State, margin: float) -> float:
    """How large a part of the tail whose coefficient is zero could be, with the rest as it is."""
    most = state.pressing - margin
    if most <= 0.0 or state.order == math.inf:
        return max(most, 0.0)
    used = p_norm(state.tail, state.order) / most
    if used >= 1.0 - _AT_LIMIT:
        return 0.0
    return float(most * (1.0 - used**state.order) ** (1.0 / state.order))


@step
def _write_friction(
    state: _State, row: Span, speeds: Triple, objective: int, value: float, out: Span
) -> None:
    """At a coefficient of 0 the slope is one-sided: new friction acts the way that helps most."""
    price = 0.0
    if objective == MIN_NORM:
        price = _ratio(1.0, value)
    elif objective == MIN_MAX:
        price = _peak_price(state, row, value)
    spare = 0.0
    if min(row[MU], row[MU + 1]) == 0.0:
        spare = _spare(state, value) if objective == MAX_MARGIN else -_spare(state, 0.0)
    for j in range(2):
        mu, other, part = row[MU + j], row[MU + 1 - j], state.tail[j]
        spin = state.tail[2] ** 2 * (1.0 if mu > other else 0.5 if mu == other else 0.0)
        moving = part * speeds[j] + price * mu * (part * part + spin)
        out[BY_PAIR + j] = moving if mu > 0.0 else spare * abs(speeds[j])
    out[BY_MU] = out[BY_PAIR] + out[BY_PAIR + 1]
    if max(row[MU], row[MU + 1]) == 0.0:
        out[BY_MU] = spare * p_norm((speeds[0], speeds[1], 0.0), dual_order(state.order))


@step
def _write_contact(
    packed: Span, record: Span, index: int, k: int, n: int, objective: int, out: Span
) -> None:
    row = row_of(packed, index)
    normal, tangent, binormal = frame_of(row)
    force, spin = read(record + (HEAD + 3 * index)), record[HEAD + 3 * k + index]
    slide, turn = _motion(packed, record, index, k, n)
    write(out + BY_POSITION, cross(force, turn))

    moment = plus(cross(force, slide), spin, cross(normal, turn))  # the slope in turning the frame
    by_normal = cross(moment, normal)
    if row[MU] != row[MU + 1] or row[NORM] != 2.0:  # f₁ follows the projection of its hint
        hint = tangent_hint(row, normal)
        lean = inner(hint, normal) / inner(hint, tangent)
        by_normal = plus(by_normal, -lean * inner(moment, normal), binormal)
    write(out + BY_NORMAL, times(1.0 / inner(read(row + NORMAL), normal), by_normal))

    mu, other, torsion = row[MU], row[MU + 1], row[TORSION]
    first, second = _ratio(inner(force, tangent), mu), _ratio(inner(force, binormal), other)
    speeds = inner(slide, tangent), inner(slide, binormal), inner(turn, normal)
    state = _State(
        record[HEAD + 4 * k + index],
        (first, second, _ratio(spin, torsion)),
        (mu, other, max(mu, other)),
        inner(slide, normal),
        _each(speeds, (mu, other, torsion)),
        row[NORM],
    )
    _write_friction(state, row, speeds, objective, record[OBJECTIVE], out)


@kernel
def contact_slopes(packed: Array, records: Array, k: int, n: int, objective: int) -> Array:
    """(records · k, SLOPE_FIELDS), for one packed grasp or one for each record."""
    size, stride = record_size(k, n), packed_size(k, n)
    count = records.size // size
    slopes = np.zeros((count * k, SLOPE_FIELDS))
    for number in range(count):
        grasp = span_of(packed) + (0 if packed.size == stride else number * stride)
        for index in range(k):
            if row_of(grasp, index)[ACTIVE] != 0.0:
                out = span_of(slopes) + SLOPE_FIELDS * (number * k + index)
                _write_contact(grasp, span_of(records) + number * size, index, k, n, objective, out)
    return slopes
