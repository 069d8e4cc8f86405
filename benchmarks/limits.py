"""Hands at their limits, mechanisms and soft fingers, against Clarabel: one, a batch and a tick."""

import sys
import time
from functools import partial

import clarabel
import numpy as np

import graspopt as go
from benchmarks import limited_work as work
from benchmarks.report import Table, best_times

BATCH, LOOPS, TICKS = 4000, 12, 40
_HAND, _OVERLOADED = partial(work.hand_work, 0.95), partial(work.hand_work, 1.1)
ROWS = {
    "Hand, a joint at its limit": (work.saturated_work, "min_norm"),
    "Hand, `min_total`": (_HAND, "min_total"),
    "Hand, `min_effort`": (_HAND, "min_effort"),
    "Hand, `max_margin`": (_HAND, "max_margin"),
    "Hand, overloaded": (_OVERLOADED, "min_norm"),
    "Hand, overloaded, best effort": (_OVERLOADED, "closest"),
    "Linkage gripper, a box": (
        partial(work.gripper_work, "linkage_gripper.xml", "box"),
        "min_norm",
    ),
    "Linkage gripper, a ball": (
        partial(work.gripper_work, "linkage_gripper.xml", "ball"),
        "min_norm",
    ),
    "Tendon gripper, a ball": (
        partial(work.gripper_work, "tendon_gripper.xml", "ball"),
        "min_norm",
    ),
    "5 soft fingers": (work.soft_work, "min_norm"),
}
# CPU time leaves out the moments given to other processes, but on Windows it is too coarse.
_CLOCK = time.perf_counter if sys.platform == "win32" else time.process_time
_SWING = 0.02 * np.sin(np.arange(TICKS)[:, None] * 1e-3 * (5, 7, 3, 4, 2, 6))


def _cost(solution, objective):
    """As Clarabel's program has it."""
    if not solution.ok:
        return np.inf if solution.status == "infeasible" else np.nan
    if objective == "closest":
        arms = [contact.position - solution.grasp.center for contact in solution.grasp.contacts]
        miss = solution.shortfall / np.repeat([1.0, np.linalg.norm(arms, axis=1).max()], 3)
        return 0.5 * (miss @ miss + 1e-9 * solution.objective**2)
    value = solution.objective
    return {"min_norm": 0.5 * value**2, "max_margin": -value}.get(objective, value)


def _require_agreement(ours, results, name):
    """Wherever Clarabel reaches a verdict, which must be nearly everywhere."""
    costs = {"Solved": lambda result: result.obj_val, "PrimalInfeasible": lambda _: np.inf}
    pairs = [
        (cost, costs[str(result.status)](result))
        for cost, result in zip(ours, results, strict=True)
        if str(result.status) in costs
    ]
    agree = np.isclose(*np.transpose(pairs), rtol=1e-5, atol=1e-6)
    if not agree.all() or np.isnan(ours).any() or len(pairs) < 0.8 * len(ours):
        raise RuntimeError(f"{name}: {agree.sum()} of {len(ours)} answers agree with Clarabel")


def _ticks(grasps, loads, programs, objective):
    """Ours and Clarabel's: for a few grasps, a load that swings there and back."""
    options = {"best_effort": True} if objective == "closest" else {"objective": objective}
    loops = []
    for grasp, load, program in zip(grasps[:LOOPS], loads, programs, strict=False):
        path = list(load * (1 + np.concatenate([_SWING, _SWING[::-1]])))
        rights = [[*-each, *program[3][6:]] for each in path]
        tracker, solver = go.Tracker(grasp, **options), clarabel.DefaultSolver(*program)
        loops.append((tracker.step, path, solver, rights))
    return (
        lambda: [step(load) for step, path, _, _ in loops for load in path],
        lambda: [s.update(b=b) or s.solve() for _, _, s, rights in loops for b in rights],
    )


def measure(name, repeats=5):
    """Seconds for each solve, of ours and Clarabel's, after a check that they agree."""
    make, objective = ROWS[name]
    grasps, loads = make()
    pairs = list(zip(grasps, loads, strict=True))
    programs = [work.clarabel_program(*pair, objective) for pair in pairs]
    jobs = {"fresh": lambda: [clarabel.DefaultSolver(*each).solve() for each in programs]}
    jobs["tick"], jobs["in place"] = _ticks(grasps, loads, programs, objective)
    counts = dict.fromkeys(jobs, 2 * LOOPS * TICKS) | dict.fromkeys(("one", "fresh"), len(pairs))
    if objective == "closest":
        jobs["one"] = lambda: [grasp.closest(load) for grasp, load in pairs]
    else:
        jobs["one"] = lambda: [grasp.solve(load, objective=objective) for grasp, load in pairs]
        order, counts["batch"] = np.arange(BATCH) % len(pairs), BATCH
        arrays = {key: each[order] for key, each in (go.stack(grasps) | {"loads": loads}).items()}
        jobs["batch"] = partial(go.solve_batch, **arrays, objective=objective, threads=1)
        singles = np.array([each.objective for each in jobs["one"]()])
        if not np.allclose(jobs["batch"]().objective, singles[order], 1e-6, 1e-7):
            raise RuntimeError(f"{name}: a batch differs from single solves")
    for ours, theirs in (("one", "fresh"), ("tick", "in place")):
        _require_agreement([_cost(each, objective) for each in jobs[ours]()], jobs[theirs](), name)
    return {key: t / counts[key] for key, t in best_times(jobs, repeats, _CLOCK).items()}


def row_of(name, times):
    cells = [
        f"{times[peer] / times[key]:.1f}× ({times[key] * 1e6:.1f})" if key in times else ""
        for key, peer in (("one", "fresh"), ("batch", "fresh"), ("tick", "in place"))
    ]
    return name, *cells, f"{times['fresh'] * 1e6:.0f}, {times['in place'] * 1e6:.0f}"


def run():
    method = (
        "Clarabel's CPU time over graspopt's, and in brackets graspopt's µs a solve. The hand is "
        "`four_finger`, with 16 joints and its 4 tips on a ball. The grippers are those in "
        "`examples/`, with 8 contacts on the box and 2 soft ones on the ball. Loads point any way, "
        "at 95% of the largest that can be held, or 110% if overloaded. The objective is "
        "`min_norm` unless it is named. One solve is of a grasp that is already built, a batch "
        f"goes from arrays to results for {BATCH:,} on one thread, and in a tick the load swings "
        "as sampled at 1 kHz. Clarabel gets ready-made matrices and runs without presolve and "
        "refinement; for ticks it is updated in place. For the best effort it solves only the "
        "program of the nearest load, while graspopt first proves that the load can't be held."
    )
    header = ("Work", "One solve", "Batch", "Tick", "Clarabel fresh and in place, µs")
    rows = [row_of(name, measure(name)) for name in ROWS]
    return [Table("At the limits", method, header, rows)]
