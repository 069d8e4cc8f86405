"""The primal-dual method from a problem to a claim."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from graspopt._inputs import Array
from graspopt.cones import Product, Zero
from graspopt.solver.block_form.layout import lay_out
from graspopt.solver.block_form.plan import choose_plan
from graspopt.solver.block_form.rows import Rows, sparse_root
from graspopt.solver.block_form.tail import ShortTail
from graspopt.solver.kernel.blocks import solve_blocks
from graspopt.solver.problem import Claim, ClaimTest, Problem, peak
from graspopt.solver.reduction import RANK_TOL, ColumnBasis, Reduced
from graspopt.solver.size_limits import fits_in_memory, require_memory
from graspopt.solver.status import Status

# Factors on tol, tried in turn: the kernel's stop test is looser than the check if x or z is large.
_MARGINS = (1e-1, 1e-3, 1e-5)
_AIM = 1e-2  # of the kernel's tol, for sᵀz: on a curved cone, the error in x is its square root
_MAX_REFINED = 100_000  # entries of E, above which reaching _AIM costs a quarter of a solve
_MAX_REDUCED = 4_000_000  # entries, up to which a failure is worth a second, dense solve


def solve_primal_dual(problem: Problem, tol: float, passes: ClaimTest) -> Claim:
    """The first claim that passes, on the problem or an equivalent one; else the first claim."""
    if (short := ShortTail.of(problem)) and passes(
        claim := _solve_as(short.equivalent, short.expand, tol, passes)
    ):
        return claim
    first = _solve(problem, tol, passes)
    if passes(first):
        return first
    iterations = first.iterations
    for retry in (_ray, _relaxed) if first.status is Status.UNBOUNDED else (_relaxed, _ray):
        if (second := retry(problem, tol, passes)) is not None:
            iterations += second.iterations
            if passes(second):
                return replace(second, iterations=iterations)
    return replace(first, iterations=iterations)


def _solve(problem: Problem, tol: float, passes: ClaimTest) -> Claim:
    form = _BlockForm(problem)
    ray = Claim(Status.UNBOUNDED, form.ray, problem.b)
    if peak(form.ray) > tol / 100 and passes(ray):
        return ray
    iterations = 0
    for margin in _MARGINS:
        claim, converged = form.solve(tol * margin)
        iterations += claim.iterations
        if claim.iterations < iterations:
            claim = replace(claim, iterations=iterations)
        if not converged or passes(claim):
            break
    return claim


def _ray(problem: Problem, tol: float, passes: ClaimTest) -> Claim | None:
    """For a quadratic problem, look for a ray in a linear problem that has the same rays.

    In the quadratic problem itself, Px falls only as the square root of the other residuals.
    """
    L, n = sparse_root(problem.P), problem.c.size
    equalities = L.shape[0] + int(problem.equalities.sum())
    if not L.nnz or not fits_in_memory(equalities * (equalities + n)):
        return None
    A = sparse.csr_array(sparse.vstack([problem.A, L / peak(L.data)], format="csr"))
    cones = (*problem.cones, Zero(L.shape[0]))
    linear = Problem(problem.c, A, np.zeros(A.shape[0]), cones, sparse.csr_array((n, n)))
    return _solve_as(
        linear, lambda ray: replace(ray, status=Status.UNBOUNDED, z=problem.b), tol, passes
    )


def _relaxed(problem: Problem, tol: float, passes: ClaimTest) -> Claim | None:
    """A claim from the dense reduced problem, with its cones widened by far less than tol.

    Without a strict interior the multipliers can diverge. The widened problem has an interior, and
    the rows that the equalities fix are exact constants in it.
    """
    if problem.c.size * sum(problem.A.shape) > _MAX_REDUCED:
        return None
    reduced = Reduced(problem)
    if (claim := reduced.trivial_claim(tol, passes)) is not None:
        return claim
    wider = replace(
        reduced.equivalent, b=reduced.h + tol / 100 * Product(reduced.cones).interior_point()
    )
    return _solve_as(wider, reduced.expand, tol, passes)


def _solve_as(
    other: Problem, expand: Callable[[Claim], Claim], tol: float, passes: ClaimTest
) -> Claim:
    """Solve an equivalent problem. `expand` converts its claims to claims on the original."""
    return expand(_solve(other, tol, lambda claim: passes(expand(claim))))


class _BlockForm:
    """A problem as the kernel takes it.

    Directions of x that change no block's rows are used to satisfy some of the equalities. Both
    are then eliminated, and the multipliers of those equalities move into the cost.

    Attributes:
        ray: A free direction that lowers the cost and changes no equality, unless negligible.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        rows = Rows.of(problem)
        self._tied, border = choose_plan(rows)
        self._rows = rows = rows.with_slacks(self._tied)
        m, n = rows.E.shape
        require_memory(m * (m + n), f"the primal-dual method, on {m:,} equalities,")
        self._layout = layout = lay_out(rows, border)
        self._E, self._b = rows.E.toarray()[:, layout.columns] * layout.factors, rows.b

        self._free = free = ColumnBasis.of((rows.E @ layout.free).toarray())
        free_cost = rows.c @ layout.free
        self.ray = (layout.free @ free.descent(free_cost))[: problem.c.size]
        self._fixed_y = -free.solve_transposed(free_cost)
        self._c = rows.c[layout.columns] * layout.factors + self._fixed_y @ self._E
        self._mix: Array | None = None
        if free.kept.size:
            mix = np.linalg.qr(free.Q, mode="complete")[0][:, free.kept.size :].T
            E, b = mix @ self._E, mix @ rows.b
            # What is left may be rounding alone, which the kernel could not tell from data.
            real = abs(E).max(axis=1, initial=0.0) > RANK_TOL * max(peak(self._E), 1.0)
            left = real | (abs(b) > RANK_TOL * peak(rows.b))
            self._mix, self._E, self._b = mix[left], (E * real[:, None])[left], b[left]

    def solve(self, tol: float) -> tuple[Claim, bool]:
        """The kernel's claim, and whether it met tol by its own measure."""
        rows, layout, problem = self._rows, self._layout, self._problem
        h = rows.h[layout.order]
        aim = tol * _AIM if self._E.size <= _MAX_REFINED else tol
        found = solve_blocks(
            self._c, self._E, self._b, layout.blocks, h, layout.border, tol=tol, aim=aim
        )
        # A certificate solves the equations without their constant terms.
        constant = float(found.claim is Status.OPTIMAL)
        x = np.zeros(rows.c.size)
        x[layout.columns] = found.x * layout.factors
        x += layout.free @ self._free.solve(constant * rows.b - rows.E @ x)
        y = (found.y if self._mix is None else found.y @ self._mix) + constant * self._fixed_y

        zero = problem.equalities
        equalities = int(zero.sum())
        in_cones, z = np.empty_like(h), np.empty_like(problem.b)
        in_cones[layout.order] = found.z
        in_cones[self._tied] = y[equalities:]
        z[zero], z[~zero] = y[:equalities], in_cones[: z.size - equalities]
        return Claim(found.claim, x[: problem.c.size], z, found.iterations), found.error <= tol
