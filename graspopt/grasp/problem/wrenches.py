"""A grasp's contacts as NumPy arrays: what each unit of force does to the object and the joints."""

import itertools
from typing import TYPE_CHECKING

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.problem.fields import (
    ACTIVE,
    DEFAULT_TANGENT_LIMIT,
    MAX_FORCE,
    MIN_FORCE,
    MU,
    NORM,
    NORMAL,
    POSITION,
    TANGENT,
    TORSION,
)
from graspopt.grasp.problem.packing import hand_of, table_of

if TYPE_CHECKING:
    from graspopt.grasp.grasp import Grasp


def unit_rows(vectors: Array) -> Array:
    vectors = vectors / np.abs(vectors).max(axis=-1, keepdims=True)
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def row_norms(rows: Array, orders: Array) -> Array:
    """The p-norm of each row, each with its own p."""
    size = np.abs(rows).max(axis=-1, initial=0.0)
    ratios = np.abs(rows) / np.where(size > 0, size, 1.0)[..., None]
    sums: Array = (ratios ** orders[..., None]).sum(axis=-1)
    return np.asarray(size * sums ** (1 / orders))


def facet_normals(order: float, dim: int) -> Array:
    """The rows a for which ‖x‖ = max a·x, for the 1-norm or the inf-norm."""
    if order == 1:
        return np.array(list(itertools.product((1.0, -1.0), repeat=dim)))
    return np.vstack([np.eye(dim), -np.eye(dim)])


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
        on_joints: (n, 4k) Its joint torques.
        length: The largest distance from the center to a contact, or failing that any length.
    """

    def __init__(self, grasp: "Grasp") -> None:
        count, joints = grasp._count, grasp._joints
        packed = grasp._packed.copy()
        table = table_of(packed, count)
        self.center = packed[:3]
        self.effort, self.bias, self.jacobians = hand_of(packed, count, joints)
        self.active = table[:, ACTIVE] != 0
        table[~self.active, MIN_FORCE : MAX_FORCE + 1] = 0.0
        self.min_force, self.max_force = table[:, MIN_FORCE], table[:, MAX_FORCE]
        self.norms = table[:, NORM]
        self.arms = table[:, POSITION : POSITION + 3] - self.center

        normals, given = unit_rows(table[:, NORMAL : NORMAL + 3]), table[:, TANGENT : TANGENT + 3]
        default = np.eye(3)[(np.abs(normals[:, 0]) > DEFAULT_TANGENT_LIMIT).astype(int)]
        hints = unit_rows(np.where(given.any(axis=1, keepdims=True), given, default))
        binormals = unit_rows(np.cross(normals, hints))
        self.frames = np.stack([normals, np.cross(binormals, normals), binormals], axis=1)

        self.gains = np.column_stack([np.ones(count), table[:, MU : TORSION + 1]])
        self.used = self.gains.ravel() > 0
        self.weights = self.gains.copy()
        self.weights[:, 3] = self.gains[:, 1:3].max(axis=1) * (self.gains[:, 3] > 0)

        self._directions = np.zeros((count, 4, 6))  # unit wrenches, about each contact
        self._directions[:, :3, :3], self._directions[:, 3, 3:] = self.frames, normals
        local = self._directions * self.gains[..., None]
        self.on_joints = (local @ self.jacobians).reshape(4 * count, joints).T
        local[..., 3:] += np.cross(self.arms[:, None], local[..., :3])
        self.on_object = local.reshape(4 * count, 6).T
        levers = np.maximum(np.linalg.norm(self.arms, axis=1), self.gains[:, 3])
        self.length = float(levers[self.active].max(initial=0.0) or 1.0)

    def relative_motion(self, twist: Array, rates: Array) -> tuple[Array, Array, Array]:
        """At each contact, under a certificate: the speed apart, the speed of sliding, and the
        most power that friction takes per newton of normal force."""
        moved = self.jacobians @ rates + twist
        moved[:, :3] += np.cross(twist[3:], self.arms)
        speeds = np.einsum("kij,kj->ki", self._directions, moved)
        rubbing = speeds * self.gains
        with np.errstate(divide="ignore"):
            duals = 1 / (1 - 1 / self.norms)
        sliding = np.hypot(np.hypot(speeds[:, 1], speeds[:, 2]), rubbing[:, 3])
        return speeds[:, 0], sliding, row_norms(rubbing[:, 1:], duals)
