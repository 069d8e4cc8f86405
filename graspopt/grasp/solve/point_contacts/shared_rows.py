"""Rows that touch several contacts or a spare input, or that are fixed: Ax + Bv = 0.

Each is one more equality, whose multiplier follows the twist in y. Each input v is a variable with
its range, and is eliminated like a contact. For one grasp, every lane holds the same inputs.
"""

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Mask, Real, larger, select
from graspopt._compile.memory import Span
from graspopt.grasp.solve.point_contacts import bounds, ranges
from graspopt.grasp.solve.point_contacts.bounds import BORDER, SLOPE
from graspopt.grasp.solve.point_contacts.ranges import (
    BOUNDS,
    COMPLIANCE,
    D_VALUE,
    FREE,
    POWER,
    VALUE,
    input_at,
    shared_at,
)
from graspopt.grasp.solve.point_contacts.state import SIX, Rows, State, T
from graspopt.grasp.solve.point_contacts.vectors import Vector, inner, plus, vector


@inlined
def add_power(state: State, rows: Rows, contact: Span, power: Vector, y: Span) -> Vector:
    """power + Aᵀy, for one contact."""
    for index in range(rows.shared):
        power = plus(power, y[SIX + index], vector(shared_at(state, contact, index)))
    return power


@inlined
def add_values(state: State, rows: Rows, contact: Span, x: Vector, sums: Span) -> None:
    """sums += Ax, for one contact."""
    for index in range(rows.shared):
        sums[index] += inner(vector(shared_at(state, contact, index)), x)


@inlined
def _power_on(rows: Rows, k: int, y: Span) -> Real:
    """Bᵀy, for one input."""
    power = 0.0
    for i in range(rows.reaches[2 * k], rows.reaches[2 * k + 1]):
        power += rows.transmission[k * rows.shared + i] * y[SIX + i]
    return power


@inlined
def _add_column(rows: Rows, k: int, factor: Real, sums: Span) -> None:
    for i in range(rows.reaches[2 * k], rows.reaches[2 * k + 1]):
        sums[i] += factor * rows.transmission[k * rows.shared + i]


@step
def move(
    state: State, rows: Rows, moving: Mask, lengths: tuple[Real, Real]
) -> tuple[Real, Real, Real, Real]:
    """Returns the inputs' products, levels, squared miss and least power, as a contact does."""
    y, products, levels, miss, least = state.y, 0.0, 0.0, 0.0, 0.0
    for i in range(SIX, SIX + rows.shared):
        y[i] = select(moving, y[i] + lengths[1] * state.dy[i], y[i])
    for k in range(rows.shared):
        own = input_at(rows, k)
        own[VALUE] = value = select(moving, own[VALUE] + lengths[0] * own[D_VALUE], own[VALUE])
        own[POWER] = power = own[FREE] * _power_on(rows, k, y)
        sums = bounds.move_bounds(own + BOUNDS, 2, value, y[T], moving, lengths)
        stiffness = bounds.stiffness(own + BOUNDS, 2, SLOPE, SLOPE)
        own[COMPLIANCE] = select(own[FREE] > 0.0, 1.0 / stiffness, 0.0)
        worst = larger(sums[2], abs(sums[3] + power))
        products, levels, miss = products + sums[0], levels + sums[1], larger(miss, worst * worst)
        least += power * select(power > 0.0, own[ranges.LEAST], own[ranges.MOST])
    return products, levels, miss, least


@step
def add_compliances(state: State, rows: Rows, corner: Span, stride: int) -> None:
    """Add the inputs' part to the equations in Δy and Δt, of which `corner` is among these rows."""
    for k in range(rows.shared):
        own = input_at(rows, k)
        for j in range(rows.reaches[2 * k], rows.reaches[2 * k + 1]):
            factor = own[COMPLIANCE] * rows.transmission[k * rows.shared + j]
            _add_column(rows, k, factor, corner + j * stride)
        if state.bordered:
            coupling = bounds.stiffness(own + BOUNDS, 2, SLOPE, BORDER)
            taken = own[COMPLIANCE] * coupling
            _add_column(rows, k, taken, state.row + SIX)
            _add_column(rows, k, taken, state.column + SIX)
            state.row[T] += coupling * taken - bounds.stiffness(own + BOUNDS, 2, BORDER, BORDER)


@step
def aim(rows: Rows, goal: Real, boost: Real, sums: Span) -> Real:
    """Add B(v + Δv) to the sums and return the pull on t, as they would be if Δy and Δt were 0."""
    on_border = 0.0
    for k in range(rows.shared):
        own = input_at(rows, k)
        pull, on_t = bounds.aim_bounds(own + BOUNDS, 2, goal, boost)
        own[D_VALUE] = free = -own[COMPLIANCE] * (own[POWER] + pull)
        _add_column(rows, k, own[VALUE] + free, sums)
        on_border += on_t + free * bounds.stiffness(own + BOUNDS, 2, SLOPE, BORDER)
    return on_border


@step
def follow(state: State, rows: Rows) -> tuple[Real, Real]:
    """Find the inputs' moves. Returns one over the longest primal and dual step."""
    dt, x_blocked, z_blocked = state.dy[T], 0.0, 0.0
    for k in range(rows.shared):
        own = input_at(rows, k)
        power = _power_on(rows, k, state.dy) + dt * bounds.stiffness(own + BOUNDS, 2, SLOPE, BORDER)
        own[D_VALUE] -= own[COMPLIANCE] * power
        _, by_x, by_z = bounds.follow_bounds(own + BOUNDS, 2, own[D_VALUE], dt)
        x_blocked, z_blocked = larger(x_blocked, by_x), larger(z_blocked, by_z)
    return x_blocked, z_blocked
