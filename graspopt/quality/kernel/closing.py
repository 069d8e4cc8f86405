"""Force closure of packed grasps, with its evidence.

A *report* is the margin, the escape twist (6), and each contact's force and spin (k, 4).
"""

import math

import numpy as np

from graspopt._compile import inlined, kernel, step
from graspopt._compile.memory import Span, span_of
from graspopt._inputs import Array
from graspopt.grasp.problem.fields import MU, TORSION, contact_at
from graspopt.grasp.problem.friction import p_norm
from graspopt.grasp.problem.triples import Triple, cross, plus, read, times
from graspopt.quality.kernel.depth import BASIS_FIELDS, PIECE, RIM, WEIGHT, Depth, measure_depth
from graspopt.quality.kernel.pieces import PIECE_FIELDS, can_press, fill_pieces, frame_at
from graspopt.quality.kernel.whitening import CHART_ROWS, ESCAPE_DIRECTION

MARGIN, ESCAPE, SQUEEZE = 0, 1, 7

_BORDER = 1e-9  # a depth below this counts as none


@inlined
def margin_of(depth: Depth, dim: int) -> float:
    """Above 0 if the zero wrench is shown to be inside, 0 if it is shown not to be, or else NaN."""
    least = _BORDER + depth.noise
    if depth.rank == dim and depth.lower > least:
        return min(depth.lower, 1.0)
    return 0.0 if depth.rank < dim or depth.upper <= 10.0 * least else math.nan


@step
def _write_escape(direction: Span, planar: bool, arm: Triple, length: float, report: Array) -> None:
    """The unit twist about the center, which is `arm` away from the pieces' origin."""
    linear, angular = read(direction), times(1.0 / length, read(direction + 3))
    if planar:
        linear, angular = (linear[0], linear[1], 0.0), (0.0, 0.0, linear[2] / length)
    linear = plus(linear, 1.0, cross(angular, arm))
    size = math.hypot(p_norm(linear, 2.0), p_norm(angular, 2.0))
    for i in range(3):
        report[ESCAPE + i], report[ESCAPE + 3 + i] = -linear[i] / size, -angular[i] / size


@step
def _write_squeeze(packed: Span, contacts: int, count: int, basis: Array, report: Array) -> None:
    """The forces of the basis, and the margin along each normal: a mean normal force of 1."""
    piece = 0
    for index in range(contacts):
        row, out = contact_at(packed, index), report[SQUEEZE + 4 * index :]
        out[:4] = 0.0
        if not can_press(row):
            continue
        pressing, rim = report[MARGIN], (0.0, 0.0, 0.0)
        for j in range(6):
            point = span_of(basis) + j * BASIS_FIELDS
            if point[PIECE] == piece:
                pressing += count * point[WEIGHT]
                rim = plus(rim, count * point[WEIGHT], read(point + RIM))
        normal, tangent, binormal = frame_at(row)
        force = plus(times(pressing, normal), row[MU] * rim[0], tangent)
        out[0], out[1], out[2] = plus(force, row[MU + 1] * rim[1], binormal)
        out[3] = row[TORSION] * rim[2]
        piece += 1


@kernel
def closure_reports(grasps: Array, contacts: int, planar: bool) -> Array:
    """A report for each row. What a verdict has no use for is NaN."""
    reports, dim = np.empty((len(grasps), SQUEEZE + 4 * contacts)), 3 if planar else 6
    pieces, chart = np.empty((contacts, PIECE_FIELDS)), np.empty((CHART_ROWS, 6))
    basis = np.empty((6, BASIS_FIELDS))
    reports[:] = math.nan
    for index in range(len(grasps)):
        packed, report = span_of(grasps[index]), reports[index]
        count, origin, length, blur = fill_pieces(grasps[index], planar, pieces)
        report[MARGIN] = margin_of(measure_depth(pieces[:count], dim, blur, chart, basis), dim)
        if report[MARGIN] > 0.0:
            _write_squeeze(packed, contacts, count, basis, report)
        elif report[MARGIN] == 0.0:
            arm = plus(read(packed), -1.0, origin)
            _write_escape(span_of(chart[ESCAPE_DIRECTION]), planar, arm, length, report)
    return reports
