"""The `repr` of a grasp and of a solution."""

from typing import Any

import numpy as np

from graspopt.grasp.problem.problem import Problem
from graspopt.grasp.problem.protocols import PosedHand

_MOST_SHOWN = 12  # contacts


def grasp_repr(problem: Problem, hand: PosedHand | None, constraints: int) -> str:
    count, planar, names = problem.form.contacts, problem.form.planar, problem.labels.names
    parts = [f"{count} {'planar ' * planar}contact{'s' * (count != 1)}"]
    if any(names) and count <= _MOST_SHOWN:
        parts.append(f"names={list(names)}")
    parts.append(f"center=({', '.join(f'{x:.6g}' for x in problem.center[: 3 - planar])})")
    if hand is not None:
        parts.append(f"hand with {len(hand.joints)} joints")
    if constraints:
        parts.append(f"{constraints} constraint{'s' * (constraints > 1)}")
    return f"Grasp({', '.join(parts)})"


def solution_repr(solution: Any) -> str:
    """`Solution` imports this module, so it reads only its public attributes."""
    parts = [f"status={solution.status.value!r}"]
    if solution.ok:
        style: dict[str, Any] = {"precision": 4, "separator": ", ", "threshold": _MOST_SHOWN}
        forces = np.array2string(solution.normal_forces, **style)
        parts += [f"{solution.goal}={solution.objective:.6g}", f"normal_forces={forces}"]
    if solution.best_effort:
        parts.append(f"shortfall={np.array2string(solution.shortfall, precision=4)}")
    if solution.escape is not None:
        parts.append(f"escape={solution.escape.round(4) + 0.0}")
    return f"Solution({', '.join(parts)})"
