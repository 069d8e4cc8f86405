"""A contact's bounds on its normal force: slope·x₀ + border·t + slack = level, with slack ≥ 0."""

from graspopt._compile import inlined
from graspopt._compile.lanes import Mask, Real, larger, select
from graspopt._compile.memory import Span
from graspopt.grasp.solve.point_contacts.state import BOUND_FIELDS, FIELDS, SIX, State

SLOPE, BORDER, LEVEL, SLACK, MULTIPLIER, D_SLACK, D_MULTIPLIER = range(7)
_MISS = 7  # of its equation
_INVERSE_SLACK, _INVERSE_MULTIPLIER = 8, 9
_AIMED = D_MULTIPLIER  # until `follow_bounds`: what it would become if neither x nor t moved


@inlined
def bound_at(contact: Span, index: int) -> Span:
    return contact + (FIELDS + index * BOUND_FIELDS)


@inlined
def move_bounds(
    state: State, contact: Span, pressing: Real, moving: Mask, lengths: tuple[Real, Real]
) -> tuple[Real, Real, Real]:
    """Returns Σ slack·multiplier, Σ level·multiplier, and the largest miss."""
    products = levels = miss = 0.0 * pressing
    for index in range(state.bounds):
        bound = bound_at(contact, index)
        slack, multiplier = bound[SLACK], bound[MULTIPLIER]
        slack = select(moving, slack + lengths[0] * bound[D_SLACK], slack)
        multiplier = select(moving, multiplier + lengths[1] * bound[D_MULTIPLIER], multiplier)
        both = 1.0 / (slack * multiplier)
        bound[SLACK], bound[_INVERSE_SLACK] = slack, both * multiplier
        bound[MULTIPLIER], bound[_INVERSE_MULTIPLIER] = multiplier, both * slack
        bound[_MISS] = bound[SLOPE] * pressing + bound[BORDER] * state.y[SIX] + slack - bound[LEVEL]
        products += slack * multiplier
        levels += bound[LEVEL] * multiplier
        miss = larger(miss, abs(bound[_MISS]))
    return products, levels, miss


@inlined
def pull_of_bounds(state: State, contact: Span) -> Real:
    pull = 0.0
    for index in range(state.bounds):
        pull += bound_at(contact, index)[SLOPE] * bound_at(contact, index)[MULTIPLIER]
    return pull


@inlined
def stiffness(state: State, contact: Span, first: int, second: int) -> Real:
    """How fast their pull on x₀ (SLOPE) or on t (BORDER) grows with one of the two."""
    result = 0.0
    for index in range(state.bounds):
        bound = bound_at(contact, index)
        result += bound[MULTIPLIER] * bound[_INVERSE_SLACK] * bound[first] * bound[second]
    return result


@inlined
def aim_bounds(state: State, contact: Span, goal: Real, boost: Real) -> tuple[Real, Real]:
    """Returns the pulls on x₀ and on t that would reach the goal if neither moved."""
    pull = on_border = 0.0 * goal
    for index in range(state.bounds):
        bound = bound_at(contact, index)
        product = goal - boost * bound[D_SLACK] * bound[D_MULTIPLIER]
        aimed = (product + bound[MULTIPLIER] * bound[_MISS]) * bound[_INVERSE_SLACK]
        bound[_AIMED] = aimed
        pull += bound[SLOPE] * aimed
        on_border += bound[BORDER] * aimed
    return pull, on_border


@inlined
def follow_bounds(state: State, contact: Span, d_pressing: Real) -> tuple[Real, Real, Real]:
    """Find their moves. Returns the new pull, and one over the longest primal and dual step."""
    pull = x_blocked = z_blocked = 0.0 * d_pressing
    for index in range(state.bounds):
        bound = bound_at(contact, index)
        rise = bound[SLOPE] * d_pressing + bound[BORDER] * state.dy[SIX]
        new = bound[_AIMED] + bound[MULTIPLIER] * bound[_INVERSE_SLACK] * rise
        bound[D_SLACK], bound[D_MULTIPLIER] = -bound[_MISS] - rise, new - bound[MULTIPLIER]
        pull += bound[SLOPE] * new
        x_blocked = larger(x_blocked, -bound[D_SLACK] * bound[_INVERSE_SLACK])
        z_blocked = larger(z_blocked, -bound[D_MULTIPLIER] * bound[_INVERSE_MULTIPLIER])
    return pull, x_blocked, z_blocked
