"""The multipliers that tie each contact to min_max or max_margin, which a record does not hold.

A contact's equations give its own, unless it is at a bound. That they add up to 1 gives the rest.
For min_max, a contact's *price* is its multiplier of s ≤ peak, over the peak.
"""

from typing import NamedTuple

from graspopt._compile import step
from graspopt._compile.memory import Span
from graspopt.grasp.problem import answer, fields
from graspopt.grasp.problem.friction import dual_order, p_norm
from graspopt.grasp.problem.triples import Triple, inner, plus, read, scaled
from graspopt.quality.kernel import optimum
from graspopt.quality.kernel.optimum import Sizes
from graspopt.quality.kernel.pieces import frame_at

_NEAR_PEAK = 1e-3
_NEAR_BOUND = 1e-4  # of the peak
_TIE = 1e-5  # of the squared peak: so that of prices that fit alike, the least is found


class _Contact(NamedTuple):
    pressing: float
    tail: Triple
    rubbing: Triple  # the power of a unit of each part of the tail
    stretched: Triple  # the slope of half the squared size in the tail
    order: float
    below_peak: float  # in half the squared size


@step
def _gap(contact: _Contact, price: float) -> float:
    """The contact's part of the duality gap, if a bound takes up the equation of its normal."""
    pull = plus(contact.rubbing, price, contact.stretched)
    best = contact.pressing * p_norm(pull, dual_order(contact.order))
    return float(inner(pull, contact.tail) + best + price * contact.below_peak)


@step
def _best_fit(contact: _Contact, peak: float) -> float:
    low, high = 0.0, 1.0 / peak
    for _ in range(50):
        third = (high - low) / 3.0
        if _gap(contact, low + third) <= _gap(contact, high - third) + _TIE * peak * peak * third:
            high -= third
        else:
            low += third
    return low


@step
def _read(packed: Span, record: Span, sizes: Sizes, index: int) -> tuple[_Contact, float, bool]:
    """A contact, its price if that is plain to see, and whether a bound hides it."""
    row, peak = fields.contact_at(packed, index), record[answer.OBJECTIVE]
    frame, motion = frame_at(row), optimum.motion_at(packed, record, sizes, index)
    _, _, pressing, tail = optimum.push_at(record, sizes, index, row, frame)
    weights = optimum.size_weights(row)
    rubbing = scaled(optimum.speeds_of(motion, frame), read(row + fields.MU))
    stretched = scaled(weights, scaled(weights, tail))
    square = pressing * pressing + inner(stretched, tail)
    below = 0.5 * (peak * peak - square)
    contact = _Contact(pressing, tail, rubbing, stretched, row[fields.NORM], below)
    if row[fields.ACTIVE] == 0.0 or below >= _NEAR_PEAK * peak * peak:
        return contact, 0.0, False
    slack = min(pressing - row[fields.MIN_FORCE], row[fields.MAX_FORCE] - pressing)
    power = inner(motion.slide, frame[0]) * pressing + inner(rubbing, tail)
    return contact, max(-power / square, 0.0), slack <= _NEAR_BOUND * peak


@step
def write_peak_prices(packed: Span, record: Span, sizes: Sizes, prices: Span) -> None:
    """Write k prices, with room for k more numbers after them.

    The price of a contact at a bound is fitted to its tail, which may leave it open. What the sum
    then lacks goes to those whose fit it harms least.
    """
    peak, shares = record[answer.OBJECTIVE], prices + sizes.contacts
    lacking, total = optimum.ratio(1.0, peak), 0.0
    for index in range(sizes.contacts):
        contact, price, hidden = _read(packed, record, sizes, index)
        prices[index], shares[index] = _best_fit(contact, peak) if hidden else price, hidden
        lacking -= prices[index]
    for index in range(sizes.contacts):
        if shares[index] > 0.0:
            contact, price = _read(packed, record, sizes, index)[0], prices[index]
            harm = _gap(contact, price + lacking) - _gap(contact, price)
            shares[index] = 1.0 / (max(harm, 0.0) + 1e-8 * peak)
            total += shares[index]
    for index in range(sizes.contacts):
        prices[index] += max(lacking, 0.0) * optimum.ratio(shares[index], total)


@step
def write_margin_shares(packed: Span, record: Span, sizes: Sizes, shares: Span) -> None:
    """What the margin gains from each max_force that it equals, beyond the gain in friction."""
    margin, lacking, count = record[answer.OBJECTIVE], 1.0, 0.0
    near = _NEAR_BOUND * optimum.largest_pressing(record, sizes)
    for index in range(sizes.contacts):
        row, shares[index] = fields.contact_at(packed, index), 0.0
        if row[fields.ACTIVE] == 0.0:
            continue
        frame, motion = frame_at(row), optimum.motion_at(packed, record, sizes, index)
        pressing = optimum.part_of(record, answer.NORMAL_FORCES, sizes)[index]
        if min(pressing - row[fields.MIN_FORCE], row[fields.MAX_FORCE] - pressing) > near:
            lacking += inner(motion.slide, frame[0])
            continue
        rubbing = scaled(optimum.speeds_of(motion, frame), read(row + fields.MU))
        lacking -= p_norm(rubbing, dual_order(row[fields.NORM]))
        shares[index] = row[fields.MAX_FORCE] - margin <= 0.01 * near
        count += shares[index]
    for index in range(sizes.contacts):
        shares[index] *= optimum.ratio(max(lacking, 0.0), count)
