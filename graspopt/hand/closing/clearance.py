"""The distance from each piece of a hand to an object, and where they touch."""

import math
from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt._transmission.rest import Mover
from graspopt.hand.closing.chains import Chain, anatomy_of
from graspopt.hand.closing.proximity import Gap, Probe, pieces_of
from graspopt.hand.mechanism import Mechanism
from graspopt.shapes import Shape
from graspopt.shapes.placement import rigid, to_local, to_world

# Lengths, as shares of the longest finger. For a finger of 15 cm they are 0.06, 0.3 and 3 mm.
_STOP = 4e-4
_TOUCH = 2e-3
_DISTINCT = 2e-2


class Touch(NamedTuple):
    """Where a link meets the object, and the normal into the object, in the world frame."""

    link: str
    position: Array
    normal: Array
    piece: int


class Clearance:
    """A hand and an object, in the object's own frame. A pose is the hand's coordinates x.

    Attributes:
        target: The object's centre of mass.
        fingers: The chains that close; `size` is the length of the longest.
        stop: A moving link stops this near to the object.
        reach: A link this near to the object touches it.
        drivers: (m, n) Whether each driven joint moves each piece.
        keeps_passive: Whether passive joints keep their distance from rest as the hand moves.
    """

    def __init__(self, mechanism: Mechanism, shape: Shape, base: Array) -> None:
        self.mechanism, self.pieces = mechanism, pieces_of(mechanism)
        self.probe = Probe(self.pieces, shape)
        self.target = to_local(shape.pose, shape.center_of_mass)
        self.anatomy, self.keeps_passive = anatomy_of(mechanism), False
        self.drivers = self.anatomy.moves[self.pieces.carriers]
        self.close_with([])
        self._bounds = shape.bounds
        self._world = shape.pose
        self._base = rigid(shape.pose[:3, :3].T @ base[:3, :3], to_local(shape.pose, base[:3, 3]))
        self._placed: dict[bytes, Array] = {}
        self._measured: dict[bytes, Array] = {}

    def close_with(self, fingers: list[Chain]) -> None:
        """Choose the fingers, and with them the scale of every tolerance."""
        self.fingers = fingers
        self.size = max((chain.length for chain in fingers), default=self.pieces.size)
        self.stop = _STOP * self.size
        self.reach = self._margin = _TOUCH * self.size  # a link this deep only touches
        self._distinct = _DISTINCT * self.size  # nearer contacts of one link are the same

    def moved(self, x: Array, q: Array) -> Array:
        """The coordinates once the driven joints have gone from those of `x` to `q`."""
        mechanism = self.mechanism
        if len(x) == len(q):
            return q
        given = np.append(q, np.full(len(x) - len(q), np.nan))
        if self.keeps_passive:
            return Mover(mechanism.coordinates, mechanism.mechanics, x)(given)
        return mechanism.at_rest(given, x)

    def tangent(self, x: Array) -> Array:
        """(joints, n) The speed of each joint per unit of each driven joint's."""
        mechanism = self.mechanism
        if not mechanism.coordinates.passive:
            return mechanism.coordinates.matrix
        return mechanism.drive.tangent(
            mechanism.mechanics.geometry(mechanism.coordinates.expand(x))
        )

    def box_distance(self, point: Array) -> float:
        """From a point to the box around the object."""
        return math.dist(point, np.minimum(np.maximum(point, self._bounds[0]), self._bounds[1]))

    def frames(self, x: Array) -> Array:
        """(joints + 1, 4, 4) The joints' frames."""
        return self.pieces.skeleton.frames(self.mechanism.coordinates.expand(x), self._base)

    def origins(self, piece: int, xs: list[Array]) -> Array:
        """(k, 3) Where one piece is in each of several poses."""
        positions = np.array([self.mechanism.coordinates.expand(x) for x in xs])
        frames = self.pieces.skeleton.frames(positions, self._base)[:, self.pieces.carriers[piece]]
        return np.asarray(frames[:, :3] @ self.pieces.poses[piece, :, 3])

    def poses(self, x: Array) -> Array:
        """(m, 4, 4) The pieces' poses."""
        if (key := x.tobytes()) not in self._placed:
            self._placed[key] = self.frames(x)[self.pieces.carriers] @ self.pieces.poses
        return self._placed[key].copy()

    def distances(self, x: Array) -> Array:
        """(m,) From each piece to the object."""
        if (key := x.tobytes()) not in self._measured:
            poses = enumerate(self.poses(x))
            self._measured[key] = np.array([self.probe.distance(i, pose) for i, pose in poses])
        return self._measured[key].copy()

    def inside(self, x: Array) -> list[int]:
        """The pieces that reach into the object."""
        crossing = self.distances(x) <= 0
        return [
            i
            for i, pose in enumerate(self.poses(x))
            if (crossing[i] and self.probe.clear_pose(i, pose, self._margin) is None)
            or self.probe.is_buried(i, pose)
        ]

    def only_touches(self, piece: int, pose: Array, depth: float) -> bool:
        """Whether a piece is so little in the object that a closing may start with it."""
        return (
            depth <= self._margin and self.probe.clear_pose(piece, pose, self._margin) is not None
        )

    def touching(self, x: Array) -> list[int]:
        """The pieces that touch."""
        return [i for i, gap in enumerate(self.distances(x).tolist()) if gap <= self.reach]

    def touches(self, x: Array) -> list[Touch]:
        """One touch for each place where a link meets the object, halfway across the gap."""
        return self.touches_at(self.poses(x))

    def touches_at(self, poses: Array, among: list[int] | None = None) -> list[Touch]:
        """`touches`, with the pieces at these poses (m, 4, 4), of all of them or of some."""
        tried = range(len(poses)) if among is None else among
        near = (i for i in tried if self.probe.distance(i, poses[i]) <= self.reach)
        found = [(gap, i) for i in near for gap in self.gaps(i, poses[i])]
        kept: list[tuple[Gap, int]] = []
        # Gaps that differ by rounding alone keep the order in which they were found.
        for gap, piece in sorted(found, key=lambda each: round(100 * each[0].distance / self.stop)):
            if not any(self._coincide(gap, piece, *other) for other in kept):
                kept.append((gap, piece))
        return [
            Touch(
                self.pieces.links[piece],
                to_world(self._world, (gap.on_piece + gap.on_object) / 2),
                self._world[:3, :3] @ gap.normal,
                piece,
            )
            for gap, piece in sorted(kept, key=lambda each: each[1])
        ]

    def gaps(self, piece: int, pose: Array) -> list[Gap]:
        """The corners of a flat contact, or else the one nearest point."""
        margin, reach = self._margin, self.reach
        if self.probe.distance(piece, pose) <= 1e-3 * margin:  # too near to show a normal
            clear = self.probe.clear_pose(piece, pose, margin)
            pose, reach = pose if clear is None else clear, reach + margin
        nearest = self.probe.gap(piece, pose)
        rim = self.probe.patch(piece, pose, nearest, reach) if nearest.distance <= reach else []
        spread = [math.dist(gap.on_object, rim[0].on_object) for gap in rim]
        return rim if max(spread, default=0) > self._distinct else [nearest]

    def _coincide(self, gap: Gap, piece: int, other: Gap, other_piece: int) -> bool:
        return bool(
            self.pieces.carriers[piece] == self.pieces.carriers[other_piece]
            and math.dist(gap.on_object, other.on_object) <= self._distinct
        )
