"""What the projections that need a root search share."""

from graspopt._compile import inlined
from graspopt._inputs import Array

# Where a point lies: in the cone, in the polar, over the curved boundary, or over a flat face.
INSIDE, POLAR, CURVED, FLAT = 0.0, 1.0, 2.0, 3.0

MOST_STEPS = 200


@inlined
def largest_entry(rows: Array, row: int) -> float:
    """The unit in which a row is solved, so that nothing overflows. It is 1 for a zero row."""
    largest = 0.0
    for column in range(rows.shape[1]):
        largest = max(largest, abs(rows[row, column]))
    return largest if largest > 0.0 else 1.0


@inlined
def safeguarded(
    x: float, value: float, newton: float, low: float, high: float, limit: float
) -> tuple[float, float, float]:
    """The next guess and bracket for the root of an increasing function.

    Newton's step is taken if it stays in the bracket and is at most `limit` long; otherwise, NaN
    included, the bracket is halved.
    """
    if value < 0.0:
        low = x
    else:
        high = x
    if low < x + newton < high and abs(newton) <= limit:
        return x + newton, low, high
    return 0.5 * (low + high), low, high
