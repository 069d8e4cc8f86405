"""How the `min_norm` forces change with the load."""

import math

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.grasp import Solution
from graspopt.grasp.problem.loads import PLANE
from graspopt.grasp.problem.wrenches import Wrenches, facet_normals, row_norms
from graspopt.quality.gradients import optimum

_ACTIVE = 1e-6  # of the largest force: a limit this near is taken to bind
_SINGULAR = 1e-10


def force_jacobian(solution: Solution) -> Array:
    """(k, 3, 6) The slope of `solution.forces` in the load, for "min_norm"; (k, 2, 3) in the plane.

    It takes every friction law, bound and hand. The limits that bind are taken to go on binding,
    so at a kink it is the slope on one side. A part of the load that the forces can't follow, such
    as a torque about a pinch's axis, is ignored.
    """
    if optimum(solution).goal != "min_norm":
        raise InputError(f'solution is for "{solution.goal}"; only "min_norm" forces are unique')
    grasp, wrenches = solution.grasp, Wrenches(solution.grasp)
    size, (twist, rates) = 2 if grasp.planar else 3, solution._multipliers
    parts = np.einsum("kij,kj->ki", wrenches.frames[..., :size], solution.forces)
    gains = np.where(wrenches.gains > 0, wrenches.gains, math.inf)
    points = np.column_stack([parts, solution.spins]) / gains
    powers = solution.objective * (twist @ wrenches.on_object + rates @ wrenches.on_joints)
    pulls = powers.reshape(-1, 4) + wrenches.weights**2 * points
    near = _ACTIVE * solution.normal_forces.max(initial=0.0)
    free = np.zeros((len(points), 4, 4))
    for index, (point, pull) in enumerate(zip(points, pulls, strict=True)):
        freedom = _freedom(wrenches, index, point, pull, near)
        free[index, :, : freedom.shape[1]] = freedom

    terms = np.abs(wrenches.on_joints) @ np.abs(points).ravel()
    at_effort = (wrenches.effort - np.abs(solution.torques) <= _ACTIVE * terms) & (terms > 0)
    joints = wrenches.on_joints[at_effort]
    balance = np.diag(np.repeat([1.0, 1.0 / wrenches.length], 3))
    rows = np.vstack([balance @ wrenches.on_object, joints / np.hypot.reduce(joints, 1)[:, None]])
    reduced = np.einsum("rki,kij->rkj", rows.reshape(len(rows), -1, 4), free)
    steps = np.linalg.pinv(reduced.reshape(len(rows), -1), _SINGULAR)[:, :6] @ -balance
    changes = (free @ steps.reshape(-1, 4, 6)) * wrenches.gains[..., None]
    slopes: Array = np.einsum("kij,kil->kjl", wrenches.frames, changes[:, :3])
    return slopes[:, :2][..., PLANE] if grasp.planar else slopes


def _freedom(wrenches: Wrenches, index: int, point: Array, pull: Array, near: float) -> Array:
    """(4, r) The ways a contact's x can move within the limits that bind, each of unit cost."""
    used, order = wrenches.gains[index] > 0, wrenches.norms[index]
    if point[0] <= near:
        return np.zeros((4, 0))
    walls = list(np.eye(4)[~used])
    if min(point[0] - wrenches.min_force[index], wrenches.max_force[index] - point[0]) <= near:
        walls.append(np.eye(4)[0])
    weights = wrenches.weights[index]
    curvature = np.diag(np.where(weights > 0, weights**2, _SINGULAR))
    gauge = float(row_norms(point[1:], np.array(order)))
    if order in (1, math.inf):
        sides = facet_normals(order, 3)
        walls += [np.append(-1.0, side) for side in sides if point[0] - side @ point[1:] <= near]
    elif gauge > 0 and point[0] - gauge <= near:
        shares = np.maximum(np.abs(point[1:]) / gauge, _SINGULAR)
        outward = np.sign(point[1:]) * shares ** (order - 1)
        bend = np.diag(shares ** (order - 2)) - np.outer(outward, outward)
        pressure = max(-float(pull[1:] @ point[1:]), 0.0) / gauge
        curvature[1:, 1:] += pressure * (order - 1) / gauge * bend
        walls.append(np.append(-1.0, outward))
    _, values, axes = np.linalg.svd(np.reshape(walls, (-1, 4)))
    ways = axes[np.count_nonzero(values > _SINGULAR) :].T
    stiffness, modes = np.linalg.eigh(ways.T @ curvature @ ways)
    floor = np.finfo(float).eps * stiffness.max(initial=0.0)
    return np.asarray(ways @ modes / np.sqrt(np.maximum(stiffness, floor)))
