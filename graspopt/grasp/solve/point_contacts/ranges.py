"""Sorting a group's rows into local and shared ones. Each gets a *range*: two bounds on a value.

A row's value is its input less its IDLE, in units of what FORCE does to it. Its range is a local
row's whole record, or a shared row's input. A row that limits nothing, or that no force changes, is
left to the check.
"""

import math

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Mask, Real, anywhere, larger, select, total
from graspopt._compile.memory import Span, shared
from graspopt.grasp.problem import fields, objectives
from graspopt.grasp.solve import lanes, units
from graspopt.grasp.solve.escape import HORIZON
from graspopt.grasp.solve.lanes import IDLE, LEVER, Group, row_at
from graspopt.grasp.solve.point_contacts import state as at
from graspopt.grasp.solve.point_contacts.bounds import start_bound
from graspopt.grasp.solve.point_contacts.state import RANGE_FIELDS, SIX, Rows, State
from graspopt.grasp.solve.point_contacts.vectors import fitted, inner, store, times, vector
from graspopt.solver.kernel.vectors import clear

LEAST, MOST = 0, 1
_LEVELS, _BORDERS = 2, 4  # of the upper and the lower bound, until `start_range`
INDEX = 6  # of its row in the group, or -1
COEFFICIENTS = 7  # of a local row
VALUE, D_VALUE, POWER, COMPLIANCE, FREE = range(7, 12)  # of an input. POWER is Bᵀy
BOUNDS = 12

_UNTOUCHED = units.ROUNDING**2  # of a row's squared coefficients, whose sum is 1


@inlined
def memory_for_rows(n: int) -> int:
    return n * (RANGE_FIELDS + 2 * n + 2 * SIX)


@inlined
def local_at(rows: Rows, contact: Span, index: int) -> Span:
    return contact + (rows.first_local + index * RANGE_FIELDS)


@inlined
def shared_at(state: State, contact: Span, index: int) -> Span:
    """A contact's coefficients in a shared row."""
    return contact + (state.own + at.ROW_FIELDS + 4 * index)


@inlined
def input_at(rows: Rows, index: int) -> Span:
    return rows.inputs + index * RANGE_FIELDS


@inlined
def gain_of(row: Span) -> Real:
    return select(row[LEVER] > 0.0, 1.0 / row[LEVER], 0.0)


@inlined
def _blank(limits: Span) -> None:
    clear(limits, BOUNDS)
    limits[_LEVELS] = limits[_LEVELS + 1] = math.inf
    limits[INDEX] = -1.0


@inlined
def _write_limits(group: Group, j: int, limits: Span) -> Mask:
    """Returns where it limits something. For min_effort, an end that lets the input be 0 gives way
    to the effort's share; the check finds the end if that share is over 1."""
    row = row_at(group, j)
    gain, effort = gain_of(row) / units.force_unit(group), row[fields.EFFORT]
    for side in range(2):
        sign, end = 1.0 - 2.0 * side, row[fields.UPPER - side]
        level, border = sign * (end - row[IDLE]) * gain, 0.0 * gain
        limits[MOST - side] = sign * select(level < HORIZON, level, HORIZON)
        if group.objective == objectives.MIN_EFFORT:
            by_effort = (sign * end > 0.0) & (effort < math.inf)
            level = select(by_effort, -sign * row[IDLE] * gain, level)
            border = select(by_effort, effort * group.units[units.SHARE] * gain, 0.0)
        limits[_LEVELS + side], limits[_BORDERS + side] = level, border
    limits[INDEX] = j
    return (gain > 0.0) & ((limits[_LEVELS] < HORIZON) | (limits[_LEVELS + 1] < HORIZON))


@inlined
def _write_coefficients(group: Group, state: State, j: int, index: int) -> Real:
    """Write row j in the place of a shared row. Returns how many contacts it touches."""
    gain, touched = gain_of(row_at(group, j)), 0.0
    for slot in range(state.slots):
        own = shared_at(state, state.contacts + slot * state.stride, index)
        slide, turn = lanes.jacobian_at(group, slot, j)
        a = times(gain, fitted(own, lanes.powers(lanes.slot_at(group, slot), slide, turn)))
        store(own, a)
        touched += select(inner(a, a) > _UNTOUCHED, 1.0, 0.0)
    return total(touched, state.one_grasp)


@step
def _add_local(state: State, rows: Rows, count: int, index: int, is_local: Mask) -> int:
    """Move a row from a shared row's place to the contact it touches. Returns the new count."""
    limits = input_at(rows, index)
    for slot in range(state.slots):
        contact = state.contacts + slot * state.stride
        a, own = vector(shared_at(state, contact, index)), contact + state.own
        here, place = is_local & (inner(a, a) > _UNTOUCHED), own[at.LOCAL_COUNT]
        if not anywhere(here):
            continue
        store(limits + COEFFICIENTS, a)
        own[at.LOCAL_COUNT] = select(here, place + 1.0, place)
        if anywhere(own[at.LOCAL_COUNT] > count):
            for other in range(state.slots):
                _blank(local_at(rows, state.contacts + other * state.stride, count))
            count += 1
        for each in range(count):
            target, chosen = local_at(rows, contact, each), here & (place == each)
            for field in range(COEFFICIENTS + 4 if anywhere(chosen) else 0):
                target[field] = select(chosen, limits[field], target[field])
    return count


@inlined
def _keep_shared(state: State, limits: Span, index: int, is_shared: Mask, fixed: Mask) -> None:
    for slot in range(state.slots):
        own = shared_at(state, state.contacts + slot * state.stride, index)
        store(own, times(select(is_shared, 1.0, 0.0), vector(own)))
    free = is_shared & ~fixed
    for side in range(2):
        limits[LEAST + side] = select(is_shared, limits[LEAST + side], 0.0)
        limits[_LEVELS + side] = select(free, limits[_LEVELS + side], math.inf)
    limits[INDEX], limits[FREE] = select(is_shared, limits[INDEX], -1.0), select(free, 1.0, 0.0)
    limits[VALUE] = limits[D_VALUE] = 0.0


@step
def _write_transmission(group: Group, state: State, rows: Rows, indices: Span) -> None:
    """B, which is -I but for the columns of spare inputs. A fixed input is part of the load."""
    count, n = rows.shared, lanes.coupled_rows(group)
    for k in range(count):
        limits, column, spare = input_at(rows, k), rows.transmission + k * count, False
        for i in range(count):
            entry = 0.0 * limits[FREE]
            if n:
                entry = group.coupling[indices[i] * n + indices[k]]
                entry *= row_at(group, indices[k])[LEVER] * gain_of(row_at(group, indices[i]))
                entry = select(input_at(rows, i)[INDEX] < 0.0, 0.0, entry)
                spare |= anywhere(abs(entry) > 0.0)
            if i == k:  # a spare input's own row says nothing
                entry = select(entry > 0.0, 0.0, -1.0)
            column[i] = select(limits[INDEX] < 0.0, 0.0, entry)
        rows.reaches[2 * k], rows.reaches[2 * k + 1] = (0, count) if spare else (k, k + 1)
        state.load[SIX + k] = select(limits[FREE] > 0.0, 0.0, column[k] * limits[LEAST])


@step
def sort_rows(group: Group, state: State, memory: Span, integers: Span) -> Rows:
    """It needs `memory_for_rows`, and three integers a row."""
    n, local, count = group.kept_rows, 0, 0
    first_local, matrix = state.own + at.ROW_FIELDS + 4 * n, memory + n * RANGE_FIELDS
    places = shared(Rows(0, 0, first_local, memory, matrix, matrix + n * n, integers + n))
    for slot in range(state.slots):
        (state.contacts + slot * state.stride)[state.own + at.LOCAL_COUNT] = 0.0
    for j in range(n):
        row, limits = row_at(group, j), input_at(places, count)
        live = _write_limits(group, j, limits)
        if lanes.coupled_rows(group):  # to leave a spare input out would be to hold it still
            live |= (group.coupling[j * n + j] > 0.0) & (row[LEVER] > 0.0)
        if not anywhere(live):
            continue
        fixed, touched = row[fields.LOWER] == row[fields.UPPER], 0.0 * row[IDLE]
        for i in range(lanes.coupled_rows(group)):
            touched += select(abs(group.coupling[j * n + i]) > 0.0, 2.0, 0.0)
        is_local = live & ~fixed & (touched + _write_coefficients(group, state, j, count) == 1.0)
        if anywhere(is_local):
            local = _add_local(state, places, local, count, is_local)
        if anywhere(live & ~is_local):
            _keep_shared(state, limits, count, live & ~is_local, fixed)
            integers[count], count = j, count + 1
    rows = Rows(local, count, first_local, memory, matrix, matrix + n * n, integers + n)
    _write_transmission(group, state, shared(rows), integers)
    return rows


@step
def start_range(state: State, limits: Span, along: Real, x: Real, product: Real) -> Real:
    """Start its bounds, and return how many there are. A far one is divided through.

    Args:
        along: What a unit of the contact's x₀ adds to the value.
        x: That x₀, and the least slack.
    """
    count = 0.0 * x
    for side in range(2):
        sign, level = 1.0 - 2.0 * side, limits[_LEVELS + side]
        used = level < HORIZON
        border = limits[_BORDERS + side] + (sign * along if state.margin else 0.0 * x)
        if state.capped:  # x is t times the forces
            border, level = -level, 0.0 * x
        scale = select(used, 1.0 / larger(larger(abs(level), abs(border)), 1.0), 0.0)
        slope, border = sign * scale, select(used, border * scale, 0.0)
        level, share = select(used, level * scale, 1.0), select(used, 1.0, 0.0)
        slack = select(used, larger(level - slope * along * x - border * state.y[at.T], x), 1.0)
        bound = limits + (BOUNDS + side * at.BOUND_FIELDS)
        start_bound(bound, (slope, border, level), slack, product, share)
        count += share
    return count
