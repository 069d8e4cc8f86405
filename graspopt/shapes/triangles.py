"""Arrays of triangles: their areas, their volumes and how they are joined."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array

Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]


def area_vectors(corners: Array) -> Array:
    """(m, 3) The normals of triangles (m, 3, 3), with their areas as their lengths."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def areas(corners: Array) -> Array:
    """(m,) Of triangles (m, 3, 3)."""
    return np.asarray(np.linalg.norm(area_vectors(corners), axis=1))


def signed_volumes(corners: Array) -> Array:
    """(m,) Of the tetrahedra that join the origin to each triangle."""
    return np.asarray(np.einsum("ij,ij->i", corners[:, 0], area_vectors(corners)) / 3)


def distinct(rows: NDArray[Any]) -> tuple[Indices, Indices]:
    """The first row of each kind, in their order, and the kind of every row."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    is_new = np.ones(len(rows), dtype=bool)
    is_new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    firsts = order[is_new]
    kinds = np.empty(len(rows), np.int64)
    kinds[order] = np.argsort(np.argsort(firsts))[np.cumsum(is_new) - 1]
    return np.sort(firsts), kinds


def is_proper(faces: Indices) -> Mask:
    """(m,) Whether a face has three different vertices."""
    return np.asarray((faces != np.roll(faces, 1, axis=1)).all(axis=1))


def edges_of(faces: Indices) -> tuple[Indices, Indices, Indices]:
    """The edges (e, 2), lower end first; the edge of each side (3m,); and ±1 as it runs along."""
    start, end = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    base = faces.max(initial=0) + 1
    keys = np.minimum(start, end) * base + np.maximum(start, end)
    unique, edge = np.unique(keys, return_inverse=True)
    return np.column_stack(np.divmod(unique, base)), edge, np.sign(end - start)


def rim_of(faces: Indices) -> Indices:
    """(r, 2) The sides, from start to end, that no opposite side of another face cancels."""
    ends, edge, sense = edges_of(faces)
    net = np.bincount(edge, sense, len(ends)).astype(np.int64)
    ends[net < 0] = ends[net < 0, ::-1]
    return np.repeat(ends, np.abs(net), axis=0)


def components(count: int, first: Indices, second: Indices) -> Indices:
    """(count,) A label, from 0, that is the same for all nodes that the pairs join."""
    from scipy.sparse import coo_array, csgraph

    links = np.ones(first.size, dtype=bool), (first.ravel(), second.ravel())
    labels = csgraph.connected_components(coo_array(links, shape=(count, count)), directed=False)[1]
    return labels.astype(np.int64)


def connected(faces: Indices) -> Indices:
    """(m,) A label, from 0, that is the same for all faces that hang together by vertices."""
    labels = components(int(faces.max(initial=0)) + 1, faces[:, :2], faces[:, 1:])
    return np.unique(labels[faces[:, 0]], return_inverse=True)[1]


def is_closed(faces: Indices, groups: Indices) -> Mask:
    """For each group of faces, whether its sides all cancel each other."""
    ends, edge, sense = edges_of(faces)
    keys, pair = np.unique(np.repeat(groups, 3) * len(ends) + edge, return_inverse=True)
    uneven = keys[np.bincount(pair, sense) != 0] // len(ends)
    return np.asarray(np.bincount(uneven, minlength=groups.max() + 1) == 0)
