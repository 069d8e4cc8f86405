"""Opening a gripper that is shut at zero."""

import itertools
import math

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.hand.closing.clearance import Clearance
from graspopt.shapes.placement import to_world

_SHUT = 0.6  # of the distance between its fingertips when they are furthest apart


def opened(space: Clearance, start: Array, joints: list[int]) -> Array:
    """The pose with these driven joints at the limits that part the fingertips most.

    It is `start` itself unless that is shut.
    """
    limits, count = space.mechanism.coordinates.limits, len(space.mechanism.drive.joints)
    best, first = start, _aperture(space, start)
    widest = first
    for joint in joints:
        before = best
        for limit in limits[joint][np.isfinite(limits[joint]) & (limits[joint] != start[joint])]:
            q = before[:count].copy()
            q[joint] = limit
            try:
                x = space.moved(before, q)
            except InputError:  # a linkage need not reach its driver's limit
                continue
            if (aperture := _aperture(space, x)) > widest:
                best, widest = x, aperture
    return best if first < _SHUT * widest else start


def _aperture(space: Clearance, x: Array) -> float:
    """The sum of the distances between the fingertips, a fixed jaw included."""
    pieces, frames = space.pieces, space.frames(x)
    tips = {
        chain.tip: to_world(frames[pieces.carriers[chain.tip]], chain.end).tolist()
        for chain in space.fingers
    }
    total = sum(math.dist(a, b) for a, b in itertools.combinations(tips.values(), 2))
    for chain in space.fingers:
        if (fixed := chain.fixed_jaw) is not None:
            total += max(
                float(
                    pieces.shapes[fixed].at(space.poses(x)[fixed]).signed_distance(tips[chain.tip])
                ),
                0,
            )
    return total
