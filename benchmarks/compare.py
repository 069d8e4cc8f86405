"""Time this checkout against another commit, in one run.

Each version runs in a process of its own. They take turns, so that a busy moment slows both alike,
and the best of many short samples counts. A ratio above 1 means that this checkout is slower.
"""

import argparse
import contextlib
import getpass
import io
import json
import math
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import compare_rows

RELEASE = "9c27186"
ROOT = Path(__file__).resolve().parents[1]
_AGREEMENT = 1e-6


def _git(*arguments):
    done = subprocess.run(["git", "-C", ROOT, *arguments], capture_output=True)
    if done.returncode:
        sys.exit(f"git {' '.join(arguments)}: {done.stderr.decode().strip()}")
    return done.stdout


def export(commit):
    """A folder with the commit's files. It is kept, so that its kernels compile only once."""
    digest = _git("rev-parse", "--verify", "--end-of-options", f"{commit}^{{commit}}")
    cache = Path(tempfile.gettempdir(), f"graspopt-compare-{getpass.getuser()}")
    cache.mkdir(mode=0o700, exist_ok=True)
    if hasattr(os, "getuid") and cache.lstat().st_uid != os.getuid():
        sys.exit(f"{cache} belongs to another user; set TMPDIR to a folder of your own")
    tree = cache / digest.decode().strip()
    if not tree.exists():
        content = io.BytesIO(_git("archive", tree.name))
        with tempfile.TemporaryDirectory(dir=cache) as draft, tarfile.open(fileobj=content) as tar:
            tar.extractall(Path(draft, "tree"), filter="data")
            Path(draft, "tree").rename(tree)
    return tree


class Worker:
    """A process that has imported graspopt from one tree."""

    def __init__(self, tree, script=compare_rows.__file__):
        self._tree = tree
        self._process = subprocess.Popen(
            [sys.executable, "-P", script],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env={**os.environ, "PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"},
        )
        imported = Path(self.receive()).resolve().parent
        if imported != (tree / "graspopt").resolve():
            sys.exit(f"the worker for {tree} imported {imported}")

    def send(self, row):
        print(row, file=self._process.stdin, flush=True)

    def receive(self):
        if not (line := self._process.stdout.readline()):
            sys.exit(f"the worker for {self._tree} stopped")
        return json.loads(line)

    def close(self):
        self._process.kill()
        self._process.wait()


def prepare(workers, row):
    """Compile a row in both versions and check that they agree. Returns its number of solves."""
    for worker in workers:
        worker.send(row)
    theirs, ours = (np.array(worker.receive()) for worker in workers)
    if np.isfinite(theirs).mean() < 0.5:
        sys.exit(f"{row}: most of its grasps have no optimum")
    if not np.allclose(ours, theirs, rtol=_AGREEMENT, atol=0):
        sys.exit(f"{row}: the two versions' objectives differ by more than {_AGREEMENT:g}")
    return len(ours)


def best_times(workers, rows, seconds):
    """By row, each worker's least time. Every round visits every row, and swaps who goes first."""
    best = {row: [math.inf] * len(workers) for row in rows}
    turns, end = list(enumerate(workers)), time.monotonic() + seconds
    while True:
        for row in rows:
            for i, worker in turns:
                worker.send(row)
                best[row][i] = min(best[row][i], worker.receive())
        turns.reverse()
        if time.monotonic() > end:
            return best


def main():
    names = ", ".join(compare_rows.ROWS)
    parser = argparse.ArgumentParser("python -m benchmarks.compare", description=__doc__)
    parser.add_argument("commit", nargs="?", default=RELEASE, help="by default the release")
    parser.add_argument(
        "--rows", nargs="+", default=[""], metavar="NAME", help=f"or starts of names: {names}"
    )
    parser.add_argument("--seconds", type=float, default=2.5, help="of timing for each row")
    options = parser.parse_args()
    for start in options.rows:
        if not any(row.startswith(start) for row in compare_rows.ROWS):
            parser.error(f"no row {start}; the rows are {names}")
    rows = [row for row in compare_rows.ROWS if row.startswith(tuple(options.rows))]
    with contextlib.ExitStack() as stack:
        trees = export(options.commit), ROOT
        workers = [stack.enter_context(contextlib.closing(Worker(tree))) for tree in trees]
        counts = {row: prepare(workers, row) for row in rows}
        best = best_times(workers, rows, options.seconds * len(rows))
    print(f"{'µs for one grasp':22}{options.commit[:10]:>10}{'checkout':>10}{'ratio':>8}")
    for row in rows:
        theirs, ours = (seconds / counts[row] * 1e6 for seconds in best[row])
        print(f"{row:22}{theirs:10.2f}{ours:10.2f}{ours / theirs:8.2f}")


if __name__ == "__main__":
    main()
