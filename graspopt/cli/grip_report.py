"""A grip as tables, for people."""

import math
from collections.abc import Sequence

import numpy as np
from rich.text import Text

from graspopt._text import fixed, printable
from graspopt.cli import exits
from graspopt.cli.assumptions import Assumptions
from graspopt.cli.report import MOST_ROWS, conclude, contact_names
from graspopt.cli.terminal import figures, gauge, say, table, vector
from graspopt.grasp import Grip
from graspopt.grasp.grip.grip import readout_of
from graspopt.grasp.grip.readout import Readout
from graspopt.hand import HandPose

_STYLES = {exits.HOLDS: "bold green", exits.FAILS: "bold red", exits.UNDECIDED: "bold yellow"}

_Columns = dict[str, list[str] | list[Text]]


def show(
    grip: Grip, title: str, assumed: Assumptions | None = None, names: Sequence[str | None] = ()
) -> None:
    """Print what was assumed, the loads that have `names`, the forces, the command and why."""
    say(printable(title), "bold")
    if assumed is not None:
        assumed.show()
    readout, pose = readout_of(grip), grip.grasp.hand
    if any(names) and len(names) > 1:
        _loads(grip, readout, names)
    if grip.ok and grip.grasp.contacts:
        _contacts(grip, readout)
    if grip.ok and isinstance(pose, HandPose) and pose.joints:
        _joints(readout, pose)
        if not _has_a_motor_at_each_joint(grip, pose):
            _actuators(grip, pose)
    is_hard = grip.stable and readout.is_hard
    conclude(grip.explain(), "bold yellow" if is_hard else _STYLES[exits.of_grip(grip)])


def _loads(grip: Grip, readout: Readout, names: Sequence[str | None]) -> None:
    rows = slice(1, MOST_ROWS + 1)
    columns: _Columns = {"load": [f"{i} {name}" for i, name in enumerate(names[:MOST_ROWS])]}
    columns["force (N)"] = [vector(load[:3]) for load in readout.loads[rows]]
    if readout.loads[:, 3:].any():
        columns["torque (N·m)"] = [vector(load[3:]) for load in readout.loads[rows]]
    if grip.ok:
        columns["derated friction use"] = [gauge(x.max(initial=0.0)) for x in readout.use[rows]]
    table(columns, ["derated friction use"])
    if (rest := len(names) - MOST_ROWS) > 0:
        say(f"… and {rest:,} more loads, which --json gives")


def _contacts(grip: Grip, readout: Readout) -> None:
    rows, normal = slice(MOST_ROWS), readout.normal_forces
    columns: _Columns = {"contact": contact_names(grip.grasp)[rows]}
    columns["squeeze (N)"] = figures(normal[0, rows], normal.max())
    columns["least (N)"] = figures(normal[:, rows].min(axis=0), normal.max())
    columns["most (N)"] = figures(normal[:, rows].max(axis=0), normal.max())
    columns["derated friction use"] = [
        Text("let go") if i in grip.let_go else gauge(use)
        for i, use in enumerate(readout.use[:, rows].max(axis=0))
    ]
    table(columns, ["derated friction use"])
    if (rest := normal.shape[1] - MOST_ROWS) > 0:
        say(f"… and {rest:,} more contacts, which --json gives")


def _joints(readout: Readout, pose: HandPose) -> None:
    slides = pose.hand.prismatic
    length, force = (
        " or ".join(unit for unit, kind in zip(pair, (False, True), strict=True) if kind in slides)
        for pair in (("rad", "m"), ("N·m", "N"))
    )
    setpoints = [
        "none" if math.isnan(x) else fixed(x, 6 if is_slide else 4)
        for x, is_slide in zip(readout.setpoints, slides, strict=True)
    ]
    columns: _Columns = {
        "joint": list(pose.joints),
        f"set-point ({length})": setpoints,
        "gain": [f"{gain:.4g}" if gain else "none" for gain in readout.gains],
        f"torque ({force})": figures(readout.torques[0]),
        "effort use": [gauge(x) for x in (np.abs(readout.torques) / readout.reach).max(axis=0)],
    }
    table(columns, ["effort use"])


def _has_a_motor_at_each_joint(grip: Grip, pose: HandPose) -> bool:
    return len(grip.commands) == len(pose.joints) and np.allclose(grip.commands, grip.torques)


def _actuators(grip: Grip, pose: HandPose) -> None:
    columns = {
        "actuator": list(pose.hand.actuators),
        "gain": [f"{gain:.4g}" if gain else "none" for gain in grip.gains],
        "force": figures(grip.commands),
        "feedforward": figures(grip.feedforward),
    }
    table(columns)
