"""The Newton system: each contact is eliminated, which leaves six equations in Δy."""

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Real, larger, peak, select, total
from graspopt._compile.memory import Span, registers
from graspopt.grasp.express.algebra import (
    factor_arrow,
    inverse_step,
    jordan,
    lorentz,
    solve_arrow,
)
from graspopt.grasp.express.state import (
    AIM,
    ARM,
    ARROW,
    DW,
    DX,
    DZ,
    FIELDS,
    FRAME,
    INVERSE_X,
    INVERSE_Z,
    SIX,
    USED,
    WEIGHTS,
    State,
    W,
    X,
    Z,
    add_wrench,
    force_of,
    power_of,
    weighted,
)
from graspopt.grasp.kernel.triples import Triple, plus, read, times, write
from graspopt.solver.kernel.vectors import clear

_DEPENDENT = 1e-13  # of the first pivot: at the start, a pivot under this is only rounding


@inlined
def factor_contact(contact: Span, x: Triple, z: Triple) -> None:
    factor_arrow(contact + ARROW, x, z, read(contact + WEIGHTS))
    x_det, z_det = lorentz(x, x), lorentz(z, z)
    both = contact[USED] / (x_det * z_det)  # so an idle contact never blocks a step
    contact[INVERSE_X], contact[INVERSE_Z] = both * z_det, both * x_det


@inlined
def _resistance(contact: Span, axis: int) -> Triple:
    """The force that a unit of Δy along one of the world's axes takes away."""
    row = contact + (FRAME + axis)
    power = row[0], row[3], row[6]
    return force_of(contact, solve_arrow(contact + ARROW, jordan(read(contact + X), power)))


@step
def form_schur(state: State) -> None:
    schur = state.schur
    clear(schur, SIX * SIX)
    for slot in range(state.slots):
        contact = state.contacts + slot * FIELDS
        a, b, c = _resistance(contact, 0), _resistance(contact, 1), _resistance(contact, 2)
        arm = read(contact + ARM)
        add_wrench(schur, arm, a)
        add_wrench(schur + 6, arm, b)
        add_wrench(schur + 12, arm, c)
        add_wrench(schur + 18, arm, plus(times(arm[1], c), -arm[2], b))
        add_wrench(schur + 24, arm, plus(times(arm[2], a), -arm[0], c))
        add_wrench(schur + 30, arm, plus(times(arm[0], b), -arm[1], a))
    if state.joined:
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
def solve_twist(state: State, goal: Real, boost: Real, correct: bool) -> None:
    """Set each contact's AIM, and find Δy. The predictor aims at x∘z = 0; Mehrotra's corrector
    aims at goal·e, less `boost` times the product of the predictor's moves."""
    dy, lu = registers(state.b), state.schur
    for k in range(SIX):
        dy[k] = 0.0
    for slot in range(state.slots if correct or state.quadratic else 0):
        contact = state.contacts + slot * FIELDS
        x, aim = read(contact + X), (goal, 0.0 * goal, 0.0 * goal)
        if correct:
            aim = plus(aim, -boost, jordan(read(contact + DX), read(contact + DZ)))
        if state.quadratic:
            aim = plus(aim, 1.0, jordan(x, read(contact + W)))
        write(contact + AIM, aim)
        add_wrench(dy, read(contact + ARM), force_of(contact, solve_arrow(contact + ARROW, aim)))
    for k in range(SIX):
        dy[k] = total(dy[k], state.joined) - state.b[k]
    for k in range(SIX):
        for i in range(SIX):
            if i > k:
                dy[i] -= lu[k * SIX + i] * dy[k]
        dy[k] *= lu[k * SIX + k]
    for k in range(SIX - 1, -1, -1):
        state.dy[k] = dy[k]
        for i in range(SIX):
            if i < k:
                dy[i] -= lu[k * SIX + i] * dy[k]


@step
def follow_twist(state: State, correct: bool) -> tuple[Real, Real]:
    """Find Δx and Δz from Δy. Returns one over the longest step that each can take."""
    linear, angular = read(state.dy), read(state.dy + 3)
    x_blocked = z_blocked = 0.0 * linear[0]
    for slot in range(state.slots):
        contact = state.contacts + slot * FIELDS
        x, dz = read(contact + X), power_of(contact, linear, angular)
        right = jordan(x, dz)
        if correct or state.quadratic:
            right = plus(right, -1.0, read(contact + AIM))
        new = times(-1.0, solve_arrow(contact + ARROW, right))
        dx = plus(new, -1.0, x)
        if state.quadratic:
            dw = plus(weighted(contact, new), -1.0, read(contact + W))
            dz = plus(dz, 1.0, dw)
            write(contact + DW, dw)
        write(contact + DX, dx)
        write(contact + DZ, dz)
        x_blocked = larger(x_blocked, inverse_step(x, contact[INVERSE_X], dx))
        z_blocked = larger(z_blocked, inverse_step(read(contact + Z), contact[INVERSE_Z], dz))
    return peak(x_blocked, state.joined), peak(z_blocked, state.joined)
