"""Forming the equations in Δy and Δt that are left when every contact and input is eliminated.

Each shared row extends the 6 × 6 matrix: see `elimination.extension_at`.
"""

from graspopt._compile import inlined
from graspopt._compile.lanes import total
from graspopt._compile.memory import Span
from graspopt._compile.unrolled import length_in, unrolled
from graspopt.grasp.solve.point_contacts import local_rows, shared_rows
from graspopt.grasp.solve.point_contacts import state as at
from graspopt.grasp.solve.point_contacts.algebra import jordan
from graspopt.grasp.solve.point_contacts.bounds import BORDER, stiffness
from graspopt.grasp.solve.point_contacts.contact import respond
from graspopt.grasp.solve.point_contacts.elimination import ACROSS, CORNER, extension_at
from graspopt.grasp.solve.point_contacts.ranges import shared_at
from graspopt.grasp.solve.point_contacts.state import SIX, Rows, State, T, X, add_wrench, effect_of
from graspopt.grasp.solve.point_contacts.vectors import (
    Vector,
    inner,
    plus,
    six,
    store,
    times,
    triple,
    vector,
)
from graspopt.solver.kernel.vectors import clear


@unrolled
def _push_along(contact: Span, row: Span) -> Vector:
    """x∘EᵀΔy, for a unit of Δy along the axis of the world that this row of FRAME is for."""
    x = vector(contact + X)
    head = jordan(x[:3], (row[0], row[3], row[6]))
    return *head, *(spin * row[0] for spin in x[3:])


@unrolled
def _push_about(contact: Span) -> Vector:
    """The same for a unit of the spin's power. Without spin, nothing reads what follows from it."""
    x = vector(contact + X)
    return (x[3], 0.0, 0.0, x[0]) if len(x) == 4 else x


@unrolled
def _add_effect(wrench: Span, contact: Span, effect: Vector) -> None:
    store(wrench, add_wrench(six(wrench), contact, effect))


@unrolled
def _add_contact(schur: Span, contact: Span, taken: tuple[Vector, ...]) -> None:
    """From what each of the four pushes takes from x."""
    effects, arm = [effect_of(contact, each) for each in taken], triple(contact + at.ARM)
    for k in range(3):
        i, j = (k + 1) % 3, (k + 2) % 3
        turned = plus(times(arm[i], effects[j]), -arm[j], effects[i])
        if length_in(contact) == 4:
            turned = plus(turned, contact[at.SPIN + k], effects[3])
        _add_effect(schur + SIX * k, contact, effects[k])
        _add_effect(schur + SIX * (3 + k), contact, turned)


@unrolled
def _add_row(row: Span, contact: Span, taken: tuple[Vector, ...], a: Vector) -> None:
    """Add what each part of Δy takes from aᵀx."""
    _add_effect(row, contact, tuple(inner(a, each) for each in taken[: len(a)]))


@inlined
def _add_border(state: State, rows: Rows | None, contact: Span, taken: tuple[Vector, ...]) -> None:
    coupling = vector(contact + at.COUPLING)
    by_t, pressure = respond(state, rows, contact, jordan(vector(contact + X), coupling))
    store(contact + at.TAKEN, by_t)
    contact[at.TAKEN_PRESSURE] = pressure
    _add_effect(state.column, contact, effect_of(contact, by_t))
    _add_row(state.row, contact, taken, coupling)
    own = stiffness(contact + at.FIELDS, state.bounds, BORDER, BORDER)
    if rows is not None:
        shared_rows.add_values(state, rows, contact, by_t, state.column + SIX)
        own += local_rows.border_stiffness(rows, contact)
    state.row[T] += inner(coupling, by_t) - own


@inlined
def _add_shared(state: State, rows: Rows, contact: Span, taken: tuple[Vector, ...]) -> None:
    for index in range(rows.shared):
        a, own = vector(shared_at(state, contact, index)), extension_at(rows, index)
        by_row = respond(state, rows, contact, jordan(vector(contact + X), a))[0]
        _add_effect(own, contact, effect_of(contact, by_row))
        _add_row(own + ACROSS, contact, taken, a)
        shared_rows.add_values(state, rows, contact, by_row, own + CORNER)
        if state.bordered:
            state.row[SIX + index] += inner(vector(contact + at.COUPLING), by_row)


@inlined
def _sum_lanes(state: State, sums: Span, count: int) -> None:
    for i in range(count * state.one_grasp):
        sums[i] = total(sums[i], True)


@at.contact_pass
def form_schur(state: State, rows: Rows | None) -> None:
    schur, count = state.schur, at.equalities(rows)
    clear(schur, SIX * SIX)
    if state.bordered:
        clear(state.row + T, count + 1)
        clear(state.column, count)
    if rows is not None:
        clear(rows.extension, rows.shared * (CORNER + rows.shared))
    for slot in range(state.slots - 1, -1, -1):
        contact = state.contacts + slot * state.stride
        taken = (
            respond(state, rows, contact, _push_along(contact, contact + at.FRAME))[0],
            respond(state, rows, contact, _push_along(contact, contact + (at.FRAME + 1)))[0],
            respond(state, rows, contact, _push_along(contact, contact + (at.FRAME + 2)))[0],
            respond(state, rows, contact, _push_about(contact))[0],
        )
        if state.coupled:
            _add_border(state, rows, contact, taken)
        if rows is not None:
            _add_shared(state, rows, contact, taken)
        _add_contact(schur, contact, taken)
    _sum_lanes(state, schur, SIX * SIX)
    for k in range(SIX * state.closest):
        schur[k * SIX + k] += 1.0
    if state.bordered:
        _sum_lanes(state, state.row + T, count + 1)
        _sum_lanes(state, state.column, count)
    if rows is not None:
        _sum_lanes(state, rows.extension, rows.shared * (CORNER + rows.shared))
        shared_rows.add_compliances(state, rows, rows.extension + CORNER, CORNER + rows.shared)
