"""Reading the contacts of a packed grasp, one float at a time."""

import math

from graspopt._compile import inlined, step
from graspopt._compile.memory import Span
from graspopt.grasp.problem.fields import (
    ACTIVE,
    CONTACTS,
    DEFAULT_TANGENT_LIMIT,
    FIELDS,
    MAX_FORCE,
    NORMAL,
    TANGENT,
)
from graspopt.grasp.problem.triples import Triple, cross, inner, largest, plus, read, unit


@inlined
def row_of(packed: Span, index: int) -> Span:
    return packed + (CONTACTS + FIELDS * index)


@inlined
def can_press(row: Span) -> bool:
    return bool(row[ACTIVE] != 0.0 and row[MAX_FORCE] > 0.0)


@inlined
def tangent_hint(row: Span, normal: Triple) -> Triple:
    """The vector whose projection onto the surface is the direction of f₁."""
    given = read(row + TANGENT)
    if largest(given) > 0.0:
        return unit(given)
    return (0.0, 1.0, 0.0) if abs(normal[0]) > DEFAULT_TANGENT_LIMIT else (1.0, 0.0, 0.0)


@step
def frame_of(row: Span) -> tuple[Triple, Triple, Triple]:
    """The unit normal and the directions of f₁ and f₂."""
    normal = unit(read(row + NORMAL))
    binormal = cross(normal, tangent_hint(row, normal))
    binormal = unit(plus(binormal, -inner(binormal, normal), normal))
    return normal, cross(binormal, normal), binormal


@inlined
def dual_order(order: float) -> float:
    return 1.0 / (1.0 - 1.0 / order)


@step
def p_norm(a: Triple, order: float) -> float:
    size: float = largest(a)
    if size == 0.0 or order == math.inf:
        return size
    x, y, z = abs(a[0]) / size, abs(a[1]) / size, abs(a[2]) / size
    if order == 2.0:
        return size * math.sqrt(x * x + y * y + z * z)
    return float(size * (x**order + y**order + z**order) ** (1.0 / order))
