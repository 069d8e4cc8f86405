"""`graspopt plan`."""

import argparse
import re
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from graspopt._text import printable
from graspopt.cli import exits, plan_folder, signals, strict_json
from graspopt.cli.commands.grip import flagged_gains
from graspopt.cli.progress import working
from graspopt.cli.report import conclude
from graspopt.cli.streams import note
from graspopt.cli.terminal import figures, say, table, vector
from graspopt.errors import InputError
from graspopt.files.units import metres_in
from graspopt.grasp import any_gravity
from graspopt.hand import Hand
from graspopt.planning import Plan, Plans, plan
from graspopt.shapes import Box, Mesh, Shape
from graspopt.shapes.formats import SUFFIXES as MESH_SUFFIXES

_MU = 0.5
_KEYWORD = re.compile(r"(?<= )(gains|torsion|effort|root|scale|seconds)=(?=(\d)?)")
_TABLE_WIDTH, _TABLE_THICKNESS = 0.6, 0.05  # m, the first beyond the object on each side


def run(options: argparse.Namespace) -> int:
    show = warnings.showwarning  # the caller puts the old one back
    warnings.showwarning = lambda message, *where, **_: show(_with_flags(str(message)), *where)
    folder = plan_folder.checked(options.output, options.mesh, options.overwrite)
    with working("Reading"):
        hand, scale = _read_hand(options), _scale(options)
        shape = Mesh.from_file(
            options.mesh, scale=scale, mass=options.mass, density=options.density
        )
        obstacles = _obstacles(options, shape, scale)
    assumed = _assumptions(options, shape)
    plans = _search(options, hand, shape, obstacles)
    title = f"{hand.name} on {Path(options.mesh).name}"
    saved = None
    if plans:
        with working("Saving"):
            mesh = plan_folder.MeshFile(options.mesh, scale)
            saved = plan_folder.save(plans, folder, mesh, title, options.overwrite)
    if options.json:
        strict_json.emit(_document(plans, assumed, saved))
    else:
        _show(plans, title, assumed, saved)
    if plans.interrupted:
        raise signals.interruption()
    return exits.HOLDS if plans else exits.FAILS


def _with_flags(text: str) -> str:
    """Advice on a keyword, as advice on its flag."""
    return _KEYWORD.sub(lambda found: f"--{found[1]}{' ' * bool(found[2])}", text)


def _read_hand(options: argparse.Namespace) -> Hand:
    name, suffix = options.hand, Path(options.hand).suffix.lower()
    if suffix in MESH_SUFFIXES:
        raise InputError(f"{name} is named as a mesh; the hand comes first: plan HAND MESH")
    keywords: dict[str, Any] = {"effort": options.effort}
    flags = {"root": "--root", "package_dirs": "--package-dir", "xacro_args": "--xacro-arg"}
    keywords |= {key: getattr(options, key) for key in flags if getattr(options, key) is not None}
    if suffix in (".urdf", ".xacro"):
        keywords["xacro_args"] = dict(options.xacro_args or ())
        return Hand.from_urdf(name, **keywords)
    is_mjcf = suffix in (".xml", ".mjcf")
    for key in keywords.keys() & flags.keys() - {"root" * is_mjcf}:
        raise InputError(f"{flags[key]} is for a URDF or xacro file, which {name} is not")
    if is_mjcf:
        return Hand.from_mjcf(name, **keywords)
    try:
        Hand.load(name)
    except InputError as error:
        hint = str(error).removeprefix("name")
        raise InputError(f"HAND{hint}. A file is named .urdf, .xacro, or .xml for MJCF") from None
    return Hand.load(name, **keywords)


def _scale(options: argparse.Namespace) -> float | None:
    scale: float | None = options.scale
    return scale if options.unit is None else metres_in(options.unit)


def _obstacles(options: argparse.Namespace, shape: Mesh, scale: float | None) -> dict[str, Shape]:
    files = options.obstacle or ()
    found: dict[str, Shape] = {name: Mesh.from_file(name, scale=scale) for name in files}
    if options.table:
        low, high = shape.bounds
        size = [*(high - low)[:2] + 2 * _TABLE_WIDTH, _TABLE_THICKNESS]
        found["table"] = Box(size, pose=[*(high + low)[:2] / 2, low[2] - _TABLE_THICKNESS / 2])
    return found


def _assumptions(options: argparse.Namespace, shape: Mesh) -> dict[str, str]:
    """By topic. What the plans depend on most, and was not given, is also a warning."""
    size = " × ".join(f"{1000 * side:.3g}" for side in np.ptp(shape.bounds, axis=0))
    source = "--mass" if options.mass else "--density" if options.density else "water's density"
    more = f", with {options.acceleration:g} m/s² more" if options.acceleration else ""
    around = ["a table under it"] * options.table + (options.obstacle or [])
    if not (options.mass or options.density):
        note(f"warning: the object is taken as solid water, {shape.mass:.3g} kg; give --mass")
    if options.mu is None:
        note(f"warning: the friction is taken as {_MU:g}; give --mu")
    return {
        "object": f"{size} mm, {shape.mass:.4g} kg from {source}",
        "friction": f"{_MU:g}, by default" if options.mu is None else f"{options.mu:g}, from --mu",
        "loads": f"its weight in any direction{more}",
        "obstacles": ", ".join(around) or "none, so the hand may come from below; --table adds one",
    }


def _search(
    options: argparse.Namespace, hand: Hand, shape: Mesh, obstacles: dict[str, Shape]
) -> Plans:
    """A warning that the report repeats is left to the report."""
    if options.acceleration < 0:
        raise InputError(
            f"--acceleration is {options.acceleration:g}; expected its size, 0 or more"
        )
    given = {key: getattr(options, key) for key in ("seed", "seconds", "threads", "torsion")}
    with warnings.catch_warnings(record=True) as caught:
        plans = plan(
            hand,
            shape,
            options.count,
            mu=_MU if options.mu is None else options.mu,
            gains=flagged_gains(options.gains, hand),
            loads=any_gravity(shape.mass, acceleration=options.acceleration),
            obstacles=obstacles,
            progress=sys.stderr.isatty(),
            **{key: value for key, value in given.items() if value is not None},
        )
    for message in dict.fromkeys(str(each.message) for each in caught):
        if options.json or message.lower() not in plans.explain().lower():
            note(f"warning: {_with_flags(message)}")
    return plans


def _show(plans: Plans, title: str, assumed: dict[str, str], saved: Path | None) -> None:
    say(printable(title), "bold")
    for topic, phrase in assumed.items():
        say(f"  {topic:9}  {printable(phrase)}", "dim")
    if plans:
        columns = {
            "plan": [str(number) for number in range(len(plans))],
            "score": figures(each.score for each in plans),
            "squeeze (N)": figures(each.grip.squeeze for each in plans),
            "links": [str(len({c.link for c in each.grasp.contacts})) for each in plans],
            "base (m)": [vector(each.approach.pose.base[:3, 3].round(3)) for each in plans],
            "approach": [vector(each.approach.direction.round(2)) for each in plans],
        }
        table(columns, ["base (m)", "approach"])
    conclude(_with_flags(plans.explain()), "bold green" if plans else "bold red")
    if saved is not None:
        say()
        say(
            printable(f"{saved} has a scene for each plan, and all of them in {plan_folder.TABLE}.")
        )
        say(printable(f"Open {saved / plan_folder.PAGE} in a browser to step through them."))


def _document(plans: Plans, assumed: dict[str, str], saved: Path | None) -> dict[str, Any]:
    return {
        "message": plans.message,
        "explain": plans.explain(),
        "interrupted": plans.interrupted,
        "assumed": assumed,
        "folder": saved and str(saved),
        "plans": [_plan_document(each) for each in plans],
    }


def _plan_document(found: Plan) -> dict[str, Any]:
    approach = found.approach
    return {
        "score": found.score,
        "base": approach.pose.base,
        "approach": {
            "q": approach.pose.q,
            "direction": approach.direction,
            "distance": approach.distance,
        },
        "grip": strict_json.grip_document(found.grip),
    }
