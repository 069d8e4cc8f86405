"""A smooth convex program with linear rows, by sequential quadratic programming."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.tensor.programs.metric import Metric
from graspopt.tensor.programs.polyhedron import Polyhedron, refutes
from graspopt.tensor.programs.program import RESOLUTION
from graspopt.tensor.programs.smooth_function import Smooth, hessian_of

TILT_ROUNDING = 1e-15
"""The error of the Lagrangian's gradient, relative to its terms."""

_MOST_STEPS = 60
_NEAREST_REACH, _FARTHEST_REACH = 1e2, 1e6
"""How far, in lengths of x, a step may go where the model is flat. Going far costs digits."""


class Outcome(NamedTuple):
    """Where the steps ended.

    Attributes:
        bound: As in `Step`, for the points within twice the size of x.
        multipliers: Those of the linear rows; if infeasible, their part in the refutation.
    """

    x: Array
    bound: float
    multipliers: Array
    stuck: bool = False


class _Local(NamedTuple):
    """The problem at x: the gradient of f and the Lagrangian's Hessian, with their sizes."""

    x: Array
    size: float
    slope: Array
    pull: float
    hessian: Array
    stiffness: float


@dataclass(frozen=True)
class Sequential:
    """min f(x) with rows·x ≥ limits and each curved function at most 0.

    Attributes:
        least_size: The length against which steps are judged when x itself is shorter.
    """

    objective: Smooth
    curved: tuple[Smooth, ...]
    rows: Array
    limits: Array
    scales: Array
    least_size: float

    def solve(self, x: Array, binding: NDArray[np.intp]) -> Outcome:
        """From a point in the domain of every function, and a guess at the rows that bind.

        All tangent planes of the curved constraints are kept: by convexity they stay valid, and
        together they refute a program that has no feasible point.
        """
        rows, limits, fixed = self.rows, self.limits, len(self.limits)
        prices, previous, reach = np.zeros(len(self.curved)), math.inf, _NEAREST_REACH
        for _ in range(_MOST_STEPS):
            for each in self.curved:
                normal = each.gradient(x)
                rows = np.vstack([rows, -normal])
                limits = np.append(limits, each.value(x) - normal @ x)
            local = self._local(x, prices)
            model = self._model(local, reach)
            model.add(rows, limits)
            solved = model.solve(
                np.append(binding, len(rows) - len(prices) + np.flatnonzero(prices))
            )
            if refutes(model.contradiction, rows, limits, self.scales):
                return Outcome(x, math.inf, model.contradiction[:fixed])
            if not solved:
                return Outcome(x, -math.inf, model.contradiction[:fixed], stuck=True)
            weights, step = model.multipliers, model.x - x
            binding = np.flatnonzero(weights[:fixed])
            prices, soaring = _next_prices(prices, weights[fixed:])
            tilt = math.hypot(*((local.slope - weights @ rows) * self.scales))
            penalty = float(weights @ (limits - rows @ x))
            bound = _bound(local, tilt, self.objective.value(x) + penalty)
            level = tilt <= TILT_ROUNDING * (local.pull + local.stiffness * local.size)
            length = float(np.linalg.norm(step / self.scales)) / local.size
            judged = length > 1e-5 and not soaring
            x = self._advance(x, step, (weights[:fixed], prices) if judged else None)
            slow = length > previous / 4
            if x is local.x or level or length <= (1e-11 * reach if slow else 1e-12):
                break
            reach = min(100 * reach, _FARTHEST_REACH) if slow else reach
            previous = length
        return Outcome(x, bound, weights[:fixed])

    def _local(self, x: Array, prices: Array) -> _Local:
        hessian = hessian_of(self.objective, x, self.scales)
        for price, each in zip(prices, self.curved, strict=True):
            if price > 0:
                hessian = hessian + price * hessian_of(each, x, self.scales)
        slope = self.objective.gradient(x)
        return _Local(
            x,
            max(float(np.linalg.norm(x / self.scales)), self.least_size),
            slope,
            math.hypot(*(slope * self.scales)),
            hessian,
            float(np.abs(np.diagonal(hessian) * self.scales**2).max()),
        )

    def _model(self, local: _Local, reach: float) -> Polyhedron:
        """The quadratic model, damped so that it has one minimiser."""
        damping = max(local.pull / local.size, 1e-6 * local.stiffness) / reach or 1.0
        while (metric := Metric.of(local.hessian + np.diag(damping / self.scales**2))) is None:
            damping *= 100
            if damping > local.stiffness:
                raise InputError("a Hessian is indefinite; f and every constraint must be convex")
        return Polyhedron(metric, local.x - metric.step(metric.rows(local.slope[None])[0]))

    def _advance(self, x: Array, step: Array, penalties: tuple[Array, Array] | None) -> Array:
        """The longest part of the step that lowers the ℓ₁ merit function.

        Without penalties, the longest that stays in the domain: near the answer the merit's changes
        are rounding, and it would refuse the steps that converge fastest.
        """

        def merit(point: Array) -> float:
            values = np.array([each.value(point) for each in (self.objective, *self.curved)])
            if not np.isfinite(values).all():
                return math.inf
            if penalties is None:
                return 0.0
            short = penalties[0] @ np.maximum(self.limits - self.rows @ point, 0.0)
            return float(values[0] + 2 * (short + penalties[1] @ np.maximum(values[1:], 0.0)))

        here = merit(x)
        for halvings in range(40):
            trial: Array = x + step / 2**halvings
            if merit(trial) <= here + 1e-13 * abs(here):
                return trial
        return x


def _next_prices(prices: Array, weights: Array) -> tuple[Array, bool]:
    """The curved constraints' multipliers from those of their planes, and whether some soar.

    They soar when the constraints can't be met. Full steps then lay the planes that show it.
    """
    if not len(prices):
        return prices, False
    asked = weights.reshape(-1, len(prices)).sum(axis=0)
    allowed = np.where(prices > 0, 10 * prices, np.inf)
    return np.minimum(asked, allowed), bool(np.any(asked > allowed))


def _bound(local: _Local, tilt: float, lagrangian: float) -> float:
    """The least of the Lagrangian's tangent plane near x; −inf unless it is nearly level."""
    if tilt > 1e-4 * local.pull + RESOLUTION * local.stiffness * local.size:
        return -math.inf
    return float(lagrangian - 2 * local.size * tilt)
