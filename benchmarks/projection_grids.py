"""The optimality conditions of the projections, on grids that span eighteen orders of magnitude.

x is the projection of z when x is in the cone, x − z is in the dual, and the two are orthogonal.
Membership is judged here by each cone's defining inequality, never by the library.
"""

import math
import sys
from collections.abc import Callable

import numpy as np
from scipy import special

from benchmarks.report import Table
from graspopt import cones
from graspopt._inputs import Array

Inequality = Callable[[Array], Array]

LIMIT = 1e-10
SCALES = (1.0, 1e100, 1e-100, 1e290, 1e-290)
CONES = (
    cones.Exponential(),
    cones.Geometric(3),
    *(cones.Power(alpha) for alpha in (0.01, 0.05, 0.3, 0.5, 0.95, 0.99)),
    *(cones.POrder(3, p) for p in (1, 1.01, 1.1, 1.5, 2, 3, 10, 100, math.inf)),
    cones.Circular(3, 0.5),
)


def grid() -> Array:
    """The 85³ points whose coordinates are 0 and ±eᵏ, k = −20 … 21."""
    sizes = np.exp(np.arange(-20.0, 22.0))
    axis = np.concatenate([-sizes, [0.0], sizes])
    return np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)


def _p_order(p: float) -> Inequality:
    def holds(z: Array) -> Array:
        return (z[:, 0] > 0) & (np.linalg.norm(z[:, 1:] / z[:, :1], p, axis=1) <= 1)

    return holds


def _circular(slope: float) -> Inequality:
    return lambda z: np.linalg.norm(z[:, 1:], axis=1) <= slope * z[:, 0]


def _power(alphas: Array, divisors: Array | float) -> Inequality:
    def holds(z: Array) -> Array:
        head, tail = z[:, : alphas.size] / divisors, np.linalg.norm(z[:, alphas.size :], axis=1)
        return (head > 0).all(axis=1) & ((head**alphas).prod(axis=1) >= tail)

    return holds


def _exponential(z: Array) -> Array:
    return (z[:, 1] > 0) & (z[:, 2] > 0) & (z[:, 1] * np.exp(z[:, 0] / z[:, 1]) <= z[:, 2])


def _dual_exponential(z: Array) -> Array:
    return (z[:, 0] < 0) & (z[:, 2] > 0) & (-z[:, 0] * np.exp(z[:, 1] / z[:, 0] - 1) <= z[:, 2])


def _geometric(z: Array) -> Array:
    return (z > 0).all(axis=1) & (np.exp(-z[:, :-1] / z[:, -1:]).sum(axis=1) <= 1)


def _dual_geometric(z: Array) -> Array:
    y = z[:, :-1]
    entropy = special.rel_entr(y, y.sum(axis=1, keepdims=True)).sum(axis=1)
    return (y > 0).all(axis=1) & (z[:, -1] >= entropy)


def definitions(cone: cones.Cone) -> tuple[Inequality, Inequality]:
    """The inequalities that define a cone and its dual."""
    match cone:
        case cones.Exponential():
            return _exponential, _dual_exponential
        case cones.Geometric():
            return _geometric, _dual_geometric
        case cones.Power():
            return _power(np.array(cone.alphas), 1.0), _power(*[np.array(cone.alphas)] * 2)
        case cones.POrder():
            return _p_order(cone.p), _p_order(1 / (1 - 1 / cone.p) if cone.p > 1 else math.inf)
        case cones.Circular():
            return _circular(math.tan(cone.angle)), _circular(1 / math.tan(cone.angle))
    raise ValueError(f"no definition of {cone!r}")


def distance_bound(holds: Inequality, inward: Array, points: Array) -> float:
    """A step along `inward`, within a factor of 2 of the least, that brings every point inside."""
    inward = inward / np.linalg.norm(inward)
    step = 2.0**-53
    with np.errstate(all="ignore"):
        while len(points := points[~holds(points + step * inward)]) and step < 1:
            step *= 2
    return step


def worst_error(cone: cones.Cone, points: Array) -> float:
    """The largest breach of an optimality condition, relative to the norm of the point."""
    points = points[points.any(axis=1)]
    nearest = cone.project(points)
    if not np.isfinite(nearest).all():
        return math.inf
    sizes = np.hypot.reduce(points, axis=1, keepdims=True)
    primal, dual = nearest / sizes, (nearest - points) / sizes
    in_cone, in_dual = definitions(cone)
    return max(
        distance_bound(in_cone, cone.interior_point(), primal),
        distance_bound(in_dual, cone.dual.interior_point(), dual),
        float(np.abs(np.vecdot(primal, dual)).max()),
    )


def worst_jacobian_error(cone: cones.Cone, points: Array) -> float:
    """The largest breach of J·z = Π(z), relative to ‖z‖, and of J = Jᵀ and 0 ≤ J ≤ I."""
    points = points[points.any(axis=1)]
    jacobians = cone.jacobian(points)
    if not np.isfinite(jacobians).all():
        return math.inf
    sizes = np.hypot.reduce(points, axis=1, keepdims=True)
    euler = np.einsum("nij,nj->ni", jacobians, points / sizes) - cone.project(points) / sizes
    spill = np.abs(np.linalg.eigvalsh(jacobians) - 0.5).max() - 0.5
    return float(max(np.abs(euler).max(), np.abs(jacobians - jacobians.mT).max(), spill))


def run() -> list[Table]:
    points = grid()
    rows = []
    for cone in CONES:
        errors = [worst_error(cone, scale * points) for scale in SCALES]
        errors.append(worst_jacobian_error(cone, points))
        if max(errors) > LIMIT:
            raise AssertionError(f"{cone!r} has errors {errors}")
        rows.append([f"`{cone!r}`", *(f"{error:.0e}" for error in errors)])
    method = (
        f"The worst error over the {len(points):,} points with coordinates 0 and ±eᵏ, "
        "k = −20 … 21, at each scale, relative to the point's norm. It covers membership of the "
        "cone and of the polar, by their defining inequalities, and orthogonality. The Jacobian's "
        "covers J·z = Π(z), symmetry and 0 ≤ J ≤ I."
    )
    header = ["Cone", *(f"× {scale:g}" for scale in SCALES), "Jacobian"]
    return [Table("Accuracy of projections", method, header, rows)]


if __name__ == "__main__":
    sys.stdout.write(run()[0].markdown())
