"""Cutting polygons, fans and strips into triangles."""

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array
from graspopt.shapes.formats.model import as_indices, check_count
from graspopt.shapes.triangles import Indices, Mask

_MOST_CORNERS = 20_000  # of a concave polygon, whose cost can grow with their square


def triangulate(vertices: Array, corners: ArrayLike, counts: ArrayLike) -> Indices:
    """(m, 3) The triangles of polygons, in their order. Points and lines give none.

    Args:
        corners: The vertex indices of all the polygons, one after another.
        counts: How many corners each has.
    """
    sizes, indices = _checked(vertices, corners, counts)
    if (sizes == 3).all():
        return indices.reshape(-1, 3)
    starts = np.cumsum(sizes) - sizes
    faces, owners = [np.empty((0, 3), np.int64)], [np.empty(0, np.int64)]
    for size in np.unique(sizes[sizes >= 3]).tolist():
        rows = np.flatnonzero(sizes == size)
        rings = indices[starts[rows, None] + np.arange(size)]
        for _ in range(2):  # a quadrilateral is a fan about one of any two neighbouring corners
            fits = _is_fan(vertices[rings])
            faces.append(fans(rings[fits]))
            owners.append(np.repeat(rows[fits], size - 2))
            rows, rings = rows[~fits], np.roll(rings[~fits], -1, axis=1)
        for row, ring in zip(rows.tolist(), rings, strict=True):
            faces.append(cut_ears(vertices, [ring]))
            owners.append(np.full(len(faces[-1]), row))
    return np.concatenate(faces)[np.argsort(np.concatenate(owners), kind="stable")]


def cut_ears(vertices: Array, rings: list[Indices]) -> Indices:
    """(m, 3) The triangles of one polygon: its outline, and then its holes."""
    from mapbox_earcut import triangulate_float64

    corners = np.concatenate(rings)
    check_count(len(corners), "corners on one concave polygon", _MOST_CORNERS)
    points = vertices[corners] - vertices[corners[0]]
    if not np.isfinite(points).all():
        raise ValueError("a polygon has a corner that is not a finite number")
    outline = points[: len(rings[0])]
    normal = np.cross(outline[:-1], outline[1:]).sum(axis=0)
    axis = int(np.abs(normal).argmax())
    flat = np.ascontiguousarray(points[:, [(axis + 1) % 3, (axis + 2) % 3]])
    ends = np.cumsum([len(ring) for ring in rings]).astype(np.uint32)
    faces = triangulate_float64(flat, ends).reshape(-1, 3)
    first, second = flat[faces[:, 1]] - flat[faces[:, 0]], flat[faces[:, 2]] - flat[faces[:, 0]]
    turn = first[:, 0] @ second[:, 1] - first[:, 1] @ second[:, 0]
    return np.asarray(corners[faces if turn * normal[axis] >= 0 else faces[:, ::-1]])


def fans(rings: Indices) -> Indices:
    """(m, 3) The triangles about the first corner of each row."""
    hubs = np.broadcast_to(rings[:, :1], rings[:, 2:].shape)
    return np.stack([hubs, rings[:, 1:-1], rings[:, 2:]], axis=2).reshape(-1, 3)


def strip(corners: Indices) -> Indices:
    """(m, 3) Of every three corners in a row, with each second one turned to match."""
    faces = np.column_stack([corners[:-2], corners[1:-1], corners[2:]])
    faces[1::2] = faces[1::2, ::-1]
    return faces


def _checked(vertices: Array, corners: ArrayLike, counts: ArrayLike) -> tuple[Indices, Indices]:
    sizes, given = np.asarray(counts), np.asarray(corners)
    if (sizes < 0).any() or (sizes != np.floor(sizes)).any() or sizes.sum() != given.size:
        raise ValueError(
            f"its faces should have {sizes.sum():,.0f} corners in all, and have {given.size:,}"
        )
    sizes = sizes.astype(np.int64)
    check_count(int(np.maximum(sizes - 2, 0).sum()))
    return sizes, as_indices(given, len(vertices))


def _is_fan(polygons: Array) -> Mask:
    """Whether the triangles about the first corner all face one way, and so fill the polygon."""
    spokes = polygons[:, 1:] - polygons[:, :1]
    normals = np.cross(spokes[:, :-1], spokes[:, 1:])
    whole = normals.sum(axis=1)
    shares = np.einsum("pij,pj->pi", normals, whole)
    is_fan = shares.min(axis=1) > 1e-12 * np.einsum("pj,pj->p", whole, whole)
    return np.asarray(is_fan | (polygons.shape[1] == 3))
