"""A grasp's wrench space, as the pieces that the compiled metrics take."""

import math
import reprlib

import numpy as np

from graspopt._inputs import Array, count, positive
from graspopt.errors import InputError
from graspopt.grasp import Grasp
from graspopt.grasp.grasp import problem_of
from graspopt.grasp.problem.features import ADHESIVE
from graspopt.grasp.problem.fields import ACTIVE, POSITION, TORSION
from graspopt.grasp.problem.friction import row_norms
from graspopt.grasp.problem.problem import Form, Problem
from graspopt.quality.kernel.depth import BASIS_FIELDS, Depth, measure_depth
from graspopt.quality.kernel.pieces import DUAL, LAST, PIECE_FIELDS, fill_pieces
from graspopt.quality.kernel.whitening import CHART_ROWS

_MOST_EDGES = 10_000
_MOST_EDGES_IN_ALL = 1_000_000


def checked_problem(grasp: object) -> Problem:
    if not isinstance(grasp, Grasp):
        raise InputError(f"grasp is {reprlib.repr(grasp)}; expected a Grasp")
    return problem_of(grasp)


def cone_problem(grasp: object, metric: str) -> Problem:
    """The problem of a grasp whose wrenches are a cone, as some metrics assume."""
    problem = checked_problem(grasp)
    require_cone(problem.form, metric)
    return problem


def require_cone(form: Form, metric: str) -> None:
    for has_it, name, none in (
        (form.rows > form.joints, "constraints", "()"),
        (form.features & ADHESIVE, "adhesion", "0"),
    ):
        if has_it:
            raise InputError(
                f"{metric} takes no {name}: it is about the friction cones alone. "
                f"Use max_load, or grasp.replace({name}={none})"
            )


def torque_length(problem: Problem, length: float | None) -> float:
    """The caller's length, or the largest distance from the center to a contact."""
    if length is not None:
        return positive(length, "length")
    table = problem.contacts[problem.contacts[:, ACTIVE] != 0]
    arms = table[:, POSITION : POSITION + 3] - problem.center
    reach = np.hypot.reduce(arms, axis=1).max(initial=0.0)
    return float(reach or table[:, TORSION].max(initial=0.0) or 1.0)


class Space:
    """The wrenches of a grasp's contacts, on their exact cones or on pyramids of so many edges.

    Attributes:
        dim: 6, or 3 in the plane.
        pieces: With torques about the contacts' mean and over their spread, so that what is flat
            depends on neither the center nor the caller's length.
    """

    def __init__(self, problem: Problem, edges: int | None) -> None:
        planar = problem.form.planar
        self.dim, self._center = 3 if planar else 6, problem.center
        pieces = np.empty((problem.form.contacts, PIECE_FIELDS))
        used, self._origin, self._spread, self._blur = fill_pieces(problem.packed, planar, pieces)
        self.pieces = pieces[:used]
        if edges is not None:
            if count(edges, "edges", 2 if planar else 3) > _MOST_EDGES:
                raise InputError(f"edges is {edges}; the limit is {_MOST_EDGES:,}")
            if edges * used > _MOST_EDGES_IN_ALL:
                raise InputError(
                    f"edges is {edges}, which makes {edges * used:,} in all; "
                    f"the limit is {_MOST_EDGES_IN_ALL:,}"
                )
            self.pieces = _edges(self.pieces, 2 if planar else int(edges))

    def include_zero(self) -> None:
        """Make the zero wrench a piece, as it is for a contact that does not press."""
        zero = np.zeros(PIECE_FIELDS)
        zero[DUAL], zero[LAST] = 2.0, 1.0
        self.pieces = np.vstack([self.pieces, zero])

    def is_round(self) -> bool:
        """Whether some piece has a curved rim. Otherwise the space is a polytope."""
        tails = self.pieces[:, 6:DUAL].reshape(-1, 3, 6).any(axis=2).sum(axis=1)
        orders = self.pieces[:, DUAL]
        return bool(((tails > 1) & (orders > 1) & (orders < math.inf)).any())

    def measure_depth(self) -> tuple[Depth, Array]:
        """The depth of the zero wrench, and the chart."""
        chart, basis = np.empty((CHART_ROWS, 6)), np.empty((6, BASIS_FIELDS))
        return measure_depth(self.pieces.copy(), self.dim, self._blur, chart, basis), chart

    def to_center(self, length: float) -> Array:
        """(6, 6) Takes the pieces' wrenches to torques about the center and over the length."""
        x, y, z = (self._origin - self._center) / length
        change = np.eye(6)
        if self.dim == 3:
            change[2, :3] = -y, x, self._spread / length
        else:
            change[3:, 3:] *= self._spread / length
            change[3:, :3] = (0.0, -z, y), (z, 0.0, -x), (-y, x, 0.0)
        return change

    def mapped(self, change: Array) -> Array:
        """The pieces under a linear map."""
        pieces = self.pieces.copy()
        pieces[:, :DUAL] = (pieces[:, :DUAL].reshape(-1, 6) @ change.T).reshape(-1, DUAL)
        return pieces


def _edges(cones: Array, edges: int) -> Array:
    """Points spaced evenly round each cone's rim, and the two ends of its spin if it has any."""
    turn = np.arange(edges) * (2 * math.pi / edges)
    rim = np.zeros((len(cones), edges + 2, 3))
    rim[:, :edges, 0], rim[:, :edges, 1], rim[:, edges:, 2] = np.cos(turn), np.sin(turn), (1, -1)
    if (cones[:, DUAL] != 2).any():
        with np.errstate(divide="ignore"):
            rim /= row_norms(rim, 1 / (1 - 1 / cones[:, DUAL, None]))[..., None]
    tails = cones[:, 6:DUAL].reshape(-1, 3, 6)
    pieces = np.zeros((*rim.shape[:2], PIECE_FIELDS))
    pieces[..., :6], pieces[..., DUAL] = cones[:, None, :6] + rim @ tails, 2.0
    counts = np.where(tails[:, 2].any(axis=1), edges + 2, edges)
    pieces[np.arange(len(cones)), counts - 1, LAST] = 1.0
    return pieces[np.arange(edges + 2) < counts[:, None]]
