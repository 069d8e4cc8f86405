"""Solving a group by the general primal-dual method."""

from graspopt._compile import step
from graspopt._compile.lanes import WIDTH, lane_numbers, select
from graspopt._compile.memory import shared
from graspopt.grasp.solve.blocks.building import build, read_point
from graspopt.grasp.solve.blocks.layout import Layout, choose_layout, shape_of, write_tables
from graspopt.grasp.solve.interface import Task
from graspopt.grasp.solve.lanes import Group, Point
from graspopt.solver.kernel import workspace
from graspopt.solver.kernel.method import Outcome, minimize


@step
def room_for(group: Group) -> tuple[int, int]:
    """The integers and the lanes that `program_of` takes."""
    shape = shape_of(group, shared(choose_layout(group)))
    tables = workspace.BLOCK_FIELDS * shape.blocks + workspace.SEGMENT_FIELDS * shape.segments
    return tables, workspace.memory_needed(shape)


@step
def program_of(group: Group, layout: Layout, task: Task) -> workspace.Workspace:
    """The group's block program, at the start of the task's memory."""
    shape, tables = shape_of(group, layout), task.integers
    home = select(lane_numbers() < (1 if group.one_grasp else WIDTH), 1.0, 0.0)
    segments = tables + workspace.BLOCK_FIELDS * shape.blocks
    write_tables(group, layout, tables, segments)
    work = workspace.lay_out(shape, tables, segments, task.memory, group.one_grasp, home, tables)
    build(group, layout, shared(work))
    return work


def sizes(group: Group) -> tuple[int, int]:
    return room_for(group)


def solve(group: Group, task: Task) -> tuple[Point, Outcome]:
    layout = shared(choose_layout(group))
    work = shared(program_of(group, layout, task))
    outcome = minimize(work, task.settings)
    return read_point(group, layout, work), outcome
