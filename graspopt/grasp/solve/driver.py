"""Solving a grasp as a general cone program, by the barrier method, which takes any norm."""

import math
from typing import TYPE_CHECKING

import numpy as np

from graspopt import solver
from graspopt._inputs import Array
from graspopt.grasp.problem.fields import (
    CLOSEST,
    GAP,
    HEAD,
    ITERATIONS,
    LOAD,
    MAX_MARGIN,
    MIN_EFFORT,
    MIN_MAX,
    MIN_NORM,
    MIN_TOTAL,
    OBJECTIVE,
    ROUNDING,
    STATUS,
    TWIST,
)
from graspopt.grasp.problem.loads import PLANE
from graspopt.grasp.problem.wrenches import Wrenches, row_norms
from graspopt.grasp.solution import STATUSES
from graspopt.grasp.solve.cone_program import Stacked, stack
from graspopt.solver import Status

if TYPE_CHECKING:
    from graspopt.grasp.grasp import Grasp

_TIGHTENINGS = (0.1, 1e-3, 1.0)  # of tol, for the solver, until the grasp's own check passes


def solve_by_barrier(grasp: "Grasp", record: Array, objective: int, tol: float) -> int:
    """Fill in a record whose load is set, as the kernel would. Returns its status."""
    wrenches, load = Wrenches(grasp), record[LOAD : LOAD + 6]
    record[TWIST:] = 0.0
    balance = natural_balance(wrenches, objective)[PLANE if grasp.planar else slice(None)]
    status = Status.UNDECIDED
    # These two work at forces far above the load, which would hide a load that can't be held.
    for goal in [MIN_TOTAL] * (objective in (MAX_MARGIN, MIN_EFFORT)) + [objective]:
        stacked = stack(grasp.contacts, wrenches, balance, load, goal)
        for tightening in _TIGHTENINGS:
            result = solver.solve(stacked.program, method="barrier", tol=tol * tightening)
            record[ITERATIONS] += result.iterations
            status = result.status
            if result.ok and not _write_forces(
                record, wrenches, stacked, result, balance, goal, tol
            ):
                status = Status.UNDECIDED
            if status is not Status.UNDECIDED:
                break
        if status in (Status.OPTIMAL, Status.INFEASIBLE):
            _write_multipliers(record, stacked, result, balance, goal)
        if status is not Status.OPTIMAL:
            break
    record[STATUS] = STATUSES.index(status)
    return STATUSES.index(status)


def natural_balance(wrenches: Wrenches, objective: int) -> Array:
    """Maps a wrench to its force and its torque about the contacts' mean, over their spread."""
    mean, length = np.zeros(3), wrenches.length
    if objective != CLOSEST and len(wrenches.arms):
        mean = wrenches.arms.mean(axis=0)
        spread = np.linalg.norm(wrenches.arms - mean, axis=1).max()
        spread = max(spread, wrenches.gains[:, 3].max())
        length = spread if spread > 1e-12 * length else length
    balance = np.eye(6)
    balance[3:, :3] = np.cross(mean, np.eye(3))
    balance[3:] /= length
    return balance


def _write_forces(
    record: Array,
    wrenches: Wrenches,
    stacked: Stacked,
    result: solver.Result,
    balance: Array,
    objective: int,
    tol: float,
) -> bool:
    """Move the forces exactly inside their bounds and cones. Returns whether they still hold."""
    local, load = np.zeros_like(wrenches.gains), record[LOAD : LOAD + 6]
    local[wrenches.gains > 0] = result.x[: stacked.stretch.size] * stacked.stretch
    idle = not (load.any() or wrenches.min_force.any() or objective in (MAX_MARGIN, MIN_EFFORT))
    if idle and (np.abs(wrenches.bias) <= wrenches.effort).all():
        local[:] = 0.0
    normal = np.clip(local[:, 0], wrenches.min_force, wrenches.max_force)
    gauge = row_norms(local[:, 1:], wrenches.norms)
    local[:, 0] = normal
    local[:, 1:] *= np.divide(normal, gauge, out=np.ones_like(gauge), where=gauge > normal)[:, None]
    gauge = np.minimum(gauge, normal)
    physical, effort = local * wrenches.gains, wrenches.effort
    torques = wrenches.on_joints @ local.ravel() + wrenches.bias
    sizes = np.linalg.norm(local * wrenches.weights, axis=1)
    values = {
        MIN_TOTAL: normal.sum(),
        MIN_MAX: sizes.max(initial=0.0),
        MIN_EFFORT: (np.abs(torques) / effort).max(initial=0.0),
        MAX_MARGIN: (normal - gauge)[wrenches.active].min(initial=math.inf),
    }
    record[OBJECTIVE] = values.get(objective, np.linalg.norm(sizes))
    record[GAP] = result.gap / (record[OBJECTIVE] or 1.0) if objective == MIN_NORM else result.gap
    forces = np.einsum("ki,kij->kj", physical[:, :3], wrenches.frames)
    parts = [forces.ravel(), physical[:, 3], normal, gauge, np.clip(torques, -effort, effort)]
    record[HEAD : record.size - effort.size] = np.concatenate(parts)

    miss = np.linalg.norm(balance @ (wrenches.on_object @ local.ravel() + load))
    scale = max(np.abs(balance @ load).max(), normal.max(initial=0.0))
    terms = np.abs(wrenches.on_joints) @ np.abs(local.ravel())
    within = (np.abs(torques) <= effort * (1 + tol) + ROUNDING * terms).all()
    return bool(within and (objective == CLOSEST or miss <= tol * scale))


def _write_multipliers(
    record: Array, stacked: Stacked, result: solver.Result, balance: Array, objective: int
) -> None:
    slope = 1.0
    if result.ok and objective == MIN_NORM:
        slope = 1 / record[OBJECTIVE] if record[OBJECTIVE] else 0.0
    elif result.ok and objective == MAX_MARGIN:
        slope = -1.0
    record[TWIST : TWIST + 6] = slope * result.z[: len(balance)] @ balance
    limited = np.flatnonzero(stacked.limited)
    groups = 4 if objective == MIN_EFFORT else 2
    sides = result.z[result.z.size - groups * limited.size :].reshape(groups, limited.size)
    rates = record[record.size - stacked.limited.size :]
    rates[limited] = slope * (sides[0::2] - sides[1::2]).sum(axis=0)
