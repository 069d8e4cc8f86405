"""Telling the user why a first run is slow."""

import contextlib
from collections.abc import Iterator

from numba.core import event

from graspopt.cli.streams import note


class _Announcer(event.Listener):  # type: ignore[misc]
    """numba raises this event only for what it does not find in its cache."""

    def __init__(self) -> None:
        self._said = False

    def on_start(self, _event: object) -> None:
        if not self._said:
            self._said = True
            note("compiling for this machine; that can take a minute, and is then cached")

    def on_end(self, _event: object) -> None:
        """There is nothing to say."""


@contextlib.contextmanager
def announced() -> Iterator[None]:
    """Say once on standard error that numba is compiling, if it does."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
