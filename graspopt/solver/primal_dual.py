"""The primal-dual method from a problem to a claim: the form of its linear algebra, and retries."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from graspopt.cones import Product, Zero
from graspopt.errors import InputError
from graspopt.solver.block_form.form import BlockForm
from graspopt.solver.block_form.plan import predict_work
from graspopt.solver.block_form.rows import sparse_root
from graspopt.solver.block_form.tail import ShortTail
from graspopt.solver.fill import predict_fill
from graspopt.solver.matrices import peak
from graspopt.solver.problem import Claim, ClaimTest, Problem
from graspopt.solver.reduction import Reduced
from graspopt.solver.size_limits import DENSE_GAIN, MAX_ENTRIES, announce, fits_in_memory
from graspopt.solver.sparse_form import SparseForm
from graspopt.solver.status import Status

# Factors on tol, tried in turn: the kernel's stop test is looser than the check if x or z is large.
_MARGINS = (1e-1, 1e-3, 1e-5)
_AIM = 1e-2  # of the kernel's tol, for sᵀz: on a curved cone, the error in x is its square root
_MAX_REDUCED = 4_000_000  # entries, up to which a failure is worth a second, dense solve
_SMALL = 1_500  # entries, rows and variables, up to which finding blocks costs more than it saves
_PER_ENTRY = 30  # multiplications' worth of time that each entry costs in a sparse step
_PIVOTING = 3_000  # multiplications an entry, above which LU may fill in far more than LDLᵀ
_CERTIFICATES = (Status.INFEASIBLE, Status.UNBOUNDED)
_STEPS = 15  # in a usual solve


def solve_primal_dual(problem: Problem, tol: float, passes: ClaimTest) -> Claim:
    """The first claim that passes, on the problem or an equivalent one; else the first claim."""
    if (short := ShortTail.of(problem)) and passes(
        claim := _solve_as(short.equivalent, short.expand, tol, passes)
    ):
        return claim
    first = _solve(problem, tol, passes, thorough=False)
    if passes(first):
        return first
    iterations = first.iterations
    likeliest = {Status.UNBOUNDED: _ray, Status.INFEASIBLE: _costless}.get(first.status, _relaxed)
    again = [_solve] * (first.status in _CERTIFICATES and problem.curvature.data.size > 0)
    for retry in dict.fromkeys((likeliest, *again, _relaxed, _ray)):
        if (second := retry(problem, tol, passes)) is not None:
            iterations += second.iterations
            if passes(second):
                return replace(second, iterations=iterations)
    return replace(first, iterations=iterations)


def _forms(problem: Problem) -> Iterator[SparseForm | BlockForm]:
    """The form that is likely to be quicker, and after the sparse form, blocks if they fit."""
    entries = problem.rows.data.size + problem.curvature.data.size
    size = problem.c.size + problem.b.size
    if entries + size <= _SMALL:
        yield SparseForm(problem)
        yield BlockForm(problem)
        return
    by_blocks = predict_work(problem) / DENSE_GAIN
    # No order of elimination takes fewer multiplications than this.
    if by_blocks <= _PER_ENTRY * entries + entries**2 / (8 * size):
        announce(_STEPS * by_blocks, "the program is dense")
        yield BlockForm(problem)
        return
    form = SparseForm(problem)
    fill, by_entries = predict_fill(form.matrix)
    by_entries = by_entries + _PER_ENTRY * entries if fits_in_memory(fill) else math.inf
    least, form.may_pivot = min(by_blocks, by_entries), by_entries <= _PIVOTING * entries
    if least == math.inf:
        raise InputError(
            f"program is too large: Newton's system of {size:,} variables and rows fills in to "
            f"over {MAX_ENTRIES:,} entries when it is factored; split the program"
        )
    announce(_STEPS * least, f"Newton's system fills in to {fill:,} entries when it is factored")
    if by_entries < by_blocks:
        yield form
        if by_blocks == math.inf:
            return
        announce(_STEPS * by_blocks, "the sparse form gave no verdict, so dense blocks are tried")
    yield BlockForm(problem)


def _solve(problem: Problem, tol: float, passes: ClaimTest, thorough: bool = True) -> Claim:
    """Unless it is `thorough`, it gives up on the slow certificates of a quadratic problem."""
    iterations = 0
    for form in _forms(problem):
        if isinstance(form, BlockForm):
            ray = Claim(Status.UNBOUNDED, form.ray, problem.b, iterations)
            if peak(form.ray) > tol / 100 and passes(ray):
                return ray
        for margin in _MARGINS:
            claim, converged = form.solve(tol * margin, tol * margin * _AIM)
            iterations += claim.iterations
            if claim.iterations < iterations:
                claim = replace(claim, iterations=iterations)
            if passes(claim):
                return claim
            if claim.status in _CERTIFICATES and problem.curvature.data.size and not thorough:
                return claim
            if not converged:
                break
    return claim


def _costless(problem: Problem, tol: float, passes: ClaimTest) -> Claim | None:
    """For a quadratic problem, look for a proof of infeasibility without the cost: see `_ray`."""
    if not problem.curvature.data.size:
        return None
    linear = Problem(np.zeros_like(problem.c), problem.rows, problem.b, problem.table)
    return _solve(linear, tol, lambda claim: claim.status is Status.OPTIMAL or passes(claim))


def _ray(problem: Problem, tol: float, passes: ClaimTest) -> Claim | None:
    """For a quadratic problem, look for a ray in a linear problem that has the same rays.

    In the quadratic problem itself, Px falls only as the square root of the other residuals.
    """
    if not problem.curvature.data.size:
        return None
    L = sparse_root(problem.P) if problem.c.size**2 <= _MAX_REDUCED else problem.P
    A = sparse.csr_array(sparse.vstack([problem.A, L / peak(L.data)], format="csr"))
    linear = Problem(problem.c, A, np.zeros(A.shape[0]), (*problem.cones, Zero(L.shape[0])))
    try:
        return _solve_as(
            linear, lambda ray: replace(ray, status=Status.UNBOUNDED, z=problem.b), tol, passes
        )
    except InputError:  # it is too large, though the problem itself is not
        return None


def _relaxed(problem: Problem, tol: float, passes: ClaimTest) -> Claim | None:
    """A claim from the dense reduced problem, with its cones widened by far less than tol.

    Without a strict interior the multipliers can diverge. The widened problem has an interior, and
    the rows that the equalities fix are exact constants in it.
    """
    if problem.c.size * (problem.c.size + problem.b.size) > _MAX_REDUCED:
        return None
    reduced = Reduced(problem)
    if (claim := reduced.trivial_claim(tol, passes)) is not None:
        return claim
    b = reduced.h + tol / 100 * Product(reduced.cones).interior_point()
    wider = Problem(reduced.c, reduced.G, b, reduced.cones, reduced.L.T @ reduced.L)
    return _solve_as(wider, reduced.expand, tol, passes)


def _solve_as(
    other: Problem, expand: Callable[[Claim], Claim], tol: float, passes: ClaimTest
) -> Claim:
    """Solve an equivalent problem. `expand` converts its claims to claims on the original."""
    return expand(_solve(other, tol, lambda claim: passes(expand(claim))))
