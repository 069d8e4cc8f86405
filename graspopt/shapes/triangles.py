"""Geometry of a surface of triangles: volume, inside and outside, and the nearest point."""

from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array

Indices: TypeAlias = NDArray[np.int64]

_ON_SURFACE = 1e-9  # of the mesh's size: nearer than this, rounding hides a point's direction


class Triangles:
    """Vertices (n, 3) and outward faces (m, 3), with what is derived from them on first use."""

    def __init__(self, vertices: Array, faces: Indices) -> None:
        self.vertices, self.faces = vertices, faces
        used = vertices[faces.ravel()]
        self.bounds = np.array([used.min(axis=0), used.max(axis=0)])
        self._middle = self.bounds.mean(axis=0)
        self._size = float(np.linalg.norm(self.bounds[1] - self.bounds[0]))

    @cached_property
    def _corners(self) -> Array:
        """(m, 3, 3) About the middle, so that a far origin costs no digits."""
        corners = (self.vertices - self._middle)[self.faces]
        return np.asarray(corners[np.any(_areas(corners) != 0, axis=1)])

    @cached_property
    def _balls(self) -> tuple[Array, Array]:
        centers = self._corners.mean(axis=1)
        return centers, np.linalg.norm(self._corners - centers[:, None], axis=2).max(axis=1)

    @property
    def has_area(self) -> bool:
        return len(self._corners) > 0

    @cached_property
    def volume(self) -> float:
        return float(signed_volumes(self._corners).sum())

    @cached_property
    def centroid(self) -> Array:
        if self.is_flat:
            return np.asarray(self._middle)
        moment = signed_volumes(self._corners) @ self._corners.sum(axis=1) / 4
        return np.asarray(self._middle + moment / self.volume)

    @property
    def is_flat(self) -> bool:
        return abs(self.volume) <= 1e-12 * self._size**3

    def nearest(self, point: Array) -> tuple[float, Array]:
        """The signed distance from a point to the surface, and its gradient."""
        point = point - self._middle
        centers, radii = self._balls
        to_centers = np.linalg.norm(centers - point, axis=1)
        near = self._corners[to_centers - radii <= to_centers.min()] - point
        offsets = _nearest_to_origin(near)
        distances = np.linalg.norm(offsets, axis=1)
        best = distances.argmin()
        if distances[best] <= _ON_SURFACE * self._size:
            normal = _mean_normal(near[distances <= 2 * _ON_SURFACE * self._size])
            return float(-offsets[best] @ normal), normal
        distance = distances[best] * (-1 if winding_number(self._corners - point) > 0.5 else 1)
        return float(distance), -offsets[best] / distance


def signed_volumes(corners: Array) -> Array:
    """(m,) Of the tetrahedra that join the origin to each triangle."""
    return _dot(corners[:, 0], np.cross(corners[:, 1], corners[:, 2])) / 6


def winding_number(corners: Array) -> float:
    """The share of the view from the origin that triangles fill: 1 inside, even with holes."""
    first, second, third = corners.transpose(1, 0, 2)
    a, b, c = np.sqrt(_dot(corners, corners)).T
    cosine = a * b * c + _dot(first, second) * c + _dot(second, third) * a + _dot(third, first) * b
    return float(np.arctan2(6 * signed_volumes(corners), cosine).sum() / (2 * np.pi))


def _nearest_to_origin(corners: Array) -> Array:
    """(m, 3) The point of each triangle that is nearest to the origin."""
    edges = np.roll(corners, -1, axis=1) - corners
    lengths = np.maximum(_dot(edges, edges), np.finfo(float).tiny)
    on_edges = corners + (np.clip(-_dot(corners, edges), 0, lengths) / lengths)[..., None] * edges
    on_rim = on_edges[np.arange(len(corners)), _dot(on_edges, on_edges).argmin(axis=1)]
    normals = _unit(_areas(corners))
    over_face = _dot(np.cross(corners, edges), normals[:, None]).min(axis=1) > 0
    return np.where(over_face[:, None], _dot(corners[:, 0], normals)[:, None] * normals, on_rim)


def _mean_normal(corners: Array) -> Array:
    """Of the faces that meet at a point, each plane counted once however it is divided."""
    normals = _unit(_areas(corners))
    repeats = (normals @ normals.T > 1 - 1e-9).sum(axis=1)
    total = (normals / np.maximum(repeats, 1)[:, None]).sum(axis=0)
    return np.asarray(_unit(total) if np.linalg.norm(total) > 1e-9 else normals[0])


def _areas(corners: Array) -> Array:
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def _unit(vectors: Array) -> Array:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / np.maximum(lengths, np.finfo(float).tiny))


def _dot(left: Array, right: Array) -> Array:
    return np.asarray(np.einsum("...i,...i->...", left, right))
