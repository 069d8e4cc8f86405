"""min f(x) with g(x) ≤ 0 for any smooth convex f and g, inside a box."""

import math

import numpy as np

from graspopt._inputs import Array
from graspopt.tensor.programs.program import NO_POINTS, RESOLUTION, Program, Step
from graspopt.tensor.programs.sequential import Sequential
from graspopt.tensor.programs.smooth_function import Smooth, hessian_of


class SmoothProgram(Program):
    """The paper's program (4): the box R keeps every relaxation bounded.

    Attributes:
        radius: R is |xᵢ| ≤ radius·scalesᵢ.
        floor: A number known to lie below f everywhere.
        pressed: Whether R bore on the last relaxation solved, whose verdict then holds only in R.
    """

    def __init__(
        self,
        objective: Smooth,
        linear: tuple[Array, Array],
        curved: tuple[Smooth, ...],
        start: Array,
        *,
        reach: float,
        floor: float = -math.inf,
    ) -> None:
        bends = np.diagonal(hessian_of(objective, start, np.ones(len(start))))
        scales = np.ones(len(start))
        if bends.min() > 0 and objective.hessian is not None:
            scales = np.sqrt(np.maximum(bends.min() / bends, 1e-30))
        super().__init__(objective, linear, curved, start, scales)
        self.least_size = self.length(start) or 1.0
        self.radius = reach * self.least_size
        self.floor = floor
        self.pressed = False

    def size(self, x: Array) -> float:
        return max(self.length(x), self.least_size)

    def relaxation(self, margin: float = 0.0) -> "SmoothRelaxation":
        return SmoothRelaxation(self, margin)

    def resolution(self, x: Array) -> float:
        size = self.size(x)
        pull = float(np.linalg.norm(self.objective.gradient(x) * self.scales))
        bends = np.diagonal(hessian_of(self.objective, x, self.scales)) * self.scales**2
        return RESOLUTION * size * (pull + RESOLUTION * size * float(np.abs(bends).max()))

    def region(self, feasible: Array) -> tuple[Array, Array]:
        return np.zeros(len(feasible)), self.radius * self.scales


def walls(centre: Array, widths: Array) -> tuple[Array, Array]:
    """A box as rows·x ≥ limits."""
    identity = np.eye(len(centre))
    return np.vstack([identity, -identity]), np.concatenate([centre - widths, -centre - widths])


class SmoothRelaxation:
    """Each solve starts at the last one's answer. The rows are the walls, −A and the cuts."""

    def __init__(self, program: SmoothProgram, margin: float) -> None:
        self._program, self._margin = program, margin
        self._cuts, self._forces = NO_POINTS, np.empty(0)
        self._x = program.start

    def add(self, points: Array) -> None:
        self._cuts = np.vstack([self._cuts, points])
        self._forces = np.concatenate([self._forces, np.zeros(len(points))])

    def drop_slack(self) -> None:
        """Only a strictly convex f lets all slack cuts go with no risk of a cycle.

        So the cuts that bind are kept, and with them the nearest to binding, up to a cap.
        """
        slack = np.where(self._forces > 0, -np.inf, self._program.cut_rows(self._cuts) @ self._x)
        kept = np.sort(np.argsort(slack)[: 8 * len(self._x)])
        self._cuts, self._forces = self._cuts[kept], self._forces[kept]

    def solve(self) -> Step:
        program = self._program
        box, widths = walls(*program.region(self._x))
        rows = np.vstack([box, -program.A, program.cut_rows(self._cuts)])
        limits = np.concatenate([widths, -program.b, np.full(len(self._cuts), self._margin)])
        outcome = Sequential(
            program.objective, program.curved, rows, limits, program.scales, program.least_size
        ).solve(self._x)
        self._x, self._forces = outcome.x, outcome.multipliers[len(rows) - len(self._cuts) :]
        program.pressed = bool(outcome.multipliers[: len(box)].any())
        bound = max(outcome.bound, program.floor)
        return Step(outcome.x, bound, self._cuts, self._forces, outcome.stuck)

    def refine(self) -> None:
        """Newton's method on the contacts needs a quadratic objective."""
