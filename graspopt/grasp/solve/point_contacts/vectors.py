"""Short vectors in registers. A *vector* has a contact's length, which is 3 or 4."""

import functools
import operator
from typing import TypeAlias

from graspopt._compile.lanes import Mask, Real
from graspopt._compile.memory import Span
from graspopt._compile.unrolled import length_in, unrolled, where

Vector: TypeAlias = tuple[Real, ...]


def entries(span: Span, count: int) -> Vector:
    return tuple(span[i] for i in range(count))


@unrolled
def vector(span: Span) -> Vector:
    return entries(span, length_in(span))


@unrolled
def triple(span: Span) -> Vector:
    return entries(span, 3)


@unrolled
def six(span: Span) -> Vector:
    return entries(span, 6)


@unrolled
def store(span: Span, a: Vector) -> None:
    for i, part in enumerate(a):
        span[i] = part


@unrolled
def fitted(span: Span, a: Vector) -> Vector:
    """The first entries, as many as a vector of this span has."""
    return a[: length_in(span)]


@unrolled
def zeros_like(a: Vector) -> Vector:
    return (0.0,) * len(a)


@unrolled
def inner(a: Vector, b: Vector) -> Real:
    return functools.reduce(operator.add, scaled(a, b))


@unrolled
def times(factor: Real, a: Vector) -> Vector:
    return tuple(factor * part for part in a)


@unrolled
def scaled(factors: Vector, a: Vector) -> Vector:
    """Entry by entry."""
    return tuple(factor * part for factor, part in zip(factors, a, strict=True))


@unrolled
def plus(a: Vector, factor: Real, b: Vector) -> Vector:
    """a + factor·b."""
    return tuple(p + factor * q for p, q in zip(a, b, strict=True))


@unrolled
def along_normal(a: Vector, more: Real) -> Vector:
    """a, with more in its first entry."""
    return a[0] + more, *a[1:]


@unrolled
def advance(span: Span, moving: Mask, length: Real, move: Vector) -> Vector:
    """A lane that has stopped keeps its place, though its move may be NaN."""
    old = entries(span, len(move))
    new = tuple(where(moving, p + length * q, p) for p, q in zip(old, move, strict=True))
    store(span, new)
    return new
