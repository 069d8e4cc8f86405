"""From a program to a checked result: scale it, run a method, and check what that claims."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from graspopt.cones import Nonnegative, SecondOrder, Zero
from graspopt.errors import InputError
from graspopt.solver.barrier.method import solve_barrier
from graspopt.solver.lifts import Lifted
from graspopt.solver.problem import Claim, Problem, peak
from graspopt.solver.program import ConeProgram
from graspopt.solver.result import Result
from graspopt.solver.settings import Barrier
from graspopt.solver.status import Status
from graspopt.solver.units import Units, typical
from graspopt.solver.verdict import Verdicts


def solve_checked(program: ConeProgram, method: str | Barrier, tol: float) -> Result:
    """A ray shows unboundedness only of a feasible program, so a second solve looks for a point."""
    problem = Problem.of(program)
    result = _attempts(problem, method, tol)
    if result.status is not Status.UNBOUNDED:
        return result
    costless = replace(problem, c=np.zeros_like(problem.c), P=sparse.csr_array(problem.P.shape))
    point = _attempts(costless, method, tol)
    iterations = result.iterations + point.iterations
    if point.status is Status.UNDECIDED:
        message = f"the cost falls along a ray, but feasibility is open: {point.message}"
        return replace(point, iterations=iterations, message=message)
    return replace(result if point.ok else point, iterations=iterations)


def _attempts(problem: Problem, method: str | Barrier, tol: float) -> Result:
    """Solve for each likely size of x in turn, until a claim holds."""
    verdicts = Verdicts(problem, Units.of(problem), tol)
    results = []
    for size in _sizes(verdicts.scaled):
        results.append(_attempt(problem, verdicts, size, method))
        if results[-1].status is not Status.UNDECIDED:
            break
    result = results[0 if results[-1].status is Status.UNDECIDED else -1]
    return replace(result, iterations=sum(each.iterations for each in results))


def _sizes(scaled: Problem) -> Iterator[float]:
    """The size that b forces; then those at which a far bound binds, or the cost turns upward."""
    yield 1.0
    tried = [1.0]
    curvature = typical(scaled.P.diagonal())
    turn = peak(scaled.c) / curvature if curvature else 0.0
    least = float(abs(scaled.b[scaled.b != 0]).min(initial=1.0))
    for size in (typical(scaled.b[abs(scaled.b) > 100]), turn, peak(scaled.b), least):
        if size and all(not 0.01 < size / other < 100 for other in tried):
            tried.append(size)
            yield size


def _attempt(problem: Problem, verdicts: Verdicts, size: float, method: str | Barrier) -> Result:
    units = verdicts.units.for_size(problem, size)
    lifted = Lifted.of(units.apply(problem))

    def check(claim: Claim) -> Result:
        claim = lifted.lower(claim)
        path = tuple(
            point._replace(t=point.t / units.cost, objective=point.objective * units.cost)
            for point in claim.path
        )
        x, z = claim.x * units.columns, claim.z * units.rows * units.cost
        return verdicts.check(replace(claim, x=x, z=z, path=path))

    def holds(claim: Claim) -> bool:
        return check(claim).status is not Status.UNDECIDED

    settings = _scaled(method if isinstance(method, Barrier) else Barrier(), units)
    return check(solve_barrier(lifted.problem, verdicts.tol, holds, settings))


def _scaled(settings: Barrier, units: Units) -> Barrier:
    t0 = None if settings.t0 is None else settings.t0 * units.cost
    start = None if settings.start is None else np.divide(settings.start, units.columns)
    return replace(settings, t0=t0, start=start)
