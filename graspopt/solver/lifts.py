"""Rewriting a problem over the cones that the methods work in.

A lift of a cone K is a matrix [T U] and simpler cones K′, such that s is in K exactly when
Ts + Uu is in K′ for some extra variables u. Multipliers z′ for K′ give z = Tᵀz′ for K.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from typing_extensions import Self

from graspopt import cones
from graspopt.cones import Circular, Cone, Dual, Free, Nonnegative, Polar, SecondOrder, Zero
from graspopt.errors import InputError
from graspopt.solver.problem import Claim, Problem, rescale
from graspopt.solver.program import Sparse, leaves

Term = tuple[int, float]


class _Lift(NamedTuple):
    """The rows of [T U], each as (column, weight) terms; the number of extras; and K′."""

    rows: list[list[Term]]
    extras: int
    cones: list[Cone]


@dataclass(frozen=True, eq=False)
class Lifted:
    """A problem over zero, nonnegative and second-order cones and others that have a barrier."""

    problem: Problem
    variables: int
    row_map: Sparse | None = None

    @classmethod
    def of(cls, problem: Problem) -> Self:
        variables, row_map = problem.c.size, None
        while any((lifts := {cone: _lift(cone) for cone in set(problem.cones)}).values()):
            problem, T = _apply(problem, [lifts[cone] or _same(cone) for cone in problem.cones])
            row_map = T if row_map is None else T @ row_map
        return cls(problem, variables, row_map)

    def lower(self, claim: Claim) -> Claim:
        """A claim about the lifted problem, as one about the original."""
        if self.row_map is None:
            return claim
        return replace(claim, x=claim.x[: self.variables], z=claim.z @ self.row_map)


def _apply(problem: Problem, lifts: list[_Lift]) -> tuple[Problem, Sparse]:
    m = problem.b.size
    columns: list[int] = []
    weights: list[float] = []
    ends, start, extra = [0], 0, m
    for cone, lift in zip(problem.cones, lifts, strict=True):
        dim = cone.dim
        for row in lift.rows:
            columns += [j + start if j < dim else j - dim + extra for j, _ in row]
            weights += [weight for _, weight in row]
            ends.append(len(columns))
        start, extra = start + dim, extra + lift.extras
    both = sparse.csr_array(
        (np.array(weights), np.array(columns, dtype=np.intp), np.array(ends)),
        (len(ends) - 1, extra),
    )
    simpler = tuple(cone for lift in lifts for cone in leaves(lift.cones) if cone.dim)
    if both.shape == (m, m) and ends == list(range(m + 1)) and columns == ends[:-1]:  # diagonal
        A = rescale(problem.A, both.data, np.ones_like(problem.c))
        return Problem(problem.c, A, both.data * problem.b, simpler, problem.P), both
    T, U = both[:, :m], both[:, m:]
    c, P = np.pad(problem.c, (0, extra - m)), problem.P.copy()
    P.resize((c.size, c.size))
    A = sparse.csr_array(
        sparse.hstack([T @ problem.A, -U], format="csr") if U.nnz else T @ problem.A
    )
    A.sort_indices()
    return Problem(c, A, T @ problem.b, simpler, P), T


def _lift(cone: Cone) -> _Lift | None:
    """One step towards the simplest cones, or None for a cone that needs none."""
    if isinstance(cone, SecondOrder) and cone.dim > 1:
        return None
    if isinstance(cone, Circular):
        return _circular(cone.dim, cone.slope)
    if isinstance(cone, Free):
        return _Lift([], 0, [])
    if isinstance(cone, Polar):
        return _Lift([[(j, -1.0)] for j in range(cone.dim)], 0, [cone.cone.dual])
    if isinstance(cone, cones.POrder):
        return _p_order(cone.dim, cone.p)
    if isinstance(cone, Zero) or cone.has_barrier:
        return None
    if isinstance(cone, cones.Geometric):
        return _geometric(cone.dim)
    if isinstance(cone, Dual) and (lift := _lift(cone.cone)):
        return _dual(cone.dim, lift)
    raise InputError(f"{cone!r} cannot stand in a program: it has no barrier, and no lift to one")


def _same(cone: Cone) -> _Lift:
    return _Lift([[(j, 1.0)] for j in range(cone.dim)], 0, [cone])


def _circular(dim: int, slope: float) -> _Lift:
    if dim == 1:
        return _same(Nonnegative(1))
    return _Lift([[(0, slope)], *([(j, 1.0)] for j in range(1, dim))], 0, [SecondOrder(dim)])


def _p_order(dim: int, p: float) -> _Lift:
    tail, signs = range(1, dim), (1.0, -1.0)
    if p == 2 or dim <= 2:
        return _circular(dim, 1.0)
    if math.isinf(p):
        rows = [[(0, 1.0), (j, sign)] for j in tail for sign in signs]
        return _Lift(rows, 0, [Nonnegative(len(rows))])
    # An extra uⱼ is the share of the axis that xⱼ takes: |xⱼ|ᵖ ≤ uⱼ·x₁ᵖ⁻¹ and Σuⱼ ≤ x₁.
    rows = [[(0, 1.0), *((dim + j - 1, -1.0) for j in tail)]]
    if p == 1:
        rows += [[(dim + j - 1, 1.0), (j, sign)] for j in tail for sign in signs]
        return _Lift(rows, dim - 1, [Nonnegative(len(rows))])
    rows += [[(column, 1.0)] for j in tail for column in (dim + j - 1, 0, j)]
    return _Lift(rows, dim - 1, [Nonnegative(1), *[cones.Power([1 / p, 1 - 1 / p])] * (dim - 1)])


def _geometric(dim: int) -> _Lift:
    """Proposition 5.1, made homogeneous: θ·exp(-xⱼ/θ) ≤ uⱼ and Σuⱼ ≤ θ."""
    n = dim - 1
    rows = [[(n, 1.0), *((dim + j, -1.0) for j in range(n))]]
    rows += [[term] for j in range(n) for term in ((j, -1.0), (n, 1.0), (dim + j, 1.0))]
    return _Lift(rows, n, [Nonnegative(1), *[cones.Exponential()] * n])


def _dual(dim: int, lift: _Lift) -> _Lift:
    """The dual of a lifted cone: the points Tᵀw, for w in the dual of K′ with Uᵀw = 0."""
    rows: list[list[Term]] = [[(j, -1.0)] if j < dim else [] for j in range(dim + lift.extras)]
    for i, row in enumerate(lift.rows):
        for j, weight in row:
            rows[j].append((dim + i, weight))
    duals = [Zero(len(rows)), *(cone.dual for cone in lift.cones)]
    return _Lift(rows + [[(dim + i, 1.0)] for i in range(len(lift.rows))], len(lift.rows), duals)
