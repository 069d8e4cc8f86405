"""Stopping on SIGTERM and SIGHUP as on Ctrl-C, so that nothing half-written is left."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import NoReturn

_NAMES = ("SIGTERM", "SIGHUP")
_received: list[int] = []


class Stopped(KeyboardInterrupt):
    """A signal has asked the process to end."""

    def __init__(self, number: int) -> None:
        self.signal = signal.Signals(number)


@contextlib.contextmanager
def as_interrupts() -> Iterator[None]:
    """Raise `Stopped` for each signal that would kill the process. A second one still kills it.

    A signal that is ignored, as under nohup, or that has a handler, is left as it is.
    """
    known = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    caught = [each for each in known if is_main and signal.getsignal(each) == signal.SIG_DFL]
    _received.clear()
    for each in caught:
        signal.signal(each, _stop)
    try:
        yield
    finally:
        for each in caught:
            signal.signal(each, signal.SIG_DFL)


def interruption() -> KeyboardInterrupt:
    """The one to raise again, after a command has caught it to save its work."""
    return Stopped(_received[-1]) if _received else KeyboardInterrupt()


def _stop(number: int, _frame: object) -> NoReturn:
    signal.signal(number, signal.SIG_DFL)
    _received.append(number)
    raise Stopped(number)
