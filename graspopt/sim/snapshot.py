"""A simulated hand at one instant, apart from the simulation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, frozen, suggestion
from graspopt._mujoco.bodies import dofs_above, name_of
from graspopt._solids import Part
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
        moves: (links, 1, m) Whether each joint moves each link.
        limits: (n, 2) Of the driven joints, within those of their followers.
    """

    def __init__(self, model: Any, bodies: list[int], drive: SimulatedDrive) -> None:
        own = {body: name_of(model.body(body), "body") for body in bodies}
        self.joints, self.links = drive.drive.joints, {0: WORLD} | own
        self.limits = drive.drive.coordinates.limits[: len(self.joints)]
        self.bodies = np.array(list(self.links))
        self.rows = {link: row for row, link in enumerate(self.links.values())}
        moved = [np.isin(drive.all_dofs, dofs_above(model, body)) for body in self.links]
        self.moves = np.array(moved)[:, None]
        self.trees = model.body_rootid[model.dof_bodyid[drive.all_dofs]]
        self.parts = hand_parts(model, own)
        self.part_rows = [self.rows[part.link] for part in self.parts]
        self.part_offsets = np.array([part.shape.pose for part in self.parts]).reshape(-1, 4, 4)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "reach" in state:  # version 0.1.0
            self.joints, self.moves = state["drive"].joints, state["reach"].any(axis=2)[:, None]


class HandSnapshot(DrivenHand):
    """A `PosedHand` copied out of MuJoCo's data. Immutable and picklable."""

    __slots__ = ("_motions", "_origins", "_positions", "_q", "_rig", "_rotations")

    def __init__(self, rig: Rig, drive: SimulatedDrive, data: Any) -> None:
        self._rig, self._statics, self._joint_bias = rig, drive.statics(data), drive.bias(data)
        self._q: Array | None = data.qpos[drive.places]
        # MuJoCo writes a joint's twist, angular part first, about the centre of mass of its tree.
        self._motions, self._origins = data.cdof[drive.all_dofs], data.subtree_com[rig.trees]
        self._positions, self._rotations = data.xpos[rig.bodies], data.xmat[rig.bodies]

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
        return None if self._q is None else frozen(self._q)

    def _to_limits(self) -> Array:
        if self._q is None:
            return np.tile((-np.inf, np.inf), (len(self.joints), 1))
        spans = self._rig.limits - self._q[:, None]
        return np.asarray(spans.clip((-np.inf, 0.0), (0.0, np.inf)))  # a soft stop lets a joint by

    def _joint_jacobians(self, links: Sequence[str], positions: ArrayLike) -> Array:
        rows = [self._row(link) for link in links]
        points = finite_array(positions, "positions", (len(rows), 3))
        turns, arms = self._motions[:, :3].T, points[:, :, None] - self._origins.T
        twists = np.empty((len(rows), 6, turns.shape[1]))
        twists[:, :3] = self._motions[:, 3:].T
        twists[:, 3:] = turns
        for axis, second, third in (0, 1, 2), (1, 2, 0), (2, 0, 1):  # np.cross costs thrice this
            twists[:, axis] += turns[second] * arms[:, third] - turns[third] * arms[:, second]
        return np.asarray(twists * self._rig.moves[rows])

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

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        fields: dict[str, Any] = {"_q": None} | state[1]
        if "_bias" in fields:  # version 0.1.0
            self._statics, self._joint_bias = fields["_rig"].drive.migrate(fields.pop("_bias"))
        for name, value in fields.items():
            setattr(self, name, value)

    def __repr__(self) -> str:
        return f"HandSnapshot({len(self.joints)} driven joints, {len(self._positions)} links)"
