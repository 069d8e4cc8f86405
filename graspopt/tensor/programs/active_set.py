"""The shortest z with Cz ≥ d, by Goldfarb and Idnani's dual active-set method.

Its multipliers are dual feasible throughout, so a solution stays a good start when rows are added,
and a cutting-plane round costs only the steps for its new cuts.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack, qr, qr_delete

from graspopt._inputs import Array

_EPS = float(np.finfo(np.float64).eps)
_DEPENDENT = 2e-13
"""A unit row this near the span of the active ones lies in it."""


class ActiveSet:
    """Unit rows C and limits d, with a QR factorization of the active rows.

    Attributes:
        multipliers: One for each row, none negative. Cᵀ·multipliers is the whole way come.
        z: The way since the last `recentre`.
        ray: After a solve that met a contradiction: weights ≥ 0 with Cᵀ·ray ≈ 0 and dᵀ·ray > 0.
    """

    def __init__(self, dim: int) -> None:
        self.rows = np.empty((0, dim))
        self.limits = np.empty(0)
        self.z = np.zeros(dim)
        self.multipliers = np.empty(0)
        self.ray: Array | None = None
        self._noise = np.empty(0)
        self._active: list[int] = []
        self._basis = np.zeros((dim, dim), order="F")
        self._triangle = np.zeros((dim, dim), order="F")

    def add(self, rows: Array) -> None:
        """More rows, which get their limits from the next `recentre`."""
        self.rows = np.vstack([self.rows, rows])
        self.multipliers = np.concatenate([self.multipliers, np.zeros(len(rows))])

    def active(self) -> NDArray[np.bool_]:
        mask = np.zeros(len(self.rows), dtype=np.bool_)
        mask[self._active] = True
        return mask

    def keep(self, mask: NDArray[np.bool_]) -> None:
        """Forget the other rows, none of which is active."""
        self._active = (np.cumsum(mask) - 1)[self._active].tolist()
        self.rows, self.multipliers = self.rows[mask], self.multipliers[mask]

    def start_from(self, guess: NDArray[np.intp]) -> None:
        """Before the first solve: make these rows active, less those that would have to pull."""
        if not len(guess):
            return
        basis, triangle, ranks = qr(self.rows[guess].T, mode="economic", pivoting=True)
        size = int(np.count_nonzero(np.abs(np.diagonal(triangle)) > 2**10 * _DEPENDENT))
        self._active = guess[ranks[:size]].tolist()
        self._basis[:, :size], self._triangle[:size, :size] = (
            basis[:, :size],
            triangle[:size, :size],
        )
        while size := len(self._active):
            inside = lapack.dtrtrs(self._triangle[:, :size], self.limits[self._active], trans=1)[0]
            held = lapack.dtrtrs(self._triangle[:, :size], inside)[0]
            if held.min() >= 0:
                self.z, self.multipliers[self._active] = self._basis[:, :size] @ inside, held
                return
            self._leave(int(held.argmin()))

    def solve(self) -> bool:
        """Whether all rows could be met."""
        self.ray = None
        for _ in range(20 * (len(self.rows) + len(self.z))):
            short = self.limits - self.rows @ self.z - self._noise
            short[self._active] = 0.0
            if short.max(initial=0.0) <= 4 * _EPS * math.sqrt(self.z @ self.z):
                return True
            if not self._enter(int(short.argmax())):
                break
        return False

    def recentre(self, short: Array, noise: Array) -> None:
        """Take the present point as z = 0, with each row's shortfall there measured afresh.

        A row counts as met when it is short by less than its `noise`.
        """
        self.limits, self._noise = short, noise
        self.z = np.zeros_like(self.z)
        if size := len(self._active):
            inside = lapack.dtrtrs(self._triangle[:, :size], short[self._active], trans=1)[0]
            self.z += self._basis[:, :size] @ inside

    def _enter(self, new: int) -> bool:
        """Move until the row is met, and let go of each row whose multiplier reaches zero."""
        row = self.rows[new]
        while True:
            inside, outside, trade = self._decompose(row)
            length = math.sqrt(outside @ outside)
            short = self.limits[new] - row @ self.z
            held = self.multipliers[self._active]
            if length <= _DEPENDENT and self.multipliers[new] == 0 and self._excuse(new, trade):
                return True
            full = max(short, 0.0) / length**2 if length > _DEPENDENT else math.inf
            room = np.divide(held, trade, out=np.full(len(held), np.inf), where=trade > _EPS)
            step = min(full, room.min(initial=np.inf))
            if step == math.inf:
                self.ray = np.zeros(len(self.rows))
                self.ray[self._active], self.ray[new] = np.maximum(-trade, 0.0), 1.0
                return False
            self.z += step * outside
            self.multipliers[self._active] = np.maximum(held - step * trade, 0.0)
            self.multipliers[new] += step
            if step == full:
                size = len(self._active)
                self._basis[:, size] = outside / length
                self._triangle[:size, size], self._triangle[size, size] = inside, length
                self._active.append(new)
                return True
            self._leave(int(room.argmin()))

    def _decompose(self, row: Array) -> tuple[Array, Array, Array]:
        """The row's coordinates in the basis, its part outside, and its weights on active rows."""
        size = len(self._active)
        basis = self._basis[:, :size]
        inside = row @ basis
        outside = row - basis @ inside
        again = outside @ basis  # a second pass restores the orthogonality that cancellation costs
        inside, outside = inside + again, outside - basis @ again
        if not size:
            return inside, outside, inside
        return inside, outside, lapack.dtrtrs(self._triangle[:, :size], inside)[0]

    def _excuse(self, new: int, trade: Array) -> bool:
        """Whether a row that the active ones imply, as half an equality, is short by rounding."""
        short = self.limits[new] - self.rows[new] @ self.z
        noise = self._noise + 4 * _EPS * math.sqrt(self.z @ self.z)
        if short > 64 * (noise[new] + np.abs(trade) @ noise[self._active]):
            return False
        self._noise[new] = 2 * short
        return True

    def _leave(self, position: int) -> None:
        size = len(self._active)
        self.multipliers[self._active.pop(position)] = 0.0
        if position < size - 1:
            basis, triangle = qr_delete(
                self._basis[:, position:size],
                self._triangle[position:size, position:size],
                0,
                which="col",
                check_finite=False,
            )
            left = size - 1 - position
            self._basis[:, position : size - 1] = basis[:, :left]
            self._triangle[:position, position : size - 1] = self._triangle[
                :position, position + 1 : size
            ]
            self._triangle[position : size - 1, position : size - 1] = triangle[:left]
