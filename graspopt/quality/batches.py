"""Running a metric over a batch, on the threads, executor and progress bar of `solve_batch`."""

from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.batch.chunks import share_out
from graspopt.grasp.batch.problems import Problems


def map_chunks(
    metric: Callable[[Problems], Array],
    problems: Problems,
    width: int,
    threads: int | None,
    executor: Executor | None,
    progress: bool,
) -> Array:
    """(B, width) The rows that a picklable metric gives for each chunk of the problems."""
    table = np.empty((problems.count, width))

    def store(start: int, rows: Array) -> None:
        table[start : start + len(rows)] = rows

    share_out(problems, metric, store, threads, executor, progress)
    return table
