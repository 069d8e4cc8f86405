"""The flat array in which compiled code reads a problem.

A *packed* grasp is its center, then `FIELDS` numbers for each of k contacts, then its n rows: each
of the `ROW_FIELDS` (n), the Jacobians (k, 6, n) and, if they are coupled, the coupling (n, n).
`rows.py` says what those mean.
"""

from graspopt._compile import inlined
from graspopt._compile.memory import Span

CONTACTS = 3  # where they start
POSITION, NORMAL, TANGENT = 0, 3, 6  # a zero tangent stands for the default one
MU, TORSION, MIN_FORCE, MAX_FORCE, NORM, ACTIVE, ADHESION = 9, 11, 12, 13, 14, 15, 16
FIELDS = 17

OFFSET, LOWER, UPPER, EFFORT = range(4)
ROW_FIELDS = 4


@inlined
def contact_at(packed: Span, index: int) -> Span:
    return packed + (CONTACTS + FIELDS * index)


@inlined
def rows_start(contacts: int) -> int:
    return CONTACTS + FIELDS * contacts


@inlined
def jacobian_start(contacts: int, rows: int, index: int) -> int:
    """Where one contact's Jacobian starts. The coupling follows the last contact's."""
    return rows_start(contacts) + rows * (ROW_FIELDS + 6 * index)


@inlined
def packed_size(contacts: int, rows: int, coupled: bool) -> int:
    return jacobian_start(contacts, rows, contacts) + rows * rows * coupled
