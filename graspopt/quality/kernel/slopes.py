"""The slopes of a loss in the contacts' parameters, from the multipliers of a solve.

By the envelope theorem, the objective's slope is the change, at fixed x (see `optimum.py`), in the
power of a contact's wrench under the multipliers' motion, and in the objective's own measure of the
contact's size. The slope of g·forces is how fast that slope changes as g·forces is added to the
cost, and `changes.py` finds the change in x and in the multipliers that it takes.

A grasp's *seeds* are the loss's slope in its objective, and then in its forces (k, 3).
"""

import math
from typing import NamedTuple

import numpy as np

from graspopt._compile import inlined, kernel, step
from graspopt._compile.memory import Span, release, shared, span_of
from graspopt._inputs import Array
from graspopt.grasp.problem import answer, fields, objectives
from graspopt.grasp.problem.answer import OBJECTIVE, TWIST
from graspopt.grasp.problem.fields import MU, NORM, TORSION, contact_at
from graspopt.grasp.problem.friction import dual_order, p_norm, tangent_hint
from graspopt.grasp.problem.triples import Triple, cross, inner, plus, read, scaled, times, write
from graspopt.quality.kernel import optimum
from graspopt.quality.kernel.free_turn import settle_turn
from graspopt.quality.kernel.optimum import Frame, Motion, Push, Sizes, ratio, row_of, speeds_of
from graspopt.quality.kernel.pieces import frame_at, norm_slope
from graspopt.quality.kernel.prices import write_margin_shares, write_peak_prices

BY_POSITION, BY_NORMAL, BY_PAIR, BY_MU, SLOPE_FIELDS = 0, 3, 6, 8, 9
BY_TANGENT, BY_TORSION, BY_MIN_FORCE, BY_MAX_FORCE, BY_ADHESION, ALL_FIELDS = 9, 12, 13, 14, 15, 16
ON_ONE_LINE = 6  # in the load's row: see `settle_turn`

_ON_EDGE = 1e-6
_NO_COST = 1e-7
_NEAR_BOUND = 1e-4  # of the largest normal force


class _Loss(NamedTuple):
    """One grasp's optimum and seeds."""

    packed: Span
    record: Span
    change: Span  # of the record, or zeros
    seeds: Span
    sizes: Sizes
    maximizes: bool
    linked: bool
    every_field: bool


class _State(NamedTuple):
    """One contact. Each slope is a product of `push` and `adjoint`, plus one of `change` and
    `motion`, plus terms in the size."""

    frame: Frame
    push: Push
    motion: Motion  # the multipliers of the objective
    change: Push
    adjoint: Motion  # their change under the loss
    gain: float  # from the objective's multipliers to those of half its square
    price: float  # the objective's slope in half the squared size


@step
def _read_state(loss: _Loss, index: int, price: float) -> _State:
    packed, record, sizes, seed = loss.packed, loss.record, loss.sizes, loss.seeds[0]
    row, value = contact_at(packed, index), record[OBJECTIVE]
    frame = frame_at(row)
    slide, turn = optimum.motion_at(packed, record, sizes, index)
    target, weight = optimum.target_at(record, sizes, index)
    slide = plus(slide, -price, target)  # a target pulls as a velocity would
    moved, turned = optimum.motion_at(packed, loss.change, sizes, index)
    moved = plus(moved, 1.0, read(loss.seeds + (1 + 3 * index)))
    return _State(
        frame,
        optimum.push_at(record, sizes, index, row, frame),
        Motion(slide, turn),
        optimum.push_at(loss.change, sizes, index, row, frame),
        Motion(plus(moved, seed, slide), plus(turned, seed, turn)),
        value,
        price * weight,
    )


@inlined
def _moment(push: Push, motion: Motion, normal: Triple) -> Triple:
    """The slope of a power in turning the contact's frame."""
    return plus(cross(push.force, motion.slide), push.spin, cross(normal, motion.turn))


@step
def _write_geometry(loss: _Loss, index: int, state: _State, out: Span) -> None:
    row, push, (normal, tangent, binormal) = contact_at(loss.packed, index), state.push, state.frame
    turn, adjoint = state.motion.turn, state.adjoint.turn
    if not loss.linked:
        turn = read(loss.record + TWIST + 3)
        adjoint = plus(read(loss.change + TWIST + 3), loss.seeds[0], turn)
    by_position = plus(cross(push.force, adjoint), state.gain, cross(state.change.force, turn))
    write(out + BY_POSITION, by_position)

    moment = _moment(push, state.adjoint, normal)
    moment = plus(moment, state.gain, _moment(state.change, state.motion, normal))
    if loss.sizes.targeted:  # a target acts on what presses, and not on the adhesion
        target = optimum.target_at(loss.record, loss.sizes, index)[0]
        pull = loss.seeds[0] * ratio(row[fields.ADHESION], loss.record[OBJECTIVE])
        moment = plus(moment, -pull, cross(normal, target))
    by_normal = cross(moment, normal)
    if row[MU] != row[MU + 1] or row[NORM] != 2.0:  # f₁ follows the projection of its hint
        given, twisting = read(row + fields.TANGENT), inner(moment, normal)
        hint = tangent_hint(normal, given)
        lean = inner(hint, normal) / inner(hint, tangent)
        by_normal = plus(by_normal, -lean * twisting, binormal)
        if loss.every_field:
            write(out + BY_TANGENT, times(ratio(twisting, inner(given, tangent)), binormal))
    write(out + BY_NORMAL, times(1.0 / inner(read(row + fields.NORMAL), normal), by_normal))


@step
def _spare(state: _State, order: float, margin: float) -> tuple[float, float]:
    """How large a part of the tail whose coefficient is zero could be, with the rest as it is;
    and the change in that."""
    most, tail, change = state.push.pressing - margin, state.push.tail, state.change
    if most <= 0.0 or order == math.inf:
        return max(most, 0.0), change.pressing
    used = p_norm(tail, order) / most
    if used >= 1.0 - _ON_EDGE:
        return 0.0, 0.0
    left = (1.0 - used**order) ** (1.0 / order)
    taken = used ** (order - 1.0) * inner(norm_slope(tail, order), change.tail)
    return most * left, (change.pressing - taken) / left ** (order - 1.0)


@step
def _new_friction(loss: _Loss, state: _State, order: float, parts: Triple) -> float:
    """The slope in raising some coefficients from 0: new friction acts the way that helps most."""
    speeds = speeds_of(state.motion, state.frame)
    way = norm_slope(scaled(parts, speeds), dual_order(order))
    spare, change = _spare(state, order, loss.record[OBJECTIVE] if loss.maximizes else 0.0)
    power = spare * inner(way, speeds_of(state.adjoint, state.frame))
    power += state.gain * change * inner(way, speeds)
    return float(power if loss.maximizes else -power)


@step
def _write_friction(loss: _Loss, row: Span, state: _State, out: Span) -> None:
    tail, change, order = state.push.tail, state.change.tail, row[NORM]
    powers = scaled(tail, speeds_of(state.adjoint, state.frame))
    powers = plus(powers, state.gain, scaled(change, speeds_of(state.motion, state.frame)))
    squares = scaled(tail, plus(times(2.0, change), loss.seeds[0] * state.price, tail))
    for j in range(2):
        mu, other = row[MU + j], row[MU + 1 - j]
        spin = squares[2] * (1.0 if mu > other else 0.5 if mu == other else 0.0)
        out[BY_PAIR + j] = powers[j] + mu * (squares[j] + spin)
        if mu == 0.0:
            out[BY_PAIR + j] = _new_friction(loss, state, order, (1.0 - j, 1.0 * j, 0.0))
    out[BY_MU], largest = out[BY_PAIR] + out[BY_PAIR + 1], max(row[MU], row[MU + 1])
    if largest == 0.0:
        out[BY_MU] = _new_friction(loss, state, order, (1.0, 1.0, 0.0))
    if loss.every_field:
        out[BY_TORSION] = powers[2]
        # At a torsion near 0, a spin whose size has any cost stays at 0.
        if row[TORSION] == 0.0 and state.price * state.gain * largest**2 <= _NO_COST:
            out[BY_TORSION] = _new_friction(loss, state, order, (0.0, 0.0, 1.0))


@step
def _write_limits(
    loss: _Loss, row: Span, state: _State, direct: float, near: float, out: Span
) -> None:
    """A bound's multiplier is what a unit of normal force costs, with its best friction.

    Args:
        direct: What the objective takes from the normal force itself, apart from its size.
    """
    push, frame, gains, seed = state.push, state.frame, read(row + MU), loss.seeds[0]
    weights, sense = optimum.size_weights(row), -1.0 if loss.maximizes else 1.0
    squares, parting = scaled(weights, weights), inner(state.adjoint.slide, frame[0])
    pull = scaled(gains, speeds_of(state.motion, frame))
    pull = plus(pull, state.price, scaled(squares, push.tail))
    way = times(-sense, norm_slope(pull, dual_order(row[NORM])))
    cost = inner(state.motion.slide, frame[0]) + inner(pull, way)
    direct += state.price * push.pressing
    cost += direct

    tail = plus(state.change.tail, seed * state.price, push.tail)
    adjoint = plus(scaled(gains, speeds_of(state.adjoint, frame)), 1.0, scaled(squares, tail))
    slope = state.change.pressing + seed * direct + parting + inner(adjoint, way)
    if sense * cost > 0.0 and push.pressing - row[fields.MIN_FORCE] <= near:
        out[BY_MIN_FORCE] = slope
    if sense * cost < 0.0 and row[fields.MAX_FORCE] - push.pressing <= near:
        out[BY_MAX_FORCE] = slope
    out[BY_ADHESION] = -parting


@step
def _write_grasp(loss: _Loss, objective: int, prices: Span, out: Span, width: int) -> None:
    packed, record, sizes = loss.packed, loss.record, loss.sizes
    k, closest = sizes.contacts, objective == objectives.CLOSEST
    weight = objectives.CLOSEST_WEIGHT if closest else 1.0 * (objective == objectives.MIN_NORM)
    price, direct = ratio(weight, record[OBJECTIVE]), prices + 2 * k
    if objective == objectives.MIN_MAX:
        write_peak_prices(packed, record, sizes, prices)
    elif loss.maximizes and loss.every_field:
        write_margin_shares(packed, record, sizes, direct)
    near = _NEAR_BOUND * max(optimum.largest_pressing(record, sizes), closest * record[OBJECTIVE])
    for index in range(k):
        row, own = contact_at(packed, index), out + width * index
        if row[fields.ACTIVE] == 0.0:
            continue
        state = shared(_read_state(loss, index, prices[index] + price))
        _write_geometry(loss, index, state, own)
        _write_friction(loss, row, state, own)
        if loss.every_field:
            summed = objective == objectives.MIN_TOTAL
            _write_limits(loss, row, state, direct[index] + summed, near, own)
    for i in range(6):
        out[width * k + i] = loss.seeds[0] * record[TWIST + i] + loss.change[TWIST + i]
    if not closest:  # whose twist is its shortfall, and so is not free
        out[width * k + ON_ONE_LINE] = settle_turn(packed, record, k, out, width)


@kernel
def write_slopes(
    packed: Array,
    records: Array,
    changes: Array,
    seeds: Array,
    rows: int,
    objective: int,
    linked: bool,
    slopes: Array,
) -> bool:
    """Fill in zeros (B, k + 1, SLOPE_FIELDS or ALL_FIELDS): a row a contact, and one for the load.

    Args:
        records: (B, size), read-only. Those that are not optimal are skipped. The other tables
            have B rows, or one for all. For CLOSEST, the objective and the multipliers are to be
            those of the shortfall's length.
        linked: Whether a contact's Jacobian follows its position, as on a rigid link.

    Returns:
        Whether some μ₁ and μ₂ differ.
    """
    k, width, pairs = slopes.shape[1] - 1, slopes.shape[2], False
    sizes, prices = optimum.sizes_of(k, rows, packed.shape[1], records.shape[1]), np.zeros(3 * k)
    flags = objective == objectives.MAX_MARGIN, linked, width == ALL_FIELDS
    for number in range(len(records)):
        grasp, record = row_of(packed, number), row_of(records, number)
        if record[answer.STATUS] != 0.0:
            continue
        change, seed = row_of(changes, number), row_of(seeds, number)
        loss = shared(_Loss(grasp, record, change, seed, sizes, flags[0], flags[1], flags[2]))
        out = span_of(slopes) + number * (k + 1) * width
        _write_grasp(loss, objective, span_of(prices), out, width)
        for index in range(k):
            row = contact_at(grasp, index)
            pairs |= row[fields.ACTIVE] != 0.0 and row[MU] != row[MU + 1]
    release(prices)
    return pairs
