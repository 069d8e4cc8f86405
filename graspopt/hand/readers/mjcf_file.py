"""Compiling an MJCF file, with the files that it includes and its copies held to the limits."""

import math
import os
import uuid
from pathlib import Path
from typing import Any

import numpy as np

from graspopt._mujoco import library
from graspopt._mujoco.bodies import name_of
from graspopt.errors import InputError
from graspopt.hand.file_warnings import warn_of_radians
from graspopt.hand.readers import markup
from graspopt.shapes.reading import read_bytes

_MULTIPLIERS = ("replicate", "composite", "flexcomp")
_MOST_COPIES = 10_000  # MuJoCo takes seconds over this many
_MOST_FILES = 1000


def compile_mjcf(file: Path, content: bytes) -> Any:
    """The `MjModel` of a file, in which no body is merged into its parent."""
    mujoco = library.mujoco()
    top = markup.parse(content, file.name)
    if top.tag != "mujoco":
        remedy = "read it with Hand.from_urdf" if top.tag == "robot" else "expected <mujoco>"
        raise top.error(f"is not the root of an MJCF file; {remedy}")
    if b"\0" in content[:4]:
        raise InputError(f"{file.name} is in UTF-16 or UTF-32; MuJoCo needs it saved as UTF-8")
    _check_expansion(top, file)
    # MuJoCo knows a file by its suffix, so other content goes under a name that it reads. That
    # name hides every file with the same base name, in any folder, and so must be like no other.
    alias = f"{file}.{uuid.uuid4().hex}.xml"
    try:
        if file.suffix == ".xml":
            spec = mujoco.MjSpec.from_file(str(file))
        else:
            spec = mujoco.MjSpec.from_file(alias, include={alias: content})
        spec.compiler.fusestatic = False
        in_degrees, model = spec.compiler.degree, spec.compile()
    except (ValueError, mujoco.FatalError) as error:
        words = " ".join(str(error).replace(alias, str(file)).split())
        raise InputError(f"{file.name}: {words}") from None
    if in_degrees:
        is_hinge = model.jnt_type == int(mujoco.mjtJoint.mjJNT_HINGE)
        hinges = map(model.joint, np.flatnonzero(is_hinge & (model.jnt_limited != 0)))
        ranges = {name_of(each, "joint"): tuple(np.degrees(each.range)) for each in hinges}
        warn_of_radians(file.name, ranges)
    return model


def _check_expansion(top: markup.Element, file: Path) -> None:
    """Refuse what MuJoCo would expand past the limits. Other faults are MuJoCo's to report."""
    chain: tuple[Path, ...] = (file,)
    pending = [(top, file, chain, 1)]  # with its model, the files that lead to it, and its copies
    included, copies, files = {(file, file)}, 0, 0
    while pending:
        element, model, chain, times = pending.pop()
        if element.tag in _MULTIPLIERS:
            times *= _factor(element.attributes.get("count", ""))
        copies += times - 1
        if copies > _MOST_COPIES:
            raise element.error(f"is copied past the limit of {_MOST_COPIES:,} elements in all")
        pending += [(child, model, chain, times) for child in element.children]
        if element.tag not in ("include", "model"):
            continue
        name = element.attributes.get("file", "")
        places = (Path(os.path.abspath(each.parent / name)) for each in (model, chain[-1]))
        found = next(filter(os.path.isfile, places), None)
        if found is None or (element.tag == "include" and (model, found) in included):
            continue
        if element.tag == "model" and found.suffix != ".xml":
            continue
        if element.tag == "model" and any(map(found.samefile, chain)):
            raise element.error(f"names {found.name}, which it is itself a part of")
        if (files := files + 1) > _MOST_FILES:
            raise element.error(f"is past the limit of {_MOST_FILES:,} included files")
        owner = found if element.tag == "model" else model
        included.add((owner, found))
        content = read_bytes(found, markup.LARGEST_FILE)[1]
        pending.append((markup.parse(content, found.name), owner, (*chain, found), times))


def _factor(count: str) -> int:
    try:
        return math.prod(max(int(word), 1) for word in count.split()[:3])
    except ValueError:
        return 1
