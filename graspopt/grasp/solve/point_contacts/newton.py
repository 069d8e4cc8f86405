"""One predictor-corrector direction, and how far to follow it.

Passes over the contacts alternate in direction, so each starts on those that are still in cache.
"""

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Real, larger, peak, total
from graspopt._compile.memory import Span
from graspopt.grasp.solve.point_contacts import elimination, shared_rows
from graspopt.grasp.solve.point_contacts.contact import aim, follow
from graspopt.grasp.solve.point_contacts.schur import form_schur
from graspopt.grasp.solve.point_contacts.state import (
    SIX,
    Rows,
    State,
    T,
    add_wrench,
    contact_pass,
    effect_of,
    equalities,
    power_of,
)
from graspopt.grasp.solve.point_contacts.vectors import Vector, plus, six, store, zeros_like
from graspopt.solver.kernel.vectors import add_scaled, clear, dot

_LEAST = 1e-6  # centering, and share of a step that is held back


@inlined
def _sum_lanes(wrench: Vector) -> Vector:
    a, b, c, d, e, f = wrench
    return (
        total(a, True),
        total(b, True),
        total(c, True),
        total(d, True),
        total(e, True),
        total(f, True),
    )


@contact_pass
def _aim_contacts(
    state: State, rows: Rows | None, right: Span, aims: tuple[Real, Real], aimed: bool
) -> Real:
    """Write how far the equalities would miss if Δy and Δt were 0. Returns the pull on t."""
    count, (goal, boost) = equalities(rows), aims
    wrench, on_border = zeros_like(six(right)), 0.0 * goal
    clear(right + SIX, count - SIX)
    for slot in range(state.slots * aimed):
        contact = state.contacts + slot * state.stride
        new, pull = aim(state, rows, contact, goal, boost)
        wrench, on_border = add_wrench(wrench, contact, effect_of(contact, new)), on_border + pull
        if rows is not None:
            shared_rows.add_values(state, rows, contact, new, right + SIX)
    if state.one_grasp:
        wrench = _sum_lanes(wrench)
    store(right, plus(wrench, -1.0, six(state.b)))
    for k in range(SIX, count):
        right[k] = total(right[k], state.one_grasp) - state.b[k]
    return total(on_border, state.one_grasp & state.bordered)


@step
def _solve_twist(state: State, rows: Rows | None, goal: Real, boost: Real, aimed: bool) -> None:
    """Find Δy and Δt."""
    right, count = state.right if state.bordered else state.dy, equalities(rows)
    on_border = _aim_contacts(state, rows, right, (goal, boost), aimed)
    if rows is not None:
        on_border += shared_rows.aim(rows, goal, boost, right + SIX)
    if state.closest:
        add_scaled(right, -1.0, state.y, SIX)
    if state.bordered:
        add_scaled(right, state.y[T], state.push, count)
        right[T] = on_border + dot(state.push, state.y, count) - 1.0
        elimination.solve_with_border(state, rows)
    else:
        elimination.substitute(state, rows, right)


@contact_pass
def _follow_twist(state: State, rows: Rows | None, aimed: bool) -> tuple[Real, Real]:
    """Find the contacts' moves. Returns one over the longest primal step, and dual step."""
    twist = six(state.dy)
    x_blocked = z_blocked = 0.0 * twist[0]
    if rows is not None:
        x_blocked, z_blocked = shared_rows.follow(state, rows)
    for slot in range(state.slots - 1, -1, -1):
        contact = state.contacts + slot * state.stride
        power = power_of(contact, twist)
        if rows is not None:
            power = shared_rows.add_power(state, rows, contact, power, state.dy)
        by_x, by_z = follow(state, rows, contact, power, aimed)
        x_blocked, z_blocked = larger(x_blocked, by_x), larger(z_blocked, by_z)
    return peak(x_blocked, state.one_grasp), peak(z_blocked, state.one_grasp)


@step
def find_step(
    state: State, rows: Rows | None, mean_product: Real, first: bool
) -> tuple[Real, Real]:
    """Find the direction. Returns how far the primal variables are to follow it, and the dual.

    How hard to center, and how near to the boundary to step, follow how far the predictor fell
    short. The constants gave the fewest iterations in a search over random grasps; with less
    centering, thousands of contacts take a step less, but now and then jam.
    """
    form_schur(state, rows)
    elimination.factor_schur(state, rows, first)
    if state.bordered:
        elimination.factor_border(state, rows)
    _solve_twist(state, rows, 0.0 * mean_product, 0.0 * mean_product, not state.plain)
    x_blocked, z_blocked = _follow_twist(state, rows, not state.plain)
    left = 1.0 - 1.0 / larger(larger(x_blocked, z_blocked), 1.0)
    _solve_twist(state, rows, (1.3 * left * left + _LEAST) * mean_product, 1.0 + 1.5 * left, True)
    x_blocked, z_blocked = _follow_twist(state, rows, True)
    blocked = larger(x_blocked, z_blocked)
    short = 1.0 - 1.0 / larger(blocked, 1.0)
    fraction = larger(1.0 - _LEAST - 0.1 * left * left - 0.27 * short, 0.55)
    if state.closest:  # y is both the shortfall and its multiplier
        x_blocked = z_blocked = blocked
    return fraction / larger(x_blocked, fraction), fraction / larger(z_blocked, fraction)
