"""One HTML file that holds meshcat, the drawing code and the data."""

import base64
import functools
import html
import importlib.util
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from graspopt._output import destination, write
from graspopt.errors import InputError
from graspopt.grasp import Grip, Solution
from graspopt.grasp.grip.grip import readout_of
from graspopt.shapes import Shape
from graspopt.viz import framing, grips, palette, plans
from graspopt.viz.frame import read
from graspopt.viz.marks import FAILING
from graspopt.viz.solids import ModelCache
from graspopt.viz.tables import Tables
from graspopt.viz.tick import checked, checked_grip

_WEB = Path(__file__).with_name("web")
_STYLES = ("page", "panel", "timeline", "grip", "plans")
_SCRIPTS = (
    "codec",
    "format",
    "solids",
    "glyphs",
    "stage",
    "labels",
    "panel",
    "grip",
    "plans",
    "charts",
    "player",
)


def save(
    solution: Solution | Grip | plans.AnyPlans,
    path: str | os.PathLike[str],
    *,
    shape: Shape | None = None,
    measured: ArrayLike | None = None,
    title: str | None = None,
) -> Path:
    """Write a 3D page of a solution, a grip or plans, as one file that needs no network.

    Args:
        solution: Of any status. One that fails shows how the object escapes. A grip's page lets
            you choose among its squeeze and its loads. That of a plan, or a list of them, steps
            through them and plays each approach.
        path: The file, which is written whole or not at all.
        shape: The object, in place of the grasp's own shape.
        measured: (k, 3) The forces that really act on the object, in N, in the world frame.
        title: A caption for the page.

    Returns:
        The path.

    Raises:
        InputError: If an argument is bad, or the file can't be written.
    """
    file, caption = destination(path), checked_title(title)
    write(file, of(solution, caption, shape, measured))
    return file


def of(solution: Any, caption: str, shape: Shape | None, measured: ArrayLike | None) -> bytes:
    """The page of whatever `save` takes."""
    if several := plans.listed(solution):
        checked_grip(several[0].grip, shape, measured)
        return document(*plans.packet_of(several, caption, shape))
    if isinstance(solution, Grip):
        checked_grip(solution, shape, measured)
        return of_grip(solution, caption, shape)
    frame = read(*checked(solution, shape, measured), ModelCache())
    view = framing.view_of(frame, framing.force_scale([frame]))
    notes = solution.explain()
    tables = Tables([frame], view, view.target[None])
    return document(tables.pack({"caption": caption, "notes": notes}, [0.0]), notes)


def of_grip(
    grip: Grip,
    caption: str,
    shape: Shape | None = None,
    names: Sequence[str] | None = None,
    trial: tuple[bool, str] | None = None,
) -> bytes:
    """The page of a grip: a replay whose ticks are its cases.

    Args:
        names: Those of the loads.
        trial: Whether it held in a simulation, and that in words. A failure heads the page.
    """
    frames, readout = grips.frames_of(grip, shape, ModelCache(), names), readout_of(grip)
    scale = framing.force_scale(frames, 1.0)
    view = framing.view_of(frames[readout.worst], scale, loads=readout.loads)
    words, level = grip.explain(), grips.level_of(grip, readout)
    if trial and trial[0]:
        words = f"{words}\n{trial[1]}"
    elif trial:
        words, level = f"{trial[1]}\nBy the model alone: {words}", FAILING
    title, _, reason = words.partition("\n")
    run = {
        "verdict": {"level": level, "title": title, "reason": reason},
        "cases": grips.case_rows(frames),
        "start": grips.opening_case(frames, readout, view.axes[2]),
    }
    tables = Tables(frames, view, np.tile(view.target, (len(frames), 1)))
    return document(tables.pack({"caption": caption, "run": run}, range(len(frames))), words)


def checked_title(title: object) -> str:
    if title is not None and not isinstance(title, str):
        raise InputError(f"title is {title!r}; expected text")
    return title or ""


def document(packet: bytes | None, fallback: str) -> bytes:
    """The page. Without a packet it is live, and fetches packets from its server."""
    colors = {
        "ink": palette.INK,
        "quiet": palette.QUIET,
        "fault": palette.FAULT,
        "pull": palette.PULL,
    }
    parts = {
        "connect": "'none'" if packet else "'self'",
        "colors": "".join(f"--{name}: {color};" for name, color in colors.items()),
        "style": "\n".join(_source(f"{name}.css") for name in _STYLES),
        "fallback": html.escape(fallback),
        "meshcat": _meshcat(),
        "packet": base64.b64encode(packet or b"").decode(),
        "script": "\n".join(_source(f"{name}.js") for name in (*_SCRIPTS, "main")),
    }
    page = re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], _source("page.html"))
    return page.encode(errors="replace")


def _source(name: str) -> str:
    return (_WEB / name).read_text(encoding="utf-8")


@functools.cache
def _meshcat() -> str:
    """meshcat's script under its licences. Importing the package would load IPython too."""
    spec = importlib.util.find_spec("meshcat")
    if spec is None or spec.origin is None:
        raise ImportError("pages need meshcat: pip install meshcat")
    viewer = Path(spec.origin).with_name("viewer")
    notices = [viewer / "LICENSE", viewer / "dist" / "main.min.js.LICENSE.txt"]
    text = "\n".join(file.read_text(encoding="utf-8") for file in notices if file.is_file())
    comment = "".join(f"// {line}\n" for line in text.splitlines())
    script = comment + (viewer / "dist" / "main.min.js").read_text(encoding="utf-8")
    return re.sub(r"<(?=/script|!--)", r"\\x3C", script, flags=re.IGNORECASE)
