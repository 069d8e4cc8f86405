"""Tables 1-5 of Qi, Xu, Yuan and Zhang's paper on the space tensor cone, beside graspopt's."""

import time
import tracemalloc
from dataclasses import dataclass

import numpy as np

from benchmarks.report import Table
from graspopt import tensor

SEEDS = 5
TIME_LIMIT = 5.0
SMALL, LARGE = (4, 8, 12, 16), (20, 30, 40)

# By order, for Algorithm 1 and then Algorithm 2: seconds, constraints and, if printed, λ_min.
PAPER = {
    1: {
        4: ("0.1187 s, 7.4, -1.79e-4", "0.1156 s, 7.6, -1.79e-4"),
        8: ("0.947 s, 11.8, -2.75e-4", "0.778 s, 7.6, -1.85e-4"),
        12: ("1.861 s, 15.2, -1.36e-3", "1.713 s, 12, -6.1e-5"),
        16: ("6.685 s, 31, -1.31e-4", "4.77 s, 17.6, -7.57e-5"),
        20: ("13.2 s, 38.4", "13.5 s, 38"),
        30: ("152 s, 64", "144.1 s, 34"),
        40: ("failure", "failure"),
    },
    2: {
        4: ("0.0844 s, 5.4, -1.46e-4", "0.1344 s, 5.8, -2.6e-4"),
        8: ("0.6438 s, 10, -1.69e-4", "0.8218 s, 10.2, -3.2e-4"),
        12: ("1.437 s, 14.4, -6.6e-5", "2.034 s, 18.6, -1.42e-4"),
        16: ("6.929 s, 17, -1.13e-4", "5.809 s, 27, -1.16e-4"),
        20: ("13.9 s, 40", "14.1 s, 38.4"),
        30: ("136.3 s, 66.2", "141.1 s, 33.4"),
        40: ("665.9 s, 81", "695.1 s, 129"),
    },
}
PAPER_ALGORITHM_4 = {
    4: "2.8 s, 3.2, -1.3e-17",
    6: "9.3 s, 4, -1.27e-16",
    8: "21 s, 4, -8.6e-17",
    10: "65.2 s, 4.8, -2.5e-6",
}
SETUP = (
    f"Means over {SEEDS} seeded problems, and the worst relative gap. x̄ is standard normal, and "
    "Q = PDPᵀ with P a random rotation and D uniform on (0, 1); the paper does not give its "
    "distributions, and its times are Matlab's on a 2.4 GHz computer of 2012, so they are context "
    "and no race. λ_min is that of the last iterate. graspopt's times include moving it into the "
    f"cone and proving it there. A solve ends with the round in which {TIME_LIMIT:g} s run out, "
    "which * marks. Memory is the peak of Python's and NumPy's allocations in one solve."
)


@dataclass(frozen=True)
class Runs:
    """One method on one batch of problems."""

    results: list[tensor.Result]
    seconds: float

    def time(self) -> str:
        capped = any("time_limit" in each.message for each in self.results)
        return f"{self.seconds:.3f} s" + "*" * capped

    def gap(self) -> str:
        return f"{max(each.gap / (each.objective or 1) for each in self.results):.0e}"

    def rounds(self) -> str:
        return f"{np.mean([each.iterations for each in self.results]):.1f}"

    def cuts(self) -> str:
        return f"{np.mean([len(each.cuts) for each in self.results]):.1f}"

    def eigenvalue(self) -> str:
        return (
            f"{np.mean([tensor.min_eigenvalue(each.iterate).value for each in self.results]):.1e}"
        )


def problem(example: int | None, order: int, seed: int) -> tuple:
    """The arguments of `nearest` for Example 1 or 2, or for a plain projection."""
    rng = np.random.default_rng([order, seed])
    dim = tensor.SpaceTensor(order).dim
    target = rng.standard_normal(dim)
    if example is None:
        return (target,)
    turn = np.linalg.qr(rng.standard_normal((dim, dim)))[0]
    metric = turn * rng.uniform(0, 1, dim) @ turn.T
    return (target, metric, np.ones(dim), dim) if example == 1 else (target, metric)


def compare(problems: list[tuple], methods: list[str]) -> dict[str, Runs]:
    """Each method's runs, after a check that all answers are in the cone and above all bounds."""
    runs = {}
    for method in methods:
        start = time.perf_counter()
        results = [tensor.nearest(*each, method=method, time_limit=TIME_LIMIT) for each in problems]
        runs[method] = Runs(results, (time.perf_counter() - start) / len(problems))
    for results in zip(*(each.results for each in runs.values()), strict=True):
        inside = all(tensor.min_eigenvalue(each.x).lower >= 0 for each in results)
        if not inside or max(r.bound for r in results) > min(r.objective for r in results):
            raise RuntimeError(f"the methods disagree: {results}")
    if not all(each.ok for each in runs["auto"].results):
        raise RuntimeError("the default method did not reach its tolerance")
    return runs


def peak_megabytes(arguments: tuple) -> str:
    tracemalloc.start()
    tensor.nearest(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.1f} MB"


def grid_table(number: int, example: int, orders: tuple[int, ...]) -> Table:
    rows = []
    for order in orders:
        problems = [problem(example, order, seed) for seed in range(SEEDS)]
        runs = compare(problems, ["auto", "algorithm1", "algorithm2"])
        row = [order, len(problems[0][0])]
        for paper, method in zip(PAPER[example][order], ("algorithm1", "algorithm2"), strict=True):
            ours = runs[method]
            row += [paper, f"{ours.time()}, {ours.cuts()}, {ours.eigenvalue()}", ours.gap()]
        best = runs["auto"]
        rows.append(
            [*row, f"{best.time()}, {best.rounds()}, {peak_megabytes(problems[0])}", best.gap()]
        )
    header = ["Order", "dim"]
    for name in ("Algorithm 1", "Algorithm 2"):
        header += [f"{name}, paper", f"{name}: time, cuts, λ_min", "Gap"]
    task = "with Σxᵢ ≤ dim, which seldom binds" if example == 1 else "with no other constraint"
    return Table(
        f"Space tensors, Table {number}: Example {example}, orders {orders[0]} to {orders[-1]}",
        f"The nearest nonnegative form {task}, on grids up to level 9. "
        + (SETUP if number == 1 else "The set-up is that of Table 1."),
        [*header, "Default: time, rounds, peak memory", "Gap"],
        rows,
    )


def projection_table() -> Table:
    rows = []
    for order, paper in PAPER_ALGORITHM_4.items():
        runs = compare(
            [problem(None, order, seed) for seed in range(SEEDS)], ["auto", "algorithm4"]
        )
        ours, best = runs["algorithm4"], runs["auto"]
        excess = [
            a.objective / b.objective - 1 for a, b in zip(ours.results, best.results, strict=True)
        ]
        cell = f"{ours.time()}, {ours.rounds()}, {ours.eigenvalue()}"
        dim = len(best.results[0].x)
        rows.append([order, dim, paper, cell, f"{np.mean(excess):.1%}", best.time(), best.gap()])
    return Table(
        "Space tensors, Table 5: projection by Algorithm 4",
        "Q is the identity. Algorithm 4 ends in the cone, but as a rule not at its nearest point.",
        ["Order", "dim", "Paper", "Time, rounds, λ_min", "Above the optimum", "Default", "Gap"],
        rows,
    )


def other_methods_table() -> Table:
    methods = ["auto", "basic", "algorithm3", "analytic_center"]
    rows = []
    for order in (4, 8, 16, 40):
        runs = compare([problem(1, order, 0)], methods)
        rows.append([order, *(f"{each.time()}, {each.gap()}" for each in runs.values())])
    return Table(
        "Space tensors: the methods that the paper did not test",
        f"Time and relative gap on one instance of Example 1; * marks the cap of {TIME_LIMIT:g} s.",
        ["Order", "Default", "Basic outer approximation", "Algorithm 3", "Analytic centre"],
        rows,
    )


def run() -> list[Table]:
    layout = [(1, 1, SMALL), (2, 2, SMALL), (3, 1, LARGE), (4, 2, LARGE)]
    return [*(grid_table(*each) for each in layout), projection_table(), other_methods_table()]
