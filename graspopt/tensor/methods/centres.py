"""The analytic-centre cutting-plane method of the paper's section 3.2."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack

from graspopt._inputs import Array
from graspopt.tensor import grids
from graspopt.tensor.methods.setting import Setting
from graspopt.tensor.programs.program import NO_POINTS, Relaxation, Step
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
    program = setting.program
    polytope, queries = _Polytope(*program.region(setting.anchor)), _Queries(setting)
    relaxation = program.relaxation()
    relaxation.add(grids.whole(1))
    while all(polytope.cut(queries.ask(polytope.centre)) for _ in range(_QUERIES_A_ROUND)):
        relaxed = queries.hand_over(relaxation)
        yield Step(queries.best, relaxed.bound, relaxed.cuts)
        if len(relaxed.cuts) > 4 * len(relaxed.x):
            relaxation.drop_slack()
    relaxed = queries.hand_over(relaxation)
    # Equalities leave no volume to search, and no centre meets them.
    yield (
        relaxed
        if queries.best is setting.anchor
        else Step(queries.best, relaxed.bound, relaxed.cuts)
    )


class _Queries:
    """Answers each query with a cut, and keeps the best feasible point and the directions met."""

    def __init__(self, setting: Setting) -> None:
        self._program, self._oracle, self._anchor = setting.program, setting.oracle, setting.anchor
        self.best = setting.anchor
        self._least = setting.program.objective.value(setting.anchor)
        self._fresh = [NO_POINTS]

    def ask(self, x: Array) -> Array:
        """A row such that every minimiser z has row·z ≥ row·x."""
        program, x = self._program, self._within_domain(x)
        excess = program.excess(x)
        if excess.max(initial=0.0) > 0:
            return np.asarray(-program.slopes(x)[excess.argmax()])
        worst = self._oracle.violations(Step(x, 0.0, NO_POINTS))[:1]
        if len(worst):
            self._fresh.append(worst)
            return program.cut_rows(worst).ravel()
        if (value := program.objective.value(x)) < self._least:
            self.best, self._least = x, value
        return -program.objective.gradient(x)

    def hand_over(self, relaxation: Relaxation) -> Step:
        """The relaxation's answer, with the new directions added."""
        relaxation.add(np.vstack(self._fresh))
        self._fresh = [NO_POINTS]
        return relaxation.solve()

    def _within_domain(self, x: Array) -> Array:
        """x, or the last point on the way to it from the anchor at which all is finite."""
        if self._defined(x):
            return x
        inside, outside = self._anchor, x
        for _ in range(30):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if self._defined(middle) else (inside, middle)
        return inside

    def _defined(self, x: Array) -> bool:
        return bool(np.isfinite([*self._program.excess(x), self._program.objective.value(x)]).all())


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
