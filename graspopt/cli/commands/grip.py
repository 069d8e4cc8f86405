"""`graspopt grip`."""

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np

from graspopt import files, sim
from graspopt._inputs import Array, finite_array
from graspopt._output import write
from graspopt.cli import exits, grip_report, strict_json
from graspopt.cli.progress import working
from graspopt.cli.question import cases_of, flagged_load, outputs_of, read_scene, target_keys
from graspopt.cli.report import conclude
from graspopt.cli.streams import note
from graspopt.errors import InputError
from graspopt.files.scene.scene import SUFFIXES
from graspopt.files.table.writing import Value, write_table
from graspopt.grasp import Grip, any_gravity, weight
from graspopt.grasp.grip.grip import readout_of
from graspopt.hand import Hand, HandPose
from graspopt.shapes import Shape
from graspopt.viz import page

_NEEDS_A_HAND = (
    "a grip is a command to a hand: name one in a .yaml scene, as `hand: {urdf: ...}`, or use "
    "`graspopt solve` for the contacts' forces alone"
)


def run(options: argparse.Namespace) -> int:
    outputs, name = outputs_of(options), Path(options.file).name
    if Path(name).suffix.lower() not in SUFFIXES:
        raise InputError(
            f"{name} is not named as a scene, and a table has no hand; {_NEEDS_A_HAND}"
        )
    with working("Solving"):
        scene, assumed = read_scene(options)
        if not isinstance(hand := scene.grasp.hand, HandPose):
            raise InputError(f"{name} has no hand; {_NEEDS_A_HAND}")
        if options.shake and scene.grasp.shape is None:
            raise InputError(f'{name} has no "object" for --shake to put in the hand')
        loads, names, described = _loads(scene, options)
        settings = {key: getattr(options, key) for key in ("friction", "tilt", "stiffness")}
        settings = {key: value for key, value in settings.items() if value is not None}
        grip = scene.grasp.grip(loads, gains=flagged_gains(options.gains, hand.hand), **settings)
        shaken = sim.shake(scene.grasp, grip) if options.shake and grip.ok else None
    assumed.warn_if_far(scene.grasp, grip.ok)
    assumed.phrases.update(_assumptions(grip, scene, options))
    count = len(scene.grasp.contacts)
    title = f"{name}: {count:,} contact{'s' * (count != 1)}, under {described}"
    status = exits.FAILS if shaken and not shaken.held else exits.of_grip(grip)
    document = None
    if options.json or "json" in outputs.values():
        document = strict_json.grip_document(grip) | {"cases": names} | assumed.document()
        document["shake"] = shaken and strict_json.shake_document(shaken)
    labels = [f"Load {i}" + f', "{each}"' * bool(each) for i, each in enumerate(names)]
    trial = (shaken.held, shaken.explain()) if shaken else None
    for file, kind in outputs.items():
        if kind == "table":
            _save_command(grip, hand, file, status)
        elif kind == "page":
            write(file, page.of_grip(grip, title, names=labels, trial=trial))
        else:
            write(file, f"{strict_json.dumps(document)}\n".encode())
    if options.json:
        strict_json.emit(document)
    else:
        grip_report.show(grip, title, assumed, names)
        if trial:
            conclude(trial[1], "bold green" if trial[0] else "bold red")
    return status


def _loads(scene: files.Scene, options: argparse.Namespace) -> tuple[Array, list[str | None], str]:
    """The loads, their names in the scene, and all of them in words."""
    if options.any_gravity or options.acceleration is not None:
        loads, described = _in_any_direction(scene, options)
        return loads, [None] * len(loads), described
    cases = cases_of(scene, options)
    if not cases:
        raise InputError(f"{options.file} has no load; give one with --mass KG or --load")
    described = cases[0].described if len(cases) == 1 else f"its {len(cases)} loads"
    return np.array([case.load for case in cases]), [case.name for case in cases], described


def _in_any_direction(scene: files.Scene, options: argparse.Namespace) -> tuple[Array, str]:
    shape, more = scene.grasp.shape, options.acceleration or 0.0
    if options.case is not None:
        raise InputError("--case picks a scene's load, which --any-gravity replaces")
    if more < 0:
        raise InputError(f"--acceleration is {more:g}; expected its size, 0 or more")
    if options.mass is not None:
        mass, arm, whose = options.mass, np.zeros(3), "a weight of"
    elif isinstance(shape, Shape):
        mass, arm = shape.mass, shape.center_of_mass - scene.grasp.center
        whose = "the object's weight,"
    else:
        raise InputError(f"{options.file} has no object to weigh; give its mass with --mass KG")
    # The loads of any_gravity are for 9.81 m/s², and the scene's gravity may be another.
    unit = any_gravity(1.0) / -weight(1.0)[2]
    with np.errstate(over="ignore", invalid="ignore"):
        loads = unit * weight(mass, (0, 0, math.hypot(*scene.gravity) + more))[2]
        loads[:, 3:] = np.cross(arm, loads[:, :3])
        if options.load is not None:
            extra = argparse.Namespace(mass=None, load=options.load)
            loads += flagged_load(extra, scene.gravity)
    described = f"{whose} {mass:.4g} kg, in any direction"
    described += f", with {more:g} m/s² more" * bool(more) + ", and --load" * bool(options.load)
    return finite_array(loads, "load"), described


def flagged_gains(given: list[tuple[str | None, float]] | None, hand: Hand) -> Any:
    """One value, or some by name, or one value for the joints that are not named."""
    if given is None:
        return None
    gains: dict[str | None, float] = {}
    for name, value in given:
        if name in gains:
            raise InputError(f"--gains gives {'all joints' if name is None else name} two values")
        gains[name] = value
    rest = gains.pop(None, None)
    if rest is None or not gains:
        return gains or rest
    if actuators := [x for x in hand.actuators if x in gains and x not in hand.joints]:
        raise InputError(
            f"--gains has one value for all joints, and one for the actuator {actuators[0]}; "
            "name its joints instead, or name every gain"
        )
    return dict.fromkeys(hand.joints, rest) | gains


def _assumptions(grip: Grip, scene: files.Scene, options: argparse.Namespace) -> dict[str, str]:
    def source(flag: str) -> str:
        return "by default" if getattr(options, flag) is None else f"from --{flag}"

    if options.gains is not None:
        gains = "from --gains" + ", and else the hand's own" * all(k for k, _ in options.gains)
    elif grip.gains.any():
        gains = "the hand's own, by default"
    else:
        gains = "none, by default, so constant torque; --gains gives position servos"
    phrases = {
        "gains": gains,
        "reserve": f"counts on {grip.friction:g} of each μ, {source('friction')}",
        "tilt": f"normals off by up to {grip.tilt:g} rad, {source('tilt')}",
        "stiffness": f"{grip.stiffness:g} N/m at a contact, {source('stiffness')}",
    }
    unused = [target_keys(scene), '"objective"' * (scene.objective != "min_norm")]
    flags = options.mass, options.load, options.acceleration, options.any_gravity or None
    unused.append('"loads"' * (bool(scene.loads) and any(x is not None for x in flags)))
    if any(unused):
        phrases["unused"] = f"the scene's {' and '.join(filter(None, unused))}"
    return phrases


def _save_command(grip: Grip, hand: HandPose, file: Path, status: int) -> None:
    """A table has no room for a verdict, so only a command that holds is written."""
    if status != exits.HOLDS:
        stale = "; what it holds is from before" * file.exists()
        note(f"there is no grip that holds, so {file} is not written{stale}")
        return
    readout = readout_of(grip)
    numbers = np.column_stack([hand.q, readout.setpoints, readout.gains, grip.torques]).tolist()
    rows: list[list[Value]] = [["joint", "q", "setpoint", "gain", "torque"]]
    rows += [[joint, *values] for joint, values in zip(hand.joints, numbers, strict=True)]
    write_table(file, "command", rows, is_ascii="".join(hand.joints).isascii())
