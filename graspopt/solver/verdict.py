"""The check that every claim must pass, whichever method made it.

It works on the caller's own data. Each comparison is between two quantities of one unit; the
program's natural units, exact powers of two, only say how rows and columns compare.
"""

import math

import numpy as np

from graspopt._inputs import Array
from graspopt.solver.problem import Claim, Problem, peak
from graspopt.solver.result import Result
from graspopt.solver.status import Status
from graspopt.solver.units import Units, forcing, typical

# A sum that cancels may be off by this fraction of its terms, since no method could do better.
_ROUNDING = 1e-13
# The largest relative errors that count as rounding, however large the terms grow.
_OPTIMUM_CAP, _CERTIFICATE_CAP = 1e-7, 1e-6
# A certificate's bᵀz or cᵀx must be at least this fraction of its terms.
_CLEARANCE = 1e-10
CERTIFICATE_TOL = 1e-4
"""Of tol, the error allowed in a certificate of size 1. More could rule out a large solution."""
# Entries of b down to this fraction of the largest set the scale of an objective near 0.
_FINEST = 1e-6
_SAFETY = 30.0  # on an error, for the factors between one cone's rows and the next


class ClaimChecker:
    """Turns claims about one problem into results."""

    def __init__(self, problem: Problem, units: Units, tol: float) -> None:
        self.units, self.tol = units, tol
        self.scaled = scaled = units.apply(problem)
        self.transposed = scaled.A.T
        self.abs_A, self.abs_P = abs(scaled.A), abs(scaled.P)
        self.abs_transposed = self.abs_A.T
        self.forced = peak(forcing(scaled))
        self.slope, self.curvature = typical(scaled.c), typical(scaled.P.diagonal())
        usual = typical(scaled.b[abs(scaled.b) > _ROUNDING * self.forced])
        self.detail = min(self.forced, max(usual, _FINEST * self.forced))

    def check(self, claim: Claim) -> Result:
        """The claim as a result if it holds; else an undecided result that says why not."""
        x, z = claim.x / self.units.columns, claim.z / self.units.rows / self.units.cost
        if claim.status is Status.UNDECIDED or not np.isfinite(peak(x) + peak(z)):
            return self._undecided(claim, "the method broke down before it came near an answer")
        if claim.status is Status.INFEASIBLE:
            return self._infeasible(claim, z)
        if claim.status is Status.UNBOUNDED:
            return self._unbounded(claim, x)
        z = self.scaled.dual_cone.project(z)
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
        slack = p.b - p.A @ x
        s, Px = p.cone.project(slack), p.P @ x
        primal, dual = abs(slack - s), abs(Px + p.c + self.transposed @ z)
        objective = float(p.c @ x + x @ Px / 2)
        gap = abs(float(p.c @ x + x @ Px + p.b @ z))
        terms = float(abs(p.c) @ abs(x) + abs(x) @ (self.abs_P @ abs(x)) + abs(p.b) @ abs(z))

        # Neither |x| nor |z| may loosen the check: either can grow without end near an optimum.
        force = max(peak(p.c), peak(Px), self.curvature * self.forced)
        size = max(self.forced, min(peak(x), terms / force) if force else 0.0)
        least = self.detail if x.any() else float(abs(p.b[p.b != 0]).min(initial=math.inf))
        floor = 0.0 if math.isinf(least) else least * (self.slope + least * self.curvature)
        row_size = size + p.largest_in_group(p.b)
        errors = {
            "the constraints are violated": _relative_error(
                primal, row_size, p.largest_in_group(self.abs_A @ abs(x))
            ),
            "the multipliers are out of balance": _relative_error(
                dual, force, self.abs_transposed @ abs(z) + self.abs_P @ abs(x)
            ),
            "the objective is uncertain": _relative_error(
                max(gap, float(abs(z) @ primal), float(abs(x) @ dual)),
                max(abs(objective), floor),
                terms,
            ),
        }
        if fault := self._describe(errors):
            return self._undecided(claim, f"at the best point found, {fault}")
        if (_drift(p, s, p.largest_in_group(primal), dual=False) > row_size).any():
            return self._undecided(claim, "the constraints are met only in the limit of a large x")
        cost = self.units.cost
        message = "the constraints, the multipliers and the duality gap hold to the tolerance"
        return self._result(claim, Status.OPTIMAL, objective * cost, message, x, s, z, gap * cost)

    def _infeasible(self, claim: Claim, z: Array) -> Result:
        p = self.scaled
        z = p.dual_cone.project(z / (peak(z) or 1.0))
        margin = -float(p.b @ z)
        edge = "the program is too near the edge of feasibility to tell"
        if not self.forced or margin <= _CLEARANCE * float(abs(p.b) @ abs(z)):
            return self._undecided(claim, edge)
        residual, size = abs(self.transposed @ z), margin / self.forced
        terms = self.abs_transposed @ abs(z)
        error = _certificate_error(residual, min(size, CERTIFICATE_TOL), terms)
        if fault := self._describe({"its certificate is off": error}):
            return self._undecided(claim, f"the program seems infeasible, but {fault}")
        if peak(_drift(p, z, peak(residual), dual=True)) > size:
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
        slack, size = -(p.A @ x), descent / peak(p.c)
        s, root = p.cone.project(slack), np.sqrt(p.P.diagonal())
        errors = {
            "its ray leaves the cones": _certificate_error(
                abs(slack - s), min(size, CERTIFICATE_TOL), p.largest_in_group(self.abs_A @ abs(x))
            ),
            "the cost curves along its ray": _certificate_error(
                abs(p.P @ x), size * root * typical(root), self.abs_P @ abs(x)
            ),
        }
        if fault := self._describe(errors):
            return self._undecided(claim, f"the program seems unbounded, but {fault}")
        if peak(_drift(p, s, peak(slack - s), dual=False)) > size:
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


def _relative_error(
    error: Array | float,
    size: Array | float,
    terms: Array | float,
    rounding_cap: float = _OPTIMUM_CAP,
) -> float:
    """The largest error relative to its size, beyond what the rounding of its terms explains."""
    left = np.asarray(error - np.minimum(_ROUNDING * terms, rounding_cap * size))
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.where(left <= 0, 0.0, left / size).max(initial=0.0))


def _certificate_error(error: Array, size: Array | float, terms: Array) -> float:
    """The same for a certificate, which rules out only answers smaller than size / error."""
    return _relative_error(error, size, terms, _CERTIFICATE_CAP)


def _drift(problem: Problem, point: Array, error: Array | float, *, dual: bool) -> Array:
    """For each row, how far an error of this size can move a point of the cones or their duals.

    A curved boundary leaves its tangent slowly: (1, 1, √ε) is within ε of a second-order cone.
    Polyhedral cones have no such drift, nor has a point that is deeper inside than the error.
    """
    sizes = problem.largest_in_group(point)
    uncertainty = _SAFETY * (error + np.finfo(float).eps * sizes)
    inner = point - uncertainty * problem.interior_point(dual=dual)
    moved = inner - (problem.dual_cone if dual else problem.cone).project(inner)
    shallow = problem.curved & (problem.largest_in_group(moved) > uncertainty / _SAFETY)
    return np.sqrt(uncertainty * sizes) * shallow
