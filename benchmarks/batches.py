"""Many grasps at once, against Moreau's batched solver and against the core's peak rate."""

import time

import moreau
import numpy as np
from scipy import sparse

import graspopt as go
from benchmarks.report import Table, best_time, best_times
from benchmarks.workloads import LOAD, ball_grasps, grasp_maps, require_agreement
from graspopt._compile import kernel
from graspopt._compile.lanes import WIDTH, anywhere, lane_numbers

COUNT, PEER_COUNT, CONTACTS = 200_000, 4096, 5
FLOPS_A_STEP = 4300  # counted from the kernel's loops, for 15 variables, 6 equalities and 5 cones
_CHAINS, _TRIPS = 10, 10_000_000


def _moreau(maps, form):
    """Set up and solve, in one of the three ways in which it can take the program."""
    count, _, size = maps.shape
    pressing, sizes = np.tile([1.0, 0.0, 0.0], CONTACTS), [3] * CONTACTS
    values, pattern, c, b = maps.reshape(count, -1), np.ones((6, size)), pressing, -LOAD
    if form == "direct":
        spans = np.arange(size).reshape(-1, 3).tolist()
        direct = [moreau.DirectConeSpec(kind="soc", indices=span) for span in spans]
        cones = moreau.Cones(num_zero_cones=6, dir_cones=direct)
    elif form == "slack":
        values, b = np.hstack([values, -np.ones((count, size))]), np.append(b, np.zeros(size))
        pattern = np.vstack([pattern, np.eye(size)])
        cones = moreau.Cones(num_zero_cones=6, so_cone_dims=sizes)
    else:
        values, pattern, c, b = -maps.swapaxes(1, 2).reshape(count, -1), pattern.T, b, c
        cones = moreau.Cones(so_cone_dims=sizes)
    rows, settings = sparse.csr_array(pattern), moreau.Settings(device="cpu", batch_size=count)
    solver = moreau.CompiledSolver(
        len(c), len(b), [0] * (len(c) + 1), [], rows.indptr, rows.indices, cones, settings
    )
    empty, costs, rights = np.zeros((count, 0)), np.tile(c, (count, 1)), np.tile(b, (count, 1))

    def solve():
        solver.setup(empty, values)
        return np.abs(solver.solve(costs, rights).x @ c)

    return solve


@kernel
def _multiply_add(trips, factor):
    a = lane_numbers()
    b, c, d, e, f, g, h, i, j = a + 1, a + 2, a + 3, a + 4, a + 5, a + 6, a + 7, a + 8, a + 9
    for _ in range(trips):
        a, b, c, d, e = (
            a * factor + 1,
            b * factor + 1,
            c * factor + 1,
            d * factor + 1,
            e * factor + 1,
        )
        f, g, h, i, j = (
            f * factor + 1,
            g * factor + 1,
            h * factor + 1,
            i * factor + 1,
            j * factor + 1,
        )
    return 1 if anywhere(a + b + c + d + e + f + g + h + i + j > 0) else 0


def run():
    arrays = ball_grasps(COUNT, CONTACTS)

    def ours(threads, objective="min_total"):
        return go.solve_batch(*arrays, LOAD, objective=objective, threads=threads)

    batch = ours(1)
    maps = grasp_maps(*(array[:PEER_COUNT] for array in arrays))
    work = {form: _moreau(maps, form) for form in ("direct", "slack", "dual")}
    for solve in work.values():
        require_agreement(np.ones(PEER_COUNT), solve() / batch.objective[:PEER_COUNT], "Moreau")
    cpu = best_times({**work, "ours": lambda: ours(1)}, clock=time.process_time)
    each, peer = cpu.pop("ours") / COUNT, min(cpu.values()) / PEER_COUNT
    wall = best_times({threads: lambda threads=threads: ours(threads) for threads in (1, 2)}, 8)
    default = best_time(lambda: ours(1, "min_norm"), 2) / COUNT
    peak = 2 * _CHAINS * WIDTH * _TRIPS / best_time(lambda: _multiply_add(_TRIPS, 0.5))
    rate = FLOPS_A_STEP * batch.iterations.mean() / each
    rows = [
        ("`solve_batch`, CPU time", f"{each * 1e6:.2f} µs a grasp"),
        (
            "Moreau's `CompiledSolver`, CPU time",
            f"{peer * 1e6:.0f} µs a grasp ({peer / each:.0f}×)",
        ),
        (
            "`solve_batch` on two threads",
            f"{wall[2] / COUNT * 1e6:.2f} µs ({wall[1] / wall[2]:.2f}× one thread)",
        ),
        ("`solve_batch` with `min_norm`, one thread", f"{default * 1e6:.2f} µs a grasp"),
        (
            "Useful floating-point rate",
            f"{rate / 1e9:.1f} of {peak / 1e9:.0f} GFLOP/s ({rate / peak:.0%})",
        ),
    ]
    method = (
        f"`min_total` on {COUNT:,} grasps of the same kind, from arrays to checked forces, on "
        f"{WIDTH} lanes. Moreau gets ready-made matrices for {PEER_COUNT:,} of them, and the "
        f"quickest of its three forms. The rate counts {FLOPS_A_STEP:,} operations for each of a "
        f"grasp's {batch.iterations.mean():.1f} iterations; the peak is a timed loop of fused "
        "multiply-adds."
    )
    ratios = {"A batch, against Moreau": peer / each, "Two threads, against one": wall[1] / wall[2]}
    return [Table("A batch", method, ("Work", "Result"), rows, ratios)]
