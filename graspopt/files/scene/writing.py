"""From a `Scene` to a file."""

import dataclasses
import json
import math
import os
from pathlib import Path
from typing import Any

import yaml
from numpy.typing import ArrayLike

from graspopt._output import destination, write
from graspopt.errors import InputError
from graspopt.files import limits
from graspopt.files.scene.constraints import constraint_document
from graspopt.files.scene.contacts import contact_document
from graspopt.files.scene.hands import hand_document, relative
from graspopt.files.scene.loads import load_document
from graspopt.files.scene.objects import object_document
from graspopt.files.scene.scene import SUFFIXES, Scene
from graspopt.grasp import Grasp
from graspopt.grasp.grasp import problem_of

_KEYS_OF_VERSION_2 = {"adhesion", "constraints", "target", "weights", "xacro_args", "passive"}


def save_scene(
    scene: Scene | Grasp,
    path: str | os.PathLike[str],
    *,
    target: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> Path:
    """Write a scene, or just a grasp, so that `load_scene` gives it back exactly.

    A hand's file is named by its path from the scene's folder, and is not copied. What a scene
    can't hold, such as a hand made from a pinocchio model, raises `InputError`.

    Args:
        path: Named .yaml, .yml or .json. It is written whole or not at all.
        target: (k, 3) As for `Scene`, in place of the scene's own.
        weights: (k,) Likewise.

    Returns:
        The path.
    """
    if not isinstance(scene, Scene | Grasp):
        raise InputError(f"scene is a {type(scene).__name__}; expected a Scene or a Grasp")
    file = destination(path)
    if file.suffix.lower() not in SUFFIXES:
        raise InputError(f'path is "{file}"; a scene is named .yaml, .yml or .json')
    scene = Scene(scene) if isinstance(scene, Grasp) else scene
    given: dict[str, Any] = {"target": target, "weights": weights}
    if given := {key: value for key, value in given.items() if value is not None}:
        scene = dataclasses.replace(scene, **given)
    _check_size("contacts", problem_of(scene.grasp).form.contacts, limits.CONTACTS)
    _check_size("loads", len(scene.loads), limits.SCENE_LOADS)
    rows = sum(each.forces.size + len(each.forces) for each in scene.grasp.constraints)
    _check_size('values in "constraints"', rows, limits.SCENE_VALUES)
    document = _document(scene, file.parent)
    sizes = {key: _count(value) for key, value in document.items()}
    largest = max(sizes, key=sizes.__getitem__)
    _check_size(f'values, most of them in "{largest}"', _count(document), limits.SCENE_VALUES)
    text = f"{_json(document)}\n" if file.suffix.lower() == ".json" else _yaml(document)
    content = text.encode()
    _check_size("bytes", len(content), limits.SCENE_BYTES)
    write(file, content)
    return file


def yaml_with_mesh_file(scene: Scene, folder: Path, path: str, scale: float | None) -> str:
    """A scene for a folder, which names the file of its mesh in place of holding the triangles."""
    document = _document(scene, folder)
    rest = {k: v for k, v in document["object"].items() if k not in ("vertices", "faces", "check")}
    source = {"file": relative(os.path.abspath(os.path.expanduser(path)), folder), "scale": scale}
    document["object"] = rest | {key: value for key, value in source.items() if value is not None}
    return _yaml(document)


def _document(scene: Scene, folder: Path) -> dict[str, Any]:
    grasp = scene.grasp
    document = {
        "objective": scene.objective,
        "gravity": scene.gravity.tolist(),
        "center": grasp.center.tolist(),
        "contacts": [contact_document(contact) for contact in grasp.contacts],
        "constraints": [constraint_document(each) for each in grasp.constraints] or None,
        "target": None if scene.target is None else scene.target.tolist(),
        "weights": None if scene.weights is None else scene.weights.tolist(),
        "loads": {name: load_document(load) for name, load in scene.loads.items()} or None,
        "hand": None if grasp.hand is None else hand_document(grasp.hand, folder),
        "object": None if grasp.shape is None else object_document(grasp.shape),
    }
    document = {key: value for key, value in document.items() if value is not None}
    return {"version": _version(document), **document}


def _version(document: dict[str, Any]) -> int:
    """The lowest that has all the keys, so that the most releases can read the file."""
    mappings = (document, document.get("hand", {}), *document["contacts"])
    if {"urdf", "root"} <= document.get("hand", {}).keys():
        return 2
    return 1 if all(map(_KEYS_OF_VERSION_2.isdisjoint, mappings)) else 2


def _count(value: object) -> int:
    """As the reader counts: every key, scalar, list and mapping."""
    if isinstance(value, dict):
        return 1 + len(value) + sum(map(_count, value.values()))
    return 1 + sum(map(_count, value)) if isinstance(value, list) else 1


def _check_size(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"the scene can't be saved: it has {size:,} {what}; the limit is {limit:,}"
        )


def _json(value: object, indent: str = "\n") -> str:
    """Strict JSON, with each vector on one line."""
    inner = f"{indent}  "
    if isinstance(value, dict) and value:
        pairs = (f"{inner}{json.dumps(k)}: {_json(v, inner)}" for k, v in value.items())
        return f"{{{','.join(pairs)}{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], list | dict):
        return f"[{','.join(inner + _json(item, inner) for item in value)}{indent}]"
    if isinstance(value, list):
        return f"[{', '.join(map(_json, value))}]"
    return json.dumps("inf" if value == math.inf else value)


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, _data: object) -> bool:
        return True


def _text(dumper: Any, text: str) -> Any:
    # YAML folds line breaks in every style but this one.
    style = None if text.isprintable() else '"'
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style)


def _mapping(dumper: Any, mapping: dict[str, Any]) -> Any:
    return dumper.represent_mapping("tag:yaml.org,2002:map", mapping.items(), len(mapping) == 0)


_Dumper.add_representer(str, _text)
_Dumper.add_representer(dict, _mapping)


def _yaml(document: dict[str, Any]) -> str:
    try:
        return str(
            yaml.dump(
                document, Dumper=_Dumper, default_flow_style=None, allow_unicode=True, width=120
            )
        )
    except UnicodeEncodeError as error:
        raise InputError(
            f"the name {error.object!a} is not valid Unicode, which YAML needs; save it as .json"
        ) from None
