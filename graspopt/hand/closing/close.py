"""The steps of a closing, and its warnings."""

import reprlib
import warnings
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array, number
from graspopt.errors import GraspWarning, InputError
from graspopt.hand.closing.clearance import Clearance, Touch
from graspopt.hand.closing.fingers import closing_speeds, fingers
from graspopt.hand.closing.motion import advance, joint_ranges
from graspopt.hand.mechanism import Mechanism
from graspopt.shapes import Mesh, Shape

_TOO_LARGE = 20  # an object this many fingers across is probably in the wrong unit


def close(
    mechanism: Mechanism, shape: Shape, start: Array, base: Array, closing: object
) -> tuple[Array, list[Touch]]:
    """The driven joints of the closed hand, and its touches."""
    given = _given_speeds(mechanism, closing)
    space = Clearance(mechanism, shape, base)
    unit_hint = _unit_hint(space, shape)
    start = np.clip(start, *mechanism.drive.limits.T)
    if inside := space.inside(start):
        links = ", ".join(f'"{link}"' for link in inside[:4]) + ", …" * (len(inside) > 4)
        remedy = unit_hint or "open the fingers further, or move the base or the shape"
        raise InputError(f"the hand starts inside the object, with {links}; {remedy}")

    def speeds_at(q: Array) -> Array:
        return np.where(np.isnan(given), closing_speeds(space, q), given)

    speeds = speeds_at(start)
    q = _reopen_missed(space, start, advance(space, start, speeds, joint_ranges(space)))
    for root, joints in _missed_thumbs(space, q, speeds, given):
        opposed = _oppose_thumb(space, q, root, joints, speeds)
        curled = advance(space, opposed, speeds_at(opposed) * joints, joint_ranges(space))
        q = _reopen_missed(space, start, curled)

    touches = space.touches(q)
    if not touches:
        remedy = unit_hint or "place the shape between the fingers, or move the base"
        complaint = f"no link reaches the shape, so the grasp has no contacts; {remedy}"
    elif unit_hint:
        complaint = f"the shape dwarfs the hand; {unit_hint}"
    else:
        complaint = _stopped_short(space, q, q != start)
    if complaint:
        warnings.warn(complaint, GraspWarning, stacklevel=3)
    return q, touches


def _given_speeds(mechanism: Mechanism, closing: object) -> Array:
    """(n,) The caller's speeds, and NaN where the choice is left open."""
    if closing is not None and not isinstance(closing, Mapping):
        raise InputError(f"closing is {reprlib.repr(closing)}; expected speeds by joint name")
    speeds = np.full(len(mechanism.drive.joints), np.nan)
    for name, speed in (closing or {}).items():
        speeds[mechanism.drive.index(name, "closing")] = number(speed, f'closing["{name}"]')
    return speeds


def _unit_hint(space: Clearance, shape: Shape) -> str:
    widths = np.ptp(shape.bounds, axis=0)
    if np.median(widths) <= _TOO_LARGE * space.pieces.size:
        return ""
    remedy = "read it with scale=0.001" if isinstance(shape, Mesh) else "give it in metres"
    return f"the shape is {widths.max():.4g} m across, so it looks to be in millimetres: {remedy}"


def _reopen_missed(space: Clearance, start: Array, closed: Array) -> Array:
    """Open again the fingers that touch nothing, which would end curled into the palm."""
    kinematics, moved = space.mechanism.kinematics, closed != start
    tips = kinematics.moves[[chain[-1] for chain in fingers(kinematics)]]
    of_fingers = (tips @ (space.mechanism.drive.matrix != 0)) & moved
    kept = space.drivers[space.touching(closed)].any(axis=0)
    for _ in of_fingers:  # fingers that share a joint stay closed together
        kept |= of_fingers[of_fingers @ kept].any(axis=0)
    return np.where(kept, closed, start)


def _stopped_short(space: Clearance, q: Array, moved: NDArray[np.bool_]) -> str:
    """A warning about a finger that stops short because a coupled finger touches first."""
    mechanism, pieces, distances = space.mechanism, space.pieces, space.distances(q)
    drivers = space.drivers & moved
    touching = space.touching(q)
    stopped = np.asarray(drivers[touching].any(axis=0))
    for chain in fingers(mechanism.kinematics):
        own = np.flatnonzero(np.isin(pieces.carriers, chain))
        motors = drivers[own].any(axis=0)
        if motors.any() and stopped[motors].all() and not np.isin(own, touching).any():
            short, motor = own[distances[own].argmin()], motors.argmax()
            first = next(piece for piece in touching if drivers[piece, motor])
            return (
                f'"{pieces.links[short]}" stops {1000 * distances[short]:.3g} mm short of the '
                f'shape, as "{mechanism.drive.joints[motor]}" also moves "{pieces.links[first]}", '
                "which touches first; the shape stays where it is, so centre it between them"
            )
    return ""


def _missed_thumbs(
    space: Clearance, q: Array, speeds: Array, given: Array
) -> Iterator[tuple[int, Array]]:
    """The root joint of each thumb that has missed, and a mask of all its driven joints.

    A thumb has two joints that do not bend it, where a finger has one to spread with.
    """
    mechanism = space.mechanism
    touching = {space.pieces.carriers[piece] for piece in space.touching(q)}
    for chain in fingers(mechanism.kinematics):
        rows = mechanism.drive.matrix[np.array(chain) - 1]
        joints, root = rows.any(axis=0), int(np.abs(rows[0]).argmax())
        is_thumb = np.count_nonzero(joints & (speeds == 0) & np.isnan(given)) >= 2
        is_free = rows[0].any() and speeds[root] == 0 and np.isnan(given[root])
        if is_thumb and is_free and speeds[joints].any() and touching.isdisjoint(chain):
            yield root, joints


def _oppose_thumb(space: Clearance, start: Array, root: int, joints: Array, speeds: Array) -> Array:
    """Turn a thumb at its root, to where curling takes its tip nearest to the object's centre."""
    mechanism, pieces = space.mechanism, space.pieces
    limits, ranges = mechanism.drive.limits.T, joint_ranges(space)
    tip = int((pieces.levers @ np.abs(mechanism.drive.matrix) @ joints).argmax())
    turn = np.eye(len(start))[root] * ranges
    curl = np.sign(speeds) * joints * ranges

    def miss(q: Array) -> float:
        curled = (np.clip(q + share * curl, *limits) for share in np.linspace(0, 0.6, 7))
        return min(float(np.linalg.norm(space.poses(x)[tip, :3, 3] - space.target)) for x in curled)

    shares = np.linspace(-1, 1, 33)
    candidates = np.unique(np.clip(start + shares[:, None] * turn, *limits), axis=0)
    change = min(candidates, key=miss) - start
    return advance(space, start, np.sign(change), np.abs(change))
