"""What a hand at one pose gives a grasp, whichever library has posed it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, frozen
from graspopt._transmission.linearized import linearized
from graspopt._transmission.statics import Statics
from graspopt.grasp.grip.servos import Actuators
from graspopt.grasp.problem.rows import Rows


class DrivenHand(ABC):
    """A posed hand with n driven joints among its m, and a actuators."""

    __slots__ = ("_joint_bias", "_statics")

    _statics: Statics
    _joint_bias: Array  # (m,) at all joints

    @abstractmethod
    def _joint_jacobians(self, links: Sequence[str], positions: ArrayLike) -> Array:
        """(k, 6, m) As `jacobians`, for all joints."""

    @abstractmethod
    def _to_limits(self) -> Array:
        """(n, 2) Each driven joint's limits, less its position."""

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
        return frozen(self._joint_bias @ self._statics.tangent)

    def jacobians(self, links: Sequence[str], positions: ArrayLike) -> Array:
        """(k, 6, n) The twist of each world point, fixed to its link, per unit of joint speed.

        In world axes, linear part first. Followers and passive joints move along.
        """
        return np.asarray(self._joint_jacobians(links, positions) @ self._statics.tangent)

    def rows(self, links: Sequence[str], positions: ArrayLike) -> Rows:
        """The equilibrium of every joint under contacts at these points: A f + a = B u."""
        return self._statics.rows(self._joint_jacobians(links, positions), self._joint_bias)

    def linearized(self) -> Actuators:
        """The actuators, stops and springs at this pose, for `Grasp.grip`. Its form may change."""
        return linearized(self._statics, self._to_limits(), self._joint_jacobians)

    def commands(self, torques: ArrayLike) -> Array:
        """(a,) The actuators' forces that give these torques, or come nearest within their ranges.

        Actuators that act together share the work so that they reach their limits together.
        """
        wanted = finite_array(torques, "torques", self._statics.effort.shape)
        return self._statics.actuation.share(wanted)
