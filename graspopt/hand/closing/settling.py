"""Underactuated fingers after their first touch: they wrap on until the object holds them still.

The actuators pull with nearly all their force, and the finger descends in the potential of that
force, its springs and its weight. A contact's friction cone bounds each step as in Anitescu's
convex model, so the finger sticks where friction can hold it and slides elsewhere.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt._transmission.rest import descent_step
from graspopt.hand.closing.clearance import Clearance
from graspopt.hand.closing.meeting import find_meeting
from graspopt.hand.closing.self_pairs import self_pairs
from graspopt.shapes.placement import to_local

_PULL = 0.99  # of an actuator's reach, so that the pose that it makes is within it
_UNLIMITED = 1e3  # an actuator without a limit pulls so much harder than springs and weight
_STEP = 0.02  # of a large move: the straight line then errs by about the stopping gap
_SETTLED = 1e-6
_STEPS = 600
_HEADINGS = np.array([(np.cos(angle), np.sin(angle)) for angle in np.arange(8) * np.pi / 4])


def settle(
    space: Clearance, x: Array, speeds: Array, gravity: Array, friction: Callable[[str], float]
) -> Array:
    """The coordinates once every underactuated finger that touches is in balance.

    Args:
        speeds: (n,) Their signs say which way each driven joint closes.
        gravity: In the frame of the hand's base.
        friction: The coefficient on each link.
    """
    for moving in _groups(space, x, speeds):
        finger = _Finger(space, moving, np.sign(speeds), gravity, friction)
        if finger.touches(x) and finger.touches(settled := finger.settle(x)):
            x = settled
    return x


def _groups(space: Clearance, x: Array, speeds: Array) -> list[NDArray[np.bool_]]:
    """(d,) masks of the joints that the actuators can't place one by one, with those that close."""
    groups: list[NDArray[np.bool_]] = []
    for group in (*_with_passive(space, speeds != 0), *_with_cords(space, x, speeds != 0)):
        joined = np.any([group, *(other for other in groups if (other & group).any())], axis=0)
        groups = [*(other for other in groups if not (other & group).any()), joined]
    return groups


def _with_passive(space: Clearance, closes: NDArray[np.bool_]) -> Iterator[NDArray[np.bool_]]:
    """Each passive joint of a finger, with the closing joints that turn it or the next above."""
    coordinates, drives = space.mechanism.coordinates, space.anatomy.drives & closes
    count, parents = len(closes), space.mechanism.kinematics.parents
    in_fingers = {joint for chain in space.fingers for joint in chain.joints}
    for column in range(count, len(coordinates.names) * (coordinates.independent > count)):
        joint = coordinates.own[column] + 1
        while joint in in_fingers and not drives[joint].any():
            joint = parents[joint]
        if drives[joint].any():
            yield np.append(drives[joint], np.arange(count, len(coordinates.names)) == column)


def _with_cords(
    space: Clearance, x: Array, closes: NDArray[np.bool_]
) -> Iterator[NDArray[np.bool_]]:
    """The joints of each shared actuator, unless the actuators can turn each alone, both ways."""
    shared = space.mechanism.drive.motors.shared_joints
    if not len(shared):
        return
    actuation = space.mechanism.equilibrium(x, np.zeros(3))[0].actuation
    reach = np.abs(actuation.torque_range()).max(axis=1)
    for joint in shared[closes[shared]]:
        small = np.eye(len(closes))[joint] * min(1e-3 * reach[joint], 1.0)
        errors = [actuation.arms @ actuation.share(each) - each for each in (small, -small)]
        if np.abs(errors).max() > 1e-3 * small[joint]:
            together = actuation.arms[:, actuation.arms[joint] != 0].any(axis=1) & closes
            yield np.append(together, np.zeros(len(x) - len(closes), dtype=bool))


class _Finger:
    """The coordinates in `moving`, and the pieces that they move."""

    def __init__(
        self,
        space: Clearance,
        moving: NDArray[np.bool_],
        signs: Array,
        gravity: Array,
        friction: Callable[[str], float],
    ) -> None:
        self._space, self._moving, self._gravity, self._friction = space, moving, gravity, friction
        self._signs = signs * moving[: len(signs)]
        coordinates = space.mechanism.coordinates
        self._matrix = coordinates.matrix * coordinates.units * moving
        self._levers = (space.pieces.levers @ np.abs(self._matrix)).sum(axis=1)
        self._pieces = np.flatnonzero(self._levers)

    def touches(self, x: Array) -> bool:
        return bool(np.isin(self._pieces, self._space.touching(x)).any())

    def settle(self, x: Array) -> Array:
        space, trust, last = self._space, _STEP, np.zeros(len(x))
        units = space.mechanism.coordinates.units
        for _ in range(_STEPS):
            step = self._step(x, trust)
            if np.abs(step).max() < _SETTLED:
                break
            goal = x + step * units
            crosses = space.distances(goal)[self._pieces].min() <= 0
            if crosses or find_meeting(space, [x, goal], self_pairs(space.mechanism)):
                trust = np.abs(step).max() / 2
                continue
            trust = trust / 2 if step @ last < 0 else min(1.2 * trust, _STEP)
            x, last = goal, step
        return x

    def _step(self, x: Array, trust: float) -> Array:
        mechanism = self._space.mechanism
        statics, bias = mechanism.equilibrium(x, self._gravity)
        state = statics.state or mechanism.mechanics.state(mechanism.coordinates.expand(x))
        lower, upper = statics.bounds[: len(self._signs)].T
        most = _UNLIMITED * (np.abs(bias).max() or 1.0)
        pull = _PULL * np.where(self._signs > 0, upper, lower).clip(-most, most)
        forces = statics.actuation.share(np.where(self._signs, pull, bias @ statics.tangent))
        torques = mechanism.drive.motors.moments(state) @ forces + state.compensation - bias
        bounds = np.where(self._moving[:, None], [-trust, trust], 0.0)
        damping = 0.03 * np.abs(torques @ self._matrix).max() / _STEP
        return descent_step(
            mechanism.coordinates,
            mechanism.mechanics,
            state.geometry,
            x,
            bounds,
            torques,
            damping,
            self._contacts(x, trust),
        )

    def _contacts(self, x: Array, trust: float) -> tuple[Array, Array]:
        """Rows on a step, and their ranges: no point comes nearer than half the stopping gap."""
        space, rows, room = self._space, [np.zeros((0, len(x)))], []
        mechanism, pieces = space.mechanism, space.pieces
        distances, frames = space.distances(x), space.frames(x)
        positions = mechanism.coordinates.expand(x)
        for piece in self._pieces[
            distances[self._pieces] < 2 * trust * self._levers[self._pieces] + space.stop
        ]:
            carrier, mu = pieces.carriers[piece], self._friction(pieces.links[piece])
            for gap in space.gaps(piece, frames[carrier] @ pieces.poses[piece]):
                point = to_local(frames[carrier], gap.on_piece)
                jacobian = mechanism.kinematics.jacobians(positions, [carrier], point[None])[0, :3]
                velocities = frames[0, :3, :3] @ jacobian @ self._matrix
                edges = _cone_rows(gap.normal, mu, velocities)
                rows.append(edges / space.size)
                room += [(max(gap.distance, space.stop / 4) - space.stop / 2) / space.size] * len(
                    edges
                )
        return np.vstack(rows), np.column_stack([np.full(len(room), -np.inf), room])


def _cone_rows(normal: Array, mu: float, velocities: Array) -> Array:
    """The point's speed along each edge of its cone. A planar finger needs only two edges."""
    approach = normal @ velocities
    sliding = velocities - np.outer(normal, approach)
    axes, sizes, _ = np.linalg.svd(sliding, full_matrices=False)
    count = int(mu > 0) * np.count_nonzero(sizes[:2] > 1e-6 * np.abs(velocities).max())
    if not count:
        return np.asarray(approach[None])
    headings = _HEADINGS if count == 2 else np.array([[1.0], [-1.0]])
    return np.asarray(approach + mu * headings @ axes[:, :count].T @ sliding)
