"""The objective's slopes in the contacts' parameters, from the multipliers of a solve.

In the coordinates x = (fₙ, f₁/μ₁, f₂/μ₂, m/torsion) no cone depends on a parameter. By the
envelope theorem a slope is then the change, at fixed x, in the power of the contact's wrench under
the multipliers' motion, and in the objective's own measure of the contact's size.
"""

import math
from typing import NamedTuple

from graspopt._compile import inlined, kernel, step
from graspopt._compile.memory import Span, span_of
from graspopt._inputs import Array
from graspopt.grasp.problem.fields import (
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
from graspopt.grasp.problem.triples import (
    Triple,
    cross,
    inner,
    largest,
    plus,
    read,
    times,
    unit,
    write,
)
from graspopt.quality.kernel.contacts import (
    can_press,
    dual_order,
    frame_of,
    p_norm,
    row_of,
    tangent_hint,
)
from graspopt.quality.kernel.whitening import FLAT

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


@step
def _free_axis(packed: Span, k: int) -> tuple[Triple, Triple]:
    """A point and the direction of the line that all contacts are on, if they can't resist a turn
    about it. Otherwise the direction is zero."""
    start = reach = nothing = (0.0, 0.0, 0.0)
    seen = False
    for index in range(k):
        row = row_of(packed, index)
        if not can_press(row):
            continue
        start, seen = start if seen else read(row + POSITION), True
        offset = plus(read(row + POSITION), -1.0, start)
        if largest(offset) > largest(reach):
            offset, reach = reach, offset
        if row[TORSION] > 0.0 or largest(cross(offset, reach)) > FLAT * inner(reach, reach):
            return start, nothing
    return start, unit(reach)


@step
def _settle_turn(packed: Span, record: Span, k: int, out: Span) -> None:
    """A pinch's multipliers are free to turn about its axis. Take the turn that leaves the least
    slopes in the positions, which does not depend on the frame."""
    start, axis = _free_axis(packed, k)
    if largest(axis) == 0.0:
        return
    drift = stiffness = total = 0.0
    for index in range(k):
        force = read(record + (HEAD + 3 * index))
        swing, slope = cross(force, axis), read(out + (SLOPE_FIELDS * index + BY_POSITION))
        drift, stiffness = drift + inner(swing, slope), stiffness + inner(swing, swing)
        total += inner(force, force)
    turn = times(-drift / stiffness if stiffness > _AT_LIMIT**2 * total else 0.0, axis)
    for index in range(k):
        force, at = read(record + (HEAD + 3 * index)), out + (SLOPE_FIELDS * index + BY_POSITION)
        write(at, plus(read(at), 1.0, cross(force, turn)))
    twist = out + SLOPE_FIELDS * k
    write(twist, plus(read(twist), 1.0, cross(plus(start, -1.0, read(packed)), turn)))
    write(twist + 3, plus(read(twist + 3), 1.0, turn))


@kernel
def write_slopes(
    packed: Array, records: Array, k: int, n: int, objective: int, slopes: Array
) -> bool:
    """Fill in zeros (k + 1, SLOPE_FIELDS) for each record: a row a contact, and one for the load.

    There is one packed grasp, or one for each record. Returns whether some μ₁ and μ₂ differ.
    """
    size, stride, pairs = record_size(k, n), packed_size(k, n), False
    for number in range(records.size // size):
        grasp = span_of(packed) + (0 if packed.size == stride else number * stride)
        record = span_of(records) + number * size
        out = span_of(slopes) + number * (k + 1) * SLOPE_FIELDS
        for index in range(k):
            row = row_of(grasp, index)
            if row[ACTIVE] != 0.0:
                pairs |= row[MU] != row[MU + 1]
                _write_contact(grasp, record, index, k, n, objective, out + SLOPE_FIELDS * index)
        for i in range(6):
            out[SLOPE_FIELDS * k + i] = record[TWIST + i]
        _settle_turn(grasp, record, k, out)
    return pairs
