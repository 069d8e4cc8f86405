"""What a load demands of a grasp: how much friction, and over a whole task how much force."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from graspopt._inputs import Array, choice, finite_array, frozen, tolerance
from graspopt.errors import GraspWarning, InputError
from graspopt.grasp import Grasp
from graspopt.grasp.problem import answer, objectives
from graspopt.grasp.problem.features import P_NORM
from graspopt.grasp.problem.fields import MU, TORSION
from graspopt.grasp.problem.loads import spatial_load, spatial_wrenches
from graspopt.grasp.problem.problem import Problem
from graspopt.grasp.solve import attempts, driver
from graspopt.quality.space import checked_problem, torque_length
from graspopt.solver.kernel.method import INFEASIBLE, OPTIMAL

_LEAST, _MOST = 1e-5, 1e4  # the range of the search, as the largest coefficient
_AT_ONCE = 8
_DOUBT = 1e-3  # the widest band of undecided factors that still leaves an answer


@dataclass(frozen=True, eq=False)
class TaskForce:
    """The force that a set of loads calls for. `float()` of it is `force`.

    Attributes:
        force: The largest of `each`; inf if a load can't be held, else NaN if one is undecided.
        worst: The index of that load.
        each: (n,) The objective under each load.
    """

    force: float
    worst: int
    each: Array

    def __float__(self) -> float:
        return self.force


def task_force(grasp: Grasp, loads: ArrayLike, *, objective: str = "min_max") -> TaskForce:
    """The least force with which the grasp holds each of some loads, and so any mean of them.

    It takes all that `Grasp.solve` does.

    Args:
        loads: (n, 6), or (n, 3) in the plane.
        objective: How force is measured: "min_max", "min_total", "min_norm" or "min_effort".

    Returns:
        The force for each load, and the largest of them.

    Raises:
        InputError: If there are no loads, or one is not finite.
    """
    problem = checked_problem(grasp)
    choice(objective, "objective", (name for name in objectives.NAMES if name != "max_margin"))
    given = finite_array(loads, "loads", (None, 3 if problem.form.planar else 6))
    if not len(given):
        raise InputError("loads is empty; a task has at least one load")
    code = objectives.objective_code(objective, problem.form.joints > 0)
    records = driver.solve_many(
        problem, spatial_wrenches(given), code, attempts.TOL, len(given) == 1
    )
    statuses, values = records[:, answer.STATUS], records[:, answer.OBJECTIVE]
    each = np.where(
        statuses == OPTIMAL, values, np.where(statuses == INFEASIBLE, math.inf, math.nan)
    )
    worst = int(
        (statuses == INFEASIBLE).argmax() if (statuses == INFEASIBLE).any() else each.argmax()
    )
    return TaskForce(float(each[worst]), worst, frozen(each))


def min_friction(grasp: Grasp, load: ArrayLike, *, tol: float = 1e-7) -> float:
    """The smallest factor on every μ and torsion at which the grasp still holds a load.

    It takes all that `Grasp.solve` does. It is 0 where any friction
    will do, down to a μ of 1e-5, and inf where none up to 1e4 does. The factor that is returned has
    been shown to hold, within a relative `tol` of one that has been shown not to. Undecided solves
    may widen that to 1e-3; beyond it the result is NaN, with a warning.

    Raises:
        InputError: If the load is not finite, or `tol` is not between 0 and 1.
    """
    problem, tol = checked_problem(grasp), tolerance(tol)
    wrench, table = spatial_load(load, problem.form.planar), problem.contacts
    levers = (1.0, 1.0, torque_length(problem, None))
    largest = float((table[:, MU : TORSION + 1] / levers).max(initial=0.0)) or 1.0
    ends = np.array([0.0, _LEAST, _MOST]) / largest
    statuses = _statuses(problem, wrench, ends)
    if (statuses[:2] == OPTIMAL).any() or statuses[2] == INFEASIBLE:
        return 0.0 if (statuses[:2] == OPTIMAL).any() else math.inf
    known = dict(zip(ends[1:].tolist(), statuses[1:].tolist(), strict=True))
    inner = np.arange(1, 2 if problem.form.features & P_NORM else _AT_ONCE + 1)
    while (gap := _open_gap(known, max(tol, 1e-14))) is not None:
        factors = gap[0] * (gap[1] / gap[0]) ** (inner / (len(inner) + 1))
        known.update(zip(factors.tolist(), _statuses(problem, wrench, factors), strict=True))
    fails, holds = _bracket(known)
    if holds <= fails * (1 + max(tol, _DOUBT)):
        return holds
    message = f"min_friction is undecided between {fails:.6g} and {holds:.6g}, and so NaN"
    warnings.warn(message, GraspWarning, stacklevel=2)
    return math.nan


def _statuses(problem: Problem, load: Array, factors: Array) -> NDArray[np.intp]:
    varied = problem.copies(len(factors))
    varied.contacts[..., MU : TORSION + 1] *= factors[:, None, None]
    return driver.verdicts(varied, np.tile(load, (len(factors), 1)))


def _bracket(known: dict[float, int]) -> tuple[float, float]:
    """The least factor known to hold, after the largest below it that is known not to."""
    holds = min((x for x, status in known.items() if status == OPTIMAL), default=math.inf)
    failing = (x for x, status in known.items() if status == INFEASIBLE and x < holds)
    return max(failing, default=0.0), holds


def _open_gap(known: dict[float, int], tol: float) -> tuple[float, float] | None:
    """The wider of the untried intervals at the bracket's ends, or None if both are narrow."""
    fails, holds = _bracket(known)
    tried = sorted(x for x in known if fails <= x <= holds)
    undecided = [x for x in tried if fails < x < holds]
    gaps = [(tried[0], tried[1]), (tried[-2], tried[-1])]
    low, high = max(gaps, key=lambda gap: gap[1] / gap[0])
    enough = (undecided[-1] / undecided[0]) ** 0.1 if undecided else 1.0
    return (low, high) if high / low > max(1 + tol, enough) else None
