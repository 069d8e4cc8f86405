"""Eliminating the equalities through the tail of one large second-order cone.

The cone constrains only the length of its tail t. If the tail's variables otherwise appear only in
the equalities, Ft = r, and in the cost, the optimal t is the least-norm solution plus a multiple u
of the cost's descent direction in F's null space. So one factorization FFᵀ = RᵀR replaces one at
every step, and the cone's tail becomes (R⁻ᵀr, u).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, solve_triangular
from typing_extensions import Self

from graspopt._inputs import Array
from graspopt.cones import SecondOrder, Zero
from graspopt.solver.matrices import Indices
from graspopt.solver.problem import Claim, Problem
from graspopt.solver.size_limits import fits_in_memory
from graspopt.solver.status import Status

_MIN_EQUALITIES = 32  # below this, a factorization at every step is cheap
_SPARSE = 100  # zeros for each entry, above which the equalities are left sparse
_WELL_CONDITIONED = 1e-5  # the least 1/cond of FFᵀ


class ShortTail:
    """An equivalent problem with no equalities and a short tail, and the map back from it."""

    def __init__(self, whole: Problem, tail: "_Tail", F: Array, R: Array) -> None:
        self._whole, self._tail, self._F, self._R = whole, tail, F, R
        zero = whole.equalities
        self._others = others = np.setdiff1d(np.arange(whole.c.size), tail.columns)
        self._kept = kept = np.setdiff1d(np.flatnonzero(~zero), tail.rows)
        A = whole.A[:, others]
        # With t = b - Dx on the tail's rows, the equalities say that R⁻ᵀFt = offset + slope·x.
        self._slope = self._whiten(A[zero].toarray())
        self._offset = self._whiten(F @ whole.b[tail.rows] - whole.b[zero])
        gain = whole.c[tail.columns] / tail.entries
        self._gain = self._whiten(F @ gain)
        rest = gain - self._least_norm(self._gain)
        rest -= self._least_norm(self._whiten(F @ rest))
        self._descent = rest / (np.linalg.norm(rest) or 1.0)

        m, n = self._slope.shape
        short = np.block([[-self._slope, np.zeros((m, 1))], [np.zeros(n), -1.0]])
        before = A[kept]
        before.resize((kept.size, n + 1))
        P = whole.P[others][:, others]
        P.resize((n + 1, n + 1))
        self._at = at = int(np.searchsorted(kept, tail.rows[0]))
        self.equivalent = Problem(
            np.append(whole.c[others] - self._gain @ self._slope, -gain @ self._descent),
            sparse.csr_array(sparse.vstack([before[:at], sparse.csr_array(short), before[at:]])),
            np.insert(whole.b[kept], at, np.append(self._offset, 0.0)),
            tuple(
                SecondOrder(m + 2) if index == tail.cone else cone
                for index, cone in enumerate(whole.cones)
                if not isinstance(cone, Zero)
            ),
            P,
        )

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        """The shortened problem, if there is such a cone and the equalities suit it."""
        m = int(np.count_nonzero(problem.equalities))
        tail = _Tail.of(problem) if m >= _MIN_EQUALITIES else None
        if tail is None or tail.rows.size <= max(m, problem.c.size - m // 4):
            return None
        dense = m * problem.c.size
        if not fits_in_memory(dense) or dense > _SPARSE * problem.rows.data.size:
            return None
        F = problem.A[problem.equalities].toarray()[:, tail.columns] / tail.entries
        gram = F @ F.T
        R, failed = lapack.dpotrf(gram)
        if failed or lapack.dpocon(R, np.linalg.norm(gram, 1))[0] < _WELL_CONDITIONED:
            return None
        return cls(problem, tail, F, R)

    def expand(self, claim: Claim) -> Claim:
        """A claim about the shortened problem, as one about the whole."""
        whole, tail, m = self._whole, self._tail, self._offset.size
        constant = float(claim.status is Status.OPTIMAL)  # a certificate has no constant terms
        x, z = np.empty_like(whole.c), np.empty_like(whole.b)
        x[self._others], u = claim.x[:-1], claim.x[-1]
        t = self._least_norm(constant * self._offset + self._slope @ claim.x[:-1])
        x[tail.columns] = (constant * whole.b[tail.rows] - (t + u * self._descent)) / tail.entries

        short = np.arange(self._at, self._at + m + 1)
        along, across = claim.z[short[:-1]], claim.z[short[-1]]
        z[self._kept] = np.delete(claim.z, short)
        z[tail.rows] = self._least_norm(along) + across * self._descent
        z[whole.equalities] = -solve_triangular(self._R, constant * self._gain + along)
        return replace(claim, x=x, z=z)

    def _whiten(self, right: Array) -> Array:
        return solve_triangular(self._R, right, trans="T", check_finite=False)

    def _least_norm(self, short: Array) -> Array:
        """The shortest t with R⁻ᵀFt = short."""
        return solve_triangular(self._R, short, check_finite=False) @ self._F


@dataclass(frozen=True, eq=False)
class _Tail:
    """The largest cone's tail, in which each row has one variable that no other cone has."""

    cone: int
    rows: Indices
    columns: Indices
    entries: Array

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        A = problem.A
        dims = problem.dims * [isinstance(cone, SecondOrder) for cone in problem.cones]
        cone = int(dims.argmax())
        rows = problem.dims[:cone].sum() + np.arange(1, dims[cone])
        if (np.diff(A.indptr)[rows] != 1).any():
            return None
        columns, entries = A.indices[A.indptr[rows]].astype(np.intp), A.data[A.indptr[rows]]
        uses = np.bincount(A[~problem.equalities].indices, minlength=problem.c.size)
        if (uses[columns] != 1).any() or problem.diagonal[columns].any():
            return None
        return cls(cone, rows, columns, entries)
