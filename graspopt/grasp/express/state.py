"""What the method keeps of each contact and of the body, and the maps between the two."""

from typing import NamedTuple

from graspopt._compile import inlined
from graspopt._compile.memory import Span
from graspopt.grasp.express.algebra import ARROW_FIELDS
from graspopt.grasp.kernel.triples import Triple, inner, plus, read, times

SIX = 6

# A contact's fields: three numbers each, up to USED.
FRAME = 0  # the force of a unit of each of its three variables
ARM, WEIGHTS, X, Z, W, DX, DZ, DW = range(9, 33, 3)
AIM = 33  # the Newton equation is arrow·(x + Δx) = AIM - x∘EᵀΔy
USED, INVERSE_X, INVERSE_Z = 36, 37, 38  # 1 if it is active; one over each determinant
ARROW = 39
FIELDS = ARROW + ARROW_FIELDS

_BODY = SIX * (SIX + 4)


class State(NamedTuple):
    slots: int
    joined: bool
    quadratic: bool
    contacts: Span
    schur: Span  # (6, 6), column by column: the wrench that each part of Δy takes away
    b: Span
    y: Span
    dy: Span
    independent: Span  # 1 for each equality that those before it do not imply


@inlined
def state_size(slots: int) -> int:
    return _BODY + FIELDS * slots


@inlined
def place_state(slots: int, joined: bool, quadratic: bool, memory: Span) -> State:
    b = memory + SIX * SIX
    return State(slots, joined, quadratic, memory + _BODY, memory, b, b + 6, b + 12, b + 18)


@inlined
def weighted(contact: Span, x: Triple) -> Triple:
    """Px."""
    return contact[WEIGHTS] * x[0], contact[WEIGHTS + 1] * x[1], contact[WEIGHTS + 2] * x[2]


@inlined
def force_of(contact: Span, x: Triple) -> Triple:
    force = plus(times(x[0], read(contact + FRAME)), x[1], read(contact + (FRAME + 3)))
    return plus(force, x[2], read(contact + (FRAME + 6)))


@inlined
def _add_cross(start: Triple, a: Triple, b: Triple) -> Triple:
    return (
        start[0] + a[1] * b[2] - a[2] * b[1],
        start[1] + a[2] * b[0] - a[0] * b[2],
        start[2] + a[0] * b[1] - a[1] * b[0],
    )


@inlined
def add_wrench(wrench: Span, arm: Triple, force: Triple) -> None:
    wrench[3], wrench[4], wrench[5] = _add_cross(read(wrench + 3), arm, force)
    wrench[0], wrench[1], wrench[2] = plus(read(wrench), 1.0, force)


@inlined
def power_of(contact: Span, linear: Triple, angular: Triple) -> Triple:
    """Eᵀy: the power of a unit of each variable along a twist."""
    velocity = _add_cross(linear, angular, read(contact + ARM))
    return (
        inner(read(contact + FRAME), velocity),
        inner(read(contact + (FRAME + 3)), velocity),
        inner(read(contact + (FRAME + 6)), velocity),
    )
