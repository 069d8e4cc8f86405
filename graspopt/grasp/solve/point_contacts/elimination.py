"""Solving the equations in Δy and Δt, by LDU in place with D inverted.

The six of balance come first, in registers. What the shared rows add to their factors changes none
of their bits, so a blank row changes no answer.
"""

import math

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Mask, Real, select
from graspopt._compile.memory import Span
from graspopt._compile.unrolled import unrolled, where
from graspopt.grasp.solve.point_contacts.state import SIX, Rows, State, T, equalities
from graspopt.grasp.solve.point_contacts.vectors import Vector, inner, plus, scaled, six, store
from graspopt.solver.kernel.vectors import add_scaled, copy, dot

ACROSS, CORNER = SIX, 2 * SIX
_DEPENDENT = 1e-13  # of the forces' pivots: at the start, a pivot under this is only rounding
_STIFFER = 1.0 + 4e-15
"""Where one row alone sets t, the equations in Δy end singular to rounding, though those in Δy and
Δt do not. This factor on the diagonal keeps the last pivot from being rounded to nothing."""


@inlined
def extension_at(rows: Rows, index: int) -> Span:
    """A shared row's column in the six of balance, its row ACROSS them, and its column in the
    CORNER that the shared rows have among themselves."""
    return rows.extension + index * (CORNER + rows.shared)


@unrolled
def _factor_six(lu: Span, independent: Span, floor: Real) -> None:
    columns = [list(six(lu + j * SIX)) for j in range(SIX)]
    for k, column in enumerate(columns):
        independent[k] = kept = where(column[k] > floor, independent[k], 0.0)
        lu[k * SIX + k] = inverse = where(kept > 0.0, 1.0 / column[k], 0.0)
        for j in range(k + 1, SIX):
            lu[j * SIX + k] = share = columns[j][k] * inverse
            lu[k * SIX + j] = column[j] * inverse
            for i in range(k + 1, SIX):
                columns[j][i] = columns[j][i] - share * column[i]


def _sweep(lu: Span, vector: Vector, order: range, strides: tuple[int, int]) -> Vector:
    parts = list(vector)
    for done, k in enumerate(order):
        for i in order[done + 1 :]:
            parts[i] = parts[i] - lu[k * strides[0] + i * strides[1]] * parts[k]
    return tuple(parts)


@unrolled
def _by_lower(lu: Span, vector: Vector) -> Vector:
    """L⁻¹ vector."""
    return _sweep(lu, vector, range(SIX), (SIX, 1))


@unrolled
def _by_upper(lu: Span, vector: Vector) -> Vector:
    """U⁻¹ vector."""
    return _sweep(lu, vector, range(SIX)[::-1], (SIX, 1))


@unrolled
def _by_upper_transposed(lu: Span, vector: Vector) -> Vector:
    return _sweep(lu, vector, range(SIX), (1, SIX))


@unrolled
def _by_diagonal(lu: Span, vector: Vector) -> Vector:
    return scaled(tuple(lu[k * SIX + k] for k in range(SIX)), vector)


@step
def _factor_extension(state: State, rows: Rows, floor: Real) -> None:
    """The columns become those of U, and the rows those of LD. In the corner, L is unscaled too."""
    lu, count = state.schur, rows.shared
    for j in range(count):
        own = extension_at(rows, j)
        store(own, _by_diagonal(lu, _by_lower(lu, six(own))))
        store(own + ACROSS, _by_upper_transposed(lu, six(own + ACROSS)))
    for j in range(count):
        above, column = six(extension_at(rows, j)), extension_at(rows, j) + CORNER
        for i in range(count):
            column[i] -= inner(six(extension_at(rows, i) + ACROSS), above)
        for k in range(j):
            earlier = extension_at(rows, k) + CORNER
            column[k] *= earlier[k]
            add_scaled(column + (k + 1), -column[k], earlier + (k + 1), count - k - 1)
        state.independent[SIX + j] = kept = select(
            column[j] > floor, state.independent[SIX + j], 0.0
        )
        column[j] = select(kept > 0.0, 1.0 / column[j], 0.0)


@step
def factor_schur(state: State, rows: Rows | None, first: bool) -> None:
    """The `first` one finds the dependent equalities."""
    lu = state.schur
    floor = select(first, _DEPENDENT * (lu[0] + lu[SIX + 1] + lu[2 * SIX + 2]), -math.inf)
    if rows is not None and state.bordered and not first:
        for k in range(SIX):
            lu[k * SIX + k] *= _STIFFER
        for k in range(rows.shared):
            extension_at(rows, k)[CORNER + k] *= _STIFFER
    _factor_six(lu, state.independent, floor)
    if rows is not None:
        _factor_extension(state, rows, floor)


@inlined
def _eliminate_shared(rows: Rows, balance: Vector, rest: Span) -> None:
    """Go on with L⁻¹ in the shared rows, after D⁻¹L⁻¹ in the six of balance."""
    for i in range(rows.shared):
        rest[i] -= inner(six(extension_at(rows, i) + ACROSS), balance)
    for k in range(rows.shared):
        column = extension_at(rows, k) + CORNER
        add_scaled(rest + (k + 1), -rest[k] * column[k], column + (k + 1), rows.shared - k - 1)


@step
def substitute(state: State, rows: Rows | None, vector: Span) -> None:
    """vector ← (LDU)⁻¹ vector."""
    balance = _by_diagonal(state.schur, _by_lower(state.schur, six(vector)))
    if rows is not None:
        rest = vector + SIX
        _eliminate_shared(rows, balance, rest)
        for k in range(rows.shared):
            rest[k] *= extension_at(rows, k)[CORNER + k]
        for k in range(rows.shared - 1, -1, -1):
            add_scaled(rest, -rest[k], extension_at(rows, k) + CORNER, k)
            balance = plus(balance, -rest[k], six(extension_at(rows, k)))
    store(vector, _by_upper(state.schur, balance))


@step
def is_out_of_span(state: State, rows: Rows | None, tol: float) -> Mask:
    """Whether the load contradicts an equality that was dropped as dependent."""
    rest, count, miss = state.right, equalities(rows), 0.0
    store(rest, _by_lower(state.schur, six(state.load)))
    if rows is not None:
        copy(rest + SIX, state.load + SIX, rows.shared)
        _eliminate_shared(rows, _by_diagonal(state.schur, six(rest)), rest + SIX)
    for k in range(count):
        miss += (1.0 - state.independent[k]) * rest[k] * rest[k]
    return miss > tol * tol * dot(state.load, state.load, count)


@step
def factor_border(state: State, rows: Rows | None) -> None:
    row, column, along, count = state.row, state.column, state.along, equalities(rows)
    for k in range(count):
        row[k] -= state.push[k]
        column[k] = along[k] = column[k] - state.push[k]
    substitute(state, rows, along)
    along[T] = 1.0 / (row[T] - dot(row, along, count))


@step
def solve_with_border(state: State, rows: Rows | None) -> None:
    """Find Δy and Δt. The equations in Δy alone can be near singular, and Δy then the difference of
    large terms; a second pass, from the first one's Δt, has only small ones."""
    dy, right, dt, count = state.dy, state.right, 0.0 * state.right[0], equalities(rows)
    for _ in range(2):
        for k in range(count):
            dy[k] = right[k] - dt * state.column[k]
        substitute(state, rows, dy)
        more = (right[T] - dt * state.row[T] - dot(state.row, dy, count)) * state.along[T]
        add_scaled(dy, -more, state.along, count)
        dy[T] = dt = dt + more
