"""How the `min_norm` forces change with the load."""

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.grasp import Solution
from graspopt.grasp.grasp import problem_of, record_of
from graspopt.grasp.problem.loads import PLANE
from graspopt.grasp.problem.wrenches import Wrenches
from graspopt.quality.gradients import optimum
from graspopt.quality.kernel.changes import write_changes

_FLAT = 1e-6


def force_jacobian(solution: Solution) -> Array:
    """(k, 3, 6) The slope of `solution.forces` in the load, for "min_norm"; (k, 2, 3) in the plane.

    It takes every friction law, bound and hand. The limits that bind are taken to go on binding,
    so at a kink it is the slope on one side. A part of the load that the forces can't follow, such
    as a torque about a pinch's axis, is ignored.

    Raises:
        NoSolutionError: If the solution has no optimum, or is a best effort.
        InputError: If it is for another objective.
    """
    if optimum(solution).goal != "min_norm":
        raise InputError(f'solution is for "{solution.goal}"; only "min_norm" forces are unique')
    problem, record = problem_of(solution.grasp), record_of(solution)
    form = problem.form
    seeds, changes = np.zeros((1, 1 + 3 * form.contacts)), np.eye(6, form.record_size)
    write_changes(problem.packed[None], record[None], seeds, form.contacts, form.rows, changes)
    forces = changes[:, form.forces].reshape(6, form.contacts, 3)
    followed = _followed_part(Wrenches(problem), forces, changes[:, form.spins])
    slopes: Array = forces.transpose(1, 2, 0) @ followed
    return slopes[:, :2][..., PLANE] if form.planar else slopes


def _followed_part(wrenches: Wrenches, forces: Array, spins: Array) -> Array:
    """(6, 6) From a load to the nearest that these changes span, as `Grasp.closest` measures."""
    torques = np.cross(wrenches.arms, forces).sum(axis=1) + spins @ wrenches.frames[:, 0]
    units = np.repeat([1.0, wrenches.length], 3)
    spanned = np.hstack([forces.sum(axis=1), torques]).T * units / units[:, None]
    return np.asarray(spanned @ np.linalg.pinv(spanned, _FLAT) * units[:, None] / units)
