"""What the planner works out from a hand's model: its fingers, and how its joints move."""

import numpy as np

from graspopt._inputs import Array
from graspopt._text import printable
from graspopt.errors import InputError
from graspopt.hand.closing.chains import Anatomy, Chain, anatomy_of
from graspopt.hand.closing.piece_table import PieceTable, pair_gaps
from graspopt.hand.closing.proximity import pieces_of
from graspopt.hand.closing.selection import hands_of
from graspopt.hand.closing.self_pairs import self_pairs
from graspopt.hand.mechanism import Mechanism
from graspopt.planning.kernel.exact import Solids
from graspopt.planning.kernel.system import Linkage
from graspopt.planning.skin import build_skin
from graspopt.shapes.placement import rigid, to_world
from graspopt.shapes.triangles import Indices, Mask

_KNOTS = 33
_ARM = 3  # joints: fewer are a wrist
_SHORTER = 0.9  # than another chain of the same motors: this is a bar of a linkage, and no finger
_WEAK = 0.5  # a tendon's arm at a passive joint, over that at the driven one
_FOLLOWS = 1e-3  # of the size
_UNMOVED = 1e-7  # of a joint's unit


class HandModel:
    """A hand as the compiled search takes it. It keeps no reference to the mechanism.

    Attributes:
        fingers: The chains that grasp. Joints of no finger, such as a wrist's, stay at 0.
        tips: The carrier of each one's tip, and then that of a fixed jaw.
        size: The length of the longest finger.
        is_geared: Whether each finger has one motor at most, as a gripper's jaws have.
        moving: (n,) Whether a driven joint belongs to a finger.
        stopped: The passive joints that are taken to rest on a stop, and where.
    """

    def __init__(self, mechanism: Mechanism) -> None:
        self.pieces = pieces = pieces_of(mechanism)
        anatomy = anatomy_of(mechanism)
        self.fingers = fingers = _fingers(anatomy, pieces.carriers, mechanism.description.label)
        fixed = {each.fixed_jaw for each in fingers if each.fixed_jaw is not None}
        self.tips = [pieces.carriers[i] for i in (*(each.tip for each in fingers), *sorted(fixed))]
        self.palm = min(each.palm for each in fingers)
        self.size = max(each.length for each in fingers)
        self.motors = np.array([anatomy.drives[each.joints].any(axis=0) for each in fingers])
        self.moving = np.asarray(self.motors.any(axis=0))
        self.is_geared = bool(self.motors.sum(axis=1).max() <= 1)
        self.last_pieces = {carrier: i for i, carrier in enumerate(pieces.carriers)}
        self._pairs = self_pairs(mechanism)
        _refuse_an_arm(mechanism, self.moving, self.palm)
        self.stopped = _on_stops(mechanism)
        self.linkage = self._linkage(mechanism)
        self.solids = Solids(
            PieceTable._make(pieces.table),
            np.array(pieces.carriers, np.int64),
            pieces.poses,
            pieces.levers,
        )
        at_rest = pieces.skeleton.frames(self.linkage.rest, rigid())
        neighbours = self._neighbours(anatomy)
        self.skin = build_skin(pieces, self.tips, neighbours, at_rest, self.size)

    def frames(self, postures: Array) -> Array:
        """(B, joints + 1, 4, 4) In the frame of the base, for driven joints (B, n)."""
        linkage = self.linkage
        lower, upper = linkage.limits[linkage.couplings[:, 0]].T
        at = (postures[:, linkage.couplings[:, 0]] - lower) / (upper - lower) * (_KNOTS - 1)
        knots, rows = at.astype(int).clip(0, _KNOTS - 2), np.arange(len(lower))
        before, after = linkage.curves[rows, knots], linkage.curves[rows, knots + 1]
        moved = np.eye(len(linkage.rest))[linkage.couplings[:, 1]]
        positions = linkage.rest + (before + (at - knots) * (after - before)) @ moved
        return self.pieces.skeleton.frames(positions, rigid())

    def follows(self, q: Array, positions: Array) -> bool:
        """Whether the curves give these positions of all joints, as they do for simple linkages."""
        exact = self.pieces.skeleton.frames(positions, rigid())
        errors = np.abs(self.frames(q[None])[0] - exact)[:, :3] * [*[self.size] * 3, 1.0]
        return bool(errors.max() < _FOLLOWS * self.size)

    def hits_itself(self, postures: Array) -> bool:
        """Whether any two pieces meet in any of the postures (B, n), by their exact distance."""
        pieces = self.pieces
        return any(
            (pair_gaps(pieces.table, poses, self._pairs, pieces.tie) <= 0).any()
            for poses in np.array(
                self.frames(postures)[:, pieces.carriers] @ pieces.poses, order="C"
            )
        )

    def marks(self, q: Array) -> Array:
        """(tips + 1, 3) The fingertips, and last the middle of their roots, in the base's frame."""
        frames = self.frames(q[None])[0]
        ends = [to_world(frames[self.pieces.carriers[c.tip]], c.end) for c in self.fingers]
        return np.array([*ends, frames[[c.joints[0] for c in self.fingers], :3, 3].mean(axis=0)])

    def _linkage(self, mechanism: Mechanism) -> Linkage:
        coordinates, kinematics, count = (
            mechanism.coordinates,
            mechanism.kinematics,
            self.motors.shape[1],
        )
        slides = [mechanism.description.joints[name].slides for name in mechanism.drive.joints]
        start = np.clip(np.zeros(count), *coordinates.limits[:count].T)
        most = np.where(slides, 5 * self.size, np.pi) * self.moving
        limits = np.clip(coordinates.limits[:count].T, start - most, start + most).T.copy()
        x = mechanism.at_rest(coordinates.given(start, self.stopped))
        couplings, curves, levers = [], [], np.full(count, self.size)
        for driven in np.flatnonzero(np.ptp(limits, axis=1)).tolist():
            limits[driven], moves = _curves(mechanism, x, self.stopped, driven, limits[driven])
            joints = np.flatnonzero(np.ptp(moves, axis=0) > _UNMOVED * np.abs(moves).max())
            couplings += [(driven, joint) for joint in joints]
            curves += list(moves.T[joints])
            speeds = np.ptp(moves, axis=0) / np.ptp(limits[driven])
            levers[driven] = max((self.pieces.levers * speeds).max(), 1e-3 * self.size)
        return Linkage(
            self.pieces.skeleton,
            np.array([joint.axis for joint in kinematics.joints]),
            kinematics.moves.copy(),
            coordinates.expand(x),
            np.array(couplings, np.int64),
            np.array(curves),
            limits,
            levers,
            np.array(mechanism.effort),
            self.size,
            self.is_geared,
        )

    def _neighbours(self, anatomy: Anatomy) -> Indices:
        """The carriers of two fingers that can collide, and that no one motor keeps apart."""
        pairs = np.unique(np.array(self.pieces.carriers)[self._pairs], axis=0)
        first, second = (anatomy.moves & self.moving)[pairs.T]
        apart = first.any(axis=1) & second.any(axis=1) & ~(first & second).any(axis=1)
        return np.array(pairs[apart], np.int64, order="C")


def _fingers(anatomy: Anatomy, carriers: list[int], label: str) -> list[Chain]:
    hands = hands_of(anatomy)
    if len(hands) > 1:
        raise InputError(f"{label} has {len(hands)} hands; read the one to plan for with root=")
    chains = [each for hand in hands for each in hand if anatomy.drives[each.joints].any()]
    if len(chains) == 1 and chains[0].fixed_jaw is None:  # the other jaw may rest on a stop
        chains = hands[0]
    motors = [anatomy.drives[each.joints].any(axis=0).tolist() for each in chains]
    fingers = [
        chain
        for chain, own in zip(chains, motors, strict=True)
        if chain.length
        >= _SHORTER * max(c.length for c, m in zip(chains, motors, strict=True) if m == own)
    ]
    fingers = fingers if len(fingers) > 1 else chains
    if len(fingers) == 1 and fingers[0].fixed_jaw is None:
        palm = [i for i, each in enumerate(carriers) if each == fingers[0].palm]
        fingers = [fingers[0]._replace(fixed_jaw=palm[0])] if palm else []
    if not fingers:
        raise InputError(
            f"{label} has no two fingers with collision geometry, nor a finger and a palm, so it "
            "can't grasp"
        )
    return fingers


def _on_stops(mechanism: Mechanism) -> dict[str, float]:
    """The passive joints that start on a stop, and whose tendon is too weak to lift them off it."""
    coordinates, count = mechanism.coordinates, len(mechanism.drive.joints)
    shares = np.abs(coordinates.gear).max(axis=1)
    shared = count + np.flatnonzero((shares > 0) & (shares < _WEAK))
    return {
        coordinates.names[i]: float(coordinates.reference[i])
        for i in shared.tolist()
        if coordinates.reference[i] in coordinates.limits[i]
    }


def _refuse_an_arm(mechanism: Mechanism, moving: Mask, palm: int) -> None:
    """A plan places the model's base, and an arm's base is not free to move."""
    if np.count_nonzero(~moving) >= _ARM:
        links = list(mechanism.description.links)
        own = links[mechanism.kinematics.carriers(links).index(palm)]
        raise InputError(
            f"{mechanism.description.label} has {np.count_nonzero(~moving)} driven joints outside "
            "its fingers, and a plan moves the hand as a free body; read the hand alone with "
            f'root="{printable(own)}"'
        )


def _curves(
    mechanism: Mechanism, x: Array, stopped: dict[str, float], driven: int, limits: Array
) -> tuple[Array, Array]:
    """The range that a driven joint reaches, and all joints' moves (knots, joints) over it."""
    coordinates, count = mechanism.coordinates, len(mechanism.drive.joints)
    knots, found = np.linspace(limits[0], limits[1], _KNOTS), {}
    for side in (knots[knots >= x[driven]], knots[knots < x[driven]][::-1]):
        near = x
        for knot in side.tolist():
            q = np.where(np.arange(count) == driven, knot, x[:count])
            try:
                found[knot] = near = mechanism.at_rest(coordinates.given(q, stopped), near)
            except InputError:  # a linkage need not reach its driver's limit
                break
    if len(found) < 2:
        raise InputError(
            f'the joint "{coordinates.joints[driven]}" jams at once, so it can\'t close'
        )
    if len(found) < _KNOTS:
        return _curves(mechanism, x, stopped, driven, np.array([min(found), max(found)]))
    moves = np.array([found[knot] for knot in knots.tolist()]) - x
    return limits, moves @ coordinates.matrix.T
