"""Which joints close a hand, and which way."""

import math
from statistics import fmean

import numpy as np

from graspopt._inputs import Array
from graspopt.hand.closing.clearance import Clearance
from graspopt.shapes.placement import cross, to_world

_PARALLEL = math.cos(math.radians(45))
_ONE_SIDED = 0.5  # of a joint's range: it bends at least three times as far one way as the other

# Each joint bends at this share of the speed of the one before it. A finger that stays straight
# until it meets the object wraps it, where one that curls at once tends to hook over its top.
_LAG = 0.25


def closing_speeds(space: Clearance, x: Array) -> Array:
    """(n,) The speed at which each driven joint closes on the object, as a share of its range."""
    coordinates, frames, tangent = space.mechanism.coordinates, space.frames(x), space.tangent(x)
    wanted, count = np.zeros(len(tangent)), tangent.shape[1]
    poses = space.poses(x)
    middles = (poses[:, :3, :3] @ space.pieces.centers[:, :, None])[:, :, 0] + poses[:, :3, 3]
    for chain in space.fingers:
        for joint, speed in _flexion(space, chain.joints, frames, middles).items():
            wanted[joint - 1] = speed
    # A driven joint decides before its followers, which in a linkage turn the other way.
    own = wanted[coordinates.own[:count]]
    speeds = np.where(own != 0, own, np.sign(wanted @ tangent))
    in_loops = tangent[coordinates.own[coordinates.independent :]].any(axis=0)
    for joint in np.flatnonzero(in_loops & (speeds != 0)).tolist():
        speeds[joint] = math.copysign(speeds[joint], _approach(space, x, joint, tangent[:, joint]))
    return speeds


def _approach(space: Clearance, x: Array, joint: int, speeds: Array) -> float:
    """How fast a driven joint moves the nearest of its fingertips towards the object's centre."""
    mechanism, pieces, frames = space.mechanism, space.pieces, space.frames(x)
    tips = [chain.tip for chain in space.fingers if space.drivers[chain.tip, joint]]
    tip = min(tips, key=space.distances(x).__getitem__)
    carrier, center = pieces.carriers[tip], to_world(pieces.poses[tip], pieces.centers[tip])
    jacobian = mechanism.kinematics.jacobians(
        mechanism.coordinates.expand(x), [carrier], center[None]
    )
    velocity = frames[0, :3, :3] @ jacobian[0, :3] @ speeds
    return float(velocity @ (space.target - to_world(frames[carrier], center)))


def _flexion(space: Clearance, chain: list[int], frames: Array, middles: Array) -> dict[int, float]:
    """The speed of each joint that bends a finger in the plane of its last joint."""
    kinematics, pieces, target = space.mechanism.kinematics, space.pieces, space.target
    joints = {i: kinematics.joints[i - 1] for i in chain}
    axes = {i: frames[i, :3, :3] @ joint.axis for i, joint in joints.items()}
    centers = [
        (carrier, middles[i]) for i, carrier in enumerate(pieces.carriers) if carrier in joints
    ]
    if not centers:
        return {}
    last = max(carrier for carrier, _ in centers)
    senses = {
        i: math.copysign(1, cosine)
        for i in chain
        if joints[i].slides == joints[last].slides
        and abs(cosine := axes[i] @ axes[last]) > _PARALLEL
    }
    first = min(senses)
    nearest = min(carrier for carrier, _ in centers if carrier >= first)
    own = [center for carrier, center in centers if carrier == nearest]
    phalanx = np.add.reduce(own) / len(own)
    if joints[last].slides:
        towards = axes[last] @ (target - phalanx)
    else:
        pivot = frames[first, :3, 3]
        if len(senses) > 1:
            phalanx = frames[sorted(senses)[1], :3, 3]
        towards = senses[first] * axes[first] @ cross(phalanx - pivot, target - pivot)
        # A finger of several joints is straight at zero, and its limits show which way it curls.
        asymmetries = [
            sense * _asymmetry(joints[i].lower, joints[i].upper) for i, sense in senses.items()
        ]
        if len(senses) > 1 and abs(fmean(asymmetries)) > _ONE_SIDED:
            towards = fmean(asymmetries)
    sign = math.copysign(1, towards)
    return {i: sign * sense * _LAG**place for place, (i, sense) in enumerate(senses.items())}


def _asymmetry(lower: float, upper: float) -> float:
    """From −1, for a range that is all negative, to 1."""
    if not 0 < upper - lower < math.inf:
        return 0.0
    return min(max((upper + lower) / (upper - lower), -1.0), 1.0)
