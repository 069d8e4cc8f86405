"""A mesh's surface as convex parts, which is all that MuJoCo can collide.

The triangles are halved until the hull of each group stays on the solid. A hull holds all of its
triangles, so nothing of the surface is lost, and it may stand proud by a tolerance that is tightest
at the contacts. The parts are a shell: the inside, which nothing reaches, may stay empty.
"""

import numpy as np

from graspopt._inputs import Array
from graspopt.shapes import Mesh
from graspopt.shapes.mesh import solid_of
from graspopt.shapes.triangles import area_vectors

# How far a hull may stand proud, as shares of the mesh's size, and per unit of distance between.
_AT_CONTACT, _ELSEWHERE, _GROWTH = 5e-4, 1e-2, 0.03
_SLIVER = 1e-4  # of the size: a triangle that is narrower is covered by its neighbours


def convex_parts(mesh: Mesh, contacts: Array) -> list[Array]:
    """The corners of each part. They and the contacts (k, 3) are in the mesh's own frame."""
    solid, size = solid_of(mesh), float(np.ptp(mesh.bounds, axis=0).max())
    triangles = solid.field.surface.corners.reshape(-1, 3, 3) + solid.field.origin
    normals = area_vectors(triangles)
    areas = np.linalg.norm(normals, axis=1)
    sides = np.linalg.norm(triangles - np.roll(triangles, 1, axis=1), axis=2).max(axis=1)
    middles, on_surface = triangles.mean(axis=1), _nearest(mesh, contacts)
    parts, groups = [], [np.flatnonzero(2 * areas > _SLIVER * size * sides)]
    while groups:
        group = groups.pop()
        largest = group[areas[group].argmax()]
        depth = min(0.3 * areas[largest] / sides[largest], _ELSEWHERE * size / 2)
        backing = middles[largest] - depth * normals[largest] / areas[largest]  # gives it a volume
        points = np.vstack([triangles[group].reshape(-1, 3), backing])
        if len(group) == 1:
            parts.append(points)
        elif (corners := _fitting_hull(mesh, points, on_surface, size)) is not None:
            parts.append(corners)
        else:
            spread = middles[group] - middles[group].mean(axis=0)
            along = spread @ np.linalg.eigh(spread.T @ spread)[1][:, -1]
            groups += np.array_split(group[np.argsort(along, kind="stable")], 2)
    return parts


def _nearest(mesh: Mesh, points: Array) -> Array:
    distances, outward = solid_of(mesh).nearest(np.ascontiguousarray(points))
    return np.asarray(points - distances[:, None] * outward)


def _fitting_hull(mesh: Mesh, points: Array, contacts: Array, size: float) -> Array | None:
    """The corners of the points' hull, unless it stands too proud of the mesh."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        hull = ConvexHull(points)
    except QhullError:
        return None
    depths = -(contacts @ hull.equations[:, :3].T + hull.equations[:, 3]).max(axis=1)
    if (depths > _AT_CONTACT * size / 2).any():
        return None
    faces = points[hull.simplices]
    sides = np.linalg.norm(faces - np.roll(faces, 1, axis=1), axis=2).max(axis=1)
    faces = faces[np.argsort(-sides)]
    for some in faces[:8], faces[8:]:  # the longest faces are the likeliest to bridge a hollow
        edges = (some + np.roll(some, 1, axis=1)).reshape(-1, 3) / 2
        samples = np.vstack([some.mean(axis=1), edges])
        away = np.linalg.norm(samples[:, None] - contacts, axis=2).min(axis=1, initial=np.inf)
        allowed = np.minimum(_AT_CONTACT * size + _GROWTH * away, _ELSEWHERE * size)
        if (solid_of(mesh).nearest(samples)[0] > allowed).any():
            return None
    return np.asarray(points[hull.vertices])
