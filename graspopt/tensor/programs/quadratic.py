"""min ½(x − x̄)ᵀQ(x − x̄) with Ax ≤ b."""

import math

import numpy as np

from graspopt._inputs import Array
from graspopt.tensor.programs.contacts import Contacts, gather, settle
from graspopt.tensor.programs.cost import Cost
from graspopt.tensor.programs.polyhedron import Polyhedron, refutes
from graspopt.tensor.programs.program import NO_POINTS, RESOLUTION, Program, Step
from graspopt.tensor.programs.smooth_function import Smooth

_EPS = float(np.finfo(np.float64).eps)


def _half_squared_distance(target: Array, matrix: Array | None) -> Smooth:
    """½(x − x̄)ᵀQ(x − x̄), where None is the identity."""

    def gradient(x: Array) -> Array:
        return x - target if matrix is None else matrix @ (x - target)

    return Smooth(
        lambda x: max(float((x - target) @ gradient(x)) / 2, 0.0),
        gradient,
        lambda x: np.eye(len(x)) if matrix is None else matrix,
    )


class QuadraticProgram(Program):
    """The nearest point to `start`, which is x̄."""

    def __init__(self, target: Array, cost: Cost, linear: tuple[Array, Array]) -> None:
        super().__init__(
            _half_squared_distance(target, cost.matrix), linear, (), target, cost.scales
        )
        self.metric, self.ridge = cost.metric, cost.ridge

    def relaxation(self, margin: float = 0.0) -> "QuadraticRelaxation":
        return QuadraticRelaxation(self, margin)

    def resolution(self, x: Array) -> float:
        """Neither the ridge nor an x far out along a flat direction may excuse a real gap."""
        value = self.objective.value(x)
        blur = RESOLUTION * min(self.size(x), self.farthest)
        squared = min(self.length(x - self.start), self.farthest) ** 2
        negligible = 1e-6 * value + RESOLUTION * self.objective.value(np.zeros_like(x))
        ridge = min(4 * self.ridge * squared, negligible)
        return blur * (math.sqrt(2 * value) + blur) + 8 * _EPS * squared + ridge

    def certain(self, bound: float, x: Array) -> float:
        """An x that has run far suggests an infimum that is approached only further out."""
        distance = self.length(x - self.start)
        if self.ridge and distance > self.farthest:
            distance *= distance / self.farthest
        return max(bound - self._doubt(distance), 0.0)

    def _doubt(self, distance: float) -> float:
        """What the ridge, and the rounding of Q's factor, add to f at twice a distance from x̄."""
        return 2 * (self.ridge + 2 * _EPS) * distance**2

    def region(self, feasible: Array) -> tuple[Array, Array]:
        """The box around the level set of a feasible point, as in Proposition 1."""
        reach = np.linalg.norm(self.metric.rows(np.eye(len(feasible))), axis=1)
        level = self.objective.value(feasible) + self._doubt(self.length(feasible - self.start))
        return self.start, 1.1 * reach * math.sqrt(2 * level)


class QuadraticRelaxation:
    """One active set for all rounds. Its rows are those of A and then the cuts."""

    def __init__(self, program: QuadraticProgram, margin: float) -> None:
        self._program, self._margin = program, margin
        self._cuts = NO_POINTS
        self._fixed = len(program.b)
        self._polyhedron = Polyhedron(program.metric, program.start)
        self._polyhedron.add(-program.A, -program.b)

    def add(self, points: Array) -> None:
        self._cuts = np.vstack([self._cuts, points])
        self._polyhedron.add(self._program.cut_rows(points), np.full(len(points), self._margin))

    def drop_slack(self) -> None:
        """With a ridge, f is too flat to rule out a cycle, so the nearest slack cuts stay."""
        region = self._polyhedron
        kept = region.active()
        if self._program.ridge:
            slack = region.rows @ region.x - region.limits
            kept[np.argsort(slack)[: 8 * region.rows.shape[1]]] = True
        kept[: self._fixed] = True
        self._polyhedron.keep(kept)
        self._cuts = self._cuts[kept[self._fixed :]]

    def solve(self) -> Step:
        region, program = self._polyhedron, self._program
        solved = region.solve()
        x = region.x
        if refutes(region.contradiction, region.rows, region.limits, program.scales):
            return Step(x, math.inf, self._cuts)
        return Step(
            x, region.bound(), self._cuts, region.multipliers[self._fixed :], stuck=not solved
        )

    def contacts(self) -> Contacts:
        """Where the last solve's answer touches zero."""
        prices, forces = np.split(self._polyhedron.multipliers, [self._fixed])
        return gather(self._program, self._cuts, forces, prices, self._polyhedron.x)

    def refine(self) -> Step | None:
        found = settle(self._program, self._program.metric, self.contacts())
        if found is None:
            return None
        return Step(found.x, found.bound, found.points)
