"""The last resort: the block program, solved in 32 digits, with its cones a little wider.

Floats run out where contacts nearly coincide, where the forces are millions of times the load, and
at the edge of what can be held: multipliers there are so large that their rounding hides the
duality gap. Widening gives an interior to a program that has none, as when every answer is on the
edge of its cones. The wider program's dual bound, and its certificate, hold for the true one too.
"""

from typing import NamedTuple

from graspopt._compile import step
from graspopt._compile.memory import Span, shared
from graspopt._compile.precise import as_precise, rounded, widened
from graspopt.grasp.solve.blocks.building import read_point
from graspopt.grasp.solve.blocks.layout import choose_layout
from graspopt.grasp.solve.blocks.method import program_of, room_for
from graspopt.grasp.solve.interface import Task
from graspopt.grasp.solve.lanes import Group, Point
from graspopt.solver.kernel import workspace
from graspopt.solver.kernel.backend import replaces
from graspopt.solver.kernel.method import Outcome, Settings, minimize, thresholds
from graspopt.solver.kernel.vectors import copy
from graspopt.solver.kernel.workspace import CONE, LINEAR, Workspace, segment_at

# The errors at which a certificate is final. The first is about what the check asks, so that forces
# past its horizon are no answer; the second leaves room for a grasp of many contacts.
_FIRST_PROOF, _PROOF = 3e-11, 1e-12
_DEPENDENT = 3e-15  # of the longest equality: the rounding of the program's own entries


class _Precise(NamedTuple):
    """The kernel's backend."""

    proof: float
    dependent: float


@replaces(thresholds, _Precise)
def _thresholds(work: Workspace, settings: Settings) -> tuple[float, int, float]:
    """Slow progress is no stall here: it is the way to forces that are far above the load."""
    return work.backend.proof, settings.most_iterations, work.backend.dependent


@step
def _widen_cones(work: Workspace, width: float) -> None:
    for index in range(work.shape.segments):
        kind, start, end = segment_at(work, index)
        for i in range(start, end if kind == LINEAR else start + (kind == CONE)):
            work.h[i] += width


@step
def _round(target: Span, source: Span, length: int) -> None:
    for i in range(length):
        target[i] = rounded(source[i])


def sizes(group: Group) -> tuple[int, int]:
    integers, floats = room_for(group)
    return integers, 3 * floats


def solve(group: Group, task: Task) -> tuple[Point, Outcome]:
    """The settings' `aim` is also the widening."""
    layout = shared(choose_layout(group))
    plain = shared(program_of(group, layout, task))
    shape, tables = plain.shape, (plain.block_table, plain.segment_table)
    n, m, rows = shape.variables, shape.equalities, shape.rows
    memory, home = as_precise(task.memory + workspace.memory_needed(shape)), widened(plain.home)
    backend = _Precise(_FIRST_PROOF if task.feasibility_only else _PROOF, _DEPENDENT)
    work = shared(
        workspace.lay_out(shape, tables[0], tables[1], memory, group.one_grasp, home, backend)
    )
    copy(work.c, plain.c, n)
    copy(work.equality, plain.equality, m * n)
    copy(work.b, plain.b, m)
    copy(work.matrix, plain.matrix, shape.entries)
    copy(work.border, plain.border, rows)
    copy(work.h, plain.h, rows)
    _widen_cones(work, task.settings.aim)
    claim, error, primal, dual, iterations = minimize(work, task.settings)
    _round(plain.best.x, work.best.x, n)
    _round(plain.best.y, work.best.y, m)
    return read_point(group, layout, plain), Outcome(
        rounded(claim), rounded(error), rounded(primal), rounded(dual), rounded(iterations)
    )
