"""From a group to the first iterate, and from the last one to the answer."""

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Mask, Real, larger, select, smaller, sqrt, total
from graspopt._compile.memory import Span
from graspopt.grasp.problem import features, fields, objectives
from graspopt.grasp.solve import lanes, units
from graspopt.grasp.solve.escape import HORIZON
from graspopt.grasp.solve.lanes import Group, row_at, slot_at
from graspopt.grasp.solve.point_contacts import bounds, ranges, shared_rows, size_limit
from graspopt.grasp.solve.point_contacts import state as at
from graspopt.grasp.solve.point_contacts.algebra import tail_square
from graspopt.grasp.solve.point_contacts.contact import pull_on
from graspopt.grasp.solve.point_contacts.ranges import input_at, local_at
from graspopt.grasp.solve.point_contacts.state import SIX, Rows, State, T, W, X, Z
from graspopt.grasp.solve.point_contacts.vectors import (
    Vector,
    along_normal,
    fitted,
    inner,
    plus,
    scaled,
    six,
    store,
    times,
    triple,
    vector,
    zeros_like,
)

_BOUND_PRODUCT = 0.7  # of a bound's slack and multiplier at the start, over that of x₀ and z₀


@inlined
def _copy_contact(group: Group, given: Span, contact: Span, inverse_unit: Real) -> Vector:
    """Returns the size of a unit of each variable. An inactive contact has only a cost, which takes
    its x to zero."""
    used, mu, other_mu = given[fields.ACTIVE], given[fields.MU], given[fields.MU + 1]
    normal, torsion = triple(given + fields.NORMAL), given[fields.TORSION]
    store(contact + at.FRAME, normal)
    store(contact + (at.FRAME + 3), times(mu, triple(given + fields.TANGENT)))
    store(contact + (at.FRAME + 6), times(other_mu, triple(given + lanes.BINORMAL)))
    store(contact + at.ARM, triple(given + fields.POSITION))
    if group.width == 4 or group.kept_rows:
        store(contact + at.SPIN, times(torsion / group.units[units.LENGTH], normal))
    scales = fitted(contact, (used, mu, other_mu, select(torsion > 0.0, larger(mu, other_mu), 0.0)))
    weight = objectives.CLOSEST_WEIGHT if group.objective == objectives.CLOSEST else 1.0
    store(contact + at.WEIGHTS, times(weight, scaled(scales, scales)))
    contact[at.COST] = 1.0 - used * (0.0 if group.objective == objectives.MIN_TOTAL else 1.0)
    contact[at.USED] = used
    contact[at.LEAST], contact[at.MOST] = 0.0, HORIZON
    if group.kept & features.BOUNDS:
        contact[at.LEAST] = given[fields.MIN_FORCE] * inverse_unit
        contact[at.MOST] = smaller(given[fields.MAX_FORCE] * inverse_unit, HORIZON)
    return scales


@inlined
def _start_cone(state: State, contact: Span, usual_x: Real, usual_z: Real) -> None:
    x, z, least = usual_x, usual_z, contact[at.LEAST]
    if state.bounds and not state.capped:
        x = smaller(larger(usual_x, 1.5 * least), 0.75 * (least + contact[at.MOST]))
        z *= 1.0 if state.bordered else larger(usual_x / x, 1.0)
    for field in (X, Z, at.DX, at.DZ, W, at.DW):
        store(contact + field, zeros_like(vector(contact)))
    contact[X], contact[Z], contact[W] = x, z, z - contact[at.COST]


@step
def _start_bounds(group: Group, state: State, contact: Span) -> None:
    """A bound that a contact does not have is 0 ≤ 1, and a far one is divided through."""
    x, least, most, used = contact[X], contact[at.LEAST], contact[at.MOST], contact[at.USED]
    product = _BOUND_PRODUCT * x * contact[Z]
    for index in range(state.bounds):
        if index == 0 and group.kept & features.MIN_FORCES:
            slope, level = select(least > 0.0, -1.0, 0.0), select(least > 0.0, -least, 1.0)
        else:
            slope, level = select(most < HORIZON, 1.0 / larger(most, 1.0), 0.0), smaller(most, 1.0)
        border = slope * (1.0 if state.margin else 0.0)
        if state.capped:  # x is t times the forces
            border, level = -level * used, 1.0 - used
        bound, slack = contact + (at.FIELDS + index * at.BOUND_FIELDS), larger(level - slope * x, x)
        bounds.start_bound(bound, (slope, border, level), slack, product, 0.0 * x + 1.0)


@inlined
def _first_sizes(objective: int, count: Real) -> tuple[Real, Real]:
    """x₀ and z₀, near what they come to in a typical grasp."""
    if objective == objectives.MIN_MAX:
        return 0.0 * count + 0.5, 0.0 * count + 0.9
    if objective == objectives.MAX_MARGIN:
        return 0.0 * count + 1.0, 2.0 / count
    if objective == objectives.MIN_NORM:
        return 3.5 / count, 6.0 / count
    return 2.5 / count, 0.0 * count + (0.2 if objective == objectives.CLOSEST else 1.0)


@step
def _start_rows(state: State, rows: Rows, x: Real, product: Real) -> Real:
    """Returns the number of their bounds."""
    count = 0.0 * x
    for slot in range(state.slots):
        contact = state.contacts + slot * state.stride
        for index in range(rows.local):
            row = local_at(rows, contact, index)
            count += ranges.start_range(state, row, row[ranges.COEFFICIENTS], x, product)
        for index in range(rows.shared * state.margin):
            state.push[SIX + index] += ranges.shared_at(state, contact, index)[0]
    count = total(count, state.one_grasp)
    for index in range(rows.shared):
        count += ranges.start_range(state, input_at(rows, index), 0.0 * x, x, product)
    return count


@step
def start(group: Group, state: State, rows: Rows | None) -> Real:
    """Put x and z on the cones' axes. Returns the number of cones."""
    one_grasp, inverse_unit = state.one_grasp, 1.0 / units.force_unit(group)
    count = zero = 0.0 * inverse_unit
    for slot in range(state.slots):
        count += slot_at(group, slot)[fields.ACTIVE]
    count = larger(total(count, one_grasp), 1.0)
    store(state.load, times(inverse_unit, six(group.units + units.WRENCH)))
    for k in range(at.equalities(rows)):
        state.b[k], state.independent[k] = zero if state.capped else -state.load[k], 1.0
        state.y[k] = state.dy[k] = state.push[k] = 0.0
    state.y[T], state.dy[T] = -1.0 if group.objective == objectives.MIN_EFFORT else 0.0, 0.0
    usual_x, usual_z = _first_sizes(group.objective, count)
    for slot in range(state.slots):
        given, contact = slot_at(group, slot), state.contacts + slot * state.stride
        scales = _copy_contact(group, given, contact, inverse_unit)
        _start_cone(state, contact, usual_x, usual_z)
        if state.bounds:
            _start_bounds(group, state, contact)
        if state.capped:
            size_limit.start_cap(contact + state.cap, scales, 2.0 * usual_x * usual_z)
        if state.margin:
            store(state.push, at.add_wrench(six(state.push), contact, triple(contact + at.FRAME)))
    count *= 1 + state.bounds + state.capped
    if rows is not None:
        count += _start_rows(state, rows, usual_x, _BOUND_PRODUCT * usual_x * usual_z)
    for k in range(at.equalities(rows) * state.bordered):
        state.push[k] = state.load[k] if state.capped else total(state.push[k], one_grasp)
    return count


@step
def _finish_rows(group: Group, state: State, rows: Rows, scale: Real) -> None:
    """Write each row's RATE, and for a spare input how far it has moved."""
    for slot in range(state.slots):
        for index in range(rows.local):
            own = local_at(rows, state.contacts + slot * state.stride, index)
            own[ranges.LEAST] = bounds.pull_of_bounds(own + ranges.BOUNDS, 2)
    for j in range(group.kept_rows):
        row = row_at(group, j)
        rate = value = 0.0 * scale
        for slot in range(state.slots):
            for index in range(rows.local):
                own = local_at(rows, state.contacts + slot * state.stride, index)
                rate = select(own[ranges.INDEX] == j, own[ranges.LEAST], rate)
        rate = total(rate, state.one_grasp)
        for index in range(rows.shared):
            here = input_at(rows, index)[ranges.INDEX] == j
            rate = select(here, state.y[SIX + index], rate)
            value = select(here, input_at(rows, index)[ranges.VALUE], value)
        row[lanes.RATE] = scale * rate * ranges.gain_of(row)
        row[lanes.INPUT] = scale * value * units.force_unit(group) * row[lanes.LEVER]


@step
def finish(group: Group, state: State, rows: Rows | None, solved: Mask, forces: Span) -> Real:
    """Write the forces, and scale the multipliers as the objective's slopes where it is `solved`.

    Returns how far z is from its cones, and from the value that y and the multipliers give it.
    """
    twist, t = six(state.y), state.y[T]
    miss = size = 0.0 * t
    scale = select(solved, 1.0 / t, 1.0) if state.capped else miss + 1.0
    margin = t if state.margin else miss
    for slot in range(state.slots):
        contact = state.contacts + slot * state.stride
        x, z, used = vector(contact + X), vector(contact + Z), contact[at.USED]
        store(forces + group.width * slot, times(scale, along_normal(x, margin)))
        power = at.power_of(contact, twist)
        if rows is not None:
            power = shared_rows.add_power(state, rows, contact, power, state.y)
        drift = plus(power, -1.0, along_normal(z, -contact[at.COST]))
        drift = plus(drift, 1.0, pull_on(state, rows, contact, x))
        outside = larger(0.0, sqrt(tail_square(z)) - z[0])
        miss += used * (inner(drift, drift) + outside * outside)
        size += used * inner(z, z)
    if rows is not None:
        _finish_rows(group, state, rows, scale)
    store(state.y, times(scale, twist))
    return sqrt(total(miss, state.one_grasp) / larger(1.0, total(size, state.one_grasp)))
