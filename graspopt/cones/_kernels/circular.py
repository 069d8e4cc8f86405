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
def tail_length(rows: Array, row: int, start: int, stop: int) -> float:
    """The length of a row from `start` to its end, `stop`, safe from overflow and underflow."""
    total = 0.0
    for column in range(start, stop):
        total += rows[row, column] ** 2
    if _SMALLEST_SQUARE < total < _LARGEST_SQUARE:
        return math.sqrt(total)
    return _scaled_length(rows, row, start)


@inlined
def _project_rows(rows: Array, dim: int, slope: float, out: Array) -> None:
    secant = math.hypot(1.0, slope)
    cosine, sine = 1.0 / secant, slope / secant
    for row in range(rows.shape[0]):
        axis = rows[row, 0]
        radius = tail_length(rows, row, 1, dim)
        along = max(cosine * axis + sine * radius, 0.0)
        inside = (radius <= slope * axis) & (axis >= 0.0)
        shrink = sine * along / max(radius, 5e-324)
        shrink = 1.0 if inside else shrink
        out[row, 0] = axis if inside else cosine * along
        for column in range(1, dim):
            out[row, column] = shrink * rows[row, column] + 0.0  # adding 0 clears a negative zero


@kernel
def project(rows: Array, slope: float, out: Array) -> None:
    """Project each row on ‖x̄‖ ≤ slope·x₁."""
    if rows.shape[1] == 3:  # a constant length unrolls the loops of the commonest case
        _project_rows(rows, 3, slope, out)
    else:
        _project_rows(rows, rows.shape[1], slope, out)
