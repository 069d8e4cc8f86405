"""What a compiled method is given and what it returns.

A method is two callees (`_compile/calls.py`), annotated like `sizes` and `solve` here.
"""

from typing import NamedTuple

from graspopt._compile.calls import Floats, Integers, caller_of
from graspopt._compile.memory import Span
from graspopt.grasp.solve.lanes import Group, Point
from graspopt.solver.kernel.method import Outcome, Settings


class Task(NamedTuple):
    """One attempt at a group."""

    settings: Settings
    feasibility_only: bool
    memory: Span
    integers: Integers
    given: Floats  # a record: where WARM_START starts, or what CONE_PROGRAM claims
    given_size: int


def sizes(group: Group) -> tuple[int, int]:
    """How many integers, and how many lanes of floats, it works in. The group is still empty."""
    raise NotImplementedError


def solve(group: Group, task: Task) -> tuple[Point, Outcome]:
    """Its answer, for the check."""
    raise NotImplementedError


call_sizes, call_solve = caller_of(sizes), caller_of(solve)
