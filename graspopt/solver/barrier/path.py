"""Following the central path: Figure 3 of the paper, and the phase I that finds its start."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.cones import Nonnegative, Product
from graspopt.solver.barrier.centring import Centring, Point, Step, size_of
from graspopt.solver.reduction import ColumnBasis, Reduced
from graspopt.solver.settings import Barrier

RADII = tuple(30.0**k for k in range(8))
"""The multiples of the starting point's size within which an answer is sought, in turn."""

_MAX_STEPS = 300  # to one centre, with a line search; damped steps alone get 100 times as many
_MIN_RELAXATION = 1e-14


class Centre(NamedTuple):
    """A point whose Newton decrement at t is at most beta, and the steps that it took."""

    t: float
    point: Point
    step: Step
    steps: int


class PathFollower:
    """Runs the method with one choice of parameters.

    Attributes:
        steps: The Newton steps so far.
        diverged: Whether the last path ended by going beyond its radius.
    """

    def __init__(self, settings: Barrier) -> None:
        self.settings = settings
        self.steps = 0
        self.diverged = False

    def follow(self, centring: Centring, point: Point, t: float) -> Iterator[Centre]:
        """Figure 3. The caller stops it once ε·t ≥ κ; it ends early if no centre is found."""
        while centre := self._recentre(centring, point, t):
            yield centre
            point, t = centre.point, t * self.settings.growth

    def _recentre(self, centring: Centring, point: Point, t: float) -> Centre | None:
        search, steps = self.settings.line_search, 0
        step = centring.newton(point, t)
        while step.decrement > self.settings.beta:
            point = centring.damped(point, step, t, search=search)
            steps, self.steps = steps + 1, self.steps + 1
            self.diverged = centring.diverges(point.s)
            stalled = steps > (_MAX_STEPS if search else 100 * _MAX_STEPS)
            if self.diverged or stalled or not centring.is_interior(point.s):
                return None
            step = centring.newton(point, t)
        self.diverged = False
        return Centre(t, point, step, steps) if math.isfinite(step.decrement) else None

    def polish(self, centring: Centring, centre: Centre) -> Centre:
        """Centre more exactly, so that the error in x is 1/t and not the 1/√t that beta leaves."""
        for _ in range(6):
            point = centring.damped(centre.point, centre.step, centre.t, search=False)
            if centre.step.decrement < 1e-5 or not centring.is_interior(point.s):
                break
            step = centring.newton(point, centre.t)
            if not step.decrement < centre.step.decrement:
                break
            centre = Centre(centre.t, point, step, centre.steps + 1)
            self.steps += 1
        return centre

    def phase_one(
        self, problem: Reduced, y: Array, tol: float, infeasible: Callable[[Array], bool]
    ) -> Point | None:
        """A point with its slack strictly inside the cones; None if some z proves there is none.

        It minimises the θ that puts h - Gy + θe inside the cones, and stops when θ is negative.
        Where there is no strict interior θ only tends to 0, and the slack keeps a θe far below tol.
        """
        cone = Product(problem.cones)
        e, slack, theta = cone.interior_point(), problem.h - problem.G @ y, 1.0
        while cone.barrier(slack + theta / 2 * e) == math.inf:
            theta *= 2
        # Without the cost, only independent columns of G can move.
        moving = ColumnBasis.of(problem.G).kept if len(problem.L) else np.arange(y.size)
        point = start = Point(np.append(y[moving], theta), np.append(slack + theta * e, theta + 1))
        c = np.append(np.zeros(moving.size), 1.0)
        G = np.block([[problem.G[:, moving], -e[:, None]], [-c]])  # θ ≥ -1 gives it a minimum
        cones = [*problem.cones, Nonnegative(1)]

        for radius in np.multiply(RADII, size_of(start.s, cones)):
            centring = Centring(c, G[:0], G, cones, radius, penalty=True)
            kappa = centring.gap_bound(self.settings.beta)
            for centre in self.follow(centring, start, centring.cone.degree / radius):
                point, theta = centre.point, float(centre.point.y[-1])
                if theta > 0 and infeasible(centre.step.z[:-1]):
                    return None
                if theta < tol / 1000 or min(theta, kappa / centre.t) < _MIN_RELAXATION:
                    break
            if not self.diverged:
                break
        y = y.copy()
        y[moving] = point.y[:-1]
        return Point(y, point.s[:-1] - min(theta, 0.0) * e)
