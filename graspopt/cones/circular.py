"""The circular cone (Zhou and Chen; its barrier is from Ma, Bai and Chen)."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, count, number, positive, real_array
from graspopt.cones import _tangents
from graspopt.cones._kernels import circular as kernels
from graspopt.cones._rows import (
    as_rows,
    diagonal,
    directions,
    minus_log,
    norms,
    outer,
    reshaped,
    scales,
    unflatten,
)
from graspopt.cones.cone import DEFAULT_TOL, Cone
from graspopt.cones.flats import ShiftedCone
from graspopt.cones.spectral import ScalarFunction, Spectral, divided_differences, evaluate
from graspopt.errors import InputError

_FLAT = 1e3  # above this slope, the angle holds too few of its digits to tell cones apart
_NARROWEST = 1e-300


@dataclass(frozen=True, init=False, repr=False)
class Circular(Cone):
    """‖x̄‖ ≤ x₁ tan(angle): the points within `angle` of the first axis.

    Its barrier is −ln(x₁² tan²(angle) − ‖x̄‖²), of degree 2. The spectral values are
    x₁ − ‖x̄‖ cot(angle) and x₁ + ‖x̄‖ tan(angle). Their vectors are orthogonal: the first is an
    edge of the dual, and the second an edge of this cone.

    Attributes:
        angle: The half-angle in radians, between 0 and π/2.
        slope: tan(angle). It keeps its digits where the angle rounds to π/2.
    """

    dim: int
    angle: float
    slope: float = field(init=False, compare=False)
    _flat_slope: float = field(init=False)
    _dual_shape: tuple[float, float] = field(init=False, compare=False)

    def __init__(self, dim: int, angle: float) -> None:
        angle = number(angle, "angle")
        if not _NARROWEST <= angle < math.pi / 2:
            raise InputError(
                f"angle is {angle:g}; a half-angle is in radians, strictly between 0 and π/2"
            )
        slope = math.tan(angle)
        self._shape(dim, (angle, slope), (_complement(angle, slope), 1 / slope))

    @staticmethod
    def from_slope(dim: int, slope: float) -> "Circular":
        """The cone ‖x̄‖ ≤ slope·x₁: a friction cone, from its coefficient."""
        slope = positive(slope, "slope")
        if not _NARROWEST <= slope <= 1 / _NARROWEST:
            raise InputError(f"slope is {slope:g}; expected 1e-300 to 1e300")
        cone = object.__new__(Circular)
        angle = math.atan(slope)
        cone._shape(dim, (angle, slope), (_complement(angle, slope), 1 / slope))
        return cone

    def _shape(self, dim: int, own: tuple[float, float], dual: tuple[float, float]) -> None:
        """Set the angle and slope, and the dual's, so that the dual's dual is this very cone."""
        angle, slope = own
        vars(self).update(
            dim=count(dim, "dim", least=1),
            angle=angle,
            slope=slope,
            _flat_slope=slope if slope > _FLAT else 0.0,
            _dual_shape=dual,
        )

    def __repr__(self) -> str:
        if self._flat_slope:
            return f"Circular.from_slope(dim={self.dim}, slope={self.slope!r})"
        return f"Circular(dim={self.dim}, angle={self.angle!r})"

    @property
    def dual(self) -> "Circular":
        """The circular cone of half-angle π/2 − angle."""
        cone = object.__new__(Circular)
        cone._shape(self.dim, self._dual_shape, (self.angle, self.slope))
        return cone

    def interior_point(self) -> Array:
        point = np.zeros(self.dim)
        point[0] = 1.0
        return point

    def project(self, z: ArrayLike) -> Array:
        # The kernel looks for NaN and inf as it goes: a pass of its own would add a third.
        rows, batch = reshaped(real_array(z, "z"), "z", self.dim, self)
        out = np.empty(rows.shape)
        return (
            unflatten(out, batch) if kernels.project(rows, self.slope, out) else super().project(z)
        )

    def to_second_order(self, z: ArrayLike) -> Array:
        """A·z, where A = diag(tan(angle), 1, …, 1) takes this cone onto the second-order cone."""
        rows, batch = as_rows(z, "z", self.dim, self)
        return unflatten(np.hstack([rows[:, :1] * self.slope, rows[:, 1:]]), batch)

    def from_second_order(self, x: ArrayLike) -> Array:
        """A⁻¹·x: the inverse of `to_second_order`."""
        rows, batch = as_rows(x, "x", self.dim, self)
        return unflatten(np.hstack([rows[:, :1] / self.slope, rows[:, 1:]]), batch)

    def distance_bounds(self, z: ArrayLike) -> tuple[Array, Array]:
        """d/‖A‖ ≤ distance(z) ≤ d·‖A⁻¹‖, where d is from A·z to the second-order cone."""
        mapped = Circular.from_slope(self.dim, 1.0).distance(self.to_second_order(z))
        return mapped / max(self.slope, 1.0), mapped / min(self.slope, 1.0)

    def tangent_cone(self, z: ArrayLike, tol: float = DEFAULT_TOL) -> Cone:
        """The directions from one point z of the cone that stay in it, to first order.

        Args:
            tol: How near the boundary, relatively, z counts as on it.
        """
        return _tangents.tangent_cone(self, self.slope, z, tol)

    def normal_cone(self, z: ArrayLike, tol: float = DEFAULT_TOL) -> Cone:
        """The outward normals at one point z of the cone: the polar of the tangent cone."""
        return self.tangent_cone(z, tol).polar

    def second_order_tangent_set(
        self, z: ArrayLike, d: ArrayLike, tol: float = DEFAULT_TOL
    ) -> ShiftedCone:
        """The w for which z + t·d + ½t²·w is within o(t²) of the cone, for a tangent d at z."""
        return _tangents.second_order_tangent_set(self, self.slope, z, d, tol)

    def _cos_sin(self) -> tuple[float, float]:
        secant = math.hypot(1.0, self.slope)
        return 1 / secant, self.slope / secant

    def _project(self, rows: Array) -> Array:
        out = np.empty(rows.shape)
        kernels.project(rows, self.slope, out)
        return out

    def _jacobian(self, rows: Array) -> Array:
        rows = rows / scales(rows)
        axis, radius = rows[:, 0], norms(rows[:, 1:])
        cosine, sine = self._cos_sin()
        along = cosine * axis + sine * radius
        inside = radius < self.slope * axis
        between = ~inside & (along > 0) & (radius > 0)
        across = np.divide(sine * along, radius, out=np.zeros(len(rows)), where=between)
        matrices = self._from_eigenvalues(
            rows, np.zeros(len(rows)), np.where(between, 1.0, 0.0), across
        )
        matrices[inside] = np.eye(self.dim)
        return matrices

    def _from_eigenvalues(self, rows: Array, normal: Array, edge: Array, across: Array) -> Array:
        """The matrix with these eigenvalues for the nearest edge's normal, it, and all else."""
        cosine, sine = self._cos_sin()
        if self.dim == 1:
            return edge[:, None, None]
        radial = directions(rows[:, 1:], norms(rows[:, 1:]))
        ones = np.ones((len(rows), 1))
        inward = np.hstack([sine * ones, -cosine * radial])
        outward = np.hstack([cosine * ones, sine * radial])
        matrices = outer(normal[:, None] * inward, inward) + outer(edge[:, None] * outward, outward)
        matrices[:, 1:, 1:] += across[:, None, None] * (
            np.eye(self.dim - 1) - outer(radial, radial)
        )
        return matrices

    def _values(self, rows: Array) -> Array:
        axis, radius = rows[:, 0], norms(rows[:, 1:])
        return np.stack([axis - radius / self.slope, axis + radius * self.slope], axis=1)

    def _spectral(self, rows: Array) -> Spectral:
        spread = 1 / (self.slope + 1 / self.slope)  # sin·cos, and exactly ½ at π/4
        vectors = np.empty((len(rows), 2, self.dim))
        vectors[:, :, 0] = spread * self.slope, spread / self.slope
        vectors[:, 1, 1:] = spread * directions(rows[:, 1:], norms(rows[:, 1:]))
        vectors[:, 0, 1:] = 0.0 - vectors[:, 1, 1:]
        return Spectral(self._values(rows), vectors)

    def _apply_jacobian(self, f: ScalarFunction, derivative: ScalarFunction, rows: Array) -> Array:
        values = self._values(rows)
        images, slopes = evaluate(f, "f", values), evaluate(derivative, "derivative", values)
        across = divided_differences(values, images, slopes)[:, 0, 1]
        return self._from_eigenvalues(rows, slopes[:, 0], slopes[:, 1], across)

    def _degree(self) -> int:
        return 2

    def _barrier(self, rows: Array) -> Array:
        return _lorentz_barrier(self.slope * rows[:, 0], norms(rows[:, 1:]))

    def _barrier_gradient(self, rows: Array) -> Array:
        height, radius = self.slope * rows[:, :1], norms(rows[:, 1:])[:, None]
        gradient = rows / (height + radius)
        gradient[:, :1] = -self.slope * (height / (height + radius))
        return 2 * gradient / (height - radius)  # height² − radius² cancels, and may overflow

    def _barrier_hessian(self, rows: Array) -> Array:
        height, radius = self.slope * rows[:, :1], norms(rows[:, 1:])[:, None]
        weights = np.ones(rows.shape)
        weights[:, 0] = self.slope
        curvature = 2 * (weights / (height + radius)) * (weights / (height - radius))
        curvature[:, 0] *= -1
        gradient = self._barrier_gradient(rows)
        return outer(gradient, gradient) + diagonal(curvature)

    def _conjugate_barrier(self, rows: Array) -> Array:
        return _lorentz_barrier(rows[:, 0] / self.slope, norms(rows[:, 1:])) + 2 * math.log(2) - 2


def _lorentz_barrier(height: Array, radius: Array) -> Array:
    return minus_log(height - radius) + minus_log(height + radius)


def _complement(angle: float, slope: float) -> float:
    return math.atan(1 / slope) if slope > _FLAT else math.pi / 2 - angle
