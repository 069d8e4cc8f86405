"""How the command understood its input: the center, the unit, the normals and the rest."""

import argparse
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt._text import printable
from graspopt.cli.streams import note
from graspopt.cli.terminal import say, vector
from graspopt.files import Scene
from graspopt.files.table.reading import Table
from graspopt.files.units import metres_in
from graspopt.grasp import Grasp
from graspopt.shapes import Shape

_FAR = 3.0  # times the largest distance from the contacts' mean to one of them

_DEFAULT_CENTER = "the origin, by default; --center gives the centre of mass"


class Assumptions(NamedTuple):
    """What an answer rests on.

    Attributes:
        center: In m.
        unit: That of `--center`.
        phrases: By topic, the value that was used and where it comes from.
    """

    center: Array
    unit: str
    phrases: dict[str, str]

    def show(self) -> None:
        width = max(map(len, self.phrases))
        for topic, phrase in self.phrases.items():
            say(f"  {topic:{width}}  {printable(phrase)}", "" if topic == "center" else "dim")

    def document(self) -> dict[str, Any]:
        return {"center": self.center, "assumed": self.phrases}

    def warn_if_far(self, grasp: Grasp, held: bool) -> None:
        """Contacts in world coordinates put the default center, and so the weight, far away.

        A center that was chosen, or a single contact, is doubted only if a load is not held, and
        the default is then doubted as soon as it is outside the contacts.
        """
        if not grasp.contacts:
            return
        positions = np.array([contact.position for contact in grasp.contacts])
        mean = positions.mean(axis=0)
        radius = np.hypot.reduce(positions - mean, axis=1).max()
        distance = math.dist(mean, self.center)
        is_default = self.phrases["center"].endswith(_DEFAULT_CENTER)
        if distance <= (radius if is_default and not held else _FAR * radius):
            return
        if held and not (is_default and radius):
            return
        if isinstance(grasp.shape, Shape) and (grasp.shape.center_of_mass == self.center).all():
            return
        scale = metres_in(self.unit)
        near = " ".join(_coordinates(mean / scale, (radius or distance) / scale))
        note(
            f"warning: the contacts are {distance / scale:.3g} {self.unit} from the center, "
            f"{_point(self.center, self.unit)}, so a weight there has a long lever; give the "
            f"centre of mass with --center (the contacts' mean is --center {near})"
        )


def warn_if_most_are_far(positions: Array, mask: NDArray[np.bool_]) -> None:
    """The same for grasps (B, k, 3) whose center is the origin by default."""
    with np.errstate(all="ignore"):  # a masked contact's numbers may be anything
        means = positions.sum(axis=1, where=mask[..., None]) / mask.sum(axis=1, keepdims=True)
        arms = np.hypot.reduce(positions - means[:, None], axis=2)
        radii = arms.max(axis=1, where=mask, initial=0.0)
        far = (np.hypot.reduce(means, axis=1) > _FAR * radii) & (radii > 0)
    if 2 * far.sum() > len(far):
        note(
            "warning: most grasps are far from the center, which is the origin, so a weight there "
            'has a long lever; give the centre of mass with --center, or an array "centers"'
        )


def of_table(table: Table, gravity: Array, options: argparse.Namespace) -> Assumptions:
    unit, center = table.unit or "m", table.grasp.center
    source = _DEFAULT_CENTER if options.center is None else "from --center"
    phrases = {"center": f"{_point(center, unit)}, {source}"}
    if table.name != Path(options.file).name:
        phrases["table"] = table.name
    phrases |= _of_flags(options, table.unit, gravity)
    return Assumptions(center, unit, phrases)


def of_scene(scene: Scene, options: argparse.Namespace) -> Assumptions:
    center, shape = scene.grasp.center, scene.grasp.shape
    if options.center is not None:
        source = "from --center"
    elif isinstance(shape, Shape) and (shape.center_of_mass == center).all():
        source = "the object's centre of mass"
    else:
        source = "from the scene" if center.any() or shape is not None else _DEFAULT_CENTER
    phrases = {"center": f"{_point(center, 'm')}, {source}"}
    phrases["gravity"] = f"{vector(scene.gravity)} m/s²"
    return Assumptions(center, "m", phrases | _of_friction(options))


def of_batch(has_centers: bool, gravity: Array, options: argparse.Namespace) -> Assumptions:
    unit = options.unit or "m"
    center = metres_in(unit) * np.array(options.center or np.zeros(len(gravity)))
    if options.center is None and has_centers:
        phrase = 'from the array "centers"'
    else:
        source = _DEFAULT_CENTER if options.center is None else "from --center"
        phrase = f"{_point(center, unit)}, {source}"
    phrases = {"center": phrase, **_of_flags(options, options.unit, gravity)}
    return Assumptions(center, unit, phrases)


def _of_flags(options: argparse.Namespace, unit: str | None, gravity: Array) -> dict[str, str]:
    source = "from --unit" if options.unit else "from the headings" if unit else "by default"
    outward = "out of the object, from --outward-normals"
    phrases = {
        "lengths": f"in {unit or 'm'}, {source}",
        "normals": outward if options.outward_normals else "into the object, by default",
    }
    if options.mass is not None:
        source = "by default" if options.gravity is None else "from --gravity"
        phrases["gravity"] = f"{vector(gravity)} m/s², {source}"
    return phrases | _of_friction(options)


def _of_friction(options: argparse.Namespace) -> dict[str, str]:
    return {} if options.mu is None else {"friction": f"{options.mu:g} everywhere, from --mu"}


def _point(metres: Array, unit: str) -> str:
    values = metres / metres_in(unit)
    noise = 1e-12 * np.abs(values).max()
    return f"({', '.join(f'{x if abs(x) > noise else 0:.7g}' for x in values)}) {unit}"


def _coordinates(values: Iterable[float], size: float) -> list[str]:
    """To a hundredth of `size` or finer, however far from the origin they are."""
    decimals = 2 - math.floor(math.log10(size)) if 0 < size < math.inf else 0
    return [f"{round(float(x), decimals) + 0.0:.15g}" for x in values]  # -0.0 + 0.0 is 0.0
