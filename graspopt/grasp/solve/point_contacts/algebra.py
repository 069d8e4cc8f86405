"""The Jordan algebra of the second-order cone, and a contact's Newton equation."""

import functools
import operator

from graspopt._compile import inlined
from graspopt._compile.lanes import Real, sqrt
from graspopt._compile.memory import Span
from graspopt._compile.unrolled import unrolled
from graspopt.grasp.solve.point_contacts.vectors import Vector, entries, inner, plus, scaled, store

ARROW_FIELDS, MATRIX_FIELDS = 10, 16


@unrolled
def jordan(a: Vector, b: Vector) -> Vector:
    """a∘b."""
    return inner(a, b), *(a[0] * q + b[0] * p for p, q in zip(a[1:], b[1:], strict=True))


@unrolled
def lorentz(a: Vector, b: Vector) -> Real:
    """aᵀJb. With b = a it is the determinant, which is positive inside the cone."""
    return _less(a[0] * b[0], a[1:], b[1:])


@unrolled
def tail_square(a: Vector) -> Real:
    return inner(a[1:], a[1:])


def _less(start: Real, a: Vector, b: Vector) -> Real:
    return functools.reduce(operator.sub, scaled(a, b), start)


@inlined
def inverse_root(inverse_det: Real, along: Real, move_det: Real) -> Real:
    """One over the least step a > 0 with det + 2a·along + a²·move_det = 0; at most 0 if none."""
    along *= inverse_det
    return sqrt(abs(along * along - move_det * inverse_det)) - along


@inlined
def inverse_step(point: Vector, inverse_det: Real, move: Vector) -> Real:
    """One over the longest step from a point that stays in the cone."""
    return inverse_root(inverse_det, lorentz(point, move), lorentz(move, move))


def _inverses(a: Vector) -> Vector:
    """One over each entry, by one division."""
    if len(a) == 1:
        return (1.0 / a[0],)
    both, *rest = _inverses((a[0] * a[1], *a[2:]))
    return both * a[1], both * a[0], *rest


def _arrow(x: Vector, z: Vector, weights: Vector) -> tuple[Vector, Vector, Vector]:
    """The first column of v ↦ z∘v + x∘(weights·v), and the rest of its first row and diagonal."""
    row = tuple(z[i] + x[i] * weights[i] for i in range(1, len(x)))
    return plus(z, weights[0], x), row, tuple(z[0] + x[0] * weight for weight in weights[1:])


@unrolled
def factor_arrow(arrow: Span, x: Vector, z: Vector, weights: Vector) -> None:
    """Factor v ↦ z∘v + x∘(weights·v), whose matrix is an arrow."""
    column, row, diagonal = _arrow(x, z, weights)
    inverses = _inverses(diagonal)
    row = scaled(row, inverses)
    store(arrow, (1.0 / _less(column[0], row, column[1:]), *row, *inverses, *column[1:]))


@unrolled
def factor_plain_arrow(arrow: Span, x: Vector, z: Vector) -> Vector:
    """`factor_arrow` without weights. Its one division also gives 1 / det x and 1 / det z."""
    inverse_x, inverse_z, inverse = _inverses((lorentz(x, x), lorentz(z, z), z[0]))
    row = (inverse * part for part in z[1:])
    store(arrow, (z[0] * inverse_z, *row, *(inverse for _ in z[1:]), *z[1:]))
    return inverse_x, inverse_z


@unrolled
def solve_arrow(arrow: Span, right: Vector) -> Vector:
    size = len(right) - 1
    row, inverses, column = (entries(arrow + (1 + i * size), size) for i in range(3))
    axis = _less(right[0], row, right[1:]) * arrow[0]
    return axis, *((right[1 + i] - column[i] * axis) * inverses[i] for i in range(size))


@unrolled
def clear_matrix(matrix: Span, like: Vector) -> None:
    store(matrix, (0.0,) * len(like) ** 2)


@unrolled
def add_arrow(matrix: Span, x: Vector, z: Vector, weights: Vector, more: Real) -> None:
    """Add the same map, with more in every weight, to a full matrix, stored column by column."""
    column, row, diagonal = _arrow(x, z, tuple(weight + more for weight in weights))
    store(matrix, plus(entries(matrix, len(x)), 1.0, column))
    for j in range(1, len(x)):
        matrix[j * len(x)] += row[j - 1]
        matrix[j * len(x) + j] += diagonal[j - 1]


@unrolled
def add_outer(matrix: Span, left: Vector, right: Vector) -> None:
    for j, factor in enumerate(right):
        column = matrix + j * len(left)
        store(column, plus(entries(column, len(left)), factor, left))


@unrolled
def factor_matrix(matrix: Span, like: Vector) -> None:
    """Eliminate from the last entry to the first, as for the arrow, and invert the pivots."""
    size = len(like)
    columns = [list(entries(matrix + j * size, size)) for j in range(size)]
    for k in reversed(range(size)):
        columns[k][k] = inverse = 1.0 / columns[k][k]
        for i in range(k):
            columns[k][i] = share = columns[k][i] * inverse
            for j in range(k):
                columns[j][i] = columns[j][i] - share * columns[j][k]
    store(matrix, tuple(entry for column in columns for entry in column))


@unrolled
def solve_matrix(matrix: Span, right: Vector) -> Vector:
    size, parts = len(right), list(right)
    for k in reversed(range(size)):
        for i in range(k):
            parts[i] = parts[i] - matrix[k * size + i] * parts[k]
    for k in range(size):
        for j in range(k):
            parts[k] = parts[k] - matrix[j * size + k] * parts[j]
        parts[k] = parts[k] * matrix[k * size + k]
    return tuple(parts)
