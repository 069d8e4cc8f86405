"""Projecting onto one contact's circular cone, cut off by the bounds on its normal force.

A force has the parts (fₙ, f₁, f₂, m), with the spin scaled so that the force's length is its size.
"""

from graspopt._compile import inlined
from graspopt._compile.lanes import Real, select, sqrt
from graspopt._compile.memory import Span
from graspopt.grasp.problem.triples import Triple, inner, plus, read, times, write
from graspopt.grasp.solve.units import clip

SLOPE_FIELDS = 7
"""The Jacobian: the friction's direction t, then nn, nt, tt and shrink in [nn, nt tᵀ; nt t, M],
where M = shrink·I + tt·t tᵀ."""


@inlined
def project(
    along: Real, across: Triple, mu: Real, least: Real, most: Real, slope: Span
) -> tuple[Real, Triple]:
    """The nearest allowed normal force and friction. Writes the Jacobian to `slope`."""
    radius = sqrt(inner(across, across))
    inverse, share = select(radius > 0.0, 1.0 / radius, 0.0), 1.0 / (1.0 + mu * mu)
    wanted = select(radius <= mu * along, along, (along + mu * radius) * share)
    pressing = clip(wanted, least, most)
    free = select(pressing == wanted, 1.0, 0.0)
    inside = (radius <= mu * pressing) & (pressing + free > 0.0)
    shrink, bend = select(inside, 1.0, mu * pressing * inverse), select(inside, 0.0, free * share)
    write(slope, times(inverse, across))
    slope[3], slope[4] = select(inside, free, bend), bend * mu
    slope[5], slope[6] = select(inside, 0.0, bend * mu * mu - shrink), shrink
    return pressing, times(shrink, across)


@inlined
def apply_slope(slope: Span, along: Real, across: Triple) -> tuple[Real, Triple]:
    tangent = read(slope)
    sliding = inner(tangent, across)
    bent = plus(times(slope[6], across), slope[4] * along + slope[5] * sliding, tangent)
    return slope[3] * along + slope[4] * sliding, bent
