"""The folder that `graspopt plan` writes: a scene for each plan, one table and one page."""

import itertools
import os
import re
import shlex
from pathlib import Path
from typing import NamedTuple

import numpy as np

from graspopt import viz
from graspopt._output import write
from graspopt._text import printable
from graspopt.cli.streams import note
from graspopt.errors import InputError
from graspopt.files import Scene
from graspopt.files.scene.writing import yaml_with_mesh_file
from graspopt.files.table.writing import Value, write_table
from graspopt.grasp.grip.grip import readout_of
from graspopt.planning import Plan, Plans

TABLE, PAGE = "plans.csv", "plans.html"
_OURS = re.compile(r"plan_\d+\.yaml|plans\.(csv|html)")


class MeshFile(NamedTuple):
    """Where the object is read from, and at which scale."""

    path: str
    scale: float | None


def checked(output: str | None, mesh: str, overwrite: bool) -> Path:
    """The folder to write to, so that no search is lost for want of one. Nothing is made yet."""
    if output is not None and (not output or "\0" in output):
        raise InputError(f"--output is {output!r}; expected the name of a folder")
    folder = Path(f"{Path(mesh).stem}.plans" if output is None else os.path.expanduser(output))
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f'"{folder}" is not a folder; name one with --output')
    place = folder if folder.is_dir() else folder.parent
    if not place.is_dir():
        raise InputError(f'--output is "{folder}", but there is no folder "{place}"')
    if not (place.stat().st_mode & 0o222 and os.access(place, os.W_OK)):
        raise InputError(f'the folder "{place}" is read-only; name another with --output')
    if not overwrite and _earlier(folder):
        raise InputError(
            f'"{folder}" already holds plans; name another folder with --output, or replace them '
            "with --overwrite"
        )
    return folder


def save(plans: Plans, folder: Path, mesh: MeshFile, title: str, overwrite: bool) -> Path:
    """Write the files, and return their folder: another, if a second run has filled this one."""
    if not overwrite and _earlier(folder):
        others = (Path(f"{os.path.abspath(folder)}.{number}") for number in itertools.count(2))
        taken, folder = folder, next(each for each in others if not os.path.lexists(each))
        note(f'"{taken}" has been given plans meanwhile, so these go to "{folder}"')
    folder.mkdir(exist_ok=True)
    names = [f"plan_{number:0{len(str(len(plans) - 1))}}.yaml" for number in range(len(plans))]
    rows = [_row(number, names[number], each) for number, each in enumerate(plans)]
    cells: list[list[Value]] = [list(rows[0]), *(list(row.values()) for row in rows)]
    stale = [file for file in _earlier(folder) if file.name not in (*names, TABLE, PAGE)]
    write_table(folder / TABLE, "plans", cells, is_ascii="".join(rows[0]).isascii())
    for name, each in zip(names, plans, strict=True):
        loads = {f"load_{index}": load for index, load in enumerate(each.grip.loads)}
        text = yaml_with_mesh_file(Scene(each.grasp, loads), folder, *mesh)
        comment = f"# Its grip: {printable(shlex.join(['graspopt', 'grip', name, *_flags(each)]))}"
        write(folder / name, f"{comment}\n{text}".encode())
    for file in stale:
        file.unlink()
    viz.save(plans, folder / PAGE, title=title)
    return folder


def _earlier(folder: Path) -> list[Path]:
    files = folder.iterdir() if folder.is_dir() else ()
    return [file for file in files if _OURS.fullmatch(file.name)]


def _flags(plan: Plan) -> list[str]:
    """Those with which `graspopt grip` finds a plan's grip again. A scene has no room for them."""
    grip, hand = plan.grip, plan.approach.pose.hand
    flags = ["--friction", repr(grip.friction), *["--tilt", repr(grip.tilt)] * bool(grip.tilt)]
    of_joints = dict(zip(hand.joints, readout_of(grip).gains.tolist(), strict=True))
    gains = zip(hand.actuators, grip.gains.tolist(), strict=True)
    named = {name: of_joints.get(name, gain) for name, gain in gains}  # a joint's name wins
    if named == of_joints and len(values := set(named.values())) == 1:
        return [*flags, "--gains", repr(values.pop())]
    return flags + [f"--gains={name}={gain!r}" for name, gain in named.items()]


def _row(number: int, scene: str, plan: Plan) -> dict[str, Value]:
    from scipy.spatial.transform import Rotation  # it is slow to import

    grip, approach, readout = plan.grip, plan.approach, readout_of(plan.grip)
    base, joints = approach.pose.base, approach.pose.joints
    turn = Rotation.from_matrix(np.array(base[:3, :3])).as_quat()
    vectors = [
        ("base", "xyz", base[:3, 3]),
        ("base", ("qw", "qx", "qy", "qz"), np.roll(turn, 1) * np.copysign(1, turn[3])),
        ("approach", (*"xyz", "distance"), np.append(approach.direction, approach.distance)),
        ("open", joints, approach.pose.q),
        ("q", joints, grip.grasp.hand.q),
        ("setpoint", joints, readout.setpoints),
        ("gain", joints, readout.gains),
        ("torque", joints, grip.torques),
    ]
    row: dict[str, Value] = {"plan": number, "scene": scene, "score": float(plan.score)}
    row |= {"squeeze": grip.squeeze, "friction": grip.friction}
    for prefix, names, values in vectors:
        row |= {f"{prefix}_{name}": x for name, x in zip(names, values.tolist(), strict=True)}
    return row
