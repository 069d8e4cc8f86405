"""The exit statuses."""

HOLDS = 0
FAILS = 1
BAD_INPUT = 2
UNDECIDED = 3
FAULT = 70  # Python's own status for an exception is 1, which would read as a verdict
INTERRUPTED = 130
BROKEN_PIPE = 141

BY_STATUS = {"optimal": HOLDS, "unbounded": HOLDS, "infeasible": FAILS, "undecided": UNDECIDED}
