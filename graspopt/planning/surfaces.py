"""Shapes as triangles and as points, for the search."""

import math
from collections.abc import Sequence

import numpy as np

from graspopt._inputs import Array
from graspopt.shapes import Cylinder, Mesh, Shape, Sphere
from graspopt.shapes.kernel.points import Field
from graspopt.shapes.kernel.tree import build_tree
from graspopt.shapes.mesh import solid_of
from graspopt.shapes.placement import to_world
from graspopt.shapes.triangles import area_vectors

_FEWEST_SIDES, _MOST_SIDES = 12, 256


def field_of(shape: Shape, tolerance: float) -> Field:
    """In the shape's own frame. It holds all of the shape, with a mesh's holes covered.

    A round one's facets stand off by about `tolerance`, or by more if it is very large.
    """
    if isinstance(shape, Mesh):
        field, lids = solid_of(shape).field, solid_of(shape).lids
        if not len(lids):
            return field
        covered = np.concatenate([field.surface.corners.reshape(-1, 3, 3), lids])
        return field._replace(surface=build_tree(covered))
    triangles = primitive_triangles(shape, tolerance)
    return _field(triangles, triangles)


def joint_field(shapes: Sequence[Shape], frame: Array, tolerance: float) -> Field:
    """All of some shapes as one solid, in the frame at the 4×4 `frame`."""
    surfaces, enclosures = [], []
    for shape in shapes:
        field, pose = field_of(shape, tolerance), np.asarray(np.linalg.solve(frame, shape.pose))
        surfaces.append(to_world(pose, field.surface.corners + field.origin))
        enclosures.append(to_world(pose, field.enclosure.corners + field.origin))
    return _field(np.vstack(surfaces).reshape(-1, 3, 3), np.vstack(enclosures).reshape(-1, 3, 3))


def _field(surface: Array, enclosure: Array) -> Field:
    tree, size = build_tree(surface), math.hypot(*np.ptp(surface, axis=(0, 1)))
    return Field(tree, tree if enclosure is surface else build_tree(enclosure), (0.0,) * 3, size)


def primitive_triangles(shape: Shape, tolerance: float) -> Array:
    """(m, 3, 3) Around it, facing outward. A box is turned on the same lathe, with four sides."""
    x, y, z = shape.bounds[1]
    sides = 4
    if isinstance(shape, Sphere | Cylinder):
        wanted = math.pi * math.sqrt(x / (2 * tolerance))
        sides = 4 * math.ceil(np.clip(wanted, _FEWEST_SIDES, _MOST_SIDES) / 4)
    scale = 1 / math.cos(math.pi / sides)
    radii, heights = np.array([0.0, scale, scale, 0.0]), np.array([-z, -z, z, z])
    if isinstance(shape, Sphere):
        latitudes = np.linspace(-math.pi / 2, math.pi / 2, sides // 2 + 1)
        radii = scale**2 * np.pad(np.cos(latitudes[1:-1]), 1)
        heights = scale * z * np.sin(latitudes)
    angles = math.tau * (np.arange(sides + 1) % sides + 0.5) / sides
    rings = radii[:, None] * x * np.cos(angles), radii[:, None] * y * np.sin(angles)
    net = np.stack(np.broadcast_arrays(*rings, heights[:, None]), axis=-1)
    a, b, c, d = net[:-1, :-1], net[:-1, 1:], net[1:, 1:], net[1:, :-1]
    halves = np.stack([a, b, c], axis=2)[1:], np.stack([a, c, d], axis=2)[:-1]
    return np.concatenate(halves).reshape(-1, 3, 3)


class Sampler:
    """Draws points that are spread evenly over triangles (m, 3, 3)."""

    def __init__(self, triangles: Array) -> None:
        self._triangles, vectors = triangles, area_vectors(triangles)
        areas = np.linalg.norm(vectors, axis=1)
        self._normals = vectors / np.where(areas > 0, areas, 1.0)[:, None]
        self._running = np.cumsum(areas)
        self.area = float(self._running[-1] / 2)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(count, 6) Points, and the normals of their triangles."""
        marks = (np.arange(count) + rng.random()) * (self._running[-1] / count)
        chosen = np.searchsorted(self._running[:-1], marks)
        weights = rng.dirichlet(np.ones(3), count)
        points = np.einsum("ki,kij->kj", weights, self._triangles[chosen])
        return np.hstack([points, self._normals[chosen]])
