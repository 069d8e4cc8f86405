"""Following the central path: Figure 3 of the paper, and the phase I that finds its start."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.cones import Nonnegative, Product
from graspopt.solver.barrier.centring import Centring, Point, Step
from graspopt.solver.problem import peak
from graspopt.solver.reduction import Reduced
from graspopt.solver.settings import Barrier

_MOST_STEPS = 500  # to one centre, with a line search; damped steps alone get 100 times as many
_LEAST_RELAXATION = 1e-14


class Centre(NamedTuple):
    """A point whose Newton decrement at t is at most beta, and the steps that it took."""

    t: float
    point: Point
    step: Step
    steps: int


class PathFollower:
    """Runs the method with one choice of parameters, and counts its Newton steps."""

    def __init__(self, settings: Barrier) -> None:
        self.settings = settings
        self.steps = 0

    def follow(
        self, centring: Centring, point: Point, t: float, *, radius: float = math.inf
    ) -> Iterator[Centre]:
        """Figure 3. The caller stops it once ε·t ≥ κ; it ends itself where no centre is found."""
        while centre := self.recentre(centring, point, t, self.settings.beta, radius):
            yield centre
            point, t = centre.point, t * self.settings.growth

    def recentre(
        self, centring: Centring, point: Point, t: float, beta: float, radius: float = math.inf
    ) -> Centre | None:
        """Damped Newton steps until the decrement is at most beta.

        None if y leaves the radius, or if rounding stops the progress that Lemma 5.3 promises.
        """
        search = self.settings.line_search
        for steps in range(_MOST_STEPS if search else 100 * _MOST_STEPS):
            step = centring.newton(point, t)
            if step.decrement <= beta:
                return Centre(t, point, step, steps)
            if not math.isfinite(step.decrement):
                break
            point = centring.damped(point, step, t, search=search)
            self.steps += 1
            if not (peak(point.y) < radius and centring.holds(point.s)):
                break
        return None

    def polish(self, centring: Centring, centre: Centre) -> Centre:
        """The exact centre, nearly: its x is off by 1/t, where beta alone would leave 1/√t."""
        for _ in range(6):
            point = centring.damped(centre.point, centre.step, centre.t, search=False)
            if centre.step.decrement < 1e-5 or not centring.holds(point.s):
                break
            step = centring.newton(point, centre.t)
            if not step.decrement < centre.step.decrement:
                break
            centre = Centre(centre.t, point, step, centre.steps + 1)
            self.steps += 1
        return centre

    def phase_one(
        self, problem: Reduced, y: Array, tol: float, refutes: Callable[[Array], bool]
    ) -> Point | None:
        """A point with its slack strictly inside the cones; None once some z refutes that.

        It minimises the θ that puts h - Gy + θe inside the cones, and stops when θ is negative.
        Where there is no strict interior θ only tends to 0, and the slack keeps a θe far below tol.
        """
        e = Product(problem.cones).interior_point()
        centring = Centring(
            np.append(np.zeros_like(y), 1.0),
            np.zeros((0, y.size + 1)),
            np.block([[problem.G, -e[:, None]], [np.zeros_like(y), -1.0]]),
            [*problem.cones, Nonnegative(1)],  # θ ≥ -1, so that there is a minimum
            reach(problem),
        )
        slack, theta = problem.h - problem.G @ y, 1.0
        while not centring.holds(np.append(slack + theta / 2 * e, 1.0)):
            theta *= 2
        point = Point(np.append(y, theta), np.append(slack + theta * e, theta + 1))

        enough, kappa = max(tol / 1000, _LEAST_RELAXATION), centring.gap_bound(self.settings.beta)
        for centre in self.follow(centring, point, centring.cone.degree / theta):
            point, theta = centre.point, float(centre.point.y[-1])
            if theta > 0 and refutes(centre.step.z[:-1]):
                return None
            if theta < enough or kappa / centre.t < _LEAST_RELAXATION:
                break
        return Point(point.y[:-1], point.s[:-1] - min(theta, 0.0) * e)


def reach(problem: Reduced) -> float:
    """The size near which slacks are held where nothing else bounds them."""
    return max(1.0, peak(problem.h))
