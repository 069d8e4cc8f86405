"""The analytic-centre cutting-plane method of the paper's section 3.2."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack

from graspopt._inputs import Array
from graspopt.tensor.methods.setting import Setting
from graspopt.tensor.programs.program import NO_POINTS, Step
from graspopt.tensor.programs.smooth import walls

_QUERIES_A_ROUND = 25
_CENTRED = 0.25
_MOST_NEWTON_STEPS = 60


def analytic_centre(setting: Setting) -> Iterator[Step]:
    """Query the centre of what is left of the box, and cut through it.

    The cut is a broken constraint, the most negative direction, or else the objective's tangent
    plane. A round yields the best feasible centre, and the bound of the relaxation on the
    directions so far.
    """
    program, oracle = setting.program, setting.oracle
    polytope = _Polytope(*program.region(setting.anchor))
    relaxation = program.relaxation()
    best, least, alive = None, np.inf, True
    while alive:
        fresh = [NO_POINTS]
        for _ in range(_QUERIES_A_ROUND):
            x = polytope.centre
            excess = program.excess(x)
            if not np.isfinite([*excess, value := program.objective.value(x)]).all():
                alive = False
            elif excess.max(initial=0.0) > 0:
                alive = polytope.cut(-program.slopes(x)[excess.argmax()])
            elif len(points := oracle.violations(Step(x, 0.0, NO_POINTS))[:1]):
                fresh.append(points)
                alive = polytope.cut(program.cut_rows(points)[0])
            else:
                if value < least:
                    best, least = x, value
                alive = polytope.cut(-program.objective.gradient(x))
            if not alive:
                break
        relaxation.add(np.vstack(fresh))
        relaxed = relaxation.solve()
        if best is not None:
            yield Step(best, relaxed.bound, relaxed.cuts)
        elif alive:
            yield Step(setting.anchor, relaxed.bound, relaxed.cuts)
        else:
            yield relaxed
        if len(relaxed.cuts) > 4 * len(x):
            relaxation.drop_slack()


class _Polytope:
    """rows·x ≥ limits and its analytic centre, in coordinates that make the first box [−1, 1]ⁿ."""

    def __init__(self, origin: Array, widths: Array) -> None:
        self._origin, self._widths = origin, widths
        self._point = np.zeros(len(origin))
        self._rows, self._limits = walls(self._point, np.ones(len(origin)))
        self._factor = np.sqrt(2.0) * np.eye(len(origin))

    @property
    def centre(self) -> Array:
        return self._origin + self._widths * self._point

    def cut(self, row: Array) -> bool:
        """Keep the side of the centre on which row·x grows. False when too little is left."""
        row = row * self._widths
        if not row.any():
            return False
        row = row / np.abs(row).max()
        self._forget_far_cuts()
        self._rows = np.vstack([self._rows, row])
        self._limits = np.append(self._limits, row @ self._point)
        # Half way to the edge of Dikin's ellipsoid is inside the old rows and the new one.
        inward = lapack.dpotrs(self._factor, row, lower=True)[0]
        self._point = self._point + inward / np.sqrt(row @ inward) / 2
        return self._recentre()

    def _recentre(self) -> bool:
        for _ in range(_MOST_NEWTON_STEPS):
            slack = self._rows @ self._point - self._limits
            if not slack.min() > 0:
                return False
            scaled = self._rows / slack[:, None]
            self._factor, failed = lapack.dpotrf(scaled.T @ scaled, lower=True)
            if failed:
                return False
            push = scaled.sum(axis=0)
            step = lapack.dpotrs(self._factor, push, lower=True)[0]
            decrement = np.sqrt(abs(push @ step))
            if decrement < _CENTRED:
                return True
            self._point = self._point + step / (1 + np.abs(scaled @ step).max())
        return False

    def _forget_far_cuts(self) -> None:
        """Keep the box, and the cuts nearest the centre in the barrier's own norm."""
        dim = len(self._point)
        if len(self._rows) < 8 * dim:
            return
        reach = np.linalg.norm(lapack.dtrtrs(self._factor, self._rows.T, lower=True)[0], axis=0)
        distance = (self._rows @ self._point - self._limits) / reach
        distance[: 2 * dim] = 0.0
        kept = np.sort(np.argsort(distance)[: 7 * dim])
        self._rows, self._limits = self._rows[kept], self._limits[kept]
