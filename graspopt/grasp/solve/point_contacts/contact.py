"""One contact's share of an iteration, with its bounds, its cap and its local rows.

Its Newton equation is z∘Δx + x∘Δz = aim - x∘z, with Δz = EᵀΔy + (the new pull) - w. A *plain*
contact has no pull; its equation is written for x + Δx, so its predictor has nothing on the right.
"""

from typing import NamedTuple

from graspopt._compile import inlined
from graspopt._compile.lanes import Mask, Real, larger, select, sqrt
from graspopt._compile.memory import Span
from graspopt.grasp.solve.point_contacts import algebra, bounds, local_rows, size_limit
from graspopt.grasp.solve.point_contacts import state as at
from graspopt.grasp.solve.point_contacts.algebra import inverse_step, jordan, lorentz
from graspopt.grasp.solve.point_contacts.bounds import BORDER, SLOPE
from graspopt.grasp.solve.point_contacts.state import FIELDS, Rows, State, T, W, X, Z
from graspopt.grasp.solve.point_contacts.vectors import (
    Vector,
    advance,
    along_normal,
    inner,
    plus,
    scaled,
    store,
    times,
    vector,
    zeros_like,
)


class Share(NamedTuple):
    """What a contact adds to the objectives and the residuals."""

    value: Real  # cᵀx + ½xᵀPx
    levels: Real  # what the dual objective loses to P, the bounds and the cap
    products: Real  # of its slacks and their multipliers
    miss: Real  # squared: of w or of a bound
    power: Real  # the least that an allowed force has along y


@inlined
def _curved(state: State, contact: Span, x: Vector) -> Vector:
    """Px."""
    return scaled(vector(contact + at.WEIGHTS), x) if state.quadratic else zeros_like(x)


@inlined
def pull_on(state: State, rows: Rows | None, contact: Span, x: Vector) -> Vector:
    """What w tends to: the pull on x of P, the bounds, the cap and the local rows."""
    pull = (
        size_limit.pull_of_cap(contact + state.cap) if state.capped else _curved(state, contact, x)
    )
    if rows is not None:
        pull = plus(pull, 1.0, vector(contact + (state.own + at.LOCAL_PULL)))
    return along_normal(pull, bounds.pull_of_bounds(contact + FIELDS, state.bounds))


@inlined
def _solve(state: State, rows: Rows | None, contact: Span, right: Vector) -> Vector:
    if rows is None:
        return algebra.solve_arrow(contact + at.ARROW, right)
    return algebra.solve_matrix(contact + state.own, right)


@inlined
def _factor(state: State, rows: Rows | None, contact: Span, x: Vector, z: Vector) -> None:
    its_cap, its_bounds = contact + state.cap, contact + FIELDS
    weights = vector(contact + at.WEIGHTS) if state.quadratic else zeros_like(x)
    if state.capped:
        weights = size_limit.weights_of_cap(its_cap)
    weights = along_normal(weights, bounds.stiffness(its_bounds, state.bounds, SLOPE, SLOPE))
    if state.coupled:
        coupling = bounds.stiffness(its_bounds, state.bounds, SLOPE, BORDER)
        store(contact + at.COUPLING, along_normal(zeros_like(x), coupling))
    if rows is None:
        algebra.factor_arrow(contact + at.ARROW, x, z, weights)
    else:
        floor = local_rows.stiffen(state, rows, contact, x)
        algebra.add_arrow(contact + state.own, x, z, weights, floor)
        algebra.factor_matrix(contact + state.own, x)
    if state.capped:
        yielding = _solve(state, rows, contact, size_limit.push_of_cap(its_cap, x))
        size_limit.factor_cap(its_cap, x, yielding)
    x_det, z_det = lorentz(x, x), lorentz(z, z)
    both = 1.0 / (x_det * z_det)
    contact[at.INVERSE_X], contact[at.INVERSE_Z] = both * z_det, both * x_det


@inlined
def move(
    state: State, rows: Rows | None, contact: Span, moving: Mask, lengths: tuple[Real, Real]
) -> Share:
    """Take the step, and factor for the next one while the numbers are in registers."""
    x = advance(contact + X, moving, lengths[0], vector(contact + at.DX))
    z = power = advance(contact + Z, moving, lengths[1], vector(contact + at.DZ))
    value, products = contact[at.COST] * x[0], inner(x, z)
    levels = miss = work = 0.0 * value
    if not state.plain:
        w = advance(contact + W, moving, lengths[1], vector(contact + at.DW))
        power = plus(z, -1.0, w)
        more, levels, miss, _ = bounds.move_bounds(
            contact + FIELDS, state.bounds, x[0], state.y[T], moving, lengths
        )
        if state.capped:
            more += size_limit.move_cap(contact + state.cap, x, moving, lengths[1])
            levels += contact[state.cap + size_limit.AXIS]
        if rows is not None:
            own = local_rows.move(state, rows, contact, x, moving, lengths)
            more, levels, miss, work = more + own[0], levels + own[1], larger(miss, own[2]), own[3]
            power = plus(power, 1.0, vector(contact + (state.own + at.LOCAL_PULL)))
        lag = plus(pull_on(state, rows, contact, x), -1.0, w)
        squares = 0.5 * inner(_curved(state, contact, x), x)
        value, levels, products = value + squares, levels + squares, products + more
        miss = larger(miss * miss, inner(lag, lag))
    if state.plain:
        store(contact + at.INVERSE_X, algebra.factor_plain_arrow(contact + at.ARROW, x, z))
    else:
        _factor(state, rows, contact, x, z)
    least = power[0] - contact[at.COST] - sqrt(algebra.tail_square(power))
    least *= select(least > 0.0, contact[at.LEAST], contact[at.MOST])
    return Share(value, levels, products, miss, least - work)


@inlined
def respond(state: State, rows: Rows | None, contact: Span, right: Vector) -> tuple[Vector, Real]:
    """Solve its Newton equation for a right side. Returns Δx and the cap's pressure."""
    dx = _solve(state, rows, contact, right)
    return size_limit.restrain(contact + state.cap, dx) if state.capped else (dx, 0.0 * dx[0])


@inlined
def aim(
    state: State, rows: Rows | None, contact: Span, goal: Real, boost: Real
) -> tuple[Vector, Real]:
    """Aim at x∘z = goal·e, less `boost` times the product of the last moves.

    Returns x + Δx, and the pull on t, as they would be if Δy and Δt were 0. That Δx waits in DX for
    `follow`, rounding and all, since the equalities are solved for just these numbers.
    """
    x, dx, on_border = vector(contact + X), vector(contact + at.DX), 0.0 * goal
    right = along_normal(times(-boost, jordan(dx, vector(contact + at.DZ))), goal)
    if not state.plain:
        pull = _curved(state, contact, x)
        if state.capped:
            pull = size_limit.aim_cap(contact + state.cap, x, dx, goal, boost)
        more, on_border = bounds.aim_bounds(contact + FIELDS, state.bounds, goal, boost)
        if rows is not None:
            pull, on_t = local_rows.aim(rows, contact, pull, goal, boost)
            on_border += on_t
        power = plus(vector(contact + Z), -1.0, vector(contact + W))
        right = plus(right, -1.0, jordan(x, plus(power, 1.0, along_normal(pull, more))))
    free, pressure = respond(state, rows, contact, right)
    store(contact + at.DX, free)
    if state.capped:
        contact[state.cap + size_limit.PRESSURE] = pressure
    if state.coupled:
        on_border += inner(vector(contact + at.COUPLING), free)
    return free if state.plain else plus(x, 1.0, free), on_border


@inlined
def _follow_pull(
    state: State, rows: Rows | None, contact: Span, dx: Vector, pressure: Real
) -> tuple[Vector, Real, Real]:
    """Returns Δw, and one over the longest primal and dual step that its limits allow."""
    x, dt = vector(contact + X), state.dy[T]
    more, x_blocked, z_blocked = bounds.follow_bounds(contact + FIELDS, state.bounds, dx[0], dt)
    pull = _curved(state, contact, plus(x, 1.0, dx))
    if state.capped:
        its_cap = contact + state.cap
        pull, by_x, by_z = size_limit.follow_cap(
            its_cap, x, dx, its_cap[size_limit.PRESSURE] - pressure
        )
        x_blocked, z_blocked = larger(x_blocked, by_x), larger(z_blocked, by_z)
    if rows is not None:
        pull, by_x, by_z = local_rows.follow(rows, contact, pull, dx, dt)
        x_blocked, z_blocked = larger(x_blocked, by_x), larger(z_blocked, by_z)
    return plus(along_normal(pull, more), -1.0, vector(contact + W)), x_blocked, z_blocked


@inlined
def follow(
    state: State, rows: Rows | None, contact: Span, power: Vector, aimed: bool
) -> tuple[Real, Real]:
    """Find its moves from EᵀΔy. Returns one over the longest primal and dual step."""
    x, dz = vector(contact + X), power
    taken, pressure = respond(state, rows, contact, jordan(x, power))
    if state.coupled:
        taken = plus(taken, state.dy[T], vector(contact + at.TAKEN))
        pressure += state.dy[T] * contact[at.TAKEN_PRESSURE]
    dx = plus(vector(contact + at.DX), -1.0, taken) if aimed else times(-1.0, taken)
    x_blocked = z_blocked = 0.0 * pressure
    if state.plain:
        dx = plus(dx, -1.0, x)
    else:
        dw, x_blocked, z_blocked = _follow_pull(state, rows, contact, dx, pressure)
        dz = plus(power, 1.0, dw)
        store(contact + at.DW, dw)
    store(contact + at.DX, dx)
    store(contact + at.DZ, dz)
    x_blocked = larger(x_blocked, inverse_step(x, contact[at.INVERSE_X], dx))
    z_blocked = larger(z_blocked, inverse_step(vector(contact + Z), contact[at.INVERSE_Z], dz))
    return contact[at.USED] * x_blocked, contact[at.USED] * z_blocked
