"""A program's cones as a table of rows, so that thousands of them cost no loop in Python."""

import math
from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np

from graspopt._compile import kernel
from graspopt._inputs import Array
from graspopt.cones import Circular, Cone, Free, Nonnegative, Product, SecondOrder, Zero
from graspopt.solver.kernel.workspace import CONE, LINEAR, ZERO
from graspopt.solver.matrices import Indices

FREE, OTHER = ZERO + 1, ZERO + 2
"""The kinds of cone that the primal-dual method has no segment for."""


@lru_cache(maxsize=64)
def _kind_of(cone_type: type) -> int:
    kinds = ((Zero, ZERO), (Nonnegative, LINEAR), (Circular, CONE), (Free, FREE))
    return next((kind for base, kind in kinds if issubclass(cone_type, base)), OTHER)


_second_order = lru_cache(maxsize=64)(SecondOrder)


class ConeTable:
    """Cones side by side, none of them empty or a product.

    Attributes:
        segments: The kind, first row and end row of each, in one flat array.
        slopes: For each, tan of its half-angle if it is circular, else 1.
        is_second_order: Whether the primal-dual method takes them all as they are.
        kinds, group: For each row, its cone's kind, and the number of its constraint: the rows
            that must share one unit.
    """

    def __init__(self, cones: Iterable[Cone]) -> None:
        self.cones = tuple(cones)
        segments: list[int] = []
        slopes, end, self.is_second_order = [], 0, True
        for cone in self.cones:
            kind, start, end = _kind_of(type(cone)), end, end + cone.dim
            segments += (kind, start, end)
            slopes.append(cone.slope if kind == CONE else 1.0)  # type: ignore[attr-defined]
            plain = type(cone) is SecondOrder and end - start > 1
            self.is_second_order &= plain or kind in (ZERO, LINEAR)
        self.present = set(segments[::3])
        self.segments, self.slopes = np.array(segments, np.int64), np.array(slopes, np.float64)
        self.kinds, self.group = np.empty(end, np.int64), np.empty(end, np.int64)
        _label_rows(self.segments, self.kinds, self.group)

    def project(self, point: Array, *, dual: bool = False) -> Array:
        """The nearest point of the cones, or of their duals."""
        _project(self.segments, self.slopes, point, dual, nearest := np.zeros(point.size))
        if OTHER in self.present:
            rows = self.kinds == OTHER
            nearest[rows] = self._others[dual].project(point[rows])
        return nearest

    def interior_point(self, *, dual: bool) -> Array:
        """A point inside each curved cone, or inside its dual; 0 in the other rows."""
        point = np.zeros(self.kinds.size)
        point[self.segments[1::3]] = self.segments[::3] == CONE
        if OTHER in self.present:
            point[self.kinds == OTHER] = self._others[dual].interior_point()
        return point

    def as_second_order(self) -> "tuple[ConeTable, Array]":
        """Second-order cones for the circular ones, and the factors on the rows that lead there."""
        factors = np.ones(self.kinds.size)
        factors[self.segments[1::3]] = self.slopes
        cones = [
            (_second_order(cone.dim) if cone.dim > 1 else Nonnegative(1)) if kind == CONE else cone
            for cone, kind in zip(self.cones, self.segments[::3].tolist(), strict=True)
        ]
        return ConeTable(cones), factors

    @cached_property
    def _others(self) -> tuple[Cone, Cone]:
        others = Product(cone for cone in self.cones if _kind_of(type(cone)) == OTHER)
        return others, others.dual


@kernel
def _label_rows(segments: Indices, kinds: Indices, group: Indices) -> None:
    count = -1
    for at in range(0, segments.size, 3):
        kind, start = segments[at], segments[at + 1]
        for i in range(start, segments[at + 2]):
            count += (i == start) | (kind == ZERO) | (kind == LINEAR)
            kinds[i], group[i] = kind, count


@kernel
def _project(segments: Indices, slopes: Array, point: Array, dual: bool, nearest: Array) -> None:
    for index in range(slopes.size):
        kind, start, end = segments[3 * index], segments[3 * index + 1], segments[3 * index + 2]
        if kind == CONE:
            slope, axis, radius = 1.0 / slopes[index] if dual else slopes[index], point[start], 0.0
            for i in range(start + 1, end):
                radius = math.hypot(radius, point[i])
            shrink, cosine = 1.0, 1.0 / math.hypot(1.0, slope)
            if radius > slope * axis or axis < 0.0:
                along = max(cosine * axis + slope * cosine * radius, 0.0)
                axis, shrink = cosine * along, slope * cosine * along / max(radius, 5e-324)
            for i in range(start, end):
                nearest[i] = axis if i == start else shrink * point[i] + 0.0
        elif kind == LINEAR or kind == (ZERO if dual else FREE):
            for i in range(start, end):
                nearest[i] = 0.0 if kind == LINEAR and point[i] <= 0.0 else point[i]
