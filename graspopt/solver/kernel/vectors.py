"""Level-one algebra on spans."""

from graspopt._compile import inlined, summing
from graspopt._compile.lanes import Real
from graspopt._compile.memory import Span


@summing
def dot(a: Span, b: Span, length: int) -> Real:
    """aᵀb, lane by lane."""
    result = 0.0
    for i in range(length):
        result += a[i] * b[i]
    return result


@inlined
def add_scaled(target: Span, factor: Real, source: Span, length: int) -> None:
    for i in range(length):
        target[i] += factor * source[i]


@summing
def subtract_then_dot(target: Span, factor: Real, source: Span, other: Span, length: int) -> Real:
    """target -= factor·source, and then otherᵀtarget, in one pass. `other` may be the target."""
    result = 0.0
    for i in range(length):
        value = target[i] - factor * source[i]
        target[i] = value
        result += other[i] * value
    return result


@inlined
def copy(target: Span, source: Span, length: int) -> None:
    for i in range(length):
        target[i] = source[i]


@inlined
def clear(target: Span, length: int) -> None:
    for i in range(length):
        target[i] = 0.0


@inlined
def solve_lower(triangle: Span, vector: Span, size: int) -> None:
    """vector ← L⁻¹ vector, for a unit lower triangle stored row by row in a square."""
    for i in range(1, size):
        vector[i] -= dot(triangle + i * size, vector, i)


@inlined
def solve_upper(triangle: Span, vector: Span, size: int) -> None:
    """vector ← L⁻ᵀ vector."""
    for i in range(size - 1, 0, -1):
        add_scaled(vector, -vector[i], triangle + i * size, i)
