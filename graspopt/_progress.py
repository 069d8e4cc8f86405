"""The bar of `progress=True`: in a notebook's cell, or else on standard error."""

import contextlib
import html
import sys
import threading
import time
from collections.abc import Callable, Iterator

_PERIOD = 0.1  # seconds between a notebook's updates
_WIDTH = 30  # characters of the bar, for a console that shows no HTML


@contextlib.contextmanager
def progress_bar(label: str, total: int, wanted: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function to call, from any thread, with how many more of the total are done."""
    if not wanted:
        yield lambda _more: None
    elif _in_a_kernel():
        with contextlib.closing(_CellBar(label, total)) as cell:
            yield cell.advance
    else:
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=Console(stderr=True)) as bar:
            task = bar.add_task(label, total=total)
            yield lambda more: bar.advance(task, more)


def _in_a_kernel() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class _CellBar:
    """A display that is updated in place. rich's needs ipywidgets, and is not saved with a cell."""

    def __init__(self, label: str, total: int) -> None:
        from IPython.display import display

        self._label, self._total, self._done = label, total, 0
        self._lock, self._drawn = threading.Lock(), time.monotonic()
        self._handle = display(self._bundle(), raw=True, display_id=True)

    def advance(self, more: int) -> None:
        with self._lock:
            self._done += more
            if time.monotonic() - self._drawn >= _PERIOD:
                self._draw()

    def close(self) -> None:
        with self._lock:
            self._draw()

    def _draw(self) -> None:
        self._handle.update(self._bundle(), raw=True)
        self._drawn = time.monotonic()

    def _bundle(self) -> dict[str, str]:
        share = min(self._done / self._total, 1.0) if self._total else 1.0
        count, filled = f"{self._done:,}/{self._total:,}", round(share * _WIDTH)
        bar = f'<progress value="{share:.4f}" max="1" style="width: 20em"></progress>'
        return {
            "text/plain": f"{self._label} {'━' * filled:<{_WIDTH}} {count}",
            "text/html": f"{html.escape(self._label)} {bar} {count}",
        }
