"""The separate bodies of a mesh."""

import numpy as np

from graspopt._inputs import Array
from graspopt.shapes.solid.patches import find_patches
from graspopt.shapes.triangles import Indices, connected, distinct, is_closed, is_proper


def find_bodies(vertices: Array, faces: Indices) -> Indices:
    """(m,) A label from 0 for each face: one for each closed body, and one for all the rest.

    Bodies with vertices of their own stay apart even where they touch. Where faces do not share
    their vertices, as in STL, they are joined by position.
    """
    labels = connected(faces)
    rest = np.flatnonzero(~is_closed(faces, labels)[labels])
    labels[rest] = -1
    joined = distinct(vertices)[1][faces[rest]]
    rest, joined = rest[is_proper(joined)], joined[is_proper(joined)]
    if len(rest):
        patch, turned = find_patches(joined, np.ones(len(joined), dtype=bool))
        joined[turned] = joined[turned, ::-1]
        closed = is_closed(joined, patch)[patch]
        labels[rest[closed]] = labels.max() + 1 + patch[closed]
    return np.unique(labels, return_inverse=True)[1]
