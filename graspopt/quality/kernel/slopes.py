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
from graspopt.grasp.problem import answer, fields, triples
from graspopt.grasp.problem.answer import TWIST, start_of
from graspopt.grasp.problem.fields import MU, NORM, POSITION, TORSION, contact_at
from graspopt.grasp.problem.friction import dual_order, p_norm, tangent_hint
from graspopt.grasp.problem.objectives import MAX_MARGIN, MIN_MAX, MIN_NORM
from graspopt.grasp.problem.triples import Triple, cross, inner, largest, plus, read, scaled, times
from graspopt.quality.kernel.pieces import can_press, frame_at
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
    weight: float  # of its size in min_norm


@inlined
def _ratio(part: float, gain: float) -> float:
    return part / gain if gain > 0.0 else 0.0


@step
def _motion(packed: Span, record: Span, index: int, k: int, n: int) -> tuple[Triple, Triple]:
    """The multipliers as the velocity and the turning of the object against one contact's link."""
    arm = plus(read(contact_at(packed, index) + POSITION), -1.0, read(packed))
    turn = read(record + TWIST + 3)
    slide = plus(read(record + TWIST), 1.0, cross(turn, arm))
    jacobian = packed + fields.jacobian_start(k, n, index)
    for j in range(n):
        rate, at = record[start_of(answer.RATES, k, n) + j], jacobian + j
        slide = plus(slide, rate, (at[0], at[n], at[2 * n]))
        turn = plus(turn, rate, (at[3 * n], at[4 * n], at[5 * n]))
    return slide, turn


@step
def _tail_error(state: _State, price: float) -> float:
    """How far the tail is from the best one, if the squared size costs half this price."""
    pull = plus(state.rubbing, price, scaled(scaled(state.weights, state.weights), state.tail))
    return float(inner(pull, state.tail) + state.pressing * p_norm(pull, dual_order(state.order)))


@step
def _peak_price(state: _State, row: Span, peak: float) -> float:
    """For min_max, a contact's share of the multipliers of s ≤ peak, over the peak."""
    sized = scaled(state.weights, state.tail)
    square = state.pressing**2 + inner(sized, sized)
    if square <= ((1.0 - 1e-3) * peak) ** 2:
        return 0.0
    slack = min(state.pressing - row[fields.MIN_FORCE], row[fields.MAX_FORCE] - state.pressing)
    if slack > _AT_LIMIT * peak:
        power = state.parting * state.pressing + inner(state.rubbing, state.tail)
        return float(max(-power / square, 0.0))
    # A bound's multiplier takes up the normal's equation, which leaves only the tail's.
    low, high = 0.0, 1.0 / peak
    for _ in range(50):
        third = (high - low) / 3.0
        if _tail_error(state, low + third) <= _tail_error(state, high - third):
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
        price = _ratio(state.weight, value)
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
    packed: Span,
    record: Span,
    index: int,
    k: int,
    n: int,
    objective: int,
    targeted: bool,
    out: Span,
) -> None:
    row = contact_at(packed, index)
    normal, tangent, binormal = frame_at(row)
    force, spin = (
        read(record + (answer.HEAD + 3 * index)),
        record[start_of(answer.SPINS, k, n) + index],
    )
    slide, turn = _motion(packed, record, index, k, n)
    triples.write(out + BY_POSITION, cross(force, turn))

    moment = plus(cross(force, slide), spin, cross(normal, turn))  # the slope in turning the frame
    pressing, weight = record[start_of(answer.NORMAL_FORCES, k, n) + index], 1.0
    if targeted:  # a target pulls on what presses, as a velocity would
        target = record + (start_of(answer.END, k, n) + 4 * index)
        weight, presses = target[3], plus(force, pressing - inner(force, normal), normal)
        pull = times(-_ratio(weight, record[answer.OBJECTIVE]), read(target))
        moment, slide = plus(moment, 1.0, cross(presses, pull)), plus(slide, 1.0, pull)
    by_normal = cross(moment, normal)
    if row[MU] != row[MU + 1] or row[NORM] != 2.0:  # f₁ follows the projection of its hint
        hint = tangent_hint(normal, read(row + fields.TANGENT))
        lean = inner(hint, normal) / inner(hint, tangent)
        by_normal = plus(by_normal, -lean * inner(moment, normal), binormal)
    triples.write(out + BY_NORMAL, times(1.0 / inner(read(row + fields.NORMAL), normal), by_normal))

    mu, other, torsion = row[MU], row[MU + 1], row[TORSION]
    first, second = _ratio(inner(force, tangent), mu), _ratio(inner(force, binormal), other)
    speeds = inner(slide, tangent), inner(slide, binormal), inner(turn, normal)
    state = _State(
        pressing,
        (first, second, _ratio(spin, torsion)),
        (mu, other, max(mu, other)),
        inner(slide, normal),
        scaled(speeds, (mu, other, torsion)),
        row[NORM],
        weight,
    )
    _write_friction(state, row, speeds, objective, record[answer.OBJECTIVE], out)


@step
def _free_axis(packed: Span, k: int) -> tuple[Triple, Triple]:
    """A point and the direction of the line that all contacts are on, if they can't resist a turn
    about it. Otherwise the direction is zero."""
    start = reach = nothing = (0.0, 0.0, 0.0)
    seen = False
    for index in range(k):
        row = contact_at(packed, index)
        if not can_press(row):
            continue
        start, seen = start if seen else read(row + POSITION), True
        offset = plus(read(row + POSITION), -1.0, start)
        if largest(offset) > largest(reach):
            offset, reach = reach, offset
        if row[TORSION] > 0.0 or largest(cross(offset, reach)) > FLAT * inner(reach, reach):
            return start, nothing
    return start, triples.unit(reach)


@step
def _settle_turn(packed: Span, record: Span, k: int, out: Span) -> None:
    """A pinch's multipliers are free to turn about its axis. Take the turn that leaves the least
    slopes in the positions, which does not depend on the frame."""
    start, axis = _free_axis(packed, k)
    if largest(axis) == 0.0:
        return
    drift = stiffness = total = 0.0
    for index in range(k):
        force = read(record + (answer.HEAD + 3 * index))
        swing, slope = cross(force, axis), read(out + (SLOPE_FIELDS * index + BY_POSITION))
        drift, stiffness = drift + inner(swing, slope), stiffness + inner(swing, swing)
        total += inner(force, force)
    turn = times(-drift / stiffness if stiffness > _AT_LIMIT**2 * total else 0.0, axis)
    for index in range(k):
        force, at = (
            read(record + (answer.HEAD + 3 * index)),
            out + (SLOPE_FIELDS * index + BY_POSITION),
        )
        triples.write(at, plus(read(at), 1.0, cross(force, turn)))
    twist = out + SLOPE_FIELDS * k
    triples.write(twist, plus(read(twist), 1.0, cross(plus(start, -1.0, read(packed)), turn)))
    triples.write(twist + 3, plus(read(twist + 3), 1.0, turn))


@kernel
def write_slopes(
    packed: Array, records: Array, k: int, n: int, objective: int, slopes: Array
) -> bool:
    """Fill in zeros (k + 1, SLOPE_FIELDS) for each record: a row a contact, and one for the load.

    There is one packed grasp, or one for each record. A single record may have a target.
    Returns whether some μ₁ and μ₂ differ.
    """
    size, stride, pairs = start_of(answer.END, k, n), fields.packed_size(k, n, False), False
    for number in range(records.size // size):
        grasp = span_of(packed) + (0 if packed.size < 2 * stride else number * stride)
        record = span_of(records) + number * size
        out = span_of(slopes) + number * (k + 1) * SLOPE_FIELDS
        for index in range(k):
            row = contact_at(grasp, index)
            if row[fields.ACTIVE] != 0.0:
                pairs |= row[MU] != row[MU + 1]
                own, targeted = out + SLOPE_FIELDS * index, size < records.size < 2 * size
                _write_contact(grasp, record, index, k, n, objective, targeted, own)
        for i in range(6):
            out[SLOPE_FIELDS * k + i] = record[TWIST + i]
        _settle_turn(grasp, record, k, out)
    return pairs
