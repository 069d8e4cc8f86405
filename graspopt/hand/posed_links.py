"""The links of a posed hand: their frames, their solids, and points that are fixed to them."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, frozen
from graspopt._solids import Part
from graspopt._transmission.joints import Flags
from graspopt._transmission.posed import DrivenHand
from graspopt._transmission.rest import Mover
from graspopt.grasp import Contact
from graspopt.grasp.problem.problem import Problem
from graspopt.grasp.problem.protocols import Follower
from graspopt.hand.closing.collisions import (
    Collision,
    Obstacles,
    checked_shape,
    find_collisions,
    named_obstacles,
)
from graspopt.hand.follower import ContactFollower
from graspopt.hand.mechanism import Mechanism
from graspopt.shapes import Shape

Angles: TypeAlias = Mapping[str, float] | ArrayLike


class PosedLinks(DrivenHand):
    """The part of `HandPose` that needs no `Hand`.

    Args:
        x: The driven joints' positions, and then the passive ones'.
    """

    __slots__ = ("_base", "_frames", "_gravity", "_mechanism", "_x")

    def __init__(self, mechanism: Mechanism, x: Array, base: Array, gravity: Array) -> None:
        self._mechanism, self._direct, self._x = mechanism, mechanism.direct, frozen(x)
        self._base = base = frozen(base) if base.flags.writeable else base
        self._gravity = gravity = frozen(gravity) if gravity.flags.writeable else gravity
        self._frames, self._joints = frames, joints = mechanism.kinematics.blank()
        self._known = mechanism.place(x, base, gravity, frames, joints)

    def link_pose(self, link: str) -> Array:
        """(4, 4) A link's frame in the world."""
        [carrier] = self._mechanism.kinematics.carriers([link])
        placement = self._mechanism.description.links[link].placement
        return np.asarray(self._frames[carrier].dot(placement))

    def contact(
        self, link: str, offset: ArrayLike, normal: ArrayLike, mu: Any, **options: Any
    ) -> Contact:
        """A contact on a link.

        Args:
            offset: (3,) The point of contact in the link's frame, in m.
            normal: (3,) Into the object, in the world frame.
            options: The keywords of `Contact`.
        """
        pose, point = self.link_pose(link), finite_array(offset, "offset", (3,)).tolist()
        return Contact(pose.dot([*point, 1.0])[:3], normal, mu, link=link, **options)

    def follow(self, links: Sequence[str], positions: ArrayLike) -> Follower:
        """Attach world points to their links, so that a control loop can follow them.

        The result maps joint angles to the points' positions, `jacobians` and `bias`. Each call
        overwrites the arrays of the last, so each thread needs a follower of its own.
        """
        attached, points = self._points_on(links, positions)
        frames = self._frames[carriers := attached[:, 1].tolist()]
        local = np.einsum("ki,kij->kj", points - frames[:, :3, 3], frames[:, :3, :3])
        return ContactFollower(self._mechanism, self._base, self._gravity, carriers, local, self._x)

    def parts(self, collision: bool = False) -> list[Part]:
        """The solids to draw, posed in the world, in an order that is the same for every pose.

        A link shows its visual geometry where that can be read, or else its collision geometry.

        Args:
            collision: Whether to give the solids that touch and collide, in place of those.

        Raises:
            InputError: If `collision` is set and a collision mesh can't be read.
        """
        if collision:
            parts = self._mechanism.solids.collision
            frames = self._frames[self._mechanism.kinematics.carriers(p.link for p in parts)]
            return [
                part._replace(shape=part.shape.at(frame @ part.shape.pose))
                for part, frame in zip(parts, frames, strict=True)
            ]
        posed = zip(self._mechanism.solids.drawn, self.part_poses(), strict=True)
        return [part._replace(shape=part.shape.at(pose)) for part, pose in posed]

    def collisions(self, shape: Shape | None = None, obstacles: Obstacles = ()) -> list[Collision]:
        """The links that overlap a shape, an obstacle or each other, deepest first.

        Links that overlap by construction are left out: neighbours, those of one closed loop,
        those that an MJCF file excludes, and those that overlap in every pose.

        Args:
            obstacles: Shapes, in a list or in a dict by name.

        Raises:
            InputError: If an argument is no shape, or the fingers have no collision geometry.
        """
        held = [] if shape is None else [("shape", checked_shape(shape))]
        others = [*held, *named_obstacles(obstacles)]
        return find_collisions(self._mechanism, self._x, self._base, others)

    def part_poses(self, q: Angles | None = None) -> Array:
        """(m, 4, 4) Only the poses of `parts()`, at these or at other joint angles."""
        mechanism, frames = self._mechanism, self._frames
        if q is not None:
            frames = mechanism.frames(self._moved(q, None), self._base)
        carriers, poses = mechanism.drawn_placements
        return np.asarray(frames[carriers] @ poses)

    def link_normals(self, links: Sequence[str], positions: ArrayLike) -> Array:
        """(k, 3) The unit normal out of each link at a world point; 0 off its primitive solids."""
        return self._mechanism.skin.normals(self._frames, *self._points_on(links, positions))

    def __faces_outward__(self, problem: Problem) -> bool:
        """A grasp's short cut past `link_normals`: True only if no normal leans into its link."""
        if (direct := self._direct) is None:
            return False
        attached = self._attached(direct, problem.labels.links)
        return self._mechanism.skin.faces_outward(self._frames, attached, problem.packed)

    def _moved(self, q: Angles, passive: object) -> Array:
        mechanism = self._mechanism
        if not mechanism.coordinates.passive:
            return mechanism.coordinates.given(q, passive)
        mover = Mover(mechanism.coordinates, mechanism.mechanics, self._x)
        return mover(mechanism.coordinates.given(q, passive))

    @property
    def _moves(self) -> Flags:
        return self._mechanism.kinematics.moves

    def _carriers(self, links: Sequence[str]) -> list[int]:
        return self._mechanism.kinematics.carriers(links)
