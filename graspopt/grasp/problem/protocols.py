"""All that a grasp knows of a hand and of the object, so that any library can supply them."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias, runtime_checkable

from graspopt._inputs import Array
from graspopt.errors import InputError

Follower: TypeAlias = Callable[[Any], tuple[Array, Array, Array]]
"""Joint angles → the positions (k, 3), `jacobians` (k, 6, n) and `bias` (n,) at those angles."""


class PosedHand(Protocol):
    """A hand at one configuration, with n driven joints.

    One whose joints don't each have a motor also has `rows(links, positions)`, which gives `Rows`,
    and may have `commands(torques)`, which gives its actuators' forces. graspopt's own hands have
    two short cuts besides, `__with_rows__` and `__faces_outward__`.
    """

    @property
    def joints(self) -> tuple[str, ...]:
        """The names of the driven joints."""

    @property
    def effort(self) -> Array:
        """(n,) The largest torque or force of each, above 0; inf where it has no limit."""

    @property
    def bias(self) -> Array:
        """(n,) The torques that carry the hand's own weight."""

    def jacobians(self, links: Sequence[str], positions: Array) -> Array:
        """(k, 6, n) The twist of each world point, fixed to its link, per unit of joint speed.

        In world axes, linear part first. An unknown link raises `InputError`.
        """


@runtime_checkable
class MovableHand(PosedHand, Protocol):
    """A hand that can also be moved to other joint angles."""

    def moved(self, q: Any) -> "MovableHand":
        """The same hand, on the same base, at these joint angles."""

    def follow(self, links: Sequence[str], positions: Array) -> Follower:
        """Fix world points to their links as they stand now, for a control loop to follow.

        The arrays that the follower returns are C-contiguous, and its next call may overwrite them.
        One that has `move(q, problem, linked)` writes a tracker's problem itself.
        """


class Surface(Protocol):
    """The held object's geometry, in the world frame."""

    def inward_normals(self, points: Array) -> Array:
        """(k, 3) The unit normal into the object, at the surface point nearest to each point."""


def check_hand_and_shape(hand: object, shape: object, planar: bool) -> None:
    """For a grasp that is given at least one of the two."""
    if hand is not None and not hasattr(hand, "jacobians"):
        raise InputError(f"hand is {hand!r}; expected a posed hand, such as hand.pose(q)")
    if shape is not None and not hasattr(shape, "inward_normals"):
        raise InputError(f"shape is {shape!r}; expected a shape from graspopt.shapes")
    if planar:
        raise InputError("a planar grasp takes no hand and no shape: they are in 3D")
