"""Distances between the convex pieces of a hand and an object.

A primitive is measured by coal, and a mesh by the compiled search of its own tree.
"""

import math
import weakref
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.hand import libraries
from graspopt.hand.closing.convex_parts import bodies_of, coal_primitive, convex_forms
from graspopt.hand.closing.frames import build_skeleton
from graspopt.hand.closing.piece_table import build_table
from graspopt.hand.mechanism import Mechanism
from graspopt.shapes import Mesh, Shape, Sphere
from graspopt.shapes.kernel.convex import measure_gap
from graspopt.shapes.mesh import solid_of
from graspopt.shapes.placement import cross, rigid, to_world

_TILT = 2e-3  # rad: enough to bring one corner of a flat contact nearest

_Found: TypeAlias = tuple[float, Any, Any, Any]  # a `Gap` whose vectors are not yet arrays
_pieces = weakref.WeakKeyDictionary[Mechanism, "Pieces"]()


class Pieces:
    """A hand's collision geometry. Each separate body of a mesh counts as its convex hull.

    Attributes:
        convexes: Each piece as compiled code takes it. `solids` has them for coal.
        poses: (m, 4, 4) Each piece in the frame of the joint that carries it.
        centers: (m, 3) A point inside each piece, in its own frame.
        radii: (m,) Of a ball about that point that holds the piece.
        levers: (m, joints) A bound on the speed of any point of a piece, per unit of joint speed.
        size: The reach of the longest finger, which every tolerance is relative to.
        tie: A length that is too small to matter.
        table: All `convexes`, as a `PieceTable` in a plain tuple.
        are_hulls: Whether the file means each mesh as its hull, as MJCF does.
    """

    def __init__(self, mechanism: Mechanism) -> None:
        parts = [body for part in mechanism.solids.collision for body in bodies_of(part)]
        kinematics, label = mechanism.kinematics, mechanism.description.label
        self.links = [part.link for part in parts]
        self.carriers = kinematics.carriers(self.links)
        if not any(self.carriers):
            raise InputError(f"{label} has no collision geometry on its fingers to close with")
        self.shapes = shapes = [part.shape for part in parts]
        self.skeleton = build_skeleton(kinematics)
        self.convexes, self.solids = zip(*map(convex_forms, shapes), strict=True)
        self.poses = np.array([shape.pose for shape in shapes])
        self.centers = np.array([convex.center for convex in self.convexes])
        corners = np.abs(np.array([shape.bounds for shape in shapes]) - self.centers[:, None])
        self.radii = np.linalg.norm(corners.max(axis=1), axis=1)
        self.levers = np.zeros((len(parts), len(kinematics.joints)))
        self.size = 0.0
        for i, carrier in enumerate(self.carriers):
            center = to_world(self.poses[i], self.centers[i])
            reach = float(np.linalg.norm(center) + self.radii[i])
            while carrier:
                joint = kinematics.joints[carrier - 1]
                self.levers[i, carrier - 1] = 1.0 if joint.slides else reach
                self.size = max(self.size, reach)
                reach += float(np.linalg.norm(joint.placement[:3, 3]))
                if joint.slides:
                    reach += min(max(abs(joint.lower), abs(joint.upper)), 10 * self.size)
                carrier = kinematics.parents[carrier]
        self.tie, self.table = 1e-8 * self.size, tuple(build_table(self.convexes))
        self.are_hulls = mechanism.description.contact_rules is not None

    def placed(self, positions: Array, base: Array) -> Array:
        """(m, 4, 4) The pieces' poses, given the positions of all joints."""
        return np.asarray(self.skeleton.frames(positions, base)[self.carriers] @ self.poses)


def pieces_of(mechanism: Mechanism) -> Pieces:
    """A hand's pieces, built once."""
    return _pieces.get(mechanism) or _pieces.setdefault(mechanism, Pieces(mechanism))


class Gap(NamedTuple):
    """The nearest points of a piece and the object, and the unit normal into the object."""

    distance: float
    on_piece: Array
    on_object: Array
    normal: Array


class Probe:
    """Measures pieces against one object. All poses and points are in the object's own frame."""

    def __init__(self, pieces: Pieces, shape: Shape) -> None:
        self._pieces, self._shape = pieces, shape
        self._known: dict[tuple[int, bytes], _Found] = {}
        self._bounds = shape.bounds.T.tolist()
        self._tolerance = 1e-9 * pieces.size
        self._field = solid_of(shape).packed if isinstance(shape, Mesh) else None
        if self._field is None:
            self._coal = coal = libraries.coal()
            self._solid, self._origin = coal_primitive(shape), coal.Transform3s()
            self._request, self._result = coal.DistanceRequest(), coal.DistanceResult()
            self._request.gjk_tolerance = self._request.epa_tolerance = self._tolerance

    @cached_property
    def _centered(self) -> Shape:
        return self._shape.at(rigid())

    def distance(self, piece: int, pose: Array) -> float:
        """Between the surfaces. For a mesh, a value of 0 or less tells only that they cross."""
        return self._recalled(piece, pose)[0]

    def clearance(self, piece: int, pose: Array) -> float:
        """`distance` at a passing pose, which is not worth remembering."""
        if self._field is None:
            return self._to_primitive(piece, pose)
        return self._measure(piece, pose)[0]

    def gap(self, piece: int, pose: Array) -> Gap:
        """The distance, with where it is found."""
        distance, *vectors = self._recalled(piece, pose)
        return Gap(distance, *np.array(vectors))

    def _recalled(self, piece: int, pose: Array) -> _Found:
        """A piece that has not moved is not measured again."""
        if (key := (piece, pose.tobytes())) not in self._known:
            self._known[key] = self._measure(piece, pose)
        return self._known[key]

    def _measure(self, piece: int, pose: Array) -> _Found:
        if self._field is None:
            distance, result = self._to_primitive(piece, pose), self._result
            found = result.getNearestPoint1(), result.getNearestPoint2(), result.normal
            return distance, found[0].tolist(), found[1].tolist(), found[2].tolist()
        # A copy is writable and in C order, so that one compiled version serves every caller.
        convex, placed = tuple(self._pieces.convexes[piece]), np.array(pose, order="C")
        return measure_gap(self._field, convex, placed, self._tolerance)

    def _to_primitive(self, piece: int, pose: Array) -> float:
        self._result.clear()  # or else coal keeps the least distance that it has ever seen
        placed = self._coal.Transform3s(pose[:3, :3], pose[:3, 3])
        solid = self._pieces.solids[piece]
        return float(
            self._coal.distance(
                solid, placed, self._solid, self._origin, self._request, self._result
            )
        )

    def is_buried(self, piece: int, pose: Array) -> bool:
        """Whether a piece's middle is inside. `distance` knows only a mesh's surface."""
        center = to_world(pose, self._pieces.centers[piece])
        in_box = all(a < x < b for x, (a, b) in zip(center.tolist(), self._bounds, strict=True))
        if not in_box or not isinstance(self._shape, Mesh):
            return in_box and bool(self._centered.signed_distance(center) < 0)
        return bool(solid_of(self._shape).nearest(center[None])[0][0] < 0)

    def clear_pose(self, piece: int, pose: Array, allowance: float) -> Array | None:
        """The pose of a piece that crosses the surface, drawn back by `allowance` if that frees it.

        The depth and normal for a crossed mesh are those of one triangle, so the way out is
        tried along both that normal and the shape's own.
        """
        gap = self.gap(piece, pose)
        center = to_world(pose, self._pieces.centers[piece])
        for inward in (gap.normal, *self._centered.inward_normals([gap.on_object, center])):
            drawn_back = rigid(position=-allowance * inward) @ pose
            if np.isfinite(inward).all() and self.distance(piece, drawn_back) > 0:
                return drawn_back
        return None

    def patch(self, piece: int, pose: Array, nearest: Gap, margin: float) -> list[Gap]:
        """The rim of a contact between flat faces or along an edge, found by tilting the piece."""
        if isinstance(self._shape, Sphere) or isinstance(self._pieces.shapes[piece], Sphere):
            return []
        normal, pivot = nearest.normal, nearest.on_piece
        # The tilts are fixed to the piece, so that the result turns with the whole scene.
        along = pose[:3, np.abs(normal @ pose[:3, :3]).argmin()]
        first = cross(normal, along)
        first /= math.sqrt(first @ first)
        basis = np.array([first, cross(normal, first), normal])
        turns, tilted = basis.T @ _TILTS @ basis, np.tile(pose, (len(_TILTS), 1, 1))
        lifted = pivot - 2 * _TILT * self._pieces.radii[piece] * normal
        tilted[:, :3, :3] = turns @ pose[:3, :3]
        tilted[:, :3, 3] = turns @ (pose[:3, 3] - pivot) + lifted
        gaps, *vectors = zip(*(self._measure(piece, each) for each in tilted), strict=True)
        on_tilted, on_object, normals = np.array(vectors)
        on_piece = ((on_tilted - lifted)[:, None] @ turns)[:, 0] + pivot
        distances = np.hypot.reduce(on_object - on_piece, axis=1).tolist()
        # On the same face the tilt shows in the normal, and is taken out again.
        normals[normals @ normal > math.cos(2 * _TILT)] = normal
        return [
            Gap(distance, on_piece[i], on_object[i], normals[i])
            for i, distance in enumerate(distances)
            if gaps[i] > 0 and distance <= margin
        ]


def _tilt(heading: float) -> Array:
    """The turn by `_TILT` about an axis in the xy plane, by Rodrigues' formula."""
    x, y = math.cos(heading), math.sin(heading)
    skew = np.array([[0, 0, y], [0, 0, -x], [-y, x, 0]])
    return np.asarray(np.eye(3) + math.sin(_TILT) * skew + (1 - math.cos(_TILT)) * skew @ skew)


# Off the axes, along which edges tend to lie.
_TILTS = np.array([_tilt(0.3 + k * math.pi / 4) for k in range(8)])
