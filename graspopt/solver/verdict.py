"""The check that every claim must pass, whichever method made it.

It works on the caller's own data. Each comparison is between two quantities of one unit; the
program's natural units, exact powers of two, only say how rows and columns compare.
"""

import math

import numpy as np

from graspopt._inputs import Array
from graspopt.solver.matrices import peak, product
from graspopt.solver.misses import ROUNDING, certificate_error, measure_optimum
from graspopt.solver.problem import Claim, Problem
from graspopt.solver.result import Result
from graspopt.solver.status import Status
from graspopt.solver.units import Units, forcing, typical

# A certificate's bᵀz or cᵀx must be at least this fraction of its terms.
_CLEARANCE = 1e-10
CERTIFICATE_TOL = 1e-4
"""Of tol, the error allowed in a certificate of size 1. More could rule out a large solution."""
# Entries of b down to this fraction of the largest set the scale of an objective near 0.
_FINEST = 1e-6
_EPSILON = float(np.finfo(float).eps)
_SAFETY = 30.0  # on an error, for the factors between one cone's rows and the next
_FAULTS = (
    "the constraints are violated",
    "the multipliers are out of balance",
    "the objective is uncertain",
)


class ClaimChecker:
    """Turns claims about one problem into results."""

    def __init__(self, problem: Problem, units: Units, tol: float) -> None:
        self.units, self.tol = units, tol
        self.scaled = scaled = units.apply(problem)
        self.forced = peak(forcing(scaled))
        self.slope = typical(scaled.c)
        self.curvature = typical(scaled.diagonal) if scaled.curvature.data.size else 0.0
        usual = typical(scaled.b[abs(scaled.b) > ROUNDING * self.forced])
        self.detail = min(self.forced, max(usual, _FINEST * self.forced))

    def check(self, claim: Claim) -> Result:
        """The claim as a result if it holds; else an undecided result that says why not."""
        x, z = claim.x / self.units.columns, claim.z / self.units.rows / self.units.cost
        if claim.status is Status.UNDECIDED or not math.isfinite(peak(x) + peak(z)):
            return self._undecided(claim, "the method broke down before it came near an answer")
        if claim.status is Status.INFEASIBLE:
            return self._infeasible(claim, z)
        if claim.status is Status.UNBOUNDED:
            return self._unbounded(claim, x)
        z = self.scaled.table.project(z, dual=True)
        if not self.slope and not (self.curvature and self.forced):
            z = np.zeros_like(z)
        # An x that tends to 0 never meets a relative tolerance, so try x = 0 exactly.
        if not self.forced and (exact := self._optimal(claim, np.zeros_like(x), z)).ok:
            return exact
        return self._optimal(claim, x, z)

    def _undecided(self, claim: Claim, message: str) -> Result:
        return self._result(claim, Status.UNDECIDED, math.nan, message)

    def _optimal(self, claim: Claim, x: Array, z: Array) -> Result:
        p = self.scaled
        least = self.detail if peak(x) else float(abs(p.b[p.b != 0]).min(initial=math.inf))
        floor = 0.0 if math.isinf(least) else least * (self.slope + least * self.curvature)
        Ax, Ax_terms = product(p.rows, x)
        slack = p.b - Ax
        s = p.table.project(slack)
        primal = abs(slack - s)
        by_variable = p.c, x, *product(p.curvature, x), *product(p.rows, z, True)
        by_row = p.b, z, primal, p.largest_in_group(p.b), p.largest_in_group(Ax_terms)
        objective, gap, size, *found = measure_optimum(
            by_variable, by_row, self.forced, self.curvature, floor
        )
        errors, row_size = dict(zip(_FAULTS, found, strict=True)), size + by_row[3]
        if fault := self._describe(errors):
            return self._undecided(claim, f"at the best point found, {fault}")
        if _drifts(p, s, p.largest_in_group(primal), row_size, dual=False):
            return self._undecided(claim, "the constraints are met only in the limit of a large x")
        cost = self.units.cost
        message = "the constraints, the multipliers and the duality gap hold to the tolerance"
        return self._result(claim, Status.OPTIMAL, objective * cost, message, x, s, z, gap * cost)

    def _infeasible(self, claim: Claim, z: Array) -> Result:
        p = self.scaled
        z = p.table.project(z / (peak(z) or 1.0), dual=True)
        margin = -float(p.b @ z)
        edge = "the program is too near the edge of feasibility to tell"
        if not self.forced or margin <= _CLEARANCE * float(abs(p.b) @ abs(z)):
            return self._undecided(claim, edge)
        Az, terms = product(p.rows, z, True)
        residual, size = abs(Az), margin / self.forced
        error = _certificate_error(residual, min(size, CERTIFICATE_TOL), terms)
        if fault := self._describe({"its certificate is off": error}):
            return self._undecided(claim, f"the program seems infeasible, but {fault}")
        if _drifts(p, z, peak(residual), size, dual=True):
            return self._undecided(claim, edge)
        message = "no x meets the constraints: z is in the dual cones, with Aᵀz = 0 and bᵀz = -1"
        z /= margin * self.units.cost
        return self._result(claim, Status.INFEASIBLE, math.inf, message, z=z)

    def _unbounded(self, claim: Claim, x: Array) -> Result:
        p = self.scaled
        x = x / (peak(x) or 1.0)
        descent = -float(p.c @ x)
        edge = "the program is too near the edge of boundedness to tell"
        if descent <= _CLEARANCE * float(abs(p.c) @ abs(x)):
            return self._undecided(claim, edge)
        slack, slack_terms = product(p.rows, -x)
        (Px, Px_terms), size = product(p.curvature, x), descent / peak(p.c)
        s, root = p.table.project(slack), np.sqrt(p.diagonal)
        errors = {
            "its ray leaves the cones": _certificate_error(
                abs(slack - s), min(size, CERTIFICATE_TOL), p.largest_in_group(slack_terms)
            ),
            "the cost curves along its ray": _certificate_error(
                abs(Px), size * root * typical(root), Px_terms
            ),
        }
        if fault := self._describe(errors):
            return self._undecided(claim, f"the program seems unbounded, but {fault}")
        if _drifts(p, s, peak(slack - s), size, dual=False):
            return self._undecided(claim, edge)
        message = "the program is feasible, and its cost falls without end along the ray x"
        step = 1 / (descent * self.units.cost)
        return self._result(claim, Status.UNBOUNDED, -math.inf, message, x * step, s * step)

    def _describe(self, errors: dict[str, float]) -> str:
        faults = [
            f"{what} by {error:.1e}" for what, error in errors.items() if not error <= self.tol
        ]
        return f"{' and '.join(faults)} (relative; tol is {self.tol:g})" if faults else ""

    def _result(
        self,
        claim: Claim,
        status: Status,
        objective: float,
        message: str,
        x: Array | float = math.nan,
        s: Array | float = math.nan,
        z: Array | float = math.nan,
        gap: float = math.nan,
    ) -> Result:
        rows, columns, cost = self.units.rows, self.units.columns, self.units.cost
        vectors = x * columns, s / rows, z * rows * cost
        return Result(status, *vectors, objective, gap, claim.iterations, message, claim.path)


def _certificate_error(error: Array, size: Array | float, terms: Array) -> float:
    return certificate_error(error, np.full(error.size, size), terms)


def _drifts(
    problem: Problem, point: Array, error: Array | float, limit: Array | float, *, dual: bool
) -> bool:
    """Whether an error of this size can move a point of the cones, or their duals, past a limit.

    A curved boundary leaves its tangent slowly: (1, 1, √ε) is within ε of a second-order cone.
    Polyhedral cones have no such drift, nor has a point that is deeper inside than the error.
    """
    sizes = problem.largest_in_group(point)
    uncertainty = _SAFETY * (error + _EPSILON * sizes)
    if not np.count_nonzero(far := np.sqrt(uncertainty * sizes) > limit):
        return False
    inner = point - uncertainty * problem.table.interior_point(dual=dual)
    moved = inner - problem.table.project(inner, dual=dual)
    shallow = problem.largest_in_group(moved) > uncertainty / _SAFETY
    return bool((far & shallow & problem.curved).any())
