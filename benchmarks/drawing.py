"""What drawing costs a control loop, and the size of a replay."""

import functools
import http.client
import statistics
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import meshcat
import numpy as np
import umsgpack

import graspopt as go
from benchmarks.report import Table
from graspopt import shapes, viz

TICKS = 10_000
LIVE_TICKS = 3_000
RATE = 1000  # Hz


class _Wire:
    """A meshcat window that encodes each command and sends it nowhere."""

    def send(self, command: Any) -> None:
        umsgpack.packb(command.lower())


def _ticks() -> list[tuple[go.Solution, np.ndarray]]:
    """The four-finger hand sways on a ball, with noise on its angles and on the measured forces."""
    ball = shapes.Sphere(0.04, pose=(0, 0, 0.15))
    grasp = go.Hand.load("four_finger").close_on(ball, mu=0.6, min_force=1.5)
    tracker, rng, ticks = go.Tracker(grasp), np.random.default_rng(0), []
    for now in np.arange(TICKS) / RATE:
        q = grasp.hand.q + 0.05 * np.sin(3 * now + np.arange(16)) + rng.normal(0, 0.002, 16)
        load = np.array([0.5 * np.sin(6 * now), 0, -2, 0, 0, 0])
        solution = tracker.step(load, q=q)
        if not np.allclose(solution.forces.sum(axis=0), -load[:3], atol=1e-6):
            raise AssertionError(f"the forces at {now} s do not balance the load")
        ticks.append((solution, rng.normal(solution.forces, 0.05)))
    return ticks


def _paced(call: Callable[..., object], ticks: list[tuple[go.Solution, np.ndarray]]) -> list[float]:
    """The µs that each call takes in a loop that sleeps out its period."""
    spent = []
    for solution, measured in ticks:
        start = time.perf_counter()
        call(solution, measured=measured)
        spent.append(1e6 * (time.perf_counter() - start))
        time.sleep(max(1 / RATE - (time.perf_counter() - start), 0))
    return spent


def _watch(url: str, frames: list[int]) -> None:
    """Fetches frames as the live page does, until the viewer closes."""
    connection = http.client.HTTPConnection(urlsplit(url).netloc)
    try:
        while True:
            connection.request("GET", "/frame")
            if size := len(connection.getresponse().read()):
                frames.append(size)
    except (OSError, http.client.HTTPException):
        connection.close()


def _in_the_loop(root: meshcat.Visualizer, solution: go.Solution, measured: object) -> None:
    for index, pose in enumerate(solution.grasp.hand.part_poses()):
        root[str(index)].set_transform(pose)


def _loop_costs(ticks: list[tuple[go.Solution, np.ndarray]]) -> Table:
    frames: list[int] = []
    with viz.Viewer() as viewer:
        page = threading.Thread(target=_watch, args=(viewer.url, frames))
        page.start()
        costs = {"`Viewer.draw`, with a page open": _paced(viewer.draw, ticks)}
    page.join()
    if not frames:
        raise AssertionError("the page received no frame")
    visualizer = meshcat.Visualizer(window=_Wire())
    with viz.Viewer(visualizer) as viewer:
        costs["`Viewer.draw`, into a `Visualizer`"] = _paced(viewer.draw, ticks)
    costs["`Recorder.record`"] = _paced(viz.Recorder().record, ticks)
    direct = _paced(functools.partial(_in_the_loop, visualizer), ticks[:300])
    costs["meshcat's `set_transform` for each part"] = direct
    peer = statistics.median(direct)
    rows = [
        [name, f"{median:.1f}", f"{np.percentile(spent, 99):.0f}", f"{peer / median:.0f}×"]
        for name, spent in costs.items()
        for median in [statistics.median(spent)]
    ]
    return Table(
        "Drawing from a control loop",
        f"Each call in a {RATE} Hz loop, on the four-finger hand with measured forces. The peer "
        "moves the hand alone, and only encodes its commands: it waits for no server. The page "
        f"received {len(frames)} of {len(ticks)} frames.",
        ["Call", "Median, µs", "99th percentile, µs", "Against meshcat"],
        rows,
    )


def _replay(ticks: list[tuple[go.Solution, np.ndarray]]) -> Table:
    recorder = viz.Recorder()
    for index, (solution, measured) in enumerate(ticks):
        recorder.record(solution, time=index / RATE, measured=measured)
    rows = []
    pages = {
        "One solution": functools.partial(viz.save, ticks[0][0]),
        f"{TICKS:,} ticks": recorder.save,
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, save in pages.items():
            start = time.process_time()
            size = save(Path(folder, "page.html")).stat().st_size
            rows.append([name, f"{size / 1e6:.1f}", f"{time.process_time() - start:.2f}"])
    return Table(
        "Pages",
        "The same hand, with all 16 joints moving and noise on its angles and measured forces.",
        ["Page", "Size, MB", "CPU time to save, s"],
        rows,
    )


def run() -> list[Table]:
    ticks = _ticks()
    return [_loop_costs(ticks[:LIVE_TICKS]), _replay(ticks)]
