"""What a hand at one pose gives a grasp, whichever library has posed it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, frozen
from graspopt._transmission.direct import DirectDrive
from graspopt._transmission.joints import BIAS, POSITION, Attached, Flags, joint_jacobians
from graspopt._transmission.linearized import linearized
from graspopt._transmission.statics import Statics
from graspopt.errors import InputError
from graspopt.grasp.grip.servos import Actuators
from graspopt.grasp.problem.problem import Problem
from graspopt.grasp.problem.rows import Rows

_REMEMBERED = 64  # sets of links


class DrivenHand(ABC):
    """A posed hand with n driven joints among its m, and a actuators."""

    __slots__ = ("_direct", "_joints", "_known")

    _joints: Array  # the table of `joints.py`
    _direct: DirectDrive | None
    _known: Statics | None  # a direct drive's are worked out on first use

    @property
    @abstractmethod
    def _moves(self) -> Flags:
        """(carriers, m) Whether each joint moves each carrier."""

    @abstractmethod
    def _carriers(self, links: Sequence[str]) -> list[int]:
        """What each link moves with."""

    @abstractmethod
    def _to_limits(self) -> Array:
        """(n, 2) Each driven joint's limits, less its position."""

    @property
    def _statics(self) -> Statics:
        if self._known is None:
            assert self._direct is not None
            self._known = self._direct.statics(self._joints[:, POSITION])
        return self._known

    @property
    def effort(self) -> Array:
        """(n,) What each driven joint can give here in its weaker direction, or in its only one."""
        return frozen(self._statics.effort)

    @property
    def torque_range(self) -> Array:
        """(n, 2) The least and the most torque of each driven joint, at rest at this pose."""
        return frozen(self._statics.bounds[: len(self._statics.effort)])

    @property
    def actuator_range(self) -> Array:
        """(a, 2) The least and the most force of each actuator, at rest at this pose."""
        return frozen(self._statics.actuation.forces)

    @property
    def bias(self) -> Array:
        """(n,) The torques that carry the hand itself, less what springs and `gravcomp` carry."""
        return frozen(self._joints[:, BIAS] @ self._tangent())

    def jacobians(self, links: Sequence[str], positions: ArrayLike) -> Array:
        """(k, 6, n) The twist of each world point, fixed to its link, per unit of joint speed.

        In world axes, linear part first. Followers and passive joints move along.
        """
        return np.asarray(self._joint_jacobians(links, positions) @ self._tangent())

    def rows(self, links: Sequence[str], positions: ArrayLike) -> Rows:
        """The equilibrium of every joint under contacts at these points: A f + a = B u."""
        if self._direct is not None:
            return self._direct.rows(self._joints, *self._points_on(links, positions))
        return self._statics.rows(self._joint_jacobians(links, positions), self._joints[:, BIAS])

    def linearized(self) -> Actuators:
        """The actuators, stops and springs at this pose, for `Grasp.grip`. Its form may change."""
        return linearized(self._statics, self._to_limits(), self._joint_jacobians)

    def commands(self, torques: ArrayLike) -> Array:
        """(a,) The actuators' forces that give these torques, or come nearest within their ranges.

        Actuators that act together share the work so that they reach their limits together.
        """
        wanted = finite_array(torques, "torques", self._statics.effort.shape)
        return self._statics.actuation.share(wanted)

    def __with_rows__(self, problem: Problem) -> Problem | None:
        """A grasp's short cut past `rows`: its problem with them, if the drive is direct."""
        if (direct := self._direct) is None:
            return None
        return direct.with_rows(self._joints, self._attached(direct, problem.labels.links), problem)

    def _attached(self, direct: DirectDrive, links: Sequence[str | None]) -> Attached:
        if (found := direct.attached.get(links)) is None:
            linked = {i: link for i, link in enumerate(links) if link is not None}
            found = _pairs(list(linked), self._carriers(list(linked.values())))
            if len(direct.attached) >= _REMEMBERED:
                direct.attached.clear()
            direct.attached[links] = found
        return found

    def _tangent(self) -> Array:
        return self._statics.tangent if self._direct is None else self._direct.motions

    def _joint_jacobians(self, links: Sequence[str], positions: ArrayLike) -> Array:
        """(k, 6, m) As `jacobians`, for all joints."""
        return joint_jacobians(self._joints, self._moves, *self._points_on(links, positions))

    def _points_on(self, links: Sequence[str], positions: ArrayLike) -> tuple[Attached, Array]:
        """The caller's links and positions, checked."""
        if isinstance(links, str):
            raise InputError(f"links is {links!r}; expected a list, with one link for each point")
        carriers = self._carriers(links)
        points = finite_array(positions, "positions", (len(carriers), 3))
        return _pairs(range(len(carriers)), carriers), points


def _pairs(contacts: Sequence[int], carriers: Sequence[int]) -> Attached:
    return np.array([contacts, carriers], np.intp).T.copy()
