"""Bounds on one value v: slope·v + border·t + slack = level, with slack ≥ 0.

The value is a contact's x₀, or a row's. Each function takes so many bounds from the first on. A
*blank* bound has USED and its multiplier at 0, and adds exactly nothing to any sum.
"""

from graspopt._compile import inlined
from graspopt._compile.lanes import Mask, Real, larger, select
from graspopt._compile.memory import Span
from graspopt.grasp.solve.point_contacts.state import BOUND_FIELDS

SLOPE, BORDER, _LEVEL, _SLACK, _MULTIPLIER, _D_SLACK, _D_MULTIPLIER, _USED = range(8)
_MISS = 8  # of its equation
_INVERSE_SLACK, _INVERSE_MULTIPLIER = 9, 10
_AIMED = _D_MULTIPLIER  # until `follow_bounds`: what it would become if neither v nor t moved


@inlined
def start_bound(
    bound: Span, terms: tuple[Real, Real, Real], slack: Real, product: Real, used: Real
) -> None:
    """The terms are the slope, the border and the level."""
    bound[SLOPE], bound[BORDER], bound[_LEVEL] = terms
    bound[_SLACK], bound[_MULTIPLIER], bound[_USED] = slack, used * product / slack, used
    bound[_D_SLACK] = bound[_D_MULTIPLIER] = 0.0


@inlined
def move_bounds(
    first: Span, count: int, value: Real, t: Real, moving: Mask, lengths: tuple[Real, Real]
) -> tuple[Real, Real, Real, Real]:
    """Returns Σ slack·multiplier, Σ level·multiplier, the largest miss, and their pull on v."""
    products = levels = miss = pull = 0.0
    for index in range(count):
        bound = first + index * BOUND_FIELDS
        slack, multiplier = bound[_SLACK], bound[_MULTIPLIER]
        slack = select(moving, slack + lengths[0] * bound[_D_SLACK], slack)
        multiplier = select(moving, multiplier + lengths[1] * bound[_D_MULTIPLIER], multiplier)
        both = 1.0 / (slack * multiplier + (1.0 - bound[_USED]))
        bound[_SLACK], bound[_INVERSE_SLACK] = slack, both * multiplier
        bound[_MULTIPLIER], bound[_INVERSE_MULTIPLIER] = multiplier, both * slack
        bound[_MISS] = bound[SLOPE] * value + bound[BORDER] * t + slack - bound[_LEVEL]
        products += slack * multiplier
        levels += bound[_LEVEL] * multiplier
        miss = larger(miss, abs(bound[_MISS]))
        pull += bound[SLOPE] * multiplier
    return products, levels, miss, pull


@inlined
def pull_of_bounds(first: Span, count: int) -> Real:
    pull = 0.0
    for index in range(count):
        bound = first + index * BOUND_FIELDS
        pull += bound[SLOPE] * bound[_MULTIPLIER]
    return pull


@inlined
def stiffness(first: Span, count: int, one: int, other: int) -> Real:
    """How fast their pull on v (SLOPE) or on t (BORDER) grows with one of the two."""
    result = 0.0
    for index in range(count):
        bound = first + index * BOUND_FIELDS
        result += bound[_MULTIPLIER] * bound[_INVERSE_SLACK] * bound[one] * bound[other]
    return result


@inlined
def aim_bounds(first: Span, count: int, goal: Real, boost: Real) -> tuple[Real, Real]:
    """Returns the pulls on v and on t that would reach the goal if neither moved."""
    pull = on_border = 0.0
    for index in range(count):
        bound = first + index * BOUND_FIELDS
        product = goal - boost * bound[_D_SLACK] * bound[_D_MULTIPLIER]
        aimed = (product + bound[_MULTIPLIER] * bound[_MISS]) * bound[_INVERSE_SLACK]
        bound[_AIMED] = aimed
        pull += bound[SLOPE] * aimed
        on_border += bound[BORDER] * aimed
    return pull, on_border


@inlined
def follow_bounds(first: Span, count: int, d_value: Real, dt: Real) -> tuple[Real, Real, Real]:
    """Find their moves. Returns the new pull, and one over the longest primal and dual step."""
    pull = x_blocked = z_blocked = 0.0
    for index in range(count):
        bound = first + index * BOUND_FIELDS
        rise = bound[SLOPE] * d_value + bound[BORDER] * dt
        new = bound[_AIMED] + bound[_MULTIPLIER] * bound[_INVERSE_SLACK] * rise
        bound[_D_SLACK], bound[_D_MULTIPLIER] = -bound[_MISS] - rise, new - bound[_MULTIPLIER]
        pull += bound[SLOPE] * new
        x_blocked = larger(x_blocked, -bound[_D_SLACK] * bound[_INVERSE_SLACK])
        z_blocked = larger(z_blocked, -bound[_D_MULTIPLIER] * bound[_INVERSE_MULTIPLIER])
    return pull, x_blocked, z_blocked
