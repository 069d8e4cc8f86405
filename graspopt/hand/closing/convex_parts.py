"""A link's solids as convex pieces, in the forms that the two distance queries take."""

from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._solids import Part
from graspopt.errors import InputError
from graspopt.hand import libraries
from graspopt.shapes import Box, Cylinder, Mesh, Shape, Sphere
from graspopt.shapes.kernel.gjk import Convex
from graspopt.shapes.solid.bodies import find_bodies
from graspopt.shapes.triangles import Indices, area_vectors, edges_of, signed_volumes

_MOST_BODIES = 256  # of one mesh; the smaller ones beyond these share a hull
_FEW = 8  # points, which are quicker to try than to climb
_DENT = 1e-4  # of a hull's volume: less is rounding in the file


def bodies_of(part: Part) -> list[Part]:
    """A mesh's separate bodies, such as the parts of a convex decomposition."""
    mesh = part.shape
    if not isinstance(mesh, Mesh):
        return [part]
    labels = find_bodies(mesh.vertices, mesh.faces)
    sizes = np.bincount(labels, np.linalg.norm(area_vectors(mesh.vertices[mesh.faces]), axis=1))
    if len(sizes) == 1:
        return [part]
    by_size = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    labels[np.isin(labels, by_size[_MOST_BODIES:])] = by_size[:_MOST_BODIES][-1]
    bodies = []
    for label in np.sort(by_size[:_MOST_BODIES]):
        used, faces = np.unique(mesh.faces[labels == label], return_inverse=True)
        body = Mesh(mesh.vertices[used], faces.reshape(-1, 3), pose=mesh.pose, check=False)
        bodies.append(part._replace(shape=body))
    return bodies


def convex_forms(shape: Shape) -> tuple[Convex, Any]:
    """A shape, or a mesh's hull: for the compiled query against a mesh, and for coal."""
    if isinstance(shape, Mesh):
        points, triangles, is_flat = _hull(shape.vertices)
        return _convex(points, None if is_flat else triangles), _coal_hull(points, triangles)
    solid = coal_primitive(shape)
    if isinstance(shape, Sphere):
        return _convex(np.zeros((1, 3)), ball=shape.radius), solid
    if isinstance(shape, Cylinder):
        return _convex(shape.bounds * [0, 0, 1], disc=shape.radius), solid
    return _convex(np.zeros((1, 3)))._replace(box=tuple(shape.bounds[1].tolist())), solid


def is_concave(mesh: Mesh) -> bool:
    """Whether a mesh of one body may be less than its hull: its faces enclose another volume."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        hull = ConvexHull(mesh.vertices)
    except QhullError:  # it is flat
        return False
    corners = (mesh.vertices - mesh.vertices.mean(axis=0))[mesh.faces]
    return bool(abs(np.abs(signed_volumes(corners).sum()) / hull.volume - 1) > _DENT)


def coal_primitive(shape: Shape) -> Any:
    """A sphere, a box or a cylinder, as coal takes it."""
    coal = libraries.coal()
    if isinstance(shape, Sphere):
        return coal.Sphere(shape.radius)
    if isinstance(shape, Box):
        return coal.Box(*shape.size)
    if isinstance(shape, Cylinder):
        return coal.Cylinder(shape.radius, shape.height)
    raise InputError(f"shape is a {type(shape).__name__}; expected a Sphere, Box, Cylinder or Mesh")


def _hull(vertices: Array) -> tuple[Array, Indices, bool]:
    """Its points, its triangles and whether it is flat, which coal's qhull would print."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        hull, is_flat = ConvexHull(vertices), False
    except QhullError:  # a flat mesh has a hull once its points are shaken a little
        hull, is_flat = ConvexHull(np.tile(vertices, (2, 1)), qhull_options="QJ"), True
    return hull.points[hull.vertices], np.searchsorted(hull.vertices, hull.simplices), is_flat


def _convex(
    points: Array, triangles: Indices | None = None, disc: float = 0.0, ball: float = 0.0
) -> Convex:
    """Without triangles it has no neighbours, and every point is tried."""
    count = len(points)
    if triangles is None or count <= _FEW:
        starts = neighbours = np.empty(0, np.int64)
    else:
        ends = edges_of(triangles)[0]
        pairs = np.unique(np.vstack([ends, ends[:, ::-1]]), axis=0)
        starts, neighbours = np.searchsorted(pairs[:, 0], np.arange(count + 1)), pairs[:, 1]
    return Convex(
        np.array(points, order="C"),
        starts.astype(np.int64),
        neighbours.astype(np.int64),
        tuple(points.mean(axis=0).tolist()),
        (0.0, 0.0, 0.0),
        disc,
        ball,
    )


def _coal_hull(points: Array, triangles: Indices) -> Any:
    coal = libraries.coal()
    corners, faces = coal.StdVec_Vec3s(), coal.StdVec_Triangle()
    corners.extend(list(points))
    for triangle in triangles.tolist():
        faces.append(coal.Triangle(*triangle))
    return coal.Convex(corners, faces)
