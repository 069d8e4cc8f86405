"""Projection on a circular cone."""

import math

from graspopt._compile import inlined, kernel, step
from graspopt._inputs import Array

_SMALLEST_SQUARE, _LARGEST_SQUARE = 1e-280, 1e280


@step
def _scaled_length(rows: Array, row: int, start: int) -> float:
    largest = 0.0
    for column in range(start, rows.shape[1]):
        largest = max(largest, abs(rows[row, column]))
    if largest == 0.0:
        return 0.0
    total = 0.0
    for column in range(start, rows.shape[1]):
        total += (rows[row, column] / largest) ** 2
    return largest * math.sqrt(total)


@inlined
def tail_length(rows: Array, row: int, start: int) -> float:
    """The length of a row from `start` on, safe from overflow and underflow."""
    total = 0.0
    for column in range(start, rows.shape[1]):
        total += rows[row, column] ** 2
    if _SMALLEST_SQUARE < total < _LARGEST_SQUARE:
        return math.sqrt(total)
    return _scaled_length(rows, row, start)


@inlined
def _nearest(axis: float, radius: float, slope: float, cosine: float) -> tuple[float, float]:
    """The projection's axis, and the factor on its tail."""
    along = max(cosine * axis + slope * cosine * radius, 0.0)
    inside = (radius <= slope * axis) & (axis >= 0.0)
    shrink = slope * cosine * along / max(radius, 5e-324)
    return (axis if inside else cosine * along), (1.0 if inside else shrink)


@step
def _project_triples(points: Array, slope: float, cosine: float, out: Array) -> bool:
    """Three dimensions with no branch, which vectorises. False if a square was out of range."""
    sound = True
    for row in range(points.size // 3):
        axis, x, y = points[3 * row], points[3 * row + 1], points[3 * row + 2]
        square = x * x + y * y
        sound &= (abs(axis) < math.inf) & (square < _LARGEST_SQUARE)
        sound &= (square > _SMALLEST_SQUARE) | ((x == 0.0) & (y == 0.0))
        out[3 * row], shrink = _nearest(axis, math.sqrt(square), slope, cosine)
        out[3 * row + 1], out[3 * row + 2] = shrink * x + 0.0, shrink * y + 0.0
    return sound


@kernel
def project(rows: Array, slope: float, out: Array) -> bool:
    """Project each row on ‖x̄‖ ≤ slope·x₁, and tell whether every entry was finite."""
    cosine = 1.0 / math.hypot(1.0, slope)
    if rows.shape[1] == 3 and _project_triples(rows.reshape(-1), slope, cosine, out.reshape(-1)):
        return True
    finite = True
    for row in range(rows.shape[0]):
        out[row, 0], shrink = _nearest(rows[row, 0], tail_length(rows, row, 1), slope, cosine)
        finite &= abs(rows[row, 0]) < math.inf
        for column in range(1, rows.shape[1]):
            finite &= abs(rows[row, column]) < math.inf
            out[row, column] = shrink * rows[row, column] + 0.0  # adding 0 clears a negative zero
    return finite
