"""The answers to a batch."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.grasp.batch.problems import Problems
from graspopt.grasp.problem.fields import GAP, HEAD, ITERATIONS, OBJECTIVE, SPIN, STATUS, TWIST
from graspopt.grasp.problem.loads import PLANE
from graspopt.grasp.solution import STATUSES, friction_use, missing_value, unit_twists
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
        count, contacts, joints = problems.count, problems.contacts, problems.joints
        self.goal = goal
        self.objective, self.gap = np.empty(count), np.empty(count)
        self.iterations = np.empty(count, np.int32)
        self.forces = np.empty((count, contacts, 2 if problems.planar else 3))
        self.normal_forces, self._gauges = np.empty((2, count, contacts))
        self.torques, self._rates = np.empty((2, count, joints))
        self._spins = np.empty((count, contacts)) if problems.features & SPIN else None
        self._codes, self._twists = np.empty(count, np.int8), np.empty((count, 6))
        self._problems: Problems | None = problems  # views of the inputs, for gradients

    def _store(self, start: int, records: Array) -> None:
        """Copy some records in. Threads may do so at once, for different stretches."""
        rows, contacts = slice(start, start + len(records)), self.forces.shape[1]
        codes = self._codes[rows] = records[:, STATUS].astype(np.int8)
        ends = HEAD + contacts * np.array([3, 4, 5, 6])
        joints_end = ends[3] + self.torques.shape[1]
        if codes.any():
            failed = np.flatnonzero(codes)
            values = np.array([missing_value(status, self.goal) for status in STATUSES])
            records[failed, OBJECTIVE], records[failed, GAP] = values[codes[failed]], math.inf
            records[failed, HEAD:joints_end] = math.nan
        self.objective[rows], self.gap[rows] = records[:, OBJECTIVE], records[:, GAP]
        self.iterations[rows] = records[:, ITERATIONS]
        self._twists[rows] = records[:, TWIST : TWIST + 6]
        forces = records[:, HEAD : ends[0]].reshape(len(records), contacts, 3)
        self.forces[rows] = forces[..., : self.forces.shape[2]]
        if self._spins is not None:
            self._spins[rows] = records[:, ends[0] : ends[1]]
        self.normal_forces[rows] = records[:, ends[1] : ends[2]]
        self._gauges[rows] = records[:, ends[2] : ends[3]]
        self.torques[rows] = records[:, ends[3] : joints_end]
        self._rates[rows] = records[:, joints_end:]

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
        return friction_use(self.normal_forces, self._gauges)

    @cached_property
    def escape(self) -> Array:
        """(B, 6) The escape twists, of length 1; NaN where a grasp is not infeasible."""
        escapes = self._codes == STATUSES.index(Status.INFEASIBLE)
        twists = unit_twists(np.where(escapes[:, None], self._twists, math.nan))
        return twists[:, PLANE] if self.forces.shape[2] == 2 else twists

    def __len__(self) -> int:
        return len(self._codes)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_problems": None}  # the inputs may be far larger than memory

    def __repr__(self) -> str:
        counts = zip(np.bincount(self._codes).tolist(), STATUSES, strict=False)
        tally = "".join(f", {count:,} {status}" for count, status in counts if count)
        return f"Batch({len(self):,} grasps, {self.goal}{tally})"
