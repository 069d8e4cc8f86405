"""What the method keeps of each contact and of the body, and the maps between the two."""

from typing import NamedTuple

from graspopt._compile import inlined, step
from graspopt._compile.memory import Span
from graspopt.grasp.problem.features import MAX_FORCES, MIN_FORCES
from graspopt.grasp.problem.objectives import MIN_MAX, MIN_NORM, MIN_TOTAL
from graspopt.grasp.problem.triples import Triple, inner, plus, read, times
from graspopt.grasp.solve.lanes import Group
from graspopt.grasp.solve.point_contacts.algebra import ARROW_FIELDS

SIX = 6

# A contact's fields. Those of its bounds follow them, and then its cap's.
FRAME = 0  # the force of a unit of each of its three variables
ARM, X, Z, DX, DZ, W, DW = range(9, 30, 3)
COST, USED, LEAST, MOST = range(30, 34)  # c's first entry; 1 if it is active; the bounds on fₙ
INVERSE_X, INVERSE_Z = 34, 35  # one over each determinant
WEIGHTS = 36  # the diagonal of P
COUPLING = 39  # what a unit of Δt adds to the pull along its normal
TAKEN = 40  # what it takes from Δx, and from the cap's pressure
ARROW = 44
FIELDS = ARROW + ARROW_FIELDS

BOUND_FIELDS, _CAP_FIELDS = 10, 20  # named in `bounds` and `size_limit`

_BODY = SIX * SIX + 10 * (SIX + 1)


class State(NamedTuple):
    slots: int
    stride: int  # of the contacts
    one_grasp: bool
    quadratic: bool
    bordered: bool  # there is a t
    coupled: bool  # and bounds that it enters
    capped: bool
    bounds: int  # of each contact
    cap: int  # where its cap starts
    plain: bool  # min_total without bounds: w is 0
    contacts: Span
    schur: Span  # (6, 6), column by column: the wrench that each part of Δy takes away
    independent: Span  # 1 for each equality that those before it do not imply
    load: Span
    b: Span
    push: Span
    y: Span  # and then t
    dy: Span  # and then Δt
    right: Span  # of the equations in Δy and Δt
    row: Span  # of t in those equations, with the diagonal entry
    column: Span
    along: Span  # what a unit of Δt takes from Δy, and then one over t's pivot


@inlined
def _contact_fields(group: Group) -> tuple[int, int, int]:
    """A contact's bounds, where its cap starts, and its fields in all."""
    bounds = (group.features & MIN_FORCES != 0) + 0 + (group.features & MAX_FORCES != 0)
    cap = FIELDS + bounds * BOUND_FIELDS
    return bounds, cap, cap + _CAP_FIELDS * (group.objective == MIN_MAX)


@inlined
def state_size(group: Group) -> int:
    return _BODY + _contact_fields(group)[2] * group.slots


@step
def place_state(group: Group, memory: Span) -> State:
    objective, (bounds, cap, stride) = group.objective, _contact_fields(group)
    sevens = memory + SIX * SIX
    return State(
        slots=group.slots,
        stride=stride,
        one_grasp=group.one_grasp,
        quadratic=objective == MIN_NORM,
        bordered=objective >= MIN_MAX,
        coupled=(objective >= MIN_MAX) & (bounds > 0),
        capped=objective == MIN_MAX,
        bounds=bounds,
        cap=cap,
        plain=(objective == MIN_TOTAL) & (bounds == 0),
        contacts=memory + _BODY,
        schur=memory,
        independent=sevens,
        load=sevens + 7,
        b=sevens + 14,
        push=sevens + 21,
        y=sevens + 28,
        dy=sevens + 35,
        right=sevens + 42,
        row=sevens + 49,
        column=sevens + 56,
        along=sevens + 63,
    )


@inlined
def force_of(contact: Span, x: Triple) -> Triple:
    force = plus(times(x[0], read(contact + FRAME)), x[1], read(contact + (FRAME + 3)))
    return plus(force, x[2], read(contact + (FRAME + 6)))


@inlined
def _add_cross(start: Triple, a: Triple, b: Triple) -> Triple:
    return (
        start[0] + a[1] * b[2] - a[2] * b[1],
        start[1] + a[2] * b[0] - a[0] * b[2],
        start[2] + a[0] * b[1] - a[1] * b[0],
    )


@inlined
def add_wrench(wrench: Span, arm: Triple, force: Triple) -> None:
    wrench[3], wrench[4], wrench[5] = _add_cross(read(wrench + 3), arm, force)
    wrench[0], wrench[1], wrench[2] = plus(read(wrench), 1.0, force)


@inlined
def power_of(contact: Span, linear: Triple, angular: Triple) -> Triple:
    """Eᵀy: the power of a unit of each variable along a twist."""
    velocity = _add_cross(linear, angular, read(contact + ARM))
    return (
        inner(read(contact + FRAME), velocity),
        inner(read(contact + (FRAME + 3)), velocity),
        inner(read(contact + (FRAME + 6)), velocity),
    )
