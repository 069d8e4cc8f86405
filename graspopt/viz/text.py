"""A solution's or a grip's contacts and joints as plain text."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from rich.cells import cell_len

from graspopt._notebook import readable
from graspopt._text import fixed, printable
from graspopt.grasp import Grip, Solution
from graspopt.grasp.grip.grip import readout_of
from graspopt.viz import grips
from graspopt.viz.frame import Constraints, Contacts, Joints, read
from graspopt.viz.marks import marks_in
from graspopt.viz.tick import checked, checked_grip


def table(solution: Solution | Grip, *, measured: ArrayLike | None = None) -> str:
    """Return the verdict and a line for each contact, joint and constraint, as plain text.

    Args:
        solution: Of any status. Where there are no forces, it says what slips or gives way.
            For a grip, it gives the explanation, the command, and the contacts in each case.
        measured: (k, 3) The forces that really act on the object, in N, in the world frame.

    Raises:
        InputError: If `solution` is not one, or `measured` is not a finite force for each contact.
    """
    if isinstance(solution, Grip):
        return readable(_of_grip(checked_grip(solution, None, measured).solution))
    frame = read(*checked(solution, None, measured))
    blocks = [solution.message]
    if frame.contacts.names:
        blocks.append(_aligned(_contact_columns(frame.contacts)))
    if frame.joints.names:
        blocks.append(_aligned(_joint_columns(frame.joints, solution.ok)))
    if frame.constraints.names:
        blocks.append(_aligned(_constraint_columns(frame.constraints, solution)))
    return readable("\n\n".join(blocks))


def percent(use: float) -> str:
    return "∞" if math.isinf(use) else f"{100 * use:.1f}%"


def _of_grip(grip: Grip) -> str:
    blocks, readout, frames = [grip.explain()], readout_of(grip), grips.frames_of(grip)
    if grip.ok and (names := frames[0].joints.names):
        columns = {"joint": [printable(name) for name in names]}
        columns["set-point"] = ["none" if math.isnan(x) else fixed(x, 6) for x in readout.setpoints]
        columns["gain"] = _numbers(readout.gains.tolist())
        columns["torque"] = _numbers(readout.torques[0].tolist())
        use = (np.abs(readout.torques) / readout.reach).max(axis=0)
        columns["most use"] = [percent(each) for each in use]
        columns["state"] = ["at its limit" * bool(x) for x in readout.saturated.max(axis=0)]
        blocks.append(_aligned(columns))
    for frame, row, failing in zip(frames, grips.case_rows(frames), readout.failing, strict=True):
        if frame.contacts.names and (grip.ok or failing):
            heading = f"{row['name']}: {row['load']}" + f", {row['state']}" * bool(failing)
            columns = _contact_columns(frame.contacts)
            columns = {"derated use" if key == "use" else key: x for key, x in columns.items()}
            blocks.append(f"{heading}\n{_aligned(columns)}")
    return "\n\n".join(blocks)


def _contact_columns(contacts: Contacts) -> dict[str, list[str]]:
    columns = {"contact": [printable(name) for name in contacts.names]}
    if contacts.adhesion.any():
        columns["adhesion N"] = _numbers(contacts.adhesion.tolist())
    for forces, use, prefix in (
        (contacts.forces, contacts.use, ""),
        (contacts.measured, contacts.measured_use, "measured "),
    ):
        if not np.isnan(forces).any():
            local = contacts.pressing(forces)
            local[np.abs(local) < 1e-7 * max(np.abs(local).max(), contacts.adhesion.max())] = 0.0
            columns[f"{prefix}normal N"] = _numbers(local[:, 0].tolist())
            columns[f"{prefix}friction N"] = _numbers(np.hypot(*local[:, 1:].T).tolist())
            columns[f"{prefix}use"] = [percent(each) for each in use]
    if contacts.friction[:, 2].any() and not np.isnan(contacts.spins).any():
        columns["spin N·m"] = _numbers(contacts.spins.tolist())
    states = [", ".join(mark.word for mark in marks_in(bits)) for bits in contacts.marks]
    return columns | {"state": states}


def _joint_columns(joints: Joints, ok: bool) -> dict[str, list[str]]:
    columns = {"joint": [printable(name) for name in joints.names]}
    columns["limit"] = _numbers(joints.effort.tolist())
    if ok:
        columns["torque"] = _numbers(joints.torques.tolist())
        columns["use"] = [percent(each) for each in np.abs(joints.torques) / joints.effort]
    word = "at its limit" if ok else "gives way"
    return columns | {"state": [word if saturated else "" for saturated in joints.saturated]}


def _constraint_columns(constraints: Constraints, solution: Solution) -> dict[str, list[str]]:
    columns = {"constraint": [printable(name) for name in constraints.names]}
    columns["lower"] = _numbers(constraints.lower)
    if solution.ok:
        largest = np.abs(solution.forces).max(initial=0.0)
        noise = [1e-7 * largest * np.abs(c.forces).sum() for c in solution.grasp.constraints]
        values = np.array(constraints.values)
        columns["value"] = _numbers((values * (np.abs(values) > noise)).tolist())
    columns["upper"] = _numbers(constraints.upper)
    word = "binds" if solution.ok else "can't be met"
    return columns | {"state": [word if binding else "" for binding in constraints.binding]}


def _numbers(values: Sequence[float]) -> list[str]:
    return [f"{value + 0.0:.4g}" for value in values]


def _aligned(columns: dict[str, list[str]]) -> str:
    """The first and the last column are words, and the rest numbers."""
    padded = []
    for index, (heading, cells) in enumerate(columns.items()):
        width = max(cell_len(cell) for cell in (heading, *cells))
        gaps = [(cell, " " * (width - cell_len(cell))) for cell in (heading, *cells)]
        left = index in (0, len(columns) - 1)
        padded.append([cell + gap if left else gap + cell for cell, gap in gaps])
    return "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True))
