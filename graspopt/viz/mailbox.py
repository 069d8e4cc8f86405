"""Passes the newest tick from a control loop to the drawing threads."""

import threading
import warnings

from graspopt.errors import GraspWarning
from graspopt.viz.tick import AnyTick

PERIOD = 1 / 30
"""Seconds between frames."""


class Mailbox:
    """Holds the newest tick. The loop stores it without a lock or a signal; readers poll."""

    def __init__(self) -> None:
        self.newest: AnyTick | None = None
        self.closed = threading.Event()
        self._warned: set[type] = set()

    def after(self, seen: AnyTick | None, periods: int) -> AnyTick | None:
        """The newest tick, as soon as it is not `seen`; None if so many periods pass first."""
        for _ in range(periods):
            closed = self.closed.wait(PERIOD)
            if (tick := self.newest) is not seen:
                return tick
            if closed:
                break
        return None

    def warn(self, error: Exception) -> None:
        """Warn once for each type of error, since a failed picture must not stop a robot."""
        if type(error) not in self._warned:
            self._warned.add(type(error))
            warnings.warn(f"the viewer could not draw a frame: {error!r}", GraspWarning, 2)
