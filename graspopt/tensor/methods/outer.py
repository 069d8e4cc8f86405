"""The paper's outer approximations on its grids: the basic one, and Algorithms 1 and 2."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.tensor import grids
from graspopt.tensor.methods.setting import Setting
from graspopt.tensor.programs.program import Step

_LEAST_BATCH = 256


def basic(setting: Setting) -> Iterator[Step]:
    """For each level k, from nothing, the program with a cut at every point of F_k.

    Those 3·4^k + 1 cuts are never written down. The subproblem takes in the ones that it finds
    broken, until its answer meets them all.
    """
    grid = _Grid(setting)
    for level in range(setting.levels + 1):
        relaxation = setting.program.relaxation()
        while True:
            yield (step := relaxation.solve())
            if step.stuck or not len(points := grid.worst(step, level)):
                break
            relaxation.add(points)


def algorithm1(setting: Setting) -> Iterator[Step]:
    """Add the broken points of the coarsest level that has some, and keep every cut."""
    return _iterate(setting, forget=False)


def algorithm2(setting: Setting) -> Iterator[Step]:
    """As Algorithm 1, but keep only the cuts that bind."""
    return _iterate(setting, forget=True)


def _iterate(setting: Setting, *, forget: bool) -> Iterator[Step]:
    grid, relaxation = _Grid(setting), setting.program.relaxation()
    relaxation.add(grids.whole(0))
    level = 1
    while True:
        yield (step := relaxation.solve())
        while level <= setting.levels and not len(points := grid.broken(step, level, newest=True)):
            level += 1
        if level > setting.levels:
            # The paper stops here, but a later iterate can break a coarser level.
            points = grid.broken(step, setting.levels, newest=False)
        if step.stuck or not len(points):
            return
        if forget:
            relaxation.drop_slack()
        relaxation.add(points)


class _Grid:
    """Finds grid points where an iterate is negative, the lowest few hundred at a time."""

    def __init__(self, setting: Setting) -> None:
        self._program, self._oracle = setting.program, setting.oracle
        self._batch = max(_LEAST_BATCH, len(setting.program.weight))
        self._weights: dict[int, Array] = {}

    def broken(self, step: Step, level: int, *, newest: bool) -> Array:
        """Among G_k if `newest`, else among F_k."""
        ratios, negative = self._negative(step, level, newest)
        return grids.points(level, grids.lowest(ratios, negative, self._batch))

    def worst(self, step: Step, level: int) -> Array:
        """The broken points of F_k that are lower than their neighbours."""
        ratios, negative = self._negative(step, level, False)
        if negative.any():
            negative &= grids.dips(np.where(negative, ratios, 0.0))
        return grids.points(level, grids.lowest(ratios, negative, self._batch))

    def _negative(self, step: Step, level: int, newest: bool) -> tuple[Array, NDArray[np.bool_]]:
        """Negative means by more than the subproblem's own cuts are, so none is added twice."""
        if level not in self._weights:
            self._weights[level] = grids.values(self._program.weight, level)
        ratios = grids.values(step.x, level) / self._weights[level]
        unmet = (self._program.cut_rows(step.cuts) @ step.x).min(initial=0.0)
        limit = 2 * unmet - 16 * self._oracle.noise(step.x)
        return ratios, (ratios < limit) & grids.members(level, newest=newest)
