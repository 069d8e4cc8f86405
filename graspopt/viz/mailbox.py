"""The one place where a control loop and the threads that draw meet."""

import threading
import warnings

from graspopt.errors import GraspWarning
from graspopt.viz.tick import Tick

PERIOD = 1 / 30
"""Seconds between frames."""


class Mailbox:
    """Holds the newest tick. The loop stores it with no lock and wakes nobody; readers poll."""

    def __init__(self) -> None:
        self.newest: Tick | None = None
        self.closed = threading.Event()
        self._complaints: set[type] = set()

    def after(self, seen: Tick | None, periods: int) -> Tick | None:
        """The newest tick, as soon as it is not `seen`; None if so many periods pass first."""
        for _ in range(periods):
            closed = self.closed.wait(PERIOD)
            if (tick := self.newest) is not seen:
                return tick
            if closed:
                break
        return None

    def complain(self, error: Exception) -> None:
        """A picture that fails must not stop a robot, so this warns, once for each kind."""
        if type(error) not in self._complaints:
            self._complaints.add(type(error))
            warnings.warn(f"the viewer could not draw a frame: {error!r}", GraspWarning, 2)
