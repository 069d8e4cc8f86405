"""Sharing out the stretches of a batch."""

import contextlib
import functools
import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from graspopt._inputs import Array, count
from graspopt.errors import InputError
from graspopt.grasp.batch.problems import Problems
from graspopt.grasp.batch.results import Batch

_CHUNKS_A_TASK = 8  # for an executor, where a task costs far more than on a thread
_TASKS_IN_FLIGHT = 32
_POLL = 0.2  # seconds; on Windows a wait without a timeout is deaf to Ctrl-C


def fill(
    batch: Batch,
    problems: Problems,
    objective: int,
    tol: float,
    threads: int | None,
    executor: Executor | None,
    progress: bool,
) -> Batch:
    """Solve all the problems into the batch."""
    solve = functools.partial(Problems.solve, objective=objective, tol=tol)
    share_out(problems, solve, batch._store, threads, executor, progress)
    return batch


def share_out(
    problems: Problems,
    work: Callable[[Problems], Array],
    store: Callable[[int, Array], None],
    threads: int | None,
    executor: Executor | None,
    progress: bool,
) -> None:
    """Run picklable work on each chunk, and store its rows with the index of the first."""
    if threads is not None:
        threads = count(threads, "threads", 1)
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor is {executor!r}; expected a concurrent.futures.Executor")
    size = problems.chunk * (1 if executor is None else _CHUNKS_A_TASK)
    parts = (problems.part(start, start + size) for start in range(0, problems.count, size))

    def solve_here(part: Problems) -> int:
        store(part.first, work(part))
        return part.count

    with _progress_bar(problems.count, progress) as advance:
        if executor is not None:
            tasks = ((_solve_there, part, work) for part in parts)
            for first, records in _completed(executor, tasks, threads or _TASKS_IN_FLIGHT):
                store(first, np.require(records, requirements="W"))
                advance(len(records))
            return
        workers = threads or _cores()
        # The first chunk may compile, which only the calling thread can be interrupted in.
        for part in itertools.islice(parts, None if workers == 1 else 1):
            advance(solve_here(part))
        if workers > 1 and problems.count > size:
            with ThreadPoolExecutor(workers, "graspopt") as pool:
                for done in _completed(pool, ((solve_here, part) for part in parts), 3 * workers):
                    advance(done)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _solve_there(problems: Problems, work: Callable[[Problems], Array]) -> tuple[int, Array]:
    size = problems.chunk
    parts = (problems.part(start, start + size) for start in range(0, problems.count, size))
    return problems.first, np.concatenate([work(part) for part in parts])


def _completed(executor: Executor, tasks: Iterable[tuple[Any, ...]], window: int) -> Iterator[Any]:
    """The tasks' results as they come, with only a window of them submitted at any time."""
    waiting, pending = iter(tasks), set[Future[Any]]()
    try:
        while True:
            for task in itertools.islice(waiting, window - len(pending)):
                pending.add(executor.submit(*task))
            if not pending:
                return
            done, pending = wait(pending, _POLL, FIRST_COMPLETED)
            for future in done:
                yield future.result()
    finally:
        for future in pending:
            future.cancel()


@contextlib.contextmanager
def _progress_bar(total: int, wanted: bool) -> Iterator[Callable[[int], None]]:
    if not wanted:
        yield lambda _done: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True)) as bar:
        task = bar.add_task("Solving grasps", total=total)
        yield lambda done: bar.advance(task, done)
