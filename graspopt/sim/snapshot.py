"""A simulated hand at one instant, apart from the simulation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from graspopt._inputs import Array, frozen, suggestion
from graspopt._mujoco.bodies import name_of
from graspopt._solids import Part
from graspopt._transmission.joints import POSITION, Flags
from graspopt._transmission.posed import DrivenHand
from graspopt.errors import InputError
from graspopt.sim.simulated import SimulatedDrive
from graspopt.sim.solids import hand_parts

WORLD = "world"


class Rig:
    """All of a simulated hand that never changes. Its snapshots share it, and it holds no model.

    Attributes:
        links: By body number, with the world first.
        rows: The place of each link in `links`.
        moves: (links, m) Whether each joint moves each link.
        limits: (n, 2) Of the driven joints, within those of their followers.
        driven: Which of the m joints those are. None in a pickle of version 0.1.0.
    """

    def __init__(self, model: Any, bodies: list[int], drive: SimulatedDrive) -> None:
        own = {body: name_of(model.body(body), "body") for body in bodies}
        self.joints, self.links = drive.drive.joints, {0: WORLD} | own
        self.limits = drive.drive.coordinates.limits[: len(self.joints)]
        self.bodies = np.array(list(self.links))
        self.rows = {link: row for row, link in enumerate(self.links.values())}
        self.moves = drive.moves
        self.driven: list[int] | None = drive.drive.coordinates.own[: len(self.joints)]
        self.parts = hand_parts(model, own)
        self.part_rows = [self.rows[part.link] for part in self.parts]
        self.part_offsets = np.array([part.shape.pose for part in self.parts]).reshape(-1, 4, 4)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "reach" in state:  # version 0.1.0
            self.joints, self.moves = state["drive"].joints, state["reach"].any(axis=2)
            self.driven = None


class HandSnapshot(DrivenHand):
    """A `PosedHand` copied out of MuJoCo's data. Immutable and picklable."""

    __slots__ = ("_positions", "_rig", "_rotations")

    def __init__(self, rig: Rig, drive: SimulatedDrive, data: Any) -> None:
        self._rig, self._joints, self._direct = rig, drive.joints(data), drive.direct
        self._known = drive.statics(data) if drive.direct is None else None
        self._positions = data.xpos.take(rig.bodies, 0)
        self._rotations = data.xmat.take(rig.bodies, 0)

    @property
    def hand(self) -> Rig:
        """What every snapshot of this hand shares, by which a picture knows it again."""
        return self._rig

    @property
    def joints(self) -> tuple[str, ...]:
        """The names of the driven joints."""
        return self._rig.joints

    @property
    def q(self) -> Array | None:
        """(n,) The driven joints' positions, in rad or m. None in a pickle of version 0.1.0."""
        driven = self._rig.driven
        return None if driven is None else frozen(self._joints[driven, POSITION])

    def _to_limits(self) -> Array:
        if (q := self.q) is None:
            return np.tile((-np.inf, np.inf), (len(self.joints), 1))
        spans = self._rig.limits - q[:, None]
        return np.asarray(spans.clip((-np.inf, 0.0), (0.0, np.inf)))  # a soft stop lets a joint by

    @property
    def _moves(self) -> Flags:
        return self._rig.moves

    def _carriers(self, links: Sequence[str]) -> list[int]:
        return [self._row(link) for link in links]

    def link_pose(self, link: str) -> Array:
        """(4, 4) A link's frame in the world."""
        return np.asarray(self._frames()[self._row(link)])

    def parts(self) -> list[Part]:
        """The solids to draw, posed in the world, in an order that is the same at every instant."""
        poses = self.part_poses()
        return [p._replace(shape=p.shape.at(poses[i])) for i, p in enumerate(self._rig.parts)]

    def part_poses(self) -> Array:
        """(m, 4, 4) Only the poses of `parts()`."""
        return np.asarray(self._frames()[self._rig.part_rows] @ self._rig.part_offsets)

    def _frames(self) -> Array:
        frames = np.zeros((len(self._positions), 4, 4))
        frames[:, :3, :3], frames[:, :3, 3] = self._rotations.reshape(-1, 3, 3), self._positions
        frames[:, 3, 3] = 1
        return frames

    def _row(self, link: str) -> int:
        rows = self._rig.rows
        if not isinstance(link, str) or link not in rows:
            raise InputError(f"no link {link!r} in the hand; {suggestion(link, rows)}")
        return rows[link]

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        """With the statics of this instant in place of the drive."""
        fields = {name: getattr(self, name) for name in (*HandSnapshot.__slots__, "_joints")}
        return None, fields | {"_direct": None, "_known": self._statics}

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        fields = dict(state[1])
        if "_bias" in fields:  # version 0.1.0
            statics, bias = fields["_rig"].drive.migrate(fields.pop("_bias"))
            columns = fields.pop("_motions"), fields.pop("_origins"), np.zeros(len(bias)), bias
            fields |= {"_joints": np.column_stack(columns), "_direct": None, "_known": statics}
        for name, value in fields.items():
            setattr(self, name, value)

    def __repr__(self) -> str:
        return f"HandSnapshot({len(self.joints)} driven joints, {len(self._positions)} links)"
