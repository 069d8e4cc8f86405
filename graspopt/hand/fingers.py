"""Which joints close a hand, and which way."""

import math

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.hand.kinematics import Kinematics
from graspopt.hand.mechanism import Mechanism
from graspopt.shapes.placement import to_world

_PARALLEL = math.cos(math.radians(45))
_ONE_SIDED = 0.5  # of a joint's range: it bends at least three times as far one way as the other

# Each joint bends at this share of the speed of the one before it. A finger that stays straight
# until it meets the object wraps it, where one that curls at once tends to hook over its top.
_LAG = 0.25


def fingers(kinematics: Kinematics) -> list[list[int]]:
    """The chains of joints that end in a tip, each from its root. A wrist belongs to none."""
    children = np.bincount(kinematics.parents[1:], minlength=len(kinematics.parents))
    chains = []
    for tip in np.flatnonzero(children == 0).tolist():
        chain = [tip]
        while (parent := kinematics.parents[chain[0]]) and children[parent] == 1:
            chain.insert(0, parent)
        chains.append(chain)
    return chains


def teams(mechanism: Mechanism, moved: NDArray[np.bool_]) -> list[NDArray[np.bool_]]:
    """Masks that split the moved driven joints into sets, of which no two move the same finger."""
    kinematics = mechanism.kinematics
    tips = kinematics.moves[[chain[-1] for chain in fingers(kinematics)]]
    found: list[NDArray[np.bool_]] = []
    for team in (tips @ (mechanism.drive.matrix != 0)) & moved:
        joined = np.any([team, *(other for other in found if (other & team).any())], axis=0)
        found = [*(other for other in found if not (other & team).any()), joined]
    return found


def closing_speeds(mechanism: Mechanism, frames: Array, target: Array) -> Array:
    """(n,) The speed at which each driven joint closes on `target`, as a share of its range."""
    kinematics, drive = mechanism.kinematics, mechanism.drive
    wanted = np.zeros(len(kinematics.joints))
    for chain in fingers(kinematics):
        for joint, speed in _flexion(mechanism, chain, frames, target).items():
            wanted[joint - 1] = speed
    # A driven joint has the say over its followers, which in a linkage turn against it.
    own = wanted[[kinematics.order.index(name) for name in drive.joints]]
    return np.where(own != 0, own, np.sign(wanted @ drive.matrix))


def _flexion(
    mechanism: Mechanism, chain: list[int], frames: Array, target: Array
) -> dict[int, float]:
    """The speed of each joint that bends a finger in the plane of its last joint."""
    kinematics, pieces = mechanism.kinematics, mechanism.pieces
    joints = {i: kinematics.joints[i - 1] for i in chain}
    axes = {i: frames[i, :3, :3] @ joint.axis for i, joint in joints.items()}
    middles = [
        (carrier, to_world(frames[carrier] @ pose, center))
        for carrier, pose, center in zip(pieces.carriers, pieces.poses, pieces.centers, strict=True)
        if carrier in joints
    ]
    if not middles:
        return {}
    last = max(carrier for carrier, _ in middles)
    senses = {
        i: float(np.sign(axes[i] @ axes[last]))
        for i in chain
        if joints[i].slides == joints[last].slides and abs(axes[i] @ axes[last]) > _PARALLEL
    }
    first = min(senses)
    nearest = min(carrier for carrier, _ in middles if carrier >= first)
    phalanx = np.mean([middle for carrier, middle in middles if carrier == nearest], axis=0)
    if joints[last].slides:
        towards = axes[last] @ (target - phalanx)
    else:
        pivot = frames[first, :3, 3]
        if len(senses) > 1:
            phalanx = frames[sorted(senses)[1], :3, 3]
        towards = senses[first] * axes[first] @ np.cross(phalanx - pivot, target - pivot)
        # A finger of several joints is straight at zero, and its limits show which way it curls.
        leanings = [
            sense * _leaning(joints[i].lower, joints[i].upper) for i, sense in senses.items()
        ]
        if len(senses) > 1 and abs(np.mean(leanings)) > _ONE_SIDED:
            towards = np.mean(leanings)
    sign = math.copysign(1, towards)
    return {i: sign * sense * _LAG**place for place, (i, sense) in enumerate(senses.items())}


def _leaning(lower: float, upper: float) -> float:
    """From −1, for a range that is all negative, to 1."""
    if not 0 < upper - lower < math.inf:
        return 0.0
    return min(max((upper + lower) / (upper - lower), -1.0), 1.0)
