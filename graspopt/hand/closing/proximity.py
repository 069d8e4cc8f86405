"""Distances between the convex pieces of a hand and an object.

A primitive is measured by coal, and a mesh by the compiled search of its own tree.
"""

import math
import weakref
from typing import Any, NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.hand import libraries
from graspopt.hand.closing.convex_parts import bodies_of, coal_primitive, convex_forms
from graspopt.hand.mechanism import Mechanism
from graspopt.shapes import Mesh, Shape, Sphere
from graspopt.shapes.kernel.convex import measure_gap
from graspopt.shapes.kernel.points import Packed
from graspopt.shapes.mesh import solid_of
from graspopt.shapes.placement import rigid, to_local, to_world

_TILT = 2e-3  # rad: enough to bring one corner of a flat contact nearest
_TILT_HEADINGS = 0.3 + np.arange(8) * math.pi / 4  # off the axes, along which edges tend to lie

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
    """

    def __init__(self, mechanism: Mechanism) -> None:
        parts = [body for part in mechanism.solids.collision for body in bodies_of(part)]
        kinematics, label = mechanism.kinematics, mechanism.description.label
        self.links = [part.link for part in parts]
        self.carriers = kinematics.carriers(self.links)
        if not any(self.carriers):
            raise InputError(f"{label} has no collision geometry on its fingers to close with")
        self.shapes = shapes = [part.shape for part in parts]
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
        self._pieces, self._shape = pieces, shape.at(rigid())
        self._tolerance = 1e-9 * pieces.size
        self._field = solid_of(shape).packed if isinstance(shape, Mesh) else None
        if self._field is None:
            self._coal = coal = libraries.coal()
            self._solid, self._origin = coal_primitive(shape), coal.Transform3s()
            self._request, self._result = coal.DistanceRequest(), coal.DistanceResult()
            self._request.gjk_tolerance = self._request.epa_tolerance = self._tolerance

    def distance(self, piece: int, pose: Array) -> float:
        """Between the surfaces. For a mesh, a value of 0 or less tells only that they cross."""
        if self._field is not None:
            return self._to_mesh(self._field, piece, pose)[0]
        self._result.clear()  # or else coal keeps the least distance that it has ever seen
        placed = self._coal.Transform3s(pose[:3, :3], pose[:3, 3])
        solid = self._pieces.solids[piece]
        return float(
            self._coal.distance(
                solid, placed, self._solid, self._origin, self._request, self._result
            )
        )

    def gap(self, piece: int, pose: Array) -> Gap:
        """The distance, with where it is found."""
        if self._field is not None:
            distance, *vectors = self._to_mesh(self._field, piece, pose)
        else:
            distance, result = self.distance(piece, pose), self._result
            vectors = [result.getNearestPoint1(), result.getNearestPoint2(), result.normal]
        return Gap(distance, *np.array(vectors))

    def _to_mesh(self, field: Packed, piece: int, pose: Array) -> tuple[float, Any, Any, Any]:
        # A copy is writable and in C order, so that one compiled version serves every caller.
        placed = np.array(pose, order="C")
        return measure_gap(field, tuple(self._pieces.convexes[piece]), placed, self._tolerance)

    def is_buried(self, piece: int, pose: Array) -> bool:
        """Whether a piece's middle is inside. `distance` knows only a mesh's surface."""
        center = to_world(pose, self._pieces.centers[piece])
        lower, upper = self._shape.bounds
        in_box = ((lower < center) & (center < upper)).all()
        return bool(in_box and self._shape.signed_distance(center) < 0)

    def clear_pose(self, piece: int, pose: Array, allowance: float) -> Array | None:
        """The pose of a piece that crosses the surface, drawn back by `allowance` if that frees it.

        The depth and normal for a crossed mesh are those of one triangle, so the way out is
        tried along both that normal and the shape's own.
        """
        gap = self.gap(piece, pose)
        center = to_world(pose, self._pieces.centers[piece])
        for inward in (gap.normal, *self._shape.inward_normals([gap.on_object, center])):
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
        first = np.cross(normal, along) / np.linalg.norm(np.cross(normal, along))
        second = np.cross(normal, first)
        clearance = 2 * _TILT * self._pieces.radii[piece]
        rim = []
        for heading in _TILT_HEADINGS:
            axis = math.cos(heading) * first + math.sin(heading) * second
            turn = libraries.pinocchio().exp3(_TILT * axis)
            tilt = rigid(turn, pivot - turn @ pivot - clearance * normal)
            gap = self.gap(piece, tilt @ pose)
            on_piece = to_local(tilt, gap.on_piece)
            distance = float(np.linalg.norm(gap.on_object - on_piece))
            if gap.distance > 0 and distance <= margin:
                # On the same face the tilt shows in the normal, and is taken out again.
                same_face = gap.normal @ normal > math.cos(2 * _TILT)
                rim.append(
                    Gap(distance, on_piece, gap.on_object, normal if same_face else gap.normal)
                )
        return rim
