"""Algorithm 3: projected gradient ascent on L(τ, ρ) = min f(x) + τᵀg(x) − ρ·φ(x)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from graspopt._inputs import Array
from graspopt.tensor import grids
from graspopt.tensor.methods.setting import Setting, recovered
from graspopt.tensor.programs.program import Step
from graspopt.tensor.programs.sequential import Sequential
from graspopt.tensor.programs.smooth import walls
from graspopt.tensor.programs.smooth_function import Smooth, hessian_of

_ARMIJO = 0.1
_MOST_HALVINGS = 30
_MOST_CUT_ROUNDS = 8


@dataclass(frozen=True)
class _Point:
    """Multipliers (τ, ρ), with the dual function's value, its gradient and the minimising x.

    Attributes:
        confined: Whether x leans on the box, so that the value is a bound only within the box.
    """

    multipliers: Array
    value: float
    gradient: Array
    x: Array
    confined: bool


def algorithm3(setting: Setting) -> Iterator[Step]:
    """A step is halved until it passes Armijo's test.

    The first length tried is Barzilai and Borwein's, as the paper's doubling makes τ and ρ zigzag.
    The paper has φ_B for φ. Here it is min x(y) / w(y), another defining function, which is not
    flattened at high orders; and each multiplier is scaled by its constraint's slope.
    """
    program, dual = setting.program, _DualFunction(setting)
    slopes = np.linalg.norm(program.slopes(setting.anchor) * program.scales, axis=1)
    gains = 1 / np.append(np.where(slopes > 0, slopes, 1.0), 1.0) ** 2
    here = dual.at(np.zeros(len(gains)), program.start)
    pull = np.linalg.norm(program.objective.gradient(setting.anchor) * program.scales)
    stride = float(pull / program.size(setting.anchor)) or 1.0
    while True:
        yield recovered(program, Step(here.x, -np.inf if here.confined else here.value, dual.cuts))
        for _ in range(_MOST_HALVINGS):
            multipliers = np.maximum(here.multipliers + stride * gains * here.gradient, 0.0)
            promise = float(here.gradient @ (multipliers - here.multipliers))
            if promise <= 1e-15 * abs(here.value):
                return
            there = dual.at(multipliers, here.x)
            if there.value >= here.value + _ARMIJO * promise:
                break
            # Near the top, values differ by less than their error, while slopes still tell.
            if there.gradient @ (multipliers - here.multipliers) >= _ARMIJO * promise:
                break
            stride /= 2
        else:
            return
        moved = there.multipliers - here.multipliers
        bend = float(moved @ (here.gradient - there.gradient))
        stride = min(moved @ (moved / gains) / bend, 1e3 * stride) if bend > 0 else 2 * stride
        here = there


class _DualFunction:
    """L has a kink in x, which the paper passes over: it is min over (x, t) with t ≤ x(y) / w(y).

    Cuts gather from one evaluation to the next, and any set of them gives a value below L.
    """

    def __init__(self, setting: Setting) -> None:
        self._program, self._oracle = setting.program, setting.oracle
        self.cuts = grids.whole(1)
        self._binding = 0  # how many of the first cuts bound in the last solve
        self._region = self._program.region(setting.anchor)
        self._size = self._program.size(setting.anchor)

    def at(self, multipliers: Array, x: Array) -> _Point:
        program, lagrangian = self._program, self._lagrangian(multipliers)
        box, widths = walls(*self._region)
        for _ in range(_MOST_CUT_ROUNDS):
            cuts = program.cut_rows(self.cuts)
            rows = np.block([[cuts, -np.ones((len(cuts), 1))], [box, np.zeros((len(box), 1))]])
            limits = np.concatenate([np.zeros(len(cuts)), widths])
            inner = Sequential(
                lagrangian, (), rows, limits, np.append(program.scales, 1.0), self._size
            )
            outcome = inner.solve(np.append(x, (cuts @ x).min()), np.arange(self._binding))
            x, forces = outcome.x[:-1], outcome.multipliers[: len(cuts)]
            step, level = Step(x, 0.0, self.cuts, forces), float((cuts @ x).min())
            least = float(self._oracle.minima(step).ratios[0])
            points = self._oracle.violations(step, level)
            kept = np.argsort(np.where(forces > 0, -np.inf, cuts @ x))[: 3 * len(x)]
            self.cuts = np.vstack([self.cuts[kept], points])
            self._binding = int(np.count_nonzero(forces))
            if not len(points) or level - least <= abs(least) / 16:
                break
        confined = bool(outcome.multipliers[-len(box) :].any())
        return _Point(multipliers, outcome.bound, np.append(program.excess(x), -level), x, confined)

    def _lagrangian(self, multipliers: Array) -> Smooth:
        """f + τᵀg − ρt, as a function of (x, t)."""
        program, prices, force = self._program, multipliers[:-1], multipliers[-1]
        curved = list(zip(prices[len(program.b) :], program.curved, strict=True))

        def value(point: Array) -> float:
            x = point[:-1]
            excess = program.excess(x)
            if not np.isfinite(excess).all():
                return np.inf
            return float(program.objective.value(x) + prices @ excess - force * point[-1])

        def gradient(point: Array) -> Array:
            x = point[:-1]
            return np.append(program.objective.gradient(x) + prices @ program.slopes(x), -force)

        def hessian(point: Array) -> Array:
            terms = [(1.0, program.objective), *curved]
            total = sum(
                price * hessian_of(each, point[:-1], program.scales) for price, each in terms
            )
            return np.pad(total, (0, 1))

        return Smooth(value, gradient, hessian)
