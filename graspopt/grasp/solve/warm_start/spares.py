"""The spare inputs of coupled rows, such as the tension that two opposed cords share.

They cost nothing, so each Newton step holds them by a weak spring to where they are, and a bound
stops them. A spare's *slope* is the cost's, at the present rates of the rows. At the optimum it is
zero, or pushes the input against a bound.
"""

from typing import NamedTuple

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Real, select
from graspopt._compile.memory import Span
from graspopt.grasp.problem import answer
from graspopt.grasp.problem.fields import LOWER, OFFSET, UPPER
from graspopt.grasp.solve import lanes, units
from graspopt.grasp.solve.lanes import IDLE, INPUT, LEVER, Group, row_at

_COMPLIANCE = 1e5  # of the spring, in contacts' compliances: more would let rounding move it


class Spares(NamedTuple):
    """Each one's value is its row's INPUT. Each row's IDLE is its value when no contact presses."""

    found: int
    rows: Span  # integers
    rates: Span  # of all rows


@inlined
def _place(group: Group, k: int, value: Real) -> None:
    change, n = value - row_at(group, k)[INPUT], group.row_count
    row_at(group, k)[INPUT] = value
    for j in range(n):
        row_at(group, j)[IDLE] += group.coupling[j * n + k] * change


@step
def resume(group: Group, integers: Span, rates: Span, last: Span, last_size: int) -> Spares:
    """Find the spare inputs, and put them where a record has them."""
    contacts, n, count = group.contact_count, group.row_count, 0
    for j in range(n):
        row_at(group, j)[IDLE] = row_at(group, j)[OFFSET]
    for k in range(lanes.coupled_rows(group)):
        if lanes.is_spare(group, k):
            known = last_size >= answer.start_of(answer.END, contacts, n)
            value = last[answer.start_of(answer.INPUTS, contacts, n) + k] if known else 0.0
            _place(group, k, units.clip(value, row_at(group, k)[LOWER], row_at(group, k)[UPPER]))
            integers[count], count = k, count + 1
    return Spares(count, integers, rates)


@inlined
def _slope(group: Group, spares: Spares, k: int) -> Real:
    slope = 0.0
    for j in range(group.row_count):
        slope += group.coupling[j * group.row_count + k] * spares.rates[j]
    return slope


@inlined
def _moved(group: Group, spares: Spares, k: int, compliance: float) -> Real:
    """Where its slope takes an input, against a spring and within its bounds."""
    row = row_at(group, k)
    move = compliance * row[LEVER] * row[LEVER] * _slope(group, spares, k) * units.force_unit(group)
    return units.clip(row[INPUT] - move, row[LOWER], row[UPPER])


@step
def error(group: Group, spares: Spares) -> Real:
    """The squared slopes that no bound takes up, in units of force."""
    squares = 0.0
    for index in range(spares.found):
        row = row_at(group, spares.rows[index])
        move = _moved(group, spares, spares.rows[index], 1.0) - row[INPUT]
        miss = select(row[LEVER] > 0.0, move / (row[LEVER] * units.force_unit(group)), 0.0)
        squares += miss * miss
    return squares


@step
def add_springs(
    group: Group, spares: Spares, chosen: Span, count: int, hessian: Span, misses: Span
) -> None:
    """Add their part to the Newton equations, of which the first six are the balance."""
    n = group.row_count
    for index in range(spares.found):
        k = spares.rows[index]
        row, slope = row_at(group, k), _slope(group, spares, k)
        stopped = (abs(slope) > 0.0) & (row[INPUT] == select(slope > 0.0, row[LOWER], row[UPPER]))
        compliance = select(stopped, 0.0, _COMPLIANCE * row[LEVER] * row[LEVER])
        for i in range(6, count):
            ratio = group.coupling[(chosen[i] - 6) * n + k]
            misses[i] -= ratio * compliance * slope
            for j in range(6, i + 1):
                other = group.coupling[(chosen[j] - 6) * n + k]
                hessian[i * count + j] += compliance * ratio * other


@step
def follow(group: Group, spares: Spares) -> None:
    """Move them with the new rates."""
    for index in range(spares.found):
        k = spares.rows[index]
        _place(group, k, _moved(group, spares, k, _COMPLIANCE))


@inlined
def finish(group: Group, spares: Spares) -> None:
    """Leave each INPUT as the check reads it."""
    for index in range(spares.found):
        row = row_at(group, spares.rows[index])
        row[INPUT] -= units.clip(0.0, row[LOWER], row[UPPER])
