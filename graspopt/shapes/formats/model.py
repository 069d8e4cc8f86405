"""What every reader returns, and the limits that all of them keep.

A reader reports a fault as a `ValueError`, in words that follow the file's name.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array
from graspopt.shapes.triangles import Indices

LARGEST_FILE = 100_000_000  # bytes: two million triangles of binary STL
MOST_TRIANGLES = 2_500_000
MOST_VERTICES = 3 * MOST_TRIANGLES
_MOST_NODES = 100_000  # of a scene, each counted wherever it is placed
_DEEPEST = 200

_Node = TypeVar("_Node")


class Model(NamedTuple):
    """Vertices (n, 3) and faces (m, 3). `unit` is what the file states, and is applied already."""

    vertices: Array
    faces: Indices
    unit: float = 1.0


def check_count(count: int, things: str = "triangles", most: int = MOST_TRIANGLES) -> None:
    """Refuse a count that is past its limit."""
    if count > most:
        raise ValueError(f"it has {count:,} {things}; the limit is {most:,}")


def as_indices(values: ArrayLike, count: int) -> Indices:
    """`values`, if each is the index of one of `count` vertices."""
    array = np.asarray(values)
    wrong = ~((array >= 0) & (array < count) & (array == np.floor(array)))
    if wrong.any():
        raise ValueError(
            f"a face has the vertex index {array[wrong][0]:.12g}, and there are {count:,} vertices"
        )
    return array.astype(np.int64)


def compact(model: Model) -> Model:
    """Without the vertices that no face uses, which would swell a link's hull."""
    used = np.zeros(len(model.vertices), dtype=bool)
    used[model.faces] = True
    return Model(model.vertices[used], (np.cumsum(used) - 1)[model.faces], model.unit)


def joined(models: Iterable[Model]) -> Model:
    """Several as one."""
    vertices, faces = [np.empty((0, 3))], [np.empty((0, 3), np.int64)]
    start = triangles = 0
    for model in models:
        vertices.append(model.vertices)
        faces.append(model.faces + start)
        start, triangles = start + len(model.vertices), triangles + len(model.faces)
        check_count(triangles, "triangles or more")
        check_count(start, "vertices or more", MOST_VERTICES)
    return Model(np.concatenate(vertices), np.concatenate(faces))


def assemble(
    roots: Iterable[_Node], expand: Callable[[_Node], tuple[Array, list[Model], list[_Node]]]
) -> Model:
    """Every body of a scene, wherever a node places it.

    Args:
        expand: Gives a node's 4×4 in its parent's frame, its bodies and its children.
    """
    pending = [(node, np.eye(4), 0) for node in roots][::-1]
    placed, nodes, triangles = [], len(pending), 0
    while pending:
        node, above, depth = pending.pop()
        if depth > _DEEPEST:
            raise ValueError(f"a node holds itself, or nodes nest more than {_DEEPEST} deep")
        matrix, bodies, children = expand(node)
        matrix = above @ matrix
        nodes += len(children) + len(bodies)
        triangles += sum(len(body.faces) for body in bodies)
        check_count(nodes, "placed nodes and bodies or more", _MOST_NODES)
        check_count(triangles, "triangles or more")
        placed += [(body, matrix) for body in bodies]
        pending += [(child, matrix, depth + 1) for child in reversed(children)]
    return joined(_transformed(*each) for each in placed)


def _transformed(body: Model, matrix: Array) -> Model:
    linear = matrix[:3, :3]
    faces = body.faces[:, ::-1] if np.linalg.det(linear) < 0 else body.faces
    return Model(body.vertices @ linear.T + matrix[:3, 3], faces)
