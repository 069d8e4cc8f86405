"""Metrics of the set of wrenches that the contacts can exert at a unit of normal force.

They take every friction law. They leave out the hand and the contacts' force bounds, except that
a contact with a `max_force` of 0 does not count. They refuse constraints and adhesion.
"""

import math
import sys
import warnings
from dataclasses import dataclass

import numpy as np

from graspopt._inputs import Array, choice, count, frozen, tolerance
from graspopt.errors import GraspWarning
from graspopt.grasp import Grasp
from graspopt.quality.kernel.closing import margin_of
from graspopt.quality.kernel.measures import INNER, WEAKEST, bound_radius, bound_volume
from graspopt.quality.kernel.polytope import Polytope, simplex
from graspopt.quality.kernel.whitening import CENTROID, ESCAPE_DIRECTION
from graspopt.quality.space import Space, cone_problem, torque_length

_CAPACITIES = (1 << 14, 1 << 17, 1 << 20, 1 << 22)  # facets, of about 150 bytes each
_FEW_PIECES = 64
_ROUNDING = 1e-13
_WEIGHT_GAP = 1e-7


@dataclass(frozen=True, eq=False)
class Epsilon:
    """Proven bounds on the Ferrari-Canny metric. `float()` of it is the lower one.

    Attributes:
        direction: The unit wrench, with its torque over `length`, along which the contacts reach
            no further than `upper`. The load that is hardest to hold is its opposite.
        length: What torques are divided by, in m.
    """

    lower: float
    upper: float
    direction: Array
    length: float

    def __float__(self) -> float:
        return self.lower


@dataclass(frozen=True)
class Volume:
    """Proven bounds on the wrench space's volume. `float()` of it is the lower one."""

    lower: float
    upper: float

    def __float__(self) -> float:
        return self.lower


def epsilon(
    grasp: Grasp,
    *,
    norm: str = "l1",
    length: float | None = None,
    edges: int | None = None,
    tol: float = 1e-3,
) -> Epsilon:
    """The radius of the largest ball of wrenches that the contacts can exert; 0 for an open grasp.

    Args:
        norm: "l1" for Σ fₙ ≤ 1, or "linf" for fₙ ≤ 1 at each contact.
        length: Torques about the center are divided by this, in m. By default it is the largest
            distance from the center to a contact.
        edges: Use inscribed pyramids, each with its first edge along the contact's `tangent`.
        tol: How far the upper bound may exceed the lower, as a share of it.

    Returns:
        A lower and an upper bound. It warns if they are not within `tol`.

    Raises:
        InputError: On an unknown norm, a length that is not above 0, or too few or too many edges.
    """
    problem = cone_problem(grasp, "epsilon")
    space, summed, tol = Space(problem, edges), _is_summed(norm), tolerance(tol)
    length = torque_length(problem, length)
    (depth, chart), change = space.measure_depth(), space.to_center(length)
    if margin_of(depth, space.dim) == 0:
        direction = np.linalg.solve(change.T, chart[ESCAPE_DIRECTION])[: space.dim]
        return Epsilon(0.0, 0.0, frozen(direction / math.hypot(*direction)), length)
    pieces, aim = space.mapped(change), 0.99 * tol
    if len(pieces) <= _FEW_PIECES and not space.is_round():  # its exact value costs little more
        aim = min(aim, 1e-9)
    for capacity in _CAPACITIES:
        hull, notes = _seed(space, chart, change, capacity)
        lower, upper, full = bound_radius(hull, pieces, space.dim, summed, aim, notes)
        if not full:
            break
    lower, upper = max(min(lower, upper) * (1 - _ROUNDING), 0.0), max(upper, 0.0) * (1 + _ROUNDING)
    if upper > lower * (1 + tol):
        message = f"epsilon's bounds are {lower:.12g} and {upper:.12g}: tol {tol:g} is out of reach"
        warnings.warn(message, GraspWarning, stacklevel=2)
    return Epsilon(lower, upper, frozen(notes[WEAKEST, : space.dim]), length)


def volume(
    grasp: Grasp,
    *,
    norm: str = "l1",
    length: float | None = None,
    edges: int | None = None,
    tol: float = 0.05,
) -> Volume:
    """The volume of the set of wrenches whose inner radius is `epsilon`, as two bounds.

    It takes and raises what `epsilon` does.
    A polytope's is exact. For round cones the bounds close in until they are within `tol`, or as
    far as a million facets allow. An open grasp has a volume too, unless its wrenches are flat.
    """
    problem = cone_problem(grasp, "volume")
    space, summed, tol = Space(problem, edges), _is_summed(norm), tolerance(tol)
    change = space.to_center(torque_length(problem, length))
    space.include_zero()
    depth, chart = space.measure_depth()
    if depth.rank < space.dim:
        return Volume(0.0, 0.0)
    hull, notes = _seed(space, chart, np.eye(6), _CAPACITIES[2])
    bounds = bound_volume(hull, space.pieces, space.dim, summed, tol * space.is_round(), notes)
    scale = float(np.prod(change.diagonal())) / math.factorial(space.dim)
    return Volume(bounds[0] * scale, bounds[1] * scale)


def min_weight(grasp: Grasp, *, edges: int = 4) -> float:
    """The most that every pyramid edge can weigh in a balanced sum whose weights add up to 1.

    It is multiplied by the number of edges in all: 1 at best, and negative for an open grasp. That
    is -inf where no weights balance, and just below 0 where the edges balance but span too few
    directions, as in a pinch. NaN stands for undecided.

    Args:
        edges: For each contact, from its `tangent` on. Torsion adds two. A planar cone has two.

    Raises:
        InputError: On too few or too many edges.
    """
    space = Space(cone_problem(grasp, "min_weight"), count(edges, "edges"))
    depth, _ = space.measure_depth()
    if depth.upper - depth.lower > _WEIGHT_GAP * max(1.0, abs(depth.upper)):
        return math.nan
    return margin_of(depth, space.dim) or min(depth.upper, -sys.float_info.epsilon)


def _is_summed(norm: str) -> bool:
    return choice(norm, "norm", ("l1", "linf")) == "linf"


def _seed(space: Space, chart: Array, change: Array, capacity: int) -> tuple[Polytope, Array]:
    """A simplex within the ball that whitening finds in the space, and its notes."""
    dim = space.dim
    size = 1 / (2 * len(space.pieces) * (dim + 1))
    back = change[:dim, :dim] @ np.linalg.inv(chart[:dim, :dim])
    planes, corners = np.zeros((2, dim + 1, 6))
    planes[:dim, :dim] = np.linalg.inv(back) / -size
    planes[dim] = -planes.sum(axis=0)
    corners[:, :dim] = size * ((dim + 1) * np.eye(dim + 1, dim) - 1) @ back.T
    notes = np.zeros((WEAKEST + 1, 6))
    notes[INNER] = change @ chart[CENTROID]
    return simplex(planes, corners, capacity), notes
