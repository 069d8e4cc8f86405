"""Poses in a scene."""

from typing import Any

import numpy as np

from graspopt._inputs import Array, finite_array
from graspopt.files.scene.entry import Entry
from graspopt.shapes.placement import placement, rigid

_TURNS = ("rpy", "wxyz", "xyzw")
_UNIT_LENGTH = 1e-2  # a quaternion that is written with two decimals is within this


def read_pose(entry: Entry) -> Array:
    """A position, a 4×4 matrix, or a mapping of a position and a turn."""
    with entry.blamed():
        if not isinstance(entry.value, dict):
            return placement(entry.numbers(), "the pose")
        found = entry.fields(("position", *_TURNS))
        position = found.pop("position").numbers() if "position" in found else np.zeros(3)
        turn = entry.one_of(found, _TURNS) if found else None
        rotation = None if turn is None else _rotation(found[turn], turn)
        return rigid(rotation, finite_array(position, "position", (3,)))


def pose_document(pose: Array) -> Any:
    """The matrix itself, which alone is exact, unless there is no turn."""
    return pose[:3, 3].tolist() if (pose[:3, :3] == np.eye(3)).all() else pose.tolist()


def _rotation(entry: Entry, kind: str) -> Array:
    from scipy.spatial.transform import Rotation  # a third of a second, which few scenes need

    values = finite_array(entry.numbers(), kind, (3,) if kind == "rpy" else (4,))
    if kind == "rpy":
        if np.abs(values).max() > 2 * np.pi * (1 + _UNIT_LENGTH):
            raise entry.error(f"found {values.tolist()}; expected radians, not degrees")
        return np.asarray(Rotation.from_euler("xyz", values).as_matrix())
    if abs(np.hypot.reduce(values) - 1) > _UNIT_LENGTH:
        raise entry.error(f"found {values.tolist()}; expected a quaternion of length 1")
    scalar_last = np.roll(values, -1) if kind == "wxyz" else values
    return np.asarray(Rotation.from_quat(scalar_last).as_matrix())
