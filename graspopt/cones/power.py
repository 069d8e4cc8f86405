"""The power cone, with any number of weights and any length of tail."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, count, finite_array
from graspopt.cones import _power_barrier
from graspopt.cones._kernels import power as kernels
from graspopt.cones._kernels.search import CURVED, FLAT, INSIDE
from graspopt.cones._rows import diagonal, norms, outer, read_only, scales
from graspopt.cones.cone import Cone
from graspopt.errors import InputError

_ROUNDING = 4e-16
_LEAST_WEIGHT = 1e-100


@dataclass(frozen=True, init=False)
class Power(Cone):
    """The points (x, z) with x ≥ 0 and ‖z‖ ≤ ∏ xᵢ^αᵢ. The dual has xᵢ/αᵢ in place of xᵢ.

    Its barrier is −ln(∏ xᵢ^2αᵢ − ‖z‖²) − Σ (1 − αᵢ) ln xᵢ, of degree len(alphas) + 1.

    Args:
        alphas: Positive weights that sum to 1. One number α stands for (α, 1 − α).
        dim: The length of a point; by default, one more than the number of weights.
    """

    alphas: tuple[float, ...]
    dim: int

    def __init__(self, alphas: ArrayLike, dim: int | None = None) -> None:
        weights = _weights(alphas)
        least = len(weights)
        object.__setattr__(self, "alphas", weights)
        object.__setattr__(self, "dim", least + 1 if dim is None else count(dim, "dim", least))

    def interior_point(self) -> Array:
        return np.pad(np.sqrt(1 + np.array(self.alphas)), (0, self.dim - len(self.alphas)))

    def _project(self, rows: Array) -> Array:
        out = np.empty(rows.shape)
        kernels.project(rows, np.array(self.alphas), out, np.empty((0, 2)))
        return out

    def _jacobian(self, rows: Array) -> Array:
        rows, alphas = read_only(rows / scales(rows)), np.array(self.alphas)
        nearest, state = np.empty(rows.shape), np.empty((len(rows), 2))
        kernels.project(rows, alphas, nearest, state)
        region, odds = state.T
        curved, flat = region == CURVED, region == FLAT
        kept = np.where((region == INSIDE)[:, None], np.ones(rows.shape), 0.0)
        kept[flat, : alphas.size] = rows[flat, : alphas.size] >= 0
        kept[flat, alphas.size :] = _share_of_a_vanishing_tail(alphas, rows[flat, : alphas.size])
        matrices = diagonal(kept)
        matrices[curved] = _curved_jacobian(alphas, rows[curved], nearest[curved], odds[curved])
        return matrices

    def _degree(self) -> int:
        return len(self.alphas) + 1

    def _dual_map(self) -> Array:
        return np.diag(1 / np.concatenate([self.alphas, np.ones(self.dim - len(self.alphas))]))

    def _barrier(self, rows: Array) -> Array:
        return _power_barrier.value(np.array(self.alphas), rows)

    def _barrier_gradient(self, rows: Array) -> Array:
        return _power_barrier.gradient(np.array(self.alphas), rows)

    def _barrier_hessian(self, rows: Array) -> Array:
        return _power_barrier.hessian(np.array(self.alphas), rows)

    def _conjugate_barrier(self, rows: Array) -> Array:
        return _power_barrier.conjugate(np.array(self.alphas), rows)


def _weights(alphas: ArrayLike) -> tuple[float, ...]:
    given = finite_array(alphas, "alphas")
    weights = np.array([given, 1 - given]) if given.ndim == 0 else given
    if weights.ndim != 1 or not weights.size:
        raise InputError(f"alphas has shape {given.shape}; expected one number or a list of them")
    if not ((weights >= _LEAST_WEIGHT) & (weights <= 1)).all():
        raise InputError(f"alphas is {given.tolist()}; every weight lies between 0 and 1")
    total = math.fsum(weights)
    if abs(total - 1) > 1e-6:
        raise InputError(f"alphas is {given.tolist()}, with sum {total:.9g}; expected a sum of 1")
    return tuple((weights if abs(total - 1) <= _ROUNDING else weights / total).tolist())


def _curved_jacobian(alphas: Array, rows: Array, nearest: Array, odds: Array) -> Array:
    """The derivative of x·(x − given) = α·kept·cut together with ∏ xᵢ^αᵢ = kept."""
    count = alphas.size
    head, tail = nearest[:, :count], norms(rows[:, count:])[:, None]
    radial = rows[:, count:] / tail
    kept, cut = tail / (1 + np.exp(-odds[:, None])), tail / (1 + np.exp(odds[:, None]))
    lift = alphas * kept * cut / head
    spread = head + lift
    by_head, by_lift = ((part / spread) @ alphas[:, None] for part in (head, lift))
    stiffness = by_head * cut + by_lift * kept
    reach = alphas / spread
    coupling = kept * cut / stiffness * reach
    matrices = diagonal(np.hstack([head / spread, np.broadcast_to(kept / tail, radial.shape)]))
    matrices[:, :count, :count] += outer((cut - kept) * coupling, reach)
    matrices[:, :count, count:] = outer(coupling, radial)
    matrices[:, count:, :count] = outer(radial, coupling)
    matrices[:, count:, count:] += outer(
        (by_lift * kept / stiffness - kept / tail) * radial, radial
    )
    return matrices


def _share_of_a_vanishing_tail(alphas: Array, head: Array) -> Array:
    """The limit of kept/tail: all or none, as the weight of negative entries is under or over ½."""
    negative = head < 0
    balance = np.where(negative, -1.0, 1.0) @ alphas
    held = (np.where(negative, 1.0, head) ** (2 * alphas)).prod(axis=1)
    lost = (np.where(negative, -head / alphas, 1.0) ** (2 * alphas)).prod(axis=1)
    tied = (np.abs(balance) <= _ROUNDING) & (held > 0)
    share: Array = np.divide(held, held + lost, out=(balance > _ROUNDING) * 1.0, where=tied)
    return share[:, None]
