"""A clock that stands while numba compiles, which a first search would otherwise run out in."""

import contextlib
import time
from collections.abc import Callable, Iterator

from numba.core import event


@contextlib.contextmanager
def running_clock() -> Iterator[Callable[[], float]]:
    """Yields a function that gives the seconds since now."""
    compiling, started = event.TimingListener(), time.monotonic()
    with event.install_listener("numba:compile", compiling):
        yield lambda: time.monotonic() - started - (compiling.duration if compiling.done else 0.0)
