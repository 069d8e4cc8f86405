"""The check that every method's answer passes before it gets a status.

Forces, balance, limits and certificates are worked out again from the contacts and the rows, not
from a method's own program. Forces are in units of FORCE until they are written.
"""

import math
from typing import NamedTuple

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Mask, Real, anywhere, larger, peak, select, smaller, sqrt, total
from graspopt._compile.memory import Span
from graspopt.grasp.problem import answer, features, fields, objectives
from graspopt.grasp.problem.fields import LOWER, MAX_FORCE, MU, NORMAL, TORSION, UPPER
from graspopt.grasp.problem.friction import p_norm
from graspopt.grasp.problem.triples import Triple, cross, inner, largest, plus, read, times, write
from graspopt.grasp.solve import lanes, units
from graspopt.grasp.solve.escape import proves_infeasible
from graspopt.grasp.solve.lanes import INPUT, RATE, RESULT, Group, Point, row_at, slot_at
from graspopt.grasp.solve.units import FORCE, LENGTH, ROUNDING, clip, force_unit
from graspopt.solver.kernel.method import INFEASIBLE, OPTIMAL, UNBOUNDED, UNDECIDED, Outcome

_MAY_VANISH = features.COUPLED | features.TARGET | features.ADHESIVE  # min_norm may then be 0


class _Sums(NamedTuple):
    """What the contacts' forces come to."""

    force: Triple
    torque: Triple
    pressing: Real  # Σ fₙ
    reach: Real  # max fₙ
    squares: Real  # Σ s², or what a target and weights make of it
    largest_square: Real
    margin: Real


@inlined
def _limit(bound: Real, ray: Mask) -> Real:
    """Along a ray, every finite bound is 0."""
    return select(ray & (abs(bound) < math.inf), 0.0, bound)


@step
def _read_forces(group: Group, variables: Span, gain: Real, ray: Mask) -> _Sums:
    """Write gain·x as each contact's RESULT, moved exactly inside its bounds and its cone."""
    across, unit, zero = group.one_grasp, force_unit(group), 0.0 * gain
    force, torque = (zero, zero, zero), (zero, zero, zero)
    pressing, reach, squares, largest_square, shortage = zero, zero, zero, zero, zero - math.inf
    for slot in range(group.slots):
        contact, x = slot_at(group, slot), variables + slot * group.width
        size = gain * contact[lanes.SIZE] * contact[fields.ACTIVE]
        mu, other_mu, torsion = contact[MU], contact[MU + 1], contact[TORSION]
        least, most = _limit(contact[fields.MIN_FORCE], ray), _limit(contact[MAX_FORCE], ray)
        newtons = smaller(most, larger(least, unit * size * x[0])) + 0.0  # never -0
        normal = newtons / unit
        first = select(mu > 0.0, size * x[1], 0.0)
        second = select(other_mu > 0.0, size * x[2], 0.0)
        third = select(torsion > 0.0, size * x[group.width - 1], 0.0)
        gauge = p_norm((first, second, third), contact[fields.NORM])
        keep = select(gauge > normal, normal / gauge, 1.0)
        first, second, third = keep * mu * first, keep * other_mu * second, keep * third
        gauge = smaller(normal, gauge)

        axis = read(contact + NORMAL)
        push = plus(times(normal, axis), first, read(contact + fields.TANGENT))
        push = plus(push, second, read(contact + lanes.BINORMAL))
        write(contact + RESULT, times(unit, push))
        write(
            contact + RESULT + 3, (unit * torsion * third, newtons, smaller(newtons, unit * gauge))
        )
        force = plus(force, 1.0, push)
        torque = plus(torque, 1.0, cross(read(contact + fields.POSITION), push))
        torque = plus(torque, torsion * third / group.units[LENGTH], axis)
        third *= larger(mu, other_mu)
        target, weight = units.target_of(group, contact)
        away = plus((normal, first, second), -1.0, target)
        square = weight * (inner(away, away) + third * third)
        pressing, squares = pressing + normal, squares + square
        reach, largest_square = larger(reach, normal), larger(largest_square, square)
        shortage = larger(shortage, select(contact[fields.ACTIVE] > 0.0, gauge - normal, shortage))
    return _Sums(
        (total(force[0], across), total(force[1], across), total(force[2], across)),
        (total(torque[0], across), total(torque[1], across), total(torque[2], across)),
        total(pressing, across),
        peak(reach, across),
        total(squares, across),
        peak(largest_square, across),
        zero - peak(shortage, across),
    )


@inlined
def _row_sum(group: Group, j: int) -> Real:
    """A f + C u."""
    value = 0.0 * group.units[LENGTH]
    for slot in range(group.slots):
        contact, (slide, turn) = slot_at(group, slot), lanes.jacobian_at(group, slot, j)
        value += inner(slide, read(contact + RESULT))
        if group.width == 4:
            value += contact[RESULT + 3] * inner(turn, read(contact + NORMAL))
    value = total(value, group.one_grasp)
    for i in range(lanes.coupled_rows(group)):
        value += group.coupling[j * group.row_count + i] * row_at(group, i)[INPUT]
    return value


@step
def _allowance(group: Group, j: int, bound: Real, ray: Mask, force: Real, tol: float) -> Real:
    """How far a row may pass a bound: tol of the bound, or of what this force does to the row
    if that is more and is within the row's range. Rounding comes on top."""
    row = row_at(group, j)
    lever = terms = 0.0 * bound
    for slot in range(group.slots):
        contact, (slide, turn) = slot_at(group, slot), lanes.jacobian_at(group, slot, j)
        own = largest(slide) + largest(turn) * contact[TORSION]
        lever, terms = lever + own, terms + own * contact[RESULT + 4]
    effect, half = force * total(lever, group.one_grasp), 0.5 * (row[UPPER] - row[LOWER])
    for i in range(lanes.coupled_rows(group)):
        effect += abs(group.coupling[j * group.row_count + i] * row_at(group, i)[INPUT])
    effect = select(~ray & (half > 0.0), smaller(effect, half), effect)
    return tol * larger(abs(bound), effect) + ROUNDING * total(terms, group.one_grasp)


@step
def _read_inputs(group: Group, gain: Real, ray: Mask, force: Real, tol: float) -> tuple[Real, Mask]:
    """Write each row's INPUT. Returns the largest share of an effort, and whether all fit."""
    use = 0.0 * gain
    within = use == 0.0
    for j in range(lanes.coupled_rows(group)):
        row = row_at(group, j)
        lower, upper = _limit(row[LOWER], ray), _limit(row[UPPER], ray)
        row[INPUT] = clip(
            clip(0.0, lower, upper) + select(ray, gain, 1.0) * row[INPUT], lower, upper
        )
    for j in range(group.row_count):
        row = row_at(group, j)
        value = _row_sum(group, j) + select(ray, 0.0, row[fields.OFFSET])
        row[INPUT] = nearest = clip(value, _limit(row[LOWER], ray), _limit(row[UPPER], ray))
        if anywhere(~(value == nearest)):
            within &= abs(value - nearest) <= _allowance(group, j, nearest, ray, force, tol)
        if group.objective == objectives.MIN_EFFORT:
            use = larger(use, abs(nearest) / row[fields.EFFORT])
    return use, within


@inlined
def _write_multipliers(group: Group, twist: Span, gain: Real) -> None:
    """Scale the twist and the rates, and take the twist about the center."""
    angular = times(gain / group.units[LENGTH], read(twist + 3))
    moved = cross(angular, read(group.units + units.CENTER))
    write(group.head + answer.TWIST, plus(moved, gain, read(twist)))
    write(group.head + answer.TWIST + 3, angular)
    for j in range(group.row_count):
        row_at(group, j)[RATE] *= gain


@inlined
def _value(
    group: Group, sums: _Sums, miss: Real, use: Real, border: Real, dual: Real
) -> tuple[Real, Real, Real]:
    """The objective from the forces, its dual bound, and its slope in the program's cost."""
    objective, one = group.objective, 0.0 * use + 1.0
    if objective == objectives.MIN_NORM:
        value = sqrt(sums.squares)
        return value, sqrt(2.0 * larger(dual, 0.0)), select(value > 0.0, 1.0 / value, 0.0)
    if objective == objectives.MIN_TOTAL:
        return sums.pressing, dual, one
    if objective == objectives.MIN_MAX:
        return sqrt(sums.largest_square), dual, one
    if objective == objectives.MIN_EFFORT:
        return use / group.units[units.SHARE], dual, one
    if objective == objectives.MAX_MARGIN:
        return sums.margin, -dual, -one
    if objective >= objectives.MAX_LOAD:
        sign = -one if objective == objectives.MAX_LOAD else one
        return border, sign * dual, sign
    return 0.5 * (miss + objectives.CLOSEST_WEIGHT * sums.squares), dual, one


@inlined
def _imbalance(group: Group, sums: _Sums, ray: Mask, border: Real) -> tuple[Triple, Triple]:
    loaded, numbers = select(ray, 0.0, 1.0 / force_unit(group)), group.units
    force = plus(sums.force, loaded, read(numbers + units.WRENCH))
    torque = plus(sums.torque, loaded, read(numbers + units.WRENCH + 3))
    if group.objective >= objectives.MAX_LOAD:
        force = plus(force, border, read(numbers + units.PUSH))
        torque = plus(torque, border, read(numbers + units.PUSH + 3))
    return force, torque


@inlined
def _is_least(group: Group, value: Real, bound: Real, scale: Real, tol: float) -> Mask:
    """Whether the duality gap is within tol."""
    floor = scale if group.objective >= objectives.MAX_MARGIN else 0.0 * scale + 1.0
    gap = abs(value - bound)
    if group.objective == objectives.MIN_NORM and group.kept & _MAY_VANISH:
        gap *= smaller(value + bound, 1.0)  # compare the squares: near 0 a root halves the digits
    return gap <= tol * larger(floor, abs(value))


@step
def check(group: Group, point: Point, outcome: Outcome, tol: float) -> None:
    """Write the results into the group, with the status that the problem itself confirms."""
    head, unit, pressed = group.head, force_unit(group), group.units[FORCE] > 0.0
    ray = (outcome.claim == UNBOUNDED) & (head[answer.FEASIBLE] > 0.0)
    gain = select(ray, 1.0 / point.border, select(pressed, 1.0, 0.0))
    sums, border = _read_forces(group, point.x, gain, ray), larger(gain * point.border, 0.0)
    # A unit that turns out to be far too large must not loosen the tests.
    scale = select(pressed, larger(group.units[units.DEMAND] / unit, smaller(sums.reach, 1.0)), 1.0)
    newtons = select(ray, unit * sums.reach, group.units[FORCE] * scale)
    use, holds = _read_inputs(group, gain, ray, newtons, tol)
    force, torque = _imbalance(group, sums, ray, border)
    miss = inner(force, force) + inner(torque, torque)
    value, bound, slope = _value(group, sums, miss, use, border, outcome.dual)
    least = (outcome.error <= tol) & _is_least(group, value, bound, scale, tol)
    if group.objective <= objectives.MIN_MAX:  # no forces at all need no dual bound
        least |= ~pressed
    value_unit = units.objective_unit(group)
    head[answer.GAP] = select(pressed, abs(value - bound) * value_unit, 0.0)
    if group.objective == objectives.CLOSEST:
        holds &= miss >= 0.0
        value = sqrt(sums.squares)
        write(head + answer.SHORTFALL, times(unit, force))
        write(head + answer.SHORTFALL + 3, times(unit * group.units[LENGTH], torque))
    else:
        worst = larger(largest(force), largest(torque))  # its square underflows under a huge target
        holds &= larger(worst, sqrt(miss)) <= tol * scale + ROUNDING * sums.pressing
        if group.kept & features.TARGET:  # however large it is, the load must not get lost
            demand = group.units[units.DEMAND]
            holds &= (worst * unit <= sqrt(tol) * demand) | (demand == 0.0)
    status = select((outcome.claim == OPTIMAL) & holds & least, OPTIMAL, UNDECIDED)
    status = select(ray & holds & (value > 0.5), UNBOUNDED, status)
    refused = outcome.claim == INFEASIBLE
    if anywhere(refused):
        status = select(proves_infeasible(group, point.twist, refused), INFEASIBLE, status)
    _write_multipliers(group, point.twist, select(refused, 1.0, slope * value_unit / unit))
    head[answer.STATUS], head[answer.OBJECTIVE] = status, value * value_unit
    head[answer.ITERATIONS] += outcome.iterations
    head[answer.REACH] = select(outcome.claim == OPTIMAL, sums.reach * unit, head[answer.REACH])
