"""What a problem may have, as bits. Each compiled method lists those that it takes."""

import math

from graspopt._compile import inlined, kernel, summing
from graspopt._compile.lanes import Real
from graspopt._compile.memory import Span, span_of
from graspopt._inputs import Array
from graspopt.grasp.problem import fields
from graspopt.grasp.problem.friction import PARALLEL
from graspopt.grasp.problem.triples import cross, inner, largest, read, unit

ROUND, PYRAMID, BOX, P_NORM = 1, 2, 4, 8  # a friction law of norm 2, 1, inf, or any other
SPIN, MIN_FORCES, MAX_FORCES = 16, 32, 64
ELLIPTIC = 128  # a cone that is not circular when a force is measured by its size
ROWS, COUPLED = 256, 512  # coupled rows have more inputs than they determine
TARGET = 1024  # a record has a target and weights
ADHESIVE = 2048
BOUNDS = MIN_FORCES | MAX_FORCES


@summing
def nan_unless_finite(numbers: Span, count: int) -> Real:
    result = 0.0
    for i in range(count):
        result += 0.0 * numbers[i]
    return result


@inlined
def _is_valid(contact: Span) -> bool:
    """The same rules as `Contact`, which words the error."""
    normal, tangent = read(contact + fields.NORMAL), read(contact + fields.TANGENT)
    if nan_unless_finite(contact, fields.MAX_FORCE) != 0.0 or largest(normal) == 0.0:
        return False
    if largest(tangent) > 0.0:
        across = cross(unit(normal), unit(tangent))
        if inner(across, across) < PARALLEL**2:
            return False
    if not 0.0 <= contact[fields.ADHESION] < math.inf:
        return False
    least, most = contact[fields.MIN_FORCE], contact[fields.MAX_FORCE]
    signs = min(contact[fields.MU], contact[fields.MU + 1], contact[fields.TORSION], least)
    return bool(signs >= 0.0 and most >= least and contact[fields.NORM] >= 1.0)


@inlined
def _features_of(contact: Span) -> int:
    norm, soft = contact[fields.NORM], contact[fields.TORSION] > 0.0
    mu, other = contact[fields.MU], contact[fields.MU + 1]
    found = ROUND if norm == 2 else PYRAMID if norm == 1 else BOX if norm == math.inf else P_NORM
    found |= SPIN * soft | MIN_FORCES * (contact[fields.MIN_FORCE] > 0.0)
    found |= ELLIPTIC * ((mu != other and min(mu, other) > 0.0) or (soft and mu + other == 0.0))
    found |= ADHESIVE * (contact[fields.ADHESION] > 0.0)
    return int(found | MAX_FORCES * (contact[fields.MAX_FORCE] < math.inf))


@kernel
def find_features(packed: Array, contacts: int, size: int, planar: bool, masked: bool) -> int:
    """The features of the contacts in some packed grasps of `size` numbers each.

    Inactive contacts count too, since they may touch again, unless they are `masked`. If one is not
    valid, the result is -1 - i, where i counts contacts across the grasps up to that one.
    """
    features = 0
    for grasp in range(packed.size // size):
        for index in range(contacts):
            contact = fields.contact_at(span_of(packed) + grasp * size, index)
            if masked and contact[fields.ACTIVE] == 0.0:
                continue
            if not _is_valid(contact) or (planar and contact[fields.TORSION] != 0.0):
                return -1 - (grasp * contacts + index)
            features |= _features_of(contact)
    return features
