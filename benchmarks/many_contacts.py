"""How time and memory grow with the number of contacts."""

import functools
import tracemalloc

import numpy as np

import graspopt as go
from benchmarks.report import Table, best_times
from benchmarks.workloads import LOAD, ball_grasps

GRASPS, SIZES = 5, (1000, 10_000)


def _solve(arrays, objective):
    grasp = go.Grasp.from_arrays(*arrays, max_force=100 / len(arrays[0]))
    return grasp.solve(LOAD, objective=objective)


def _memory_and_steps(solve):
    tracemalloc.start()  # it sees numba's allocations too
    solution = solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(solution.forces.sum(axis=0), -LOAD[:3], atol=1e-6)
    return peak, solution.iterations


def _growth(pair, unit, name):
    few, many = pair / unit
    return f"{few:.1f} → {many:.1f}{name} ({many / few:.{1 if name else 2}f}×)"


def run():
    grasps = {size: list(zip(*ball_grasps(GRASPS, size), strict=True)) for size in SIZES}
    rows = []
    for objective in ("min_norm", "min_total", "min_max", "max_margin"):
        work = {
            (i, size): functools.partial(_solve, grasps[size][i], objective)
            for i in range(GRASPS)
            for size in SIZES
        }
        times = best_times(work, 150)
        figures = [(times[key], *_memory_and_steps(solve)) for key, solve in work.items()]
        time, memory, steps = np.reshape(figures, (GRASPS, 2, 3)).mean(axis=0).T
        growths = _growth(time, 1e-3, " ms"), _growth(memory, 1e6, " MB"), _growth(steps, 1, "")
        each = time / steps
        rows.append((f"`{objective}`", *growths, f"{each[1] / each[0]:.1f}×"))
    method = (
        "From 1,000 to 10,000 contacts on a ball, each with a `max_force`: build and solve, as the "
        f"mean of {GRASPS} grasps. The work of an iteration is linear in the contacts, but its "
        "time grows by more: a thousand fit in the core's own cache, and ten thousand do not."
    )
    header = ("Objective", "Time", "Peak memory", "Iterations", "Time an iteration")
    return [Table("Many contacts", method, header, rows)]
