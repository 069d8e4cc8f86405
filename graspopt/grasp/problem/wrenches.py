"""One grasp as NumPy arrays: what each unit of force does to the object and to the rows."""

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.problem import fields
from graspopt.grasp.problem.features import ADHESIVE
from graspopt.grasp.problem.friction import contact_frames, row_norms
from graspopt.grasp.problem.loads import PLANE
from graspopt.grasp.problem.problem import Problem

_ROUNDING = 1e-14


class Wrenches:
    """A grasp in the *gauge coordinates* (fₙ, f₁/μ₁, f₂/μ₂, m/torsion), four to a contact.

    A planar grasp appears as the spatial one in z = 0.

    Attributes:
        active: (k,) False for a contact that is out of touch. Its bounds are 0.
        frames: (k, 3, 3) The rows are the normal and the directions of f₁ and f₂.
        gains: (k, 4) (1, μ₁, μ₂, torsion): gauge coordinates times these are (fₙ, f₁, f₂, m).
        used: (4k,) The coordinates whose gain is not zero.
        weights: (k, 4) Gauge coordinates times these have the contact force's size as their norm.
        on_object: (6, 4k) The wrench about the center of each coordinate.
        on_rows: (n, 4k) What it adds to each row.
        pull: (6,) The wrench of the `adhesion` (k,). The rows' `offset` includes its share too.
        length: The largest distance from the center to a contact, or failing that any length.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem = problem.copies()
        table, count = problem.contacts, problem.form.contacts
        self.center, (self.offset, self.lower, self.upper, self.effort) = (
            problem.center,
            problem.rows,
        )
        self.active = table[:, fields.ACTIVE] != 0
        table[~self.active, fields.MIN_FORCE : fields.MAX_FORCE + 1] = 0.0
        self.min_force, self.max_force, self.norms = table[:, fields.MIN_FORCE : fields.NORM + 1].T
        positions, normals, tangents = np.split(table[:, : fields.MU], 3, axis=1)
        self.arms, self.frames = positions - self.center, contact_frames(normals, tangents)

        self.gains = np.column_stack([np.ones(count), table[:, fields.MU : fields.TORSION + 1]])
        self.used = self.gains.ravel() > 0
        self.weights = self.gains.copy()
        self.weights[:, 3] = self.gains[:, 1:3].max(axis=1) * (self.gains[:, 3] > 0)

        self._directions = np.zeros((count, 4, 6))  # unit wrenches, about each contact
        self._directions[:, :3, :3], self._directions[:, 3, 3:] = self.frames, self.frames[:, 0]
        self.adhesion = table[:, fields.ADHESION] * self.active
        local = self._directions * self.gains[..., None]
        self.on_rows = (local @ problem.jacobians).reshape(4 * count, problem.form.rows).T
        local[..., 3:] += np.cross(self.arms[:, None], local[..., :3])
        self.on_object = local.reshape(4 * count, 6).T
        self.offset -= self.on_rows[:, ::4] @ self.adhesion
        self.pull = -self.on_object[:, ::4] @ self.adhesion
        extent = np.abs(self.center).max() + np.abs(self.arms).max(initial=0.0)
        noise = _ROUNDING * self.adhesion.sum() * np.repeat([1.0, extent], 3)
        self.pull[np.abs(self.pull) <= noise] = 0.0
        levers = np.maximum(np.linalg.norm(self.arms, axis=1), self.gains[:, 3])
        self.length = float(levers[self.active].max(initial=0.0) or 1.0)

    def relative_motion(self, twist: Array, rates: Array) -> tuple[Array, Array, Array]:
        """At each contact, under a certificate: the speed apart, the speed of sliding, and the
        most power that friction takes per newton of normal force."""
        moved = self.problem.jacobians @ rates + twist
        moved[:, :3] += np.cross(twist[3:], self.arms)
        speeds = np.einsum("kij,kj->ki", self._directions, moved)
        rubbing = speeds * self.gains
        with np.errstate(divide="ignore"):
            duals = 1 / (1 - 1 / self.norms)
        sliding = np.hypot(np.hypot(speeds[:, 1], speeds[:, 2]), rubbing[:, 3])
        return speeds[:, 0], sliding, row_norms(rubbing[:, 1:], duals)


def grasp_map(problem: Problem) -> Array:
    """`Grasp.matrix`."""
    wrenches, size = Wrenches(problem), 2 if problem.form.planar else 3
    axes = np.broadcast_to(np.eye(3)[:size], (len(wrenches.arms), size, 3))
    forces = np.concatenate([axes, np.cross(wrenches.arms[:, None], axes)], axis=2)
    soft = wrenches.frames[wrenches.gains[:, 3] > 0, 0]
    matrix = np.vstack([forces.reshape(-1, 6), np.hstack([np.zeros_like(soft), soft])]).T
    return matrix[PLANE] if problem.form.planar else matrix


def without_pull(problem: Problem, forces: Array) -> Array:
    """What presses, of a solution's forces."""
    if not problem.form.features & ADHESIVE:
        return forces
    wrenches = Wrenches(problem)
    pulls: Array = wrenches.adhesion[:, None] * wrenches.frames[:, 0, : forces.shape[1]]
    return forces + pulls
