"""Filling in a scene's block program, in units that make its numbers about 1."""

import math

from graspopt._compile import inlined, step
from graspopt._compile.lanes import (
    WIDTH,
    Real,
    lane_numbers,
    larger,
    peak,
    select,
    smaller,
    sqrt,
    total,
)
from graspopt._compile.memory import Span
from graspopt.grasp.problem.fields import (
    ACTIVE,
    CLOSEST,
    CLOSEST_WEIGHT,
    MAX_FORCE,
    MAX_LOAD,
    MAX_MARGIN,
    MIN_EFFORT,
    MIN_FORCE,
    MIN_TOTAL,
    MU,
    NORM,
    NORMAL,
    POSITION,
    REACH,
    TANGENT,
    TORSION,
)
from graspopt.grasp.problem.triples import cross, inner, largest, read, times
from graspopt.grasp.solve.blocks.layout import Layout
from graspopt.grasp.solve.lanes import (
    BIAS,
    BINORMAL,
    DEMAND,
    EFFORT,
    FORCE,
    JOINT_FIELDS,
    LANE_FIELDS,
    LENGTH,
    LEVER,
    PUSH,
    SHARE,
    SIZE,
    WRENCH,
    Scene,
    set_direction,
)
from graspopt.solver.kernel.vectors import clear, dot
from graspopt.solver.kernel.workspace import Workspace, block_at

NATURAL, DEMANDED, REACHED = range(3)
"""How the unit of force is chosen: see `choose_force`."""

_CLOSEST_ROOT = math.sqrt(CLOSEST_WEIGHT)


@step
def _write_wrenches(layout: Layout, scene: Scene, work: Workspace) -> None:
    """What each contact variable does to the object and to the joints."""
    n, joints = work.shape.variables, layout.joints
    for slot in range(layout.slots):
        contact = scene.contacts + slot * LANE_FIELDS
        for part in range(layout.width):
            column = work.equality + (slot * layout.width + part)
            axis = read(contact + (TANGENT if part == 1 else BINORMAL if part == 2 else NORMAL))
            gain = contact[ACTIVE if part == 0 else MU + part - 1]  # TORSION follows MU
            force = times(gain * (0.0 if part == 3 else 1.0), axis)
            spin = times(gain * (1.0 if part == 3 else 0.0), axis)
            if part == 3:
                torque = times(1.0 / scene.units[LENGTH], spin)
            else:
                torque = cross(read(contact + POSITION), force)
            column[0], column[n], column[2 * n] = force[0], force[1], force[2]
            column[3 * n], column[4 * n], column[5 * n] = torque[0], torque[1], torque[2]
            for j in range(layout.limits):
                at = scene.jacobians + (6 * joints * slot + j)
                linear = (at[0], at[joints], at[2 * joints])
                angular = (at[3 * joints], at[4 * joints], at[5 * joints])
                column[(6 + j) * n] = inner(linear, force) + inner(angular, spin)


@inlined
def _measure_joints(layout: Layout, scene: Scene, work: Workspace) -> tuple[Real, Real]:
    """Set each LEVER. Returns the most that the hand's weight, and 1 N, takes of any effort."""
    n, burden, leverage = work.shape.variables, 0.0 * work.home, 0.0 * work.home
    for j in range(layout.limits):
        joint, row = scene.joints + j * JOINT_FIELDS, work.equality + (6 + j) * n
        joint[LEVER] = sqrt(total(dot(row, row, n), layout.one_grasp))
        burden = larger(burden, abs(joint[BIAS]) / joint[EFFORT])
        leverage = larger(leverage, joint[LEVER] / joint[EFFORT])
    return burden, leverage


@step
def choose_force(layout: Layout, scene: Scene, burden: Real, leverage: Real, rule: int) -> None:
    """Set the unit of force to the size that the answer is expected to have.

    That is what the load and the lower bounds demand, except that max_margin and the largest load
    go up to the limits, and min_effort may lean on the object to carry the hand. A later attempt
    can ask for the demand after all, or for the size that the one before it reached.
    """
    units, one_grasp = scene.units, layout.one_grasp
    demand = larger(largest(read(units + WRENCH)), largest(read(units + WRENCH + 3)))
    softest = 0.0 * demand - math.inf  # negated, for `peak`
    for slot in range(layout.slots):
        contact = scene.contacts + slot * LANE_FIELDS
        demand = larger(demand, contact[MIN_FORCE])
        softest = larger(softest, select(contact[MAX_FORCE] > 0.0, -contact[MAX_FORCE], softest))
    demand, limit = peak(demand, one_grasp), -peak(softest, one_grasp)
    strength = select(leverage > 0.0, 1.0 / leverage, 0.0)
    demand = larger(demand, (burden - 1.0) * strength)
    force = demand
    if rule == REACHED:
        force = larger(scene.head[REACH], demand)
    elif rule == NATURAL and layout.objective == MIN_EFFORT:
        force = larger(burden * strength, demand)
    elif rule == NATURAL and MAX_MARGIN <= layout.objective <= MAX_LOAD:
        limit = smaller(1.0 / leverage, limit)
        force = larger(select(limit < math.inf, limit, 0.0), demand)
    units[DEMAND], units[FORCE] = demand, force
    share = smaller(burden + force * leverage, 1.0)
    units[SHARE] = select(share > 0.0, share, 1.0)


@inlined
def force_unit(scene: Scene) -> Real:
    """FORCE, or any unit where nothing calls for a force."""
    return select(scene.units[FORCE] > 0.0, scene.units[FORCE], 1.0)


@step
def _write_friction(layout: Layout, contact: Span, matrix: Span, h: Span, border: Span) -> None:
    """gauge ≤ fₙ, less the margin, as one round cone or as the facets of a pyramid or a box."""
    width, height = layout.width, layout.height
    margin = contact[ACTIVE] * (1.0 if layout.objective == MAX_MARGIN else 0.0)
    is_round = select(contact[NORM] == 2.0, 1.0, 0.0)
    is_pyramid = select(contact[NORM] == 1.0, 1.0, 0.0)
    for facet in range(layout.cone - layout.facets):
        row = layout.facets + facet
        is_box = (1.0 - is_round - is_pyramid) * (1.0 if facet < 2 * (width - 1) else 0.0)
        used = is_pyramid + is_box
        matrix[row], h[row], border[row] = -used, 1.0 - used, used * margin
        for part in range(width - 1):
            corner = 1 - 2 * (facet >> part & 1)
            side = (1 - 2 * (facet & 1)) * (facet >> 1 == part)
            matrix[(part + 1) * height + row] = is_pyramid * corner + is_box * side
    if layout.cap > layout.cone:
        h[layout.cone], border[layout.cone] = 1.0 - is_round, is_round * margin
        for part in range(width):
            matrix[part * height + layout.cone + part] = -is_round


@step
def _write_contact(layout: Layout, scene: Scene, work: Workspace, slot: int) -> None:
    """A contact's unit, cost, bounds and size."""
    contact, variable = scene.contacts + slot * LANE_FIELDS, slot * layout.width
    objective, height, n = layout.objective, layout.height, work.shape.variables
    active, force = contact[ACTIVE], force_unit(scene)
    lower, upper, size = contact[MIN_FORCE] / force, contact[MAX_FORCE] / force, 0.0 * force + 1.0
    if layout.floor > layout.upper and objective != MAX_MARGIN:
        size = smaller(upper, 1.0)  # a weak contact is measured by its own strength
        lower, upper = select(size > 0.0, lower / size, 0.0), larger(upper, 1.0)
        for k in range(work.shape.equalities):
            for part in range(layout.width):
                work.equality[k * n + variable + part] *= size
    contact[SIZE] = size
    # The cost of an inactive contact takes its variables to zero.
    work.c[variable] = select(active > 0.0, size * (1.0 if objective == MIN_TOTAL else 0.0), 1.0)
    if layout.identity:
        return
    block = block_at(work, slot)
    matrix, h, border = work.matrix + block.matrix, work.h + block.row, work.border + block.row
    if layout.upper > layout.lower:
        matrix[layout.lower], h[layout.lower] = -1.0, -lower
    if layout.facets > layout.floor:
        border[layout.floor] = -1.0
    if layout.floor > layout.upper:  # divided through, so that a far bound is no large number
        matrix[layout.upper], h[layout.upper] = 1.0 / larger(upper, 1.0), smaller(upper, 1.0)
    _write_friction(layout, contact, matrix, h, border)
    if height > layout.cap:
        border[layout.cap] = -1.0
    if height > layout.cap or layout.lower > 0:
        first = 0 if layout.lower > 0 else layout.cap + 1
        weight = size * (_CLOSEST_ROOT if objective == CLOSEST else 1.0)
        spin = select(contact[TORSION] > 0.0, larger(contact[MU], contact[MU + 1]), 0.0)
        for part in range(layout.width):
            gain = active if part == 0 else spin if part == 3 else contact[MU + part - 1]
            matrix[part * height + first + part] = weight * gain


@inlined
def _place_of(layout: Layout, index: int) -> tuple[int, Real]:
    """The slot of the index-th one-variable block, and 1 in its lanes."""
    if layout.one_grasp:
        return index // WIDTH, select(lane_numbers() == index % WIDTH, 1.0, 0.0)
    return index, 0.0 * lane_numbers() + 1.0


@inlined
def joint_gain(joint: Span) -> Real:
    """The factor on a joint's equality; 0 if no limit or no contact makes it matter."""
    return select((joint[LEVER] > 0.0) & (joint[EFFORT] < math.inf), 1.0 / joint[LEVER], 0.0)


@step
def _write_joints(layout: Layout, scene: Scene, work: Workspace) -> None:
    """Jᵀf = τ - bias, with |τ| ≤ effort, and for min_effort |τ| ≤ effort·border too."""
    n, force = work.shape.variables, force_unit(scene)
    for slot in range(layout.contact_blocks, layout.contact_blocks + layout.joint_slots):
        block = block_at(work, slot)  # lanes without a joint keep -1 ≤ x ≤ 1
        for side in range(layout.joint_height):
            work.matrix[block.matrix + side] = 1 - 2 * (side & 1)
            work.h[block.row + side] = 1.0
    for j in range(layout.limits):
        joint, row = scene.joints + j * JOINT_FIELDS, work.equality + (6 + j) * n
        slot, here = _place_of(layout, j)
        block, gain = block_at(work, layout.contact_blocks + slot), joint_gain(joint)
        for i in range(layout.slots * layout.width):
            row[i] *= gain
        # The variable is τ - bias, in units of `span` efforts.
        rest = joint[BIAS] / joint[EFFORT]
        load = force * joint[LEVER] / joint[EFFORT]
        span = select(load > 0.0, smaller(load, 1.0), 1.0)
        row[block.variable] = -here * select(load > 1.0, 1.0 / load, 1.0)
        mine = here > 0.0
        matrix, h, border = work.matrix + block.matrix, work.h + block.row, work.border + block.row
        for side in range(2):
            sign = 1 - 2 * side
            room = 1.0 - sign * rest
            divisor = larger(abs(room), span)
            matrix[side] = select(mine, sign * span / divisor, matrix[side])
            h[side] = select(mine, room / divisor, h[side])
            if layout.objective == MIN_EFFORT:
                share = scene.units[SHARE]
                slope = select(load > 0.0, span / share, 0.0)
                matrix[2 + side] = select(mine, sign * slope, matrix[2 + side])
                h[2 + side] = select(mine, -sign * rest / share, h[2 + side])
                border[2 + side] -= here


@step
def build(layout: Layout, scene: Scene, work: Workspace, rule: int) -> None:
    shape, objective = work.shape, layout.objective
    n = shape.variables
    clear(work.c, n)
    clear(work.b, shape.equalities)
    clear(work.equality, shape.equalities * n)
    clear(work.matrix, shape.entries)
    clear(work.h, shape.rows)
    clear(work.border, shape.rows)
    _write_wrenches(layout, scene, work)
    burden, leverage = _measure_joints(layout, scene, work)
    choose_force(layout, scene, burden, leverage, rule)
    inverse = -1.0 / force_unit(scene)
    for k in range(6):
        work.b[k] = inverse * scene.units[WRENCH + k]
    for slot in range(layout.slots):
        _write_contact(layout, scene, work, slot)
    _write_joints(layout, scene, work)
    if objective == CLOSEST:
        for k in range(6):
            slot, here = _place_of(layout, k)
            block = block_at(work, layout.contact_blocks + layout.joint_slots + slot)
            work.matrix[block.matrix] = 1.0
            work.equality[k * n + block.variable] = here
    if shape.bordered:
        work.c[n - 1] = -work.home if MAX_MARGIN <= objective <= MAX_LOAD else work.home
    if objective >= MAX_LOAD:
        set_direction(scene)
        for k in range(6):
            work.equality[k * n + n - 1] = scene.units[PUSH + k] * work.home
