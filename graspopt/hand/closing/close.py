"""The steps of a closing."""

import reprlib
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array, number
from graspopt.errors import GraspWarning, InputError
from graspopt.grasp import Grasp
from graspopt.hand.closing import messages
from graspopt.hand.closing.clearance import Clearance, Touch
from graspopt.hand.closing.fingers import closing_speeds
from graspopt.hand.closing.meeting import pairs_to_part
from graspopt.hand.closing.motion import advance, joint_ranges
from graspopt.hand.closing.opening import opened
from graspopt.hand.closing.selection import UnclearFingersError, fingers_at_object, named_fingers
from graspopt.hand.closing.settling import settle
from graspopt.hand.mechanism import Mechanism
from graspopt.shapes import Shape


class Request(NamedTuple):
    """The arguments of `Hand.close_on`.

    Attributes:
        start: (d,) The coordinates, NaN for a passive joint at rest. None leaves it to the hand.
        friction: The coefficient on each link.
        grasp: Makes the grasp of some coordinates and their touches.
    """

    start: Array | None
    base: Array
    gravity: Array
    closing: object
    fingers: object
    friction: Callable[[str], float]
    grasp: Callable[[Array, list[Touch]], Grasp]


def close(mechanism: Mechanism, shape: Shape, request: Request) -> Grasp:
    """The grasp of the closed hand."""
    given = _given_speeds(mechanism, request.closing)
    space = Clearance(mechanism, shape, request.base)
    start, given, speeds = _prepare(space, request, given)
    if inside := space.inside(start):
        raise InputError(messages.starts_inside(space, start, inside, shape))

    def speeds_at(x: Array) -> Array:
        return np.where(np.isnan(given), closing_speeds(space, x), given)

    x = _bend_fingers(space, start, start, speeds)
    for root, joints in _missed_thumbs(space, x, speeds, given):
        opposed = _oppose_thumb(space, x, root, joints, speeds)
        speeds = np.where(joints, speeds_at(opposed), speeds)
        x = _bend_fingers(space, start, opposed, speeds * joints)
    x = _wrapped(space, x, speeds, request)

    touches = space.touches(x)
    for complaint in messages.complaints(space, x, (x != start)[: len(given)], touches, shape):
        warnings.warn(complaint, GraspWarning, stacklevel=3)
    return request.grasp(x, touches)


def _wrapped(space: Clearance, x: Array, speeds: Array, request: Request) -> Array:
    """Let underactuated fingers wrap on from `x`, unless that alone squeezes the object out."""

    def is_balanced(pose: Array) -> bool:
        return request.grasp(pose, space.touches(pose)).solve(np.zeros(6)).ok

    settled = settle(space, x, speeds, request.gravity @ request.base[:3, :3], request.friction)
    if settled is x or len(space.touching(settled)) > len(space.touching(x)):
        return settled
    return x if not is_balanced(settled) and is_balanced(x) else settled


def _prepare(space: Clearance, request: Request, given: Array) -> tuple[Array, Array, Array]:
    """Choose the fingers. Returns the open pose, `given` with what this settles, and the speeds."""
    mechanism, count = space.mechanism, len(given)
    coordinates = mechanism.coordinates
    wanted = coordinates.given(np.zeros(count)) if request.start is None else request.start
    start = mechanism.at_rest(np.clip(wanted, *coordinates.limits.T))
    space.keeps_passive = not np.isnan(wanted[count:]).all()
    try:
        named = None if request.fingers is None else named_fingers(mechanism, request.fingers)
        space.close_with(named or fingers_at_object(space, start))
    except UnclearFingersError:
        if not np.nan_to_num(given).any():
            raise
    speeds = np.where(np.isnan(given), closing_speeds(space, start), given)
    if request.start is not None:
        return start, given, speeds
    wide = opened(space, start, np.flatnonzero((np.abs(speeds) == 1) & np.isnan(given)).tolist())
    is_gripper = all(space.anatomy.drives[c.joints].any(axis=0).sum() <= 1 for c in space.fingers)
    if wide is start or (not space.inside(start) and (not is_gripper or space.inside(wide))):
        return start, given, speeds
    way = np.sign(start - wide)[:count]
    given = np.where(way != 0, way, given)
    return wide, given, np.where(np.isnan(given), closing_speeds(space, wide), given)


def _given_speeds(mechanism: Mechanism, closing: object) -> Array:
    """(n,) The caller's speeds, and NaN where the choice is left open."""
    if closing is not None and not isinstance(closing, Mapping):
        raise InputError(f"closing is {reprlib.repr(closing)}; expected speeds by joint name")
    speeds = np.full(len(mechanism.drive.joints), np.nan)
    for name, speed in (closing or {}).items():
        speeds[mechanism.coordinates.index(name, "closing")] = number(speed, f'closing["{name}"]')
    return speeds


def _bend_fingers(space: Clearance, start: Array, begin: Array, speeds: Array) -> Array:
    """Close from `begin`. A finger that touches nothing is left as it is at `start`.

    The fingers first close as if each were alone, so that one that misses stops no other.
    """
    count, ranges = len(speeds), joint_ranges(space)

    def reopened(x: Array, kept: NDArray[np.bool_]) -> Array:
        return space.moved(x, np.where(kept, x[:count], start[:count]))

    path = advance(space, begin, speeds, ranges)
    kept = _of_touching_fingers(space, start, path[-1])
    closed = reopened(path[-1], kept)
    way = [x if (kept | (x == start)[:count]).all() else reopened(x, kept) for x in path[:-1]]
    if (pairs := pairs_to_part(space, [*way, closed])) is None:
        return closed
    while True:
        x = advance(space, reopened(begin, kept), speeds * kept, ranges, pairs)[-1]
        blocked = (x != start)[:count] & kept & ~_of_touching_fingers(space, start, x)
        if not blocked.any():
            return x
        kept &= ~_furthest_finger(space, x, blocked)


def _of_touching_fingers(space: Clearance, start: Array, closed: Array) -> NDArray[np.bool_]:
    """(n,) The joints that stay closed. The other fingers would end curled into the palm."""
    moved = (closed != start)[: len(space.mechanism.drive.joints)]
    of_fingers = space.anatomy.moves[[chain.joints[-1] for chain in space.anatomy.whole]] & moved
    kept = np.asarray(space.drivers[space.touching(closed)].any(axis=0))
    for _ in of_fingers:  # fingers that share a joint stay closed together
        kept |= of_fingers[of_fingers @ kept].any(axis=0)
    return kept


def _furthest_finger(space: Clearance, x: Array, blocked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Those of the `blocked` joints that are on the finger furthest from the object."""
    distances, moves = space.distances(x), space.anatomy.moves
    chains = sorted(space.anatomy.whole, key=lambda chain: -distances[chain.pieces].min())
    return next(filter(np.any, (moves[chain.joints[-1]] & blocked for chain in chains)), blocked)


def _missed_thumbs(
    space: Clearance, x: Array, speeds: Array, given: Array
) -> Iterator[tuple[int, NDArray[np.bool_]]]:
    """The root joint of each thumb that has missed, and a mask of all its driven joints.

    A thumb has two joints that do not bend it, where a finger has one to spread with.
    """
    touching = set(space.touching(x))
    for chain in space.fingers:
        rows = space.anatomy.drives[chain.joints]
        joints, root = np.asarray(rows.any(axis=0)), int(rows[0].argmax())
        is_thumb = np.count_nonzero(joints & (speeds == 0) & np.isnan(given)) >= 2
        is_free = rows[0].any() and speeds[root] == 0 and np.isnan(given[root])
        if is_thumb and is_free and speeds[joints].any() and touching.isdisjoint(chain.pieces):
            yield root, joints


def _oppose_thumb(
    space: Clearance, start: Array, root: int, joints: NDArray[np.bool_], speeds: Array
) -> Array:
    """Turn a thumb at its root, to where curling takes its tip nearest to the object's centre."""
    count, ranges = len(speeds), joint_ranges(space)
    limits = space.mechanism.coordinates.limits[:count].T
    tip = int((space.pieces.levers @ np.abs(space.tangent(start)) @ joints).argmax())
    turn = np.eye(count)[root] * ranges
    curl = np.sign(speeds) * joints * ranges

    shares = np.linspace(-1, 1, 33)
    candidates = np.unique(np.clip(start[:count] + shares[:, None] * turn, *limits), axis=0)
    curled = np.clip(candidates[:, None] + np.linspace(0, 0.6, 7)[:, None] * curl, *limits)
    tips = space.origins(tip, [space.moved(start, q) for q in curled.reshape(-1, count)])
    misses = np.linalg.norm(tips - space.target, axis=1).reshape(len(candidates), -1).min(axis=1)
    change = candidates[misses.argmin()] - start[:count]
    path = advance(space, start, np.sign(change), np.abs(change))
    if (pairs := pairs_to_part(space, path)) is not None:
        path = advance(space, start, np.sign(change), np.abs(change), pairs)
    return path[-1]
