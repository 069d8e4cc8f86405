"""Separate solves for independent parts of a problem whose costs differ greatly in size.

In one solve, the low-cost parts would be below the tolerance of the high-cost parts.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from graspopt._inputs import Array
from graspopt.cones import Nonnegative, Zero
from graspopt.solver.matrices import Indices, largest_by
from graspopt.solver.problem import Problem
from graspopt.solver.result import Result
from graspopt.solver.status import Status
from graspopt.solver.units import Units

_DECADES = 4  # of cost, in one band
_PRECEDENCE = (Status.INFEASIBLE, Status.UNDECIDED, Status.UNBOUNDED, Status.OPTIMAL)


def cost_bands(problem: Problem, units: Units) -> tuple[Indices, Indices]:
    """The band of each row and of each variable: 0 for the highest costs, and for no cost."""
    costs = np.maximum(abs(problem.c), problem.diagonal * units.columns) * units.columns
    level = largest_by(units.column_part, costs, problem.c.size + problem.b.size + 1)
    band = np.zeros(level.size, dtype=np.intp)
    band[level > 0] = (np.log10(level.max() or 1.0) - np.log10(level[level > 0])) // _DECADES
    return band[units.row_part], band[units.column_part]


def solve_by_band(
    problem: Problem,
    row_band: Indices,
    column_band: Indices,
    solve: Callable[[Problem, Indices], Result],
) -> Result:
    """The results of the bands, joined. `solve` gets each band's problem and its variables."""
    bands = [
        (np.flatnonzero(row_band == band), np.flatnonzero(column_band == band))
        for band in np.unique(column_band)
    ]
    results = [solve(_part(problem, rows, columns), columns) for rows, columns in bands]
    decisive = min(results, key=lambda result: _PRECEDENCE.index(result.status))

    def join(name: str, axis: int) -> Array:
        """One vector of the whole problem. A certificate comes from one band, padded with zeros."""
        fill = math.nan if np.isnan(getattr(decisive, name)).any() else 0.0
        whole = np.full(problem.A.shape[axis], fill)
        for places, result in zip(bands, results, strict=True):
            if decisive.ok or result is decisive:
                whole[places[axis]] = getattr(result, name)
        return whole

    return replace(
        decisive,
        x=join("x", 1),
        s=join("s", 0),
        z=join("z", 0),
        objective=sum(result.objective for result in results)
        if decisive.ok
        else decisive.objective,
        gap=sum(result.gap for result in results),
        iterations=sum(result.iterations for result in results),
    )


def _part(problem: Problem, rows: Indices, columns: Indices) -> Problem:
    owner = np.repeat(np.arange(problem.dims.size), problem.dims)
    counts = np.bincount(owner[rows], minlength=problem.dims.size).tolist()
    cones = tuple(
        type(cone)(count) if isinstance(cone, Zero | Nonnegative) else cone
        for cone, count in zip(problem.cones, counts, strict=True)
        if count
    )
    A, P = problem.A[rows][:, columns], problem.P[columns][:, columns]
    return Problem(problem.c[columns], A, problem.b[rows], cones, P)
