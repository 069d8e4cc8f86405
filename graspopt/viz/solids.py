"""The solids of a hand and of the object: their geometry once, and their poses at every tick."""

import hashlib
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.grasp.problem.protocols import PosedHand
from graspopt.shapes import Box, Cylinder, Mesh, Shape, Sphere
from graspopt.viz import palette

_RIGID = 1e-6  # of a hand's size: parts of one link that shift by less move as one
_MAX_KEPT = 512  # cache entries: a live view may be given new geometry without end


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
class Model:
    """The solids of one hand, or of one object. Ticks with the same geometry share one.

    Attributes:
        first_solids: For each body, its first solid, whose frame is the body's.
    """

    solids: tuple[Solid, ...]
    first_solids: list[int]


class Placed(NamedTuple):
    """A model, and the world poses (b, 4, 4) of its bodies."""

    model: Model
    poses: Array

    def solid_poses(self) -> list[Array]:
        return [self.poses[solid.body] @ solid.offset for solid in self.model.solids]

    def balls(self) -> tuple[Array, Array]:
        """The centres (m, 3) and radii (m,) of a ball around each solid."""
        centres, radii = np.zeros((len(self.model.solids), 3)), np.zeros(len(self.model.solids))
        for i, (solid, pose) in enumerate(zip(self.model.solids, self.solid_poses(), strict=True)):
            low, high = solid.shape.bounds
            centres[i] = pose[:3, :3] @ (low + high) / 2 + pose[:3, 3]
            radii[i] = np.linalg.norm(high - low, np.inf if type(solid.shape) is Sphere else 2) / 2
        return centres, radii


NO_SOLIDS = Placed(Model((), []), np.zeros((0, 4, 4)))


class ModelCache:
    """Builds the model of each hand and object once."""

    def __init__(self) -> None:
        self._models: dict[Hashable, Model] = {}
        self._digests: dict[int, tuple[Array, bytes]] = {}

    def of_object(self, shape: object) -> Placed:
        if not isinstance(shape, Shape):
            return NO_SOLIDS
        solid = Solid(shape, 0, np.eye(4), palette.OBJECT, 0.5, ())
        return Placed(self._cached(self._geometry(shape), Model, (solid,), [0]), shape.pose[None])

    def of_hand(self, hand: Any) -> Placed:
        if not hasattr(hand, "parts"):
            return NO_SOLIDS
        if hasattr(hand, "part_poses") and hasattr(hand, "hand"):
            model = self._cached(hand.hand, lambda: _model(hand, hand.parts(), rigid=True))
            return Placed(model, hand.part_poses()[model.first_solids])
        return self._of_parts(hand, list(hand.parts()))

    def _of_parts(self, hand: PosedHand, parts: Sequence[Any]) -> Placed:
        if not parts:
            return NO_SOLIDS
        key = tuple((p.link, self._geometry(p.shape), tuple(p.color)) for p in parts)
        poses = np.array([part.shape.pose for part in parts])
        for rigid in (True, False):
            model = self._cached((key, tuple(hand.joints), rigid), _model, hand, parts, rigid)
            if _fits(model, poses):
                break
        return Placed(model, poses[model.first_solids])

    def _geometry(self, shape: Shape) -> Hashable:
        if not isinstance(shape, Mesh):
            return type(shape), shape.bounds.tobytes()
        vertices = shape.vertices
        if id(vertices) not in self._digests:
            if len(self._digests) > _MAX_KEPT:
                self._digests.clear()
            digest = hashlib.sha256(vertices.tobytes() + shape.faces.tobytes()).digest()
            self._digests[id(vertices)] = vertices, digest  # holding it stops reuse of its id
        return self._digests[id(vertices)][1]

    def _cached(self, key: Hashable, build: Callable[..., Model], *arguments: object) -> Model:
        if key not in self._models:
            if len(self._models) > _MAX_KEPT:
                self._models.clear()
            self._models[key] = build(*arguments)
        return self._models[key]


def form(shape: Shape) -> str:
    """The kind of geometry. A shape of an unknown kind shows as the box around it."""
    kinds = {"sphere": Sphere, "cylinder": Cylinder, "mesh": Mesh, "box": Box}
    return next((name for name, kind in kinds.items() if isinstance(shape, kind)), "box")


def _model(hand: PosedHand, parts: Sequence[Any], rigid: bool) -> Model:
    """The model of a hand, with one body for each link if `rigid`, or else for each part."""
    bodies: dict[object, int] = {}
    solids: list[Solid] = []
    first_solids: list[int] = []
    drivers = _drivers(hand, parts)
    for index, part in enumerate(parts):
        body = bodies.setdefault(part.link if rigid else index, len(bodies))
        if body == len(first_solids):
            first_solids.append(index)
        offset = np.linalg.solve(parts[first_solids[body]].shape.pose, part.shape.pose)
        color, opacity = palette.hex_color(part.color), float([*part.color, 1.0][3])
        solids.append(Solid(part.shape, body, offset, color, opacity, drivers[index]))
    return Model(tuple(solids), first_solids)


def _fits(model: Model, poses: Array) -> bool:
    carried = poses[[model.first_solids[solid.body] for solid in model.solids]]
    error = np.abs(carried @ np.array([solid.offset for solid in model.solids]) - poses)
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
