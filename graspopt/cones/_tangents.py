"""Tangent sets of the cone ‖x̄‖ ≤ slope·x₁ (Zhou and Chen, Theorems 2.3 and 2.6)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array
from graspopt.cones._rows import directions, norms
from graspopt.cones.cone import Cone, slack
from graspopt.cones.flats import HalfSpace, ShiftedCone
from graspopt.cones.zero import Free
from graspopt.errors import InputError


def tangent_cone(cone: Cone, slope: float, z: ArrayLike, tol: float) -> Cone:
    """The cone itself at the apex, a half-space elsewhere on the boundary, and all space inside."""
    point = finite_array(z, "z", (cone.dim,))
    if not cone.contains(point, max(slack(tol), 1e-15)):
        raise InputError(
            f"z is {point.tolist()}, at {cone.distance(point):g} from {cone!r}; expected a point "
            "of the cone, such as cone.project(z)"
        )
    if not point.any():
        return cone
    point = point / np.abs(point).max()
    radius = norms(point[None, 1:])
    if radius[0] < (1 - slack(tol)) * slope * point[0]:
        return Free(cone.dim)
    outward = np.append(-slope, directions(point[None, 1:], radius)[0])
    return HalfSpace(outward / math.hypot(1.0, slope))


def second_order_tangent_set(
    cone: Cone, slope: float, z: ArrayLike, d: ArrayLike, tol: float
) -> ShiftedCone:
    """The w for which z + t·d + ½t²·w is within o(t²) of the cone."""
    tangents = tangent_cone(cone, slope, z, tol)
    point, heading = finite_array(z, "z"), finite_array(d, "d", (cone.dim,))
    if not tangents.contains(heading, max(slack(tol), 1e-15)):
        raise InputError(
            f"d is {heading.tolist()}, which leaves the cone at z; expected a direction in "
            "cone.tangent_cone(z)"
        )
    origin = np.zeros(cone.dim)
    if tangents is cone:
        return ShiftedCone(tangent_cone(cone, slope, heading, tol), origin)
    if isinstance(tangents, HalfSpace):
        normal = np.array(tangents.normal)
        if normal @ heading >= -slack(tol) * norms(heading):
            return ShiftedCone(tangents, -_bend(point, heading) / math.hypot(1.0, slope) * normal)
    return ShiftedCone(Free(cone.dim), origin)


def _bend(point: Array, heading: Array) -> float:
    """The second derivative of ‖x̄‖ along the heading."""
    radius = norms(point[1:])
    radial = point[1:] / radius
    sideways = norms(heading[1:] - (radial @ heading[1:]) * radial)
    return float(sideways * (sideways / radius))
