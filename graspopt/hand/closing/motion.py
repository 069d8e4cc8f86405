"""Moving joints towards an object, by conservative advancement: no link can pass through it."""

import math

import numpy as np

from graspopt._inputs import Array
from graspopt.hand.closing.clearance import Clearance


def joint_ranges(space: Clearance) -> Array:
    """(n,) The range of each driven joint, or a stand-in where it has no real limits."""
    drive, joints = space.mechanism.drive, space.mechanism.description.joints
    most = [10 * space.pieces.size if joints[name].slides else math.pi for name in drive.joints]
    ranges = np.ptp(drive.limits, axis=1)
    return np.where(ranges <= 2 * np.array(most), ranges, most)


def advance(space: Clearance, start: Array, speeds: Array, distance: Array) -> Array:
    """Move each joint until it has gone `distance`, met a limit or brought a link to the object.

    Args:
        speeds: (n,) Relative to each joint's `distance`.
    """
    drive = space.mechanism.drive
    rates = speeds / (np.abs(speeds).max() or 1) * distance
    lower = np.maximum(drive.limits[:, 0], start - distance)
    upper = np.minimum(drive.limits[:, 1], start + distance)
    q, clearances = start, space.distances(start)
    while True:
        rates[space.drivers[~(clearances > space.stop)].any(axis=0)] = 0
        if not rates.any():
            return np.clip(q, lower, upper)
        of_followers = _time_to_limits(drive.expand(q), drive.matrix @ rates, *drive.all_limits.T)
        to_limit = np.minimum(
            _time_to_limits(q, rates, lower, upper),
            np.where(drive.matrix.T, of_followers, np.inf).min(axis=1),
        )
        time, clearances = _move_until(space, q, rates, clearances, to_limit[rates != 0].min())
        q = q + time * rates
        rates[to_limit <= time] = 0


def _move_until(
    space: Clearance, start: Array, rates: Array, clearances: Array, duration: float
) -> tuple[float, Array]:
    """Move at fixed rates for `duration`, or until a piece arrives; return the time taken.

    Each piece is measured only at the earliest time at which it could have arrived. The clearances
    that go in and come out are lower bounds, above the stopping gap unless the piece has arrived.
    """
    pieces = space.pieces
    top_speeds = pieces.levers @ np.abs(space.mechanism.drive.matrix @ rates)
    moving = np.flatnonzero(top_speeds)
    top_speeds, clearances = top_speeds[moving], clearances.copy()
    left, time = clearances[moving], 0.0
    while time < duration and left.min(initial=np.inf) > space.stop:
        step = ((left - space.stop / 2) / top_speeds).min(initial=np.inf)
        step, time = min(step, duration - time), min(time + step, duration)
        left -= step * top_speeds
        frames = space.frames(start + time * rates)
        for i in np.flatnonzero(left <= space.stop).tolist():
            piece = moving[i]
            pose = frames[pieces.carriers[piece]] @ pieces.poses[piece]
            left[i] = space.probe.distance(piece, pose)
    clearances[moving] = left
    return time, clearances


def _time_to_limits(q: Array, rates: Array, lower: Array, upper: Array) -> Array:
    left = np.maximum(np.where(rates > 0, upper - q, q - lower), 0)
    return np.asarray(np.divide(left, np.abs(rates), out=np.full(len(q), np.inf), where=rates != 0))
