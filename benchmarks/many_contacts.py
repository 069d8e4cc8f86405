"""How time and memory grow with the number of contacts."""

import tracemalloc

import numpy as np

import graspopt as go
from benchmarks.report import Table, best_times
from benchmarks.workloads import LOAD, ball_grasps


def _solver(count, objective):
    arrays = [array[0] for array in ball_grasps(1, count)]
    options = {"max_force": 100 / count}
    return lambda: go.Grasp.from_arrays(*arrays, **options).solve(LOAD, objective=objective)


def _memory_and_steps(solve):
    tracemalloc.start()  # it sees numba's allocations too
    solution = solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(solution.forces.sum(axis=0), -LOAD[:3], atol=1e-6)
    return peak, solution.iterations


def run():
    rows = []
    for objective in ("min_norm", "min_total", "min_max", "max_margin"):
        few, many = _solver(1000, objective), _solver(10_000, objective)
        # Samples of like length, so that a short one has no better chance of a quiet moment.
        times = best_times({"few": lambda few=few: [few() for _ in range(10)], "many": many}, 25)
        time, more_time = times["few"] / 10, times["many"]
        (memory, steps), (more_memory, more_steps) = map(_memory_and_steps, (few, many))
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
