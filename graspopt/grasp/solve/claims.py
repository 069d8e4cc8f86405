"""The method that reads an answer found in Python, so that the check can judge it."""

from graspopt._compile.lanes import WIDTH, lane_numbers, select
from graspopt.grasp.problem import answer, objectives
from graspopt.grasp.problem.answer import ITERATIONS, STATUS
from graspopt.grasp.solve import lanes, units
from graspopt.grasp.solve.interface import Task
from graspopt.grasp.solve.lanes import Group, Point
from graspopt.solver.kernel.method import Outcome


def sizes(group: Group) -> tuple[int, int]:
    return 0, 6 + group.slots * group.width


def solve(group: Group, task: Task) -> tuple[Point, Outcome]:
    """The answer of `cone_program.solve`, in lanes and in natural units."""
    memory, claim = task.memory, task.given
    k, n, unit = group.contact_count, group.row_count, units.force_unit(group)
    value_unit, zero, x = units.objective_unit(group), 0.0 * unit, memory + 6
    cost_unit = value_unit * value_unit if group.objective == objectives.MIN_NORM else value_unit
    cost_unit = unit * unit if group.objective == objectives.CLOSEST else cost_unit
    for i in range(group.slots * group.width):
        x[i] = 0.0
    for index in range(k):
        here = select(lane_numbers() == index % WIDTH, 1.0 / unit, 0.0)
        for part in range(group.width):
            x[index // WIDTH * group.width + part] += here * claim[answer.HEAD + 4 * index + part]
    units.read_twist(group, claim, unit / cost_unit, memory)
    for j in range(n):
        row = lanes.row_at(group, j)
        row[lanes.INPUT] = claim[answer.start_of(answer.INPUTS, k, n) + j]
        row[lanes.RATE] = claim[answer.start_of(answer.RATES, k, n) + j] * unit / cost_unit
    primal, dual = (
        claim[answer.OBJECTIVE],
        (claim[answer.OBJECTIVE] - claim[answer.GAP]) / cost_unit,
    )
    outcome = Outcome(zero + claim[STATUS], zero, zero + primal, dual, zero + claim[ITERATIONS])
    return Point(x, memory, claim[answer.REACH] / value_unit), outcome
