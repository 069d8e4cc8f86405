"""Many grasps at once, against Moreau's batched solver and against the core's peak rate."""

import _thread
import functools
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import moreau
import numpy as np
from scipy import sparse

import graspopt as go
from benchmarks.report import Table, best_time, best_times
from benchmarks.workloads import LOAD, ball_grasps, grasp_maps, require_agreement
from graspopt._compile import kernel
from graspopt._compile.lanes import WIDTH, anywhere, lane_numbers

COUNT, PEER_COUNT, CONTACTS = 250_000, 4096, 5
# Counted from the source: a contact's move, its part of the Schur complement, its aim, and twice
# its following; then the 6 × 6 factorization and its two solves.
FLOPS_A_STEP = CONTACTS * (60 + 228 + 56 + 2 * 88) + 400
KINDS = {
    "`min_total`": {"objective": "min_total"},
    "`min_norm`": {},
    "`min_max`": {"objective": "min_max"},
    "`min_norm` with `max_force`": {"max_force": 10.0},
    "`max_margin` with `max_force`": {"objective": "max_margin", "max_force": 10.0},
    "`min_norm`, soft fingers": {"torsion": 0.003},
    "`min_norm`, pyramids": {"norm": 1},
}
_CHAINS, _TRIPS = 10, 100_000_000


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


def _two_threads(solve):
    """The gain from a second thread, for the batch and for arithmetic alone, and the peak rate."""
    with ThreadPoolExecutor(2) as pool:
        wall = best_times(
            {
                "one": lambda: solve(threads=1),
                "two": lambda: solve(threads=2),
                "loop": lambda: _multiply_add(_TRIPS, 0.5),
                "loops": lambda: list(pool.map(_multiply_add, [_TRIPS // 2] * 2, [0.5] * 2)),
            },
            40,
        )
    peak = 2 * _CHAINS * WIDTH * _TRIPS / wall["loop"]
    return wall["one"] / wall["two"], wall["loop"] / wall["loops"], peak


def _ctrl_c(arrays):
    """The seconds from an interrupt until a batch of the slowest kind has stopped."""
    pressed, loads = [], np.broadcast_to(LOAD, (2_000_000, 6))
    threading.Timer(
        0.5, lambda: pressed.append(time.perf_counter()) or _thread.interrupt_main()
    ).start()
    try:
        go.solve_batch(*(array[0] for array in arrays), loads, norm=1)
    except KeyboardInterrupt:
        return time.perf_counter() - pressed[0]
    raise RuntimeError("the batch ended before the interrupt")


def _kinds(arrays):
    some = [array[:50_000] for array in arrays]
    work = {
        name: functools.partial(go.solve_batch, *some, LOAD, threads=1, **options)
        for name, options in KINDS.items()
    }
    rows = []
    for name, seconds in best_times(work).items():
        batch = work[name]()
        if (batch.status == "undecided").any():
            raise RuntimeError(f"{name} leaves some undecided")
        each, steps = seconds / len(batch), batch.iterations.mean()
        rows.append((name, f"{each * 1e6:.1f}", f"{steps:.1f}", f"{batch.ok.mean():.0%}"))
    method = "50,000 of the same grasps, on one thread. Pyramids take the general method."
    return Table("Other batches", method, ("Kind", "µs a grasp", "Iterations", "Hold"), rows)


def run():
    arrays = ball_grasps(COUNT, CONTACTS)
    solve = functools.partial(go.solve_batch, *arrays, LOAD, objective="min_total")
    batch = solve()
    maps = grasp_maps(*(array[:PEER_COUNT] for array in arrays))
    work = {form: _moreau(maps, form) for form in ("direct", "slack", "dual")}
    for theirs in work.values():
        require_agreement(np.ones(PEER_COUNT), theirs() / batch.objective[:PEER_COUNT], "Moreau")
    cpu = best_times({**work, "ours": lambda: solve(threads=1)}, 25, time.process_time)
    each, peer = cpu.pop("ours") / COUNT, min(cpu.values()) / PEER_COUNT
    gain, ceiling, peak = _two_threads(solve)
    million = [np.concatenate([array] * (1_000_000 // COUNT)) for array in arrays]
    seconds = best_time(lambda: go.solve_batch(*million, LOAD, objective="min_total", threads=2))
    rate = FLOPS_A_STEP * batch.iterations.mean() / each
    rows = [
        ("`solve_batch`, CPU time", f"{each * 1e6:.2f} µs a grasp"),
        (
            "Moreau's `CompiledSolver`, CPU time",
            f"{peer * 1e6:.0f} µs a grasp ({peer / each:.0f}×)",
        ),
        ("Two threads against one", f"{gain:.2f}× (the peak loop: {ceiling:.2f}×)"),
        ("A million grasps on two threads", f"{seconds:.2f} s"),
        (
            "Useful floating-point rate",
            f"{rate / 1e9:.1f} of {peak / 1e9:.0f} GFLOP/s ({rate / peak:.0%})",
        ),
        ("From Ctrl-C to the stop", f"{_ctrl_c(arrays) * 1e3:.0f} ms"),
    ]
    method = (
        f"`min_total` on {COUNT:,} grasps of the same kind, from arrays to checked forces, on "
        f"{WIDTH} lanes. Moreau gets ready-made matrices for {PEER_COUNT:,} of them, and the "
        f"quickest of its three forms. The rate counts {FLOPS_A_STEP:,} operations for each of a "
        f"grasp's {batch.iterations.mean():.1f} iterations; the peak is a timed loop of fused "
        "multiply-adds."
    )
    return [Table("A batch", method, ("Work", "Result"), rows), _kinds(arrays)]
