"""min f(x) with g(x) ≤ 0 for any smooth convex f and g."""

import math

import numpy as np

from graspopt._inputs import Array
from graspopt.tensor.descent import Descent
from graspopt.tensor.faces import on_faces
from graspopt.tensor.programs.program import NO_POINTS, RESOLUTION, Program, Step
from graspopt.tensor.programs.sequential import TILT_ROUNDING, Outcome, Sequential
from graspopt.tensor.programs.smooth_function import Smooth, hessian_of

_GROWTH = 100.0
_MOST_GROWTHS = 7


class SmoothProgram(Program):
    """The paper's program (4), with a box R that keeps every relaxation bounded.

    Nobody knows a box that holds a minimiser, so R grows when it is in the way, and no bound is
    drawn from a subproblem that leans on it.
    """

    def __init__(
        self,
        objective: Smooth,
        linear: tuple[Array, Array],
        curved: tuple[Smooth, ...],
        start: Array,
    ) -> None:
        scales = np.ones(len(start))
        if objective.hessian is not None and (bends := np.diag(objective.hessian(start))).min() > 0:
            scales = np.sqrt(np.maximum(bends.min() / bends, 1e-30))
        super().__init__(objective, linear, curved, start, scales)
        self.least_size = self.length(start) or 1.0
        self._growths = 1
        self._first_derivatives = self._derivatives(start)
        self._descent = Descent(on_faces(self.weight))

    def size(self, x: Array) -> float:
        return max(self.length(x), self.least_size)

    def relaxation(self, margin: float = 0.0) -> "SmoothRelaxation":
        return SmoothRelaxation(self, margin)

    def resolution(self, x: Array) -> float:
        """Near a pole of f, or far out, x would excuse any gap: so the start's figures cap it."""
        size, (pull, stiffness) = self.size(x), self._derivatives(x)
        first_pull, first_stiffness = self._first_derivatives
        pull = min(pull, _GROWTH * (first_pull + first_stiffness * size))
        stiffness = min(stiffness, _GROWTH * (first_stiffness + first_pull / size))
        full, near = (
            reach * (RESOLUTION * pull + 4 * TILT_ROUNDING * reach * stiffness)
            for reach in (size, _GROWTH * self.least_size)
        )
        fall = abs(self.objective.value(self.start) - self.objective.value(x))
        return min(full, near + RESOLUTION * fall)

    def _derivatives(self, x: Array) -> tuple[float, float]:
        """The length of f's gradient, and its largest curvature on an axis."""
        bends = np.diagonal(hessian_of(self.objective, x, self.scales)) * self.scales**2
        return math.hypot(*(self.objective.gradient(x) * self.scales)), float(np.abs(bends).max())

    def region(self, feasible: Array) -> tuple[Array, Array]:
        return np.zeros(len(feasible)), self.least_size * _GROWTH**self._growths * self.scales

    def ran_away(self, x: Array) -> bool:
        return self._growths == _MOST_GROWTHS and bool(np.any(2 * np.abs(x) > self.region(x)[1]))

    def grow(self, outcome: Outcome) -> bool:
        """Enlarge R for an outcome that leans on it, unless more cuts are what it lacks."""
        if self._growths == _MOST_GROWTHS:
            return False
        ratios = self._descent.ratios(outcome.x)
        if outcome.bound < math.inf and -ratios.min() > 0.1**self._growths * ratios.max():
            return False
        self._growths += 1
        return True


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
        self._prices = np.zeros(2 * len(self._x) + len(program.b))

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
        while True:
            outcome = self._solve_in_box()
            if not self._prices[: 2 * len(self._x)].any():
                return Step(outcome.x, outcome.bound, self._cuts, self._forces, outcome.stuck)
            if not self._program.grow(outcome):
                stuck = outcome.stuck or outcome.bound == math.inf
                return Step(outcome.x, -math.inf, self._cuts, self._forces, stuck)

    def refine(self) -> None:
        """Newton's method on the contacts needs a quadratic objective."""

    def _solve_in_box(self) -> Outcome:
        program = self._program
        box, widths = walls(*program.region(self._x))
        rows = np.vstack([box, -program.A, program.cut_rows(self._cuts)])
        limits = np.concatenate([widths, -program.b, np.full(len(self._cuts), self._margin)])
        outcome = Sequential(
            program.objective, program.curved, rows, limits, program.scales, program.least_size
        ).solve(self._x, np.flatnonzero(np.append(self._prices, self._forces)))
        self._prices, self._forces = np.split(outcome.multipliers, [len(self._prices)])
        self._x = outcome.x
        return outcome
