"""The verdicts that a solve can end in."""

from graspopt._compat import StrEnum


class Status(StrEnum):
    """How a solve ended. Each verdict but `UNDECIDED` has been checked in the caller's units."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    UNDECIDED = "undecided"
