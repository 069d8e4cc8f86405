"""Finding the faces of a mesh that point into the solid."""

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.shapes.triangles import Indices, signed_volumes, winding_number

_MOST_CAVITIES = 100  # each costs a pass over the whole mesh


def inspect(vertices: Array, faces: Indices) -> tuple[NDArray[np.bool_], int]:
    """Which faces are inverted, and how many edges border on a hole."""
    # STL repeats a vertex for each face, so faces are neighbours by position and not by index.
    welded = np.unique(vertices + 0.0, axis=0, return_inverse=True)[1].ravel()[faces]
    proper = (welded != np.roll(welded, 1, axis=1)).all(axis=1)
    inverted = np.zeros(len(faces), dtype=bool)
    if not proper.any():
        return inverted, 0
    pairs, opposed, rim = _neighbours(welded[proper])
    shell, turned = _consistent(int(proper.sum()), pairs, opposed)
    corners = vertices[faces[proper]]
    corners -= corners.mean(axis=(0, 1))
    corners[turned] = corners[turned, ::-1]
    inverted[proper] = turned ^ _inside_out(corners, shell, np.unique(shell[rim]))[shell]
    return inverted, len(rim)


def _neighbours(faces: Indices) -> tuple[Indices, NDArray[np.bool_], Indices]:
    """Pairs (2, p) of faces on one edge, whether they disagree, and the face at each open edge."""
    start, end = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    edge = np.minimum(start, end) * (faces.max() + 1) + np.maximum(start, end)
    order = np.argsort(edge, kind="stable")
    _, first, users = np.unique(edge[order], return_index=True, return_counts=True)
    one, other = order[first[users == 2]], order[first[users == 2] + 1]
    return np.array([one, other]) // 3, start[one] == start[other], order[first[users == 1]] // 3


def _consistent(
    count: int, pairs: Indices, opposed: NDArray[np.bool_]
) -> tuple[Indices, NDArray[np.bool_]]:
    """Each face's connected shell, and whether it disagrees with most of that shell."""
    from scipy.sparse import coo_array, csgraph

    # Node i is face i as it stands and node count + i is the same face turned over; neighbours
    # that agree are joined, so a shell falls into its two orientations.
    rows = np.concatenate([pairs[0], pairs[0] + count])
    columns = np.concatenate([pairs[1] + count * opposed, pairs[1] + count * ~opposed])
    graph = coo_array((np.ones(len(rows)), (rows, columns)), shape=(2 * count, 2 * count))
    labels = csgraph.connected_components(graph, directed=False)[1]
    kept, other = labels[:count], labels[count:]
    votes = np.bincount(kept, minlength=labels.max() + 1)
    turned = (votes[kept] < votes[other]) | ((votes[kept] == votes[other]) & (kept > other))
    return np.unique(np.minimum(kept, other), return_inverse=True)[1], turned


def _inside_out(corners: Array, shell: Indices, open_shells: Indices) -> NDArray[np.bool_]:
    """For each shell, whether it faces inward. A cavity's wall rightly faces its own inside."""
    volumes = np.bincount(shell, signed_volumes(corners))
    sense = -1 if volumes.sum() < 0 else 1
    turned = np.full(len(volumes), sense < 0)
    for suspect in np.setdiff1d(np.flatnonzero(sense * volumes < 0), open_shells)[:_MOST_CAVITIES]:
        point = corners[shell == suspect][0].mean(axis=0)
        if sense * winding_number(corners[shell != suspect] - point) < 0.5:
            turned[suspect] = not turned[suspect]
    return turned
