"""Metrics of the grasp map alone, which ignore that a contact can only push."""

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp import Grasp
from graspopt.grasp.problem.loads import PLANE
from graspopt.grasp.problem.wrenches import Wrenches
from graspopt.quality.space import Space, checked_problem, torque_length


def min_singular_value(grasp: Grasp, *, length: float | None = None) -> float:
    """The least wrench that contact forces of size √Σ s² = 1 give; 0 where the map lacks full rank.

    The map has a column for each part of a force whose coefficient is not zero, at each contact
    that can press. Torques are about the center and over `length`, as for `epsilon`.

    Raises:
        InputError: If `length` is not above 0.
    """
    return float(_singular_values(grasp, length)[-1])


def isotropy(grasp: Grasp, *, length: float | None = None) -> float:
    """`min_singular_value` over the largest singular value: 1 at best. It raises the same."""
    values = _singular_values(grasp, length)
    return float(values[-1] / values[0]) if values[-1] else 0.0


def _singular_values(grasp: Grasp, length: float | None) -> Array:
    problem = checked_problem(grasp)
    levers = np.repeat([1.0, torque_length(problem, length)], 3)
    space, wrenches = Space(problem, None), Wrenches(problem)
    space.include_zero()
    if space.measure_depth()[0].rank < space.dim:
        return np.zeros(1)
    used = wrenches.used & np.repeat(wrenches.max_force > 0, 4)
    sizes = np.where(wrenches.weights > 0, wrenches.weights, 1.0).ravel()
    matrix = (wrenches.on_object / sizes / levers[:, None])[:, used]
    return np.linalg.svd(matrix[PLANE] if grasp.planar else matrix, compute_uv=False)
