"""Running the rounds of a search here, on threads or on an executor, and taking them in order."""

import contextlib
import itertools
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor

from graspopt._executors import completed
from graspopt.planning.search import Search
from graspopt.planning.task import Round, Task

_ROUNDS_A_TASK = 2  # for an executor, which is sent the hand and the shapes each time
_MOST_KEPT = 4

_searches: dict[str, Search] = {}  # in a worker, by the task's key
_lock = threading.Lock()


def local_rounds(search: Search, threads: int) -> Generator[Round | None, None, None]:
    """Rounds without end. None stands for a wait, in which the caller can look at the clock."""
    if threads == 1:
        yield from map(search.run, itertools.count())
    yield search.run(0)  # it may compile, which only the calling thread can be interrupted in
    with ThreadPoolExecutor(threads, "graspopt") as pool:
        tasks = ((_run, search, range(i, i + 1)) for i in itertools.count(1))
        yield from _in_order(pool, tasks, threads, 1)


def remote_rounds(
    task: Task, executor: Executor, window: int
) -> Generator[Round | None, None, None]:
    """As `local_rounds`, with `window` tasks submitted at a time."""
    starts = itertools.count(0, _ROUNDS_A_TASK)
    tasks = ((_run_there, task, range(i, i + _ROUNDS_A_TASK)) for i in starts)
    yield from _in_order(executor, tasks, window, 0)


def _in_order(
    executor: Executor, tasks: Iterator[tuple[object, ...]], window: int, wanted: int
) -> Iterator[Round | None]:
    early: dict[int, Round] = {}
    with contextlib.closing(completed(executor, tasks, window, idle=())) as results:
        for rounds in results:
            early |= {each.number: each for each in rounds}
            if wanted not in early:
                yield None
            while wanted in early:
                yield early.pop(wanted)
                wanted += 1


def _run(search: Search, indices: range) -> list[Round]:
    return [search.run(index) for index in indices]


def _run_there(task: Task, indices: range) -> list[Round]:
    with _lock:
        search = _searches.pop(task.key) if task.key in _searches else Search(task)
        _searches[task.key] = search
        if len(_searches) > _MOST_KEPT:
            del _searches[next(iter(_searches))]
    return _run(search, indices)
