"""Moving joints towards an object, by conservative advancement: no link can pass through it."""

import math

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.hand.closing.clearance import Clearance
from graspopt.hand.closing.meeting import find_meeting, joints_to_stop
from graspopt.shapes.triangles import Indices

_STRIDE = 0.1  # of a joint's distance, over which a linkage's speeds less than double


def joint_ranges(space: Clearance) -> Array:
    """(n,) The range of each driven joint, or a stand-in where it has no real limits."""
    names, joints = space.mechanism.drive.joints, space.mechanism.description.joints
    most = [10 * space.pieces.size if joints[name].slides else math.pi for name in names]
    ranges = np.ptp(space.mechanism.coordinates.limits[: len(names)], axis=1)
    return np.where(ranges <= 2 * np.array(most), ranges, most)


def advance(
    space: Clearance, start: Array, speeds: Array, distance: Array, pairs: Indices | None = None
) -> list[Array]:
    """Move each driven joint until it has gone `distance`, met a limit or brought a link to touch.

    Args:
        start: (d,) The coordinates.
        speeds: (n,) Relative to each joint's `distance`.
        pairs: (k, 2) The pieces of the hand that stop at each other.

    Returns:
        The coordinates at the start, wherever the speeds change, and at the end.
    """
    coordinates, count = space.mechanism.coordinates, len(speeds)
    rates = speeds / (np.abs(speeds).max() or 1) * distance
    lower = np.maximum(coordinates.limits[:count, 0], start[:count] - distance)
    upper = np.minimum(coordinates.limits[:count, 1], start[:count] + distance)
    geared = coordinates.matrix[:, :count]
    x, clearances, path = start, space.distances(start), [start]
    while True:
        rates[space.drivers[~(clearances > space.stop)].any(axis=0)] = 0
        if not rates.any():
            return [*path[:-1], np.append(np.clip(x[:count], lower, upper), x[count:])]
        positions, limits = coordinates.expand(x), coordinates.all_limits
        of_followers = _time_to_limits(positions, geared @ rates, *limits.T)
        to_limit = np.minimum(
            _time_to_limits(x[:count], rates, lower, upper),
            np.where(geared.T, of_followers, np.inf).min(axis=1),
        )
        duration = to_limit[rates != 0].min()
        if coordinates.passive:
            duration = min(
                duration, _STRIDE / (np.abs(rates) / np.where(distance, distance, 1)).max()
            )
        try:
            time, x, clearances = _move_until(space, x, rates, clearances, duration)
            if pairs is not None and (meeting := find_meeting(space, [path[-1], x], pairs)):
                time *= meeting.share
                x = space.moved(path[-1], path[-1][:count] + time * rates)
                clearances = space.distances(x)
                rates[joints_to_stop(space, x, rates, meeting.pair)] = 0
        except InputError:  # a linkage has jammed or met a stop of its own
            return path
        rates[to_limit <= time] = 0
        path.append(x)


def _move_until(
    space: Clearance, start: Array, rates: Array, clearances: Array, duration: float
) -> tuple[float, Array, Array]:
    """Move at fixed rates for `duration`, or until a piece arrives; return the time and the pose.

    Each piece is measured only at the earliest time at which it could have arrived. The clearances
    that go in and come out are lower bounds, above the stopping gap unless the piece has arrived.
    """
    pieces, count = space.pieces, len(rates)
    top_speeds = pieces.levers @ np.abs(space.tangent(start) @ rates) * (1 + (len(start) > count))
    moving, stop = np.flatnonzero(top_speeds).tolist(), space.stop
    speeds, left = top_speeds[moving].tolist(), clearances[moving].tolist()  # too few for NumPy
    time, x = 0.0, start
    while time < duration and min(left, default=math.inf) > stop:
        times = ((gap - stop / 2) / speed for gap, speed in zip(left, speeds, strict=True))
        step = min(times, default=math.inf)
        step, time = min(step, duration - time), min(time + step, duration)
        x = space.moved(x, start[:count] + time * rates)
        frames = space.frames(x)
        for i, piece in enumerate(moving):
            left[i] -= step * speeds[i]
            if left[i] <= stop:
                pose = frames[pieces.carriers[piece]] @ pieces.poses[piece]
                left[i] = space.probe.clearance(piece, pose)
    clearances = clearances.copy()
    clearances[moving] = left
    return time, x, clearances


def _time_to_limits(q: Array, rates: Array, lower: Array, upper: Array) -> Array:
    left = np.maximum(np.where(rates > 0, upper - q, q - lower), 0)
    return np.asarray(np.divide(left, np.abs(rates), out=np.full(len(q), np.inf), where=rates != 0))
