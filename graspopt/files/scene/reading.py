"""From a scene file to a `Scene`."""

import os

import numpy as np

from graspopt._inputs import Array, finite_array
from graspopt.errors import InputError
from graspopt.files import limits
from graspopt.files.scene.constraints import read_constraints
from graspopt.files.scene.contacts import read_contacts
from graspopt.files.scene.entry import Entry
from graspopt.files.scene.hands import read_hand
from graspopt.files.scene.loads import read_loads
from graspopt.files.scene.objects import read_object
from graspopt.files.scene.parsing import parse
from graspopt.files.scene.per_contact import PerContact
from graspopt.files.scene.scene import VERSIONS, Scene, default_gravity
from graspopt.files.text import read_text
from graspopt.grasp import Contact, Grasp
from graspopt.grasp.problem.target import checked_weights

_KEYS = (
    "version",
    "contacts",
    "center",
    "hand",
    "object",
    "gravity",
    "loads",
    "objective",
    "constraints",
    "target",
    "weights",
)


def load_scene(path: str | os.PathLike[str]) -> Scene:
    """Read a scene: JSON if it is named .json, or else YAML. Its paths start at its folder."""
    text = read_text(path, limits.SCENE_BYTES)
    top = Entry(parse(text), text.file)
    try:
        _check_version(top)
        found = top.fields(_KEYS)
        grasp, gravity = _grasp(top, found)
        loads = read_loads(found["loads"], gravity) if "loads" in found else {}
        objective = found["objective"].text()[:60] if "objective" in found else "min_norm"
        target, weights = _target_and_weights(found, grasp)
        with found.get("objective", top).blamed():
            return Scene(
                grasp, loads, objective=objective, gravity=gravity, target=target, weights=weights
            )
    except InputError as error:
        raise InputError(str(error)) from None


def _check_version(top: Entry) -> None:
    """Before the keys, which a later version may have more of."""
    version = top.named().get("version")
    if version is None:
        top.fields(_KEYS)
        raise top.error(f'"version" is missing; start the file with `version: {VERSIONS[-1]}`')
    if (number := version.number()) not in VERSIONS:
        remedy = "; upgrade graspopt" if number > VERSIONS[-1] else ""
        known = f"versions {VERSIONS[0]} to {VERSIONS[-1]}"
        raise version.error(f"found {number:g}, but this graspopt reads {known}{remedy}")


def _grasp(top: Entry, found: dict[str, Entry]) -> tuple[Grasp, Array]:
    shape = read_object(found["object"]) if "object" in found else None
    pose, contacts = None, list[Contact]()
    if "hand" in found:
        pose, contacts = read_hand(found["hand"], shape, _gravity(found, planar=False))
    if "contacts" in found:
        contacts += read_contacts(found["contacts"], pose)
    elif "hand" not in found or found["hand"].value.get("close") is None:
        raise top.error('"contacts" is missing; list them, or have a "hand" close on an "object"')
    size = contacts[0].position.size if contacts else None
    center = np.zeros(size or 3) if shape is None else shape.center_of_mass
    if "center" in found:
        with found["center"].blamed():
            center = finite_array(found["center"].numbers(), "center", (size,))
    with top.blamed():
        grasp = Grasp(contacts, center=center, hand=pose, shape=shape)
    if "constraints" in found:
        rows = PerContact(contacts, grasp.center.size)
        grasp = grasp.replace(constraints=read_constraints(found["constraints"], rows))
    return grasp, _gravity(found, grasp.planar)


def _target_and_weights(found: dict[str, Entry], grasp: Grasp) -> tuple[Array | None, Array | None]:
    rows = PerContact(grasp.contacts, grasp.center.size)
    target = rows.vectors(found["target"]) if "target" in found else None
    if "weights" not in found:
        return target, None
    with found["weights"].blamed():
        return target, checked_weights(rows.numbers(found["weights"], 1.0))


def _gravity(found: dict[str, Entry], planar: bool) -> Array:
    standard = np.array(default_gravity(planar))
    if "gravity" not in found:
        return standard
    with found["gravity"].blamed():
        return finite_array(found["gravity"].numbers(), "gravity", standard.shape)
