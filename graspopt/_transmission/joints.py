"""The table of a posed hand's joints, and the rows of a packed grasp that follow from it.

Each of the m joints has a row in the table, in world axes: its angular and linear velocity per unit
of its speed, the point whose velocity that is, its position, and the torque that carries the hand.

A *carrier* is what a link moves with, and `moves` (carriers, m) says which joints move each.
`attached` (k, 2) has the number of each contact that is on the hand, and its carrier.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import inlined, kernel, step
from graspopt._compile.lanes import Real
from graspopt._compile.memory import Span, span_of
from graspopt._inputs import Array
from graspopt._transmission.fitting import eye
from graspopt.grasp.problem import fields
from graspopt.grasp.problem.triples import Triple, cross, inner, plus, read

Flags: TypeAlias = NDArray[np.bool_]
Attached: TypeAlias = NDArray[np.intp]

ANGULAR, LINEAR, ORIGIN, POSITION, BIAS = 0, 3, 6, 9, 10
COLUMNS = 11

ENDS, SLOPES, WIDEST, SERVO, SPAN, MOMENTS = 0, 2, 4, 6, 7, 9
"""A driven joint's *law*: both ends of its torque where its actuator's length is 0, their slopes in
that length, the range that clips them, whether it has a servo, the range of the joints that change
the length, and its derivatives in all m."""


def packed_points(points: Array, rows: int) -> Array:
    """A packed grasp with room for rows, whose contacts have nothing but these positions (k, 3)."""
    packed = np.zeros(fields.packed_size(len(points), rows, False))
    table = packed[fields.CONTACTS : fields.rows_start(len(points))].reshape(-1, fields.FIELDS)
    table[:, fields.POSITION : fields.POSITION + 3], table[:, fields.ACTIVE] = points, 1.0
    return packed


def rows_in(packed: Array, contacts: int, rows: int) -> tuple[Array, Array]:
    """Views of the `ROW_FIELDS` (4, n) and of the Jacobians (k, 6, n)."""
    both = packed[fields.rows_start(contacts) :].reshape(fields.ROW_FIELDS + 6 * contacts, rows)
    return both[: fields.ROW_FIELDS], both[fields.ROW_FIELDS :].reshape(contacts, 6, rows)


def joint_jacobians(joints: Array, moves: Flags, attached: Attached, points: Array) -> Array:
    """(k, 6, m) The twist of each world point per unit of each joint's speed."""
    count, size = len(points), len(joints)
    packed, no_laws = packed_points(points, size), (np.empty((0, 0)), np.empty((0, 2), np.bool_))
    write_rows(joints, moves, attached, eye(size, size), *no_laws, count, size, packed)
    return rows_in(packed, count, size)[1]


@kernel
def write_rows(
    joints: Array,
    moves: Flags,
    attached: Attached,
    motions: Array,
    laws: Array,
    limited: Flags,
    contacts: int,
    rows: int,
    packed: Array,
) -> bool:
    """Write the first rows of a packed grasp: their Jacobians, and all of those that have laws.

    Args:
        motions: (m, N) The speed of each joint along each of those rows.
        limited: (laws, 2) Gets whether a servo's control range sets each bound.

    Returns:
        Whether the Jacobians are finite, and the joints' positions if there are laws.
    """
    grasp, table, check = span_of(packed), span_of(joints), 0.0
    count, width = motions.shape
    for k in range(len(attached)):
        point = read(fields.contact_at(grasp, attached[k, 0]) + fields.POSITION)
        jacobian = grasp + fields.jacobian_start(contacts, rows, attached[k, 0])
        for part in range(6):
            for i in range(width):
                jacobian[part * rows + i] = 0.0
        for j in range(count):
            if moves[attached[k, 1], j]:
                speeds = span_of(motions) + width * j
                check += _add_twist(table + COLUMNS * j, point, speeds, width, jacobian, rows)
    offsets = grasp + fields.rows_start(contacts) + fields.OFFSET * rows
    for i in range(len(laws)):
        offsets[i] = 0.0
    for j in range(count if len(laws) else 0):
        speeds, bias = span_of(motions) + width * j, table[COLUMNS * j + BIAS]
        check += 0.0 * table[COLUMNS * j + POSITION]
        for i in range(width):
            offsets[i] += bias * speeds[i]
    for i in range(len(laws)):
        law, row = span_of(laws) + laws.shape[1] * i, grasp + fields.rows_start(contacts) + i
        limited[i, 0], limited[i, 1] = below, above = _write_range(law, table, row, rows)
        lower, upper = row[fields.LOWER * rows], row[fields.UPPER * rows]
        yields = below | above | (lower >= 0) | (upper <= 0)
        if yields and not _is_loaded(grasp, contacts, rows, i):  # it sags to a balance of its own
            offsets[i] = min(max(offsets[i], lower), upper)
    return check == 0


@inlined
def _add_twist(
    joint: Span, point: Triple, speeds: Span, width: int, jacobian: Span, rows: int
) -> Real:
    """Add a joint's share to each column of a point's Jacobian. Returns NaN unless it is finite."""
    angular = read(joint + ANGULAR)
    swing = cross(angular, plus(point, -1.0, read(joint + ORIGIN)))
    linear = plus(read(joint + LINEAR), 1.0, swing)
    for i in range(width):
        if speeds[i] != 0:
            for x in range(3):
                jacobian[x * rows + i] += speeds[i] * linear[x]
                jacobian[(3 + x) * rows + i] += speeds[i] * angular[x]
    return inner(linear, (0.0, 0.0, 0.0))


@inlined
def _write_range(law: Span, table: Span, row: Span, rows: int) -> tuple[bool, bool]:
    """Write a row's bounds and effort, and tell whether a servo's control range sets each bound."""
    length, least, most = 0.0, law[WIDEST], law[WIDEST + 1]
    for j in range(int(law[SPAN]), int(law[SPAN + 1])):
        length += law[MOMENTS + j] * table[COLUMNS * j + POSITION]
    lower = min(max(law[ENDS] + law[SLOPES] * length, least), most)
    upper = min(max(law[ENDS + 1] + law[SLOPES + 1] * length, least), most)
    weaker, stronger = min(-lower, upper), max(-lower, upper)  # as in `weaker_direction`
    effort = weaker if weaker > (1e-9 * stronger if stronger < math.inf else 0.0) else stronger
    row[fields.LOWER * rows], row[fields.UPPER * rows] = lower, upper
    row[fields.EFFORT * rows] = effort if effort > 0 else math.inf
    return (law[SERVO] != 0) & (lower != least), (law[SERVO] != 0) & (upper != most)


@step
def _is_loaded(grasp: Span, contacts: int, rows: int, row: int) -> bool:
    for k in range(contacts):
        for part in range(6 if fields.contact_at(grasp, k)[fields.ACTIVE] != 0 else 0):
            if grasp[fields.jacobian_start(contacts, rows, k) + part * rows + row] != 0:
                return True
    return False
