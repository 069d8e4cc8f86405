"""The cap on a contact's size, for min_max: s = (1, SCALES·x) lies in a cone of its own.

Its multiplier ζ = (AXIS, TAIL) pulls on x by -SCALES·TAIL. Eliminating Δζ adds a diagonal to the
contact's arrow, and a term of rank one, which the Sherman-Morrison formula takes. That term's
factor is the *pressure*: what Δx adds to the AXIS.
"""

from graspopt._compile import inlined
from graspopt._compile.lanes import Mask, Real, select
from graspopt._compile.memory import Span
from graspopt._compile.unrolled import unrolled
from graspopt.grasp.solve.point_contacts.algebra import inverse_root, jordan
from graspopt.grasp.solve.point_contacts.vectors import (
    Vector,
    advance,
    inner,
    plus,
    scaled,
    store,
    times,
    vector,
    zeros_like,
)

_SCALES, AXIS, _TAIL = 0, 4, 5
_D_AXIS, _D_TAIL = 9, 10  # between `aim_cap` and `follow_cap`, the new ζ's parts that are known
_ROW, _YIELD = 14, 18  # the term of rank one
_INVERSE_S, _INVERSE_ZETA = 22, 23  # one over each determinant
PRESSURE = 24  # if Δy and Δt were 0


def _sized(cap: Span, x: Vector) -> Vector:
    return scaled(vector(cap + _SCALES), x)


@unrolled
def start_cap(cap: Span, scales: Vector, product: Real) -> None:
    store(cap + _SCALES, scales)
    store(cap + AXIS, (product, *zeros_like(scales)))
    store(cap + _D_AXIS, (0.0, *zeros_like(scales)))


@unrolled
def pull_of_cap(cap: Span) -> Vector:
    return times(-1.0, _sized(cap, vector(cap + _TAIL)))


@unrolled
def weights_of_cap(cap: Span) -> Vector:
    return times(cap[AXIS], _sized(cap, vector(cap + _SCALES)))


@inlined
def move_cap(cap: Span, x: Vector, moving: Mask, length: Real) -> Real:
    """Returns sᵀζ."""
    cap[AXIS] = axis = select(moving, cap[AXIS] + length * cap[_D_AXIS], cap[AXIS])
    tail = advance(cap + _TAIL, moving, length, vector(cap + _D_TAIL))
    return axis + inner(scaled(vector(cap + _SCALES), x), tail)


@unrolled
def push_of_cap(cap: Span, x: Vector) -> Vector:
    """What a unit of pressure adds to the right side of the contact's equation."""
    return jordan(x, _sized(cap, _sized(cap, x)))


@unrolled
def factor_cap(cap: Span, x: Vector, yielding: Vector) -> None:
    """`yielding` solves the contact's equation, without the cap, for `push_of_cap`."""
    axis, tail, s = cap[AXIS], vector(cap + _TAIL), _sized(cap, x)
    s_det, zeta_det = 1.0 - inner(s, s), axis * axis - inner(tail, tail)
    both = 1.0 / (s_det * zeta_det)
    cap[_INVERSE_S], cap[_INVERSE_ZETA] = both * zeta_det, both * s_det
    row = _sized(cap, plus(times(axis, s), -1.0, tail))
    store(cap + _ROW, times(1.0 / (s_det + inner(row, yielding)), row))
    store(cap + _YIELD, yielding)


@inlined
def restrain(cap: Span, move: Vector) -> tuple[Vector, Real]:
    """From the solution without the cap to Δx and the pressure.

    Worked out afterwards from Δx, the pressure would be a rounding error over det s.
    """
    pressure = inner(vector(cap + _ROW), move)
    return plus(move, -pressure, vector(cap + _YIELD)), pressure


@unrolled
def aim_cap(cap: Span, x: Vector, dx: Vector, goal: Real, boost: Real) -> Vector:
    """Returns the pull that would reach the goal if x did not move."""
    s, ds = _sized(cap, x), _sized(cap, dx)
    tail = times(-boost * cap[_D_AXIS], ds)
    axis = (goal - boost * inner(ds, vector(cap + _D_TAIL)) - inner(s, tail)) * cap[_INVERSE_S]
    tail = plus(tail, -axis, s)
    store(cap + _D_AXIS, (axis, *tail))
    return times(-1.0, _sized(cap, tail))


@inlined
def follow_cap(cap: Span, x: Vector, dx: Vector, pressure: Real) -> tuple[Vector, Real, Real]:
    """Find Δζ. Returns the new pull, and one over the longest primal and dual step."""
    scales, axis, tail = vector(cap + _SCALES), cap[AXIS], vector(cap + _TAIL)
    s, ds = scaled(scales, x), scaled(scales, dx)
    new = plus(plus(vector(cap + _D_TAIL), -pressure, s), -axis, ds)
    d_axis, d_tail = cap[_D_AXIS] + pressure - axis, plus(new, -1.0, tail)
    cap[_D_AXIS] = d_axis
    store(cap + _D_TAIL, d_tail)
    along, det = axis * d_axis - inner(tail, d_tail), d_axis * d_axis - inner(d_tail, d_tail)
    return (
        times(-1.0, scaled(scales, new)),
        inverse_root(cap[_INVERSE_S], -inner(s, ds), -inner(ds, ds)),
        inverse_root(cap[_INVERSE_ZETA], along, det),
    )
