"""Putting a solution into words."""

import itertools
from collections.abc import Iterable

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.explain import drives, reliance
from graspopt.grasp.explain.diagnosis import AT_LIMIT, NEGLIGIBLE, Flags, diagnose, limits_reached
from graspopt.grasp.explain.near_miss import near_miss
from graspopt.grasp.explain.phrases import contact_line, line, motion, vector
from graspopt.grasp.problem import answer, objectives
from graspopt.grasp.problem.features import ADHESIVE
from graspopt.grasp.problem.problem import Problem
from graspopt.grasp.problem.target import read_target
from graspopt.grasp.problem.wrenches import Wrenches
from graspopt.solver.status import Status


def headline(problem: Problem, record: Array, objective_name: str, shortfall: Array | None) -> str:
    status = answer.STATUSES[int(record[answer.STATUS])]
    if status is Status.INFEASIBLE:
        return f"The grasp can't hold this load (infeasible).{_by(problem, record, objective_name)}"
    if status is Status.UNBOUNDED:
        return (
            f"The margin is unbounded: the grasp {_holds(problem, record)}, and nothing limits "
            "its squeeze. Give the contacts a max_force, or the grasp a hand."
        )
    if status is Status.UNDECIDED:
        return (
            f"Undecided: in {record[answer.ITERATIONS]:.0f} iterations neither forces nor an "
            "escape passed the checks. The load is probably at the very edge of what can be held, "
            "or tol or the iteration cap is too small."
        )
    value = f"{objective_name} = {record[answer.OBJECTIVE]:.4g}"
    value += " of the joints' effort" if objective_name == "min_effort" else " N"
    if record.size > problem.form.record_size:
        target, weights = read_target(problem.form, record)
        value += " from the target" * bool(target.any()) + ", weighted" * bool((weights != 1).any())
        value += " (in what presses, without the adhesion)" * bool(
            target.any() and problem.form.features & ADHESIVE
        )
    if shortfall is not None:
        return (
            f"The grasp can't hold this load. At best it leaves the wrench "
            f"{vector(shortfall)} unbalanced, with {value}."
        )
    return f"The grasp {_holds(problem, record)}, with {value}."


def _by(problem: Problem, record: Array, objective_name: str) -> str:
    """By how little it fails, where rounding may be the cause."""
    wrenches = Wrenches(problem)
    miss = near_miss(wrenches, record, objectives.NAMES[objective_name])
    if miss is None:
        return ""
    sizes = np.linalg.norm(miss.wrench.reshape(2, 3), axis=1)
    levered = sizes / [1.0, wrenches.length]
    parts = zip(sizes, ("N", "N·m"), levered >= 0.1 * levered.max(), strict=True)
    amount = " and ".join(f"{size:.1e} {unit}" for size, unit, counts in parts if counts)
    remedy = "No tol accepts it, but " if miss.tol is None else f"tol={miss.tol:g} accepts it, and "
    return (
        f" It fails by at most {amount}, {miss.share:.0e} of the load, which may be only the "
        f"rounding of its numbers. {remedy}closest() gives the nearest forces."
    )


def _holds(problem: Problem, record: Array) -> str:
    return f"holds {reliance.caveats(Wrenches(problem), record)}".rstrip()


def details(problem: Problem, record: Array, servos: Flags | None = None) -> list[str]:
    """The lines that follow the headline. `servos` is the hand's `Rows.servo_limited`."""
    status, wrenches = answer.STATUSES[int(record[answer.STATUS])], Wrenches(problem)
    if status is Status.OPTIMAL:
        return _saturation(wrenches, record, servos) + _control(wrenches)
    return _escape(wrenches, record, servos) if status is Status.INFEASIBLE else []


def _rows(
    problem: Problem, of_hand: Iterable[tuple[str, Flags]], heading: str, chosen: Flags
) -> list[str]:
    """A line for each heading on the hand's inputs, and one on the chosen constraints."""
    names = [name for rows in problem.labels.rows for name in rows.names]
    lines, joints = [], problem.form.joints
    for own, inputs in of_hand:
        lines += line(own, itertools.compress(names[:joints], inputs))
        if inputs[:joints].any() and own in drives.REMEDIES:
            lines[-1] += f" {drives.REMEDIES[own]}"
    return lines + line(heading, itertools.compress(names[joints:], chosen[joints:]))


def _saturation(wrenches: Wrenches, record: Array, servos: Flags | None) -> list[str]:
    problem, limits = wrenches.problem, limits_reached(wrenches, record)
    use = answer.friction_use(record[problem.form.normal_forces], record[problem.form.gauges])
    lines = contact_line(problem, "At the edge of slipping", use >= AT_LIMIT)
    lines += contact_line(problem, "At max_force", limits.at_max_force)
    lines += contact_line(problem, "At min_force", limits.at_min_force)
    of_hand = drives.at_limits(wrenches, record, limits.saturated, servos)
    lines += _rows(problem, of_hand, "Binding", limits.saturated)
    return lines or ["No contact is about to slip, and no limit is reached."]


def _rank(matrix: Array) -> int:
    rows = np.linalg.norm(matrix, axis=1, keepdims=True)
    scaled = matrix / np.where(rows > 1e-9 * rows.max(initial=0.0), rows, np.inf)
    return int(np.linalg.matrix_rank(scaled, rtol=1e-9)) if scaled.size else 0


def _control(wrenches: Wrenches) -> list[str]:
    """Forces that exist need not be forces that the motors can bring about."""
    if not (count := wrenches.problem.torque_count):
        return []
    joints, balance = wrenches.on_rows[:count, wrenches.used], wrenches.on_object[:, wrenches.used]
    parts, commanded = joints.shape[1], _rank(joints)
    if commanded == parts:
        return []
    note = (
        f"The joints can't load these contacts independently: the motors command {commanded} of "
        f"their {parts} force components"
    )
    free = parts - _rank(np.vstack([joints, balance]))
    if not free:
        return [f"{note}, and the object's balance settles the rest."]
    return [
        f"{note}, and {free} more depend on stiffness and preload. These forces exist, but the "
        "motors alone may not bring them about."
    ]


def _escape(wrenches: Wrenches, record: Array, servos: Flags | None) -> list[str]:
    problem, failure = wrenches.problem, diagnose(wrenches, record)
    if failure.stalled:
        stalled = failure.blamed.saturated
        return _rows(problem, [(drives.TOO_WEAK, stalled)], "Can't be met by any forces", stalled)
    lines = [] if problem.form.contacts else ["There are no contacts."]
    lines += ["It could, but for its constraints."] * failure.constrained
    if failure.twist is not None:
        moving = motion(failure.twist, wrenches.center, wrenches.length, problem.form.planar)
        lines.append(f"The object escapes by {moving}.")
        work = failure.twist @ wrenches.pull
        if abs(work) > NEGLIGIBLE * (np.abs(failure.twist) @ np.abs(wrenches.pull)):
            effect = "helps to move it" if work > 0 else "is not enough to stop it"
            lines.append(f"The adhesion, {wrenches.adhesion.sum():.4g} N in all, {effect}.")
    lines += contact_line(problem, "Slipping", failure.slipping)
    lines += contact_line(problem, "Letting go", failure.letting_go)
    lines += contact_line(problem, "Acting as a pivot", failure.pivots)
    lines += contact_line(problem, "Overpowered at max_force", failure.blamed.at_max_force)
    lines += contact_line(problem, "Pushing it out with min_force", failure.blamed.at_min_force)
    of_hand = drives.giving_way(wrenches, record, failure.blamed.saturated, servos)
    return lines + _rows(problem, of_hand, "Can't be met", failure.blamed.saturated)
