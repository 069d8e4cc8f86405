"""Which variables and rows a grasp's block program has.

A contact's variables are (fₙ, f₁/μ₁, f₂/μ₂, m/torsion), so that its friction cone is the standard
one and a zero coefficient is only a zero column. All contacts get the same rows, since they share
lanes; a row that a contact does not need is left as 0 ≤ 1.

After the contacts' blocks come one-variable blocks: the torque of each joint, and for `closest`
each part of the shortfall. A *slot* is one block of lanes.
"""

from typing import NamedTuple

from graspopt._compile import inlined, step
from graspopt._compile.lanes import WIDTH
from graspopt._compile.memory import Span
from graspopt.grasp.problem.fields import (
    BOX,
    CLOSEST,
    LOWER,
    MAX_MARGIN,
    MIN_EFFORT,
    MIN_MAX,
    MIN_NORM,
    PYRAMID,
    ROUND,
    SPIN,
    UPPER,
)
from graspopt.solver.kernel.workspace import (
    BLOCK_FIELDS,
    CONE,
    IDENTITY,
    LINEAR,
    SEGMENT_FIELDS,
    SQUARES,
    Shape,
)


class Layout(NamedTuple):
    objective: int
    features: int
    one_grasp: bool
    contacts: int
    joints: int
    limits: int  # the joints whose limits are in the program: all or none
    slots: int  # of contacts
    contact_blocks: int  # one for each slot; but blocks with nothing to factor run faster as one
    joint_slots: int
    shortfall_slots: int
    width: int  # a contact's variables
    # Where each group of a contact's rows starts. The squares of its size come first.
    lower: int
    upper: int
    floor: int  # border ≥ 0
    facets: int  # of a pyramid or a box
    cone: int  # the round friction cone
    cap: int  # the cone size ≤ border, for min_max
    height: int
    joint_height: int
    identity: bool  # the round cone is all there is


@inlined
def _slots(count: int, one_grasp: bool) -> int:
    return (count + WIDTH - 1) // WIDTH if one_grasp else count


@step
def choose_layout(
    objective: int, features: int, contacts: int, joints: int, limits: bool, one_grasp: bool
) -> Layout:
    if not features & (PYRAMID | BOX):
        features |= ROUND
    width = 4 if features & SPIN else 3
    sides = 1 << (width - 1) if features & PYRAMID else 2 * (width - 1) if features & BOX else 0
    lower = width * ((objective == MIN_NORM) | (objective == CLOSEST))
    upper = lower + (features & LOWER != 0)
    floor = upper + (features & UPPER != 0)
    facets = floor + (objective >= MAX_MARGIN)
    cone = facets + sides
    cap = cone + width * (features & ROUND != 0)
    height = cap + (width + 1) * (objective == MIN_MAX)
    slots, identity = _slots(max(contacts, 1), one_grasp), (cone == 0) & (height == width)
    return Layout(
        objective,
        features,
        one_grasp,
        contacts,
        joints,
        joints * limits,
        slots,
        1 if identity else slots,
        _slots(joints * limits, one_grasp),
        _slots(6 * (objective == CLOSEST), one_grasp),
        width,
        lower,
        upper,
        floor,
        facets,
        cone,
        cap,
        height,
        4 if objective == MIN_EFFORT else 2,
        identity,
    )


@step
def shape_of(layout: Layout, quick: bool) -> Shape:
    slots, width, objective = layout.slots, layout.width, layout.objective
    singles = layout.joint_slots + layout.shortfall_slots
    single_rows = layout.joint_slots * layout.joint_height + layout.shortfall_slots
    stored = 0 if layout.identity else slots * width
    segments = (layout.lower > 0) + 0 + (layout.cone > layout.lower)
    segments += (layout.cap > layout.cone) + 0 + (layout.height > layout.cap)
    bordered = objective >= MIN_MAX
    return Shape(
        layout.contact_blocks + singles,
        slots * segments + singles,
        slots * width + singles + bordered,
        slots * layout.height + single_rows,
        6 + layout.limits,
        stored * layout.height + single_rows,
        stored * width + singles,
        bordered,
        quick & (layout.limits == 0),
    )


@inlined
def _add_segment(table: Span, count: int, kind: int, start: int, end: int) -> int:
    if end == start:
        return count
    at = table + count * SEGMENT_FIELDS
    at[0], at[1], at[2] = kind, start, end
    return count + 1


@step
def write_tables(layout: Layout, blocks: Span, segments: Span) -> None:
    variable = row = count = matrix = triangle = block = 0
    for index in range(layout.slots + layout.joint_slots + layout.shortfall_slots):
        first, stored = count, True
        if index < layout.slots:
            width, stored = layout.width, not layout.identity
            lower, cone, cap, height = layout.lower, layout.cone, layout.cap, layout.height
        elif index < layout.slots + layout.joint_slots:
            width, lower = 1, 0
            cone = cap = height = layout.joint_height
        else:
            width = lower = cone = cap = height = 1
        count = _add_segment(segments, count, SQUARES, row, row + lower)
        count = _add_segment(segments, count, LINEAR, row + lower, row + cone)
        count = _add_segment(segments, count, CONE, row + cone, row + cap)
        count = _add_segment(segments, count, CONE, row + cap, row + height)
        at = blocks + block * BLOCK_FIELDS
        if stored:
            at[0], at[1], at[2], at[3], at[4], at[5] = variable, width, row, height, first, count
            at[6], at[7] = matrix, triangle
        else:
            at[0], at[1], at[2], at[3], at[4], at[5] = (
                0,
                variable + width,
                0,
                row + height,
                0,
                count,
            )
            at[6], at[7] = IDENTITY, 0
        block += stored | (index == layout.slots - 1)
        variable += width
        row += height
        matrix += stored * width * height
        triangle += stored * width * width
