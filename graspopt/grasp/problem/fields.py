"""The flat arrays that the compiled code reads and writes.

A *packed* grasp is its center, a row of `FIELDS` numbers for each of k contacts, and then, for n
joints, the efforts (n), the bias torques (n) and the Jacobians (k, 6, n).

A *record* is one solve: the `HEAD`, whose load the caller fills in, the forces (k, 3), the spins,
normal forces and gauges (k each), the joint torques (n) and their multipliers (n).
"""

import math

from graspopt._compile import inlined, kernel, summing
from graspopt._compile.lanes import Real
from graspopt._compile.memory import Span, span_of
from graspopt._inputs import Array

CONTACTS = 3  # where they start
POSITION, NORMAL, TANGENT = 0, 3, 6  # a zero tangent stands for the default one
MU, TORSION, MIN_FORCE, MAX_FORCE, NORM, ACTIVE = 9, 11, 12, 13, 14, 15
FIELDS = 16

LOAD = 0
DIRECTION = 6  # filled in for the objectives that move the load, and unused by the others
TWIST = 12  # about the center: the escape motion, or the objective's gradient in the load
STATUS, OBJECTIVE, GAP, ITERATIONS = 18, 19, 20, 21
FEASIBLE = 22  # 1 once any forces are known to hold the load
REACH = 23  # the largest normal force of the last attempt
HEAD = 24

MIN_NORM, MIN_TOTAL, CLOSEST, MIN_MAX, MIN_EFFORT, MAX_MARGIN, MAX_LOAD, MIN_LOAD = range(8)
"""The objectives. From MIN_MAX on, the value is a variable of its own, the border. From MAX_LOAD
on, it is the s ≥ 0 for which load + s·direction is held."""

CLOSEST_WEIGHT = 1e-9
"""`closest` minimises the squared shortfall plus this much of the squared forces."""

ROUND, PYRAMID, BOX, P_NORM, SPIN, LOWER, UPPER = (1 << bit for bit in range(7))
"""The features that some contact of a grasp has. A program has rows only for those."""
BOUNDS = LOWER | UPPER

DEFAULT_TANGENT_LIMIT = 0.9
"""The default tangent is the world's x axis, or its y axis once |normal_x| passes this."""

ROUNDING = 1e-13
"""The share of the forces themselves by which their sum may miss."""

PARALLEL = 1e-8
"""The sine of the least angle between a tangent and its normal."""


@inlined
def packed_size(contacts: int, joints: int) -> int:
    return CONTACTS + FIELDS * contacts + joints * (2 + 6 * contacts)


@inlined
def record_size(contacts: int, joints: int) -> int:
    return HEAD + 6 * contacts + 2 * joints


@summing
def nan_unless_finite(numbers: Span, count: int) -> Real:
    result = 0.0
    for i in range(count):
        result += 0.0 * numbers[i]
    return result


@inlined
def _is_sound(row: Span) -> bool:
    """The same rules as `Contact`, which puts a breach into words."""
    finite = nan_unless_finite(row, MAX_FORCE)
    nx, ny, nz = row[NORMAL], row[NORMAL + 1], row[NORMAL + 2]
    tx, ty, tz = row[TANGENT], row[TANGENT + 1], row[TANGENT + 2]
    normal = max(abs(nx), abs(ny), abs(nz))
    tangent = max(abs(tx), abs(ty), abs(tz))
    if finite != 0.0 or normal == 0.0:
        return False
    if tangent > 0.0:
        nx, ny, nz = nx / normal, ny / normal, nz / normal
        tx, ty, tz = tx / tangent, ty / tangent, tz / tangent
        across = (ny * tz - nz * ty) ** 2 + (nz * tx - nx * tz) ** 2 + (nx * ty - ny * tx) ** 2
        if across < PARALLEL**2 * (nx * nx + ny * ny + nz * nz) * (tx * tx + ty * ty + tz * tz):
            return False
    least = min(row[MU], row[MU + 1], row[TORSION], row[MIN_FORCE])
    return bool(least >= 0.0 and row[MAX_FORCE] >= row[MIN_FORCE] and row[NORM] >= 1.0)


@kernel
def survey(packed: Array, contacts: int, size: int, planar: bool) -> int:
    """The features of some packed grasps of `size` numbers each, if all active contacts are sound.

    Otherwise -1 - i, where i counts contacts across the grasps up to the first that is not.
    """
    features = 0
    for grasp in range(packed.size // size):
        for contact in range(contacts):
            row = span_of(packed) + (grasp * size + CONTACTS + contact * FIELDS)
            if row[ACTIVE] == 0.0:
                continue
            if not _is_sound(row) or (planar and row[TORSION] != 0.0):
                return -1 - (grasp * contacts + contact)
            norm = row[NORM]
            features |= (
                ROUND
                if norm == 2
                else PYRAMID
                if norm == 1
                else BOX
                if norm == math.inf
                else P_NORM
            )
            features |= SPIN * (row[TORSION] > 0.0) | LOWER * (row[MIN_FORCE] > 0.0)
            features |= UPPER * (row[MAX_FORCE] < math.inf)
    return features
