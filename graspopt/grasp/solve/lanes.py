"""Grasps moved from packed arrays into vector lanes, and their answers moved out again."""

import math
from typing import NamedTuple, TypeAlias

from graspopt._compile import inlined, step
from graspopt._compile.lanes import WIDTH, Real, anywhere
from graspopt._compile.memory import Span, as_floats
from graspopt.grasp.problem import answer, features, fields, objectives
from graspopt.grasp.problem.fields import FIELDS, MU, NORMAL, ROW_FIELDS, TANGENT
from graspopt.grasp.problem.friction import frame_of
from graspopt.grasp.problem.triples import Triple, inner, read, write
from graspopt.solver.kernel.vectors import clear

Quad: TypeAlias = tuple[Real, Real, Real, Real]

# In lanes a contact has more fields, and POSITION becomes its arm from the origin, over LENGTH.
BINORMAL = FIELDS
SIZE = FIELDS + 3  # the unit of its variables, over FORCE
RESULT = FIELDS + 4  # force, spin, normal force, gauge
TARGET, WEIGHT = FIELDS + 10, FIELDS + 13  # see `units.set_target`
_LANE_FIELDS = FIELDS + 14

# So has a row.
IDLE = ROW_FIELDS  # its input when no contact presses
LEVER = ROW_FIELDS + 1  # how much 1 N can change its input
GAIN = ROW_FIELDS + 2  # the factor on its equality in a block program
INPUT = ROW_FIELDS + 3  # from a method, how far a spare input is from IDLE; from the check, u
RATE = ROW_FIELDS + 4
_LANE_ROW_FIELDS = ROW_FIELDS + 5

_UNITS = 23  # see `units`
_ALL_LANES = -1


class Group(NamedTuple):
    """One grasp with a contact in each lane, or a grasp in each lane, and one attempt at them.

    A *slot* is one contact in every lane. Its variables are the gauge coordinates
    (fₙ, f₁/μ₁, f₂/μ₂, m/torsion), so its cone is the standard one whatever the coefficients.
    """

    objective: int
    features: int  # the problem's
    kept: int  # the attempt's
    one_grasp: bool
    padding: int  # one grasp fills a multiple of this many lanes
    contact_count: int
    row_count: int
    kept_rows: int  # all or none
    slots: int
    width: int  # a contact's variables
    size: int  # of all the spans
    contacts: Span
    rows: Span
    jacobians: Span  # (slot, 6, row)
    coupling: Span
    units: Span
    head: Span  # of the record


class Point(NamedTuple):
    """A method's answer in natural units. It writes each row's RATE, and a spare row's INPUT."""

    x: Span
    twist: Span
    border: Real


@inlined
def slots_for(count: int, padding: int) -> int:
    """The slots that so many things take up in one grasp, or in a batch if the padding is 0."""
    return (count + padding - 1) // padding * (padding // WIDTH) if padding else count


@inlined
def place_group(
    objective: int, present: int, kept: int, padding: int, k: int, n: int, memory: Span
) -> Group:
    slots, width = slots_for(max(k, 1), padding), 4 if present & features.SPIN else 3
    rows = slots * _LANE_FIELDS
    jacobians = rows + n * _LANE_ROW_FIELDS
    coupling = jacobians + 6 * slots * n
    units = coupling + (n * n if present & features.COUPLED else 0)
    kept_rows, size = n if kept & features.ROWS else 0, units + _UNITS + answer.HEAD
    counts = objective, present, kept, padding > 0, padding, k, n, kept_rows, slots, width, size
    spans = memory, memory + rows, memory + jacobians, memory + coupling, memory + units
    return Group(*(counts + spans + (memory + (units + _UNITS),)))


@inlined
def slot_at(group: Group, slot: int) -> Span:
    return group.contacts + slot * _LANE_FIELDS


@inlined
def row_at(group: Group, row: int) -> Span:
    return group.rows + row * _LANE_ROW_FIELDS


@inlined
def coupled_rows(group: Group) -> int:
    return group.row_count if group.features & features.COUPLED else 0


@inlined
def is_spare(group: Group, row: int) -> bool:
    """Whether its input is a spare one in any lane. Only those have a column in the coupling."""
    return coupled_rows(group) > 0 and anywhere(group.coupling[row * (group.row_count + 1)] > 0.0)


@inlined
def jacobian_at(group: Group, slot: int, row: int) -> tuple[Triple, Triple]:
    """Its linear and angular parts."""
    n = group.row_count
    at = group.jacobians + (6 * n * slot + row)
    return (at[0], at[n], at[2 * n]), (at[3 * n], at[4 * n], at[5 * n])


@inlined
def powers(contact: Span, slide: Triple, turn: Triple) -> Quad:
    """The power of a unit of each of a contact's variables, at this velocity and turning."""
    normal = read(contact + NORMAL)
    return (
        inner(slide, normal),
        contact[MU] * inner(slide, read(contact + TANGENT)),
        contact[MU + 1] * inner(slide, read(contact + BINORMAL)),
        contact[fields.TORSION] * inner(turn, normal),
    )


@inlined
def _to_lane(lanes: Span, lane: int, source: Span, count: int, stride: int) -> None:
    if lane == _ALL_LANES:
        for i in range(count):
            lanes[i * stride] = source[i]
    else:
        floats = as_floats(lanes) + lane
        for i in range(count):
            floats[i * stride * WIDTH] = source[i]


@step
def clear_group(group: Group) -> None:
    """Make every contact an inactive one: no effect on the object, and a cone to stay in."""
    norm = 1.0 if group.kept & features.PYRAMID else math.inf if group.kept & features.BOX else 2.0
    clear(group.rows, group.row_count * (_LANE_ROW_FIELDS + 6 * group.slots))
    for slot in range(group.slots):
        contact = slot_at(group, slot)
        clear(contact, FIELDS)
        if group.kept & features.TARGET:
            clear(contact + TARGET, 4)
        contact[fields.MAX_FORCE], contact[SIZE] = math.inf, 1.0
        contact[fields.NORM] = 2.0 if group.kept & features.ROUND else norm


@step
def gather(group: Group, lane: int, packed: Span, record: Span) -> None:
    """Read one grasp into its lane, or across all the lanes if they hold one grasp."""
    k, n = group.contact_count, group.row_count
    for index in range(k):
        source = fields.contact_at(packed, index)
        slot, at = (index // WIDTH, index % WIDTH) if group.one_grasp else (index, lane)
        if group.kept & features.TARGET:
            target = record + (answer.start_of(answer.END, k, n) + 4 * index)
            _to_lane(slot_at(group, slot) + TARGET, at, target, 4, 1)
        if source[fields.ACTIVE] != 0.0:
            _to_lane(slot_at(group, slot), at, source, FIELDS, 1)
            jacobian = packed + fields.jacobian_start(k, n, index)
            _to_lane(group.jacobians + 6 * n * slot, at, jacobian, 6 * n, 1)
    at, rows = _ALL_LANES if group.one_grasp else lane, packed + fields.rows_start(k)
    _to_lane(group.units, at, packed, 3, 1)
    _to_lane(group.head, at, record, 12 if group.objective >= objectives.MAX_LOAD else 6, 1)
    notes = answer.ITERATIONS
    _to_lane(group.head + notes, at, record + notes, answer.HEAD - notes, 1)
    for field in range(ROW_FIELDS if n else 0):
        _to_lane(group.rows + field, at, rows + field * n, n, _LANE_ROW_FIELDS)
    _to_lane(
        group.coupling, at, packed + fields.packed_size(k, n, False), n * coupled_rows(group), 1
    )


@step
def set_frames(group: Group) -> None:
    for slot in range(group.slots):
        contact = slot_at(group, slot)
        normal, tangent, binormal = frame_of(read(contact + NORMAL), read(contact + TANGENT))
        write(contact + NORMAL, normal)
        write(contact + TANGENT, tangent)
        write(contact + BINORMAL, binormal)


@step
def scatter(group: Group, lane: int, record: Span) -> None:
    """Write one grasp's record."""
    k, n, head = group.contact_count, group.row_count, as_floats(group.head) + lane
    first = answer.SHORTFALL if group.objective == objectives.CLOSEST else answer.TWIST
    for i in range(first, answer.HEAD):
        record[i] = head[i * WIDTH]
    for index in range(k):
        slot, at = (index // WIDTH, index % WIDTH) if group.one_grasp else (index, lane)
        result = as_floats(slot_at(group, slot) + RESULT) + at
        for i in range(3):
            record[answer.HEAD + 3 * index + i] = result[i * WIDTH]
            record[answer.start_of(answer.SPINS + i, k, n) + index] = result[(3 + i) * WIDTH]
    for j in range(n):
        row = as_floats(row_at(group, j)) + lane
        record[answer.start_of(answer.INPUTS, k, n) + j] = row[INPUT * WIDTH]
        record[answer.start_of(answer.RATES, k, n) + j] = row[RATE * WIDTH]
