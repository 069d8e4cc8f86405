"""The tree of a model's bodies: names, subtrees and frames."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from graspopt._inputs import Array, suggestion
from graspopt._mujoco import library
from graspopt.errors import InputError
from graspopt.shapes.placement import rigid


def name_of(element: Any, kind: str) -> str:
    """The name of an element of a MuJoCo model, or its kind and number if it has none."""
    return str(element.name or f"{kind} {element.id}")


def find_body(model: Any, name: object, argument: str, label: str) -> int:
    """The number of the body that an argument names."""
    known = [model.body(i).name for i in range(model.nbody)]
    if not isinstance(name, str) or not name or name not in known:
        raise InputError(
            f"{argument}: no body {name!r} in {label}; {suggestion(name, filter(None, known))}"
        )
    return known.index(name)


def subtree(model: Any, roots: Iterable[int]) -> list[int]:
    """These bodies and all beyond them, each after its parent."""
    found = set(roots)
    for body, parent in enumerate(model.body_parentid.tolist()):
        if parent in found:
            found.add(body)
    return sorted(found)


def dofs_above(model: Any, body: int) -> list[int]:
    """The degrees of freedom that move a body."""
    dofs: list[int] = []
    while body:
        first = int(model.body_dofadr[body])
        dofs += range(first, first + model.body_dofnum[body])
        body = model.body_parentid[body]
    return dofs


def rest_pose(model: Any, body: int, ancestor: int = 0) -> Array:
    """(4, 4) A body's frame in that of one above it, as the file writes it."""
    pose = rigid()
    while body != ancestor:
        pose = frame(model.body_pos[body], model.body_quat[body]) @ pose
        body = model.body_parentid[body]
    return pose


def frame(position: Array, quaternion: Array) -> Array:
    """The 4×4 of a position and one of MuJoCo's quaternions."""
    rotation = np.empty(9)
    library.mujoco().mju_quat2Mat(rotation, quaternion)
    return rigid(rotation.reshape(3, 3), position)
