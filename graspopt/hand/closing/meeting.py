"""Fingers that meet each other, or the palm, as they move."""

from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.hand.closing.clearance import Clearance
from graspopt.hand.closing.overlaps import counts_as_concave, in_each_other
from graspopt.hand.closing.piece_table import pair_gaps
from graspopt.hand.closing.self_pairs import self_pairs
from graspopt.hand.closing.sweep import first_meeting
from graspopt.shapes.placement import rigid
from graspopt.shapes.triangles import Indices, Mask

_LOOKS = 8  # at each line of a path, on which only the hull of a concave piece may be met


class Meeting(NamedTuple):
    """After a share of one line of a path, the two pieces of `pair` (1, 2) all but touch."""

    line: int
    share: float
    pair: Indices


def find_meeting(space: Clearance, path: list[Array], pairs: Indices) -> Meeting | None:
    """The first, of the hulls of these pairs, as the hand goes from pose to pose."""
    pieces, carriers = space.pieces, np.array(space.pieces.carriers, np.int64)
    hand = pieces.table, tuple(pieces.skeleton), carriers, pieces.poses, pieces.levers
    line, share, row = first_meeting(*hand, _positions(space, path), pairs, space.stop)
    return None if row < 0 else Meeting(line, share, pairs[row : row + 1])


def pairs_to_part(space: Clearance, path: list[Array]) -> Indices | None:
    """None if no links meet on a path. Otherwise the pairs of pieces to keep apart."""
    pairs = self_pairs(space.mechanism)
    while meeting := find_meeting(space, path, pairs):
        if not _only_hulls_meet(space, path[meeting.line :], meeting.pair):
            return pairs
        pairs = pairs[(pairs != meeting.pair).any(axis=1)]
    return None


def joints_to_stop(space: Clearance, x: Array, rates: Array, pair: Indices) -> Mask:
    """(n,) The moving joints that bring a pair nearer; if none does alone, all that move it."""
    pieces, tangent = space.pieces, space.tangent(x)
    positions = space.mechanism.coordinates.expand(x)
    moving = np.asarray(space.drivers[pair[0]].any(axis=0) & (rates != 0))

    def gap_after(motion: Array) -> float:
        poses = pieces.placed(positions + motion, rigid())
        return float(pair_gaps(pieces.table, poses, pair, space.size)[0])

    now, nearing = gap_after(0 * positions), np.zeros_like(moving)
    for joint in np.flatnonzero(moving):
        motion = tangent[:, joint] * rates[joint]
        if speed := (pieces.levers[pair[0]] @ np.abs(motion)).sum():
            nearing[joint] = gap_after(motion * space.stop / speed) < now - 1e-3 * space.stop
    return next((each for each in (nearing, moving) if each.any()), np.asarray(rates != 0))


def _only_hulls_meet(space: Clearance, path: list[Array], pair: Indices) -> bool:
    pieces, ends = space.pieces, _positions(space, path)
    if not any(counts_as_concave(pieces, piece) for piece in pair[0].tolist()):
        return False
    looks = np.linspace(ends[:-1], ends[1:], _LOOKS + 1, axis=1)[:, 1:].reshape(-1, ends.shape[1])
    return not any(any(in_each_other(pieces, pieces.placed(x, rigid()), pair)) for x in looks)


def _positions(space: Clearance, path: list[Array]) -> Array:
    return np.array([space.mechanism.coordinates.expand(x) for x in path])
