"""A solution as tables, for people."""

import numpy as np
from rich.text import Text

from graspopt.cli.streams import one_line
from graspopt.cli.terminal import figures, gauge, say, table
from graspopt.grasp import Grasp, Solution
from graspopt.hand import HandPose

_VERDICT_STYLES = {"infeasible": "bold red", "undecided": "bold yellow"}


def show(solution: Solution, title: str) -> None:
    """Print the forces, the joint torques and the explanation."""
    say(one_line(title), "bold")
    grasp = solution.grasp
    if solution.ok and grasp.contacts:
        _contacts(solution)
    if solution.ok and isinstance(grasp.hand, HandPose) and grasp.hand.joints:
        _joints(solution, grasp.hand)
    verdict, *reasons = _explanation(solution)
    say()
    say(verdict, _VERDICT_STYLES.get(solution.status, "bold green"))
    for reason in reasons:
        say(reason)


def contact_names(grasp: Grasp) -> list[str]:
    """A contact without a name goes by its link, or else by its index."""
    return [each.name or each.link or str(i) for i, each in enumerate(grasp.contacts)]


def _explanation(solution: Solution) -> list[str]:
    """Its lines. A line break within a name does not start one."""
    text, grasp = solution.explain(), solution.grasp
    for name in (*contact_names(grasp), *(grasp.hand.joints if grasp.hand else ())):
        if "\n" in name:
            text = text.replace(f'"{name}"', f'"{one_line(name)}"')
    return text.split("\n")


def _contacts(solution: Solution) -> None:
    largest = float(np.abs(solution.forces).max())
    columns: dict[str, list[str] | list[Text]] = {"contact": contact_names(solution.grasp)}
    columns["normal (N)"] = figures(solution.normal_forces, largest)
    for axis, forces in zip("xyz", solution.forces.T, strict=False):
        columns[f"f{axis} (N)"] = figures(forces, largest)
    if any(contact.torsion for contact in solution.grasp.contacts):
        columns["spin (N·m)"] = figures(solution.spins)
    columns["friction use"] = [gauge(use) for use in solution.friction_use]
    table(columns, ["friction use"])


def _joints(solution: Solution, pose: HandPose) -> None:
    joints = pose._mechanism.description.joints
    units = ["N  " if joints[name].slides else "N·m" for name in pose.joints]
    if not any(unit == "N·m" for unit in units):
        units = ["N"] * len(units)
    torques = zip(figures(solution.torques), units, strict=True)
    limits = zip(pose.effort, units, strict=True)
    columns: dict[str, list[str] | list[Text]] = {
        "joint": list(pose.joints),
        "torque": [f"{torque} {unit}" for torque, unit in torques],
        "limit": [f"{x:.4g} {unit}" if np.isfinite(x) else "none" for x, unit in limits],
        "effort use": [gauge(use) for use in np.abs(solution.torques) / pose.effort],
    }
    table(columns, ["effort use"])
