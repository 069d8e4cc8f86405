"""The barrier method from a problem to a claim: rank reduction, phase I, the path, and rays."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from graspopt._inputs import Array
from graspopt.cones import Product, Zero
from graspopt.solver.barrier.centring import Centring, Point, size_of
from graspopt.solver.barrier.path import REACHES, PathFollower
from graspopt.solver.problem import Claim, Judge, Problem, peak
from graspopt.solver.reduction import Reduced
from graspopt.solver.result import PathPoint
from graspopt.solver.settings import Barrier
from graspopt.solver.status import Status
from graspopt.solver.verdict import PROOF

# In natural units: an objective below this is resolved as if it were this large,
_SMALL_OBJECTIVE = 1e-4
# rounding may end the path at any gap below the first of these, and has by the second.
_ROUNDED_GAP, _LEAST_GAP = 1e-10, 1e-17


def solve_barrier(problem: Problem, tol: float, holds: Judge, settings: Barrier) -> Claim:
    """The first claim that holds, or else the most likely one."""
    follower = PathFollower(settings)
    claim = _Run(Reduced(problem), tol, holds, follower).claim()
    return replace(claim, iterations=follower.steps)


class _Run:
    def __init__(self, reduced: Reduced, tol: float, holds: Judge, follower: PathFollower) -> None:
        self.reduced, self.tol, self.holds, self.follower = reduced, tol, holds, follower
        self.settings = follower.settings
        self.best = Claim(Status.UNDECIDED, reduced.problem.c, reduced.problem.b)

    def claim(self) -> Claim:
        reduced = self.reduced
        if (claim := reduced.evident_claim(self.tol, self.holds)) is not None:
            return claim
        if (point := self._start()) is None:
            return self.best
        if not (reduced.c.any() or reduced.L.any()):
            return reduced.expand(Claim(Status.OPTIMAL, point.y, np.zeros_like(point.s)))

        # The paper's own path comes first. Where it has no centres, a pull gives it some.
        if self._descend(point, 1.0, pull=False):
            return self.best
        ray_sought = False
        for reach in REACHES:
            if self._descend(point, reach, pull=True):
                break
            escaped = self.follower.escaped
            if not ray_sought and (reach > 1 or not escaped):
                ray_sought = True
                if ray := self._ray():
                    return ray
            if not escaped:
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
        return self.follower.phase_one(reduced, y, self.tol, self._refutes)

    def _refutes(self, z: Array) -> bool:
        if not self.reduced.h @ z < 0:
            return False
        self.best = self.reduced.expand(Claim(Status.INFEASIBLE, self.reduced.c, z))
        return self.holds(self.best)

    def _descend(self, point: Point, reach: float, *, pull: bool) -> bool:
        """Phase II. Whether it found an optimum that holds."""
        reduced, problem = self.reduced, self.reduced.problem
        size = reach * max(size_of(point.s, reduced.cones), 1.0)
        centring = Centring(reduced.c, reduced.L, reduced.G, reduced.cones, size, pull=pull)
        kappa, degree = centring.gap_bound(self.settings.beta), centring.cone.degree
        likely_gap = float(np.linalg.norm(centring.gradient(point.y)) * np.linalg.norm(point.s))
        t0 = (self.settings.t0 or degree / max(likely_gap, degree)) / reach
        path: list[PathPoint] = []
        found = False
        for centre in self.follower.follow(centring, point, t0):
            objective, gap = problem.objective(self.reduced.point(centre.point.y)), kappa / centre.t
            # Claims begin before the end, in case rounding ends the path short of it.
            near = gap <= max(self.tol, _ROUNDED_GAP) * max(abs(objective), 1.0)
            if near:
                centre = self.follower.polish(centring, centre)
                objective = problem.objective(self.reduced.point(centre.point.y))
            path.append(PathPoint(centre.t, centre.step.decrement, objective, centre.steps))
            if near:
                claim = reduced.expand(Claim(Status.OPTIMAL, centre.point.y, centre.step.z))
                if (good := self.holds(claim)) or self.best.status is not Status.OPTIMAL:
                    self.best, found = replace(claim, path=tuple(path)), good
                enough = self.tol * max(abs(objective), _SMALL_OBJECTIVE) if found else 0.0
                if gap <= max(enough, _LEAST_GAP):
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
        rows = sparse.csr_array(np.vstack([flat, reduced.G]))
        cones = (Zero(len(flat)), *reduced.cones)
        rays = Reduced(Problem(np.zeros(n), rows, b, cones, sparse.csr_array((n, n))))
        start = np.zeros_like(rays.c)
        point = self.follower.phase_one(rays, start, PROOF * self.tol, lambda _: False)
        if point is None:
            return None
        claim = reduced.expand(Claim(Status.UNBOUNDED, rays.point(point.y), reduced.h))
        return claim if self.holds(claim) else None
