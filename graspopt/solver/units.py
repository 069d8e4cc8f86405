"""The natural units of a program, which are the same whatever units it was written in."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg
from typing_extensions import Self

from graspopt._inputs import Array
from graspopt.solver.problem import (
    Indices,
    Problem,
    components,
    largest_by,
    merge_rows,
    peak,
    rescale,
)
from graspopt.solver.program import Matrix, Sparse

_SWEEPS = 300
_NOISE = 1e-14  # of the largest entry in its row, and in its column
_DENSE_ENTRIES = 10_000  # below this, a sparse product costs more in overhead than it saves


@dataclass(frozen=True, eq=False)
class Units:
    """A change of units: x = columns · x̂, ŝ = rows · s, and the objective is `cost` times its own.

    All are powers of two, so the change rounds nothing.

    Attributes:
        row_part, column_part: A number shared by the rows and variables that A and P connect.
    """

    rows: Array
    columns: Array
    cost: float
    row_part: Indices
    column_part: Indices

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """The units in which A's entries, the cost and the likely size of x are about 1."""
        table = _table(problem)
        groups, columns = _balance(table)
        rows = groups[problem.group]

        # Parts of a program that share no row each have a size of their own.
        group_part, column_part = components(table)
        row_part, count = group_part[problem.group], sum(table.shape)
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
            row_part,
            column_part,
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
        return replace(self, rows=rows, columns=columns, cost=float(power_of_two(np.array(cost))))


def forcing(problem: Problem) -> Array:
    """How far each entry of b lies outside the cones: the part of b that x = 0 cannot meet."""
    return abs(problem.b - problem.cone.project(problem.b))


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


def _table(problem: Problem) -> Sparse:
    """The magnitudes in A, with one row for each constraint, over a last row of √diag P."""
    roots = sparse.csr_array(np.sqrt(problem.P.diagonal())[None])
    table = sparse.csr_array(sparse.vstack([merge_rows(problem.A, problem.group), roots]))
    table.eliminate_zeros()
    return table


def _times(matrix: Matrix, vector: Array) -> Array:
    """matrix · vector without NumPy's BLAS, whose threads keep spinning and slow the kernel."""
    dense = isinstance(matrix, np.ndarray)
    product: Array = np.einsum("ij,j->i", matrix, vector) if dense else matrix @ vector
    return product


def _balance(table: Sparse) -> tuple[Array, Array]:
    """Row and column factors that give the entries of each a root mean square of 1.

    A least-squares fit of the logarithms (Curtis and Reid) removes the caller's units exactly, but
    a few tiny entries bias it badly. Sinkhorn's sweeps, which are insensitive to tiny entries, then
    correct that. Entries that look like rounded zeros get almost no weight in either.
    """
    m, n = table.shape
    row_of = np.repeat(np.arange(m), np.diff(table.indptr))
    column_of, data = table.indices, table.data
    beside = np.minimum(
        largest_by(row_of, data, m)[row_of], largest_by(column_of, data, n)[column_of]
    )
    weights = np.where(data < _NOISE * beside, 0.01, 1.0)
    row_count = np.maximum(np.bincount(row_of, weights, m), 1.0)
    column_count = np.maximum(np.bincount(column_of, weights, n), 1.0)

    def with_entries(data: Array) -> tuple[Matrix, Matrix]:
        matrix = sparse.csr_array((data, table.indices, table.indptr), shape=table.shape)
        if m * n <= max(_DENSE_ENTRIES, 4 * table.nnz):
            dense = matrix.toarray()
            return dense, dense.T
        return matrix, matrix.T.tocsr()

    logs = np.log(data)
    pattern, transposed = with_entries(weights)
    row_mean = np.bincount(row_of, weights * logs, m) / row_count
    column_logs, _ = cg(
        LinearOperator(
            (n, n),
            lambda v: column_count * v - _times(transposed, _times(pattern, v) / row_count),
            dtype=float,
        ),
        np.bincount(column_of, weights * (row_mean[row_of] - logs), n).astype(np.float64),
        rtol=0.0,
        atol=1e-3,
        maxiter=_SWEEPS,
        M=LinearOperator((n, n), lambda v: v / column_count, dtype=float),
    )
    row_logs = -row_mean - _times(pattern, column_logs) / row_count

    fitted = np.clip(logs + row_logs[row_of] + column_logs[column_of], -150, 150)
    squares, transposed = with_entries(weights * np.exp(2 * fitted))
    rows, columns = np.ones(m), np.ones(n)
    empty_row, empty_column = _times(squares, columns) == 0, _times(transposed, rows) == 0
    for _ in range(_SWEEPS):
        rows = row_count / (_times(squares, columns) + empty_row)
        before, columns = columns, column_count / (_times(transposed, rows) + empty_column)
        if peak(columns / before - 1) < 0.01:
            break
    return np.exp(row_logs) * np.sqrt(rows), np.exp(column_logs) * np.sqrt(columns)
