"""The commands, their flags and their help."""

import argparse
import difflib
import math
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from graspopt import __version__
from graspopt.cli import manual
from graspopt.errors import InputError

_VECTOR_FLAGS = ("--load", "--center", "--gravity")
_STARTS_A_NUMBER = re.compile(r"[(\[]?[-+]?\.?\d[-+\deE., )\]]*")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        # An abbreviation that works today would stop a later version from adding a flag.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(formatter_class=formatter, allow_abbrev=False, **keywords)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """The options. `--help` and `--version` print, and raise `SystemExit`."""
    top = _Parser(prog="graspopt", description=manual.ABOUT, epilog=manual.OVERVIEW)
    top.add_argument("--version", action="version", version=f"graspopt {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, add_flags in _COMMANDS.items():
        summary, details = manual.COMMANDS[name]
        description = f"{summary[0].upper()}{summary[1:]}."
        add_flags(commands.add_parser(name, help=summary, description=description, epilog=details))
    options, unknown = top.parse_known_args(_joined(argv))
    if unknown:
        command, word = commands.choices[options.command], unknown[0].partition("=")[0]
        near = difflib.get_close_matches(word, re.findall(r"--[\w-]+", command.format_usage()), 1)
        hint = f" (did you mean {near[0]}?)" if near and word.startswith("-") else ""
        command.error(f"{unknown[0]!r} is not one of its arguments{hint}")
    return options


def _solve(command: argparse.ArgumentParser) -> None:
    _one_grasp(command)
    _solver(command, single=True)
    _outputs(command, "the contact forces")


def _grip(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="SCENE", help="a .yaml or .json scene with a hand")
    add = _load(command, gravity=False).add_argument
    add("--case", metavar="NAME", help="only this one of the scene's loads")
    add("--any-gravity", action="store_true", help="the weight, or --mass, in every direction")
    add("--acceleration", type=_number, metavar="A", help="the same, with A m/s² more than gravity")
    add = command.add_argument_group("hand and contacts").add_argument
    add("--gains", type=_gain, action="append", metavar="[NAME=]VALUE", help=manual.GAINS)
    add("--friction", type=_number, metavar="SHARE", help="of each mu to count on; 0.8 by default")
    add("--tilt", type=_number, metavar="RAD", help="how far a normal may be off; 0 by default")
    add("--stiffness", type=_number, metavar="N/M", help="of a contact; 1e4 by default")
    add("--center", type=_vector, metavar="X Y Z", help="the point that loads act at, in m")
    add("--mu", type=_number, help="the friction of every contact, in place of the scene's")
    add("--shake", action="store_true", help="also try the command in MuJoCo")
    _outputs(command, "each joint's command")


def _plan(command: argparse.ArgumentParser) -> None:
    command.add_argument("hand", metavar="HAND", help=manual.HAND)
    command.add_argument("mesh", metavar="MESH", help="the object as it stands, with z up")
    group = command.add_argument_group("object")
    add = group.add_mutually_exclusive_group().add_argument
    add("--mass", type=_number, metavar="KG", help="by default, that of as much water")
    add("--density", type=_number, metavar="KG/M3", help="in place of --mass")
    add = group.add_mutually_exclusive_group().add_argument
    add("--unit", help="of the meshes' lengths: m (the default), cm, mm, um or in")
    add("--scale", type=_number, help="a factor on the meshes' lengths, in place of --unit")
    add = group.add_argument
    add("--acceleration", type=_number, default=0.0, metavar="A", help="m/s² more than gravity")
    add("--table", action="store_true", help="keep clear of a table that the object stands on")
    add("--obstacle", action="append", metavar="MESH", help="and of this; may be repeated")
    add = command.add_argument_group("hand and contacts").add_argument
    add("--mu", type=_number, help="the friction of every contact; 0.5 by default")
    add("--torsion", type=_number, metavar="M", help="of soft pads: their most spin per N, in m")
    add("--gains", type=_gain, action="append", metavar="[NAME=]VALUE", help=manual.PLAN_GAINS)
    add("--effort", type=_number, metavar="VALUE", help="each joint's limit, in N·m or N")
    add("--root", metavar="LINK", help="the hand's base, in the file of a whole robot")
    add("--package-dir", action="append", dest="package_dirs", metavar="DIR", help="for meshes")
    add(
        "--xacro-arg",
        type=_named,
        action="append",
        dest="xacro_args",
        metavar="NAME=VALUE",
        help="of a xacro file",
    )
    add = command.add_argument_group("search").add_argument
    add("--count", type=int, default=10, metavar="N", help="of plans; 10 by default")
    add("--seed", type=int, metavar="N", help="the same seed gives the same plans; 0 by default")
    add("--seconds", type=_number, metavar="S", help="the longest that it may search")
    add("--threads", type=int, metavar="N", help="by default one for each core, up to four")
    add = command.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FOLDER", help="NAME.plans by default, after the mesh")
    add("--overwrite", action="store_true", help="replace the plans that the folder holds")
    add("--json", action="store_true", help="print strict JSON, not a table")


def _outputs(command: argparse.ArgumentParser, table: str) -> None:
    output = command.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print strict JSON, not tables")
    output.add_argument(
        "-o",
        "--output",
        action="append",
        metavar="FILE",
        help="also write a .csv, .xlsx, .json or .html file; may be repeated",
    )
    output.add_argument("--csv", metavar="FILE", help=f"also write {table}")
    output.add_argument("--html", metavar="FILE", help="also write a 3D page")


def _quality(command: argparse.ArgumentParser) -> None:
    _one_grasp(command)
    add = command.add_argument_group("metrics").add_argument
    add("--edges", type=int, metavar="N", help="use pyramids of N edges in place of exact cones")
    add("--length", type=_number, metavar="M", help="what epsilon divides torques by, in m")
    add("--json", action="store_true", help="print strict JSON, not a table")


def _view(command: argparse.ArgumentParser) -> None:
    _one_grasp(command)
    _solver(command, single=True)
    add = command.add_argument_group("output").add_argument
    add("-o", "--output", "--html", dest="html", metavar="FILE", help="write it, and open nothing")


def _batch(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="the grasps, as .npz or .npy")
    _load(command)
    _contacts(command)
    add = _solver(command, single=False).add_argument
    add("--threads", type=int, metavar="N", help="by default, one for each core")
    add = command.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FILE", help=".npz, .npy, .csv or .xlsx; NAME.results.npz")
    add("--json", action="store_true", help="print the tally as strict JSON")


def _demo(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("-o", "--output", "--html", dest="html", metavar="FILE", help="also write a 3D page")


def _compile(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--jobs", type=int, metavar="N", help="processes to use; by default one a core, up to 4")


_COMMANDS = {
    "plan": _plan,
    "grip": _grip,
    "solve": _solve,
    "quality": _quality,
    "view": _view,
    "batch": _batch,
    "demo": _demo,
    "compile": _compile,
}


def _one_grasp(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="a contact table, or a .yaml or .json scene")
    _load(command).add_argument("--case", metavar="NAME", help="only this one of a scene's loads")
    add = _contacts(command).add_argument
    add("--decimal", choices=(".", ","), metavar="MARK", help=". or , if a table leaves it open")
    add("--encoding", metavar="NAME", help="of a table that is not Unicode, such as cp1251")
    add("--sheet", metavar="NAME", help="of a workbook that has contacts on several")


def _load(command: argparse.ArgumentParser, gravity: bool = True) -> Any:
    group = command.add_argument_group("load, in place of the file's; --mass and --load add up")
    add = group.add_argument
    add("--mass", type=_number, metavar="KG", help="the object's mass; it weighs on the center")
    add(
        "--load",
        type=_vector,
        metavar="FX FY FZ TX TY TZ",
        help="a force in N, and optionally a torque about the center in N·m",
    )
    if gravity:
        add("--gravity", type=_vector, metavar="X Y Z", help="in m/s²; 0 0 -9.81 by default")
    return group


def _contacts(command: argparse.ArgumentParser) -> Any:
    group = command.add_argument_group("contacts")
    add = group.add_argument
    add("--center", type=_vector, metavar="X Y Z", help="the centre of mass, in the file's unit")
    add("--mu", type=_number, help="the friction of every contact, in place of the file's")
    add("--unit", help="of the file's lengths: m (the default), cm, mm, um or in")
    add("--outward-normals", action="store_true", help="the file's normals point out of the object")
    return group


def _solver(command: argparse.ArgumentParser, single: bool) -> Any:
    group = command.add_argument_group("solver")
    add = group.add_argument
    add("--objective", metavar="NAME", help=manual.OBJECTIVES)
    add("--tol", type=_number, default=1e-8, help="the relative tolerance; 1e-8 by default")
    if single:
        add("--method", default="auto", metavar="NAME", help="auto, primal_dual or barrier")
        add("--closest", action="store_true", help="if it can't hold, give its best effort")
    return group


def _joined(argv: Sequence[str]) -> list[str]:
    """Each vector as one word, as argparse takes -1e-3 for a flag and a file name for a number."""
    words: list[str] = []
    for word in argv:
        flag = words[-1].partition("=")[0] if words else ""
        if flag in _VECTOR_FLAGS and _STARTS_A_NUMBER.fullmatch(word):
            words[-1] += f"{' ' if '=' in words[-1] else '='}{word}"
        else:
            words.append(word)
    return words


def _number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"found {text!r}; expected a plain number, such as 0.5")


def _gain(text: str) -> tuple[str | None, float]:
    name, equals, value = text.rpartition("=")
    if equals and not name:
        raise argparse.ArgumentTypeError(f"found {text!r}; expected VALUE or NAME=VALUE")
    return name or None, _number(value)


def _named(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"found {text!r}; expected NAME=VALUE")
    return name.removesuffix(":"), value  # xacro's own command line writes NAME:=VALUE


def _vector(text: str) -> list[float]:
    """Numbers with commas or with spaces between: a mixture may hold decimal commas."""
    inner = text.strip("()[] ")
    return [
        _number(part)
        for part in (inner.split() if re.search(r"\d +[-+.\d]", inner) else inner.split(","))
    ]
