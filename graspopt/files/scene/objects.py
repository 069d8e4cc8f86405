"""The `object` of a scene."""

from collections.abc import Callable
from typing import Any

import numpy as np

from graspopt._inputs import choice
from graspopt.errors import InputError
from graspopt.files.scene.entry import Entry
from graspopt.files.scene.poses import pose_document, read_pose
from graspopt.shapes import Box, Cylinder, Mesh, Shape, Sphere
from graspopt.shapes.shape import constructor_arguments

_SHAPES: dict[str, tuple[type[Any], tuple[str, ...]]] = {
    "sphere": (Sphere, ("radius",)),
    "box": (Box, ("size",)),
    "cylinder": (Cylinder, ("radius", "height")),
    "mesh": (Mesh, ("vertices", "faces")),
}
_SHARED = ("shape", "pose", "mass", "density")
_ALL = (*_SHARED, "radius", "size", "height", "vertices", "faces", "file", "scale", "check")
_READERS: dict[str, Callable[[Entry], Any]] = {
    "pose": read_pose,
    "check": Entry.flag,
    "file": Entry.path,
}


def read_object(entry: Entry) -> Shape:
    found = entry.fields(_ALL, ["shape"])
    with found["shape"].blamed():
        name = choice(found["shape"].text()[:60], "shape", _SHAPES)
    kind, required = _SHAPES[name]
    optional: tuple[str, ...] = ()
    if kind is Mesh:
        from_file = entry.one_of(found, ("file", "vertices")) == "file"
        required, optional = (
            (("file",), ("scale", "check")) if from_file else (required, ("check",))
        )
    found = entry.fields((*_SHARED, *required, *optional), required)
    del found["shape"]
    arguments = {key: _READERS.get(key, Entry.numbers)(value) for key, value in found.items()}
    with entry.blamed():
        if "file" in arguments:
            return Mesh.from_file(arguments.pop("file"), **arguments)
        shape: Shape = kind(**arguments)
        return shape


def object_document(shape: object) -> dict[str, Any]:
    """A mesh goes in with its triangles, as it does not depend on the file that it came from."""
    name = next((name for name, (kind, _) in _SHAPES.items() if type(shape) is kind), None)
    if name is None or not isinstance(shape, Shape):
        raise InputError(
            f"the grasp's shape is a {type(shape).__name__}, which can't be saved; "
            "a scene holds a Sphere, a Box, a Cylinder or a Mesh"
        )
    arguments = constructor_arguments(shape).items()
    given = {key: np.asarray(value).tolist() for key, value in arguments if value is not None}
    return {"shape": name, **given, "pose": pose_document(shape.pose)}
