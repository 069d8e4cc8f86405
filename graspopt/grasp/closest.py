"""The best effort at a load that can't be held."""

import math

import numpy as np

from graspopt.grasp.problem.fields import CLOSEST, HEAD, ITERATIONS, OBJECTIVE, P_NORM
from graspopt.grasp.problem.wrenches import Wrenches
from graspopt.grasp.solution import Solution
from graspopt.grasp.solve.attempts import BUDGET, plan
from graspopt.grasp.solve.compiled import solve_packed
from graspopt.grasp.solve.driver import solve_by_barrier
from graspopt.solver import Status


def best_effort(failed: Solution, method: str, tol: float, budget: int = BUDGET) -> Solution:
    """See `Grasp.closest`. The budget is for the iterations that are still to come."""
    grasp, record = failed.grasp, failed._record.copy()
    count, joints = grasp._count, grasp._joints
    if method == "barrier" or grasp._features & P_NORM:
        code = solve_by_barrier(grasp, record, CLOSEST, tol)
    else:
        attempts = plan(CLOSEST, tol, grasp._features, joints > 0, True, budget)
        code = solve_packed(grasp._packed, record, attempts, count, joints, grasp._features)
    record[ITERATIONS] += failed.iterations
    if code:
        result = Solution(grasp, record, code, "min_norm")
        return failed if result.status is failed.status is Status.INFEASIBLE else result
    wrenches = Wrenches(grasp)
    forces = record[HEAD : HEAD + 3 * count].reshape(count, 3)
    spins = record[HEAD + 3 * count : HEAD + 4 * count]
    torque = np.cross(wrenches.arms, forces).sum(axis=0) + spins @ wrenches.frames[:, 0]
    shortfall = record[:6] + np.concatenate([forces.sum(axis=0), torque])
    soft = wrenches.gains[:, 3] > 0
    spin_sizes = spins[soft] * wrenches.weights[soft, 3] / wrenches.gains[soft, 3]
    record[OBJECTIVE] = math.hypot(*forces.ravel(), *spin_sizes)
    return Solution(grasp, record, code, "min_norm", shortfall)
