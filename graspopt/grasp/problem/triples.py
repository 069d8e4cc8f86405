"""Three-vectors held in registers."""

from typing import TypeAlias

from graspopt._compile import inlined
from graspopt._compile.lanes import Real, larger, select, sqrt
from graspopt._compile.memory import Span

Triple: TypeAlias = tuple[Real, Real, Real]


@inlined
def read(span: Span) -> Triple:
    return span[0], span[1], span[2]


@inlined
def write(span: Span, a: Triple) -> None:
    span[0], span[1], span[2] = a[0], a[1], a[2]


@inlined
def inner(a: Triple, b: Triple) -> Real:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def times(factor: Real, a: Triple) -> Triple:
    return factor * a[0], factor * a[1], factor * a[2]


@inlined
def scaled(factors: Span | Triple, a: Triple) -> Triple:
    """Entry by entry."""
    return factors[0] * a[0], factors[1] * a[1], factors[2] * a[2]


@inlined
def plus(a: Triple, factor: Real, b: Triple) -> Triple:
    """a + factor·b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inlined
def largest(a: Triple) -> Real:
    """The largest magnitude: a length that can't overflow or underflow."""
    return larger(abs(a[0]), larger(abs(a[1]), abs(a[2])))


@inlined
def unit(a: Triple) -> Triple:
    """The direction of a vector of any length; zero for zero."""
    size = largest(a)
    a = times(select(size > 0.0, 1.0 / size, 0.0), a)
    return times(select(size > 0.0, 1.0 / sqrt(inner(a, a)), 0.0), a)
