"""The answers to a batch."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt._notebook import html_tables
from graspopt.errors import InputError
from graspopt.grasp.batch.chunks import for_each_chunk
from graspopt.grasp.batch.problems import Problems
from graspopt.grasp.notebook import batch_table
from graspopt.grasp.problem import answer, features
from graspopt.grasp.problem.answer import GAP, OBJECTIVE, STATUSES, TWIST
from graspopt.grasp.problem.loads import PLANE
from graspopt.grasp.problem.objectives import objective_code
from graspopt.grasp.problem.problem import Form
from graspopt.solver import Status


class Batch:
    """The solutions of `solve_batch`, as arrays with a first axis of B.

    They mean what `Solution`'s do. Where a grasp is not `ok`, its forces, spins, normal forces,
    friction use and torques are NaN. A masked contact's are zero.

    Attributes:
        objective: (B,)
        gap: (B,)
        iterations: (B,)
        forces: (B, k, 3)
        normal_forces: (B, k)
        torques: (B, n)
        goal: The name of the objective.
    """

    def __init__(self, problems: Problems, goal: str) -> None:
        count, form, contacts = problems.count, problems.form, problems.form.contacts
        self.goal = goal
        self.objective, self.gap = np.empty(count), np.empty(count)
        self.iterations = np.empty(count, np.int32)
        self.forces = np.empty((count, contacts, 2 if form.planar else 3))
        self.normal_forces, self._gauges = np.empty((2, count, contacts))
        self.torques, self._rates = np.empty((count, form.joints)), np.empty((count, form.rows))
        self._spins = np.empty((count, contacts)) if form.features & features.SPIN else None
        self._codes, self._twists = np.empty(count, np.int8), np.empty((count, 6))
        self._problems: Problems | None = problems  # views of the inputs, for gradients

    def _parts(self, form: Form, records: Array) -> list[tuple[Array, Array]]:
        """Each array of results, with its view in some records."""
        forces = records[:, form.forces].reshape(len(records), form.contacts, 3)
        return [
            (self.objective, records[:, OBJECTIVE]),
            (self.gap, records[:, GAP]),
            (self._twists, records[:, TWIST : TWIST + 6]),
            (self.forces, forces[..., : self.forces.shape[2]]),
            (self.normal_forces, records[:, form.normal_forces]),
            (self._gauges, records[:, form.gauges]),
            (self.torques, records[:, form.inputs][:, : form.joints]),
            (self._rates, records[:, form.rates]),
        ] + ([] if self._spins is None else [(self._spins, records[:, form.spins])])

    def _store(self, form: Form, start: int, records: Array) -> None:
        """Copy some records in. Threads may do so at once, for different chunks."""
        rows = slice(start, start + len(records))
        codes = self._codes[rows] = records[:, answer.STATUS].astype(np.int8)
        if codes.any():
            failed = np.flatnonzero(codes)
            values = np.array([answer.missing_value(status, self.goal) for status in STATUSES])
            records[failed, OBJECTIVE], records[failed, GAP] = values[codes[failed]], math.inf
            records[failed, form.forces.start : form.inputs.stop] = math.nan
        self.iterations[rows] = records[:, answer.ITERATIONS]
        for results, part in self._parts(form, records):
            results[rows] = part

    @cached_property
    def ok(self) -> NDArray[np.bool_]:
        """(B,) Where the status is optimal."""
        return np.equal(self._codes, 0)

    @cached_property
    def status(self) -> NDArray[np.object_]:
        """(B,) of `Status`, which compare equal to their names: `batch.status == "infeasible"`."""
        return np.array(STATUSES, dtype=object)[self._codes]

    @cached_property
    def spins(self) -> Array:
        """(B, k)"""
        return 0.0 * self.normal_forces if self._spins is None else self._spins

    @cached_property
    def friction_use(self) -> Array:
        """(B, k)"""
        return answer.friction_use(self.normal_forces, self._gauges)

    @cached_property
    def escape(self) -> Array:
        """(B, 6) The escape twists, of length 1; NaN where a grasp is not infeasible."""
        escapes = self._codes == STATUSES.index(Status.INFEASIBLE)
        twists = answer.unit_twists(np.where(escapes[:, None], self._twists, math.nan))
        return twists[:, PLANE] if self.forces.shape[2] == 2 else twists

    def __len__(self) -> int:
        return len(self._codes)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_problems": None}  # the inputs may be far larger than memory

    def _repr_html_(self) -> str:
        return html_tables(repr(self), batch_table(self))

    def __repr__(self) -> str:
        counts = zip(np.bincount(self._codes).tolist(), STATUSES, strict=False)
        tally = "".join(f", {count:,} {status}" for count, status in counts if count)
        return f"Batch({len(self):,} grasps, {self.goal}{tally})"


def solve_all(problems: Problems, objective: str, tol: float, *options: Any) -> Batch:
    """The options are the threads, the executor and the progress of `solve_batch`."""
    code, batch = objective_code(objective, problems.form.joints > 0), Batch(problems, objective)
    solve = partial(Problems.solve, objective=code, tol=tol)
    for_each_chunk(problems, solve, partial(batch._store, problems.form), *options)
    return batch


def inputs_of(batch: Batch) -> Problems:
    if batch._problems is None:
        raise InputError(
            "solution is a batch that was pickled or copied, which drops its inputs; "
            "take its gradient first"
        )
    return batch._problems


def records_of(batch: Batch) -> Iterator[tuple[Problems, Array]]:
    """Each chunk of a batch's inputs, with its records, which are read-only and have no loads."""
    problems = inputs_of(batch)
    for part in problems.parts(problems.chunk):
        records = np.zeros((part.count, part.form.record_size))
        for results, view in batch._parts(part.form, records):
            view[:] = results[part.first : part.first + part.count]
        records.setflags(write=False)
        yield part, records
