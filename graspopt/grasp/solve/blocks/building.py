"""Filling in a group's block program."""

import math

from graspopt._compile import inlined, step
from graspopt._compile.lanes import WIDTH, Real, lane_numbers, larger, select, smaller, sqrt, total
from graspopt._compile.memory import Span
from graspopt.grasp.problem import fields, objectives
from graspopt.grasp.problem.fields import ACTIVE, LOWER, MU, NORM, UPPER
from graspopt.grasp.problem.triples import times, write
from graspopt.grasp.solve import lanes, units
from graspopt.grasp.solve.blocks.layout import Layout
from graspopt.grasp.solve.lanes import GAIN, IDLE, LEVER, Group, Point, row_at
from graspopt.grasp.solve.units import clip, force_unit
from graspopt.solver.kernel.vectors import clear
from graspopt.solver.kernel.workspace import Block, Workspace, block_at

_CLOSEST_ROOT = math.sqrt(objectives.CLOSEST_WEIGHT)


@step
def _write_friction(
    group: Group, layout: Layout, contact: Span, matrix: Span, h: Span, border: Span
) -> None:
    """gauge ≤ fₙ, less the margin, as one round cone or as the facets of a pyramid or a box."""
    width, height = group.width, layout.height
    margin = contact[ACTIVE] * (1.0 if group.objective == objectives.MAX_MARGIN else 0.0)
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
def _write_contact(group: Group, layout: Layout, work: Workspace, slot: int) -> None:
    """A contact's unit, cost, bounds and size."""
    contact, variable = lanes.slot_at(group, slot), slot * group.width
    objective, height, n = group.objective, layout.height, work.shape.variables
    active, force = contact[ACTIVE], force_unit(group)
    lower, upper, size = (
        contact[fields.MIN_FORCE] / force,
        contact[fields.MAX_FORCE] / force,
        0.0 * force + 1.0,
    )
    if layout.floor > layout.upper and objective != objectives.MAX_MARGIN:
        size = smaller(upper, 1.0)  # a weak contact's unit is its max_force
        lower, upper = select(size > 0.0, lower / size, 0.0), larger(upper, 1.0)
        for k in range(work.shape.equalities):
            for part in range(group.width):
                work.equality[k * n + variable + part] *= size
    contact[lanes.SIZE] = size
    # The cost of an inactive contact takes its variables to zero.
    work.c[variable] = select(
        active > 0.0, size * (1.0 if objective == objectives.MIN_TOTAL else 0.0), 1.0
    )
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
    _write_friction(group, layout, contact, matrix, h, border)
    if height > layout.cap:
        border[layout.cap] = -1.0
    if height > layout.cap or layout.lower > 0:
        first = 0 if layout.lower > 0 else layout.cap + 1
        target, weight = units.target_of(group, contact)
        weight = sqrt(weight) * (_CLOSEST_ROOT if objective == objectives.CLOSEST else 1.0)
        write(h + first, times(weight, target))
        spin = select(contact[fields.TORSION] > 0.0, larger(contact[MU], contact[MU + 1]), 0.0)
        for part in range(group.width):
            gain = active if part == 0 else spin if part == 3 else contact[MU + part - 1]
            matrix[part * height + first + part] = weight * size * gain


@inlined
def _block_of(group: Group, work: Workspace, first: int, index: int) -> tuple[Block, Real]:
    """The index-th one-variable block from the first on, and 1 in its lanes."""
    if group.one_grasp:
        return block_at(work, first + index // WIDTH), select(
            lane_numbers() == index % WIDTH, 1.0, 0.0
        )
    return block_at(work, first + index), 0.0 * lane_numbers() + 1.0


@inlined
def _span(group: Group, row: Span) -> Real:
    """The unit of an input's variable: what FORCE does to it, or half its range if that is less."""
    return smaller(0.5 * (row[UPPER] - row[LOWER]), force_unit(group) * row[LEVER])


@step
def _write_row(group: Group, layout: Layout, work: Workspace, j: int) -> None:
    """A f + a + C u = u, where u is the allowed value nearest to IDLE, plus span·x."""
    row, n, force = row_at(group, j), work.shape.variables, force_unit(group)
    equation, start = work.equality + (6 + j) * n, clip(row[IDLE], row[LOWER], row[UPPER])
    excess, span = start - row[IDLE], _span(group, row)
    bounded = (row[LOWER] > -math.inf) | (row[UPPER] < math.inf)
    loaded, violated = bounded & (row[LEVER] > 0.0), abs(excess) > 0.0
    # A row that no force changes is left out, unless it is violated: then it reads 0 = ±1.
    row[GAIN] = gain = select(loaded, 1.0 / row[LEVER], select(violated, force / abs(excess), 0.0))
    for i in range(group.slots * group.width):
        equation[i] *= select(loaded, gain, 0.0)
    work.b[6 + j] = gain * excess / force
    block, here = _block_of(group, work, layout.contact_blocks, j)
    equation[block.variable] = -here * select(gain > 0.0, gain * span / force, 1.0)
    for i in range(lanes.coupled_rows(group)):
        spare, there = _block_of(group, work, layout.contact_blocks, i)
        ratio = group.coupling[j * group.row_count + i] * _span(group, row_at(group, i))
        equation[spare.variable] += there * gain * ratio / force

    matrix, h, free = work.matrix + block.matrix, work.h + block.row, loaded & (span > 0.0)
    for side in range(2):
        sign = 1 - 2 * side
        slack = sign * (row[UPPER - side] - start) / span  # a far bound is divided through
        matrix[side] = select(free & (here > 0.0), sign / larger(slack, 1.0), matrix[side])
        h[side] = select(free & (here > 0.0), smaller(slack, 1.0), h[side])
        if group.objective == objectives.MIN_EFFORT:  # |u| ≤ effort·border
            share = sign / (row[fields.EFFORT] * group.units[units.SHARE])
            matrix[2 + side] = select(here > 0.0, share * span, matrix[2 + side])
            h[2 + side] = select(here > 0.0, -share * start, h[2 + side])
            work.border[block.row + 2 + side] -= here


@step
def build(group: Group, layout: Layout, work: Workspace) -> None:
    shape, objective, n = work.shape, group.objective, work.shape.variables
    clear(work.c, n)
    clear(work.equality, shape.equalities * n)
    clear(work.matrix, shape.entries)
    clear(work.h, shape.rows)
    clear(work.border, shape.rows)
    units.write_equations(group, work.equality, n, group.kept_rows)
    inverse = -1.0 / force_unit(group)
    for k in range(6):
        work.b[k] = inverse * group.units[units.WRENCH + k]
    for slot in range(group.slots):
        _write_contact(group, layout, work, slot)
    for slot in range(layout.input_slots):  # a variable that stands for nothing keeps -1 ≤ x ≤ 1
        block = block_at(work, layout.contact_blocks + slot)
        for side in range(layout.input_height):
            work.matrix[block.matrix + side], work.h[block.row + side] = 1 - 2 * (side & 1), 1.0
    for j in range(group.kept_rows):
        _write_row(group, layout, work, j)
    for k in range(6 * (objective == objectives.CLOSEST)):
        block, here = _block_of(group, work, layout.contact_blocks + layout.input_slots, k)
        work.matrix[block.matrix], work.equality[k * n + block.variable] = 1.0, here
    if shape.bordered:
        grows = objectives.MAX_MARGIN <= objective <= objectives.MAX_LOAD
        work.c[n - 1] = -work.home if grows else work.home
    for k in range(6 * (objective >= objectives.MAX_LOAD)):
        work.equality[k * n + n - 1] = group.units[units.PUSH + k] * work.home


@step
def read_point(group: Group, layout: Layout, work: Workspace) -> Point:
    """The best iterate, for the check."""
    x, y = work.best.x, work.best.y
    for j in range(group.kept_rows):
        row_at(group, j)[lanes.RATE] = y[6 + j] * row_at(group, j)[GAIN]
    for j in range(min(group.kept_rows, lanes.coupled_rows(group))):
        block, here = _block_of(group, work, layout.contact_blocks, j)
        moved = total(here * x[block.variable], group.one_grasp)
        row_at(group, j)[lanes.INPUT] = moved * _span(group, row_at(group, j))
    return Point(x, y, total(x[work.shape.variables - 1], group.one_grasp))
