"""Which way a hand's links face at given points, judged by their solids."""

import math
from collections import defaultdict

import numpy as np

from graspopt._compile import inlined, kernel
from graspopt._compile.memory import Span, span_of
from graspopt._inputs import Array
from graspopt._solids import Part
from graspopt._transmission.joints import Attached, packed_points
from graspopt.grasp.problem import fields
from graspopt.grasp.problem.triples import Triple, inner, plus, read, write
from graspopt.shapes import Box, Cylinder, Mesh, Sphere
from graspopt.shapes.mesh import solid_of
from graspopt.shapes.placement import to_local

_ON_SURFACE = 0.1  # of a solid's thickness

# A primitive's row: its carrier, how near a point must be, how many of its axes are round, its
# half sizes, and its 4×4 pose in the carrier's frame.
_CARRIER, _REACH, _ROUND, _HALF, _POSE, _COLUMNS = 0, 1, 2, 3, 6, 22
_ROUND_AXES = {Box: 1, Cylinder: 2, Sphere: 3}


class Skin:
    """Some parts, each posed in the frame of the joint that carries it."""

    def __init__(self, parts: list[Part], carriers: list[int]) -> None:
        rows = []
        self._meshes: dict[int, list[tuple[Mesh, float]]] = defaultdict(list)
        for (_, shape, _), carrier in zip(parts, carriers, strict=True):
            reach = _ON_SURFACE * np.ptp(shape.bounds, 0).min()
            if isinstance(shape, Mesh):
                self._meshes[carrier].append((shape, reach))
            else:
                axes = next(n for kind, n in _ROUND_AXES.items() if isinstance(shape, kind))
                rows.append([carrier, reach, axes, *shape.bounds[1], *shape.pose.flat])
        self._primitives = np.array(rows, float).reshape(-1, _COLUMNS)

    def faces_outward(self, frames: Array, attached: Attached, packed: Array) -> bool:
        """True only if there are contacts on the hand, and no normal leans into its solid."""
        if self._meshes and not self._meshes.keys().isdisjoint(attached[:, 1].tolist()):
            return False
        found = np.empty((len(attached), 4))
        return len(found) > 0 and _write_normals(self._primitives, frames, attached, packed, found)

    def normals(self, frames: Array, attached: Attached, points: Array) -> Array:
        """(k, 3) Out of the nearest solid that each world point lies on, or 0 if there is none."""
        found = np.zeros((len(points), 4))
        _write_normals(self._primitives, frames, attached, packed_points(points, 0), found)
        normals, distances = found[:, :3].copy(), found[:, 3]
        for i, carrier in attached.tolist() if self._meshes else ():
            for mesh, reach in self._meshes.get(carrier, ()):
                pose = frames[carrier] @ mesh.pose
                distance, normal = solid_of(mesh).nearest(to_local(pose, points[i : i + 1]))
                if abs(distance[0]) < min(distances[i], reach):
                    distances[i], normals[i] = abs(distance[0]), pose[:3, :3] @ normal[0]
        return normals


@kernel
def _write_normals(
    primitives: Array, frames: Array, attached: Attached, packed: Array, found: Array
) -> bool:
    """Write the normal of each contact's nearest primitive and its distance, if one is in reach.

    Returns:
        Whether no contact's own normal leans against that one.
    """
    agrees = True
    for k in range(len(attached)):
        frame = span_of(frames) + 16 * attached[k, 1]
        contact = fields.contact_at(span_of(packed), attached[k, 0])
        point, nearest, outward = _into(frame, read(contact)), math.inf, (0.0, 0.0, 0.0)
        for index in range(len(primitives)):
            row = span_of(primitives) + _COLUMNS * index
            if row[_CARRIER] == attached[k, 1]:
                distance, normal = _nearest(row, _into(row + _POSE, point))
                if distance < min(nearest, row[_REACH]):
                    nearest, outward = distance, _turned(frame, _turned(row + _POSE, normal))
        write(span_of(found) + 4 * k, outward)
        found[k, 3] = nearest
        agrees &= inner(outward, read(contact + fields.NORMAL)) >= 0
    return agrees


@inlined
def _nearest(row: Span, point: Triple) -> tuple[float, Triple]:
    """How far a point is from a primitive's surface, and the outward normal, in its own frame."""
    x, y, z = point
    flat_y, flat_z = row[_ROUND] < 2, row[_ROUND] < 3
    radial = x, 0.0 if flat_y else y, 0.0 if flat_z else z
    radius = math.sqrt(inner(radial, radial))
    side = radius - row[_HALF]
    front = abs(y) - row[_HALF + 1] if flat_y else -math.inf
    top = abs(z) - row[_HALF + 2] if flat_z else -math.inf
    most = max(side, max(front, top))
    if most > 0:
        shares = max(side, 0.0), max(front, 0.0), max(top, 0.0)
    else:
        shares = 1.0 * (side == most), 1.0 * (front == most), 1.0 * (top == most)
    size = math.sqrt(inner(shares, shares))
    faces = 0.0, math.copysign(shares[1] / size, y), math.copysign(shares[2] / size, z)
    normal = plus(faces, shares[0] / size / radius if radius > 0 else 0.0, radial)
    return size if most > 0 else -most, normal


@inlined
def _into(pose: Span, point: Triple) -> Triple:
    """A point in the frame of a 4×4 pose."""
    x, y, z = point[0] - pose[3], point[1] - pose[7], point[2] - pose[11]
    return plus(plus(plus((0.0, 0.0, 0.0), x, read(pose)), y, read(pose + 4)), z, read(pose + 8))


@inlined
def _turned(pose: Span, vector: Triple) -> Triple:
    return inner(read(pose), vector), inner(read(pose + 4), vector), inner(read(pose + 8), vector)
