"""Rank reduction: a problem with its equalities solved and its null directions removed."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack, qr, solve_triangular
from typing_extensions import Self

from graspopt._inputs import Array
from graspopt.cones import Cone, Product, Zero
from graspopt.solver.matrices import Indices, peak
from graspopt.solver.problem import Claim, ClaimTest, Problem
from graspopt.solver.size_limits import require_memory
from graspopt.solver.status import Status

# In natural units, a pivot below this is the rounding of a dependent row or column.
RANK_TOL = 1e-11


@dataclass(frozen=True, eq=False)
class ColumnBasis:
    """A matrix split into independent columns, QR, and the rest, which are QR · `others`."""

    Q: Array
    R: Array
    others: Array
    kept: Indices
    dropped: Indices

    @classmethod
    def of(cls, matrix: Array) -> Self:
        if not matrix.size:
            m, n = matrix.shape
            return cls(
                np.zeros((m, 0)), np.zeros((0, 0)), np.zeros((0, n)), np.arange(0), np.arange(n)
            )
        *factors, order = qr(matrix, mode="economic", pivoting=True, check_finite=False)
        Q, R = (np.asarray(factor, dtype=np.float64) for factor in factors)
        pivots = abs(R.diagonal())
        rank = int((pivots > RANK_TOL * pivots.max(initial=1.0)).sum())
        square, order = R[:rank, :rank], order.astype(np.intp)
        others = _solve(square, R[:rank, rank:])
        return cls(Q[:, :rank], square, others, order[:rank], order[rank:])

    def solve(self, right: Array) -> Array:
        """A least-squares solution of matrix · x = right."""
        x = np.zeros(self.kept.size + self.dropped.size)
        x[self.kept] = _solve(self.R, self.Q.T @ right)
        return x

    def solve_transposed(self, right: Array) -> Array:
        """The least-norm y with matrixᵀ · y = right, where there is one."""
        return self.Q @ _solve(self.R, right[self.kept], transposed=True)

    def residual(self, right: Array) -> Array:
        """The part of `right` outside the matrix's range."""
        for _ in range(2):  # the second pass removes the rounding of the first
            right = right - self.Q @ (self.Q.T @ right)
        return right

    def descent(self, cost: Array) -> Array:
        """A direction in the null space along which the cost falls, or 0 if there is none."""
        slope = cost[self.dropped] - cost[self.kept] @ self.others
        x = np.empty_like(cost)
        x[self.dropped], x[self.kept] = -slope, self.others @ slope
        return x

    def null_space(self) -> Array:
        basis = np.zeros((self.kept.size + self.dropped.size, self.dropped.size))
        basis[self.kept] = -self.others
        basis[self.dropped, np.arange(self.dropped.size)] = 1.0
        return basis


class Reduced:
    """Minimise ½‖Ly‖² + cᵀy with h - Gy in the cones, where [G; L] is well conditioned."""

    def __init__(self, problem: Problem) -> None:
        m, n = problem.A.shape
        require_memory((m + n) * n, f"eliminating among {n:,} variables and {m:,} rows")
        self.problem = problem
        self.cones: list[Cone] = [cone for cone in problem.cones if not isinstance(cone, Zero)]
        zero = problem.equalities
        self._equalities = equalities = ColumnBasis.of(problem.A[zero].toarray())
        self._origin, basis = equalities.solve(problem.b[zero]), equalities.null_space()
        self._conflict = np.zeros(m)
        self._conflict[zero] = -equalities.residual(problem.b[zero])

        rows = problem.A[~zero]
        dense = rows.nnz > rows.shape[0] * n / 20
        G = (rows.toarray() if dense else rows) @ basis
        # A row that the equalities fix is left as rounding, which a slack near 0 would magnify.
        G[np.linalg.norm(G, axis=1) < RANK_TOL * np.sqrt(rows.power(2).sum(axis=1))] = 0.0
        L = square_root(problem.P.toarray()) @ basis if problem.P.nnz else G[:0]
        c = basis.T @ (problem.c + problem.P @ self._origin)
        # The units of the cost are arbitrary, so they must not decide which directions are null.
        unit = np.sqrt(peak(problem.P.diagonal())) or 1.0
        self._columns = columns = ColumnBasis.of(np.vstack([G, L / unit]))
        self._ray = basis @ columns.descent(c)

        self._basis = basis[:, columns.kept]
        self.G, self.L, self.c = (
            _solve(columns.R, each.T[columns.kept], transposed=True).T for each in (G, L, c)
        )
        self.h = problem.b[~zero] - rows @ self._origin

    def trivial_claim(self, tol: float, passes: ClaimTest) -> Claim | None:
        """The claim that follows from linear algebra alone, or None.

        The equalities may conflict, a direction may lower the cost and change no row, or there may
        be no cones or no variables left.
        """
        for status, proof in ((Status.INFEASIBLE, self._conflict), (Status.UNBOUNDED, self._ray)):
            claim = Claim(status, self._ray, self._conflict)
            if peak(proof) > tol / 100 and passes(claim):
                return claim
        if not self.cones:
            R = np.asarray(np.linalg.qr(self.L, mode="r"), dtype=np.float64)
            y = -_solve(R, _solve(R, self.c, transposed=True))
            return self.expand(Claim(Status.OPTIMAL, y, self.h))
        if self.c.size:
            return None
        if passes(claim := self.expand(Claim(Status.OPTIMAL, self.c, np.zeros_like(self.h)))):
            return claim
        outside = Product(self.cones).dual.project(-self.h)
        return self.expand(Claim(Status.INFEASIBLE, self.c, outside))

    def point(self, y: Array) -> Array:
        """The x that corresponds to y."""
        return self._origin + self._direction(y)

    def coordinates(self, x: Array) -> Array:
        """The y whose point has x's rows and cost, if x meets the equalities."""
        free = x[self._equalities.dropped]
        columns = self._columns
        return columns.R @ (free[columns.kept] + columns.others @ free[columns.dropped])

    def _direction(self, y: Array) -> Array:
        """The change in x for a change in y."""
        return self._basis @ _solve(self._columns.R, y)

    def expand(self, claim: Claim) -> Claim:
        """A claim about y and the cones' multipliers, as one about the whole problem."""
        if claim.status is Status.OPTIMAL:
            x = self.point(claim.x)
            return replace(claim, x=x, z=self._multipliers(claim.z, x))
        return replace(claim, x=self._direction(claim.x), z=self._multipliers(claim.z))

    def _multipliers(self, z: Array, x: Array | None = None) -> Array:
        """Extend the cones' z to the equalities, balancing the cost at x, or no cost without x."""
        problem = self.problem
        full = np.zeros(problem.b.size)
        full[~problem.equalities] = z
        unbalanced = full @ problem.A + (0.0 if x is None else problem.c + problem.P @ x)
        full[problem.equalities] = -self._equalities.solve_transposed(unbalanced)
        return full


def square_root(P: Array) -> Array:
    """An L with LᵀL = P and as many rows as P's rank."""
    used = np.flatnonzero(P.diagonal() > 0)
    if not used.size:
        return P[:0]
    root = np.sqrt(P.diagonal()[used])
    unit = P[np.ix_(used, used)] / np.outer(root, root)
    factor, order, rank, _ = lapack.dpstrf(unit, tol=4 * used.size * np.finfo(float).eps)
    L = np.zeros((rank, P.shape[0]))
    L[:, used[order - 1]] = np.triu(factor[:rank]) * root[order - 1]
    return L


def _solve(R: Array, right: Array, *, transposed: bool = False) -> Array:
    if not right.size:
        return right
    return solve_triangular(R, right, trans="T" if transposed else "N", check_finite=False)
