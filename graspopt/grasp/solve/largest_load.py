"""The largest multiple of a load that is held, on the near side of the edge."""

import math

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.grasp.problem import answer, features, objectives
from graspopt.grasp.problem.answer import STATUS
from graspopt.grasp.problem.problem import Problem
from graspopt.grasp.solve import attempts
from graspopt.grasp.solve.driver import solve_many, verdicts
from graspopt.solver.kernel.method import INFEASIBLE, OPTIMAL

_GAPS = 10.0  # a largest load of no more than so many duality gaps can't be told from 0
_CLEARLY = 1e4  # times a largest load's doubt
_SENSITIVE = 100.0  # its relative change over that of the forces, from which it is put to the test
_SHARES = (1.0, *(1 - np.logspace(-7, 0, 8)))


def largest_loads(problem: Problem, wrenches: Array, alone: bool) -> Array:
    """(B,) The largest s for which each load + s·direction is held: see `quality.max_load`."""
    records = solve_many(problem, wrenches, objectives.MAX_LOAD, attempts.TOL, alone)
    values, doubts = _multiples(records), _doubts(records)
    effects = (
        np.abs(records[:, answer.TWIST : answer.TWIST + 3]).max(axis=1) * records[:, answer.REACH]
    )
    sensitive = (values > 0) & (effects > _SENSITIVE * values)
    if (failed := records[:, STATUS] == INFEASIBLE).any():
        reverse = wrenches[failed] * np.repeat([1.0, -1.0], 6)
        records = solve_many(
            problem.select(failed), reverse, objectives.MIN_LOAD, attempts.TOL, alone
        )
        values[failed], doubts[failed] = 0.0 - np.abs(_multiples(records)), _doubts(records)
    doubts = np.where(np.isfinite(values) & (values != 0), np.minimum(doubts, abs(values)), 0.0)
    values -= doubts * _holds_less(problem, wrenches, values, doubts)
    if sensitive.any():
        values[sensitive] = _confirmed(
            problem.select(sensitive), wrenches[sensitive], values[sensitive]
        )
    return values


def _doubts(records: Array) -> Array:
    """How far past the true edge a multiple may lie, since its forces balance only to tol."""
    base = np.abs(records[:, answer.TWIST : STATUS] * records[:, :6]).sum(axis=1)
    terms = np.abs(records[:, answer.OBJECTIVE]) + base
    doubts: Array = 2 * (attempts.TOL * terms + records[:, answer.GAP])
    return doubts


def _holds_less(
    problem: Problem, wrenches: Array, values: Array, doubts: Array
) -> NDArray[np.bool_]:
    """Whether some clearly smaller multiple is held too, and so every one between.

    It is not where the direction must cancel a part of the base exactly.
    """
    unloaded = not problem.form.features & (features.ROWS | features.MIN_FORCES | features.ADHESIVE)
    held: NDArray[np.bool_] = (doubts == 0) | (unloaded & ~wrenches[:, :6].any(axis=1))
    for smaller in (np.where(values > 0, 0.0, 2 * values), values - _CLEARLY * doubts):
        if (rest := ~held).any():
            loads = wrenches[rest, :6] + smaller[rest, None] * wrenches[rest, 6:]
            held[rest] = verdicts(problem.select(rest), loads) == OPTIMAL
    return held


def _confirmed(problem: Problem, wrenches: Array, values: Array) -> Array:
    """Each multiple, or the largest of some shares of it that is held.

    Where cones touch exactly, forces that balance to tol can hold the square root of tol too much.
    """
    confirmed, rest = values.copy(), np.arange(len(values))
    for share in _SHARES:
        loads = wrenches[rest, :6] + share * values[rest, None] * wrenches[rest, 6:]
        held = verdicts(problem.select(rest), loads) == OPTIMAL
        confirmed[rest[held]] *= share
        if not (rest := rest[~held]).size:
            break
    return confirmed


def _multiples(records: Array) -> Array:
    status, found = records[:, STATUS].astype(int), records[:, answer.OBJECTIVE]
    found = np.where(found > _GAPS * records[:, answer.GAP], found, 0.0)
    return np.choose(status, [found, -math.inf, math.inf, math.nan])
