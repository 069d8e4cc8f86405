"""What a load demands of a grasp: how much friction, and over a whole task how much force."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from graspopt._inputs import Array, choice, finite_array, frozen, tolerance
from graspopt.errors import GraspWarning, InputError
from graspopt.grasp import Grasp
from graspopt.grasp.problem.fields import MU, P_NORM, TORSION
from graspopt.grasp.problem.loads import PLANE, spatial_load
from graspopt.grasp.problem.objectives import OBJECTIVES, objective_code
from graspopt.grasp.problem.packing import table_of
from graspopt.quality.space import checked_grasp, torque_length
from graspopt.quality.trials import FAILS, HOLDS, solve_variations, verdicts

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

    It takes every friction law, the force bounds and the hand's efforts.

    Args:
        loads: (n, 6), or (n, 3) in the plane.
        objective: How force is measured: "min_max", "min_total", "min_norm" or "min_effort".
    """
    planar = checked_grasp(grasp)._planar
    choice(objective, "objective", (name for name in OBJECTIVES if name != "max_margin"))
    given = finite_array(loads, "loads", (None, 3 if planar else 6))
    if not len(given):
        raise InputError("loads is empty; a task has at least one load")
    spatial = np.zeros((len(given), 6))
    spatial[:, PLANE if planar else slice(None)] = given
    code = objective_code(objective, grasp._joints > 0)
    statuses, values = solve_variations(grasp, grasp._packed, spatial, code)
    each = np.where(statuses == HOLDS, values, np.where(statuses == FAILS, math.inf, math.nan))
    worst = int((statuses == FAILS).argmax() if (statuses == FAILS).any() else each.argmax())
    return TaskForce(float(each[worst]), worst, frozen(each))


def min_friction(grasp: Grasp, load: ArrayLike, *, tol: float = 1e-7) -> float:
    """The smallest factor on every μ and torsion at which the grasp still holds a load.

    It takes every friction law, the force bounds and the hand's efforts. It is 0 where any friction
    will do, down to a μ of 1e-5, and inf where none up to 1e4 does. The factor that is returned has
    been shown to hold, within a relative `tol` of one that has been shown not to. Undecided solves
    may widen that to 1e-3; beyond it the result is NaN, with a warning.
    """
    wrench, tol = spatial_load(load, checked_grasp(grasp)._planar), tolerance(tol)
    table = table_of(grasp._packed, grasp._count)
    levers = (1.0, 1.0, torque_length(grasp, None))
    largest = float((table[:, MU : TORSION + 1] / levers).max(initial=0.0)) or 1.0
    ends = np.array([0.0, _LEAST, _MOST]) / largest
    statuses = _statuses(grasp, wrench, ends)
    if (statuses[:2] == HOLDS).any() or statuses[2] == FAILS:
        return 0.0 if (statuses[:2] == HOLDS).any() else math.inf
    known = dict(zip(ends[1:].tolist(), statuses[1:].tolist(), strict=True))
    inner = np.arange(1, 2 if grasp._features & P_NORM else _AT_ONCE + 1)
    while (gap := _open_gap(known, max(tol, 1e-14))) is not None:
        factors = gap[0] * (gap[1] / gap[0]) ** (inner / (len(inner) + 1))
        known.update(zip(factors.tolist(), _statuses(grasp, wrench, factors), strict=True))
    fails, holds = _bracket(known)
    if holds <= fails * (1 + max(tol, _DOUBT)):
        return holds
    message = f"min_friction is undecided between {fails:.6g} and {holds:.6g}, and so NaN"
    warnings.warn(message, GraspWarning, stacklevel=2)
    return math.nan


def _statuses(grasp: Grasp, load: Array, factors: Array) -> NDArray[np.int8]:
    packed = np.tile(grasp._packed, (len(factors), 1))
    table_of(packed, grasp._count)[..., MU : TORSION + 1] *= factors[:, None, None]
    return verdicts(grasp, packed, np.tile(load, (len(factors), 1)))


def _bracket(known: dict[float, int]) -> tuple[float, float]:
    """The least factor known to hold, after the largest below it that is known not to."""
    holds = min((x for x, status in known.items() if status == HOLDS), default=math.inf)
    failing = (x for x, status in known.items() if status == FAILS and x < holds)
    return max(failing, default=0.0), holds


def _open_gap(known: dict[float, int], tol: float) -> tuple[float, float] | None:
    """The wider of the untried stretches at the bracket's ends, unless narrowing it is no use."""
    fails, holds = _bracket(known)
    tried = sorted(x for x in known if fails <= x <= holds)
    undecided = [x for x in tried if fails < x < holds]
    gaps = [(tried[0], tried[1]), (tried[-2], tried[-1])]
    low, high = max(gaps, key=lambda gap: gap[1] / gap[0])
    enough = (undecided[-1] / undecided[0]) ** 0.1 if undecided else 1.0
    return (low, high) if high / low > max(1 + tol, enough) else None
