"""The `hand` of a scene."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.files.scene.entry import Entry
from graspopt.files.scene.poses import pose_document, read_pose
from graspopt.grasp import Contact
from graspopt.hand import Hand, HandPose
from graspopt.shapes import Shape

_KINDS: dict[str, tuple[Callable[..., Hand], tuple[str, ...]]] = {
    "bundled": (Hand.load, ()),
    "urdf": (Hand.from_urdf, ("package_dirs", "xacro_args", "root")),
    "mjcf": (Hand.from_mjcf, ("root",)),
}
_SHARED = ("effort", "couplings", "q", "passive", "base", "close")
_LAWS = ("mu", "torsion", "min_force", "max_force", "tangent", "norm", "adhesion")
_CLOSE = (*_LAWS, "closing", "fingers")


def read_hand(entry: Entry, shape: Shape | None, gravity: Array) -> tuple[HandPose, list[Contact]]:
    """The posed hand, and the contacts that it makes if it closes on the object."""
    kind = entry.one_of(
        entry.fields((*_KINDS, *_SHARED, "package_dirs", "xacro_args", "root")), _KINDS
    )
    make, own = _KINDS[kind]
    found = entry.fields((kind, *_SHARED, *own))
    location = found[kind].text() if kind == "bundled" else found[kind].path()
    options = {key: read(found[key]) for key, read in _OPTIONS.items() if key in found}
    with entry.blamed():
        hand = make(location, **options)
    q = found["q"].each(Entry.numbers) if "q" in found else None
    passive = found["passive"].each(Entry.numbers) if "passive" in found else None
    base = read_pose(found["base"]) if "base" in found else None
    if "close" not in found:
        if q is None:
            raise entry.error('"q" is missing; give the joint angles, or "close" on an object')
        with found["q"].blamed():
            return hand.pose(q, passive, base=base, gravity=gravity), []
    if passive is not None:
        raise found["passive"].error('the hand closes, which sets them; name any in "q" to start')
    if shape is None:
        raise found["close"].error('there is nothing to close on; add an "object"')
    pads = found["close"].fields(_CLOSE, ["mu"])
    with found["close"].blamed():
        keywords: dict[str, Any] = {
            key: _names(value) if key == "fingers" else value.each(Entry.numbers)
            for key, value in pads.items()
        }
        grasp = hand.close_on(shape, q, base=base, gravity=gravity, **keywords)
    pose: Any = grasp.hand
    return pose, list(grasp.contacts)


def hand_document(pose: object, folder: Path) -> dict[str, Any]:
    """The hand by its source, with paths that start at the scene's folder."""
    if not isinstance(pose, HandPose):
        raise InputError(
            f"the grasp's hand is a {type(pose).__name__}, which can't be saved; "
            "a scene holds a pose of a graspopt.Hand"
        )
    kind, location, options = pose.hand.source
    if kind not in _KINDS or location is None:
        raise InputError(
            f'the hand "{pose.hand.name}" is made from a pinocchio model, which can\'t be saved; '
            "make it with Hand.from_urdf, Hand.from_mjcf or Hand.load"
        )
    if "package_dirs" in options:
        options["package_dirs"] = [relative(each, folder) for each in options["package_dirs"]]
    if "couplings" in options:
        options["couplings"] = {k: _coupling_document(v) for k, v in options["couplings"].items()}
    if "effort" in options and not isinstance(options["effort"], dict):
        options["effort"] = np.asarray(options["effort"], float).tolist()
    return {
        kind: location if kind == "bundled" else relative(location, folder),
        **options,
        "base": pose_document(pose.base),
        "q": dict(zip(pose.joints, pose.q.tolist(), strict=True)),
        **({"passive": pose.passive} if pose.passive else {}),
    }


def _read_coupling(entry: Entry) -> Any:
    """Drivers are always keys, because a joint's name may look like a number."""
    if not isinstance(entry.value, dict):
        return None if entry.value is None else entry.number()
    found = entry.fields(("follows", "offset"), ["follows"])
    ratios = {driver: ratio.number() for driver, ratio in found["follows"].named().items()}
    return ratios, found["offset"].number() if "offset" in found else 0.0


def _coupling_document(given: Any) -> Any:
    """Each form that `Hand` takes for a coupling, in the one form that a scene has."""
    if not isinstance(given, str | Mapping | list):
        return None if given is None else float(given)
    parts: list[Any] = given if isinstance(given, list) else [given]
    first, *rest = parts
    ratios = {first: rest.pop(0) if rest else 1.0} if isinstance(first, str) else first
    follows = {driver: float(ratio) for driver, ratio in ratios.items()}
    return {"follows": follows, **({"offset": float(rest[0])} if rest else {})}


def _names(entry: Entry) -> list[str]:
    return [each.text() for each in (entry.items() if isinstance(entry.value, list) else [entry])]


def _folders(entry: Entry) -> list[Path]:
    return [each.path() for each in (entry.items() if isinstance(entry.value, list) else [entry])]


def relative(path: str, folder: Path) -> str:
    # A scene's folder is resolved when it is read, so the route to the file must be too.
    resolved = Path(os.path.realpath(os.path.dirname(path)), os.path.basename(path))
    try:
        return Path(os.path.relpath(resolved, os.path.realpath(folder))).as_posix()
    except ValueError:  # on another drive
        return resolved.as_posix()


_OPTIONS: dict[str, Callable[[Entry], Any]] = {
    "effort": lambda entry: entry.each(Entry.numbers),
    "couplings": lambda entry: {k: _read_coupling(v) for k, v in entry.named().items()},
    "package_dirs": _folders,
    "xacro_args": lambda entry: {name: each.value for name, each in entry.named().items()},
    "root": Entry.text,
}
