"""The only caller of the methods: one grasp, many, a tick and the best effort."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import FLOAT, Array, finite_array, frozen
from graspopt.grasp.problem import answer, features, fields, objectives
from graspopt.grasp.problem.answer import ITERATIONS, STATUS
from graspopt.grasp.problem.loads import spatial_load
from graspopt.grasp.problem.problem import Problem
from graspopt.grasp.problem.target import form_of_record
from graspopt.grasp.problem.wrenches import Wrenches
from graspopt.grasp.solve import attempts, cone_program, methods
from graspopt.grasp.solve.attempts import Attempt, Plan
from graspopt.grasp.solve.compiled import MISSING, solve_packed
from graspopt.solver.kernel.method import INFEASIBLE, OPTIMAL, UNDECIDED

COLD = frozen(np.zeros(answer.HEAD))
"""In place of an earlier answer to start from."""


def solve_one(
    problem: Problem, load: Any, plan: Plan, last: Array = COLD, target: Array | None = None
) -> tuple[Array, int]:
    """The record for a caller's load, and its status.

    Args:
        last: A read-only optimal record, for a warm start.
        target: The `target_rows`, if the plan is for them.
    """
    form, wrench = problem.form, load
    if form.planar or type(load) is not np.ndarray or load.dtype is not FLOAT or load.shape != (6,):
        wrench = spatial_load(load, form.planar)
    record = wrench[form.picks]  # allocates and copies in one call, the quickest that NumPy has
    if target is not None:
        record = np.concatenate((record, target), axis=None)
    code = solve_packed(problem.packed, record, plan.first, last)  # saves a call of `run`
    if code <= MISSING:
        code = methods.run(problem.packed, record, plan.first, last)
    if code < 0:  # one of these names the entry that is not finite
        spatial_load(load, form.planar)
        finite_array(target, "target")
    return record, _attempt_later(problem, record, plan) if code == UNDECIDED else code


def solve_many(problem: Problem, wrenches: Array, objective: int, tol: float, alone: bool) -> Array:
    """The records (B, size) of B grasps, or of one for all.

    Args:
        wrenches: (B, 6) Finite loads, or (B, 12) with a direction after each.
        alone: Solve one grasp at a time. Otherwise no answer depends on how many there are.
    """
    plan = attempts.plan(problem.form, objective, tol, alone)
    records = np.empty((len(wrenches), problem.form.record_size))
    records[:, : wrenches.shape[1]] = wrenches
    if len(records):
        methods.run(problem.packed.ravel(), records.ravel(), plan.first, COLD)
    for index in np.flatnonzero(records[:, STATUS] == UNDECIDED) if plan.later else ():
        _attempt_later(problem.select(index), records[index], plan)
    return records


def _attempt_later(problem: Problem, record: Array, plan: Plan) -> int:
    """Make a plan's later attempts on one undecided record. Returns its status."""
    for table in plan.later:
        attempt, claim = Attempt(*table[1]), COLD
        if attempt.feasibility_only and record[answer.FEASIBLE]:
            continue
        if attempt.method == attempts.CONE_PROGRAM:
            objective = int(attempt.objective)
            method = "auto" if objective >= objectives.MAX_LOAD else "barrier"
            claim = cone_program.solve(
                Wrenches(problem), record, objective, attempt.inner_tol, method
            )
        if (code := methods.run(problem.packed, record, table, claim)) != UNDECIDED:
            return code
    return UNDECIDED


def best_effort(problem: Problem, failed: Array, method: str, tol: float, budget: int) -> Array:
    """The record of `Grasp.closest`, after one that has no forces. The budget is what is left."""
    plan = attempts.plan(
        form_of_record(problem.form, failed), objectives.CLOSEST, tol, True, method, budget
    )
    record = failed.copy()
    if methods.run(problem.packed, record, plan.first, COLD) == UNDECIDED:
        _attempt_later(problem, record, plan)
    if spent := failed.item(ITERATIONS):
        record[ITERATIONS] += spent
    return record


def plainest_escape(problem: Problem, record: Array) -> Array:
    """An infeasible record like this one, whose certificate uses no bound or row if it can.

    A solve stops at its first certificate, which may blame a `max_force` for a load that no force
    would hold. Finding a better one takes longer than the solve, so it is done only when asked for.
    """
    if not problem.form.features & (features.BOUNDS | features.ROWS):
        return record
    plainer = record.copy()
    plan = attempts.escape_plan(form_of_record(problem.form, record))
    code = methods.run(problem.packed, plainer, plan.first, COLD)
    return frozen(plainer) if code == INFEASIBLE else record


def verdicts(problem: Problem, loads: Array) -> NDArray[np.intp]:
    """(B,) The status of each of B grasps under its load, with any forces that hold it.

    A norm that no compiled method takes lies between two that one does, and those settle most.
    """
    form, statuses = problem.form, np.full(len(loads), UNDECIDED)
    if form.features & features.P_NORM:
        laws = features.ROUND | features.PYRAMID | features.BOX
        plain = Problem(
            form.with_features(form.features & ~features.P_NORM | laws), problem.packed.copy()
        )
        norms = problem.contacts[..., fields.NORM]
        inner = np.where(norms == np.inf, np.inf, np.where(norms < 2, 1.0, 2.0))
        outer = np.where(norms == 1, 1.0, np.where(norms > 2, np.inf, 2.0))
        for law, conclusive in ((inner, OPTIMAL), (outer, INFEASIBLE)):
            plain.contacts[..., fields.NORM] = law
            statuses[verdicts(plain, loads) == conclusive] = conclusive
    rest = statuses == UNDECIDED
    found = solve_many(
        problem.select(rest), loads[rest], objectives.MIN_TOTAL, attempts.TOL, len(loads) == 1
    )
    statuses[rest] = found[:, STATUS]
    return statuses
