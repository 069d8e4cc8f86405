"""Which variables and rows a grasp's block program has.

Each slot of contacts is a block. All contacts get the same rows, since they share lanes; a row
that a contact does not need is left as 0 ≤ 1. After them come blocks of one variable: each input,
and for CLOSEST each part of the shortfall.
"""

from typing import NamedTuple

from graspopt._compile import inlined, step
from graspopt._compile.memory import Span
from graspopt.grasp.problem import objectives
from graspopt.grasp.problem.features import BOX, MAX_FORCES, MIN_FORCES, PYRAMID, ROUND
from graspopt.grasp.solve.lanes import Group, slots_for
from graspopt.solver.kernel import workspace
from graspopt.solver.kernel.workspace import CONE, LINEAR, SQUARES, Shape


class Layout(NamedTuple):
    contact_blocks: int  # one for each slot; but blocks with nothing to factor run faster as one
    input_slots: int
    shortfall_slots: int
    # Where each group of a contact's rows starts. The squares of its size come first.
    lower: int
    upper: int
    floor: int  # border ≥ 0
    facets: int  # of a pyramid or a box
    cone: int  # the round friction cone
    cap: int  # the cone size ≤ border, for min_max
    height: int
    input_height: int
    identity: bool  # the round cone is all there is


@step
def choose_layout(group: Group) -> Layout:
    objective, features, width = group.objective, group.kept, group.width
    if not features & (PYRAMID | BOX):
        features |= ROUND
    sides = 1 << (width - 1) if features & PYRAMID else 2 * (width - 1) if features & BOX else 0
    lower = width * ((objective == objectives.MIN_NORM) | (objective == objectives.CLOSEST))
    upper = lower + (features & MIN_FORCES != 0)
    floor = upper + (features & MAX_FORCES != 0)
    facets = floor + (objective >= objectives.MAX_MARGIN)
    cone = facets + sides
    cap = cone + width * (features & ROUND != 0)
    height = cap + (width + 1) * (objective == objectives.MIN_MAX)
    identity = (cone == 0) & (height == width)
    inputs = slots_for(group.kept_rows, group.padding)
    shortfalls = slots_for(6 * (objective == objectives.CLOSEST), group.padding)
    blocks, sides = 1 if identity else group.slots, 4 if objective == objectives.MIN_EFFORT else 2
    return Layout(
        blocks, inputs, shortfalls, lower, upper, floor, facets, cone, cap, height, sides, identity
    )


@step
def shape_of(group: Group, layout: Layout) -> Shape:
    slots, width, objective = group.slots, group.width, group.objective
    singles = layout.input_slots + layout.shortfall_slots
    single_rows = layout.input_slots * layout.input_height + layout.shortfall_slots
    stored = 0 if layout.identity else slots * width
    segments = (layout.lower > 0) + 0 + (layout.cone > layout.lower)
    segments += (layout.cap > layout.cone) + 0 + (layout.height > layout.cap)
    bordered = objective >= objectives.MIN_MAX
    return Shape(
        layout.contact_blocks + singles,
        slots * segments + singles,
        slots * width + singles + bordered,
        slots * layout.height + single_rows,
        6 + group.kept_rows,
        stored * layout.height + single_rows,
        stored * width + singles,
        bordered,
    )


@inlined
def _add_segment(table: Span, count: int, kind: int, start: int, end: int) -> int:
    if end == start:
        return count
    at = table + count * workspace.SEGMENT_FIELDS
    at[0], at[1], at[2] = kind, start, end
    return count + 1


@step
def write_tables(group: Group, layout: Layout, blocks: Span, segments: Span) -> None:
    variable = row = count = matrix = triangle = block = 0
    for index in range(group.slots + layout.input_slots + layout.shortfall_slots):
        first, stored = count, True
        if index < group.slots:
            width, stored = group.width, not layout.identity
            lower, cone, cap, height = layout.lower, layout.cone, layout.cap, layout.height
        elif index < group.slots + layout.input_slots:
            width, lower = 1, 0
            cone = cap = height = layout.input_height
        else:
            width = lower = cone = cap = height = 1
        count = _add_segment(segments, count, SQUARES, row, row + lower)
        count = _add_segment(segments, count, LINEAR, row + lower, row + cone)
        count = _add_segment(segments, count, CONE, row + cone, row + cap)
        count = _add_segment(segments, count, CONE, row + cap, row + height)
        at = blocks + block * workspace.BLOCK_FIELDS
        if stored:
            at[0], at[1], at[2], at[3], at[4], at[5] = variable, width, row, height, first, count
            at[6], at[7] = matrix, triangle
        else:
            at[0], at[1], at[2], at[3] = 0, variable + width, 0, row + height
            at[4], at[5], at[6], at[7] = 0, count, workspace.IDENTITY, 0
        block += stored | (index == group.slots - 1)
        variable += width
        row += height
        matrix += stored * width * height
        triangle += stored * width * width
