"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from graspopt.cli.streams import note

_QUIET_SECONDS = 5.0


@contextlib.contextmanager
def counting(things: str, done: int, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the number that are done."""
    if sys.stderr.isatty():
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        console = Console(stderr=True)
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(f"Solving {things}", total=total, completed=done)
            yield lambda count: bar.update(task, completed=count)
        return
    last = time.monotonic()

    def report(count: int) -> None:
        nonlocal last
        if time.monotonic() - last >= _QUIET_SECONDS:
            last = time.monotonic()
            note(f"solved {count:,} of {total:,} {things}")

    yield report


@contextlib.contextmanager
def working(task: str) -> Iterator[None]:
    """A spinner in a terminal, for work that can't be counted."""
    if not sys.stderr.isatty():
        yield
        return
    with Console(stderr=True).status(task, spinner="line"):
        yield
