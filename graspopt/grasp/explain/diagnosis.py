"""What slips or saturates in a solution, as masks, for words and for pictures alike."""

from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.grasp.problem.loads import spatial_load
from graspopt.grasp.problem.wrenches import Wrenches

if TYPE_CHECKING:
    from graspopt.grasp.solution import Solution

Flags: TypeAlias = NDArray[np.bool_]

AT_LIMIT = 1 - 1e-4
NEGLIGIBLE = 1e-5
"""Of the largest force, or of the largest term of a motion."""


class Limits(NamedTuple):
    capped: Flags  # the contacts at max_force
    floored: Flags  # the contacts at min_force
    spent: Flags  # the joints at their effort


class Failure(NamedTuple):
    """Why a load can't be held.

    Attributes:
        stalled: Whether the `spent` joints can't even carry the hand. Then nothing else is set.
        twist: The object's motion, or None if only the fingers give way.
        blamed: The limits that stand in the way.
    """

    stalled: bool
    twist: Array | None
    slipping: Flags
    letting_go: Flags
    pivots: Flags
    blamed: Limits


def spent_joints(torques: Array, wrenches: Wrenches) -> Flags:
    return np.abs(torques) >= AT_LIMIT * wrenches.effort


def limits_reached(solution: "Solution", wrenches: Wrenches) -> Limits:
    """For a solution that has forces."""
    normal, least = solution.normal_forces, wrenches.min_force
    return Limits(
        normal >= AT_LIMIT * wrenches.max_force,
        (least > 0) & (AT_LIMIT * normal <= least),
        spent_joints(solution.torques, wrenches),
    )


def diagnose(solution: "Solution", wrenches: Wrenches) -> Failure:
    """Read an infeasible solution's certificate."""
    levers = np.linalg.norm(wrenches.on_joints, axis=1)
    stalled = (levers == 0) & (np.abs(wrenches.bias) > wrenches.effort)
    if stalled.any():
        none = np.zeros(len(wrenches.arms), bool)
        return Failure(True, None, none, none, none, Limits(none, none, stalled))
    twist, rates = solution._multipliers
    size = max(np.abs(twist).max(), np.abs(rates).max(initial=0.0)) or 1.0
    twist, rates = twist / size, rates / size
    giving = np.abs(rates) * levers
    speed = np.linalg.norm(twist[:3]) + wrenches.length * np.linalg.norm(twist[3:])
    still = NEGLIGIBLE * max(speed, giving.max(initial=0.0))
    apart, sliding, grip = wrenches.relative_motion(twist, rates)
    slipping = sliding > still
    capped, spent = (grip - apart > still) & np.isfinite(wrenches.max_force), giving > still
    load = spatial_load(solution.load, solution.grasp.planar)
    driven = twist @ load > NEGLIGIBLE * (np.abs(twist) @ np.abs(load))
    free = driven and not (capped.any() or spent.any())  # it would escape without min_force too
    leaned_on = Limits(
        capped, (apart - grip > still) & (wrenches.min_force > 0) & (not free), spent
    )
    return Failure(
        False,
        twist if speed > still else None,
        slipping,
        ~slipping & (apart > still),
        ~slipping & (np.abs(apart) <= still),
        _binding(solution, wrenches, leaned_on),
    )


def _binding(solution: "Solution", wrenches: Wrenches, leaned_on: Limits) -> Limits:
    """A certificate leans a little on every limit. The best effort shows which ones really bind."""
    if any(map(np.any, leaned_on)) and (best := solution.grasp.closest(solution.load)).ok:
        both = Limits(*map(np.logical_and, leaned_on, limits_reached(best, wrenches)))
        if any(map(np.any, both)):
            return both
    return leaned_on
