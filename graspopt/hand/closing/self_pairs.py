"""Which pieces of a hand can collide with each other, from the model alone."""

import itertools
import weakref
from collections.abc import Iterator

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.hand.closing.piece_table import pair_gaps
from graspopt.hand.closing.proximity import Pieces, pieces_of
from graspopt.hand.mechanism import Mechanism
from graspopt.shapes.placement import rigid
from graspopt.shapes.triangles import Indices, Mask

_SAMPLES = 64
_POINT_ROWS = 3  # a loop that joins two bodies has at least these; one that gears joints has one

_pairs = weakref.WeakKeyDictionary[Mechanism, Indices]()


def self_pairs(mechanism: Mechanism) -> Indices:
    """(k, 2) The pairs of `pieces_of(mechanism)` whose overlap is a collision; found once.

    Left out are those on one rigid body, on neighbouring bodies or in one closed loop, those that
    an MJCF file parts, and those of two links that overlap by design.
    """
    if mechanism not in _pairs:
        pieces = pieces_of(mechanism)
        carriers = np.array(pieces.carriers)
        counts = ~_joined(mechanism, pieces)[np.ix_(carriers, carriers)]
        found = np.argwhere(np.triu(counts & ~_ignored(mechanism, pieces)))
        pairs = np.array(found, np.int64, order="C")
        _pairs[mechanism] = pairs[~_overlap_by_design(mechanism, pieces, pairs)]
    return _pairs[mechanism]


def _solid_above(mechanism: Mechanism, pieces: Pieces) -> Indices:
    """(joints + 1,) The next joint towards the base that carries a piece, or else the base."""
    above = np.array(mechanism.kinematics.parents)
    for joint, parent in enumerate(mechanism.kinematics.parents):
        above[joint] = parent if parent in pieces.carriers else above[parent]
    return above


def _joined(mechanism: Mechanism, pieces: Pieces) -> Mask:
    """(joints + 1, joints + 1) Whether two joints carry one body, neighbours, or one loop."""
    above = _solid_above(mechanism, pieces)
    joined = np.eye(len(above), dtype=bool)
    for group in (*([joint] for joint in range(len(above))), *_loops(mechanism)):
        members = [*group, *above[group]]
        joined[np.ix_(members, members)] = True
    return joined


def _loops(mechanism: Mechanism) -> Iterator[list[int]]:
    """The joints of each closed loop."""
    hardware = mechanism.mechanics.hardware
    for name in set(hardware.loops):
        own = np.array(hardware.loops) == name
        if own.sum() >= _POINT_ROWS:
            # Off the reference, where the loop is open, so that no joint's column is 0 by chance.
            positions = hardware.reference + 0.01 * np.cos(np.arange(len(hardware.reference)))
            rows = np.abs(mechanism.mechanics.geometry(positions).loops[own]).max(axis=0)
            joints = (np.flatnonzero(rows > 1e-9 * rows.max()) + 1).tolist()
            yield _below_fork(mechanism, joints)


def _below_fork(mechanism: Mechanism, joints: list[int]) -> list[int]:
    """Without the joints that only carry the loop, such as a wrist."""
    carries_all = np.asarray(mechanism.kinematics.moves[joints].all(axis=0))
    return [joint for joint in joints if not carries_all[joint - 1]] or joints


def _ignored(mechanism: Mechanism, pieces: Pieces) -> Mask:
    """(m, m) By the file's own rules."""
    links, rules = np.array(pieces.links), mechanism.description.contact_rules
    ignored = np.zeros((len(links), len(links)), dtype=bool)
    for first, second in rules.ignored if rules else ():
        ignored[np.ix_(links == first, links == second)] = True
    return ignored | ignored.T


def _overlap_by_design(mechanism: Mechanism, pieces: Pieces, pairs: Indices) -> Mask:
    """(k,) Whether the links of each pair overlap in every pose that is tried.

    With one body between them, as at a knuckle of two joints, the file's pose or most are enough.
    """
    links = np.unique(pieces.links, return_inverse=True)[1]
    keys = np.sort(links[pairs], axis=1) @ [len(links), 1]
    overlaps = []
    for x in itertools.islice(_sample_poses(mechanism, pieces), _SAMPLES):
        poses = pieces.placed(mechanism.coordinates.expand(x), rigid())
        overlaps.append(np.isin(keys, keys[pair_gaps(pieces.table, poses, pairs, pieces.tie) <= 0]))
    above, carriers = _solid_above(mechanism, pieces), np.array(pieces.carriers)[pairs]
    at_knuckle = (above[above[carriers]] == carriers[:, ::-1]).any(axis=1)
    shares = np.mean(overlaps, axis=0)
    return np.asarray((shares == 1) | (at_knuckle & (overlaps[0] | (shares > 0.5))))


def _sample_poses(mechanism: Mechanism, pieces: Pieces) -> Iterator[Array]:
    """The pose as the file writes it, and seeded ones with half of their joints at a limit."""
    coordinates, count = mechanism.coordinates, len(mechanism.drive.joints)
    yield np.clip(coordinates.reference, *coordinates.limits.T)
    slides = [mechanism.description.joints[name].slides for name in mechanism.drive.joints]
    most = np.where(slides, pieces.size, np.pi)
    middle = np.clip(coordinates.reference[:count], *coordinates.limits[:count].T)
    lower, upper = np.clip(coordinates.limits[:count].T, middle - most, middle + most)
    for shares in np.random.default_rng(0).uniform(-0.5, 1.5, (2 * _SAMPLES, count)).clip(0, 1):
        try:
            yield mechanism.at_rest(coordinates.given(lower + shares * (upper - lower)))
        except InputError:  # a linkage need not reach all of its driver's range
            continue
