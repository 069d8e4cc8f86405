"""The natural units of a program, which are the same whatever units it was written in."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg

from graspopt._inputs import Array
from graspopt.solver.problem import Indices, Problem, largest_by, peak, rescale

if TYPE_CHECKING:
    from graspopt.solver.program import Matrix, Sparse

_SWEEPS = 300
_DENSE_ENTRIES = 10_000  # below this, a sparse product costs more in overhead than it saves


@dataclass(frozen=True, eq=False)
class Units:
    """A change of units: x = columns · x̂, ŝ = rows · s, and the objective is `cost` times its own.

    All are powers of two, so the change rounds nothing.
    """

    rows: Array
    columns: Array
    cost: float

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """The units in which A's entries, the cost and the likely size of x are about 1."""
        table = _table(problem)
        groups, columns = _balance(table)
        rows = groups[problem.group]

        # Parts of a program that share no row and no cost each have a size of their own.
        count, part = connected_components(_bipartite(table), directed=False)
        row_part, column_part = part[problem.group], part[table.shape[0] :]
        c, P = abs(problem.c) * columns, problem.P.diagonal() * columns**2
        slope, curvature = largest_by(column_part, c, count), largest_by(column_part, P, count)
        size = largest_by(row_part, rows * forcing(problem), count)
        limit = _median_by(row_part, rows * abs(problem.b), count)
        turn = np.divide(slope, curvature, out=np.zeros(count), where=curvature > 0)
        nearer = np.where((limit > 0) & (turn > 0), np.minimum(limit, turn), limit + turn)
        size = np.where(size > 0, size, nearer)
        cost = peak(np.maximum(slope * size, curvature * size**2)) or 1.0
        steepness = slope / cost + np.sqrt(curvature / cost)
        size = np.where(size > 0, size, 1 / np.where(steepness > 0, steepness, 1.0))
        return cls(
            power_of_two(rows / size[row_part]),
            power_of_two(columns * size[column_part]),
            float(power_of_two(np.array(cost))),
        )

    def apply(self, problem: Problem) -> Problem:
        """The same problem, written in these units."""
        return Problem(
            problem.c * self.columns / self.cost,
            rescale(problem.A, self.rows, self.columns),
            problem.b * self.rows,
            problem.cones,
            rescale(problem.P, self.columns / self.cost, self.columns),
        )

    def for_size(self, problem: Problem, size: float) -> "Units":
        """The units for a solve that expects an x̂ of this size.

        A constraint with a far larger b is likely not to bind, and is shrunk until b is about 1.
        """
        factor = float(power_of_two(np.array(size)))
        rows, columns = self.rows / factor, self.columns * factor
        rows /= power_of_two(np.maximum(problem.largest_in_group(rows * problem.b), 1.0))
        cost = max(peak(problem.c * columns), peak(problem.P.diagonal() * columns**2)) or 1.0
        return Units(rows, columns, float(power_of_two(np.array(cost))))


def forcing(problem: Problem) -> Array:
    """How far each entry of b lies outside the cones: the part of b that x = 0 cannot meet."""
    return abs(problem.b - problem.project(problem.b))


def typical(values: Array) -> float:
    """The lower median of the nonzero magnitudes, which neither noise nor a huge bound moves."""
    return float(_median_by(np.zeros(values.size, dtype=np.intp), abs(values), 1)[0])


def power_of_two(values: Array) -> Array:
    return np.exp2(np.round(np.log2(values)))


def _median_by(labels: Indices, values: Array, count: int) -> Array:
    labels, values = labels[values > 0], values[values > 0]
    counts = np.bincount(labels, minlength=count)
    middle = np.cumsum(counts) - counts + (counts - 1) // 2
    ordered = np.append(values[np.lexsort((values, labels))], 0.0)
    return np.where(counts > 0, ordered[middle], 0.0)


def _table(problem: Problem) -> "Sparse":
    """The magnitudes in A, a row for each constraint, over a row for c and one for √diag P."""
    A, n = problem.A, problem.c.size
    starts = A.indptr[np.flatnonzero(np.diff(problem.group, prepend=-1))]
    table = sparse.csr_array(
        (
            np.concatenate([abs(A.data), abs(problem.c), np.sqrt(problem.P.diagonal())]),
            np.concatenate([A.indices, np.arange(n), np.arange(n)]),
            np.concatenate([starts, A.nnz + n * np.arange(3)]),
        ),
        shape=(starts.size + 2, n),
    )
    table.eliminate_zeros()
    table.sum_duplicates()
    return table


def _bipartite(table: "Sparse") -> "Sparse":
    m, n = table.shape
    indptr = np.concatenate([table.indptr, np.full(n, table.nnz)])
    return sparse.csr_array((table.data, table.indices + m, indptr), shape=(m + n, m + n))


def _balance(table: "Sparse") -> tuple[Array, Array]:
    """Row and column factors that give the entries of each a root mean square of 1.

    A least-squares fit of the logarithms (Curtis and Reid) removes the caller's units exactly, but
    rounding noise such as 1e-17 in place of 0 drags it far off. Sinkhorn's sweeps, on which a tiny
    entry has no more pull than any other, then undo that.
    """
    m, n = table.shape
    row_of = np.repeat(np.arange(m), np.diff(table.indptr))
    row_count = np.maximum(np.diff(table.indptr), 1)
    column_count = np.maximum(np.bincount(table.indices, minlength=n), 1)

    def with_entries(data: Array) -> "tuple[Matrix, Matrix]":
        matrix = sparse.csr_array((data, table.indices, table.indptr), shape=table.shape)
        if m * n <= max(_DENSE_ENTRIES, 4 * table.nnz):
            dense = matrix.toarray()
            return dense, dense.T
        return matrix, matrix.T.tocsr()

    logs = np.log(table.data)
    pattern, transposed = with_entries(np.ones(table.nnz))
    row_mean = np.bincount(row_of, logs, m) / row_count
    column_logs, _ = cg(
        LinearOperator(
            (n, n), lambda v: column_count * v - transposed @ (pattern @ v / row_count), dtype=float
        ),
        np.bincount(table.indices, row_mean[row_of] - logs, n).astype(np.float64),
        rtol=0.0,
        atol=1e-3,
        maxiter=_SWEEPS,
        M=LinearOperator((n, n), lambda v: v / column_count, dtype=float),
    )
    row_logs = -row_mean - pattern @ column_logs / row_count

    fitted = np.clip(logs + row_logs[row_of] + column_logs[table.indices], -150, 150)
    squares, transposed = with_entries(np.exp(2 * fitted))
    rows, columns = np.ones(m), np.ones(n)
    empty_row, empty_column = squares @ columns == 0, transposed @ rows == 0
    for _ in range(_SWEEPS):
        rows = row_count / (squares @ columns + empty_row)
        before, columns = columns, column_count / (transposed @ rows + empty_column)
        if peak(columns / before - 1) < 0.01:
            break
    return np.exp(row_logs) * np.sqrt(rows), np.exp(column_logs) * np.sqrt(columns)
