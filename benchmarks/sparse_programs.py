"""`solver.solve` against Clarabel, on programs of three variables and on long chains."""

import math
import time

from benchmarks.program_families import chain, for_clarabel, tiny_programs
from benchmarks.report import Table, best_times
from graspopt import solver

FORMS = ("impulses", "velocities", "least norm", "least total")


def race(program, repeats):
    """Our result and time, and Clarabel's time, after a check that the answers agree."""
    peer, result = for_clarabel(program), solver.solve(program)
    status, objective = peer()
    same = not result.ok or math.isclose(result.objective, objective, rel_tol=1e-6)
    if result.status != status or not same:
        raise RuntimeError(f"{result} differs from Clarabel's {status}, {objective}")
    work = {"ours": lambda: solver.solve(program), "theirs": peer}
    times = best_times(work, repeats, time.thread_time)
    return result, times["ours"], times["theirs"]


def tiny():
    rows = []
    for name, program in tiny_programs().items():
        _, ours, theirs = race(program, 200)
        rows.append([name, f"{ours * 1e6:.0f}", f"{theirs * 1e6:.0f}", f"{ours / theirs:.1f}"])
    return Table(
        "Programs of three variables",
        "From a ready-made program to the answer, at tolerance 1e-8, in CPU time. graspopt's "
        "includes its scaling and its check of the verdict, which take nine tenths of it.",
        ["Program", "graspopt, µs", "Clarabel, µs", "Times Clarabel's"],
        rows,
    )


def chains():
    rows = []
    for form in FORMS:
        for count in (1_500, 15_000):
            result, ours, theirs = race(chain(count, form), 1)
            cells = result.iterations, f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs:.1f}"
            rows.append([form, f"{count:,}", *cells])
    return Table(
        "Chains of frictional contacts",
        "A stack of rigid bodies, with a μ of its own at each contact. A simulator's step is "
        "solved for the impulses, with the Delassus matrix as P, or for the velocities. The other "
        "two balance the force on every body, which rests on two contacts. "
        "Clarabel factors by QDLDL, as graspopt does.",
        ["Form", "Contacts", "Steps", "graspopt, s", "Clarabel, s", "Times Clarabel's"],
        rows,
    )


def run():
    return [tiny(), chains()]
