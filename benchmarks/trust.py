"""Random grasps of every kind and scale, each judged by the definitions and by Clarabel.

`python -m benchmarks.trust [COUNT [FIRST_SEED]]` lists each seed that is not in agreement.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.random_grasps import random_case, random_units
from benchmarks.reference import clarabel_answer, faults
from benchmarks.report import Table

AGREED = ("optimal", "infeasible", "unbounded")


def judge(seed, method="auto"):
    """One of AGREED, or what stands in the way."""
    case = random_case(seed)
    force, length, center = random_units(seed)
    grasp, load = case.scaled(force, length, center)
    solution = grasp.solve(load, objective=case.objective, method=method)
    solution.explain()
    if solution.status == "undecided":
        return "undecided"
    if solution.ok and (found := faults(solution)):
        return f"wrong: {found[0]}"
    status, value = clarabel_answer(*case.scaled(), case.objective)
    if status is None:
        return f"{solution.status}, with Clarabel unsure"
    if status != solution.status:
        return f"wrong: {solution.status}, against Clarabel's {status}"
    if solution.ok:
        ours = solution.objective / (1.0 if case.objective == "min_effort" else force)
        # Clarabel's absolute tolerance is on the square of a min_norm objective.
        floor = 1e-4 if case.objective == "min_norm" and ours == 0 else 1e-7
        if not abs(ours - value) <= 1e-6 * value + floor:
            return "wrong: objective"
    return status


def sweep(seeds):
    judge(0)  # compiles once, for all the workers
    with ProcessPoolExecutor() as pool:
        return dict(zip(seeds, pool.map(judge, seeds, chunksize=200), strict=True))


def run():
    tally = Counter(sweep(range(100_000)).values())
    method = (
        "100,000 seeded grasps of 2 to 12 contacts, with every contact model, bound and objective, "
        "some with a hand, and 30% in a degenerate layout. Forces and lengths each range over "
        "twelve orders of magnitude. Forces are checked against the definitions, and the status "
        "and objective (to 1e-6) against Clarabel on the same grasp at unit scale."
    )
    rows = [(name, f"{tally[name]:,}") for name in sorted({*tally, "undecided"})]
    return [Table("Trust", method, ("Outcome", "Grasps"), rows)]


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 100_000
    first = int(sys.argv[2]) if sys.argv[2:] else 0
    outcomes = sweep(range(first, first + count))
    for seed, outcome in outcomes.items():
        if outcome not in AGREED and "unsure" not in outcome:
            print(seed, random_case(seed).objective, outcome)
    print(Counter(outcomes.values()))
