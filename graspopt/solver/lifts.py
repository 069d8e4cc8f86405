"""Rewriting a problem over the cones that the methods work in.

A lift of a cone K is a matrix [T U] and simpler cones K′, such that s is in K exactly when
Ts + Uu is in K′ for some extra variables u. Multipliers z′ for K′ give z = Tᵀz′ for K.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from typing_extensions import Self

from graspopt import cones
from graspopt.cones import Circular, Cone, Dual, Free, Nonnegative, Polar, SecondOrder, Zero
from graspopt.errors import InputError
from graspopt.solver.kernel.workspace import CONE, LINEAR, ZERO
from graspopt.solver.matrices import Csr, csr_of, product, rescale
from graspopt.solver.problem import Claim, Problem
from graspopt.solver.program import Sparse, leaves

Term = tuple[int, float]

_BRANCHES = 8  # the length of a tail in a tree of cones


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
    row_map: Csr | None = None

    @classmethod
    def of(cls, problem: Problem) -> Self:
        if problem.table.is_second_order:
            return cls(problem, problem.c.size)
        if not problem.table.present <= {ZERO, LINEAR, CONE}:
            return cls._repeating(problem, _simplest)
        table, factors = problem.table.as_second_order()
        n, places = problem.c.size, np.arange(factors.size + 1)
        A, b = rescale(problem.rows, factors, np.ones(n)), factors * problem.b
        T = Csr(factors, places[:-1], places, factors.size)
        return cls(Problem(problem.c, A, b, table, problem.curvature), n, T)

    @classmethod
    def with_small_cones(cls, problem: Problem) -> Self:
        """With a tree of small cones for each large second-order cone whose rows are sparse."""
        return cls._repeating(problem, _trees)

    @classmethod
    def _repeating(cls, problem: Problem, choose: Callable[[Problem], list[_Lift]]) -> Self:
        variables, row_map = problem.c.size, None
        while lifts := choose(problem):
            problem, T = _apply(problem, lifts)
            row_map = T if row_map is None else T @ row_map
        return cls(problem, variables, None if row_map is None else csr_of(row_map))

    def lower(self, claim: Claim) -> Claim:
        """A claim about the lifted problem, as one about the original."""
        if self.row_map is None:
            return claim
        z = product(self.row_map, np.array(claim.z), True)[0]
        return Claim(claim.status, claim.x[: self.variables], z, claim.iterations, claim.path)


def _simplest(problem: Problem) -> list[_Lift]:
    """A lift for each cone, or none at all if no cone needs one."""
    lifts = {cone: _lift(cone) for cone in set(problem.cones)}
    return [lifts[cone] or _same(cone) for cone in problem.cones] if any(lifts.values()) else []


def _trees(problem: Problem) -> list[_Lift]:
    """The same, for the cones whose rows would fill in when the scaling mixes them."""
    if problem.b.size <= 2 * _BRANCHES:
        return []
    kinds, starts, ends = problem.table.segments.reshape(-1, 3).T
    widths = np.diff(problem.constraints.indptr)[problem.group[starts]]
    entries, dims = problem.rows.indptr[ends] - problem.rows.indptr[starts], ends - starts
    large = (kinds == CONE) & (dims > 2 * _BRANCHES) & (dims * widths > 2 * _BRANCHES * entries)
    if not large.any():
        return []
    pairs = zip(problem.cones, large, strict=True)
    return [_tree(cone.dim) if is_large else _same(cone) for cone, is_large in pairs]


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


def _tree(dim: int) -> _Lift:
    """An extra bounds the length of each piece of the tail, and the axis that of the extras."""
    pieces = [range(j, min(j + _BRANCHES, dim)) for j in range(1, dim, _BRANCHES)]
    members = [[0, *range(dim, dim + len(pieces))], *([dim + k, *p] for k, p in enumerate(pieces))]
    rows = [[(j, 1.0)] for each in members for j in each]
    return _Lift(rows, len(pieces), [SecondOrder(len(each)) for each in members])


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
