"""Running a metric over a batch, on the threads, executor and progress bar of `solve_batch`."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp import Batch
from graspopt.grasp.batch.dispatch import fill
from graspopt.grasp.batch.problems import Problems


@dataclass(frozen=True)
class _Job(Problems):
    """Problems that a metric answers, in place of the solver."""

    metric: Callable[[Problems], Array] = field(kw_only=True)

    def solve(self, objective: int, tol: float) -> Array:
        return self.metric(self)


@dataclass(frozen=True)
class _Table:
    rows: Array

    def _store(self, start: int, records: Array) -> None:
        self.rows[start : start + len(records)] = records


def map_chunks(
    metric: Callable[[Problems], Array],
    problems: Problems,
    width: int,
    threads: int | None,
    executor: Executor | None,
    progress: bool,
) -> Array:
    """(B, width) The rows that a picklable metric gives for each chunk of the problems."""
    table, job = _Table(np.empty((problems.count, width))), _Job(**vars(problems), metric=metric)
    fill(cast(Batch, table), job, 0, 0.0, threads, executor, progress)
    return table.rows
