"""From a program to a checked result: scale it, run a method, and check what that claims."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from graspopt.cones import Circular, Free, Nonnegative, Zero
from graspopt.errors import InputError
from graspopt.solver.barrier.method import solve_barrier
from graspopt.solver.cone_table import OTHER
from graspopt.solver.cost_bands import cost_bands, solve_by_band
from graspopt.solver.lifts import Lifted
from graspopt.solver.matrices import Indices, peak
from graspopt.solver.primal_dual import solve_primal_dual
from graspopt.solver.problem import Claim, Problem
from graspopt.solver.program import ConeProgram, shift_of
from graspopt.solver.result import Result
from graspopt.solver.settings import Barrier
from graspopt.solver.status import Status
from graspopt.solver.units import Units, typical
from graspopt.solver.verdict import ClaimChecker

_SMALL = 250_000  # entries of A, up to which "auto" retries an undecided program by barrier
_ROUNDED = 1e-3  # of the cost: the most that the rounding of P may do to an optimum


@np.errstate(all="ignore")  # a method that overflows makes a claim that fails the check
def solve_checked(program: ConeProgram, method: str | Barrier, tol: float) -> Result:
    """The result for a program, whose P is first shifted if rounding has left it indefinite."""
    problem, shift = Problem.of(program), shift_of(program)
    if not shift:
        return _solve_by(problem, method, tol)
    added = shift * problem.diagonal
    P = sparse.csr_array(problem.P + sparse.diags_array(added))
    result = _solve_by(Problem(problem.c, problem.rows, problem.b, problem.table, P), method, tol)
    note = f"P is indefinite by rounding, so its diagonal was raised by {shift:.1e} of itself"
    if not result.ok:
        return replace(result, message=f"{result.message}; {note}")
    effect, curved = float(added @ result.x**2) / 2, problem.diagonal > 0
    scale = peak(problem.c[curved] ** 2 / problem.diagonal[curved])
    if scale and effect > _ROUNDED * max(scale, abs(float(problem.c @ result.x))):
        message = f"{note}; that decides the optimum, and without it there may be none"
        x, s, z = result.x * math.nan, result.s * math.nan, result.z * math.nan
        return Result(Status.UNDECIDED, x, s, z, math.nan, math.nan, result.iterations, message)
    message = f"{result.message}; {note}"
    return replace(result, objective=result.objective - effect, message=message)


def _solve_by(problem: Problem, method: str | Barrier, tol: float) -> Result:
    """The result of the method asked for, or under "auto" of the first that reaches a verdict."""
    if isinstance(method, Barrier) or method == "barrier":
        return _solve(problem, method if isinstance(method, Barrier) else Barrier(), tol)
    for cone in problem.cones if OTHER in problem.table.present else ():
        if not isinstance(cone, Zero | Free | Nonnegative | Circular):
            if method == "auto":
                return _solve(problem, Barrier(), tol)
            raise InputError(
                f'method is "primal_dual", which cannot take {cone!r}: it is for zero, '
                'nonnegative, second-order and circular cones; use "auto" or "barrier"'
            )
    first = _solve(problem, None, tol)
    m, n = problem.b.size, problem.c.size
    if first.status is not Status.UNDECIDED or method != "auto" or (m + n) * n > _SMALL:
        return first
    second = _solve(problem, Barrier(), tol)
    return replace(second, iterations=first.iterations + second.iterations)


def _solve(problem: Problem, barrier: Barrier | None, tol: float) -> Result:
    """Solve by the barrier method, or by the primal-dual method if `barrier` is None.

    A ray proves only a feasible program unbounded, so a second solve looks for a feasible point.
    """
    units = Units.of(problem)
    if np.count_nonzero(units.column_part) and (bands := cost_bands(problem, units))[1].any():
        return solve_by_band(
            problem, *bands, lambda part, columns: _solve(part, _restricted(barrier, columns), tol)
        )
    result = _try_sizes(problem, units, barrier, tol)
    if result.status is not Status.UNBOUNDED:
        return result
    costless = Problem(np.zeros_like(problem.c), problem.rows, problem.b, problem.table)
    point = _try_sizes(costless, Units.of(costless), barrier, tol)
    iterations = result.iterations + point.iterations
    if point.status is Status.UNDECIDED:
        message = f"the cost falls along a ray, but feasibility is open: {point.message}"
        return replace(point, iterations=iterations, message=message)
    return replace(result if point.ok else point, iterations=iterations)


def _try_sizes(problem: Problem, units: Units, barrier: Barrier | None, tol: float) -> Result:
    """Solve for each likely size of x in turn, until a claim passes the check."""
    checker = ClaimChecker(problem, units, tol)
    results = []
    for size in _sizes(checker.scaled):
        results.append(_try_size(problem, checker, size, barrier))
        if results[-1].status is not Status.UNDECIDED:
            break
    if len(results) == 1:
        return results[0]
    result = results[0 if results[-1].status is Status.UNDECIDED else -1]
    return replace(result, iterations=sum(each.iterations for each in results))


def _sizes(scaled: Problem) -> Iterator[float]:
    """Likely sizes of x: 1, then those set by a large b, the cost's minimum and the smallest b."""
    yield 1.0
    tried = [1.0]
    curvature = typical(scaled.diagonal)
    turn = peak(scaled.c) / curvature if curvature else 0.0
    least = float(abs(scaled.b[scaled.b != 0]).min(initial=1.0))
    for size in (typical(scaled.b[abs(scaled.b) > 100]), turn, peak(scaled.b), least):
        if size and all(not 0.01 < size / other < 100 for other in tried):
            tried.append(size)
            yield size


def _try_size(
    problem: Problem, checker: ClaimChecker, size: float, barrier: Barrier | None
) -> Result:
    units = checker.units.for_size(problem, size)
    lifted = Lifted.of(checker.scaled if units is checker.units else units.apply(problem))

    checked: dict[Claim, Result] = {}  # a method tests its claim and then returns it

    def check(given: Claim) -> Result:
        if given in checked:
            return checked[given]
        claim = lifted.lower(given)
        path = tuple(
            point._replace(t=point.t / units.cost, objective=point.objective * units.cost)
            for point in claim.path
        )
        x, z = claim.x * units.columns, claim.z * units.rows * units.cost
        checked.clear()
        checked[given] = checker.check(Claim(claim.status, x, z, claim.iterations, path))
        return checked[given]

    def passes(claim: Claim) -> bool:
        return check(claim).status is not Status.UNDECIDED

    if barrier is not None:
        return check(solve_barrier(lifted.problem, checker.tol, passes, _scaled(barrier, units)))
    return check(solve_primal_dual(lifted.problem, checker.tol, passes))


def _restricted(settings: Barrier | None, columns: Indices) -> Barrier | None:
    if settings is None or settings.start is None:
        return settings
    return replace(settings, start=np.asarray(settings.start)[columns])


def _scaled(settings: Barrier, units: Units) -> Barrier:
    t0 = None if settings.t0 is None else settings.t0 * units.cost
    start = None if settings.start is None else np.divide(settings.start, units.columns)
    return replace(settings, t0=t0, start=start)
