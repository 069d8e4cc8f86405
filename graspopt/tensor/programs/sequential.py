"""A smooth convex program with linear rows, by sequential quadratic programming."""

import math
from dataclasses import dataclass

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.tensor.programs.metric import Metric
from graspopt.tensor.programs.polyhedron import Polyhedron, refutes
from graspopt.tensor.programs.program import RESOLUTION
from graspopt.tensor.programs.smooth_function import Smooth, hessian_of

_MOST_STEPS = 100
_REACH = 1e2
"""How far, in lengths of x, a step may go in a direction along which the model is flat."""


@dataclass(frozen=True)
class Outcome:
    """Where the steps ended.

    Attributes:
        bound: As in `Step`, for the points within twice the size of x.
        multipliers: Those of the linear rows; if infeasible, their part in the refutation.
    """

    x: Array
    bound: float
    multipliers: Array
    stuck: bool = False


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

    def solve(self, x: Array) -> Outcome:
        """From a point in the domain of every function.

        All tangent planes of the curved constraints are kept: by convexity they stay valid, and
        together they refute a program that has no feasible point.
        """
        rows, limits, fixed = self.rows, self.limits, len(self.limits)
        prices = np.zeros(len(self.curved))
        previous = math.inf
        for _ in range(_MOST_STEPS):
            size = max(self._length(x), self.least_size)
            slope = self.objective.gradient(x)
            for each in self.curved:
                normal = each.gradient(x)
                rows = np.vstack([rows, -normal])
                limits = np.append(limits, each.value(x) - normal @ x)
            model, stiffness = self._model(x, slope, prices, size)
            model.add(rows, limits)
            solved = model.solve()
            if refutes(model.contradiction, rows, limits, self.scales):
                return Outcome(x, math.inf, model.contradiction[:fixed])
            weights, step = model.multipliers, model.x - x
            if not solved:
                break
            if self.curved:
                prices = weights[fixed:].reshape(-1, len(prices)).sum(axis=0)
            length = self._length(step)
            if length <= 1e-13 * size or previous / 2 < length <= 1e-10 * size:
                bound = self._bound(x, slope, (rows, limits), weights, (size, stiffness))
                return Outcome(
                    self._advance(x, step, 0 * weights[:fixed], None), bound, weights[:fixed]
                )
            x = self._advance(x, step, weights[:fixed], prices if length > 1e-5 * size else None)
            previous = length
        bound = self._bound(
            x, self.objective.gradient(x), (rows, limits), weights, (size, stiffness)
        )
        return Outcome(x, bound, weights[:fixed], stuck=not solved)

    def _length(self, x: Array) -> float:
        return float(np.linalg.norm(x / self.scales))

    def _model(
        self, x: Array, slope: Array, prices: Array, size: float
    ) -> tuple[Polyhedron, float]:
        """The quadratic model of the Lagrangian at x, and its largest curvature on an axis."""
        hessian = hessian_of(self.objective, x, self.scales)
        for price, each in zip(prices, self.curved, strict=True):
            if price > 0:
                hessian = hessian + price * hessian_of(each, x, self.scales)
        stiffness = float(np.abs(np.diagonal(hessian) * self.scales**2).max())
        pull = float(np.linalg.norm(slope * self.scales))
        damping = max(pull / (_REACH * size), 1e-12 * stiffness) or 1.0
        while (metric := Metric.of(hessian + np.diag(damping / self.scales**2))) is None:
            damping *= 100
            if damping > 100 * (stiffness + pull / size):
                raise InputError("a Hessian is indefinite; f and every constraint must be convex")
        return Polyhedron(metric, x - metric.step(metric.rows(slope[None])[0])), stiffness

    def _advance(self, x: Array, step: Array, weights: Array, prices: Array | None) -> Array:
        """The longest part of the step that lowers the ℓ₁ merit function.

        Without prices, the longest that stays in the domain: near the answer the merit's changes
        are rounding, and it would refuse the steps that converge fastest.
        """

        def merit(point: Array) -> float:
            values = np.array([each.value(point) for each in (self.objective, *self.curved)])
            if not np.isfinite(values).all():
                return math.inf
            if prices is None:
                return 0.0
            short = weights @ np.maximum(self.limits - self.rows @ point, 0.0)
            return float(values[0] + 2 * (short + prices @ np.maximum(values[1:], 0.0)))

        here = merit(x)
        for halvings in range(40):
            trial = x + step / 2**halvings
            if merit(trial) <= here + 1e-14 * abs(here):
                return trial
        return x

    def _bound(
        self,
        x: Array,
        slope: Array,
        planes: tuple[Array, Array],
        weights: Array,
        scale: tuple[float, float],
    ) -> float:
        """The least of the Lagrangian's tangent plane near x; −inf unless that plane is level."""
        (rows, limits), (size, stiffness) = planes, scale
        tilt = float(np.linalg.norm((slope - weights @ rows) * self.scales))
        pull = float(np.linalg.norm(slope * self.scales))
        if tilt > 1e-4 * pull + RESOLUTION * stiffness * size:
            return -math.inf
        return float(self.objective.value(x) + weights @ (limits - rows @ x) - 2 * size * tilt)
