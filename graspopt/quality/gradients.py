"""Gradients of a solution's objective."""

import functools
import math
import reprlib
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError, NoSolutionError
from graspopt.grasp import Batch, Solution
from graspopt.grasp.batch.results import inputs_of, records_of
from graspopt.grasp.grasp import has_given_pairs, problem_of, record_of
from graspopt.grasp.problem import objectives
from graspopt.grasp.problem.loads import PLANE
from graspopt.grasp.problem.problem import Form
from graspopt.quality.kernel import slopes as kernel


class Gradient:
    """The slopes of an objective. Those of a batch have a first axis of B, and NaN where not ok."""

    __slots__ = ("_pairs", "_size", "_slopes")

    def __init__(self, slopes: Array, planar: bool, pairs: bool) -> None:
        self._slopes, self._size, self._pairs = slopes, 2 if planar else 3, pairs and not planar

    @property
    def positions(self) -> Array:
        """(k, 3) Per m. A contact stays on its link as it moves, and the hand stays still."""
        return self._slopes[..., :-1, kernel.BY_POSITION : kernel.BY_POSITION + self._size]

    @property
    def normals(self) -> Array:
        """(k, 3) Across each normal, at its length in the arrays given; a `Contact`'s is 1."""
        return self._slopes[..., :-1, kernel.BY_NORMAL : kernel.BY_NORMAL + self._size]

    @property
    def mu(self) -> Array:
        """(k,) For each contact's own coefficient, or `mu_pairs` if some contact has a pair."""
        if self._pairs:
            return self.mu_pairs
        return self._slopes[..., :-1, kernel.BY_MU if self._size == 3 else kernel.BY_PAIR]

    @property
    def mu_pairs(self) -> Array:
        """(k, 2) For μ₁ and μ₂ apart. In the plane there is only μ₁: (k, 1)."""
        return self._slopes[..., :-1, kernel.BY_PAIR : kernel.BY_PAIR + self._size - 1]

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

    Raises:
        NoSolutionError: If a solution has no optimum, or is a best effort.
        InputError: If a batch was pickled or copied, which drops its inputs.
    """
    if isinstance(solution, Batch):
        return _of_batch(solution)
    grasp = optimum(solution).grasp
    problem, code = problem_of(grasp), objectives.NAMES[solution.goal]
    form = problem.form
    found = np.zeros((1, form.contacts + 1, kernel.SLOPE_FIELDS))
    pairs = _write_slopes(problem.packed[None], record_of(solution)[None], form, code, found)
    return Gradient(found[0], form.planar, pairs or has_given_pairs(grasp))


@functools.lru_cache(maxsize=16)
def _objective_alone(form: Form) -> tuple[Array, Array]:
    """The changes and the seeds of a loss that is the objective."""
    return np.zeros((1, form.record_size)), np.eye(1, 1 + 3 * form.contacts)


def _write_slopes(packed: Array, records: Array, form: Form, code: int, found: Array) -> bool:
    changes, seeds = _objective_alone(form)
    return kernel.write_slopes(packed, records, changes, seeds, form.rows, code, True, found)


def optimum(solution: object) -> Solution:
    """The solution, if it has an optimum to differentiate."""
    if not isinstance(solution, Solution):
        raise InputError(f"solution is {reprlib.repr(solution)}; expected what grasp.solve returns")
    if not solution.ok or solution.best_effort:
        raise NoSolutionError(f"there is no optimum to differentiate: {solution.message}")
    return solution


def _of_batch(batch: Batch) -> Gradient:
    problems, code = inputs_of(batch), objectives.NAMES[batch.goal]
    form = problems.form
    found = np.zeros((len(batch), form.contacts + 1, kernel.SLOPE_FIELDS))
    for part, records in records_of(batch):
        _write_slopes(part.problem().packed, records, form, code, found[part.first :])
    found[~batch.ok] = math.nan
    return Gradient(found, form.planar, problems.pairs)
