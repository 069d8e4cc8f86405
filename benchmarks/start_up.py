"""The wait for a first answer in a new process, beside the release's."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks import compare
from benchmarks.report import Table

_PINCH = """
import graspopt as go
contacts = [go.Contact((x, 0, 0), (-x, 0, 0), 0.5) for x in (0.03, -0.03)]
assert abs(go.Grasp(contacts).solve(go.weight(1.0)).normal_forces[0] - 9.81) < 1e-6
"""
_RUNS = {
    "The forces of a pinch": ["-c", _PINCH],
    "`graspopt demo`": ["-m", "graspopt", "demo"],
}


def _seconds(tree, arguments, cache):
    """On the clock and of CPU. Python imports graspopt from the folder that it starts in."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache, "OPENBLAS_NUM_THREADS": "1"}
    start, before = time.perf_counter(), os.times()
    command = [sys.executable, *arguments]
    subprocess.run(command, cwd=tree, env=environment, check=True, capture_output=True)
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])


def run():
    release, rows = compare.export(compare.RELEASE), []
    for name, arguments in _RUNS.items():
        with tempfile.TemporaryDirectory() as theirs, tempfile.TemporaryDirectory() as ours:
            _, before = _seconds(release, arguments, theirs)
            cold, *warm = (_seconds(compare.ROOT, arguments, ours)[1] for _ in range(3))
        rows.append(
            (name, f"{cold:.1f}", f"{before:.1f}", f"{cold / before:.2f}", f"{min(warm):.1f}")
        )
    with tempfile.TemporaryDirectory() as cache:
        clock, cpu = _seconds(compare.ROOT, ["-m", "graspopt", "compile"], cache)
    rows.append((f"`graspopt compile`: {clock:.0f} s on the clock", f"{cpu:.0f}", "", "", ""))
    method = (
        "CPU seconds of a whole new process. The release's demo closed the same hand and solved "
        "for one load, where today's finds a grip."
    )
    header = ("Run", "Empty cache", "Release 0.1.0", "Ratio", "Every later run")
    return [Table("Start-up", method, header, rows)]
