"""Branch and bound over D: the proof that a form is nowhere negative, and its global minimum."""

from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.tensor.boxes import WIDE, Bounds, Boxes
from graspopt.tensor.descent import Descent
from graspopt.tensor.faces import on_faces, unit_weight
from graspopt.tensor.forms import binade


class Enclosure(NamedTuple):
    """The least ratio x / w found, the point of D where, and a proven bound below every ratio."""

    value: float
    point: Array
    lower: float


def doubtful_point(x: Array) -> Array | None:
    """None if x is proven nowhere negative; else a point where it is negative or too near zero."""
    if not x.any():
        return None
    form = on_faces(np.ldexp(x, -binade(x)))
    bounds = Bounds(form, unit_weight(form.shape[-1] - 1))
    boxes = Boxes.whole()
    while True:
        corners = bounds.corners(boxes)
        room = corners.form - bounds.error(corners, 0.0)
        if room.min() <= 0:
            return boxes.point(*_where_least(corners.form / bounds.error(corners, 0.0)))
        still_open = ~(bounds.below(boxes, corners, 0.0, np.zeros(len(boxes))) >= 0)
        if not still_open.any():
            return None
        boxes = boxes[still_open]
        if not bounds.afford(boxes):
            return boxes.point(*_where_least(room[still_open]))
        boxes = boxes.split()


def enclose_minimum(x: Array, descent: Descent, tol: float) -> Enclosure:
    """The minimum over D of x / w, with the descent's w, for x whose largest entry is about 1.

    Args:
        tol: The distance from value to bound, relative to the largest ratio, that will do when
            many squares are open. While few are, the search goes on to the level of rounding.
    """
    gap = tol * float(np.abs(descent.ratios(x)).max())
    bounds = Bounds(on_faces(x), descent.weight)
    boxes = Boxes.whole()
    value, point, lower = np.inf, np.zeros(3), np.inf
    while True:
        corners = bounds.corners(boxes)
        ratios = corners.form / corners.weight
        if ratios.min() < value:
            found = descent.polish(x, boxes.point(*_where_least(ratios))[None])
            value, point = float(found.ratios[0]), found.points[0]
        errors = bounds.error(corners, value) / corners.weight
        slack = 4 * np.minimum(errors.max(axis=(1, 2)), 2**10 * errors.min(axis=(1, 2)))
        if len(boxes) > 4 * WIDE:
            slack = np.maximum(slack, gap)
        # w rises away from the corner nearest 0. The factor covers its rounding and the division's.
        least_weight = corners.weight[:, 0, 0] * (1 - 2.0**-40)
        below = bounds.below(boxes, corners, value, -slack * least_weight)
        drops = np.minimum(below, 0.0) / least_weight
        still_open = drops < -slack
        if not bounds.afford(boxes[still_open]):
            still_open[:] = False
        lower = min(lower, value + drops[~still_open].min(initial=0.0))
        if not still_open.any():
            return Enclosure(value, point, float(np.nextafter(lower, -np.inf)))
        boxes = boxes[still_open].split()


def _where_least(values: Array) -> tuple[int, int, int]:
    box, s, t = np.unravel_index(values.argmin(), values.shape)
    return int(box), int(s), int(t)
