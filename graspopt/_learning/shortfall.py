"""The distance to the nearest load that can be held, as `Grasp.closest` measures it.

It is √(‖force‖² + ‖torque‖²/L²), in which the *length* L is the largest lever about the center,
or 1 m if there is none.
"""

import math

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.batch.problems import Problems
from graspopt.grasp.problem import answer, fields, objectives
from graspopt.grasp.problem.answer import OBJECTIVE, STATUS, TWIST
from graspopt.grasp.problem.problem import Problem
from graspopt.grasp.solve import driver

HOLDS = len(answer.STATUSES)
"""One more status, for a grasp that has no shortfall and so no slopes."""

_TIED = 1e-12


def shortfall_records(problems: Problems, tol: float) -> Array:
    """Records whose objective is the distance, and whose multipliers are its slopes at fixed L."""
    problem, loads = problems.problem(), problems.wrenches("loads", "loads")
    records = driver.solve_many(problem, loads, objectives.MIN_TOTAL, tol, False)
    failed = records[:, STATUS] != 0
    records[:, STATUS] = HOLDS
    if failed.any():
        problem = problem.select(failed)
        found = driver.solve_many(problem, loads[failed], objectives.CLOSEST, tol, False)
        _measure(problem, found)
        records[failed] = found
    return records


def _measure(problem: Problem, records: Array) -> None:
    """Write the distance and its slope in the load, and scale the rates to go with that."""
    records[records[:, STATUS] != 0, answer.SHORTFALL : STATUS] = 0.0
    longest, units = _longest(problem, records), np.ones((len(records), 6))
    units[:, 3:] = np.where(longest > 0, longest, 1.0)[:, None]
    left = records[:, answer.SHORTFALL : TWIST] / units
    records[:, OBJECTIVE] = distance = _norms(left)
    left /= np.where(distance > 0, distance, math.inf)[:, None]
    # Where no contact has a lever, the solver has a length of its own, so only forces compare.
    compared = (longest > 0)[:, None] | (np.arange(6) < 3)
    speed = _norms(records[:, TWIST:STATUS] * units * compared)
    scale = _norms(left * compared) / np.where(speed > 0, speed, math.inf)
    records[:, problem.form.rates] *= scale[:, None]
    records[:, TWIST:STATUS] = left / units


def _norms(vectors: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("...i,...i", vectors, vectors)))


def _levers(problem: Problem) -> tuple[Array, Array]:
    """(…, k, 3) The arms, and (…, 2, k) their lengths and the torsions. Masked ones are zero."""
    table = problem.contacts
    active = table[..., fields.ACTIVE] != 0
    positions = table[..., fields.POSITION : fields.POSITION + 3]
    arms = np.where(active[..., None], positions - problem.center[..., None, :], 0.0)
    torsions = np.where(active, table[..., fields.TORSION], 0.0)
    return arms, np.stack([_norms(arms), torsions], axis=-2)


def _longest(problem: Problem, records: Array) -> Array:
    return np.broadcast_to(_levers(problem)[1].max(axis=(-2, -1), initial=0.0), len(records))


def length_slopes(problem: Problem, records: Array, seeds: Array) -> tuple[Array, Array]:
    """What L adds to the slopes in the positions (B, k, 3) and in the torsions (B, k).

    Levers that are equally long share it.
    """
    arms, levers = _levers(problem)
    length = levers.max(axis=(1, 2), initial=np.finfo(float).tiny)
    slope = -seeds * records[:, OBJECTIVE] * length * _norms(records[:, TWIST + 3 : STATUS]) ** 2
    longest = levers >= (1 - _TIED) * length[:, None, None]
    shares = longest * (slope / np.maximum(longest.sum(axis=(1, 2)), 1))[:, None, None]
    return arms * (shares[:, 0] / length[:, None])[..., None], shares[:, 1]
