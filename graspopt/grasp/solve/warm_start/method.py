"""The Newton iteration, on one grasp with a contact in each lane."""

import math
from typing import NamedTuple

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Real, anywhere, larger, select, total
from graspopt._compile.memory import Span, shared
from graspopt.grasp.problem import answer, fields
from graspopt.grasp.problem.fields import LOWER, MU, UPPER
from graspopt.grasp.problem.triples import Triple, inner, plus, times
from graspopt.grasp.solve import lanes, units
from graspopt.grasp.solve.interface import Task
from graspopt.grasp.solve.lanes import Group, Point, row_at, slot_at
from graspopt.grasp.solve.warm_start import spares
from graspopt.grasp.solve.warm_start.projection import SLOPE_FIELDS, apply_slope, project
from graspopt.solver.kernel.method import OPTIMAL, UNDECIDED, Outcome
from graspopt.solver.kernel.vectors import clear, dot

_SHARPER = 1e-2  # than tol, since one more step costs little and gains many digits
_FLAT = 1e-12  # of its natural size: a pivot under this belongs to a motion that nothing resists
_HARDEST = 1e5  # units of force: past this, rounding in the forces could pass for balance
_INVERSE_MU, _INVERSE_WEIGHT, _SLOPES = range(SLOPE_FIELDS, SLOPE_FIELDS + 3)


class _Dual(NamedTuple):
    """The first six *equations* are the balance, and the rest are the rows."""

    variables: int
    equations: Span  # (6 + n, variables)
    x: Span
    slopes: Span  # for each slot, the projection's, and two more
    multipliers: Span
    chosen: Span  # integers: the equations that are being solved
    misses: Span  # of those, and then the Newton step
    sides: Span  # of those: the sign that a row's rate must keep, or 0
    hessian: Span


def sizes(group: Group) -> tuple[int, int]:
    count, variables = 6 + group.row_count, group.slots * group.width
    return count + group.row_count, (count + 1) * variables + group.slots * _SLOPES + count * (
        3 + count
    )


@inlined
def _place(group: Group, memory: Span, integers: Span) -> _Dual:
    count, variables = 6 + group.row_count, group.slots * group.width
    x = memory + count * variables
    y = x + (variables + group.slots * _SLOPES)
    return _Dual(
        variables, memory, x, x + variables, y, integers, y + count, y + 2 * count, y + 3 * count
    )


@inlined
def _entries(group: Group, dual: _Dual, slot: int, equation: int) -> tuple[Real, Triple]:
    at = dual.equations + (equation * dual.variables + slot * group.width)
    return at[0], (at[1], at[2], at[3] if group.width == 4 else 0.0 * at[0])


@step
def _respond(group: Group, dual: _Dual, count: int) -> tuple[Real, Real]:
    """Write the best x for the multipliers. Returns the objective squared, and Σ fₙ."""
    inverse_unit = 1.0 / units.force_unit(group)
    squares = pressing = zero = 0.0 * inverse_unit
    for slot in range(group.slots):
        contact, slope = slot_at(group, slot), dual.slopes + slot * _SLOPES
        mu, along, across = larger(contact[MU], contact[MU + 1]), zero, (zero, zero, zero)
        slope[_INVERSE_MU] = inverse_mu = select(mu > 0.0, 1.0 / mu, 0.0)
        for i in range(count):
            first, rest = _entries(group, dual, slot, dual.chosen[i])
            multiplier = dual.multipliers[dual.chosen[i]]
            along, across = along - multiplier * first, plus(across, -multiplier, rest)
        target, weight = units.target_of(group, contact)
        slope[_INVERSE_WEIGHT] = share = 1.0 / weight
        # The part of a target that no friction can give is left out of the projection.
        wanted = (
            select(contact[MU] > 0.0, target[1], 0.0),
            select(contact[MU + 1] > 0.0, target[2], 0.0),
            zero,
        )
        least = contact[fields.MIN_FORCE] * inverse_unit
        most = select(contact[fields.ACTIVE] > 0.0, contact[fields.MAX_FORCE] * inverse_unit, 0.0)
        across = plus(wanted, share * inverse_mu, across)
        normal, friction = project(target[0] + share * along, across, mu, least, most, slope)
        x, tail = dual.x + slot * group.width, times(inverse_mu, friction)
        x[group.width - 1] = tail[2]
        x[0], x[1], x[2] = normal, tail[0], tail[1]
        away = plus((normal, friction[0], friction[1]), -1.0, target)
        squares += weight * (inner(away, away) + friction[2] * friction[2])
        pressing += normal
    return total(squares, True), total(pressing, True)


@step
def _choose_equations(group: Group, dual: _Dual) -> tuple[int, Real, Real]:
    """The balance, and the rows that bind or are violated. Returns how many there are, their
    squared miss in units of force, and the duality gap."""
    n, inverse_unit = dual.variables, 1.0 / units.force_unit(group)
    count, error, gap = 0, 0.0 * inverse_unit, 0.0 * inverse_unit
    for equation in range(6 + group.row_count):
        miss = total(dot(dual.equations + equation * n, dual.x, n), True)
        rate, side = dual.multipliers[equation], 0.0 * miss
        if equation < 6:
            miss += inverse_unit * group.units[units.WRENCH + equation]
            error += miss * miss
        else:
            row = row_at(group, equation - 6)
            if lanes.is_spare(group, equation - 6):
                continue
            above = miss + inverse_unit * (row[lanes.IDLE] - row[UPPER])
            below = miss + inverse_unit * (row[lanes.IDLE] - row[LOWER])
            if not anywhere((abs(rate) > 0.0) | (above > 0.0) | (below < 0.0)):
                continue
            side = select(abs(rate) > 0.0, rate, select(above > 0.0, 1.0, -1.0))
            miss, side = select(side > 0.0, above, below), select(above == below, 0.0, side)
            relative = miss / row[lanes.LEVER]
            error += relative * relative
        dual.chosen[count], dual.misses[count], dual.sides[count] = equation, miss, side
        count, gap = count + 1, gap + rate * miss
    return count, error, gap


@step
def _form_hessian(group: Group, dual: _Dual, count: int) -> None:
    hessian = dual.hessian
    clear(hessian, count * count)
    for slot in range(group.slots):
        slope = dual.slopes + slot * _SLOPES
        for i in range(count):
            along, across = _entries(group, dual, slot, dual.chosen[i])
            along, across = apply_slope(slope, along, times(slope[_INVERSE_MU], across))
            share = slope[_INVERSE_WEIGHT]
            along, across = share * along, times(share * slope[_INVERSE_MU], across)
            for j in range(i + 1):
                first, rest = _entries(group, dual, slot, dual.chosen[j])
                hessian[i * count + j] += along * first + inner(across, rest)
    for i in range(count):
        for j in range(i + 1):
            hessian[i * count + j] = total(hessian[i * count + j], True)


@step
def _take_step(dual: _Dual, count: int) -> None:
    """Solve by LDLᵀ, leaving flat directions alone, and move the multipliers."""
    hessian, update = dual.hessian, dual.misses
    for k in range(count):
        row, diagonal = hessian + k * count, hessian[k * count + k]
        pivot = diagonal
        for j in range(k):  # L goes above the diagonal, one over D on it, and LD stays below
            for i in range(j):
                row[j] -= row[i] * hessian[i * count + j]
            hessian[j * count + k] = share = row[j] * hessian[j * count + j]
            pivot -= share * row[j]
            update[k] -= share * update[j]
        row[k] = select(pivot > _FLAT * larger(diagonal, 1.0 if k < 6 else 0.0), 1.0 / pivot, 0.0)
    for k in range(count - 1, -1, -1):
        change = update[k] * hessian[k * count + k]
        for i in range(k + 1, count):
            change -= hessian[k * count + i] * update[i]
        update[k], new = change, dual.multipliers[dual.chosen[k]] + change
        dual.multipliers[dual.chosen[k]] = select(new * dual.sides[k] < 0.0, 0.0, new)


@inlined
def _resume(group: Group, dual: _Dual, last: Span, last_size: int) -> int:
    """Start from a record's twist, and the rates of its rows that were at a bound."""
    k, n, size = group.contact_count, group.row_count, last[answer.OBJECTIVE]
    unit, value_unit = group.units[units.FORCE], units.objective_unit(group)
    factor = size / value_unit * (unit / value_unit)
    clear(dual.multipliers, 6 + n)
    units.read_twist(group, last, factor, dual.multipliers)
    for i in range(6):
        dual.chosen[i] = i
    count = 6
    for j in range(n if last_size >= answer.start_of(answer.END, k, n) else 0):
        rate = last[answer.start_of(answer.RATES, k, n) + j]
        if rate != 0.0 and not lanes.is_spare(group, j):
            bound = row_at(group, j)[UPPER if rate > 0.0 else LOWER]
            slack = abs(bound - last[answer.start_of(answer.INPUTS, k, n) + j])
            if anywhere(slack <= 1e-6 * unit * row_at(group, j)[lanes.LEVER]):
                dual.multipliers[6 + j], dual.chosen[count] = factor * rate, 6 + j
                count += 1
    return count


def solve(group: Group, task: Task) -> tuple[Point, Outcome]:
    """Start from an optimal record or from zeros."""
    memory, settings = task.memory, task.settings
    dual, tol = shared(_place(group, memory, task.integers)), _SHARPER * settings.tol
    units.write_equations(group, memory, dual.variables, group.row_count)
    count, steps, zero = _resume(group, dual, task.given, task.given_size), 0, 0.0 * group.units[0]
    listed, rates = task.integers + (6 + group.row_count), dual.multipliers + 6
    spare = shared(spares.resume(group, listed, rates, task.given, task.given_size))
    demand = group.units[units.DEMAND] / units.force_unit(group)
    while True:
        squares, pressing = _respond(group, dual, count)
        count, error, gap = _choose_equations(group, dual)
        if spare.found:
            error += spares.error(group, spare)
        allowed = tol * demand + units.ROUNDING * pressing
        done = (error <= allowed * allowed) & (abs(gap) <= tol * larger(squares, tol))
        done &= pressing <= _HARDEST
        if anywhere(done) or steps >= settings.most_iterations or not anywhere(error < math.inf):
            break
        _form_hessian(group, dual, count)
        if spare.found:
            spares.add_springs(group, spare, dual.chosen, count, dual.hessian, dual.misses)
        _take_step(dual, count)
        if spare.found:
            spares.follow(group, spare)
        steps += 1
    for j in range(group.row_count):
        row_at(group, j)[lanes.RATE] = dual.multipliers[6 + j]
    spares.finish(group, spare)
    claim, primal = select(done, OPTIMAL, UNDECIDED), 0.5 * squares
    return Point(dual.x, dual.multipliers, zero), Outcome(
        claim, zero, primal, primal + gap, zero + steps
    )
