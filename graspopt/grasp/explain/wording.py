"""Putting a solution into words."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from graspopt._inputs import Array
from graspopt._text import printable
from graspopt.grasp.explain.diagnosis import AT_LIMIT, NEGLIGIBLE, diagnose, limits_reached
from graspopt.grasp.problem.contact import label
from graspopt.grasp.problem.wrenches import Wrenches
from graspopt.solver.status import Status

if TYPE_CHECKING:
    from graspopt.grasp.solution import Solution

_SLIGHT = 1e-2  # a turn or a slide under this share of the other goes unmentioned
_MOST_NAMED = 12


def headline(solution: "Solution") -> str:
    status = solution.status
    if status is Status.INFEASIBLE:
        return "The grasp can't hold this load (infeasible)."
    if status is Status.UNBOUNDED:
        return (
            "The margin is unbounded: the grasp holds, and nothing limits its squeeze. "
            "Give the contacts a max_force, or the grasp a hand."
        )
    if status is Status.UNDECIDED:
        return (
            f"Undecided: in {solution.iterations} iterations neither forces nor an escape passed "
            "the checks. The load is probably at the very edge of what can be held, or tol or the "
            "iteration cap is too small."
        )
    value = f"{solution.goal} = {solution.objective:.4g}"
    value += " of the joints' effort" if solution.goal == "min_effort" else " N"
    if solution.best_effort:
        return (
            f"The grasp can't hold this load. At best it leaves the wrench "
            f"{_vector(solution.shortfall)} unbalanced, with {value}."
        )
    return f"The grasp holds, with {value}."


def explain(solution: "Solution") -> str:
    lines = [headline(solution)]
    if solution.ok:
        lines += _saturation(solution) + _control(solution)
    elif solution.status is Status.INFEASIBLE:
        lines += _escape(solution)
    return "\n".join(lines)


def _vector(values: Array) -> str:
    values = np.where(np.abs(values) > NEGLIGIBLE * np.abs(values).max(), values, 0.0)
    return f"({', '.join(f'{value:.3g}' for value in values)})"


def _line(heading: str, names: Iterable[str]) -> list[str]:
    found = list(names)
    more = f", and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
    return [f"{heading}: {', '.join(found[:_MOST_NAMED])}{more}."] if found else []


def _contacts(solution: "Solution", heading: str, chosen: Iterable[bool]) -> list[str]:
    contacts = solution.grasp.contacts
    indices = (i for i, is_chosen in enumerate(chosen) if is_chosen)
    return _line(heading, (label(i, contacts[i].name or contacts[i].link) for i in indices))


def _joints(solution: "Solution", heading: str, chosen: Iterable[bool]) -> list[str]:
    hand = solution.grasp.hand
    names = zip(hand.joints if hand else (), chosen, strict=True)
    return _line(heading, (f'joint "{printable(name)}"' for name, is_chosen in names if is_chosen))


def _saturation(solution: "Solution") -> list[str]:
    capped, pushing, spent = limits_reached(solution, Wrenches(solution.grasp))
    lines = _contacts(solution, "At the edge of slipping", solution.friction_use >= AT_LIMIT)
    lines += _contacts(solution, "At max_force", capped)
    lines += _contacts(solution, "At min_force", pushing)
    lines += _joints(solution, "At the effort limit", spent)
    return lines or ["No contact is about to slip, and no limit is reached."]


def _rank(matrix: Array) -> int:
    rows = np.linalg.norm(matrix, axis=1, keepdims=True)
    scaled = matrix / np.where(rows > 1e-9 * rows.max(initial=0.0), rows, np.inf)
    return int(np.linalg.matrix_rank(scaled, rtol=1e-9)) if scaled.size else 0


def _control(solution: "Solution") -> list[str]:
    """Forces that exist need not be forces that the motors can bring about."""
    if solution.grasp.hand is None:
        return []
    wrenches = Wrenches(solution.grasp)
    joints, balance = wrenches.on_joints[:, wrenches.used], wrenches.on_object[:, wrenches.used]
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


def _motion(twist: Array, center: Array, length: float, planar: bool) -> str:
    linear, angular = twist[:3], twist[3:]
    speed, turn = float(np.linalg.norm(linear)), float(np.linalg.norm(angular))
    size = 2 if planar else 3
    if turn * length <= _SLIGHT * speed:
        return f"sliding along {_vector(linear[:size] / speed)}"
    axis = angular / turn
    point = center + np.cross(axis, linear) / turn
    through = _vector(np.where(np.abs(point) > NEGLIGIBLE * length, point, 0.0)[:size])
    if planar:
        return f"turning {'anticlockwise' if axis[2] > 0 else 'clockwise'} about {through}"
    screws = abs(linear @ axis) > _SLIGHT * turn * length
    sliding = ", while sliding along it" if screws else ""
    return f"turning about the axis {_vector(axis)} through {through}{sliding}"


def _escape(solution: "Solution") -> list[str]:
    wrenches = Wrenches(solution.grasp)
    failure = diagnose(solution, wrenches)
    capped, pushing, spent = failure.blamed
    if failure.stalled:
        return _joints(solution, "Too weak for the hand's own weight", spent)
    lines = [] if solution.grasp.contacts else ["There are no contacts."]
    if failure.twist is not None:
        motion = _motion(failure.twist, wrenches.center, wrenches.length, solution.grasp.planar)
        lines.append(f"The object escapes by {motion}.")
    lines += _contacts(solution, "Slipping", failure.slipping)
    lines += _contacts(solution, "Letting go", failure.letting_go)
    lines += _contacts(solution, "Acting as a pivot", failure.pivots)
    lines += _contacts(solution, "Overpowered at max_force", capped)
    lines += _contacts(solution, "Pushing it out with min_force", pushing)
    return lines + _joints(solution, "Giving way at the effort limit", spent)
