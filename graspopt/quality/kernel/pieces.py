"""The wrenches that contacts give at a normal force of 1, and their support function.

A *piece* is the set axis + x₁·tail₁ + x₂·tail₂ + x₃·tail₃ with ‖x‖ₚ ≤ 1: a contact's whole cone,
or, without tails, one edge of a pyramid. Its row holds those four wrenches, the order of the dual
norm, and 1 if it is its contact's last piece. A planar wrench fills the first three of six places.
"""

import math

from graspopt._compile import inlined, kernel, step
from graspopt._compile.memory import Span, span_of
from graspopt._inputs import Array
from graspopt.grasp.problem import fields
from graspopt.grasp.problem.fields import MU, NORM, POSITION, TORSION, contact_at
from graspopt.grasp.problem.friction import dual_order, frame_of, p_norm
from graspopt.grasp.problem.triples import Triple, cross, inner, largest, plus, read, times

DUAL, LAST, PIECE_FIELDS = 24, 25, 26

Six = tuple[float, float, float, float, float, float]


@inlined
def six_at(a: Array, row: int) -> Six:
    return a[row, 0], a[row, 1], a[row, 2], a[row, 3], a[row, 4], a[row, 5]


@inlined
def along(u: Six, rows: Array, row: int, start: int = 0) -> float:
    """The inner product of u with six numbers of a row."""
    total = 0.0
    for i in range(6):
        total += u[i] * rows[row, start + i]
    return total


@inlined
def can_press(row: Span) -> bool:
    return bool(row[fields.ACTIVE] != 0.0 and row[fields.MAX_FORCE] > 0.0)


@step
def frame_at(row: Span) -> tuple[Triple, Triple, Triple]:
    return frame_of(read(row + fields.NORMAL), read(row + fields.TANGENT))


@step
def natural_origin(packed: Span, contacts: int) -> tuple[Triple, float, float]:
    """The contacts' mean, their spread about it, and their rounding as a share of that spread."""
    mean, count, spread, lever = (0.0, 0.0, 0.0), 0, 0.0, 0.0
    for index in range(contacts):
        row = contact_at(packed, index)
        if can_press(row):
            count += 1
            mean = plus(mean, 1.0 / count, plus(read(row + POSITION), -1.0, mean))
    for index in range(contacts):
        row = contact_at(packed, index)
        if can_press(row):
            spread = max(spread, p_norm(plus(read(row + POSITION), -1.0, mean), 2.0))
            lever = max(lever, row[TORSION])
    length = max(spread, lever) if max(spread, lever) > 0.0 else 1.0
    return mean, length, 2e-16 * largest(mean) / length if spread > 0.0 else 0.0


@inlined
def _write_wrench(piece: Array, part: int, force: Triple, torque: Triple, planar: bool) -> None:
    for i in range(3):
        piece[6 * part + i], piece[6 * part + 3 + i] = force[i], 0.0 if planar else torque[i]
    if planar:
        piece[6 * part + 2] = torque[2]


@kernel
def fill_pieces(grasp: Array, planar: bool, pieces: Array) -> tuple[int, Triple, float, float]:
    """A piece for each contact that can press. Returns their count and the `natural_origin`."""
    packed, contacts, count = span_of(grasp), len(pieces), 0
    origin, length, blur = natural_origin(packed, contacts)
    for index in range(contacts):
        row = contact_at(packed, index)
        if not can_press(row):
            continue
        piece, frame = pieces[count], frame_at(row)
        arm = times(1.0 / length, plus(read(row + POSITION), -1.0, origin))
        for part in range(3):
            force = times(row[MU + part - 1] if part else 1.0, frame[part])
            _write_wrench(piece, part, force, cross(arm, force), planar)
        _write_wrench(piece, 3, (0.0, 0.0, 0.0), times(row[TORSION] / length, frame[0]), planar)
        piece[DUAL], piece[LAST] = dual_order(row[NORM]), 1.0
        count += 1
    return count, origin, length, blur


@inlined
def _tails(pieces: Array, index: int, u: Six) -> Triple:
    return along(u, pieces, index, 6), along(u, pieces, index, 12), along(u, pieces, index, 18)


@inlined
def extent(pieces: Array, index: int, u: Six) -> float:
    """The largest u·w over one piece."""
    tails, order = _tails(pieces, index, u), pieces[index, DUAL]
    rim = math.sqrt(inner(tails, tails)) if order == 2.0 else p_norm(tails, order)
    return along(u, pieces, index) + rim


@step
def norm_slope(vector: Triple, order: float) -> Triple:
    """A subgradient of the p-norm: the unit vector of the dual norm that is most along this one."""
    (a, b, c), size = vector, p_norm(vector, order)
    if size == 0.0:
        return 0.0, 0.0, 0.0
    if order == 2.0:
        return a / size, b / size, c / size
    if order == math.inf:
        if abs(a) == size:
            return a / size, 0.0, 0.0
        return (0.0, b / size, 0.0) if abs(b) == size else (0.0, 0.0, c / size)
    return (
        math.copysign((abs(a) / size) ** (order - 1.0), a) * (a != 0.0),
        math.copysign((abs(b) / size) ** (order - 1.0), b) * (b != 0.0),
        math.copysign((abs(c) / size) ** (order - 1.0), c) * (c != 0.0),
    )


@inlined
def rim_point(pieces: Array, index: int, u: Six) -> Triple:
    """The x at which a piece reaches its `extent`."""
    return norm_slope(_tails(pieces, index, u), pieces[index, DUAL])


@inlined
def add_point(pieces: Array, index: int, x: Triple, point: Array) -> None:
    for i in range(6):
        tails = pieces[index, 6 + i], pieces[index, 12 + i], pieces[index, 18 + i]
        point[i] += pieces[index, i] + inner(x, tails)


@step
def support(pieces: Array, u: Six, summed: bool, point: Array) -> float:
    """The largest u·w over the wrench space, and in `point` the w that reaches it.

    The normal forces add up to at most 1, or if `summed` are each at most 1.
    """
    point[:] = 0.0
    total, best, chosen = 0.0, 0.0, -1
    for index in range(len(pieces)):
        value = extent(pieces, index, u)
        if value > best:
            best, chosen = value, index
        if chosen >= 0 and (index == len(pieces) - 1 or (summed and pieces[index, LAST] != 0.0)):
            add_point(pieces, chosen, rim_point(pieces, chosen, u), point)
            total, best, chosen = total + best, 0.0, -1
    return total
