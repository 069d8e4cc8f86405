"""`graspopt compile`."""

import argparse
import contextlib
import functools
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from pathlib import Path

from graspopt import _warm_up
from graspopt._executors import cores
from graspopt.cli.streams import note
from graspopt.cli.terminal import say
from graspopt.errors import InputError

_MOST_JOBS = 4  # by default, as each takes most of a gigabyte

_Result = Callable[[], list[Path | None]]
_Start = Callable[[Callable[[], None]], _Result]


def run(options: argparse.Namespace) -> int:
    jobs = min(cores(), _MOST_JOBS) if options.jobs is None else options.jobs
    if jobs < 1:
        raise InputError(f"--jobs is {jobs}; expected 1 or more")
    files: set[Path] = set()
    with _starter(min(jobs, max(map(len, _warm_up.ROUNDS)))) as start:
        for examples in _warm_up.ROUNDS:
            results = {name: start(example) for name, example in examples.items()}
            for name, result in results.items():
                files.update(_cached(name, result))
    megabytes = sum(file.stat().st_size for file in files) / 1e6
    folder = os.path.commonpath(list(files))
    say(f"{len(files)} kernels are cached, in {megabytes:.0f} MB under {folder}")
    return 0


def _cached(name: str, result: _Result) -> list[Path]:
    try:
        files = result()
    except ImportError as error:
        note(f"{name}: left out, because {error}")
        return []
    except BrokenExecutor:
        raise InputError("a process died, perhaps for lack of memory; try --jobs 1") from None
    if None in files:
        raise InputError(
            "the compiled code can't be kept; set NUMBA_CACHE_DIR to a folder that can be written "
            "and has room, and install graspopt with its source files"
        )
    note(f"{name}: ready")
    return list(filter(None, files))


@contextlib.contextmanager
def _starter(jobs: int) -> Iterator[_Start]:
    """Yields a function that starts an example, and returns another that waits for it."""
    if jobs == 1:
        yield lambda example: functools.partial(_warm_up.run, example)
        return
    others, spawn = set(multiprocessing.active_children()), multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(jobs, spawn, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        try:
            yield lambda example: pool.submit(_warm_up.run, example).result
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise
