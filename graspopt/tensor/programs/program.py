"""What the methods need of a program: min f(x) with g(x) ≤ 0 and x in the cone."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from graspopt._inputs import Array
from graspopt.tensor.forms import even_terms, moments, order_of
from graspopt.tensor.programs.smooth_function import Smooth

NO_POINTS = np.empty((0, 3))
RESOLUTION = 1e-11
"""The relative change of x within which the proofs and the subproblems can't tell points apart."""


@dataclass(frozen=True)
class Step:
    """An iterate, which need not be in the cone.

    Attributes:
        bound: No feasible point has a lower objective; inf if none exists.
        cuts: The directions in which the subproblem holds the form nonnegative, (n, 3).
        forces: The multipliers of those cuts, where the method has them.
        stuck: Whether the subproblem could not be solved, so that x means little.
    """

    x: Array
    bound: float
    cuts: Array
    forces: Array | None = None
    stuck: bool = False


class Relaxation(Protocol):
    """The program with x(y) ≥ margin·w(y) at finitely many y in place of the cone."""

    def add(self, points: Array) -> None: ...

    def drop_slack(self) -> None:
        """Forget the cuts that did not bind in the last solve."""

    def solve(self) -> Step: ...

    def refine(self) -> Step | None:
        """A guess at the exact answer from the last solve, where there is a way to make one."""


class Program(ABC):
    """A program over the cone, whose g is Ax − b followed by the `curved` functions.

    Attributes:
        scales: How far each coefficient can move for a like change of f.
        weight: A positive form w made of those scales. Negativity is measured by x(y) / w(y),
            which weighs each direction by what it costs to lift the form there.
        start: A point at which f is finite.
        farthest: A length well beyond the start's, and beyond what any row of A demands.
    """

    def __init__(
        self,
        objective: Smooth,
        linear: tuple[Array, Array],
        curved: tuple[Smooth, ...],
        start: Array,
        scales: Array,
    ) -> None:
        self.objective, self.curved = objective, curved
        self.A, self.b = linear
        self.start, self.scales = start, scales
        self.order = order_of(len(start))
        self.weight = scales * even_terms(self.order)
        slopes = np.linalg.norm(self.A * scales, axis=1)
        demands = -self.b[slopes > 0] / slopes[slopes > 0]
        self.farthest = 100 * float(demands.max(initial=self.length(start)))

    def cut_rows(self, points: Array) -> Array:
        """The linear functions x ↦ x(y) / w(y)."""
        rows = moments(points, self.order)
        return rows / (rows @ self.weight)[:, None]

    def length(self, x: Array) -> float:
        return float(np.linalg.norm(x / self.scales))

    def size(self, x: Array) -> float:
        """The length against which an error in x is judged."""
        return max(self.length(x), self.length(self.start))

    def excess(self, x: Array) -> Array:
        """g(x)."""
        return np.concatenate([self.A @ x - self.b, [each.value(x) for each in self.curved]])

    def slopes(self, x: Array) -> Array:
        """The gradients of g, one a row."""
        return np.vstack([self.A, *(each.gradient(x) for each in self.curved)])

    def meets(self, x: Array, tol: float = RESOLUTION) -> bool:
        """Whether g(x) ≤ 0, but for a relative change of x by tol.

        An x that has run far gains no slack in the rows that don't hold its large coefficients.
        """
        excess = self.excess(x)
        if not np.isfinite(excess).all():
            return False
        slopes, size = self.slopes(x), min(self.size(x), self.farthest or np.inf)
        reach = size * np.linalg.norm(slopes * self.scales, axis=1)
        return bool(np.all(excess <= tol * np.maximum(reach, np.abs(slopes) @ np.abs(x))))

    def certain(self, bound: float, x: Array) -> float:
        """What a subproblem's bound shows of the program itself, given an answer x."""
        return bound

    def ran_away(self, x: Array) -> bool:
        """Whether an iterate is as far out as the search can go."""
        return False

    @abstractmethod
    def relaxation(self, margin: float = 0.0) -> Relaxation:
        """A new relaxation, with no cuts."""

    @abstractmethod
    def resolution(self, x: Array) -> float:
        """The change of f near x that rounding accounts for."""

    @abstractmethod
    def region(self, feasible: Array) -> tuple[Array, Array]:
        """The centre and the half-widths of a box that holds a minimiser: Assumption B."""
