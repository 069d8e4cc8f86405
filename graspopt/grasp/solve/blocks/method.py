"""Solving a group by the general primal-dual method."""

from graspopt._compile.lanes import WIDTH, lane_numbers, select
from graspopt._compile.memory import shared
from graspopt.grasp.solve.blocks.building import build, read_point
from graspopt.grasp.solve.blocks.layout import choose_layout, shape_of, write_tables
from graspopt.grasp.solve.interface import Task
from graspopt.grasp.solve.lanes import Group, Point
from graspopt.solver.kernel import workspace
from graspopt.solver.kernel.method import Outcome, minimize


def sizes(group: Group) -> tuple[int, int]:
    shape = shape_of(group, shared(choose_layout(group)))
    tables = workspace.BLOCK_FIELDS * shape.blocks + workspace.SEGMENT_FIELDS * shape.segments
    return tables, workspace.memory_needed(shape)


def solve(group: Group, task: Task) -> tuple[Point, Outcome]:
    layout, tables = shared(choose_layout(group)), task.integers
    shape = shape_of(group, layout)
    home = select(lane_numbers() < (1 if group.one_grasp else WIDTH), 1.0, 0.0)
    segments = tables + workspace.BLOCK_FIELDS * shape.blocks
    write_tables(group, layout, tables, segments)
    work = shared(
        workspace.lay_out(shape, tables, segments, task.memory, group.one_grasp, home, tables)
    )
    build(group, layout, work)
    outcome = minimize(work, task.settings)
    return read_point(group, layout, work), outcome
