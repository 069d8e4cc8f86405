"""The equations in Δy and Δt that are left when every contact is eliminated."""

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Mask, Real, select, total
from graspopt._compile.memory import Span, registers
from graspopt.grasp.problem.triples import Triple, plus, read, times, write
from graspopt.grasp.solve.point_contacts import state as at
from graspopt.grasp.solve.point_contacts.algebra import jordan
from graspopt.grasp.solve.point_contacts.bounds import BORDER, stiffness
from graspopt.grasp.solve.point_contacts.contact import respond
from graspopt.grasp.solve.point_contacts.state import SIX, State, X, add_wrench, force_of
from graspopt.solver.kernel.vectors import add_scaled, clear, dot

_DEPENDENT = 1e-13  # of the forces' pivots: at the start, a pivot under this is only rounding


@inlined
def _compliance(state: State, contact: Span, axis: int) -> Triple:
    """What a unit of Δy along one of the world's axes takes from x."""
    row = contact + (at.FRAME + axis)
    return respond(state, contact, jordan(read(contact + X), (row[0], row[3], row[6])))[0]


@inlined
def _add_border(state: State, contact: Span, normal_parts: Triple) -> None:
    coupling, arm, row = contact[at.COUPLING], read(contact + at.ARM), state.row
    taken, contact[at.TAKEN + 3] = respond(state, contact, times(coupling, read(contact + X)))
    write(contact + at.TAKEN, taken)
    add_wrench(state.column, arm, force_of(contact, taken))
    add_wrench(row, arm, times(coupling, normal_parts))
    row[SIX] += coupling * taken[0] - stiffness(state, contact, BORDER, BORDER)


@step
def form_schur(state: State) -> None:
    schur = state.schur
    clear(schur, SIX * SIX)
    if state.bordered:
        clear(state.row, SIX + 1)
        clear(state.column, SIX)
    for slot in range(state.slots - 1, -1, -1):
        contact = state.contacts + slot * state.stride
        a, b = _compliance(state, contact, 0), _compliance(state, contact, 1)
        c = _compliance(state, contact, 2)
        if state.coupled:
            _add_border(state, contact, (a[0], b[0], c[0]))
        a, b, c = force_of(contact, a), force_of(contact, b), force_of(contact, c)
        arm = read(contact + at.ARM)
        add_wrench(schur, arm, a)
        add_wrench(schur + 6, arm, b)
        add_wrench(schur + 12, arm, c)
        add_wrench(schur + 18, arm, plus(times(arm[1], c), -arm[2], b))
        add_wrench(schur + 24, arm, plus(times(arm[2], a), -arm[0], c))
        add_wrench(schur + 30, arm, plus(times(arm[0], b), -arm[1], a))
    if state.one_grasp:
        for i in range(SIX * SIX):
            schur[i] = total(schur[i], True)


@inlined
def _eliminate(state: State, rest: Span, k: int, first: bool, floor: Real) -> None:
    lu, pivot = state.schur, rest[k * SIX + k]
    if first:
        state.independent[k] = select(pivot > floor, 1.0, 0.0)
    lu[k * SIX + k] = inverse = select(state.independent[k] > 0.0, 1.0 / pivot, 0.0)
    for j in range(k + 1, SIX):
        lu[j * SIX + k] = share = rest[j * SIX + k] * inverse
        lu[k * SIX + j] = rest[k * SIX + j] * inverse
        for i in range(k + 1, SIX):
            rest[j * SIX + i] -= share * rest[k * SIX + i]


@step
def factor_schur(state: State, first: bool) -> None:
    """LDU in place, with D inverted. The `first` one finds the dependent equalities."""
    rest = registers(state.b)
    for i in range(SIX * SIX):
        rest[i] = state.schur[i]
    floor = _DEPENDENT * (rest[0] + rest[SIX + 1] + rest[2 * SIX + 2])
    _eliminate(state, rest, 0, first, floor)  # LLVM leaves a loop of these rolled up
    _eliminate(state, rest, 1, first, floor)
    _eliminate(state, rest, 2, first, floor)
    _eliminate(state, rest, 3, first, floor)
    _eliminate(state, rest, 4, first, floor)
    _eliminate(state, rest, 5, first, floor)


@step
def substitute(lu: Span, vector: Span) -> None:
    """vector ← (LDU)⁻¹ vector."""
    work = registers(vector)
    for k in range(SIX):
        work[k] = vector[k]
    for k in range(SIX):
        for i in range(SIX):
            if i > k:
                work[i] -= lu[k * SIX + i] * work[k]
        work[k] *= lu[k * SIX + k]
    for k in range(SIX - 1, -1, -1):
        vector[k] = work[k]
        for i in range(SIX):
            if i < k:
                work[i] -= lu[k * SIX + i] * work[k]


@step
def is_out_of_span(state: State, tol: float) -> Mask:
    """Whether the load contradicts an equality that was dropped as dependent."""
    rest, miss = state.right, 0.0 * state.load[0]
    for k in range(SIX):
        rest[k] = state.load[k]
        for i in range(k):
            rest[k] -= state.schur[i * SIX + k] * rest[i]
        miss += (1.0 - state.independent[k]) * rest[k] * rest[k]
    return miss > tol * tol * dot(state.load, state.load, SIX)


@step
def factor_border(state: State) -> None:
    row, column, along = state.row, state.column, state.along
    for k in range(SIX):
        row[k] = total(row[k], state.one_grasp) - state.push[k]
        column[k] = along[k] = total(column[k], state.one_grasp) - state.push[k]
    substitute(state.schur, along)
    row[SIX] = total(row[SIX], state.one_grasp)
    along[SIX] = 1.0 / (row[SIX] - dot(row, along, SIX))


@step
def solve_with_border(state: State) -> None:
    """Find Δy and Δt. The six equations alone can be near singular, and Δy then the difference of
    large terms; a second pass, from the first one's Δt, has only small ones."""
    dy, right, dt = state.dy, state.right, 0.0 * state.right[0]
    for _ in range(2):
        for k in range(SIX):
            dy[k] = right[k] - dt * state.column[k]
        substitute(state.schur, dy)
        more = (right[SIX] - dt * state.row[SIX] - dot(state.row, dy, SIX)) * state.along[SIX]
        add_scaled(dy, -more, state.along, SIX)
        dy[SIX] = dt = dt + more
