"""Projecting onto one contact's round cone, cut off by the bounds on its normal force.

Forces and velocities have four parts: three in the world's axes, and the spin, scaled so that the
length of a force is its size and its friction cone is circular.
"""

import math
from typing import NamedTuple, TypeAlias

from graspopt._compile import inlined
from graspopt._compile.memory import Span

Quad: TypeAlias = tuple[float, float, float, float]


class Projection(NamedTuple):
    """The force fₙ·n + friction·t, and its Jacobian shrink·I + (n t) [nn nt; nt tt] (n t)ᵀ."""

    normal_force: float
    friction: float
    tangent: Quad  # t
    shrink: float
    nn: float
    nt: float
    tt: float


@inlined
def quad_at(span: Span) -> Quad:
    return span[0], span[1], span[2], span[3]


@inlined
def product(a: Quad, b: Quad) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@inlined
def mix(x: float, a: Quad, y: float, b: Quad) -> Quad:
    """x·a + y·b."""
    return x * a[0] + y * b[0], x * a[1] + y * b[1], x * a[2] + y * b[2], x * a[3] + y * b[3]


@inlined
def project(point: Quad, normal: Quad, mu: float, least: float, most: float) -> Projection:
    along = product(point, normal)
    across = mix(1.0, point, -along, normal)
    radius = math.sqrt(product(across, across))
    inverse = 1.0 / radius if radius > 0.0 else 0.0
    tangent = mix(inverse, across, 0.0, across)
    share = 1.0 / (1.0 + mu * mu)
    wanted = along if radius <= mu * along else (along + mu * radius) * share
    pressing = min(max(wanted, least), most)
    free = 1.0 if pressing == wanted else 0.0
    if radius <= mu * pressing and mu > 0.0 and (pressing > 0.0 or free > 0.0):
        return Projection(pressing, radius, tangent, 1.0, free - 1.0, 0.0, 0.0)
    shrink, slope = mu * pressing * inverse, free * share
    return Projection(
        pressing,
        mu * pressing,
        tangent,
        shrink,
        slope - shrink,
        slope * mu,
        slope * mu * mu - shrink,
    )
