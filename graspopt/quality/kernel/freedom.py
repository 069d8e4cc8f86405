"""How far a contact's x gives way under a small pull, while the limits that bind go on binding.

Its *freedom* is that 4 × 4 matrix: the inverse of the curvature, on the face that x lies in.
"""

import math
from typing import TypeAlias

from graspopt._compile import inlined, step
from graspopt._compile.memory import Span
from graspopt.grasp.problem import fields
from graspopt.grasp.problem.friction import p_norm
from graspopt.grasp.problem.triples import Triple, inner, times
from graspopt.quality.kernel.optimum import Push, size_weights
from graspopt.quality.kernel.pieces import norm_slope

Quad: TypeAlias = tuple[float, float, float, float]

_DEPENDENT = 1e-13
_LEAST_SHARE = 1e-10  # of the gauge: below a norm of 2, the curvature is infinite at a share of 0
_FREE_SPIN = 1e-6  # the cost of a spin that has none, against a force with the same lever


@inlined
def quad_at(span: Span) -> Quad:
    return span[0], span[1], span[2], span[3]


@inlined
def dot(a: Quad, b: Quad) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@inlined
def give(freedom: Span, pull: Quad) -> Quad:
    first, second = dot(quad_at(freedom), pull), dot(quad_at(freedom + 4), pull)
    return first, second, dot(quad_at(freedom + 8), pull), dot(quad_at(freedom + 12), pull)


@inlined
def _add_square(freedom: Span, factor: float, a: Quad) -> None:
    for i in range(4):
        for j in range(4):
            freedom[4 * i + j] += factor * a[i] * a[j]


@step
def _hold(freedom: Span, along: float, across: Triple, scale: float) -> None:
    """Keep x's product with a vector fixed. The scale is the trace that the freedom first had."""
    normal = along, across[0], across[1], across[2]
    moved = give(freedom, normal)
    pivot = dot(normal, moved)
    if pivot > _DEPENDENT * scale:
        _add_square(freedom, -1.0 / pivot, moved)


@step
def _hold_facets(freedom: Span, push: Push, order: float, near: float, scale: float) -> None:
    for code in range(8 if order == 1.0 else 6):
        side = 1.0 - 2 * (code & 1), 1.0 - (code & 2), 1.0 - (code & 4) / 2
        if order == math.inf:
            axis = code // 2
            side = times(side[0], (1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)))
        if push.pressing - inner(side, push.tail) <= near:
            _hold(freedom, -1.0, side, scale)


@step
def write_freedom(
    row: Span, push: Push, pull: Triple, length: float, near: float, freedom: Span
) -> None:
    """Write 16 numbers, for the cost of half the squared size.

    Args:
        pull: The slope in the tail of that cost and of the multipliers' power.
        length: Of the grasp.
        near: A limit binds if it is no further off than this, in N.
    """
    order, weights, tail = row[fields.NORM], size_weights(row), push.tail
    gauge, flat = p_norm(tail, order), order == 1.0 or order == math.inf
    on_curve = not flat and gauge > 0.0 and push.pressing - gauge <= near
    bend = max(-inner(pull, tail), 0.0) * (order - 1.0) / (gauge * gauge) if on_curve else 0.0
    for i in range(16):
        freedom[i] = 0.0
    freedom[0] = scale = 1.0
    for j in range(3):
        gain = row[fields.MU + j]
        if gain > 0.0:
            cost, share = weights[j] ** 2 if weights[j] else _FREE_SPIN * (gain / length) ** 2, 1.0
            if on_curve and order != 2.0:
                share = max(abs(tail[j]) / gauge, _LEAST_SHARE) ** (order - 2.0)
            freedom[5 * j + 5] = 1.0 / (cost + bend * share)
            scale += freedom[5 * j + 5]
    if on_curve:
        _hold(freedom, -1.0, norm_slope(tail, order), scale)
        # The cone is straight along its rays, which takes this much off the curvature above.
        _add_square(freedom, bend / (1.0 - bend * freedom[0]), quad_at(freedom))
    elif flat:
        _hold_facets(freedom, push, order, near, scale)
    if min(push.pressing - row[fields.MIN_FORCE], row[fields.MAX_FORCE] - push.pressing) <= near:
        _hold(freedom, 1.0, (0.0, 0.0, 0.0), scale)
