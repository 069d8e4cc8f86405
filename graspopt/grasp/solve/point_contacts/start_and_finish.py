"""From a group to the first iterate, and from the last one to the answer."""

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Mask, Real, larger, select, smaller, sqrt, total
from graspopt._compile.memory import Span
from graspopt.grasp.problem import features, fields, objectives
from graspopt.grasp.problem.triples import inner, plus, read, times, write
from graspopt.grasp.solve.escape import HORIZON
from graspopt.grasp.solve.lanes import BINORMAL, Group, slot_at
from graspopt.grasp.solve.point_contacts import bounds, size_limit
from graspopt.grasp.solve.point_contacts import state as at
from graspopt.grasp.solve.point_contacts.contact import pull_on
from graspopt.grasp.solve.point_contacts.state import SIX, State, W, X, Z, add_wrench, power_of
from graspopt.grasp.solve.units import WRENCH, force_unit
from graspopt.solver.kernel.vectors import clear


@inlined
def _copy_contact(group: Group, given: Span, contact: Span, inverse_unit: Real) -> None:
    """An inactive contact has only a cost, which takes its x to zero."""
    used, mu, other_mu = given[fields.ACTIVE], given[fields.MU], given[fields.MU + 1]
    write(contact + at.FRAME, read(given + fields.NORMAL))
    write(contact + (at.FRAME + 3), times(mu, read(given + fields.TANGENT)))
    write(contact + (at.FRAME + 6), times(other_mu, read(given + BINORMAL)))
    write(contact + at.ARM, read(given + fields.POSITION))
    weight = used * (1.0 if group.objective == objectives.MIN_NORM else 0.0)
    write(contact + at.WEIGHTS, (weight, weight * mu * mu, weight * other_mu * other_mu))
    contact[at.COST] = 1.0 - used * (0.0 if group.objective == objectives.MIN_TOTAL else 1.0)
    contact[at.USED] = used
    contact[at.LEAST], contact[at.MOST] = 0.0, HORIZON
    if group.kept & features.BOUNDS:
        contact[at.LEAST] = given[fields.MIN_FORCE] * inverse_unit
        contact[at.MOST] = smaller(given[fields.MAX_FORCE] * inverse_unit, HORIZON)


@inlined
def _start_cone(state: State, contact: Span, usual_x: Real, usual_z: Real) -> None:
    x, z, least = usual_x, usual_z, contact[at.LEAST]
    if state.bounds and not state.capped:
        x = smaller(larger(usual_x, 1.5 * least), 0.75 * (least + contact[at.MOST]))
        z *= 1.0 if state.bordered else larger(usual_x / x, 1.0)
    for field in range(X, at.DW + 3):
        contact[field] = 0.0
    contact[X], contact[Z], contact[W] = x, z, z - contact[at.COST]


@step
def _start_bounds(group: Group, state: State, contact: Span) -> None:
    """A bound that a contact does not have is 0 ≤ 1, and a far one is divided through."""
    x, least, most, used = contact[X], contact[at.LEAST], contact[at.MOST], contact[at.USED]
    for index in range(state.bounds):
        if index == 0 and group.kept & features.MIN_FORCES:
            slope, level = select(least > 0.0, -1.0, 0.0), select(least > 0.0, -least, 1.0)
        else:
            slope, level = select(most < HORIZON, 1.0 / larger(most, 1.0), 0.0), smaller(most, 1.0)
        border = slope * (1.0 if state.bordered else 0.0)
        if state.capped:  # x is t times the forces
            border, level = -level * used, 1.0 - used
        bound, slack = bounds.bound_at(contact, index), larger(level - slope * x, x)
        bound[bounds.SLOPE], bound[bounds.BORDER], bound[bounds.LEVEL] = slope, border, level
        bound[bounds.SLACK], bound[bounds.MULTIPLIER] = slack, 0.7 * x * contact[Z] / slack
        bound[bounds.D_SLACK] = bound[bounds.D_MULTIPLIER] = 0.0


@inlined
def _start_cap(given: Span, its_cap: Span, product: Real) -> None:
    write(
        its_cap + size_limit.SCALES, (given[fields.ACTIVE], given[fields.MU], given[fields.MU + 1])
    )
    clear(its_cap + size_limit.TAIL, size_limit.D_TAIL + 3 - size_limit.TAIL)
    its_cap[size_limit.AXIS] = product


@inlined
def _first_sizes(objective: int, count: Real) -> tuple[Real, Real]:
    """x₀ and z₀, near what they come to in a typical grasp."""
    if objective == objectives.MIN_MAX:
        return 0.0 * count + 0.5, 0.0 * count + 0.9
    if objective == objectives.MAX_MARGIN:
        return 0.0 * count + 1.0, 2.0 / count
    if objective == objectives.MIN_NORM:
        return 3.5 / count, 6.0 / count
    return 2.5 / count, 0.0 * count + 1.0


@step
def start(group: Group, state: State) -> Real:
    """Put x and z on the cones' axes. Returns the number of active contacts."""
    one_grasp, inverse_unit = state.one_grasp, 1.0 / force_unit(group)
    count = zero = 0.0 * inverse_unit
    for slot in range(state.slots):
        count += slot_at(group, slot)[fields.ACTIVE]
    count = larger(total(count, one_grasp), 1.0)
    for k in range(SIX):
        state.load[k] = load = inverse_unit * group.units[WRENCH + k]
        state.b[k] = zero if state.capped else -load
        state.y[k] = state.dy[k] = state.push[k] = 0.0
    state.y[SIX] = state.dy[SIX] = 0.0
    usual_x, usual_z = _first_sizes(group.objective, count)
    for slot in range(state.slots):
        given, contact = slot_at(group, slot), state.contacts + slot * state.stride
        _copy_contact(group, given, contact, inverse_unit)
        _start_cone(state, contact, usual_x, usual_z)
        if state.bounds:
            _start_bounds(group, state, contact)
        if state.capped:
            _start_cap(given, contact + state.cap, 2.0 * usual_x * usual_z)
        if state.bordered:
            add_wrench(state.push, read(contact + at.ARM), read(contact + at.FRAME))
    for k in range(SIX * state.bordered):
        state.push[k] = state.load[k] if state.capped else total(state.push[k], one_grasp)
    return count


@step
def finish(state: State, solved: Mask, forces: Span) -> Real:
    """Write the forces, and scale y as the objective's slope where it is `solved`.

    Returns how far z is from its cones, and from the value that y and the multipliers give it.
    """
    linear, angular, t = read(state.y), read(state.y + 3), state.y[SIX]
    miss = size = 0.0 * t
    scale, margin = (select(solved, 1.0 / t, 1.0), miss) if state.capped else (miss + 1.0, t)
    for slot in range(state.slots):
        contact = state.contacts + slot * state.stride
        x, z, used = read(contact + X), read(contact + Z), contact[at.USED]
        write(forces + 3 * slot, times(scale, (x[0] + margin, x[1], x[2])))
        drift = plus(
            power_of(contact, linear, angular), -1.0, (z[0] - contact[at.COST], z[1], z[2])
        )
        drift = plus(drift, 1.0, pull_on(state, contact, x))
        outside = larger(0.0, sqrt(z[1] * z[1] + z[2] * z[2]) - z[0])
        miss += used * (inner(drift, drift) + outside * outside)
        size += used * inner(z, z)
    write(state.y, times(scale, linear))
    write(state.y + 3, times(scale, angular))
    return sqrt(total(miss, state.one_grasp) / larger(1.0, total(size, state.one_grasp)))
