"""The main loop: where it starts, how far it steps, and what it claims."""

from typing import NamedTuple

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Mask, Real, anywhere, larger, peak, select, smaller, sqrt, total
from graspopt._compile.memory import Span, shared
from graspopt.grasp.express import newton
from graspopt.grasp.express.algebra import lorentz
from graspopt.grasp.express.state import (
    ARM,
    DW,
    DX,
    DZ,
    FIELDS,
    FRAME,
    SIX,
    USED,
    WEIGHTS,
    State,
    W,
    X,
    Z,
    place_state,
    power_of,
    weighted,
)
from graspopt.grasp.kernel import formats
from graspopt.grasp.kernel.layout import Layout
from graspopt.grasp.kernel.scene import BINORMAL, DEMAND, FORCE, LANE_FIELDS, SIZE, WRENCH, Scene
from graspopt.grasp.kernel.triples import Triple, inner, largest, plus, read, times, write
from graspopt.solver.kernel.method import (
    INFEASIBLE,
    OPTIMAL,
    SMALL_OBJECTIVE,
    UNDECIDED,
    Outcome,
    Settings,
)
from graspopt.solver.kernel.vectors import dot
from graspopt.solver.kernel.workspace import Point

# These, and those in `_take_step`, gave the fewest iterations in a search over random grasps.
_LINEAR_START, _QUADRATIC_START = 1.4, 3.0  # Σ fₙ, in loads
_LEAST = 1e-6  # centering, and share of a step that is held back


class _Standing(NamedTuple):
    cost: Real  # cᵀx
    squares: Real  # ½xᵀPx
    products: Real  # xᵀz
    escapes: Mask  # Eᵀy is in every cone


@step
def _start(scene: Scene, state: State) -> Real:
    """Put x and z on the cones' axes. Returns the number of active contacts."""
    units = scene.units
    demand = larger(largest(read(units + WRENCH)), largest(read(units + (WRENCH + 3))))
    units[DEMAND] = units[FORCE] = demand
    zero, inverse = 0.0 * demand, select(demand > 0.0, -1.0 / demand, 0.0)
    for k in range(SIX):
        state.b[k], state.y[k], state.dy[k] = inverse * units[WRENCH + k], 0.0, 0.0
    count = zero
    for slot in range(state.slots):
        count += scene.contacts[slot * LANE_FIELDS + formats.ACTIVE]
    count = larger(total(count, state.joined), 1.0)
    pressing = (_QUADRATIC_START if state.quadratic else _LINEAR_START) / count
    for slot in range(state.slots):
        given, contact = scene.contacts + slot * LANE_FIELDS, state.contacts + slot * FIELDS
        used, mu, other_mu = given[formats.ACTIVE], given[formats.MU], given[formats.MU + 1]
        given[SIZE], contact[USED] = 1.0, used
        write(contact + FRAME, read(given + formats.NORMAL))
        write(contact + (FRAME + 3), times(mu, read(given + formats.TANGENT)))
        write(contact + (FRAME + 6), times(other_mu, read(given + BINORMAL)))
        write(contact + ARM, read(given + formats.POSITION))
        weight = used if state.quadratic else zero
        write(contact + WEIGHTS, (weight, weight * mu * mu, weight * other_mu * other_mu))
        write(contact + X, (pressing, zero, zero))
        write(contact + W, (1.5 * weight * pressing, zero, zero))
        write(contact + Z, (contact[W] + (1.0 - weight), zero, zero))
        for i in range(DX, DW + 3):
            contact[i] = 0.0
    return count


@inlined
def _plus_cost(contact: Span, w: Triple) -> Triple:
    """w + c. An idle contact has the linear cost, under either objective."""
    return w[0] + (1.0 - contact[WEIGHTS]), w[1], w[2]


@inlined
def _advance(span: Span, moving: Mask, length: Real, move: Span) -> Triple:
    """A lane that has stopped keeps its place, though its move may be NaN."""
    old = read(span)
    new = plus(old, length, read(move))
    new = (
        select(moving, new[0], old[0]),
        select(moving, new[1], old[1]),
        select(moving, new[2], old[2]),
    )
    write(span, new)
    return new


@step
def _move(state: State, moving: Mask, x_length: Real, z_length: Real) -> _Standing:
    _advance(state.y, moving, z_length, state.dy)
    _advance(state.y + 3, moving, z_length, state.dy + 3)
    value = products = resisting = 0.0 * state.b[0]
    for slot in range(state.slots):
        contact = state.contacts + slot * FIELDS
        x = _advance(contact + X, moving, x_length, contact + DX)
        z = _advance(contact + Z, moving, z_length, contact + DZ)
        newton.factor_contact(contact, x, z)
        power = z[0] - 1.0, z[1], z[2]
        if state.quadratic:
            w = _advance(contact + W, moving, z_length, contact + DW)
            value += inner(weighted(contact, x), x)
            power = plus(z, -1.0, _plus_cost(contact, w))
        else:
            value += contact[USED] * x[0]
        products += contact[USED] * inner(x, z)
        resisting = larger(resisting, -smaller(power[0], lorentz(power, power)))
    joined, zero = state.joined, 0.0 * value
    value, products = total(value, joined), total(products, joined)
    escapes = peak(resisting, joined) <= 0.0
    if state.quadratic:
        return _Standing(zero, 0.5 * value, products, escapes)
    return _Standing(value, zero, products, escapes)


@step
def _take_step(state: State, mean_product: Real, first: bool) -> tuple[Real, Real]:
    """Find the predictor-corrector direction. Returns how far x, and y and z, are to follow it."""
    newton.form_schur(state)
    newton.factor_schur(state, first)
    newton.solve_twist(state, 0.0 * mean_product, mean_product, False)
    x_blocked, z_blocked = newton.follow_twist(state, False)
    left = 1.0 - 1.0 / larger(larger(x_blocked, z_blocked), 1.0)
    centering = smaller(1.7 * left * left + _LEAST, 1.0)
    newton.solve_twist(state, centering * mean_product, 1.0 + 0.4 * left, True)
    x_blocked, z_blocked = newton.follow_twist(state, True)
    short = 1.0 - 1.0 / larger(larger(x_blocked, z_blocked), 1.0)
    fraction = larger(1.0 - _LEAST - 0.23 * left * sqrt(left) - 0.15 * short, 0.66)
    return fraction / larger(x_blocked, fraction), fraction / larger(z_blocked, fraction)


@step
def _hand_over(state: State, best: Point) -> Real:
    """Copy x and y out. Returns how far z is, by rounding, from Px + c + Eᵀy and from its cones."""
    linear, angular = read(state.y), read(state.y + 3)
    miss = size = 0.0 * state.b[0]
    for slot in range(state.slots):
        contact = state.contacts + slot * FIELDS
        x, z = read(contact + X), read(contact + Z)
        write(best.x + 3 * slot, x)
        slack = plus(
            _plus_cost(contact, weighted(contact, x)), 1.0, power_of(contact, linear, angular)
        )
        drift = plus(slack, -1.0, z)
        outside = larger(0.0, sqrt(z[1] * z[1] + z[2] * z[2]) - z[0])
        miss += inner(drift, drift) + outside * outside
        size += contact[USED] * inner(z, z)
    write(best.y, linear)
    write(best.y + 3, angular)
    return sqrt(total(miss, state.joined) / larger(1.0, total(size, state.joined)))


@step
def minimize_express(
    layout: Layout, scene: Scene, memory: Span, best: Point, settings: Settings
) -> Outcome:
    """Solve a scene of round point contacts, without their bounds, leaving the answer or the certificate in `best`."""
    quadratic = layout.objective == formats.MIN_NORM
    state = shared(place_state(layout.slots, layout.joined, quadratic, memory))
    inverse_count = 1.0 / _start(scene, state)
    zero = 0.0 * inverse_count
    running, claim, iterations = zero == 0.0, zero + UNDECIDED, zero
    x_length, z_length, unbalanced = zero, zero, zero + 1.0 + _QUADRATIC_START
    primal, dual, gap = zero, zero, zero
    for iteration in range(settings.most_iterations + 1):
        now = _move(state, running, x_length, z_length)
        unbalanced *= 1.0 - smaller(x_length, z_length if quadratic else x_length)
        work_done = -dot(state.b, state.y, SIX)
        primal, dual = now.cost + now.squares, work_done - now.squares
        gap = larger(now.products, abs(primal - dual)) / larger(primal, 1.0)
        sharp = now.products <= settings.aim * larger(primal, SMALL_OBJECTIVE)
        optimal = running & sharp & (larger(unbalanced, gap) <= settings.tol)
        refuted = running & now.escapes & (work_done > 0.0)
        claim = select(optimal, OPTIMAL, select(refuted, INFEASIBLE, claim))
        iterations = select(running, iteration, iterations)
        running &= ~(optimal | refuted) & (now.products > 0.0)
        if iteration == settings.most_iterations or not anywhere(running):
            break
        x_length, z_length = _take_step(state, now.products * inverse_count, iteration == 0)
    return Outcome(claim, larger(gap, _hand_over(state, best)), primal, dual, iterations)
