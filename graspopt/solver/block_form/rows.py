"""A problem's rows, split into equalities and the rows that go into blocks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from typing_extensions import Self

from graspopt._inputs import Array
from graspopt.solver.kernel.workspace import CONE, LINEAR, SQUARES
from graspopt.solver.matrices import Indices, csr_of, merge_rows
from graspopt.solver.problem import Problem
from graspopt.solver.program import Sparse
from graspopt.solver.reduction import square_root
from graspopt.solver.size_limits import require_memory


@dataclass(frozen=True, eq=False)
class Rows:
    """Minimise cᵀx + ½‖the rows of SQUARES‖², with Ex = b and h - Gx in the cones.

    Attributes:
        kind: For each row of G: LINEAR, CONE or SQUARES. The rows of SQUARES come last.
        constraint: For each row of G, a number from 0 upward that the rows of one cone share.
    """

    c: Array
    E: Sparse
    b: Array
    G: Sparse
    h: Array
    kind: Indices
    constraint: Indices

    @classmethod
    def of(cls, problem: Problem, *, pattern_only: bool = False) -> Self:
        """With `pattern_only`, P stands in for its root: it joins the same variables."""
        zero, A = problem.equalities, problem.A
        L = problem.P[problem.diagonal > 0] if pattern_only else sparse_root(problem.P)
        squares = L.shape[0]
        group = np.append(problem.group[~zero], problem.b.size + np.arange(squares))
        return cls(
            problem.c,
            A[zero],
            problem.b[zero],
            sparse.vstack([A[~zero], L], format="csr") if squares else A[~zero],
            np.append(problem.b[~zero], np.zeros(squares)),
            np.append(np.where(problem.linear[~zero], LINEAR, CONE), np.full(squares, SQUARES)),
            np.cumsum(np.diff(group, prepend=-1) != 0) - 1,
        )

    def incidence(self) -> Sparse:
        """A row for each constraint, with an entry for each of its variables."""
        return merge_rows(csr_of(self.G), self.constraint).to_scipy()

    def with_slacks(self, tied: NDArray[np.bool_]) -> "Rows":
        """The same problem with the tied rows as further equalities, on new slack variables."""
        count = int(tied.sum())
        if not count:
            return self
        slack = sparse.csr_array(
            (np.ones(count), (np.flatnonzero(tied), np.arange(count))), (tied.size, count)
        )
        E = sparse.block_array([[self.E, None], [self.G[tied], slack[tied]]], format="csr")
        G = sparse.hstack([sparse.diags_array(1.0 - tied) @ self.G, -slack], format="csr")
        c, b = np.pad(self.c, (0, count)), np.append(self.b, self.h[tied])
        return Rows(c, E, b, G, self.h * ~tied, self.kind, self.constraint)


def sparse_root(P: Sparse) -> Sparse:
    """An L with LᵀL = P, in which variables that P does not join share no row."""
    n = P.shape[0]
    if not P.nnz:
        return sparse.csr_array((0, n))
    _, part = connected_components(P, directed=False)
    counts, diagonal = np.bincount(part), P.diagonal()
    require_memory(int(counts @ counts), "factoring P")
    alone = np.flatnonzero((counts[part] == 1) & (diagonal > 0))
    data, columns, lengths = [np.sqrt(diagonal[alone])], [alone], [np.ones_like(alone)]

    order, entries = np.argsort(part, kind="stable"), P.tocoo()
    first, offset = np.cumsum(counts) - counts, np.cumsum(counts**2) - counts**2
    place = np.argsort(order) - first[part]
    owner, flat = part[entries.row], np.zeros(int(counts @ counts))
    flat[offset[owner] + place[entries.row] * counts[owner] + place[entries.col]] = entries.data
    for k in np.flatnonzero(counts > 1):
        size = counts[k]
        L = square_root(flat[offset[k] : offset[k] + size**2].reshape(size, size))
        data.append(L.ravel())
        columns.append(np.tile(order[first[k] : first[k] + size], len(L)))
        lengths.append(np.full(len(L), size))
    ends = np.cumsum(np.concatenate([[0], *lengths]))
    return sparse.csr_array(
        (np.concatenate(data), np.concatenate(columns), ends), (ends.size - 1, n)
    )
