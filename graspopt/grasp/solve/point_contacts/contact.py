"""One contact's share of an iteration, with its bounds and its cap.

Its Newton equation is z∘Δx + x∘Δz = aim - x∘z, with Δz = EᵀΔy + (the new pull) - w. A *plain*
contact has no pull; its equation is written for x + Δx, so its predictor has nothing on the right.
"""

from typing import NamedTuple

from graspopt._compile import inlined
from graspopt._compile.lanes import Mask, Real, larger, select, sqrt
from graspopt._compile.memory import Span
from graspopt.grasp.problem.triples import Triple, inner, plus, read, scaled, times, write
from graspopt.grasp.solve.point_contacts import algebra, bounds, size_limit
from graspopt.grasp.solve.point_contacts import state as at
from graspopt.grasp.solve.point_contacts.algebra import advance, inverse_step, jordan, lorentz
from graspopt.grasp.solve.point_contacts.state import SIX, State, W, X, Z


class Share(NamedTuple):
    """What a contact adds to the objectives and the residuals."""

    value: Real  # cᵀx + ½xᵀPx
    levels: Real  # what the dual objective loses to P, the bounds and the cap
    products: Real  # of its slacks and their multipliers
    miss: Real  # squared: of w or of a bound
    power: Real  # the least that an allowed force has along y


@inlined
def _along_normal(a: Triple, more: Real) -> Triple:
    return a[0] + more, a[1], a[2]


@inlined
def _curved(state: State, contact: Span, x: Triple) -> Triple:
    """Px."""
    return scaled(contact + at.WEIGHTS, x) if state.quadratic else times(0.0, x)


@inlined
def pull_on(state: State, contact: Span, x: Triple) -> Triple:
    """What w tends to: the pull on x of P, the bounds and the cap."""
    pull = (
        size_limit.pull_of_cap(contact + state.cap) if state.capped else _curved(state, contact, x)
    )
    return _along_normal(pull, bounds.pull_of_bounds(state, contact))


@inlined
def _factor(state: State, contact: Span, x: Triple, z: Triple) -> None:
    its_cap = contact + state.cap
    weights = read(contact + at.WEIGHTS) if state.quadratic else times(0.0, x)
    if state.capped:
        weights = times(
            its_cap[size_limit.AXIS],
            scaled(its_cap + size_limit.SCALES, read(its_cap + size_limit.SCALES)),
        )
    weights = _along_normal(weights, bounds.stiffness(state, contact, bounds.SLOPE, bounds.SLOPE))
    algebra.factor_arrow(contact + at.ARROW, x, z, weights)
    if state.coupled:
        contact[at.COUPLING] = bounds.stiffness(state, contact, bounds.SLOPE, bounds.BORDER)
    if state.capped:
        size_limit.factor_cap(its_cap, contact + at.ARROW, x)
    x_det, z_det = lorentz(x, x), lorentz(z, z)
    both = 1.0 / (x_det * z_det)
    contact[at.INVERSE_X], contact[at.INVERSE_Z] = both * z_det, both * x_det


@inlined
def move(state: State, contact: Span, moving: Mask, lengths: tuple[Real, Real]) -> Share:
    """Take the step, and factor for the next one while the numbers are in registers."""
    x = advance(contact + X, moving, lengths[0], contact + at.DX)
    z = power = advance(contact + Z, moving, lengths[1], contact + at.DZ)
    value, products = contact[at.COST] * x[0], inner(x, z)
    levels = miss = 0.0 * value
    if not state.plain:
        w = advance(contact + W, moving, lengths[1], contact + at.DW)
        more, levels, miss = bounds.move_bounds(state, contact, x[0], moving, lengths)
        if state.capped:
            more += size_limit.move_cap(contact + state.cap, x, moving, lengths[1])
            levels += contact[state.cap + size_limit.AXIS]
        lag = plus(pull_on(state, contact, x), -1.0, w)
        squares = 0.5 * inner(_curved(state, contact, x), x)
        value, levels, products = value + squares, levels + squares, products + more
        miss, power = larger(miss * miss, inner(lag, lag)), plus(z, -1.0, w)
    _factor(state, contact, x, z)
    least = power[0] - contact[at.COST] - sqrt(power[1] * power[1] + power[2] * power[2])
    least *= select(least > 0.0, contact[at.LEAST], contact[at.MOST])
    return Share(value, levels, products, miss, least)


@inlined
def respond(state: State, contact: Span, right: Triple) -> tuple[Triple, Real]:
    """Solve its Newton equation for a right side. Returns Δx and the cap's pressure."""
    dx = algebra.solve_arrow(contact + at.ARROW, right)
    return size_limit.restrain(contact + state.cap, dx) if state.capped else (dx, 0.0 * dx[0])


@inlined
def aim(state: State, contact: Span, goal: Real, boost: Real) -> tuple[Triple, Real]:
    """Aim at x∘z = goal·e, less `boost` times the product of the last moves.

    Returns x + Δx, and the pull on t, as they would be if Δy and Δt were 0. That Δx waits in DX for
    `follow`, rounding and all, since the equalities are solved for just these numbers.
    """
    x, dx, on_border = read(contact + X), read(contact + at.DX), 0.0 * goal
    right = _along_normal(times(-boost, jordan(dx, read(contact + at.DZ))), goal)
    if not state.plain:
        pull = _curved(state, contact, x)
        if state.capped:
            pull = size_limit.aim_cap(contact + state.cap, x, dx, goal, boost)
        more, on_border = bounds.aim_bounds(state, contact, goal, boost)
        power = plus(read(contact + Z), -1.0, read(contact + W))
        right = plus(right, -1.0, jordan(x, plus(power, 1.0, _along_normal(pull, more))))
    free, pressure = respond(state, contact, right)
    write(contact + at.DX, free)
    if state.capped:
        contact[state.cap + size_limit.PRESSURE] = pressure
    if state.coupled:
        on_border += contact[at.COUPLING] * free[0]
    return free if state.plain else plus(x, 1.0, free), on_border


@inlined
def _follow_pull(
    state: State, contact: Span, x: Triple, dx: Triple, pressure: Real
) -> tuple[Triple, Real, Real]:
    """Returns Δw, and one over the longest primal and dual step that the bounds and cap allow."""
    more, x_blocked, z_blocked = bounds.follow_bounds(state, contact, dx[0])
    pull = _curved(state, contact, plus(x, 1.0, dx))
    if state.capped:
        its_cap = contact + state.cap
        pull, by_x, by_z = size_limit.follow_cap(
            its_cap, x, dx, its_cap[size_limit.PRESSURE] - pressure
        )
        x_blocked, z_blocked = larger(x_blocked, by_x), larger(z_blocked, by_z)
    return plus(_along_normal(pull, more), -1.0, read(contact + W)), x_blocked, z_blocked


@inlined
def follow(state: State, contact: Span, power: Triple, aimed: bool) -> tuple[Real, Real]:
    """Find its moves from EᵀΔy. Returns one over the longest primal and dual step."""
    x, dz = read(contact + X), power
    taken, pressure = respond(state, contact, jordan(x, power))
    if state.coupled:
        taken = plus(taken, state.dy[SIX], read(contact + at.TAKEN))
        pressure += state.dy[SIX] * contact[at.TAKEN + 3]
    dx = plus(read(contact + at.DX), -1.0, taken) if aimed else times(-1.0, taken)
    x_blocked = z_blocked = 0.0 * pressure
    if state.plain:
        dx = plus(dx, -1.0, x)
    else:
        dw, x_blocked, z_blocked = _follow_pull(state, contact, x, dx, pressure)
        dz = plus(power, 1.0, dw)
        write(contact + at.DW, dw)
    write(contact + at.DX, dx)
    write(contact + at.DZ, dz)
    x_blocked = larger(x_blocked, inverse_step(x, contact[at.INVERSE_X], dx))
    z_blocked = larger(z_blocked, inverse_step(read(contact + Z), contact[at.INVERSE_Z], dz))
    return contact[at.USED] * x_blocked, contact[at.USED] * z_blocked
