"""The method on one program of floats, with Newton's system as one sparse matrix.

There are no blocks, and the equalities are rows of kind ZERO, whose s stays 0. With G̃ = W⁻¹G,

    ⎡ P  G̃ᵀ ⎤   where D is 1 for the rows of cones and 0 for the equalities.
    ⎣ G̃  -D ⎦

A small shift of its diagonal makes it quasidefinite, so that LDLᵀ exists in any order and for any
rank. Conjugate residuals on the true matrix then remove the effect of the shift.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from graspopt._compile import kernel, step
from graspopt._compile.memory import Span, release, shared, span_of
from graspopt._compile.primitive import primitive
from graspopt._inputs import Array
from graspopt.solver.kernel import lu
from graspopt.solver.kernel.backend import replaces
from graspopt.solver.kernel.factoring import factor
from graspopt.solver.kernel.method import Settings, minimize
from graspopt.solver.kernel.newton import find_direction
from graspopt.solver.kernel.residuals import add_rows, update_residuals
from graspopt.solver.kernel.scaling import apply_scaling, unscale_rows
from graspopt.solver.kernel.vectors import add_scaled, clear, copy, dot
from graspopt.solver.kernel.workspace import (
    CONE,
    ZERO,
    Direction,
    Shape,
    Workspace,
    lay_out,
    memory_needed,
    segment_at,
)
from graspopt.solver.matrices import Indices, Parts

FACTOR, SOLVE, PIVOT = range(3)
"""What the library is asked: to factor `values`, to solve for `vector` in place, or to factor
again and from now on with pivoting. To the last it answers whether that is a change."""

_SHIFT = 1e-12
_ROUNDING = 1e-15  # of a column's square: the shift that keeps its pivot's sign
_ACCURACY, _USEFUL = 1e-5, 1e-3  # of a direction, relative to its right side
_GAIN = 1e-3  # of the residual's square: a correction that removes less is the last
_MOST_REFINEMENTS, _MOST_ITERATIONS = 12, 100


class _System(NamedTuple):
    """The matrix's lower triangle by rows, each ending on the diagonal."""

    given: Span  # with G unscaled
    columns: Span
    starts: Span
    values: Span  # scaled and shifted
    shift: Span
    vector: Span
    scratch: Span
    library: int  # the address of its callback, or 0 for a matrix so small that `lu` is quicker
    dense: Span


@primitive(lambda address, request: types.int64(address, types.int64))
def _ask(builder: Any, address: Any, request: Any) -> Any:
    kind = ir.FunctionType(request.type, [request.type])
    return builder.call(builder.inttoptr(address, kind.as_pointer()), [request])


@step
def _add_product(system: _System, values: Span, size: int, vector: Span, result: Span) -> None:
    """result += the symmetric matrix with these values · vector."""
    columns, starts = system.columns, system.starts
    for i in range(size):
        last, own = starts[i + 1] - 1, vector[i]
        total = values[last] * own
        for k in range(starts[i], last):
            total += values[k] * vector[columns[k]]
            result[columns[k]] += values[k] * own
        result[i] += total


@replaces(add_rows, _System)
def _add_rows(work: Workspace, result: Span, factor: float, x: Span) -> None:
    system = work.backend
    starts = system.starts + work.shape.variables
    for i in range(work.shape.rows):
        total = 0.0
        for k in range(starts[i], starts[i + 1] - 1):
            total += system.given[k] * x[system.columns[k]]
        result[i] += factor * total


@replaces(update_residuals, _System)
def _update_residuals(work: Workspace) -> float:
    system, n, rows = work.backend, work.shape.variables, work.shape.rows
    point, product = system.vector, system.scratch
    copy(point, work.point.x, n)
    copy(point + n, work.point.z, rows)
    clear(product, n + rows)
    _add_product(system, system.given, n, point, product)
    squares = dot(point, product, n)
    copy(product, work.c, n)
    _add_product(system, system.given, n + rows, point, product)
    copy(work.residual.x, product, n)
    for index in range(work.shape.segments):
        kind, start, end = segment_at(work, index)
        for i in range(start, end):
            if kind == ZERO:
                work.s[i] = 0.0
            work.residual.z[i] = product[n + i] + work.s[i] - work.h[i]
    return float(abs(squares))


@step
def _scale_segment(work: Workspace, index: int, ratio: float) -> None:
    """Write a segment's rows of G̃. Those of one cone have the same columns."""
    system, (kind, start, end) = work.backend, segment_at(work, index)
    starts, column = system.starts + work.shape.variables, system.scratch
    if kind == CONE:
        stride = starts[start + 1] - starts[start]
        for first in range(starts[start], starts[start + 1] - 1):
            for i in range(end - start):
                column[i] = system.given[first + i * stride]
            apply_scaling(work, index, column, column, 1, 0, True)
            for i in range(end - start):
                system.values[first + i * stride] = column[i]
    for i in range(start, end):
        last = starts[i + 1] - 1
        for k in range(starts[i], last):
            if kind != CONE:
                system.values[k] = system.given[k] * work.reflector[i]
            system.shift[system.columns[k]] += _ROUNDING * system.values[k] ** 2
        system.values[last] = -_SHIFT / ratio if kind == ZERO else -1.0
        system.shift[work.shape.variables + i] = system.values[last] if kind == ZERO else 0.0


@replaces(factor, _System)
def _factor(work: Workspace) -> None:
    system, n = work.backend, work.shape.variables
    # Along a certificate x or z grows without bound, and the shifts must keep in proportion.
    x, z, rows = work.point.x, work.point.z, work.shape.rows
    ratio = math.sqrt((1.0 + n + dot(z, z, rows)) / (1.0 + n + dot(x, x, n)))
    for j in range(n):
        system.shift[j] = _SHIFT * ratio
    for index in range(work.shape.segments):
        _scale_segment(work, index, ratio)
    copy(system.values, system.given, system.starts[n])
    for j in range(n):
        system.values[system.starts[j + 1] - 1] += system.shift[j]
    unscale_rows(work, work.residual.z, work.scaled_rows)
    if system.library:
        _ask(system.library, FACTOR)
    else:
        lu.factor(system.values, system.columns, system.starts, n + work.shape.rows, system.dense)


@step
def _try_correction(system: _System, size: int, miss: Span, weights: Span, move: Span) -> None:
    """Solve the shifted system for a weighted residual. After the move comes its true effect."""
    effect = move + size
    for i in range(size):
        system.vector[i] = miss[i] / weights[i]
    if system.library:
        _ask(system.library, SOLVE)
    else:
        lu.solve(system.dense, size, system.vector)
    for i in range(size):
        move[i] = system.vector[i]
        effect[i] = -system.shift[i] * move[i]
    _add_product(system, system.values, size, move, effect)
    for i in range(size):
        effect[i] *= weights[i]


@step
def _solve(system: _System, size: int, miss: Span, weights: Span, answer: Span) -> bool:
    """Solve for the weighted right side in `miss`. Returns whether the answer is of any use."""
    left = given = dot(miss, miss, size)
    enough, moves = _ACCURACY**2 * left, answer + size
    clear(answer, size)
    for count in range(_MOST_REFINEMENTS + 1):
        move = moves + 2 * size * max(count - 1, 0)
        effect, share = move + size, 1.0
        _try_correction(system, size, miss, weights, move)
        if count:  # the first move is taken whole: if the system has no solution, it is a proof
            for earlier in range(count - 1):
                other = moves + 2 * size * earlier
                add_scaled(move, -dot(other + size, effect, size), other, 2 * size)
            inverse = 1.0 / math.sqrt(dot(effect, effect, size))
            for i in range(2 * size):
                move[i] *= inverse
            share = dot(effect, miss, size)
            if not share * share > _GAIN * left:
                break
        add_scaled(answer, share, move, size)
        add_scaled(miss, -share, effect, size)
        left = dot(miss, miss, size)
        if not left > enough:
            break
    return bool(left <= _USEFUL**2 * given)


@replaces(find_direction, _System)
def _find_direction(work: Workspace, cut: float, weight: float, out: Direction) -> float:
    system, n, rows = work.backend, work.shape.variables, work.shape.rows
    size = n + rows
    miss, weights, answer = system.scratch, system.scratch + size, system.scratch + 2 * size
    # The cones' equations shrink only as the square root of the gap, and the others as the gap.
    # Along a certificate they grow, and the others do not.
    root = math.sqrt(dot(work.center, work.center, rows) / (rows + 1.0))
    root = min(root, 1.0 / root)
    while True:
        for j in range(n):
            miss[j], weights[j] = -cut * work.residual.x[j], 1.0
        for i in range(rows):
            weights[n + i] = root if system.shift[n + i] == 0.0 else 1.0
            miss[n + i] = -(cut * work.scaled_rows[i] + weight * work.target[i]) * weights[n + i]
        useful = _solve(system, size, miss, weights, answer)
        if useful or not system.library or not _ask(system.library, PIVOT):
            break
    copy(out.x, answer, n)
    copy(out.z, answer + n, rows)
    return float(dot(work.residual.x, out.x, n) - dot(work.scaled_rows, out.z, rows))


@kernel
def run(
    matrix: Parts,
    segments: Indices,
    data: Array,
    exchange: Array,
    library: int,
    tol: float,
    aim: float,
) -> tuple[int, float, int]:
    """Solve a program. Returns the claim, its error and the iterations.

    Args:
        matrix: As in `_System`, with G unscaled and zeros on its diagonal.
        segments: The kind, first row and end row of each, in one flat array.
        data: c and then h. The best x and z take their place.
        exchange: The matrix's values and then the vector, which the library reads and writes.
    """
    (given, columns, starts), size, count = matrix, data.size, segments.size // 3
    rows = segments[-1] if count else 0
    shape = Shape(0, count, size - rows, rows, 0, 0, 0, False)
    needed, scratch = memory_needed(shape), (3 + 2 * _MOST_REFINEMENTS) * size
    memory = np.zeros(needed + size + scratch + (0 if library else size * (size + 1)))
    own, values = span_of(memory) + needed, span_of(exchange)
    system = _System(
        span_of(given),
        span_of(columns),
        span_of(starts),
        values,
        own,
        values + given.size,
        own + size,
        library,
        own + (size + scratch),
    )
    table, numbers = span_of(segments), span_of(data)
    work = shared(lay_out(shape, table, table, span_of(memory), False, 1.0, system))
    copy(work.c, numbers, shape.variables)
    copy(work.h, numbers + shape.variables, rows)
    outcome = minimize(work, Settings(tol, aim, _MOST_ITERATIONS))
    copy(numbers, work.best.x, shape.variables)
    copy(numbers + shape.variables, work.best.z, rows)
    release(memory)
    return int(outcome.claim), outcome.error, int(outcome.iterations)
