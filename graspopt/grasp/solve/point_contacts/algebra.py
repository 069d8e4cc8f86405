"""The Jordan algebra of the second-order cone in three dimensions."""

from graspopt._compile import inlined
from graspopt._compile.lanes import Mask, Real, select, sqrt
from graspopt._compile.memory import Span
from graspopt.grasp.problem.triples import Triple, inner, plus, read, write

ARROW_FIELDS = 7


@inlined
def jordan(a: Triple, b: Triple) -> Triple:
    """a∘b."""
    return inner(a, b), a[0] * b[1] + b[0] * a[1], a[0] * b[2] + b[0] * a[2]


@inlined
def lorentz(a: Triple, b: Triple) -> Real:
    """aᵀJb. With b = a it is the determinant, which is positive inside the cone."""
    return a[0] * b[0] - a[1] * b[1] - a[2] * b[2]


@inlined
def inverse_root(inverse_det: Real, along: Real, move_det: Real) -> Real:
    """One over the least step a > 0 with det + 2a·along + a²·move_det = 0; at most 0 if none."""
    along *= inverse_det
    return sqrt(abs(along * along - move_det * inverse_det)) - along


@inlined
def inverse_step(point: Triple, inverse_det: Real, move: Triple) -> Real:
    """One over the longest step from a point that stays in the cone."""
    return inverse_root(inverse_det, lorentz(point, move), lorentz(move, move))


@inlined
def advance(span: Span, moving: Mask, length: Real, move: Span) -> Triple:
    """A lane that has stopped keeps its place, though its move may be NaN."""
    old = read(span)
    a, b, c = plus(old, length, read(move))
    new = select(moving, a, old[0]), select(moving, b, old[1]), select(moving, c, old[2])
    write(span, new)
    return new


@inlined
def factor_arrow(arrow: Span, x: Triple, z: Triple, weights: Triple) -> None:
    """Factor v ↦ z∘v + x∘(weights·v), whose matrix is an arrow."""
    first, second = z[0] + x[0] * weights[1], z[0] + x[0] * weights[2]
    both = 1.0 / (first * second)
    first, second = both * second, both * first
    row = (z[1] + x[1] * weights[1]) * first, (z[2] + x[2] * weights[2]) * second
    column = z[1] + x[1] * weights[0], z[2] + x[2] * weights[0]
    arrow[0] = 1.0 / (z[0] + x[0] * weights[0] - row[0] * column[0] - row[1] * column[1])
    arrow[1], arrow[2], arrow[3], arrow[4] = row[0], row[1], first, second
    arrow[5], arrow[6] = column


@inlined
def solve_arrow(arrow: Span, right: Triple) -> Triple:
    axis = (right[0] - arrow[1] * right[1] - arrow[2] * right[2]) * arrow[0]
    return axis, (right[1] - arrow[5] * axis) * arrow[3], (right[2] - arrow[6] * axis) * arrow[4]
