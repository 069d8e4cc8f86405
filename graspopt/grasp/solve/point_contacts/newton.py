"""One predictor-corrector direction, and how far to follow it.

Passes over the contacts alternate in direction, so each starts on those that are still in cache.
"""

from graspopt._compile import step
from graspopt._compile.lanes import Real, larger, peak, total
from graspopt._compile.memory import registers
from graspopt.grasp.problem.triples import read
from graspopt.grasp.solve.point_contacts import schur
from graspopt.grasp.solve.point_contacts.contact import aim, follow
from graspopt.grasp.solve.point_contacts.state import (
    ARM,
    SIX,
    State,
    add_wrench,
    force_of,
    power_of,
)
from graspopt.solver.kernel.vectors import add_scaled, dot

_LEAST = 1e-6  # centering, and share of a step that is held back


@step
def _solve_twist(state: State, goal: Real, boost: Real, aimed: bool) -> None:
    """Find Δy and Δt."""
    wrench, on_border = registers(state.b), 0.0 * goal
    for k in range(SIX):
        wrench[k] = 0.0
    for slot in range(state.slots * aimed):
        contact = state.contacts + slot * state.stride
        new, pull = aim(state, contact, goal, boost)
        add_wrench(wrench, read(contact + ARM), force_of(contact, new))
        on_border += pull
    right = state.right if state.bordered else state.dy
    for k in range(SIX):
        right[k] = total(wrench[k], state.one_grasp) - state.b[k]
    if state.bordered:
        add_scaled(right, state.y[SIX], state.push, SIX)
        right[SIX] = total(on_border, state.one_grasp) + dot(state.push, state.y, SIX) - 1.0
        schur.solve_with_border(state)
    else:
        schur.substitute(state.schur, right)


@step
def _follow_twist(state: State, aimed: bool) -> tuple[Real, Real]:
    """Find the contacts' moves. Returns one over the longest primal step, and dual step."""
    linear, angular = read(state.dy), read(state.dy + 3)
    x_blocked = z_blocked = 0.0 * linear[0]
    for slot in range(state.slots - 1, -1, -1):
        contact = state.contacts + slot * state.stride
        by_x, by_z = follow(state, contact, power_of(contact, linear, angular), aimed)
        x_blocked, z_blocked = larger(x_blocked, by_x), larger(z_blocked, by_z)
    return peak(x_blocked, state.one_grasp), peak(z_blocked, state.one_grasp)


@step
def find_step(state: State, mean_product: Real, first: bool) -> tuple[Real, Real]:
    """Find the direction. Returns how far the primal variables are to follow it, and the dual.

    How hard to center, and how near to the boundary to step, follow how far the predictor fell
    short. The constants gave the fewest iterations in a search over random grasps; with less
    centering, thousands of contacts take a step less, but now and then jam.
    """
    schur.form_schur(state)
    schur.factor_schur(state, first)
    if state.bordered:
        schur.factor_border(state)
    _solve_twist(state, 0.0 * mean_product, 0.0 * mean_product, not state.plain)
    x_blocked, z_blocked = _follow_twist(state, not state.plain)
    left = 1.0 - 1.0 / larger(larger(x_blocked, z_blocked), 1.0)
    _solve_twist(state, (1.3 * left * left + _LEAST) * mean_product, 1.0 + 1.5 * left, True)
    x_blocked, z_blocked = _follow_twist(state, True)
    short = 1.0 - 1.0 / larger(larger(x_blocked, z_blocked), 1.0)
    fraction = larger(1.0 - _LEAST - 0.1 * left * left - 0.27 * short, 0.55)
    return fraction / larger(x_blocked, fraction), fraction / larger(z_blocked, fraction)
