"""Contacts on one line, as in a pinch, whose multipliers are free to turn about that line."""

from graspopt._compile import step
from graspopt._compile.memory import Span
from graspopt.grasp.problem import answer, triples
from graspopt.grasp.problem.fields import POSITION, TORSION, contact_at
from graspopt.grasp.problem.triples import Triple, cross, inner, largest, plus, read, times
from graspopt.quality.kernel.pieces import can_press
from graspopt.quality.kernel.whitening import FLAT

_NO_SWING = 1e-12  # of the squared forces


@step
def _free_axis(packed: Span, k: int) -> tuple[Triple, Triple, int]:
    """A point and the direction of the line that all contacts are on, and how many there are.
    If they can resist a turn about it, the direction and the count are zero."""
    start = reach = nothing = (0.0, 0.0, 0.0)
    count = 0
    for index in range(k):
        row = contact_at(packed, index)
        if not can_press(row):
            continue
        start, count = start if count else read(row + POSITION), count + 1
        offset = plus(read(row + POSITION), -1.0, start)
        if largest(offset) > largest(reach):
            offset, reach = reach, offset
        if row[TORSION] > 0.0 or largest(cross(offset, reach)) > FLAT * inner(reach, reach):
            return start, nothing, 0
    return start, triples.unit(reach), count


@step
def settle_turn(packed: Span, record: Span, k: int, slopes: Span, width: int) -> int:
    """Take the turn that leaves the least slopes in the positions, which no frame changes.

    Args:
        slopes: Rows of `width` numbers, which start with the slope in each position, and last
            with that in the load.

    Returns:
        How many contacts are on the line; 0 if there is no such turn.
    """
    start, axis, count = _free_axis(packed, k)
    if largest(axis) == 0.0:
        return count
    drift = stiffness = total = 0.0
    for index in range(k):
        force = read(record + (answer.HEAD + 3 * index))
        swing, slope = cross(force, axis), read(slopes + width * index)
        drift, stiffness = drift + inner(swing, slope), stiffness + inner(swing, swing)
        total += inner(force, force)
    turn = times(-drift / stiffness if stiffness > _NO_SWING * total else 0.0, axis)
    for index in range(k):
        force, at = read(record + (answer.HEAD + 3 * index)), slopes + width * index
        triples.write(at, plus(read(at), 1.0, cross(force, turn)))
    twist = slopes + width * k
    triples.write(twist, plus(read(twist), 1.0, cross(plus(start, -1.0, read(packed)), turn)))
    triples.write(twist + 3, plus(read(twist + 3), 1.0, turn))
    return count
