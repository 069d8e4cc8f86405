"""One contact at an optimum, read from its record, or read from a change in that record.

In the coordinates x = (fₙ, f₁/μ₁, f₂/μ₂, m/torsion) no cone depends on a parameter. The last three
are the *tail* of x.
"""

from typing import NamedTuple, TypeAlias

from graspopt._compile import inlined
from graspopt._compile.memory import Span, span_of
from graspopt._inputs import Array
from graspopt.grasp.problem import answer, fields
from graspopt.grasp.problem.answer import TWIST, start_of
from graspopt.grasp.problem.fields import MU, POSITION, TORSION, contact_at
from graspopt.grasp.problem.triples import Triple, cross, inner, plus, read, times

Frame: TypeAlias = tuple[Triple, Triple, Triple]


class Sizes(NamedTuple):
    """What the grasps of one call have in common."""

    contacts: int
    rows: int
    coupled: bool
    targeted: bool


class Push(NamedTuple):
    """What a contact does to the object. Of these, only the force includes the adhesion."""

    force: Triple
    spin: float
    pressing: float
    tail: Triple


class Motion(NamedTuple):
    """The multipliers, as a motion of the object against one contact's link."""

    slide: Triple
    turn: Triple


@inlined
def sizes_of(contacts: int, rows: int, packed_size: int, record_size: int) -> Sizes:
    coupled = packed_size > fields.packed_size(contacts, rows, False)
    return Sizes(contacts, rows, coupled, record_size > start_of(answer.END, contacts, rows))


@inlined
def row_of(table: Array, number: int) -> Span:
    """A table with a single row has it for every grasp."""
    first: Span = span_of(table)
    return first + (number * table.shape[1] if len(table) > 1 else 0)


@inlined
def part_of(record: Span, part: int, sizes: Sizes) -> Span:
    """One of `answer.FORCES` to `answer.END`."""
    return record + start_of(part, sizes.contacts, sizes.rows)


@inlined
def ratio(part: float, whole: float) -> float:
    return part / whole if whole > 0.0 else 0.0


@inlined
def size_weights(row: Span) -> Triple:
    """The tail times these is its part of the contact's size."""
    return row[MU], row[MU + 1], max(row[MU], row[MU + 1])


@inlined
def push_at(record: Span, sizes: Sizes, index: int, row: Span, frame: Frame) -> Push:
    force = read(record + (answer.HEAD + 3 * index))
    spin = part_of(record, answer.SPINS, sizes)[index]
    first, second = inner(force, frame[1]), inner(force, frame[2])
    tail = ratio(first, row[MU]), ratio(second, row[MU + 1]), ratio(spin, row[TORSION])
    return Push(force, spin, part_of(record, answer.NORMAL_FORCES, sizes)[index], tail)


@inlined
def jacobian_at(packed: Span, sizes: Sizes, index: int, j: int) -> Motion:
    """The motion of one contact at a unit rate of one row."""
    n = sizes.rows
    at = packed + (fields.jacobian_start(sizes.contacts, n, index) + j)
    return Motion((at[0], at[n], at[2 * n]), (at[3 * n], at[4 * n], at[5 * n]))


@inlined
def motion_at(packed: Span, record: Span, sizes: Sizes, index: int) -> Motion:
    arm = plus(read(contact_at(packed, index) + POSITION), -1.0, read(packed))
    turn = read(record + TWIST + 3)
    slide = plus(read(record + TWIST), 1.0, cross(turn, arm))
    for j in range(sizes.rows):
        rate, unit = part_of(record, answer.RATES, sizes)[j], jacobian_at(packed, sizes, index, j)
        slide, turn = plus(slide, rate, unit.slide), plus(turn, rate, unit.turn)
    return Motion(slide, turn)


@inlined
def speeds_of(motion: Motion, frame: Frame) -> Triple:
    """Along f₁, along f₂ and about the normal."""
    slide = motion.slide
    return inner(slide, frame[1]), inner(slide, frame[2]), inner(motion.turn, frame[0])


@inlined
def target_at(record: Span, sizes: Sizes, index: int) -> tuple[Triple, float]:
    """A contact's target times its weight, and the weight: zero and one if there is none."""
    if not sizes.targeted:
        return (0.0, 0.0, 0.0), 1.0
    target = part_of(record, answer.END, sizes) + 4 * index
    return times(target[3], read(target)), target[3]


@inlined
def largest_pressing(record: Span, sizes: Sizes) -> float:
    largest = 0.0
    for index in range(sizes.contacts):
        largest = max(largest, part_of(record, answer.NORMAL_FORCES, sizes)[index])
    return largest
