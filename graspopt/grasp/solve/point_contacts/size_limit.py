"""The cap on a contact's size, for min_max: s = (1, SCALES·x) lies in a cone of four dimensions.

Its multiplier ζ = (AXIS, TAIL) pulls on x by -SCALES·TAIL. Eliminating Δζ adds a diagonal to the
contact's arrow, and a term of rank one, which the Sherman-Morrison formula takes. That term's
factor is the *pressure*: what Δx adds to the AXIS.
"""

from graspopt._compile import inlined
from graspopt._compile.lanes import Mask, Real, select
from graspopt._compile.memory import Span
from graspopt.grasp.problem.triples import Triple, inner, plus, read, scaled, times, write
from graspopt.grasp.solve.point_contacts.algebra import advance, inverse_root, jordan, solve_arrow

SCALES, AXIS, TAIL = 0, 3, 4
D_AXIS, D_TAIL = 7, 8  # between `aim_cap` and `follow_cap`, the new ζ's parts that are known
_ROW, _YIELD = 11, 14  # the term of rank one
_INVERSE_S, _INVERSE_ZETA = 17, 18  # one over each determinant
PRESSURE = 19  # if Δy and Δt were 0


@inlined
def pull_of_cap(cap: Span) -> Triple:
    return times(-1.0, scaled(cap + SCALES, read(cap + TAIL)))


@inlined
def move_cap(cap: Span, x: Triple, moving: Mask, length: Real) -> Real:
    """Returns sᵀζ."""
    cap[AXIS] = axis = select(moving, cap[AXIS] + length * cap[D_AXIS], cap[AXIS])
    tail, s = advance(cap + TAIL, moving, length, cap + D_TAIL), scaled(cap + SCALES, x)
    return axis + inner(s, tail)


@inlined
def factor_cap(cap: Span, arrow: Span, x: Triple) -> None:
    axis, tail, s = cap[AXIS], read(cap + TAIL), scaled(cap + SCALES, x)
    s_det, zeta_det = 1.0 - inner(s, s), axis * axis - inner(tail, tail)
    both = 1.0 / (s_det * zeta_det)
    cap[_INVERSE_S], cap[_INVERSE_ZETA] = both * zeta_det, both * s_det
    row = scaled(cap + SCALES, plus(times(axis, s), -1.0, tail))
    yielding = solve_arrow(arrow, jordan(x, scaled(cap + SCALES, s)))
    write(cap + _ROW, times(1.0 / (s_det + inner(row, yielding)), row))
    write(cap + _YIELD, yielding)


@inlined
def restrain(cap: Span, move: Triple) -> tuple[Triple, Real]:
    """From the arrow's solution to Δx and the pressure.

    Worked out afterwards from Δx, the pressure would be a rounding error over det s.
    """
    pressure = inner(read(cap + _ROW), move)
    return plus(move, -pressure, read(cap + _YIELD)), pressure


@inlined
def aim_cap(cap: Span, x: Triple, dx: Triple, goal: Real, boost: Real) -> Triple:
    """Returns the pull that would reach the goal if x did not move."""
    s, ds = scaled(cap + SCALES, x), scaled(cap + SCALES, dx)
    tail = times(-boost * cap[D_AXIS], ds)
    axis = (goal - boost * inner(ds, read(cap + D_TAIL)) - inner(s, tail)) * cap[_INVERSE_S]
    tail = plus(tail, -axis, s)
    cap[D_AXIS] = axis
    write(cap + D_TAIL, tail)
    return times(-1.0, scaled(cap + SCALES, tail))


@inlined
def follow_cap(cap: Span, x: Triple, dx: Triple, pressure: Real) -> tuple[Triple, Real, Real]:
    """Find Δζ. Returns the new pull, and one over the longest primal and dual step."""
    s, ds = scaled(cap + SCALES, x), scaled(cap + SCALES, dx)
    axis, tail = cap[AXIS], read(cap + TAIL)
    new = plus(plus(read(cap + D_TAIL), -pressure, s), -axis, ds)
    d_axis, d_tail = cap[D_AXIS] + pressure - axis, plus(new, -1.0, tail)
    cap[D_AXIS] = d_axis
    write(cap + D_TAIL, d_tail)
    along, det = axis * d_axis - inner(tail, d_tail), d_axis * d_axis - inner(d_tail, d_tail)
    return (
        times(-1.0, scaled(cap + SCALES, new)),
        inverse_root(cap[_INVERSE_S], -inner(s, ds), -inner(ds, ds)),
        inverse_root(cap[_INVERSE_ZETA], along, det),
    )
