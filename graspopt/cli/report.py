"""A solution as tables, for people."""

import numpy as np
from rich.text import Text

from graspopt._text import printable
from graspopt.cli import exits
from graspopt.cli.assumptions import Assumptions
from graspopt.cli.terminal import figures, gauge, say, table
from graspopt.grasp import Grasp, Solution
from graspopt.grasp.grasp import caveats_of
from graspopt.hand import HandPose

MOST_ROWS = 200
_VERDICT_STYLES = {"infeasible": "bold red", "undecided": "bold yellow"}


def show(solution: Solution, title: str, assumed: Assumptions | None = None) -> None:
    """Print what was assumed, the forces, the joint torques and the explanation."""
    say(printable(title), "bold")
    if assumed is not None:
        assumed.show()
    grasp = solution.grasp
    if solution.ok and grasp.contacts:
        _contacts(solution)
    if solution.ok and isinstance(grasp.hand, HandPose) and grasp.hand.joints:
        _joints(solution, grasp.hand)
    if solution.ok and grasp.constraints:
        _constraints(solution)
    holding = "bold yellow" if caveats_of(solution) else "bold green"
    conclude(solution.explain(), _VERDICT_STYLES.get(exits.verdict(solution), holding))


def conclude(explanation: str, style: str) -> None:
    """Print an explanation, with its first line in that style."""
    headline, *reasons = explanation.split("\n")
    say()
    say(headline, style)
    for reason in reasons:
        say(reason)


def contact_names(grasp: Grasp) -> list[str]:
    """A contact without a name goes by its link, or else by its index."""
    return [each.name or each.link or str(i) for i, each in enumerate(grasp.contacts)]


def _contacts(solution: Solution) -> None:
    adhesion = [contact.adhesion for contact in solution.grasp.contacts]
    largest = max(float(np.abs(solution.forces).max()), *adhesion)
    rows = slice(MOST_ROWS)
    columns: dict[str, list[str] | list[Text]] = {"contact": contact_names(solution.grasp)[rows]}
    columns["normal (N)"] = figures(solution.normal_forces[rows], largest)
    if any(adhesion):
        columns["adhesion (N)"] = figures(adhesion[rows], largest)
    for axis, forces in zip("xyz", solution.forces[rows].T, strict=False):
        columns[f"f{axis} (N)"] = figures(forces, largest)
    if torsion := max(contact.torsion for contact in solution.grasp.contacts):
        columns["spin (N·m)"] = figures(solution.spins[rows], torsion * largest)
    columns["friction use"] = [gauge(use) for use in solution.friction_use[rows]]
    table(columns, ["friction use"])
    if (rest := len(solution.forces) - MOST_ROWS) > 0:
        say(f"… and {rest:,} more contacts, which -o and --json give")


def _constraints(solution: Solution) -> None:
    shown = solution.grasp.constraints[:MOST_ROWS]
    columns = {"constraint": [each.name or str(i) for i, each in enumerate(shown)]}
    columns |= {"lower": [], "value": [], "upper": []}
    for each in shown:
        terms = each.forces * solution.forces
        noise = 1e-7 * np.abs(each.forces).max(initial=0.0) * np.abs(solution.forces).sum()
        columns["value"].append(f"{terms.sum() if abs(terms.sum()) > noise else 0:.4g}")
        for heading, bound in (("lower", each.lower), ("upper", each.upper)):
            columns[heading].append(f"{bound:.4g}" if np.isfinite(bound) else "none")
    table(columns)
    if (rest := len(solution.grasp.constraints) - MOST_ROWS) > 0:
        say(f"… and {rest:,} more constraints")


def _joints(solution: Solution, pose: HandPose) -> None:
    units = ["N  " if slides else "N·m" for slides in pose.hand.prismatic]
    if not any(unit == "N·m" for unit in units):
        units = ["N"] * len(units)
    torques = zip(figures(solution.torques), units, strict=True)
    reach = np.where(solution.torques < 0, -pose.torque_range[:, 0], pose.torque_range[:, 1])
    reach = np.where(reach > 0, reach, pose.effort)  # the limit in the direction of each torque
    limits = zip(reach, units, strict=True)
    columns: dict[str, list[str] | list[Text]] = {
        "joint": list(pose.joints),
        "torque": [f"{torque} {unit}" for torque, unit in torques],
        "limit": [f"{x:.4g} {unit}" if np.isfinite(x) else "none" for x, unit in limits],
        "effort use": [gauge(use) for use in np.abs(solution.torques) / np.where(reach, reach, 1)],
    }
    table(columns, ["effort use"])
