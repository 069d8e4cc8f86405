"""The barrier method from a problem to a claim: rank reduction, phase I, the path, and rays."""

from dataclasses import replace

import numpy as np

from graspopt._inputs import Array
from graspopt.cones import Product, Zero
from graspopt.solver.barrier.centring import Centring, Point, size_of
from graspopt.solver.barrier.path import RADII, PathFollower
from graspopt.solver.matrices import peak
from graspopt.solver.problem import Claim, ClaimTest, Problem
from graspopt.solver.reduction import Reduced
from graspopt.solver.result import PathPoint
from graspopt.solver.settings import Barrier
from graspopt.solver.size_limits import DENSE_GAIN, announce, fits_in_memory
from graspopt.solver.status import Status
from graspopt.solver.verdict import CERTIFICATE_TOL

# In natural units, a smaller objective is solved to the accuracy of one this large.
_SMALL_OBJECTIVE = 1e-4
# Rounding may end the path at a gap below the first of these, and always does by the second.
_ROUNDED_GAP, _MIN_GAP = 1e-10, 1e-17
_STEPS = 60  # in a usual solve


def solve_barrier(problem: Problem, tol: float, passes: ClaimTest, settings: Barrier) -> Claim:
    """The first claim that passes, or else the most likely one."""
    n, m = problem.c.size, problem.b.size
    if fits_in_memory((m + n) * n):
        free = max(n - int(problem.equalities.sum()), 0)
        work = (m + n) * n**2 + _STEPS * m * free**2
        announce(work / DENSE_GAIN, f"the barrier method is dense in its {n:,} variables")
    run = _Run(Reduced(problem), tol, passes, settings)
    return replace(run.claim(), iterations=run.follower.steps)


class _Run:
    def __init__(self, reduced: Reduced, tol: float, passes: ClaimTest, settings: Barrier) -> None:
        self.reduced, self.tol, self.passes, self.settings = reduced, tol, passes, settings
        self.follower = PathFollower(settings)
        self.best = Claim(Status.UNDECIDED, reduced.problem.c, reduced.problem.b)

    def claim(self) -> Claim:
        reduced = self.reduced
        if (claim := reduced.trivial_claim(self.tol, self.passes)) is not None:
            return claim
        if (point := self._start()) is None:
            return self.best
        if not (reduced.c.any() or reduced.L.any()):
            return reduced.expand(Claim(Status.OPTIMAL, point.y, np.zeros_like(point.s)))

        # Try the paper's path first. If it has no centres, add a penalty on the size of s.
        if self._phase_two(point, 1.0, penalty=False):
            return self.best
        ray_sought = False
        for radius in RADII:
            if self._phase_two(point, radius, penalty=True):
                break
            diverged = self.follower.diverged
            if not ray_sought and (radius > 1 or not diverged):
                ray_sought = True
                if ray := self._ray():
                    return ray
            if not diverged:
                break
        return self.best

    def _start(self) -> Point | None:
        reduced, start = self.reduced, self.settings.start
        y = np.zeros_like(reduced.c)
        if start is not None:
            given = np.asarray(start, dtype=np.float64)
            y = reduced.coordinates(np.pad(given, (0, reduced.problem.c.size - given.size)))
            s = reduced.h - reduced.G @ y
            cone = Product(reduced.cones)
            if cone.barrier(s - 1e-12 * peak(s) * cone.interior_point()) < np.inf:
                return Point(y, s)
        return self.follower.phase_one(reduced, y, self.tol, self._proves_infeasible)

    def _proves_infeasible(self, z: Array) -> bool:
        if not self.reduced.h @ z < 0:
            return False
        self.best = self.reduced.expand(Claim(Status.INFEASIBLE, self.reduced.c, z))
        return self.passes(self.best)

    def _phase_two(self, point: Point, radius: float, *, penalty: bool) -> bool:
        """Follow the central path. Returns whether it found an optimum that passes the check."""
        reduced, problem = self.reduced, self.reduced.problem
        size = radius * max(size_of(point.s, reduced.cones), 1.0)
        centring = Centring(reduced.c, reduced.L, reduced.G, reduced.cones, size, penalty=penalty)
        kappa, degree = centring.gap_bound(self.settings.beta), centring.cone.degree
        likely_gap = float(np.linalg.norm(centring.gradient(point.y)) * np.linalg.norm(point.s))
        t0 = (self.settings.t0 or degree / max(likely_gap, degree)) / radius
        path: list[PathPoint] = []
        found = False
        for centre in self.follower.follow(centring, point, t0):
            objective, gap = problem.objective(self.reduced.point(centre.point.y)), kappa / centre.t
            # Test claims before the final gap, in case rounding ends the path early.
            near = gap <= max(self.tol, _ROUNDED_GAP) * max(abs(objective), 1.0)
            if near:
                centre = self.follower.polish(centring, centre)
                objective = problem.objective(self.reduced.point(centre.point.y))
            path.append(PathPoint(centre.t, centre.step.decrement, objective, centre.steps))
            if near:
                claim = reduced.expand(Claim(Status.OPTIMAL, centre.point.y, centre.step.z))
                if (good := self.passes(claim)) or self.best.status is not Status.OPTIMAL:
                    self.best, found = replace(claim, path=tuple(path)), good
                enough = self.tol * max(abs(objective), _SMALL_OBJECTIVE) if found else 0.0
                if gap <= max(enough, _MIN_GAP):
                    break
        return found

    def _ray(self) -> Claim | None:
        """A direction inside the cones with Ly = 0 and cᵀy = -1, from a phase I of its own."""
        reduced, n = self.reduced, self.reduced.c.size
        if not reduced.c.any():
            return None
        flat = np.vstack([reduced.c / peak(reduced.c), reduced.L / (peak(reduced.L) or 1.0)])
        b = np.zeros(len(flat) + reduced.h.size)
        b[0] = -1.0
        rows = np.vstack([flat, reduced.G])
        cones = (Zero(len(flat)), *reduced.cones)
        rays = Reduced(Problem(np.zeros(n), rows, b, cones))
        start = np.zeros_like(rays.c)
        point = self.follower.phase_one(rays, start, CERTIFICATE_TOL * self.tol, lambda _: False)
        if point is None:
            return None
        claim = reduced.expand(Claim(Status.UNBOUNDED, rays.point(point.y), reduced.h))
        return claim if self.passes(claim) else None
