"""Joining the vertices that a file repeats, exactly or within rounding."""

import numpy as np

from graspopt._inputs import Array
from graspopt.shapes.triangles import Indices, components, distinct, edges_of, is_proper

# Shares of the mesh's size, from single precision to five decimals of a metre. The narrow seams
# are closed first, so that a wide tolerance meets only the vertices that are still on a rim.
_SEAMS = (1e-7, 3e-6, 3e-5, 3e-4)
_OF_AN_EDGE = 0.25  # a vertex moves by less than this, so that a fine rim does not collapse
_NEIGHBOURS = 8


def welded(points: Array, faces: Indices, size: float) -> Indices:
    """The faces, with one vertex standing for all that are in the same place."""
    from scipy.spatial import KDTree

    firsts, kinds = distinct(points)
    faces = firsts[kinds][faces]
    proper = faces[is_proper(faces)]
    ends, edge, _ = edges_of(proper[distinct(np.sort(proper, axis=1))[0]])
    rim = ends[np.bincount(edge, minlength=len(ends)) % 2 == 1]
    for seam in _SEAMS:
        if not len(rim):
            break
        loose, reach = np.unique(rim), np.zeros(len(points))
        lengths = np.linalg.norm(points[rim[:, 0]] - points[rim[:, 1]], axis=1)
        np.maximum.at(reach, rim, _OF_AN_EDGE * lengths[:, None])
        search = KDTree(points[loose])
        gaps, near = search.query(points[loose], _NEIGHBOURS, distance_upper_bound=seam * size)
        rows, columns = np.nonzero(np.asarray(gaps) <= reach[loose, None])
        labels = components(len(loose), rows, np.asarray(near)[rows, columns])
        moved = np.arange(len(points))
        moved[loose] = loose[np.unique(labels, return_index=True)[1]][labels]
        faces, rim = moved[faces], _unmatched(moved[rim])
    return faces


def _unmatched(edges: Indices) -> Indices:
    edges = np.sort(edges[edges[:, 0] != edges[:, 1]], axis=1)
    firsts, kinds = distinct(edges)
    return np.asarray(edges[firsts[np.bincount(kinds) % 2 == 1]])
