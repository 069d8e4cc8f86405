"""What the method keeps of each contact and of the body, and the maps between the two."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

from graspopt._compile import inlined, step
from graspopt._compile.memory import Span, shared
from graspopt._compile.unrolled import length_in, unrolled
from graspopt.grasp.problem import objectives
from graspopt.grasp.problem.features import MAX_FORCES, MIN_FORCES
from graspopt.grasp.solve.lanes import Group
from graspopt.grasp.solve.point_contacts.algebra import ARROW_FIELDS, MATRIX_FIELDS
from graspopt.grasp.solve.point_contacts.vectors import Vector, inner, plus, times, triple

_Pass = TypeVar("_Pass", bound=Callable[..., Any])

SIX = 6
T = -1  # where a vector over the equalities has its entry for t

# A contact's fields. Those of its bounds follow them, then its cap's, and then its rows'.
FRAME = 0  # the force of a unit of each of its first three variables
ARM = 9
X, Z, DX, DZ = range(12, 28, 4)
COST, USED, LEAST, MOST = range(28, 32)  # c's first entry; 1 if it is active; the bounds on fₙ
INVERSE_X, INVERSE_Z = 32, 33  # one over each determinant
ARROW = 34
W, DW = ARROW + ARROW_FIELDS, ARROW + ARROW_FIELDS + 4
WEIGHTS = DW + 4  # the diagonal of P
SPIN = WEIGHTS + 4  # the torque of a unit of its fourth variable
COUPLING = SPIN + 3  # what a unit of Δt adds to the pull
TAKEN, TAKEN_PRESSURE = COUPLING + 4, COUPLING + 8  # what it takes from Δx, and from the cap's
FIELDS = TAKEN_PRESSURE + 1

BOUND_FIELDS, _CAP_FIELDS = 11, 25  # named in `bounds` and `size_limit`
RANGE_FIELDS = 12 + 2 * BOUND_FIELDS  # named in `ranges`

# With rows, a contact has the matrix of its equation, these fields, its coefficients in the shared
# rows, and then its local rows.
LOCAL_PULL, LOCAL_COUNT = MATRIX_FIELDS, MATRIX_FIELDS + 4
ROW_FIELDS = LOCAL_COUNT + 1

_VECTORS = 10


class State(NamedTuple):
    slots: int
    stride: int  # of the contacts
    one_grasp: bool
    quadratic: bool
    closest: bool
    bordered: bool  # there is a t
    coupled: bool  # and bounds that it enters
    margin: bool
    capped: bool
    bounds: int  # of each contact
    cap: int  # where its cap starts
    own: int  # where the fields of its rows start
    plain: bool  # min_total without bounds or rows: w is 0
    contacts: Span
    schur: Span  # (6, 6), column by column: the wrench that each part of Δy takes away
    independent: Span  # 1 for each equality that those before it do not imply
    load: Span
    b: Span
    push: Span
    y: Span  # and t
    dy: Span  # and Δt
    right: Span  # of the equations in Δy and Δt
    row: Span  # of t in those equations, with the diagonal entry
    column: Span
    along: Span  # what a unit of Δt takes from Δy, and one over t's pivot


class Rows(NamedTuple):
    """The rows that limit something. A lane that has fewer than others has blank ones."""

    local: int  # the most that any one contact has
    shared: int
    first_local: int  # within a contact
    inputs: Span  # a range for each shared row
    transmission: Span  # B, column by column
    extension: Span  # see `elimination`
    reaches: Span  # integers: for each input, the first and the end row of its column of B


@inlined
def _contact_fields(group: Group) -> tuple[int, int, int, int]:
    """A contact's bounds, where its cap and its rows start, and its fields in all."""
    bounds = (group.kept & MIN_FORCES != 0) + 0 + (group.kept & MAX_FORCES != 0)
    cap, n = FIELDS + bounds * BOUND_FIELDS, group.kept_rows
    own = cap + _CAP_FIELDS * (group.objective == objectives.MIN_MAX)
    return bounds, cap, own, own + ROW_FIELDS * (n > 0) + n * (4 + RANGE_FIELDS)


@inlined
def state_size(group: Group) -> int:
    body = SIX * SIX + _VECTORS * (SIX + 1 + group.kept_rows)
    return body + _contact_fields(group)[3] * group.slots


@step
def place_state(group: Group, memory: Span) -> State:
    objective, (bounds, cap, own, stride) = group.objective, _contact_fields(group)
    first, size = memory + (SIX * SIX + 1), SIX + 1 + group.kept_rows
    bordered, limited = objective >= objectives.MIN_MAX, bounds + group.kept_rows > 0
    return State(
        slots=group.slots,
        stride=stride,
        one_grasp=group.one_grasp,
        quadratic=(objective == objectives.MIN_NORM) | (objective == objectives.CLOSEST),
        closest=objective == objectives.CLOSEST,
        bordered=bordered,
        coupled=bordered & limited,
        margin=objective == objectives.MAX_MARGIN,
        capped=objective == objectives.MIN_MAX,
        bounds=bounds,
        cap=cap,
        own=own,
        plain=(objective == objectives.MIN_TOTAL) & (not limited),
        contacts=memory + (SIX * SIX + _VECTORS * size),
        schur=memory,
        independent=first,
        load=first + size,
        b=first + 2 * size,
        push=first + 3 * size,
        y=first + 4 * size,
        dy=first + 5 * size,
        right=first + 6 * size,
        row=first + 7 * size,
        column=first + 8 * size,
        along=first + 9 * size,
    )


@inlined
def _as_simple(state: State) -> State:
    """The same, with constants for all that a simple grasp lacks."""
    flags = state.quadratic, False, False, False, False, False, 0, FIELDS, FIELDS, state.plain
    spans = state.contacts, state.schur, state.independent, state.load, state.b, state.push
    unknowns = state.y, state.dy, state.right, state.row, state.column, state.along
    return State(*((state.slots, FIELDS, state.one_grasp) + flags + spans + unknowns))  # noqa: RUF005


def contact_pass(function: _Pass) -> _Pass:
    """Like `step`, for a pass over the contacts that takes the state and the rows first.

    It gets a second copy, free of all other cases, for *simple* grasps: min_norm and min_total
    without bounds or rows.
    """
    body = inlined(function)

    def either(state: State, rows: Rows | None, *rest: Any) -> Any:
        if rows is None and state.stride == FIELDS and not (state.bordered | state.closest):
            return body(shared(_as_simple(state)), rows, *rest)
        return body(state, rows, *rest)

    return cast(_Pass, step(either))


@inlined
def equalities(rows: Rows | None) -> int:
    count = SIX
    if rows is not None:
        count += rows.shared
    return count


@unrolled
def effect_of(contact: Span, x: Vector) -> Vector:
    """The force of its variables, and then the spin's variable as it is."""
    force = times(x[0], triple(contact + FRAME))
    for i in (1, 2):
        force = plus(force, x[i], triple(contact + (FRAME + 3 * i)))
    return *force, *x[3:]


def _add_cross(start: Vector, a: Vector, b: Vector) -> Vector:
    return tuple(start[i] + a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3))


@unrolled
def add_wrench(wrench: Vector, contact: Span, effect: Vector) -> Vector:
    torque = _add_cross(wrench[3:], triple(contact + ARM), effect[:3])
    for spin in effect[3:]:
        torque = plus(torque, spin, triple(contact + SPIN))
    return *plus(wrench[:3], 1.0, effect[:3]), *torque


@unrolled
def power_of(contact: Span, twist: Vector) -> Vector:
    """Eᵀy: the power of a unit of each variable along a twist."""
    velocity = _add_cross(twist[:3], twist[3:], triple(contact + ARM))
    parts = [inner(triple(contact + (FRAME + 3 * i)), velocity) for i in range(3)]
    return *parts, *(inner(triple(contact + SPIN), twist[3:]) for _ in range(3, length_in(contact)))
