"""A group's natural units, in which its numbers are about 1, and its equations in them.

Torques are about the *origin*, which is the mean of the contacts, and are divided by LENGTH.
"""

import math

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Real, anywhere, larger, peak, select, smaller, sqrt, total
from graspopt._compile.memory import Span
from graspopt.grasp.problem import answer, features, fields, objectives
from graspopt.grasp.problem.fields import ACTIVE, LOWER, MU, NORMAL, POSITION, TORSION, UPPER
from graspopt.grasp.problem.triples import Triple, cross, inner, largest, plus, read, times, write
from graspopt.grasp.solve import lanes
from graspopt.grasp.solve.lanes import IDLE, LEVER, Group, jacobian_at, powers, row_at, slot_at

# The fields of `units`.
CENTER = 0  # from the origin, once that is chosen
WRENCH = 3  # the load
LENGTH = 9
FORCE = 10  # the unit of the program's forces
DEMAND = 11  # the size of force that the load and the lower limits call for
SHARE = 12  # the unit of min_effort's objective
BLUR = 13  # the rounding in the positions, over LENGTH
PUSH = 14  # the direction, like WRENCH, over its size
PUSH_SIZE = 20
ROOT_WEIGHT = 21  # the square root of the unit of the weights
PULL_NOISE = 22  # with adhesion, the rounding in WRENCH

NATURAL, DEMANDED, REACHED = range(3)
"""The rules for the unit of force: see `choose_force`."""

ROUNDING = 1e-13
"""The share of a sum's terms by which it may miss."""


@inlined
def clip(value: Real, least: Real, most: Real) -> Real:
    return larger(least, smaller(most, value))


@inlined
def wrench_about_origin(group: Group, wrench: Span) -> tuple[Triple, Triple]:
    """A wrench about the center, as a force and a torque about the origin in N·m."""
    force = read(wrench)
    return force, plus(read(wrench + 3), 1.0, cross(read(group.units + CENTER), force))


@step
def set_origin(group: Group) -> None:
    """Choose the origin and LENGTH. CLOSEST measures about the center, so that is its origin."""
    across, units = group.one_grasp, group.units
    center = read(units + CENTER)
    zero = 0.0 * center[0]
    mean, count = (zero, zero, zero), zero
    for slot in range(group.slots):
        contact = slot_at(group, slot)
        arm = plus(read(contact + POSITION), -1.0, center)
        write(contact + POSITION, arm)
        mean = plus(mean, contact[ACTIVE], arm)
        count += contact[ACTIVE]
    share = (group.objective != objectives.CLOSEST) * 1.0 / larger(total(count, across), 1.0)
    mean = times(share, (total(mean[0], across), total(mean[1], across), total(mean[2], across)))
    write(units + CENTER, times(-1.0, mean))

    spread = zero
    for slot in range(group.slots):
        contact = slot_at(group, slot)
        arm = times(contact[ACTIVE], plus(read(contact + POSITION), -1.0, mean))
        write(contact + POSITION, arm)
        spread = larger(spread, larger(sqrt(inner(arm, arm)), contact[TORSION]))
    spread, offset = peak(spread, across), largest(mean)
    force, torque = wrench_about_origin(group, group.head + answer.LOAD)
    blur = 1e-15 * (largest(center) + offset)
    # Contacts at one point have no spread, and then any length that the problem has will do.
    length = select(spread > 1e3 * blur, spread, larger(spread, offset))
    length = select(length > 0.0, length, largest(torque) / largest(force))
    length = select((length > 0.0) & (length < math.inf), length, 1.0)
    for slot in range(group.slots):
        contact = slot_at(group, slot)
        write(contact + POSITION, times(1.0 / length, read(contact + POSITION)))
    write(units + WRENCH, force)
    write(units + WRENCH + 3, times(1.0 / length, torque))
    units[LENGTH], units[BLUR] = length, blur / length


@step
def set_direction(group: Group) -> None:
    units = group.units
    force, torque = wrench_about_origin(group, group.head + answer.DIRECTION)
    torque = times(1.0 / units[LENGTH], torque)
    units[PUSH_SIZE] = size = larger(largest(force), largest(torque))
    write(units + PUSH, times(1.0 / size, force))
    write(units + PUSH + 3, times(1.0 / size, torque))


@step
def measure_rows(group: Group) -> None:
    """Set each row's IDLE, and its LEVER, which is 0 where it would be only rounding."""
    n, across = group.row_count, group.one_grasp
    for j in range(n):
        row = row_at(group, j)
        squares = terms = 0.0 * row[IDLE]
        for slot in range(group.slots):
            slide, turn = jacobian_at(group, slot, j)
            a, b, c, d = powers(slot_at(group, slot), slide, turn)
            squares += a * a + b * b + c * c + d * d
            terms += largest(slide) + largest(turn) * group.units[LENGTH]
        lever = sqrt(total(squares, across))
        row[IDLE] = row[fields.OFFSET]
        row[LEVER] = select(lever > ROUNDING * total(terms, across), lever, 0.0)
    for k in range(lanes.coupled_rows(group)):
        idle = clip(0.0, row_at(group, k)[LOWER], row_at(group, k)[UPPER])
        for j in range(n * lanes.is_spare(group, k)):
            row_at(group, j)[IDLE] += group.coupling[j * n + k] * idle


@step
def _share_levers(group: Group, first: bool) -> int:
    """One round of `couple_levers`. Returns how many spare inputs it leaves without a LEVER."""
    n, unit, missing = group.row_count, force_unit(group), 0
    for k in range(n):
        spare = row_at(group, k)
        lever, is_open = spare[LEVER], ~(spare[LEVER] > (math.inf if first else 0.0))
        for j in range(n * lanes.is_spare(group, k)):
            row, ratio = row_at(group, j), abs(group.coupling[j * n + k])
            idle = abs(row[IDLE]) + abs(clip(row[IDLE], row[LOWER], row[UPPER]))
            needed = larger(row[LEVER], idle / unit)
            lever = larger(select(is_open & (ratio > 0.0), needed / ratio, 0.0), lever)
        spare[lanes.GAIN], spare[LEVER] = select(is_open, lever, 0.0), lever  # GAIN is still free
        missing += anywhere((group.coupling[k * n + k] > 0.0) & (lever == 0.0))
    for k in range(n):
        for j in range(n * lanes.is_spare(group, k)):
            row, ratio = row_at(group, j), abs(group.coupling[j * n + k])
            row[LEVER] = larger(ratio * row_at(group, k)[lanes.GAIN], row[LEVER])
    return missing


@step
def couple_levers(group: Group) -> None:
    """Give each spare input the LEVER with which it can offset its rows, and give them its own.

    One whose rows only other spare inputs move gets it in a later round. Without one, a method
    would hold that input still.
    """
    for _ in range(_share_levers(group, True)):
        _share_levers(group, False)


@step
def choose_force(group: Group, rule: int) -> None:
    """Set the unit of force to the size that the answer is expected to have.

    That is what the load and the lower limits demand, except that max_margin and the largest load
    go up to the limits, and min_effort may use the object to carry the hand. A later attempt can
    ask for the demand after all, or for the size that the one before it reached.
    """
    units, across = group.units, group.one_grasp
    demand = larger(largest(read(units + WRENCH)), largest(read(units + WRENCH + 3)))
    if group.features & features.ADHESIVE:  # so that balance to tol asks for no more than rounding
        demand = larger(demand, units[PULL_NOISE] * select(demand > 0.0, 1e8, 0.0))
    burden = leverage = weakness = 0.0 * demand  # weakness is one over the lowest limit, in N
    for slot in range(group.slots):
        contact = slot_at(group, slot)
        most = contact[fields.MAX_FORCE]
        demand = larger(demand, contact[fields.MIN_FORCE])
        weakness = larger(weakness, select(most > 0.0, 1.0 / most, 0.0))
    demand, weakness = peak(demand, across), peak(weakness, across)
    for j in range(group.kept_rows):
        row = row_at(group, j)
        lever, idle, lower, upper = row[LEVER], row[IDLE], row[LOWER], row[UPPER]
        limit = larger(select(upper < math.inf, upper, 0.0), select(lower > -math.inf, -lower, 0.0))
        excess = abs(idle - clip(idle, lower, upper))
        demand = larger(demand, select(lever > 0.0, excess / lever, 0.0))
        weakness = larger(weakness, select(limit > 0.0, lever / limit, 0.0))
        burden = larger(burden, abs(idle) / row[fields.EFFORT])
        leverage = larger(leverage, lever / row[fields.EFFORT])
    force = demand
    if rule == REACHED:
        force = larger(group.head[answer.REACH], demand)
    elif rule == NATURAL and group.objective == objectives.MIN_EFFORT:
        force = larger(select(leverage > 0.0, burden / leverage, 0.0), demand)
    elif rule == NATURAL and objectives.MAX_MARGIN <= group.objective <= objectives.MAX_LOAD:
        force = larger(select(weakness > 0.0, 1.0 / weakness, 0.0), demand)
    share = smaller(burden + force * leverage, 1.0)
    units[DEMAND], units[FORCE], units[SHARE] = demand, force, select(share > 0.0, share, 1.0)


@inlined
def force_unit(group: Group) -> Real:
    """FORCE, or any unit where nothing calls for a force."""
    return select(group.units[FORCE] > 0.0, group.units[FORCE], 1.0)


@inlined
def objective_unit(group: Group) -> Real:
    if group.objective == objectives.MIN_EFFORT:
        return group.units[SHARE]
    if group.objective >= objectives.MAX_LOAD:
        return force_unit(group) / group.units[PUSH_SIZE]
    return force_unit(group) * (group.units[ROOT_WEIGHT] if group.kept & features.TARGET else 1.0)


@step
def set_target(group: Group) -> None:
    """Raise FORCE to the target's size. Put each TARGET in its contact's frame and over FORCE, and
    each WEIGHT over the least one; for CLOSEST over the largest, to keep the shortfall first."""
    sign = 1.0 if group.objective == objectives.CLOSEST else -1.0
    size = 0.0 * group.units[FORCE]
    extreme = size - math.inf
    for slot in range(group.slots):
        contact = slot_at(group, slot)
        weight, size = contact[lanes.WEIGHT], larger(size, largest(read(contact + lanes.TARGET)))
        extreme = larger(extreme, select(weight > 0.0, sign * weight, extreme))
    group.units[FORCE] = larger(group.units[FORCE], peak(size, True))
    unit_weight = select(peak(extreme, True) > -math.inf, sign * peak(extreme, True), 1.0)
    group.units[ROOT_WEIGHT] = sqrt(unit_weight)
    for slot in range(group.slots):
        contact = slot_at(group, slot)
        weight, target = (
            contact[lanes.WEIGHT],
            times(1.0 / force_unit(group), read(contact + lanes.TARGET)),
        )
        # An inactive contact has no frame, and stays at its target's length from it.
        along = select(
            contact[ACTIVE] > 0.0,
            inner(target, read(contact + NORMAL)),
            sqrt(inner(target, target)),
        )
        across = (
            inner(target, read(contact + fields.TANGENT)),
            inner(target, read(contact + lanes.BINORMAL)),
        )
        write(contact + lanes.TARGET, (along, across[0], across[1]))
        contact[lanes.WEIGHT] = select(weight > 0.0, weight / unit_weight, 1.0)


@inlined
def target_of(group: Group, contact: Span) -> tuple[Triple, Real]:
    """A contact's target and weight, which are zero and one unless the attempt has them."""
    if group.kept & features.TARGET:
        return read(contact + lanes.TARGET), contact[lanes.WEIGHT]
    zero = 0.0 * contact[ACTIVE]
    return (zero, zero, zero), zero + 1.0


@step
def write_equations(group: Group, matrix: Span, stride: int, rows: int) -> None:
    """What each contact variable adds to the balance, and to so many rows, one after another."""
    for slot in range(group.slots):
        contact, first = slot_at(group, slot), matrix + slot * group.width
        for part in range(3):
            axis = NORMAL if part == 0 else fields.TANGENT if part == 1 else lanes.BINORMAL
            force = times(contact[MU + part - 1 if part else ACTIVE], read(contact + axis))
            _write_column(first + part, stride, force, cross(read(contact + POSITION), force))
        if group.width == 4:
            spin = times(contact[TORSION] / group.units[LENGTH], read(contact + NORMAL))
            _write_column(first + 3, stride, times(0.0, spin), spin)
        for j in range(rows):
            slide, turn = jacobian_at(group, slot, j)
            at, (a, b, c, d) = first + (6 + j) * stride, powers(contact, slide, turn)
            at[group.width - 1] = d
            write(at, (a, b, c))


@inlined
def _write_column(at: Span, stride: int, force: Triple, torque: Triple) -> None:
    at[0], at[stride], at[2 * stride] = force
    at[3 * stride], at[4 * stride], at[5 * stride] = torque


@step
def read_twist(group: Group, record: Span, factor: Real, twist: Span) -> None:
    """A record's twist about the center, times a factor, as a multiplier of the balance."""
    turn = times(factor, read(record + answer.TWIST + 3))
    write(twist, plus(cross(read(group.units + CENTER), turn), factor, read(record + answer.TWIST)))
    write(twist + 3, times(group.units[LENGTH], turn))
