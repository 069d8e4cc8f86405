"""Where two pieces of a moving hand first meet, by conservative advancement in compiled code."""

from typing import NamedTuple

import numpy as np

from graspopt._compile import kernel, step
from graspopt._inputs import Array
from graspopt.hand.closing.frames import Skeleton, place_joints
from graspopt.hand.closing.piece_table import PieceTable, piece_gap
from graspopt.shapes.kernel.points import Packed
from graspopt.shapes.triangles import Indices

# In stopping gaps. For a finger of 15 cm the first two are 1 and 15 mm.
_LEAST_STEP = 16  # so that pieces can slide by each other; a graze of half this may go unseen
_FAR = 250  # a lower bound of this is as good as the distance
_MET = 1e-3  # over 0, so that rounding never turns a pair that ended clear into one that overlaps


class _Hand(NamedTuple):
    """The pieces on their joints, with room for one pose."""

    table: PieceTable
    skeleton: Skeleton
    carriers: Indices
    placements: Array
    positions: Array
    frames: Array
    poses: Array


@kernel
def first_meeting(
    table: Packed,
    skeleton: Packed,
    carriers: Indices,
    placements: Array,
    levers: Array,
    path: Array,
    pairs: Indices,
    stop: float,
) -> tuple[int, float, int]:
    """Along straight lines between joint positions (k, joints). Pairs that start overlapping pass.

    Returns:
        The line, the share of it after which a pair is within about `stop`, and that pair's row
        in `pairs`. The row is −1 if none meets.
    """
    frames, poses = np.zeros((path.shape[1] + 1, 4, 4)), np.zeros_like(placements)
    for i in range(4):
        frames[0, i, i] = 1.0
    hand = _Hand(
        PieceTable(*table), Skeleton(*skeleton), carriers, placements, path[0].copy(), frames, poses
    )
    room, speeds = np.empty(len(pairs)), np.empty(len(pairs))
    _place(hand, path[0], path[0], 0.0)
    for k in range(len(pairs)):
        gap = piece_gap(hand.table, poses, pairs[k, 0], pairs[k, 1], _FAR * stop)
        room[k] = max(gap, _LEAST_STEP * stop) if gap > _MET * stop / 2 else np.inf
    for line in range(len(path) - 1):
        _fill_speeds(levers, path[line], path[line + 1], pairs, speeds)
        share, met = _along_line(hand, path[line], path[line + 1], pairs, speeds, room, stop)
        if met >= 0:
            return line, share, met
    return len(path) - 1, 0.0, -1


@step
def _fill_speeds(levers: Array, start: Array, end: Array, pairs: Indices, speeds: Array) -> None:
    """A bound on how far the pieces of each pair move, by the joints that carry only one."""
    for k in range(len(pairs)):
        a, b, total = pairs[k, 0], pairs[k, 1], 0.0
        for joint in range(len(start)):
            if levers[a, joint] == 0 or levers[b, joint] == 0:
                total += (levers[a, joint] + levers[b, joint]) * abs(end[joint] - start[joint])
        speeds[k] = total


@step
def _along_line(
    hand: _Hand, start: Array, end: Array, pairs: Indices, speeds: Array, room: Array, stop: float
) -> tuple[float, int]:
    """`room` is how far each pair may move before it is measured again."""
    share, met, least = 0.0, -1, _LEAST_STEP * stop
    while share < 1 and met < 0:
        fastest = 0.0
        for k in range(len(pairs)):
            fastest = max(fastest, speeds[k] / room[k])
        before, stride = share, min(1 / fastest, 1 - share)
        share = min(share + 1 / fastest, 1.0)
        _place(hand, start, end, share)
        for k in range(len(pairs)):
            room[k] -= stride * speeds[k]
            if room[k] < max(least, stride * speeds[k]):
                gap = piece_gap(hand.table, hand.poses, pairs[k, 0], pairs[k, 1], _FAR * stop)
                room[k] = max(gap, least)
                if gap <= _MET * stop:
                    close = stop / 2 / speeds[k]
                    clear = _last_clear(hand, start, end, pairs[k], before, share, close, stop)
                    share, met = max(clear - close, 0.0), k
                    _place(hand, start, end, share)
    return share, met


@step
def _last_clear(
    hand: _Hand,
    start: Array,
    end: Array,
    pair: Indices,
    clear: float,
    crossed: float,
    close: float,
    stop: float,
) -> float:
    """By bisection, to within `close`."""
    while crossed - clear > close:
        middle = (clear + crossed) / 2
        _place(hand, start, end, middle)
        if piece_gap(hand.table, hand.poses, pair[0], pair[1], stop) > _MET * stop:
            clear = middle
        else:
            crossed = middle
    return clear


@step
def _place(hand: _Hand, start: Array, end: Array, share: float) -> None:
    for joint in range(len(start)):
        hand.positions[joint] = start[joint] + share * (end[joint] - start[joint])
    place_joints(hand.skeleton, hand.positions, hand.frames)
    frames, placements = hand.frames, hand.placements
    for piece in range(len(placements)):
        carrier = hand.carriers[piece]
        for i in range(3):
            for j in range(4):
                total = 0.0
                for k in range(4):
                    total += frames[carrier, i, k] * placements[piece, k, j]
                hand.poses[piece, i, j] = total
