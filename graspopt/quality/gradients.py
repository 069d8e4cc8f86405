"""Gradients of a solution's objective."""

import math
import reprlib
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError, NoSolutionError
from graspopt.grasp import Batch, Solution
from graspopt.grasp.batch.problems import Problems
from graspopt.grasp.problem.fields import HEAD, OBJECTIVE, TWIST, record_size
from graspopt.grasp.problem.loads import PLANE
from graspopt.grasp.problem.objectives import OBJECTIVES
from graspopt.quality.kernel.slopes import (
    BY_MU,
    BY_NORMAL,
    BY_PAIR,
    BY_POSITION,
    SLOPE_FIELDS,
    write_slopes,
)


class Gradient:
    """The slopes of an objective. Those of a batch have a first axis of B, and NaN where not ok."""

    __slots__ = ("_pairs", "_size", "_slopes")

    def __init__(self, slopes: Array, planar: bool, pairs: bool) -> None:
        self._slopes, self._size, self._pairs = slopes, 2 if planar else 3, pairs and not planar

    @property
    def positions(self) -> Array:
        """(k, 3) Per m. A contact stays on its link as it moves, and the hand stays still."""
        return self._slopes[..., :-1, BY_POSITION : BY_POSITION + self._size]

    @property
    def normals(self) -> Array:
        """(k, 3) Across each normal, at its length in the arrays given; a `Contact`'s is 1."""
        return self._slopes[..., :-1, BY_NORMAL : BY_NORMAL + self._size]

    @property
    def mu(self) -> Array:
        """(k,) For each contact's own coefficient, or `mu_pairs` if some contact has a pair."""
        if self._pairs:
            return self.mu_pairs
        return self._slopes[..., :-1, BY_MU if self._size == 3 else BY_PAIR]

    @property
    def mu_pairs(self) -> Array:
        """(k, 2) For μ₁ and μ₂ apart. In the plane there is only μ₁: (k, 1)."""
        return self._slopes[..., :-1, BY_PAIR : BY_PAIR + self._size - 1]

    @property
    def load(self) -> Array:
        """(6,), or (3,) in the plane."""
        return self._slopes[..., -1, PLANE if self._size == 2 else slice(6)]

    def __reduce__(self) -> tuple[Any, ...]:
        return Gradient, (self._slopes, self._size == 2, self._pairs)

    def __repr__(self) -> str:
        parts = (f"{key}={getattr(self, key)!r}" for key in ("positions", "normals", "mu", "load"))
        return f"Gradient({', '.join(parts)})"


def gradient(solution: Solution | Batch) -> Gradient:
    """The slopes of `solution.objective`, for every objective, friction law, bound and hand.

    Where the objective has a kink, they are one of its subgradients. At a coefficient of 0 the
    slope is for an increase. A batch is read with its input arrays, which must not have changed.
    """
    if isinstance(solution, Batch):
        return _of_batch(solution)
    grasp, record = optimum(solution)._grasp, solution._record
    goal, slopes = OBJECTIVES[solution._goal], np.zeros((grasp._count + 1, SLOPE_FIELDS))
    pairs = write_slopes(grasp._packed, record, grasp._count, grasp._joints, goal, slopes)
    for contact in grasp._contacts or ():
        pairs = pairs or type(contact.mu) is tuple
    return Gradient(slopes, grasp._planar, pairs)


def optimum(solution: object) -> Solution:
    """The solution, if it has an optimum to differentiate."""
    if not isinstance(solution, Solution):
        raise InputError(f"solution is {reprlib.repr(solution)}; expected what grasp.solve returns")
    if solution._code or solution._shortfall is not None:
        raise NoSolutionError(f"there is no optimum to differentiate: {solution.message}")
    return solution


def _of_batch(batch: Batch) -> Gradient:
    problems = batch._problems
    if problems is None:
        raise InputError(
            "solution is a batch that was pickled or copied, which drops its inputs; "
            "take its gradient first"
        )
    contacts, goal = problems.contacts, OBJECTIVES[batch.goal]
    slopes = np.zeros((len(batch), contacts + 1, SLOPE_FIELDS))
    for part in problems.parts(problems.chunk):
        packed, records = part.packed().ravel(), _records(batch, part)
        rows = slopes[part.first - problems.first :].reshape(-1, SLOPE_FIELDS)
        write_slopes(packed, records, contacts, problems.joints, goal, rows)
    slopes[~batch.ok] = math.nan
    return Gradient(slopes, problems.planar, problems.pairs)


def _records(batch: Batch, part: Problems) -> Array:
    """Those parts of the solver's records that the slopes need, read-only like a solution's."""
    rows, k, n = slice(part.first, part.first + part.count), part.contacts, part.joints
    records = np.zeros((part.count, record_size(k, n)))
    records[:, OBJECTIVE] = batch.objective[rows]
    records[:, TWIST : TWIST + 6] = batch._twists[rows]
    for axis in range(batch.forces.shape[2]):
        records[:, HEAD + axis : HEAD + 3 * k : 3] = batch.forces[rows, :, axis]
    if batch._spins is not None:
        records[:, HEAD + 3 * k : HEAD + 4 * k] = batch._spins[rows]
    records[:, HEAD + 4 * k : HEAD + 5 * k] = batch.normal_forces[rows]
    records[:, records.shape[1] - n :] = batch._rates[rows]
    records.setflags(write=False)
    return records.ravel()
