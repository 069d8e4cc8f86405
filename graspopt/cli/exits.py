"""The exit statuses."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from graspopt.grasp import Grip, Solution

HOLDS = 0
FAILS = 1
BAD_INPUT = 2
UNDECIDED = 3
FAULT = 70  # Python's own status for an exception is 1, which would read as a verdict
INTERRUPTED = 130
BROKEN_PIPE = 141
SIGNALLED = 128  # plus the signal's number, as in a shell


def verdict(solution: "Solution") -> str:
    """The status, except that a best effort does not hold its load."""
    return "infeasible" if solution.best_effort else solution.status


def of_grip(grip: "Grip") -> int:
    """A grip that buckles does not hold."""
    return FAILS if grip.ok and not grip.stable else of([grip.status])


def of(statuses: Iterable[str]) -> int:
    """One load that is not held settles it, whatever else is undecided."""
    seen = set(statuses)
    return FAILS if "infeasible" in seen else UNDECIDED if "undecided" in seen else HOLDS
