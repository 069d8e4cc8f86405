"""How often a degenerate grasp is undecided, and whether the verdicts on the others hold."""

from collections import Counter

import numpy as np

import graspopt as go
from benchmarks.degenerate_grasps import FAMILIES, OBJECTIVES, keeps_its_word, turned
from benchmarks.reference import clarabel_answer
from benchmarks.report import Table

COUNT, JUDGED = 2_500, 10


def tally(arrays):
    """Undecided solves by each way of solving, and the judgement of some single solves."""
    found, loads = Counter(), arrays[3]
    grasps = [go.Grasp.from_arrays(*row) for row in zip(*arrays[:3], strict=True)]
    for objective in OBJECTIVES:
        tracker = go.Tracker(grasps[0], objective=objective)
        found["batch"] += list(go.solve_batch(*arrays, objective=objective).status).count(
            "undecided"
        )
        for index, (grasp, load) in enumerate(zip(grasps, loads, strict=True)):
            solution = grasp.solve(load, objective=objective)
            found["one"] += solution.status == "undecided"
            found["tick"] += tracker.step(load, grasp=grasp).status == "undecided"
            if index % JUDGED == 0:
                status, _ = clarabel_answer(grasp, load, objective)
                found["judged"] += 1
                found["wrong"] += not keeps_its_word(solution)
                found["unsure"] += status is None
                found["other"] += status is not None and solution.status not in (
                    status,
                    "undecided",
                )
    return found


def run():
    rows, solves = [], 2 * COUNT * len(OBJECTIVES)
    for seed, (name, family) in enumerate(FAMILIES.items()):
        rng = np.random.default_rng(seed)
        found = tally(family(rng, COUNT)) + tally(turned(rng, family(rng, COUNT)))
        rates = [f"{found[way] / solves:.3%}" for way in ("one", "batch", "tick")]
        peer = [f"{found[key] / found['judged']:.2%}" for key in ("unsure", "other")]
        rows.append([name, *rates, found["wrong"], *peer])
    method = (
        f"{2 * COUNT:,} seeded grasps of each family, half of them turned at random, under four "
        "objectives. `coincident` has three fingers on a ball and `pinch` two, each reported as "
        "three contacts from 1e-12 m to 1 mm apart. `grid` has four contacts on a cube with round "
        f"numbers, and `jittered` adds errors of 1e-12 to 1e-4. One solve in {JUDGED} is judged: "
        "it is wrong if its forces break the definitions, or its escape the bound in "
        "[Conventions](conventions.md#verdicts). Clarabel's status differs where it calls a grasp "
        "infeasible that holds by forces far above the load, or where the load misses by less "
        "than its tolerance."
    )
    header = ["Family", "Undecided: one", "batch", "tick", "Wrong", "Clarabel unsure", "differs"]
    return [Table("Degenerate grasps", method, header, rows)]
