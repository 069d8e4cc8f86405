"""The centring problem, min t·cost + barrier, and Newton's method on it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from graspopt._inputs import Array
from graspopt.cones import Cone, Product
from graspopt.solver.barrier.metric import Metric, group_rows

_STRETCH = 1.5
_PENALISED_LIMIT, _FREE_LIMIT = 10.0, 1000.0  # times the radius
_FEW_VARIABLES = 50  # up to which QR is as fast as Cholesky
_WELL_CONDITIONED = 1e-10  # the least 1/cond for which the normal equations are kept


class Point(NamedTuple):
    """y, and its slack s, which is updated separately since h - Gy cancels at the boundary."""

    y: Array
    s: Array


class Step(NamedTuple):
    """Newton's direction at a point, its decrement, and the multipliers that it implies.

    z balances the cost's gradient at y + dy, and is in the dual cones if the decrement is below 1.
    """

    dy: Array
    ds: Array
    decrement: float
    z: Array


class Centring:
    """Minimise t(½‖Ly‖² + cᵀy) + F(s) + wᵀs, where s = h - Gy.

    Where the optimal set is unbounded, F is unbounded below and there is no centre. The penalty
    w, inside the dual cones, keeps s near a size of `radius`; its share of the cost falls as 1/t.
    """

    def __init__(
        self, c: Array, L: Array, G: Array, cones: Sequence[Cone], radius: float, *, penalty: bool
    ) -> None:
        self.c, self.L, self.G = c, L, G
        self.cone, self._groups = Product(cones), group_rows(cones)
        self._weights = _weights(self.cone) / radius
        self.penalty = self._weights * penalty
        self._factored: tuple[Point, Metric, _Factors] | None = None

    def gap_bound(self, beta: float) -> float:
        """κ: a point with a decrement of at most beta is within κ/t of the optimum.

        Theorem 5.2 ends in N for N cones; the right term is the barrier's degree, ν = 2N.
        """
        degree = self.cone.degree
        return (beta + math.sqrt(degree)) * beta / (1 - beta) + degree

    def gradient(self, y: Array) -> Array:
        """The cost's gradient."""
        return self.c + (self.L @ y) @ self.L

    def newton(self, point: Point, t: float) -> Step:
        """The solution of (5.1), as a least-squares problem in the barrier's own metric."""
        metric, factors = self._factor(point, t)
        linear = t * self.gradient(point.y) - self.penalty @ self.G
        scaled = np.append(metric.point, np.zeros(len(self.L)))
        dy, change = np.zeros_like(point.y), np.zeros_like(scaled)
        for _ in range(2):  # one solve and one refinement
            correction, image = factors.solve(-(linear + (scaled + change) @ factors.M))
            dy, change = dy + correction, change + image
        z = (metric.transposed_times((scaled + change)[: point.s.size]) - self.penalty) / t
        return Step(dy, -(self.G @ dy), float(np.linalg.norm(change)), z)

    def damped(self, point: Point, step: Step, t: float, *, search: bool) -> Point:
        """The point after a step of 1/(1 + decrement), which Lemma 5.3 keeps inside the cones."""
        length = 1 / (1 + step.decrement)
        if search and 0.5 < step.decrement < math.inf:
            length = self._lengthen(point, step, t, length)
        return Point(point.y + length * step.dy, point.s + length * step.ds)

    def diverges(self, s: Array) -> bool:
        """Whether s diverges, or is so far beyond the radius that the penalty makes steps tiny."""
        limit = _PENALISED_LIMIT if self.penalty.any() else _FREE_LIMIT
        return bool(self._weights @ s > self.cone.degree * limit)

    def is_interior(self, s: Array) -> bool:
        """Whether s is strictly inside the cones."""
        return bool(np.isfinite(s).all() and self.cone.barrier(s) < math.inf)

    def _lengthen(self, point: Point, step: Step, t: float, length: float) -> float:
        slope = t * self.gradient(point.y) @ step.dy + self.penalty @ step.ds
        curvature = t * np.sum((self.L @ step.dy) ** 2)
        lengths = length * _STRETCH ** np.arange(math.log(4 / length, _STRETCH))
        barriers = self.cone.barrier(point.s + np.outer(lengths, step.ds))
        return float(lengths[np.argmin(lengths * (slope + lengths * curvature / 2) + barriers)])

    def _factor(self, point: Point, t: float) -> "tuple[Metric, _Factors]":
        """Factor the Hessian, or reuse the factors: with a linear cost it is the same at each t."""
        if self._factored is None or self._factored[0] is not point or len(self.L):
            metric = Metric(self._groups, point.s)
            M = np.vstack([metric.times(self.G), math.sqrt(t) * self.L])
            self._factored = point, metric, _Factors(M)
        return self._factored[1:]


class _Factors:
    """The Hessian MᵀM as RᵀR: by Cholesky where that is accurate, else from M = QR."""

    def __init__(self, M: Array) -> None:
        self.M, self._Q = M, None
        if M.shape[1] > _FEW_VARIABLES:
            gram = M.T @ M
            size = np.sqrt(gram.diagonal())
            gram /= np.outer(size, size)
            R, failed = lapack.dpotrf(gram)
            if not failed and lapack.dpocon(R, np.linalg.norm(gram, 1))[0] > _WELL_CONDITIONED:
                self._R = R * size
                return
        self._Q, self._R = np.linalg.qr(M)

    def solve(self, right: Array) -> tuple[Array, Array]:
        """The d with MᵀMd = right, and Md, which Q gives without the product's cancellation."""
        if not right.size:
            return right, self.M @ right
        half = lapack.dtrtrs(self._R.T, right, lower=True)[0]
        d = lapack.dtrtrs(self._R.T, half, lower=True, trans=1)[0]
        return d, self.M @ d if self._Q is None else self._Q @ half


def size_of(s: Array, cones: Sequence[Cone]) -> float:
    """The mean size of a point of the cones, in multiples of their `interior_point`."""
    cone = Product(cones)
    return float(_weights(cone) @ s) / cone.degree


def _weights(cone: Cone) -> Array:
    return -cone.barrier_gradient(cone.interior_point())
