"""Large dense programs: Tables 2-4 of Ma, Bai and Chen by both methods, and against Clarabel."""

import math
import time

import clarabel
import numpy as np
from scipy import sparse

from benchmarks.report import Table, best_time
from graspopt import cones, solver

TWELFTHS = (1, 2, 3, 4, 5)  # the half-angles, in π/12
ANGLE_NAMES = ("π/12", "π/6", "π/4", "π/3", "5π/12")
PAPER_EPSILON, PAPER_BETA, GROWTH = 1e-5, 0.2925, 1.6

# The iterations that the paper prints for each n, at the five angles.
PAPER = {
    10: (28, 23, 24, 23, 23),
    20: (28, 25, 25, 24, 23),
    30: (29, 26, 25, 24, 24),
    40: (29, 27, 26, 25, 24),
    50: (30, 27, 26, 26, 26),
    60: (30, 27, 26, 26, 25),
    70: (30, 28, 27, 26, 26),
    80: (31, 29, 27, 26, 26),
    90: (30, 29, 27, 26, 26),
    100: (31, 29, 27, 26, 26),
    200: (32, 30, 28, 28, 27),
    300: (33, 30, 29, 29, 28),
    400: (33, 31, 30, 29, 29),
    500: (33, 31, 30, 29, 29),
    600: (34, 32, 30, 29, 29),
    700: (34, 32, 30, 29, 29),
    800: (35, 32, 30, 30, 29),
    900: (35, 32, 31, 30, 30),
    1000: (35, 32, 31, 30, 30),
    1100: (35, 33, 31, 30, 30),
    1200: (34, 33, 31, 31, 30),
    1300: (35, 33, 32, 30, 31),
    1400: (36, 33, 32, 31, 31),
    1500: (35, 33, 32, 31, 31),
    1600: (36, 34, 31, 31, 31),
    1700: (36, 33, 32, 31, 31),
    1800: (35, 34, 31, 31, 31),
    1900: (36, 33, 32, 31, 31),
    2000: (36, 33, 32, 32, 31),
}


def random_data(n: int, angle: float, dim: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """c, A and b for n/2 equalities on cones of one `dim`, strictly feasible on both sides."""
    rng = np.random.default_rng([n, dim, round(angle * 1000)])

    def inside(slope: float) -> np.ndarray:
        tails = rng.normal(size=(n // dim, dim - 1))
        tails *= 0.5 * slope / np.linalg.norm(tails, axis=1, keepdims=True)
        return np.hstack([np.ones((n // dim, 1)), tails]).ravel()

    A = rng.normal(size=(n // 2, n))
    x, s = inside(math.tan(angle)), inside(1 / math.tan(angle))
    return s + rng.normal(size=n // 2) @ A / math.sqrt(n), A, A @ x


def agree(ours: solver.Result, theirs: float, what: str) -> None:
    if not ours.ok or not math.isclose(ours.objective, theirs, rel_tol=1e-6):
        raise RuntimeError(f"{what}: {ours} differs from {theirs}")


def both_methods(n: int, angle: float) -> tuple[int, int, int, float, float]:
    """The barrier's outer and Newton steps to the paper's ε, primal-dual steps, and both times."""
    program = solver.ConeProgram.standard(*random_data(n, angle, n), cones.Circular(n, angle))
    method = solver.Barrier(beta=PAPER_BETA, growth=GROWTH, t0=1.0, line_search=False)
    start = time.perf_counter()
    barrier = solver.solve(program, method=method)
    middle = time.perf_counter()
    primal_dual = solver.solve(program, method="primal_dual")
    end = time.perf_counter()
    agree(barrier, primal_dual.objective, f"n = {n}")
    kappa = (PAPER_BETA + math.sqrt(2)) * PAPER_BETA / (1 - PAPER_BETA) + 2
    path = [point for point in barrier.path if PAPER_EPSILON * point.t < kappa]
    newton_steps = sum(point.newton_steps for point in path)
    return len(path), newton_steps, primal_dual.iterations, middle - start, end - middle


def paper_tables() -> Table:
    both_methods(40, 1.0)  # compiles
    rows = []
    for n in PAPER:
        runs = [both_methods(n, k * math.pi / 12) for k in TWELFTHS]
        counts = [
            f"{printed} / {outer} ({newton}) / {steps}"
            for printed, (outer, newton, steps, *_) in zip(PAPER[n], runs, strict=True)
        ]
        times = np.median([each[3:] for each in runs], axis=0)
        rows.append([f"{n}, {n // 2}", *counts, *(f"{seconds:.3g}" for seconds in times)])
    return Table(
        "Circular cone programs of Ma, Bai and Chen, Tables 2-4",
        "Random dense programs in standard form over one circular cone. Each cell has the paper's "
        "iterations / the barrier method's values of t (and its damped Newton steps) / the "
        f"primal-dual method's steps. The barrier method is counted to the paper's ε = "
        f"{PAPER_EPSILON:g} at its β = {PAPER_BETA}. The paper gives neither t₀ nor the growth "
        f"factor; here they are 1 and {GROWTH}, which fixes the count of t for every size. The "
        "primal-dual steps and the times, medians over the angles, are for a whole checked solve "
        "to 1e-8, and the two objectives agree to 1e-6.",
        ["n, m", *ANGLE_NAMES, "barrier, s", "primal-dual, s"],
        rows,
    )


def against_clarabel(n: int, dim: int) -> tuple[float, float]:
    """Our time, and Clarabel's with the faster of its two factorizations."""
    angle = math.pi / 6
    c, A, b = random_data(n, angle, dim)
    program = solver.ConeProgram.standard(c, A, b, [cones.Circular(dim, angle)] * (n // dim))
    stretch = np.where(np.arange(n) % dim, 1.0, math.tan(angle))
    rows = sparse.csc_matrix(sparse.vstack([sparse.csc_matrix(A), -sparse.diags(stretch)]))
    factors = [clarabel.ZeroConeT(n // 2), *[clarabel.SecondOrderConeT(dim)] * (n // dim)]
    ours, times = solver.solve(program), []
    for factorization in ("faer", "qdldl"):
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.direct_solve_method = False, factorization
        start = time.perf_counter()
        theirs = clarabel.DefaultSolver(
            sparse.csc_matrix((n, n)), c, rows, program.b, factors, settings
        ).solve()
        times.append(time.perf_counter() - start)
        agree(ours, theirs.obj_val, f"Clarabel with {factorization}")
    return best_time(lambda: solver.solve(program)), min(times)


def dense_race() -> Table:
    shapes = {"one cone of 1000": 1000, "10 cones of 100": 100, "200 cones of 5": 5}
    times = {name: against_clarabel(1000, dim) for name, dim in shapes.items()}
    return Table(
        "A dense program, n = 1000 and m = 500",
        "Circular cones of half-angle π/6, at tolerance 1e-8, from ready-made matrices to the "
        "answer. graspopt's time includes its scaling and its check of the verdict. Clarabel's is "
        "that of the faster of its two factorizations, faer and QDLDL. With several cones, half "
        "of graspopt's time is in BLAS and a third in the scaling and the check.",
        ["Cones", "graspopt, s", "Clarabel, s", "Ratio"],
        [[name, f"{a:.3f}", f"{b:.2f}", f"{b / a:.1f}×"] for name, (a, b) in times.items()],
    )


def run() -> list[Table]:
    return [paper_tables(), dense_race()]
