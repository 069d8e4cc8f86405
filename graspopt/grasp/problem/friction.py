"""The friction law ‖(f₁/μ₁, f₂/μ₂, m/torsion)‖ₚ ≤ fₙ: its frame, its gauge and its cone."""

import itertools
import math

import numpy as np

from graspopt import cones
from graspopt._compile import inlined, kernel, step
from graspopt._compile.lanes import Real, anywhere, power, select, sqrt
from graspopt._compile.memory import span_of
from graspopt._inputs import Array
from graspopt.grasp.problem.triples import Triple, cross, inner, largest, plus, read, unit, write

PARALLEL = 1e-8
"""The sine of the least angle between a tangent and its normal."""

_NEAR_X = 0.9  # the default tangent is the world's x axis, or its y axis once |normal_x| is more


@inlined
def tangent_hint(normal: Triple, tangent: Triple) -> Triple:
    """The vector whose projection onto the surface is the direction of f₁, for a unit normal."""
    default = select(largest(tangent) > 0.0, 0.0, 1.0)
    along_y, size = select(abs(normal[0]) > _NEAR_X, default, 0.0), largest(tangent) + default
    return tangent[0] / size + default - along_y, tangent[1] / size + along_y, tangent[2] / size


@inlined
def frame_of(normal: Triple, tangent: Triple) -> tuple[Triple, Triple, Triple]:
    """The unit normal and the directions of f₁ and f₂. A zero tangent stands for the default."""
    normal = unit(normal)
    binormal = cross(normal, tangent_hint(normal, tangent))
    binormal = unit(plus(binormal, -inner(binormal, normal), normal))
    return normal, cross(binormal, normal), binormal


@kernel
def _write_frames(frames: Array) -> None:
    for index in range(len(frames)):
        at = span_of(frames) + 9 * index
        frame = frame_of(read(at), read(at + 3))
        for axis in range(3):
            write(at + 3 * axis, frame[axis])


def contact_frames(normals: Array, tangents: Array) -> Array:
    """(k, 3, 3) `frame_of` each normal (k, 3) and tangent (k, 3)."""
    frames = np.empty((len(normals), 3, 3))
    frames[:, 0], frames[:, 1] = normals, tangents
    _write_frames(frames)
    return frames


@inlined
def dual_order(order: Real) -> Real:
    return 1.0 / (1.0 - 1.0 / order)


@step
def _any_norm(a: Triple, order: Real) -> Real:
    size = largest(a)
    x, y, z = abs(a[0]) / size, abs(a[1]) / size, abs(a[2]) / size
    sums = power(x, order) + power(y, order) + power(z, order)
    return select(size > 0.0, size * power(sums, 1.0 / order), size)


@inlined
def p_norm(a: Triple, order: Real) -> Real:
    norm = sqrt(inner(a, a))
    if anywhere(abs(order - 2.0) > 0.0):
        norm = select(order == 1.0, abs(a[0]) + abs(a[1]) + abs(a[2]), norm)
        norm = select(order == math.inf, largest(a), norm)
        curved = (order > 1.0) & (order < math.inf) & (abs(order - 2.0) > 0.0)
        if anywhere(curved):
            norm = select(curved, _any_norm(a, order), norm)
    return norm


def row_norms(rows: Array, orders: Array) -> Array:
    """The p-norm of each row, each with its own p."""
    size = np.abs(rows).max(axis=-1, initial=0.0)
    ratios = np.abs(rows) / np.where(size > 0, size, 1.0)[..., None]
    sums: Array = (ratios ** orders[..., None]).sum(axis=-1)
    return np.asarray(size * sums ** (1 / orders))


def facet_normals(order: float, dim: int) -> Array:
    """The rows a for which ‖x‖ = max a·x, for the 1-norm or the inf-norm."""
    if order == 1:
        return np.array(list(itertools.product((1.0, -1.0), repeat=dim)))
    return np.vstack([np.eye(dim), -np.eye(dim)])


def friction_cone(coefficients: Array, order: float) -> cones.Cone:
    """The cone of (μ₁, μ₂, torsion) and a norm: see `Contact.cone`."""
    dim = 1 + int(np.count_nonzero(coefficients))
    if dim == 1:
        return cones.Nonnegative(1)
    if order != 2:
        return cones.POrder(dim, order)
    return cones.Circular(dim, math.atan(coefficients[:2].max() or 1.0))
