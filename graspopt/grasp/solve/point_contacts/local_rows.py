"""Rows that touch one contact alone, as the joints of a finger with one contact do.

Each bounds the value aᵀx. Eliminating its multipliers adds a term of rank one to the contact's
equation, whose arrow becomes a full matrix. The equalities do not grow.
"""

from graspopt._compile import inlined
from graspopt._compile.lanes import Mask, Real, larger, select
from graspopt._compile.memory import Span
from graspopt.grasp.solve.point_contacts import algebra, bounds
from graspopt.grasp.solve.point_contacts import state as at
from graspopt.grasp.solve.point_contacts.bounds import BORDER, SLOPE
from graspopt.grasp.solve.point_contacts.ranges import BOUNDS, COEFFICIENTS, LEAST, MOST, local_at
from graspopt.grasp.solve.point_contacts.state import Rows, State, T
from graspopt.grasp.solve.point_contacts.vectors import (
    Vector,
    inner,
    plus,
    store,
    times,
    vector,
    zeros_like,
)

_ROUNDING = 4e-16


@inlined
def move(
    state: State, rows: Rows, contact: Span, x: Vector, moving: Mask, lengths: tuple[Real, Real]
) -> tuple[Real, Real, Real, Real]:
    """Writes LOCAL_PULL. Returns the sums of `move_bounds`, and the most work that they take up."""
    pull, products, levels, miss, work = zeros_like(x), 0.0, 0.0, 0.0, 0.0
    for index in range(rows.local):
        row = local_at(rows, contact, index)
        a = vector(row + COEFFICIENTS)
        own = bounds.move_bounds(row + BOUNDS, 2, inner(a, x), state.y[T], moving, lengths)
        products, levels, miss = products + own[0], levels + own[1], larger(miss, own[2])
        pull = plus(pull, own[3], a)
        work += own[3] * select(own[3] > 0.0, row[MOST], row[LEAST])
    store(contact + (state.own + at.LOCAL_PULL), pull)
    return products, levels, miss, work


@inlined
def stiffen(state: State, rows: Rows, contact: Span, x: Vector) -> Real:
    """Write their terms as the contact's matrix, and add them to its COUPLING.

    Returns the least stiffness that any direction must have, for it not to be lost in rounding.
    """
    algebra.clear_matrix(contact + state.own, x)
    stiffness = 0.0
    for index in range(rows.local):
        row = local_at(rows, contact, index)
        a, weight = vector(row + COEFFICIENTS), bounds.stiffness(row + BOUNDS, 2, SLOPE, SLOPE)
        algebra.add_outer(contact + state.own, algebra.jordan(x, times(weight, a)), a)
        stiffness += weight
        if state.bordered:
            coupling = bounds.stiffness(row + BOUNDS, 2, SLOPE, BORDER)
            store(contact + at.COUPLING, plus(vector(contact + at.COUPLING), coupling, a))
    return _ROUNDING * stiffness


@inlined
def border_stiffness(rows: Rows, contact: Span) -> Real:
    result = 0.0
    for index in range(rows.local):
        result += bounds.stiffness(local_at(rows, contact, index) + BOUNDS, 2, BORDER, BORDER)
    return result


@inlined
def aim(rows: Rows, contact: Span, pull: Vector, goal: Real, boost: Real) -> tuple[Vector, Real]:
    """As `aim_bounds`, added to a pull on x."""
    on_border = 0.0
    for index in range(rows.local):
        row = local_at(rows, contact, index)
        more, on_t = bounds.aim_bounds(row + BOUNDS, 2, goal, boost)
        pull, on_border = plus(pull, more, vector(row + COEFFICIENTS)), on_border + on_t
    return pull, on_border


@inlined
def follow(
    rows: Rows, contact: Span, pull: Vector, dx: Vector, dt: Real
) -> tuple[Vector, Real, Real]:
    """As `follow_bounds`, added to a pull on x."""
    x_blocked = z_blocked = 0.0
    for index in range(rows.local):
        row = local_at(rows, contact, index)
        a = vector(row + COEFFICIENTS)
        more, by_x, by_z = bounds.follow_bounds(row + BOUNDS, 2, inner(a, dx), dt)
        pull = plus(pull, more, a)
        x_blocked, z_blocked = larger(x_blocked, by_x), larger(z_blocked, by_z)
    return pull, x_blocked, z_blocked
