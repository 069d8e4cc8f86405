"""The point of a polyhedron nearest to a centre, in a metric, with a bound or a refutation."""

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.tensor.programs.active_set import ActiveSet
from graspopt.tensor.programs.metric import Metric

_EPS = float(np.finfo(np.float64).eps)
_REFUTED = 1e-9
_REACH = 1e6


class Polyhedron:
    """min ½‖x − centre‖² with rows·x ≥ limits, kept solved as rows come and go."""

    def __init__(self, metric: Metric, centre: Array) -> None:
        self.rows = np.empty((0, len(centre)))
        self.limits = np.empty(0)
        self.x = centre
        self._metric, self._centre = metric, centre
        self._lengths = np.empty(0)
        self._set = ActiveSet(len(centre))

    def add(self, rows: Array, limits: Array) -> None:
        whitened = self._metric.rows(rows)
        lengths = np.linalg.norm(whitened, axis=1)
        lengths[lengths == 0] = 1.0
        self._set.add(whitened / lengths[:, None])
        self.rows = np.vstack([self.rows, rows])
        self.limits = np.concatenate([self.limits, limits])
        self._lengths = np.concatenate([self._lengths, lengths])

    def active(self) -> NDArray[np.bool_]:
        return self._set.active()

    def keep(self, mask: NDArray[np.bool_]) -> None:
        """Forget the other rows, none of which is active."""
        self._set.keep(mask)
        self.rows, self.limits = self.rows[mask], self.limits[mask]
        self._lengths = self._lengths[mask]

    def solve(self, guess: NDArray[np.intp] | None = None) -> bool:
        """Whether all rows could be met. A first solve may guess at the rows that will bind.

        The metric's change of variables costs the square root of its condition in digits. A second
        pass, from shortfalls measured in x itself, wins them back.
        """
        for share in (1.0, 1e-4):
            short = self.limits - self.rows @ self.x
            short[np.abs(short) <= self._noise(self.x)] = 0.0
            noise = self._noise(np.maximum(share * np.abs(self._centre), np.abs(self.x)))
            self._set.recentre(short / self._lengths, noise / self._lengths)
            if guess is not None:
                self._set.start_from(guess)
            solved, guess = self._set.solve(), None
            self.x = self.x + self._metric.step(self._set.z)
            if not solved:
                break
        return solved

    @property
    def multipliers(self) -> Array:
        return self._set.multipliers / self._lengths

    @property
    def contradiction(self) -> Array:
        """The weights on the rows that come nearest to showing that they can't all be met."""
        return self.multipliers if self._set.ray is None else self._set.ray / self._lengths

    def bound(self) -> float:
        """The dual objective less its rounding, which no feasible point is below."""
        z = self._set.multipliers @ self._set.rows
        short = self.limits - self.rows @ self._centre - self._noise(self._centre)
        return float(self.multipliers @ short - z @ z / 2)

    def _noise(self, x: Array) -> Array:
        terms: Array = np.abs(self.limits) + np.abs(self.rows) @ np.abs(x)
        return 2 * _EPS * terms


def refutes(weights: Array, rows: Array, limits: Array, scales: Array) -> bool:
    """Farkas's test: whether the weights add up rows·x ≥ limits to 0 ≥ a positive number.

    The zero is relative, so the verdict is exact for rows that differ from these by 1e-9 or less.
    What is left of it must also rule out every x up to a million times what any one row demands.
    """
    demand = weights @ limits
    if not demand > 2**10 * _EPS * (weights @ np.abs(limits)):
        return False
    weights = weights / weights.max()
    left_over = np.linalg.norm(weights @ rows * scales)
    lengths = np.linalg.norm(rows * scales, axis=1)
    used = (weights > 0) & (lengths > 0)
    size = (limits[used] / lengths[used]).max(initial=0.0)
    near_zero = left_over <= _REFUTED * (weights @ lengths)
    return bool(near_zero and _REACH * size * left_over <= weights @ limits)
