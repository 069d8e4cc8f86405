"""Vectors of three as tuples, which stay in registers, and the nearest point of a triangle."""

import math
from typing import TypeAlias

from graspopt._compile import inlined, step
from graspopt._inputs import Array

Vector: TypeAlias = tuple[float, float, float]
Triple: TypeAlias = tuple[Vector, Vector, Vector]


@inlined
def row(array: Array, i: int) -> Vector:
    return array[i, 0], array[i, 1], array[i, 2]


@inlined
def set_row(array: Array, i: int, a: Vector) -> None:
    array[i, 0], array[i, 1], array[i, 2] = a


@inlined
def three_rows(array: Array, first: int) -> Triple:
    return row(array, first), row(array, first + 1), row(array, first + 2)


@inlined
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def moved(a: Vector, direction: Vector, amount: float) -> Vector:
    return a[0] + amount * direction[0], a[1] + amount * direction[1], a[2] + amount * direction[2]


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def length(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inlined
def unit(a: Vector) -> Vector:
    """A zero vector gets the first axis."""
    size = length(a)
    return scaled(a, 1 / size) if size > 0 else (1.0, 0.0, 0.0)


@inlined
def along(axes: Triple, a: Vector) -> Vector:
    """The dot product of a vector with each of three."""
    return dot(axes[0], a), dot(axes[1], a), dot(axes[2], a)


@inlined
def combined(vectors: Triple, weights: Vector) -> Vector:
    partial = moved(scaled(vectors[0], weights[0]), vectors[1], weights[1])
    return moved(partial, vectors[2], weights[2])


@inlined
def seen_from(corners: Triple, origin: Vector) -> Triple:
    return minus(corners[0], origin), minus(corners[1], origin), minus(corners[2], origin)


@inlined
def area_vector(corners: Triple) -> Vector:
    """The normal of a triangle, with twice its area as its length."""
    return cross(minus(corners[1], corners[0]), minus(corners[2], corners[0]))


@inlined
def _nearest_on_edge(start: Vector, end: Vector) -> tuple[Vector, float]:
    edge = minus(end, start)
    reach, whole = -dot(start, edge), dot(edge, edge)
    if reach <= 0:
        return start, 0.0
    if reach >= whole:
        return end, 1.0
    return moved(start, edge, reach / whole), reach / whole


@step
def nearest_on_triangle(corners: Triple) -> tuple[Vector, Vector]:
    """The point nearest to the origin, and its weights on the corners, which may coincide."""
    a, b, c = corners
    normal = area_vector(corners)
    of_a = dot(normal, cross(b, minus(c, b)))
    of_b = dot(normal, cross(c, minus(a, c)))
    of_c = dot(normal, cross(a, minus(b, a)))
    longest = max(dot(minus(b, a), minus(b, a)), dot(minus(c, a), minus(c, a)))
    square = dot(normal, normal)
    if of_a > 0 and of_b > 0 and of_c > 0 and square > 1e-24 * longest * longest:
        weights = scaled((of_a, of_b, of_c), 1 / (of_a + of_b + of_c))
        return scaled(normal, dot(a, normal) / square), weights
    point, share = _nearest_on_edge(a, b)
    weights = 1 - share, share, 0.0
    other, share = _nearest_on_edge(b, c)
    if dot(other, other) < dot(point, point):
        point, weights = other, (0.0, 1 - share, share)
    other, share = _nearest_on_edge(c, a)
    if dot(other, other) < dot(point, point):
        point, weights = other, (share, 0.0, 1 - share)
    return point, weights
