"""Reading the contacts of a packed grasp, one float at a time."""

from graspopt._compile import inlined, step
from graspopt._compile.memory import Span
from graspopt.grasp.problem.fields import ACTIVE, MAX_FORCE, NORMAL, TANGENT
from graspopt.grasp.problem.friction import frame_of
from graspopt.grasp.problem.triples import Triple, read


@inlined
def can_press(row: Span) -> bool:
    return bool(row[ACTIVE] != 0.0 and row[MAX_FORCE] > 0.0)


@step
def frame_at(row: Span) -> tuple[Triple, Triple, Triple]:
    return frame_of(read(row + NORMAL), read(row + TANGENT))
