"""Closing a hand on an object."""

import reprlib
import warnings
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array, number
from graspopt.errors import GraspWarning, InputError
from graspopt.hand.fingers import closing_speeds, fingers, teams
from graspopt.hand.mechanism import Mechanism
from graspopt.hand.motion import advance, travel
from graspopt.hand.scene import Scene, Touch
from graspopt.shapes import Mesh, Shape

_DWARFS = 20  # an object this many fingers across is probably in the wrong unit


def close(
    mechanism: Mechanism, shape: Shape, start: Array, base: Array, closing: object
) -> tuple[Array, list[Touch]]:
    """The driven joints of the closed hand, and its touches."""
    given = _given_speeds(mechanism, closing)
    scene, unit_hint = Scene(mechanism, shape, base), _unit_hint(mechanism, shape)
    start = np.clip(start, *mechanism.drive.limits.T)
    if inside := scene.inside(start):
        links = ", ".join(f'"{link}"' for link in inside[:4]) + ", …" * (len(inside) > 4)
        way_out = unit_hint or "open the fingers further, or move the base or the shape"
        raise InputError(f"the hand starts inside the object, with {links}; {way_out}")

    def speeds_at(q: Array) -> Array:
        chosen = closing_speeds(mechanism, scene.frames(q), scene.target)
        return np.where(np.isnan(given), chosen, given)

    speeds = speeds_at(start)
    q = _without_misses(scene, start, advance(scene, start, speeds, travel(mechanism)))
    for root, joints in _idle_thumbs(scene, q, speeds, given):
        swung = _swing(scene, q, root, joints, speeds)
        curled = advance(scene, swung, speeds_at(swung) * joints, travel(mechanism))
        q = _without_misses(scene, start, curled)

    touches = scene.touches(q)
    if not touches:
        way_out = unit_hint or "place the shape between the fingers, or move the base"
        message = f"no link reaches the shape, so the grasp has no contacts; {way_out}"
        warnings.warn(message, GraspWarning, stacklevel=3)
    elif unit_hint:
        warnings.warn(f"the shape dwarfs the hand; {unit_hint}", GraspWarning, stacklevel=3)
    elif complaint := _held_back(scene, q, q != start):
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


def _unit_hint(mechanism: Mechanism, shape: Shape) -> str:
    widths = np.ptp(shape.bounds, axis=0)
    if np.median(widths) <= _DWARFS * mechanism.pieces.size:
        return ""
    way_out = "read it with scale=0.001" if isinstance(shape, Mesh) else "give it in metres"
    return f"the shape is {widths.max():.4g} m across, so it looks to be in millimetres: {way_out}"


def _without_misses(scene: Scene, start: Array, closed: Array) -> Array:
    """Open again the fingers that touch nothing, which would end curled into the palm."""
    mechanism = scene.mechanism
    carriers = [scene.pieces.carriers[piece] for piece in scene.touching(closed)]
    pressing = (mechanism.kinematics.moves[carriers] @ np.abs(mechanism.drive.matrix)).sum(axis=0)
    q = closed.copy()
    for team in teams(mechanism, closed != start):
        if not pressing[team].any():
            q[team] = start[team]
    return q


def _held_back(scene: Scene, q: Array, moved: NDArray[np.bool_]) -> str:
    """Words on a finger that can't reach the object, as each of its motors has stopped another."""
    mechanism, pieces, distances = scene.mechanism, scene.pieces, scene.distances(q)
    drivers = (pieces.levers @ np.abs(mechanism.drive.matrix) > 0) & moved
    touching = scene.touching(q)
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


def _idle_thumbs(
    scene: Scene, q: Array, speeds: Array, given: Array
) -> Iterator[tuple[int, Array]]:
    """The root joint of each thumb that has missed, and a mask of all its driven joints.

    A thumb has two joints that do not bend it, where a finger has one to spread with.
    """
    mechanism = scene.mechanism
    touching = {scene.pieces.carriers[piece] for piece in scene.touching(q)}
    for chain in fingers(mechanism.kinematics):
        rows = mechanism.drive.matrix[np.array(chain) - 1]
        joints, root = rows.any(axis=0), int(np.abs(rows[0]).argmax())
        is_thumb = np.count_nonzero(joints & (speeds == 0) & np.isnan(given)) >= 2
        is_free = rows[0].any() and speeds[root] == 0 and np.isnan(given[root])
        if is_thumb and is_free and speeds[joints].any() and touching.isdisjoint(chain):
            yield root, joints


def _swing(scene: Scene, start: Array, root: int, joints: Array, speeds: Array) -> Array:
    """Turn a thumb at its root, to where curling takes its tip nearest to the object's centre."""
    mechanism, pieces = scene.mechanism, scene.pieces
    limits, ranges = mechanism.drive.limits.T, travel(mechanism)
    tip = int((pieces.levers @ np.abs(mechanism.drive.matrix) @ joints).argmax())
    turn = np.eye(len(start))[root] * ranges
    curl = np.sign(speeds) * joints * ranges

    def miss(q: Array) -> float:
        curled = (np.clip(q + share * curl, *limits) for share in np.linspace(0, 0.6, 7))
        return min(float(np.linalg.norm(scene.poses(x)[tip, :3, 3] - scene.target)) for x in curled)

    shares = np.linspace(-1, 1, 33)
    candidates = np.unique(np.clip(start + shares[:, None] * turn, *limits), axis=0)
    change = min(candidates, key=miss) - start
    return advance(scene, start, np.sign(change), np.abs(change))
