"""The p-order cone (Miao, Qi and Chen)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array, count, number
from graspopt.cones import _box_barrier as flat
from graspopt.cones._kernels import p_order as kernels
from graspopt.cones._kernels.search import CURVED, FLAT, INSIDE
from graspopt.cones._rows import diagonal, directions, outer
from graspopt.cones.cone import Cone
from graspopt.cones.second_order import SecondOrder
from graspopt.cones.spectral import Spectral
from graspopt.errors import InputError


class _Barrier(NamedTuple):
    degree: int
    value: Callable[[Array], Array]
    gradient: Callable[[Array], Array]
    hessian: Callable[[Array], Array]
    conjugate: Callable[[Array], Array]


@dataclass(frozen=True)
class POrder(Cone):
    """‖x̄‖ₚ ≤ x₁, for p from 1 to inf. The dual has the order q with 1/p + 1/q = 1.

    The spectral values are (x₁ ∓ ‖x̄‖ₚ)/2. Their vectors, (1, ∓x̄/‖x̄‖ₚ), are not orthogonal, so
    clipping the values is not the projection. There is a barrier for p = 1, 2 and inf.
    """

    dim: int
    p: float
    _q: float = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        p = number(self.p, "p", allow_inf=True)
        if p < 1:
            raise InputError(f"p is {p:g}; the order of a norm is from 1 to inf")
        q = math.inf if p == 1 else 1.0 if p == math.inf else p / (p - 1)
        vars(self).update(dim=count(self.dim, "dim", least=1), p=p, _q=q)

    @property
    def dual(self) -> "POrder":
        cone = POrder(self.dim, self._q)
        vars(cone).update(_q=self.p)  # rounding would change p on the way back
        return cone

    def interior_point(self) -> Array:
        return SecondOrder(self.dim).interior_point()

    def _solve(self, rows: Array, records: int) -> tuple[Array, Array]:
        out, state = np.empty(rows.shape), np.empty((records, self.dim + 2))
        kernels.project(rows, max(self.p, self._q), self.p >= self._q, out, state)
        return out, state

    def _project(self, rows: Array) -> Array:
        return self._solve(rows, 1)[0]

    def _jacobian(self, rows: Array) -> Array:
        """The wider cone's Jacobian, and from it the dual's: I − J(−z)."""
        _, state = self._solve(rows, len(rows))
        is_wide, region = self.p >= self._q, state[:, 0]
        rows = rows if is_wide else -rows
        matrices = diagonal(np.where((region == INSIDE)[:, None], np.ones(rows.shape), 0.0))
        curved, clipped = region == CURVED, region == FLAT
        if curved.any():
            matrices[curved] = _curved_jacobian(max(self.p, self._q), rows[curved], state[curved])
        matrices[clipped] = _flat_jacobian(rows[clipped], state[clipped, 1:2])
        return matrices if is_wide else np.eye(self.dim) - matrices

    def _spectral(self, rows: Array) -> Spectral:
        sizes = np.abs(rows[:, 1:])
        radius = sizes.max(axis=1, initial=0.0)
        if self.p < math.inf:
            shares = sizes / np.where(radius > 0, radius, 1.0)[:, None]
            radius *= (shares**self.p).sum(axis=1) ** (1 / self.p)
        vectors = np.ones((len(rows), 2, self.dim))
        vectors[:, 1, 1:] = directions(rows[:, 1:], radius)
        vectors[:, 0, 1:] = 0.0 - vectors[:, 1, 1:]
        return Spectral(0.5 * rows[:, :1] + np.outer(radius, [-0.5, 0.5]), vectors)

    def _known_barrier(self) -> _Barrier | None:
        if self.p == 2 or self.dim <= 2:
            cone = SecondOrder(self.dim)
            derivatives = cone._barrier_gradient, cone._barrier_hessian
            return _Barrier(2, cone._barrier, *derivatives, cone._conjugate_barrier)
        if self.p == math.inf:
            return _Barrier(self.dim, flat.box, flat.box_gradient, flat.box_hessian, flat.diamond)
        if self.p == 1:
            return _Barrier(
                self.dim, flat.diamond, flat.diamond_gradient, flat.diamond_hessian, flat.box
            )
        return None

    def _required_barrier(self) -> _Barrier:
        barrier = self._known_barrier()
        if barrier is None:
            raise self._lacks("barrier; p = 1, 2 and inf have one")
        return barrier

    def _degree(self) -> int | None:
        barrier = self._known_barrier()
        return None if barrier is None else barrier.degree

    def _barrier(self, rows: Array) -> Array:
        return self._required_barrier().value(rows)

    def _barrier_gradient(self, rows: Array) -> Array:
        return self._required_barrier().gradient(rows)

    def _barrier_hessian(self, rows: Array) -> Array:
        return self._required_barrier().hessian(rows)

    def _conjugate_barrier(self, rows: Array) -> Array:
        return self._required_barrier().conjugate(rows)


def _curved_jacobian(order: float, rows: Array, state: Array) -> Array:
    """The derivative of aᵢ = A·wᵢ + B·wᵢ^(P−1), axis = A − B and Σ wᵢ^P = 1."""
    bending, logs = (order - 1) * state[:, 2:3] / state[:, 1:2], state[:, 3:]
    # A high order magnifies the rounding in Σ wᵢ^P, and the formula needs it to be 1.
    logs = logs - np.log(np.exp(order * logs).sum(axis=1, keepdims=True)) / order
    share, dual_share = np.exp(logs), np.exp((order - 1) * logs)
    passed = 1 / (1 + bending * (np.exp((order - 2) * logs) if order > 2 else np.ones(logs.shape)))
    coupling = np.copysign(passed * dual_share, rows[:, 1:])
    stiffness = np.vecdot(passed * dual_share, share + dual_share)[:, None]
    by_axis = np.vecdot(passed * dual_share, dual_share)[:, None] / stiffness
    matrices = diagonal(np.hstack([by_axis, passed]))
    matrices[:, 0, 1:] = matrices[:, 1:, 0] = coupling / stiffness
    matrices[:, 1:, 1:] += outer((bending - 1) / stiffness * coupling, coupling)
    return matrices


def _flat_jacobian(rows: Array, level: Array) -> Array:
    """For order inf: entries above the level move with the axis, and the others pass through."""
    tied = np.abs(rows) / np.abs(rows).max(axis=1, keepdims=True) > level
    tied[:, 0] = True
    face = np.where(tied, np.sign(rows), 0.0)
    face[:, 0] = 1.0
    return outer(face / tied.sum(axis=1, keepdims=True), face) + diagonal(1.0 - tied)
