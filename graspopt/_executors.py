"""Running tasks on the caller's `executor=`."""

import itertools
import os
import reprlib
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, Protocol, TypeAlias, cast

from graspopt.errors import InputError

_POLL = 0.2  # seconds; on Windows a wait without a timeout is deaf to Ctrl-C


class DaskClient(Protocol):
    def get_executor(self, **options: Any) -> Any: ...


AnyExecutor: TypeAlias = Executor | DaskClient


def checked_executor(executor: Any) -> Executor:
    """An executor whose futures are those of `concurrent.futures`, which a Dask client's are not.

    Raises:
        InputError: If it is neither an executor nor a client that can be waited for.
    """
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise InputError(
            f"executor is {reprlib.repr(executor)}; expected a concurrent.futures.Executor or a "
            "Dask Client"
        )
    if not hasattr(executor, "get_executor"):
        return cast(Executor, executor)
    if getattr(executor, "asynchronous", False):
        raise InputError(
            "executor is an asynchronous Dask Client, whose event loop this call would block; "
            "make one without asynchronous=True"
        )
    # A pure task is hashed, and shared with any other call that sends the same one.
    return cast(Executor, executor.get_executor(pure=False))


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def completed(
    executor: Executor, tasks: Iterable[tuple[Any, ...]], window: int, idle: object = None
) -> Generator[Any, None, None]:
    """The results of (function, *arguments) as they come, with only a window submitted at a time.

    Closing the iterator cancels those that have not started. Unless `idle` is None, it is yielded
    after each short wait in which nothing came.
    """
    waiting, pending = iter(tasks), set[Future[Any]]()
    try:
        while True:
            for task in itertools.islice(waiting, window - len(pending)):
                pending.add(executor.submit(*task))
            if not pending:
                return
            done, pending = wait(pending, _POLL, FIRST_COMPLETED)
            if not done and idle is not None:
                yield idle
            for future in done:
                yield future.result()
    finally:
        for future in pending:
            future.cancel()
