"""A hand at one configuration."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, frozen
from graspopt._parts import Part
from graspopt.errors import InputError
from graspopt.grasp import Contact
from graspopt.grasp.posed import Follower
from graspopt.hand.follower import ContactFollower
from graspopt.hand.mechanism import Mechanism
from graspopt.shapes.placement import to_world

if TYPE_CHECKING:
    from graspopt.hand.hand import Hand

Angles: TypeAlias = Mapping[str, float] | ArrayLike

_SKIN = 0.1  # of a solid's thickness: a point this near its surface is on it


class HandPose:
    """A hand at given joint angles, placed in the world. It is immutable; `Hand.pose` makes it."""

    __slots__ = ("_base", "_bias", "_frames", "_gravity", "_hand", "_mechanism", "_q")

    def __init__(
        self, hand: "Hand", mechanism: Mechanism, q: Array, base: Array, gravity: Array
    ) -> None:
        self._hand, self._mechanism = hand, mechanism
        self._q, self._base, self._gravity = frozen(q), frozen(base), frozen(gravity)
        self._frames = mechanism.frames(q, base)
        drive = mechanism.drive
        torques = mechanism.kinematics.weight_torques(drive.expand(q), gravity @ base[:3, :3])
        self._bias = frozen(torques @ drive.matrix)

    @property
    def hand(self) -> "Hand":
        """The hand that is posed."""
        return self._hand

    @property
    def q(self) -> Array:
        """(n,) The driven joints' positions in the order of `joints`, in rad or m."""
        return self._q

    @property
    def base(self) -> Array:
        """(4, 4) The hand's root frame in the world."""
        return self._base

    @property
    def gravity(self) -> Array:
        """(3,) What the hand's own weight is found with, in m/s², in the world frame."""
        return self._gravity

    @property
    def joints(self) -> tuple[str, ...]:
        """The names of the driven joints."""
        return self._hand.joints

    @property
    def effort(self) -> Array:
        """(n,) The largest torque or force of each driven joint; inf where it has no limit."""
        return self._hand.effort

    @property
    def bias(self) -> Array:
        """(n,) The torques that carry the hand's own weight, in N·m or N."""
        return self._bias

    def moved(self, q: Angles) -> "HandPose":
        """The same hand, with the same base and gravity, at other joint angles."""
        angles = self._mechanism.drive.angles(q)
        return HandPose(self._hand, self._mechanism, angles, self._base, self._gravity)

    def link_pose(self, link: str) -> Array:
        """(4, 4) A link's frame in the world."""
        [carrier] = self._mechanism.kinematics.carriers([link])
        return np.asarray(self._frames[carrier] @ self._mechanism.description.links[link].placement)

    def contact(
        self, link: str, offset: ArrayLike, normal: ArrayLike, mu: Any, **options: Any
    ) -> Contact:
        """A contact on a link.

        Args:
            offset: (3,) The point of contact in the link's frame, in m.
            normal: (3,) Into the object, in the world frame.
            options: The keywords of `Contact`.
        """
        position = to_world(self.link_pose(link), finite_array(offset, "offset", (3,)))
        return Contact(position, normal, mu, link=link, **options)

    def jacobians(self, links: Sequence[str], positions: ArrayLike) -> Array:
        """(k, 6, n) The twist of each world point, fixed to its link, per unit of joint speed.

        In world axes, linear part first.
        """
        kinematics, drive = self._mechanism.kinematics, self._mechanism.drive
        carriers, points = self._attached(links, positions)
        in_base = kinematics.jacobians(drive.expand(self._q), carriers, points) @ drive.matrix
        halves = in_base.reshape(len(carriers), 2, 3, len(self._q))
        return (self._base[:3, :3] @ halves).reshape(in_base.shape)

    def follow(self, links: Sequence[str], positions: ArrayLike) -> Follower:
        """Fix world points to their links as they stand now, for a control loop to follow.

        The result maps joint angles to the points' positions, `jacobians` and `bias`. Each call
        overwrites the arrays of the last, so each thread needs a follower of its own.
        """
        attached = self._attached(links, positions)
        return ContactFollower(self._mechanism, self._base, self._gravity, *attached)

    def parts(self) -> list[Part]:
        """The solids to draw, posed in the world, in an order that is the same for every pose.

        A link shows its visual geometry where that can be read, or else its collision geometry.
        """
        posed = zip(self._mechanism.solids.drawn, self.part_poses(), strict=True)
        return [part._replace(shape=part.shape.at(pose)) for part, pose in posed]

    def part_poses(self, q: Angles | None = None) -> Array:
        """(m, 4, 4) Only the poses of `parts()`, at these or at other joint angles."""
        mechanism, frames = self._mechanism, self._frames
        if q is not None:
            frames = mechanism.frames(mechanism.drive.angles(q), self._base)
        carriers, poses = mechanism.drawn_placements
        return np.asarray(frames[carriers] @ poses)

    def _skin_normals(self, links: Sequence[str], positions: Array) -> Array:
        """(k, 3) The unit normal out of each link, at a point on one of its primitives; else 0."""
        carriers, points = self._attached(links, positions)
        parts = self._mechanism.solids.primitives
        normals, nearest = np.zeros_like(points), np.full(len(points), np.inf)
        owners = self._mechanism.kinematics.carriers([part.link for part in parts])
        for part, owner in zip(parts, owners, strict=True):
            for i in (i for i, carrier in enumerate(carriers) if carrier == owner):
                distance = abs(part.shape.signed_distance(points[i]))
                if distance < min(nearest[i], _SKIN * np.ptp(part.shape.bounds, axis=0).min()):
                    outward = -part.shape.inward_normals(points[i])
                    nearest[i], normals[i] = distance, self._frames[owner][:3, :3] @ outward
        return normals

    def _attached(self, links: Sequence[str], positions: ArrayLike) -> tuple[list[int], Array]:
        """The joint that carries each world point, and the point in that joint's frame."""
        if isinstance(links, str):
            raise InputError(f"links is {links!r}; expected a list, with one link for each point")
        carriers = self._mechanism.kinematics.carriers(links)
        world = finite_array(positions, "positions", (len(carriers), 3))
        frames = self._frames[carriers]
        return carriers, np.einsum("ki,kij->kj", world - frames[:, :3, 3], frames[:, :3, :3])

    def __reduce__(self) -> tuple[Any, ...]:
        return HandPose, (self._hand, self._mechanism, self._q, self._base, self._gravity)

    def __repr__(self) -> str:
        q, at = (", ".join(f"{x:.3g}" for x in each) for each in (self._q, self._base[:3, 3]))
        return f'HandPose("{self._hand.name}", q=({q}), at ({at}))'
