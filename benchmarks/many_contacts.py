"""How time and memory grow with the number of contacts."""

import tracemalloc

import numpy as np

import graspopt as go
from benchmarks.report import Table, best_time
from benchmarks.workloads import LOAD, ball_grasps


def _cost(count, objective):
    arrays = [array[0] for array in ball_grasps(1, count)]

    def solve():
        return go.Grasp.from_arrays(*arrays, max_force=100 / count).solve(LOAD, objective=objective)

    seconds = best_time(solve)
    tracemalloc.start()  # it sees numba's allocations too
    solution = solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(solution.forces.sum(axis=0), -LOAD[:3], atol=1e-6)
    return seconds, peak, solution.iterations


def run():
    rows = []
    for objective in ("min_norm", "min_total", "min_max", "max_margin"):
        (time, memory, steps), (more_time, more_memory, more_steps) = (
            _cost(count, objective) for count in (1000, 10_000)
        )
        rows.append(
            (
                f"`{objective}`",
                f"{time * 1e3:.1f} → {more_time * 1e3:.1f} ms ({more_time / time:.1f}×)",
                f"{memory / 1e6:.1f} → {more_memory / 1e6:.1f} MB ({more_memory / memory:.1f}×)",
                f"{steps} → {more_steps}",
            )
        )
    method = "From 1,000 to 10,000 contacts on a ball, each with a `max_force`: build and solve."
    return [
        Table("Many contacts", method, ("Objective", "Time", "Peak memory", "Iterations"), rows)
    ]
