"""The wait for a first answer in a new process."""

import os
import subprocess
import sys
import tempfile

from benchmarks.report import Table

_PINCH = """
import time
start = time.perf_counter()
import graspopt as go
contacts = [go.Contact((x, 0, 0), (-x, 0, 0), 0.5) for x in (0.03, -0.03)]
assert abs(go.Grasp(contacts).solve(go.weight(1.0)).normal_forces[0] - 9.81) < 1e-6
print(time.perf_counter() - start)
"""


def run():
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-c", _PINCH]
        cold, *warm = (float(subprocess.check_output(command, env=environment)) for _ in range(4))
    rows = [("Empty compile cache", f"{cold:.1f}"), ("Every later run", f"{min(warm):.2f}")]
    method = "From `import graspopt` to the forces of a pinch, in a new process."
    return [Table("Start-up", method, ("Run", "Seconds"), rows)]
