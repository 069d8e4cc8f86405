"""A simulated hand at one instant, apart from the simulation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, frozen, suggestion
from graspopt._mujoco.bodies import name_of
from graspopt._solids import Part
from graspopt.errors import InputError
from graspopt.sim.drive import Drive
from graspopt.sim.selection import dofs_above
from graspopt.sim.solids import hand_parts

WORLD = "world"


class Rig:
    """All of a simulated hand that never changes. Its snapshots share it, and it holds no model.

    Attributes:
        links: By body number, with the world first.
        rows: The place of each link in `links`.
        reach: (links, m, n) `drive.matrix`, for only the joints that move each link.
    """

    def __init__(self, model: Any, bodies: list[int], drive: Drive) -> None:
        own = {body: name_of(model.body(body), "body") for body in bodies}
        self.drive, self.links = drive, {0: WORLD} | own
        self.bodies = np.array(list(self.links))
        self.rows = {link: row for row, link in enumerate(self.links.values())}
        moved = [np.isin(drive.all_dofs, dofs_above(model, body)) for body in self.links]
        self.reach = np.array(moved)[:, :, None] * drive.matrix
        self.trees = model.body_rootid[model.dof_bodyid[drive.all_dofs]]
        self.parts = hand_parts(model, own)
        self.part_rows = [self.rows[part.link] for part in self.parts]
        self.part_offsets = np.array([part.shape.pose for part in self.parts]).reshape(-1, 4, 4)


class HandSnapshot:
    """A `PosedHand` copied out of MuJoCo's data. Immutable and picklable."""

    __slots__ = ("_bias", "_motions", "_origins", "_positions", "_rig", "_rotations")

    def __init__(self, rig: Rig, data: Any) -> None:
        self._rig, self._bias = rig, rig.drive.bias(data)
        # MuJoCo writes a joint's twist, angular part first, about the centre of mass of its tree.
        self._motions, self._origins = data.cdof[rig.drive.all_dofs], data.subtree_com[rig.trees]
        self._positions, self._rotations = data.xpos[rig.bodies], data.xmat[rig.bodies]

    @property
    def hand(self) -> Rig:
        """What every snapshot of this hand shares, by which a picture knows it again."""
        return self._rig

    @property
    def joints(self) -> tuple[str, ...]:
        """The names of the driven joints."""
        return self._rig.drive.joints

    @property
    def effort(self) -> Array:
        """(n,) The largest torque or force of each driven joint; inf where it has no limit."""
        return frozen(self._rig.drive.effort)

    @property
    def bias(self) -> Array:
        """(n,) The torques that carry the hand itself at its present speeds, in N·m or N."""
        return frozen(self._bias)

    def jacobians(self, links: Sequence[str], positions: ArrayLike) -> Array:
        """(k, 6, n) The twist of each world point, fixed to its link, per unit of joint speed.

        In world axes, linear part first.
        """
        rows = [self._row(link) for link in links]
        points = finite_array(positions, "positions", (len(rows), 3))
        turns, arms = self._motions[:, :3].T, points[:, :, None] - self._origins.T
        twists = np.empty((len(rows), 6, turns.shape[1]))
        twists[:, :3] = self._motions[:, 3:].T
        twists[:, 3:] = turns
        for axis, second, third in (0, 1, 2), (1, 2, 0), (2, 0, 1):  # np.cross costs thrice this
            twists[:, axis] += turns[second] * arms[:, third] - turns[third] * arms[:, second]
        return np.asarray(twists @ self._rig.reach[rows])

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

    def __repr__(self) -> str:
        return f"HandSnapshot({len(self.joints)} driven joints, {len(self._positions)} links)"
