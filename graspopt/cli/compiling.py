"""Telling the user why a first run is slow."""

import contextlib
import logging
from collections.abc import Iterator

from graspopt.cli.streams import note


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


@contextlib.contextmanager
def announced() -> Iterator[None]:
    """Put the library's notice that it is compiling on standard error."""
    log, handler = logging.getLogger("graspopt.compile"), _Notes(logging.WARNING)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
