"""Row and column factors that give the entries of each a root mean square of 1.

A least-squares fit of the logarithms (Curtis and Reid) removes the caller's units exactly, but a
few tiny entries bias it badly. Sinkhorn's sweeps, which are insensitive to tiny entries, then
correct that. Entries that look like rounded zeros get almost no weight in either.
"""

import math
from typing import NamedTuple

import numpy as np

from graspopt._compile import kernel, step
from graspopt._compile.memory import Span, span_of
from graspopt._inputs import Array
from graspopt.solver.kernel.vectors import add_scaled, clear, dot
from graspopt.solver.matrices import Csr, Parts

_SWEEPS = 300
_NOISE = 1e-14  # of the largest entry in its row, and in its column


class _Table(NamedTuple):
    height: int
    width: int
    columns: Span
    starts: Span
    weights: Span
    row_count: Span  # the sums of the weights, and at least 1
    column_count: Span


@step
def _weigh(table: _Table, data: Span, column_peak: Span) -> None:
    for k in range(table.starts[table.height]):
        column_peak[table.columns[k]] = max(column_peak[table.columns[k]], data[k])
    for i in range(table.height):
        row_peak = 0.0
        for k in range(table.starts[i], table.starts[i + 1]):
            row_peak = max(row_peak, data[k])
        for k in range(table.starts[i], table.starts[i + 1]):
            j = table.columns[k]
            table.weights[k] = 0.01 if data[k] < _NOISE * min(row_peak, column_peak[j]) else 1.0
            table.row_count[i] += table.weights[k]
            table.column_count[j] += table.weights[k]
        table.row_count[i] = max(table.row_count[i], 1.0)
    for j in range(table.width):
        table.column_count[j] = max(table.column_count[j], 1.0)


@step
def _spread(table: _Table, logs: Span, share: float, moves: Span, means: Span, sums: Span) -> None:
    """For entries of share·logs + their columns' moves: each row's mean, and what each column's
    entries add up to beyond their rows' means."""
    for j in range(table.width):
        sums[j] = table.column_count[j] * moves[j]
    for i in range(table.height):
        mean = 0.0
        for k in range(table.starts[i], table.starts[i + 1]):
            mean += table.weights[k] * (share * logs[k] + moves[table.columns[k]])
        means[i] = mean = mean / table.row_count[i]
        for k in range(table.starts[i], table.starts[i + 1]):
            sums[table.columns[k]] += table.weights[k] * (share * logs[k] - mean)


@step
def _fit(table: _Table, logs: Span, moves: Span, means: Span, scratch: Span) -> None:
    """Conjugate gradients for the columns' moves. Each row then moves by minus its mean."""
    n = table.width
    miss, direction, effect, before = scratch, scratch + n, scratch + 2 * n, math.inf
    _spread(table, logs, 1.0, moves, means, miss)
    clear(direction, n)
    for _ in range(_SWEEPS):
        if dot(miss, miss, n) < 1e-6:
            break
        size = 0.0
        for j in range(n):
            size += miss[j] ** 2 / table.column_count[j]
        for j in range(n):
            direction[j] = size / before * direction[j] - miss[j] / table.column_count[j]
        _spread(table, logs, 0.0, direction, means, effect)
        length, before = size / dot(direction, effect, n), size
        add_scaled(moves, length, direction, n)
        add_scaled(miss, length, effect, n)
    _spread(table, logs, 1.0, moves, means, miss)


@step
def _sweep(table: _Table, squares: Span, rows: Span, columns: Span, sums: Span) -> float:
    """One of Sinkhorn's sweeps. Returns the largest relative change of a column's factor."""
    clear(sums, table.width)
    for i in range(table.height):
        total = 0.0
        for k in range(table.starts[i], table.starts[i + 1]):
            total += squares[k] * columns[table.columns[k]]
        rows[i] = table.row_count[i] / total if total else 1.0
        for k in range(table.starts[i], table.starts[i + 1]):
            sums[table.columns[k]] += squares[k] * rows[i]
    change = 0.0
    for j in range(table.width):
        factor = table.column_count[j] / sums[j] if sums[j] else 1.0
        change, columns[j] = max(change, abs(factor / columns[j] - 1.0)), factor
    return change


def balance(matrix: Csr) -> tuple[Array, Array]:
    """The factors of the rows and of the columns, for a matrix whose entries are all positive."""
    m, n = matrix.indptr.size - 1, matrix.width
    rows, columns = np.empty(m), np.empty(n)
    _balance(matrix[:3], rows, columns, np.zeros(2 * matrix.data.size + 2 * m + 5 * n))
    return rows, columns


@kernel
def _balance(matrix: Parts, rows: Array, columns: Array, memory: Array) -> None:
    data, indices, indptr = matrix
    m, n, count = rows.size, columns.size, data.size
    logs = span_of(memory)
    means, moves = logs + 2 * count, logs + (2 * count + 2 * m)
    places, scratch = span_of(indices), moves + 2 * n
    table = _Table(m, n, places, span_of(indptr), logs + count, means + m, moves + n)
    _weigh(table, span_of(data), scratch)
    for k in range(count):
        logs[k] = math.log(data[k])
    _fit(table, logs, moves, means, scratch)
    squares = logs
    for i in range(m):
        for k in range(table.starts[i], table.starts[i + 1]):
            fitted = min(max(logs[k] - means[i] + moves[places[k]], -150.0), 150.0)
            squares[k] = table.weights[k] * math.exp(2 * fitted)
    for j in range(n):
        columns[j] = 1.0
    for _ in range(_SWEEPS):
        if _sweep(table, squares, span_of(rows), span_of(columns), scratch) < 0.01:
            break
    for i in range(m):
        rows[i] = math.exp(-means[i]) * math.sqrt(rows[i])
    for j in range(n):
        columns[j] = math.exp(moves[j]) * math.sqrt(columns[j])
