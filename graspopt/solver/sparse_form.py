"""A problem as the kernel takes it with a sparse Newton system."""

import numpy as np

from graspopt._compile import kernel
from graspopt.solver.factorizations import Factorizations
from graspopt.solver.kernel.sparse import run
from graspopt.solver.lifts import Lifted
from graspopt.solver.matrices import Csr, Indices, Parts
from graspopt.solver.problem import Claim, Problem
from graspopt.solver.status import Status

_TINY = 32  # variables and rows, up to which the kernel factors the system itself
_STATUSES = tuple(Status)


class SparseForm:
    """A problem over zero, nonnegative and second-order cones.

    Attributes:
        matrix: The lower triangle of [P Gᵀ; G 0] by rows, each of which ends on the diagonal.
        may_pivot: Whether LU is affordable, should LDLᵀ lose its accuracy.
    """

    def __init__(self, problem: Problem) -> None:
        self._lifted = Lifted.with_small_cones(problem)
        self._problem = self._lifted.problem
        self.matrix, self.may_pivot = _newton_matrix(self._problem), True

    def solve(self, tol: float, aim: float) -> tuple[Claim, bool]:
        """The kernel's claim, and whether it met tol by its own measure."""
        problem, matrix = self._problem, self.matrix
        data = np.concatenate((problem.c, problem.b))
        exchange = np.zeros(matrix.data.size + data.size)
        arguments = matrix[:3], problem.table.segments, data, exchange
        if data.size <= _TINY:
            code, error, steps = run(*arguments, 0, tol, aim)
        else:
            with Factorizations(matrix, exchange, self.may_pivot) as address:
                code, error, steps = run(*arguments, address, tol, aim)
        x, z = data[: problem.c.size], data[problem.c.size :]
        return self._lifted.lower(Claim(_STATUSES[code], x, z, steps)), error <= tol


def _newton_matrix(problem: Problem) -> Csr:
    P, merged, size = problem.curvature, problem.constraints, problem.c.size + problem.b.size
    most = (
        P.data.size + size + sum((merged.indptr[1:] - merged.indptr[:-1])[problem.group].tolist())
    )
    lower = np.zeros(most), np.empty(most, np.int64), np.zeros(size + 1, np.int64)
    place = np.empty(problem.c.size, np.int64)
    count = _assemble(P[:3], problem.rows[:3], merged[:3], problem.group, lower, place)
    return Csr(lower[0][:count], lower[1][:count], lower[2], size)


@kernel
def _assemble(
    P: Parts, G: Parts, merged: Parts, group: Indices, lower: Parts, place: Indices
) -> int:
    """Every row of a cone gets the columns of all, in one order, since the scaling mixes them."""
    (data, indices, indptr), n, count = lower, place.size, 0
    for i in range(n + group.size):
        diagonal = 0.0
        if i < n:
            values, columns, starts = P
            for k in range(starts[i], starts[i + 1]):
                if columns[k] < i:
                    data[count], indices[count], count = values[k], columns[k], count + 1
                elif columns[k] == i:
                    diagonal = values[k]
        else:
            _, columns, starts = merged
            for k in range(starts[group[i - n]], starts[group[i - n] + 1]):
                indices[count], place[columns[k]], count = columns[k], count, count + 1
            values, columns, starts = G
            for k in range(starts[i - n], starts[i - n + 1]):
                data[place[columns[k]]] += values[k]
        data[count], indices[count], count = diagonal, i, count + 1
        indptr[i + 1] = count
    return count
