"""Lower bounds of x − level·w on squares of D, which hold in spite of rounding.

Each face is cut into quadrants, mirrored onto [0, 1]². A square's Bernstein or Taylor coefficients
are computed afresh from the monomial ones, through matrices with no negative entry. Their error is
therefore at most `rounding(order)` times |x| + |level|·w at the square's far corner, where |x| has
the absolute values of x's coefficients; and it does not grow with the depth of the subdivision.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array, frozen
from graspopt.tensor.faces import Indices, to_points
from graspopt.tensor.forms import powers
from graspopt.tensor.valley import valley_bound

WIDE = 96
"""With more open squares than this, the minimum is on a curve or at many points."""

_SIGNS = np.array([(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)])
_UNDERFLOW = 2.0**-900
"""More than all that underflow can lose, for coefficients scaled to at most 1."""
_ENTRIES_AT_ONCE = 2**16
_DEEPEST = 2.0**-40


def rounding(order: int) -> float:
    """The relative error of a coefficient: no term of it passes more than 6m + 20 roundings."""
    return (6 * order + 32) * 2.0**-53


@dataclass(frozen=True)
class Boxes:
    """Squares of one size: the quadrant of each, 4·face + signs, and its corner nearest 0."""

    quadrant: Indices
    corner: Array
    size: float

    @classmethod
    def whole(cls) -> "Boxes":
        return cls(np.arange(12), np.zeros((12, 2)), 1.0)

    def __len__(self) -> int:
        return len(self.quadrant)

    def __getitem__(self, which: slice | Indices | NDArray[np.bool_]) -> "Boxes":
        return Boxes(self.quadrant[which], self.corner[which], self.size)

    def split(self) -> "Boxes":
        half = self.size / 2
        corners = self.corner[:, None] + half * (_SIGNS < 0)
        return Boxes(np.repeat(self.quadrant, 4), corners.reshape(-1, 2), half)

    def point(self, box: int, s: int, t: int) -> Array:
        """One corner of one square, as a point of D."""
        face, signs = np.divmod(self.quadrant[[box]], 4)
        place = self.corner[box] + self.size * np.array([s, t])
        point: Array = to_points(face, place * _SIGNS[signs])[0]
        return point


class Corners(NamedTuple):
    """x, |x| and w at the corners of each square, each of shape (n, 2, 2)."""

    form: Array
    magnitude: Array
    weight: Array


class Bounds:
    """The bounds for one x and one w, and a budget of work for finding them."""

    def __init__(self, form: Array, weight: Array) -> None:
        """Both come as face matrices; w has only even powers, and no negative coefficient."""
        self._order = form.shape[-1] - 1
        mirrors = powers(_SIGNS, self._order)
        mirrored = form[:, None] * mirrors[:, 0, :, None] * mirrors[:, 1, None, :]
        signed = mirrored.reshape(12, *form.shape[1:])
        self._forms = np.stack([signed, np.abs(signed), np.repeat(weight, 4, axis=0)], axis=1)
        self._chunk = max(1, _ENTRIES_AT_ONCE // (self._order + 1) ** 2)
        self._budget = 150_000

    def afford(self, boxes: Boxes) -> bool:
        """Whether the squares can be split once more; if so, the work is counted."""
        self._budget -= 4 * len(boxes)
        return self._budget >= 0 and boxes.size > _DEEPEST

    def corners(self, boxes: Boxes) -> Corners:
        values = np.empty((len(boxes), 3, 2, 2))
        for part in self._parts(boxes):
            ends = boxes.corner[part, :, None] + np.array([0.0, boxes.size])
            tables = powers(ends, self._order)[:, None]
            forms = self._forms[boxes.quadrant[part]]
            values[part] = tables[:, :, 0] @ forms @ tables[:, :, 1].mT
        return Corners(values[:, 0], values[:, 1], values[:, 2])

    def error(self, corners: Corners, level: float) -> Array:
        """The most that rounding can add to a bound, at each corner."""
        size = corners.magnitude + abs(level) * corners.weight
        return rounding(self._order) * size + _UNDERFLOW

    def below(self, boxes: Boxes, corners: Corners, level: float, enough: Array) -> Array:
        """A number below x − level·w on each square; effort ends where it reaches `enough`."""
        shifted = self._forms[:, 0] - level * self._forms[:, 2]
        error = self.error(corners, level)[:, 1, 1]
        bounds = np.empty(len(boxes))
        for part in self._parts(boxes):
            bounds[part] = _expand(shifted, boxes[part], centred=False).min(axis=(1, 2))
        if len(boxes) > WIDE and boxes.size * self._order <= 1:
            short = np.flatnonzero(bounds - error < enough)
            for start in range(0, len(short), 16 * self._chunk):
                some = short[start : start + 16 * self._chunk]
                taylor = _expand(shifted, boxes[some], centred=True)
                bounds[some] = np.maximum(bounds[some], valley_bound(taylor))
        return bounds - error

    def _parts(self, boxes: Boxes) -> list[slice]:
        return [slice(start, start + self._chunk) for start in range(0, len(boxes), self._chunk)]


def _expand(polynomials: Array, boxes: Boxes, *, centred: bool) -> Array:
    """Each square's Taylor coefficients on [−1, 1]² if `centred`, else its Bernstein ones."""
    order = polynomials.shape[-1] - 1
    binomials, lags, to_bernstein = _tables(order)
    starts, which = np.unique(boxes.corner, return_inverse=True)
    step = boxes.size / 2 if centred else boxes.size
    shifts = powers(starts + step if centred else starts, order)[:, lags]
    shifts *= binomials * (step ** np.arange(order + 1))[:, None]
    maps = shifts if centred else to_bernstein @ shifts
    first, second = which.reshape(-1, 2).T
    result: Array = (
        maps[first] @ polynomials[boxes.quadrant] @ np.ascontiguousarray(maps.mT)[second]
    )
    return result


@cache
def _tables(order: int) -> tuple[Array, Indices, Array]:
    """C(i, j) and i − j at [j, i], which shift a polynomial, and the map to Bernstein's basis."""
    degrees = range(order + 1)
    binomials = np.array([[float(math.comb(i, j)) for i in degrees] for j in degrees])
    lags = np.array([[max(i - j, 0) for i in degrees] for j in degrees])
    blend = np.array([[math.comb(k, j) / math.comb(order, j) for j in degrees] for k in degrees])
    return frozen(binomials), lags, frozen(blend)
