"""What the actuators give together at each driven joint, within the limits on their totals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt._transmission.fitting import with_ranges


class Actuation(NamedTuple):
    """The a actuators at one pose: torques = `arms` @ u + `compensation`.

    Attributes:
        arms: (n, a) The torque at each driven joint per unit of each actuator's force.
        forces: (a, 2) The range of each force u.
        totals: (c, a) The sums of several forces that have a limit; `caps` (c, 2) has those limits.
    """

    arms: Array
    compensation: Array
    forces: Array
    totals: Array
    caps: Array

    def torque_range(self) -> Array:
        """(n, 2) Exact for a joint whose actuators serve no other, and else an outer bound."""
        if not len(self.totals) and np.isfinite(self.forces).all():
            forth = np.maximum(self.arms, 0.0)
            ranges = forth @ self.forces + (self.arms - forth) @ self.forces[:, ::-1]
            return np.asarray(ranges + self.compensation[:, None])
        shares = scaled(self.forces, self.arms)  # (n, a, 2)
        for total, cap in zip(self.totals, self.caps, strict=True):
            [members] = np.nonzero(total)
            ratios = self.arms[:, members] / total[members]
            for joint in np.flatnonzero(is_proportional(ratios)):
                capped = shares[joint, members].sum(axis=0).clip(*np.sort(ratios[joint, 0] * cap))
                shares[joint, members] = 0.0
                shares[joint, members[0]] = capped
        return np.asarray(shares.sum(axis=1) + self.compensation[:, None])

    def is_one_to_one(self) -> bool:
        """Whether no actuator shares a joint or a limit with another, or serves two joints."""
        acts = self.arms != 0
        most = max(acts.sum(axis=0).max(initial=0), acts.sum(axis=1).max(initial=0))
        return not len(self.totals) and bool(most <= 1)

    def share(self, torques: Array) -> Array:
        """(a,) The forces within their ranges that come nearest to these torques.

        Actuators that act together share the work so that they reach their limits together.
        """
        wanted, (lower, upper) = torques - self.compensation, self.forces.T
        if self.is_one_to_one():
            acts, arms = self.arms != 0, self.arms.sum(axis=0)
            return np.asarray((wanted @ acts / np.where(arms, arms, 1.0)).clip(lower, upper))
        rows = np.abs(self.arms).max(axis=1)
        rows[rows == 0] = 1.0
        scale = np.abs(wanted / rows).max() or 1.0
        reach = np.abs(self.forces).max(axis=1)
        finite = reach[np.isfinite(reach)].max(initial=0.0) or 1.0
        arms = self.arms / rows[:, None]
        sizes = np.abs(arms).max(axis=0).clip(1e-2)
        weights = np.sqrt(sizes * finite / reach.clip(1e-2 * finite, 1e2 * finite)) / 10
        soft = np.diag(weights), np.zeros(len(reach))
        hard = arms, wanted / rows / scale
        sizes = (
            np.abs(self.totals).max(axis=1, initial=0.0)[:, None] / 1e3
        )  # a cap outweighs a torque
        return scale * with_ranges(
            soft, hard, self.forces / scale, self.totals / sizes, self.caps / sizes / scale
        )


def scaled(ranges: Array, factors: Array) -> Array:
    """(..., 2) Each of the (a, 2) ranges times its factor in (..., a), where 0 · inf is 0."""
    ends = np.where(factors[..., None] != 0, ranges, 0.0) * factors[..., None]
    ends.sort()
    return np.asarray(ends)


def is_proportional(ratios: Array) -> NDArray[np.bool_]:
    """For each row, whether all its entries are the same and not 0."""
    return np.asarray((np.abs(ratios - ratios[:, :1]) < 1e-9 * np.abs(ratios[:, :1])).all(axis=1))
