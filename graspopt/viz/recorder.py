"""A run, kept tick by tick and written as a page to play back."""

import math
import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import number
from graspopt._output import destination, write
from graspopt.errors import InputError
from graspopt.grasp import Solution
from graspopt.shapes import Shape
from graspopt.viz import events, framing, page
from graspopt.viz.frame import Frame, read
from graspopt.viz.solids import ModelCache
from graspopt.viz.tables import Tables
from graspopt.viz.tick import Tick, checked

_SAMPLED = 400  # ticks from which the picture is sized


class Recorder:
    """Keeps the ticks of a run for a replay. `len` gives their number."""

    __slots__ = ("_ticks", "_times")

    def __init__(self) -> None:
        self._ticks: list[Tick[Solution]] = []
        self._times: list[float] = []

    def record(
        self,
        solution: Solution,
        *,
        time: float | None = None,
        shape: Shape | None = None,
        measured: ArrayLike | None = None,
    ) -> None:
        """Keep one tick. The work is left to `save`, so it suits a control loop.

        Args:
            solution: Of any status, with any contacts. Contacts of one name share a curve.
            time: In s, never before the last. Give it at every tick, or at none to count ticks.
            shape: The object at this tick, in place of the grasp's own shape.
            measured: (k, 3) The forces that really act on the object, in N, in the world frame.

        Raises:
            InputError: If an argument is bad. The tick is then not kept.
        """
        tick, times = checked(solution, shape, measured), self._times
        if self._ticks and (time is None) == bool(times):
            earlier = "have one" if times else "have none"
            raise InputError(
                f"time is {time!r}, but earlier ticks {earlier}; give it always or never"
            )
        if time is not None:
            plain = isinstance(time, float) and math.isfinite(time)
            now = float(time) if plain else number(time, "time")
            if times and now < times[-1]:
                raise InputError(
                    f"time is {now!r}, before the last tick's {times[-1]!r}; "
                    "a new run needs a new Recorder"
                )
            times.append(now)
        self._ticks.append(tick)

    def save(self, path: str | os.PathLike[str], *, title: str | None = None) -> Path:
        """Write the ticks so far as one offline page, captioned `title`, and return its path.

        Raises:
            InputError: If there are no ticks, or the file can't be written. An old file is kept.
        """
        file, caption = destination(path), page.checked_title(title)
        write(file, replay_page(self, caption))
        return file

    def __len__(self) -> int:
        return len(self._ticks)

    def __repr__(self) -> str:
        return f"Recorder({len(self)} tick{'s' * (len(self) != 1)})"


def replay_page(recorder: Recorder, caption: str) -> bytes:
    """The page of the ticks so far. It is not public."""
    if not recorder._ticks:
        raise InputError("the recorder has no ticks to save; call record(solution) first")
    models = ModelCache()
    frames = [read(*tick, models) for tick in recorder._ticks.copy()]
    unit = "s" if recorder._times else ""
    times = recorder._times[: len(frames)] or [float(tick) for tick in range(len(frames))]
    found = events.find(frames, times)
    verdict, start = events.summary(frames, found, times, unit)
    camera = _camera(frames)
    targets = np.array([camera.target(frame) for frame in frames])
    run = {
        "verdict": verdict._asdict(),
        "events": [event._asdict() for event in found],
        "start": start,
        "unit": unit,
        "decimals": events.decimals(times) if unit else 0,
    }
    packet = Tables(frames, camera.view, targets).pack({"caption": caption, "run": run}, times)
    return page.document(packet, f"{verdict.title}. {verdict.reason}")


def _camera(frames: list[Frame]) -> framing.Camera:
    """A camera fitted to the median size of the grasp while it holds."""
    touching = [frame for frame in frames if frame.contacts.names] or frames[:1]
    holding = [frame for frame in touching if frame.solution.ok] or touching
    sample = holding[:: 1 + len(holding) // _SAMPLED]
    typical = sorted(sample, key=lambda frame: framing.focus(frame)[1])[len(sample) // 2]
    view = framing.view_of(typical, framing.force_scale(sample), close=True)
    return framing.Camera(view, typical)
