"""A load that can't be held by so little that rounding may be the cause."""

from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.problem.answer import LOAD, SHORTFALL, STATUS, TWIST
from graspopt.grasp.problem.wrenches import Wrenches
from graspopt.grasp.solve import attempts, driver
from graspopt.solver.kernel.method import OPTIMAL, UNBOUNDED

NEAR = 1e-4
"""Of the load: float32 is off by this much in a grasp that is 1,000 times its size from 0."""

_HELD = (OPTIMAL, UNBOUNDED)
_TOLS = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3)


class NearMiss(NamedTuple):
    """The wrench that the best effort leaves unbalanced.

    Attributes:
        share: Its size over the load's.
        tol: The least power of ten at which a solve accepts the load, or None if none does.
    """

    wrench: Array
    share: float
    tol: float | None


def near_miss(wrenches: Wrenches, record: Array, objective: int) -> NearMiss | None:
    """For an infeasible record, how nearly its load is held; None unless that is within NEAR."""
    problem, load = wrenches.problem, record[LOAD : LOAD + 6]
    levers = np.repeat([1.0, wrenches.length], 3)
    size = max(np.abs(load / levers).max(), wrenches.adhesion.sum())
    if not _least_miss(wrenches, record) < NEAR * size:
        return None
    best = driver.best_effort(problem, record, "auto", attempts.TOL, attempts.BUDGET)
    shortfall = best[SHORTFALL : SHORTFALL + 6]
    if best[STATUS] or not (share := float(np.abs(shortfall / levers).max() / size)) < NEAR:
        return None
    for tol in _TOLS:
        if driver.solve_many(problem, load[None], objective, tol, True)[0, STATUS] in _HELD:
            return NearMiss(shortfall, share, tol)
    return NearMiss(shortfall, share, None)


def _least_miss(wrenches: Wrenches, record: Array) -> float:
    """In N: the work that the certificate leaves over, per unit of its speed. It costs no solve."""
    twist, rates = record[TWIST:STATUS], record[wrenches.problem.form.rates]
    apart, _, grip = wrenches.relative_motion(twist, rates)
    speeds = rates - rates @ wrenches.problem.coupling
    presses = np.where(apart > grip, wrenches.min_force, wrenches.max_force)
    inputs = np.where(speeds > 0, wrenches.upper, wrenches.lower)
    work = twist @ (record[LOAD : LOAD + 6] + wrenches.pull) + rates @ wrenches.offset
    work += (apart - grip) @ np.nan_to_num(presses, posinf=0.0)
    work -= speeds @ np.nan_to_num(inputs, posinf=0.0, neginf=0.0)
    speed = np.abs(twist[:3]).sum() + wrenches.length * np.abs(twist[3:]).sum()
    return float(work / speed) if speed else np.inf
