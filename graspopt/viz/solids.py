"""The solids of a hand and of the object: their geometry once, and their poses at every tick."""

import hashlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.grasp.posed import PosedHand
from graspopt.shapes import Box, Cylinder, Mesh, Shape, Sphere
from graspopt.viz import palette

_RIGID = 1e-6  # of a hand's size: parts of one link that shift by less move as one
_MOST_KEPT = 512  # a live view may meet new geometry for ever


class Solid(NamedTuple):
    """One shape, fixed to a body that moves.

    Attributes:
        offset: (4, 4) The shape's frame in its body's.
        joints: The joints that drive its link directly, to mark it when one is at its limit.
    """

    shape: Shape
    body: int
    offset: Array
    color: str
    opacity: float
    joints: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Cast:
    """The solids of one hand, or of one object. Ticks that show the same share one.

    Attributes:
        leaders: For each body, the solid whose frame it has.
    """

    solids: tuple[Solid, ...]
    leaders: list[int]


class Placed(NamedTuple):
    """A cast, and the world poses (b, 4, 4) of its bodies."""

    cast: Cast
    poses: Array

    def solid_poses(self) -> list[Array]:
        return [self.poses[solid.body] @ solid.offset for solid in self.cast.solids]

    def balls(self) -> tuple[Array, Array]:
        """The centres (m, 3) and radii (m,) of a ball around each solid."""
        centres, radii = np.zeros((len(self.cast.solids), 3)), np.zeros(len(self.cast.solids))
        for i, (solid, pose) in enumerate(zip(self.cast.solids, self.solid_poses(), strict=True)):
            low, high = solid.shape.bounds
            centres[i] = pose[:3, :3] @ (low + high) / 2 + pose[:3, 3]
            radii[i] = np.linalg.norm(high - low, np.inf if type(solid.shape) is Sphere else 2) / 2
        return centres, radii


NOTHING = Placed(Cast((), []), np.zeros((0, 4, 4)))


class Casts:
    """Finds the cast of a hand or an object, and remembers those that it has met."""

    def __init__(self) -> None:
        self._casts: dict[Hashable, Cast] = {}
        self._digests: dict[int, tuple[Array, bytes]] = {}

    def of_object(self, shape: object) -> Placed:
        if not isinstance(shape, Shape):
            return NOTHING
        key = self._geometry(shape)
        if key not in self._casts:
            self._keep(key, Cast((Solid(shape, 0, np.eye(4), palette.OBJECT, 0.5, ()),), [0]))
        return Placed(self._casts[key], shape.pose[None])

    def of_hand(self, hand: Any) -> Placed:
        if not hasattr(hand, "parts"):
            return NOTHING
        if hasattr(hand, "part_poses") and hasattr(hand, "hand"):
            if hand.hand not in self._casts:
                self._keep(hand.hand, _cast(hand, hand.parts(), rigid=True))
            cast = self._casts[hand.hand]
            return Placed(cast, hand.part_poses()[cast.leaders])
        return self._of_parts(hand, list(hand.parts()))

    def _of_parts(self, hand: PosedHand, parts: Sequence[Any]) -> Placed:
        if not parts:
            return NOTHING
        looks = tuple((p.link, self._geometry(p.shape), tuple(p.color)) for p in parts)
        poses = np.array([part.shape.pose for part in parts])
        for rigid in (True, False):
            key = (looks, tuple(hand.joints), rigid)
            if key not in self._casts:
                self._keep(key, _cast(hand, parts, rigid))
            cast = self._casts[key]
            if _fits(cast, poses):
                break
        return Placed(cast, poses[cast.leaders])

    def _geometry(self, shape: Shape) -> Hashable:
        if not isinstance(shape, Mesh):
            return type(shape), shape.bounds.tobytes()
        vertices = shape.vertices
        if id(vertices) not in self._digests:
            if len(self._digests) > _MOST_KEPT:
                self._digests.clear()
            digest = hashlib.sha256(vertices.tobytes() + shape.faces.tobytes()).digest()
            self._digests[id(vertices)] = vertices, digest  # the array keeps its id taken
        return self._digests[id(vertices)][1]

    def _keep(self, key: Hashable, cast: Cast) -> None:
        if len(self._casts) > _MOST_KEPT:
            self._casts.clear()
        self._casts[key] = cast


def form(shape: Shape) -> str:
    """The kind of geometry. A shape of an unknown kind shows as the box around it."""
    kinds = {"sphere": Sphere, "cylinder": Cylinder, "mesh": Mesh, "box": Box}
    return next((name for name, kind in kinds.items() if isinstance(shape, kind)), "box")


def _cast(hand: PosedHand, parts: Sequence[Any], rigid: bool) -> Cast:
    """With `rigid` a link is a body; without, each part is."""
    bodies: dict[object, int] = {}
    solids: list[Solid] = []
    leaders: list[int] = []
    drivers = _drivers(hand, parts)
    for index, part in enumerate(parts):
        body = bodies.setdefault(part.link if rigid else index, len(bodies))
        if body == len(leaders):
            leaders.append(index)
        offset = np.linalg.solve(parts[leaders[body]].shape.pose, part.shape.pose)
        color, opacity = palette.hex_color(part.color), float([*part.color, 1.0][3])
        solids.append(Solid(part.shape, body, offset, color, opacity, drivers[index]))
    return Cast(tuple(solids), leaders)


def _fits(cast: Cast, poses: Array) -> bool:
    carried = poses[[cast.leaders[solid.body] for solid in cast.solids]]
    error = np.abs(carried @ np.array([solid.offset for solid in cast.solids]) - poses)
    size = np.ptp(poses[:, :3, 3], axis=0).max()
    return bool(error[:, :3, :3].max() <= _RIGID and error[:, :3, 3].max() <= _RIGID * size)


def _drivers(hand: PosedHand, parts: Sequence[Any]) -> list[tuple[int, ...]]:
    """For each part, the joints that move it and nothing nearer to the hand's base."""
    moves = np.zeros((len(parts), len(hand.joints)), bool)
    for row, part in zip(moves, parts, strict=True):
        try:
            row[:] = hand.jacobians([part.link], part.shape.pose[None, :3, 3])[0].any(axis=0)
        except InputError:  # scenery that the hand draws but does not own
            continue
    depth = np.where(moves, moves.sum(axis=1, keepdims=True), np.inf)
    first = moves & (depth == depth.min(axis=0, initial=np.inf))
    return [tuple(np.flatnonzero(row).tolist()) for row in first]
