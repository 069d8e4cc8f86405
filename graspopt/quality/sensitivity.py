"""How the `min_norm` forces change with the load."""

import math

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.grasp import Solution
from graspopt.grasp.grasp import problem_of, record_of
from graspopt.grasp.problem.answer import TWIST
from graspopt.grasp.problem.friction import facet_normals, row_norms
from graspopt.grasp.problem.loads import PLANE
from graspopt.grasp.problem.target import read_target
from graspopt.grasp.problem.wrenches import Wrenches
from graspopt.quality.gradients import optimum

_ACTIVE = 1e-6  # of the largest force: a limit this near is taken to bind
_SINGULAR = 1e-10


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
    wrenches, record = Wrenches(problem_of(solution.grasp)), record_of(solution)
    form = wrenches.problem.form
    size, twist, rates = 2 if form.planar else 3, record[TWIST : TWIST + 6], record[form.rates]
    parts = np.einsum("kij,kj->ki", wrenches.frames[..., :size], solution.forces)
    parts[:, 0] = solution.normal_forces
    gains = np.where(wrenches.gains > 0, wrenches.gains, math.inf)
    points = np.column_stack([parts, solution.spins]) / gains
    powers = solution.objective * (twist @ wrenches.on_object + rates @ wrenches.on_rows)
    target, weights = read_target(form, record)
    aims = np.pad(np.einsum("kij,kj->ki", wrenches.frames, target), ((0, 0), (0, 1)))
    # Each contact's cost is divided by its weight, and its freedom by the root of that.
    pulls = powers.reshape(-1, 4) / weights[:, None] + wrenches.weights * (
        wrenches.weights * points - aims
    )
    near = _ACTIVE * solution.normal_forces.max(initial=0.0)
    free = np.zeros((len(points), 4, 4))
    for index, (point, pull) in enumerate(zip(points, pulls, strict=True)):
        freedom = _freedom(wrenches, index, point, pull, near)
        free[index, :, : freedom.shape[1]] = freedom / math.sqrt(weights[index])

    terms, inputs = np.abs(wrenches.on_rows) @ np.abs(points).ravel(), record[form.inputs]
    slack, coupling = (
        np.minimum(wrenches.upper - inputs, inputs - wrenches.lower),
        wrenches.problem.coupling,
    )
    binds = slack <= _ACTIVE * (terms + np.abs(coupling) @ np.abs(inputs))
    offsetting = coupling[binds][:, ~binds]  # a spare input that is free takes up its rows
    bound = wrenches.on_rows[binds]
    bound = bound - offsetting @ np.linalg.pinv(offsetting) @ bound
    sizes = np.hypot.reduce(bound, 1)
    kept = sizes > _SINGULAR * sizes.max(initial=0.0)
    balance = np.diag(np.repeat([1.0, 1.0 / wrenches.length], 3))
    rows = np.vstack([balance @ wrenches.on_object, bound[kept] / sizes[kept, None]])
    reduced = np.einsum("rki,kij->rkj", rows.reshape(len(rows), -1, 4), free)
    steps = np.linalg.pinv(reduced.reshape(len(rows), -1), _SINGULAR)[:, :6] @ -balance
    changes = (free @ steps.reshape(-1, 4, 6)) * wrenches.gains[..., None]
    slopes: Array = np.einsum("kij,kil->kjl", wrenches.frames, changes[:, :3])
    return slopes[:, :2][..., PLANE] if form.planar else slopes


def _freedom(wrenches: Wrenches, index: int, point: Array, pull: Array, near: float) -> Array:
    """(4, r) The directions in which a contact's x can move within its limits, at unit cost."""
    used, order = wrenches.gains[index] > 0, wrenches.norms[index]
    if point[0] <= near:
        return np.zeros((4, 0))
    normals = list(np.eye(4)[~used])
    if min(point[0] - wrenches.min_force[index], wrenches.max_force[index] - point[0]) <= near:
        normals.append(np.eye(4)[0])
    weights = wrenches.weights[index]
    curvature = np.diag(np.where(weights > 0, weights**2, _SINGULAR))
    gauge = float(row_norms(point[1:], np.array(order)))
    if order in (1, math.inf):
        sides = facet_normals(order, 3)
        normals += [np.append(-1.0, side) for side in sides if point[0] - side @ point[1:] <= near]
    elif gauge > 0 and point[0] - gauge <= near:
        shares = np.maximum(np.abs(point[1:]) / gauge, _SINGULAR)
        outward = np.sign(point[1:]) * shares ** (order - 1)
        bend = np.diag(shares ** (order - 2)) - np.outer(outward, outward)
        pressure = max(-float(pull[1:] @ point[1:]), 0.0) / gauge
        curvature[1:, 1:] += pressure * (order - 1) / gauge * bend
        normals.append(np.append(-1.0, outward))
    _, values, axes = np.linalg.svd(np.reshape(normals, (-1, 4)))
    tangents = axes[np.count_nonzero(values > _SINGULAR) :].T
    stiffness, modes = np.linalg.eigh(tangents.T @ curvature @ tangents)
    floor = np.finfo(float).eps * stiffness.max(initial=0.0)
    return np.asarray(tangents @ modes / np.sqrt(np.maximum(stiffness, floor)))
