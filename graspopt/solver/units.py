"""The natural units of a program, which are the same whatever units it was written in."""

import math
from dataclasses import dataclass

import numpy as np
from typing_extensions import Self

from graspopt._compile import kernel, step
from graspopt._inputs import Array
from graspopt.solver.anchoring import anchored
from graspopt.solver.balancing import balance
from graspopt.solver.matrices import Csr, Indices, components, largest_by, rescale
from graspopt.solver.problem import Problem

_SHORT = 24  # variables, among which the factors can't drift far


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
        (groups, columns), (group_part, column_part) = balance(table), components(table)
        forced = forcing(problem)
        if columns.size > _SHORT:
            b = largest_by(problem.group, forced, groups.size)
            groups, columns = anchored(table, groups, columns, b, problem.c)
        rows, row_part = groups[problem.group], group_part[problem.group]
        limits = rows * abs(problem.b)
        # Parts of a program that share no row each have a size of their own.
        by_row = row_part, rows, forced, limits, limits.argsort()
        by_column = column_part, columns, problem.c, problem.diagonal
        cost = _apply_sizes(*by_row, *by_column, np.zeros((5, groups.size + columns.size)))
        return cls(rows, columns, cost, row_part, column_part)

    def apply(self, problem: Problem) -> Problem:
        """The same problem, written in these units."""
        return Problem(
            problem.c * self.columns / self.cost,
            rescale(problem.rows, self.rows, self.columns),
            problem.b * self.rows,
            problem.table,
            rescale(problem.curvature, self.columns / self.cost, self.columns),
        )

    def for_size(self, problem: Problem, size: float) -> "Units":
        """The units for a solve that expects an x̂ of this size.

        A constraint with a far larger b is likely not to bind, and is shrunk until b is about 1.
        """
        rows, columns, p = self.rows.copy(), self.columns.copy(), problem
        cost = _resize(rows, columns, size, p.largest_in_group(p.b), p.c, p.diagonal)
        if cost == self.cost and size == 1 and rows.data == self.rows.data:
            return self
        return Units(rows, columns, cost, self.row_part, self.column_part)


def forcing(problem: Problem) -> Array:
    """How far each entry of b lies outside the cones: the part of b that x = 0 cannot meet."""
    return abs(problem.b - problem.table.project(problem.b))


def typical(values: Array) -> float:
    """The lower median of the nonzero magnitudes, which neither noise nor a huge bound moves."""
    sizes = abs(values[values.nonzero()])
    sizes.sort()
    return float(sizes[(sizes.size - 1) // 2]) if sizes.size else 0.0


@step
def _power_of_two(value: float) -> float:
    return float(2.0 ** np.rint(np.log2(value)))


@kernel
def _resize(rows: Array, columns: Array, size: float, b: Array, c: Array, diagonal: Array) -> float:
    """Change the factors for `Units.for_size`. Returns the unit of the cost."""
    factor, cost = _power_of_two(size), 0.0
    for i in range(rows.size):
        rows[i] /= factor
        rows[i] /= _power_of_two(max(rows[i] * b[i], 1.0))
    for j in range(columns.size):
        columns[j] *= factor
        cost = max(cost, max(abs(c[j]), diagonal[j] * columns[j]) * columns[j])
    return _power_of_two(cost or 1.0)


@step
def _medians(labels: Indices, values: Array, order: Indices, left: Array, medians: Array) -> None:
    """The lower median of the positive values that carry each label, given their sorted order."""
    for i in order:
        left[labels[i]] += values[i] > 0.0
    for i in order:
        if values[i] > 0.0 and left[labels[i]] > 0.0:
            medians[labels[i]] = values[i]
            left[labels[i]] -= 2.0


@step
def _settle_sizes(size: Array, limit: Array, slope: Array, curvature: Array) -> float:
    """Give a size to each part whose b forces none. Returns the size of the cost.

    That is the nearer of its usual bound and its cost's minimum, or else where it costs as much as
    the other parts.
    """
    cost = 0.0
    for k in range(size.size):
        turn = slope[k] / curvature[k] if curvature[k] > 0.0 else 0.0
        if not size[k] > 0.0:
            size[k] = min(limit[k], turn) if limit[k] > 0.0 and turn > 0.0 else limit[k] + turn
        cost = max(cost, max(slope[k], curvature[k] * size[k]) * size[k])
    cost = cost or 1.0
    for k in range(size.size):
        if not size[k] > 0.0:
            size[k] = 1.0 / (slope[k] / cost + math.sqrt(curvature[k] / cost) or 1.0)
    return cost


@kernel
def _apply_sizes(
    row_part: Indices,
    rows: Array,
    forced: Array,
    limits: Array,
    order: Indices,
    column_part: Indices,
    columns: Array,
    c: Array,
    diagonal: Array,
    by_part: Array,
) -> float:
    """Bring each part's x to about 1, and round the factors. Returns the unit of the cost."""
    size, limit, slope, curvature = by_part[0], by_part[1], by_part[2], by_part[3]
    for i in range(rows.size):
        size[row_part[i]] = max(size[row_part[i]], rows[i] * forced[i])
    for j in range(columns.size):
        k = column_part[j]
        slope[k] = max(slope[k], abs(c[j]) * columns[j])
        curvature[k] = max(curvature[k], diagonal[j] * columns[j] * columns[j])
    _medians(row_part, limits, order, by_part[4], limit)
    cost = _settle_sizes(size, limit, slope, curvature)
    for i in range(rows.size):
        rows[i] = _power_of_two(rows[i] / size[row_part[i]])
    for j in range(columns.size):
        columns[j] = _power_of_two(columns[j] * size[column_part[j]])
    return _power_of_two(cost)


def _table(problem: Problem) -> Csr:
    """The magnitudes in A, with one row for each constraint, over a last row of √diag P."""
    data, indices, indptr, width = problem.constraints
    if np.count_nonzero(data) < data.size:  # a zero that is stored is no entry
        kept = np.append(0, np.cumsum(data != 0))
        data, indices, indptr = data[data != 0], indices[data != 0], kept[indptr]
    (curved,) = problem.diagonal.nonzero()
    data = np.concatenate((data, np.sqrt(problem.diagonal[curved])))
    ends = np.concatenate((indptr, [data.size]))
    return Csr(data, np.concatenate((indices, curved)), ends, width)
