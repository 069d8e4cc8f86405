"""Running work on the chunks of a batch, on threads or an executor."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from graspopt._executors import AnyExecutor, checked_executor, completed, cores
from graspopt._inputs import Array, count
from graspopt._progress import progress_bar
from graspopt.grasp.batch.problems import Problems

_CHUNKS_A_TASK = 8  # for an executor, where a task costs far more than on a thread
_TASKS_IN_FLIGHT = 32


def for_each_chunk(
    problems: Problems,
    work: Callable[[Problems], Array],
    store: Callable[[int, Array], None],
    threads: int | None,
    executor: AnyExecutor | None,
    progress: bool,
) -> None:
    """Run picklable work on each chunk, and store its rows with the index of the first."""
    if threads is not None:
        threads = count(threads, "threads", 1)
    if executor is not None:
        executor = checked_executor(executor)
    with progress_bar("Solving grasps", problems.count, progress) as advance:

        def keep(first: int, rows: Array) -> None:
            store(first, rows)
            advance(len(rows))

        if executor is not None:
            parts = problems.parts(problems.chunk * _CHUNKS_A_TASK)
            tasks = ((_solve_there, part, work) for part in parts)
            for first, rows in completed(executor, tasks, threads or _TASKS_IN_FLIGHT):
                keep(first, np.require(rows, requirements="W"))
            return
        size, workers = problems.chunk, threads or cores()

        def solve_here(start: int) -> None:
            part = problems.part(start, start + size)
            keep(part.first, work(part))

        _on_threads(solve_here, range(0, problems.count, size), workers)


def map_chunks(
    problems: Problems, work: Callable[[Problems], Array], width: int, *options: Any
) -> Array:
    """(B, width) The rows that `for_each_chunk` gives with these threads, executor and progress."""
    table = np.empty((problems.count, width))

    def store(start: int, rows: Array) -> None:
        table[start : start + len(rows)] = rows

    for_each_chunk(problems, work, store, *options)
    return table


def _on_threads(task: Callable[[int], None], starts: range, workers: int) -> None:
    """Run a task for each start, on the calling thread and its helpers.

    Each takes the next start for itself: a thread that only handed out work would have to win the
    GIL for every chunk. Of several errors, that of the earliest start is raised.
    """
    waiting, lock, stop = iter(starts), threading.Lock(), threading.Event()
    errors: dict[int, Exception] = {}

    def take_turns(turns: int) -> None:
        for _ in range(turns):
            with lock:
                start = None if stop.is_set() else next(waiting, None)
            if start is None:
                return
            try:
                task(start)
            except Exception as error:
                errors[start] = error
                stop.set()

    take_turns(1)  # it may compile, which only the calling thread can be interrupted in
    helpers = 0 if errors else min(workers, len(starts) - 1) - 1
    with ThreadPoolExecutor(max(helpers, 1), "graspopt") as pool:
        try:
            running = [pool.submit(take_turns, len(starts)) for _ in range(helpers)]
            take_turns(len(starts))
        finally:
            stop.set()
    for helper in running:
        helper.result()
    if errors:
        raise errors[min(errors)]


def _solve_there(problems: Problems, work: Callable[[Problems], Array]) -> tuple[int, Array]:
    return problems.first, np.concatenate([work(part) for part in problems.parts(problems.chunk)])
