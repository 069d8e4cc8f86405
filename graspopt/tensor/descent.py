"""Local minima of x(y) / w(y), for a positive form w: a grid finds the basins, Newton the floors.

Nothing here is a proof. It supplies the cuts, and the values that a proof is measured against.
"""

from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.tensor import faces, grids
from graspopt.tensor.forms import dimension

_MOST_STEPS = 40
_SETTLED = 1e-8
"""A Newton step this short leaves an error of about its square, and changes no digit of a value."""
_SAME_POINT = 1e-4


class Minima(NamedTuple):
    """Points of D, (n, 3), and the ratio x / w at each, lowest first."""

    points: Array
    ratios: Array


class Descent:
    """The search for local minima against one weight w, given by its face matrices.

    Args:
        creased: Whether w has creases on the cube's edges, so that a search keeps to its face.
    """

    def __init__(self, weight: Array, *, creased: bool = False) -> None:
        order = weight.shape[-1] - 1
        self.weight = weight
        self._edge = 1.0 if creased else np.inf
        self._nodes = np.linspace(-1.0, 1.0, 4 * order + 9)
        self._weights = faces.grid_values(self.weight, self._nodes)
        self._most = dimension(order) + 16

    def ratios(self, x: Array) -> Array:
        """x / w on the grid."""
        return faces.grid_values(faces.on_faces(x), self._nodes) / self._weights

    def peak(self, x: Array) -> float:
        """The largest x / w on a coarse part of the grid where s and t are 0 or more."""
        part = slice(len(self._nodes) // 2, None, 2)
        values = faces.grid_values(faces.on_faces(x), self._nodes[part])
        return float((values / self._weights[:, part, part]).max())

    def minima(self, x: Array, seeds: Array | None = None) -> Minima:
        """The minima below the grid's dips and below the seeds, which are points."""
        ratios = self.ratios(x)
        face, s, t = np.nonzero(grids.lowest(ratios, grids.dips(ratios), self._most))
        starts = faces.to_points(face, self._nodes[np.stack([s, t], axis=1)])
        return self.polish(x, starts if seeds is None else np.vstack([starts, seeds]))

    def polish(self, x: Array, starts: Array) -> Minima:
        """The distinct minima that Newton's method reaches from the starts, in a trust region."""
        pair = np.stack([faces.on_faces(x), self.weight])
        face, places = faces.to_places(starts)
        ratios, steps = _newton(pair, face, places, self._edge)
        radius = np.full(len(face), 2 * (self._nodes[1] - self._nodes[0]))
        moving = np.arange(len(face))
        for _ in range(_MOST_STEPS):
            full = np.abs(steps[moving]).max(axis=1)
            length = np.minimum(full, radius[moving])
            share = length / np.where(full > 0, full, 1.0)
            moved = places[moving] + share[:, None] * steps[moving]
            new_face, new_places = face[moving], np.clip(moved, -self._edge, self._edge)
            if np.abs(new_places).max() > 1:
                new_face, new_places = faces.to_places(faces.to_points(new_face, new_places))
            new_ratios, new_steps = _newton(pair, new_face, new_places, self._edge)
            better = (new_ratios < ratios[moving]) | (full < _SETTLED)
            taken = moving[better]
            face[taken], places[taken] = new_face[better], new_places[better]
            ratios[taken], steps[taken] = new_ratios[better], new_steps[better]
            radius[moving] = np.where(better, np.minimum(2 * radius[moving], 0.5), length / 8)
            moving = moving[(full >= _SETTLED) & (radius[moving] >= _SETTLED)]
            if not len(moving):
                break
        ranks = np.argsort(ratios)
        points = faces.to_points(face, places)[ranks]
        repeated = np.tril(faces.separation(points, points) < _SAME_POINT, -1).any(axis=1)
        return Minima(points[~repeated], ratios[ranks][~repeated])


def _newton(pair: Array, face: faces.Indices, places: Array, edge: float) -> tuple[Array, Array]:
    """The ratio r at each place, and a downhill step on x − r·w, whose slope is that of r."""
    top, bottom = faces.jets(pair, face, places)
    ratios = top[:, 0, 0] / bottom[:, 0, 0]
    slope, curvature = faces.slope_and_curvature(top - ratios[:, None, None] * bottom)
    free = (np.abs(places) < edge) | (slope * places > 0)
    slope, curvature = slope * free, curvature * free[:, :, None] * free[:, None, :]
    bends, axes = np.linalg.eigh(curvature)
    along = (slope[:, None, :] @ axes)[:, 0]
    # Along a valley floor, slope and curvature are both rounding: their quotient is no step.
    least = 1e-7 * np.abs(bends).max(axis=1, keepdims=True) + np.finfo(np.float64).tiny
    along /= np.maximum(np.maximum(np.abs(bends), least), np.abs(along))
    return ratios, -(axes @ along[:, :, None])[:, :, 0]
