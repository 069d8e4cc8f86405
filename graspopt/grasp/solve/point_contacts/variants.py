"""The method's compiled variants. Each is compiled only when a grasp needs it."""

from graspopt._compile import inlined
from graspopt._compile.memory import shared
from graspopt._compile.unrolled import in_tuples_of
from graspopt.grasp.solve.interface import Task
from graspopt.grasp.solve.lanes import Group, Point
from graspopt.grasp.solve.point_contacts.method import minimize
from graspopt.grasp.solve.point_contacts.ranges import memory_for_rows, sort_rows
from graspopt.grasp.solve.point_contacts.state import SIX, place_state, state_size
from graspopt.solver.kernel.method import Outcome

_in_threes, _in_fours = in_tuples_of(3), in_tuples_of(4)


@inlined
def _answer_size(group: Group) -> int:
    return SIX + 4 * group.slots


def sizes(group: Group) -> tuple[int, int]:
    n = group.kept_rows
    return 3 * n, _answer_size(group) + state_size(group) + memory_for_rows(n)


def solve_points(group: Group, task: Task) -> tuple[Point, Outcome]:
    state = shared(place_state(group, _in_threes(task.memory + _answer_size(group))))
    return minimize(group, task, state, None)


def solve_soft(group: Group, task: Task) -> tuple[Point, Outcome]:
    state = shared(place_state(group, _in_fours(task.memory + _answer_size(group))))
    return minimize(group, task, state, None)


def solve_with_rows(group: Group, task: Task) -> tuple[Point, Outcome]:
    """Point contacts too have four variables here, of which the last stays 0."""
    memory = _in_fours(task.memory + _answer_size(group))
    state = shared(place_state(group, memory))
    rows = shared(sort_rows(group, state, memory + state_size(group), task.integers))
    return minimize(group, task, state, rows)
