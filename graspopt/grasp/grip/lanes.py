"""The squeeze program for round cones, by the block method on its dual.

    minimise ½‖y‖²   with   Xᵢy + dₗᵢ in the second-order cone,   Py + q ≥ 0

In the dual each cone has a multiplier z of its own, and only the few equations y = Xᵀz + Pᵀλ tie
them together. With a cone in each lane, the cost is linear in the loads and in the contacts.
"""

from typing import NamedTuple

import numpy as np

from graspopt._compile import inlined, kernel, step
from graspopt._compile.lanes import WIDTH, lane_numbers, select
from graspopt._compile.memory import Span, as_floats, as_lanes, release, shared, span_of
from graspopt._inputs import Array
from graspopt.solver.kernel import workspace
from graspopt.solver.kernel.method import OPTIMAL, UNBOUNDED, Settings, minimize
from graspopt.solver.kernel.vectors import clear
from graspopt.solver.kernel.workspace import BLOCK_FIELDS, SEGMENT_FIELDS, Shape, Workspace

_MOST_ITERATIONS = 60


class _Slots(NamedTuple):
    """Blocks of lanes: the cones, then the linear rows, and then the unknowns y."""

    width: int
    cones: int
    rows: int
    unknowns: int
    linear: int  # the first variable of the rows
    last: int  # and of the unknowns


@inlined
def _slots_for(width: int, cones: int, rows: int, unknowns: int) -> _Slots:
    cones, rows = (cones + WIDTH - 1) // WIDTH, (rows + WIDTH - 1) // WIDTH
    return _Slots(
        width, cones, rows, (unknowns + WIDTH - 1) // WIDTH, width * cones, width * cones + rows
    )


@step
def _write_tables(slots: _Slots, blocks: Span, segments: Span) -> None:
    for index in range(slots.cones + 1 + slots.unknowns):
        at, own = segments + index * SEGMENT_FIELDS, index - slots.cones - 1
        if index < slots.cones:
            at[0], at[1], at[2] = workspace.CONE, index * slots.width, (index + 1) * slots.width
        elif own < 0:
            at[0], at[1], at[2] = workspace.LINEAR, slots.linear, slots.last
        else:
            at[0], at[1], at[2] = workspace.SQUARES, slots.last + own, slots.last + own + 1
            at = blocks + (1 + own) * BLOCK_FIELDS
            at[0], at[1], at[2], at[3] = slots.last + own, 1, slots.last + own, 1
            at[4], at[5], at[6], at[7] = index, index + 1, own, own
    blocks[0], blocks[1], blocks[2], blocks[3] = 0, slots.last, 0, slots.last
    blocks[4], blocks[5], blocks[6], blocks[7] = 0, slots.cones + 1, workspace.IDENTITY, 0


@inlined
def _place(first: int, stride: int, index: int) -> int:
    """Among the floats, where the index-th of a run of things starts, one in each lane."""
    return (first + index // WIDTH * stride) * WIDTH + index % WIDTH


@step
def _build(work: Workspace, slots: _Slots, cones: Array, offsets: Array, rows: Array) -> None:
    n, m, contacts = work.shape.variables, work.shape.equalities, len(cones)
    clear(work.equality, m * n)
    clear(work.b, m)
    clear(work.h, n)
    for i in range(n):  # a cost takes an idle lane's multiplier to 0
        work.c[i] = 1.0 if i < slots.last and (i >= slots.linear or i % slots.width == 0) else 0.0
    costs, equations = as_floats(work.c), as_floats(work.equality)
    for case in range(len(offsets)):
        for index in range(contacts):
            start = _place(0, slots.width, case * contacts + index)
            for part in range(slots.width):
                costs[start + part * WIDTH] = offsets[case, index, part]
                for k in range(m):
                    equations[start + (part + k * n) * WIDTH] = -cones[index, part, k]
    for index in range(len(rows)):
        start = _place(slots.linear, 1, index)
        costs[start] = rows[index, m]
        for k in range(m):
            equations[start + k * n * WIDTH] = -rows[index, k]
    for k in range(m):
        equations[_place(slots.last + k * n, 1, k)] = work.matrix[k // WIDTH] = 1.0


@kernel
def solve_round(
    cones: Array, offsets: Array, all_rows: Array, kept: int, tol: float
) -> tuple[int, Array, Array]:
    """The claim (0 for an optimum, 1 for none, else undecided), y, and the multipliers, unchecked.

    Args:
        cones: (k, width, r) X.
        offsets: (cases, k, width) d.
        all_rows: (R, r + 1) P, and then q. Only the first `kept` count.
    """
    rows = all_rows[:kept]
    width, unknowns, count = cones.shape[1], cones.shape[2], len(offsets) * len(cones)
    slots = _slots_for(width, count, len(rows), unknowns)
    size, singles = slots.last + slots.unknowns, slots.unknowns
    shape = Shape(
        1 + singles, slots.cones + 1 + singles, size, size, unknowns, singles, singles, False
    )
    tables = np.empty(BLOCK_FIELDS * shape.blocks + SEGMENT_FIELDS * shape.segments, np.int64)
    memory = np.empty((workspace.memory_needed(shape) + 1) * WIDTH)
    blocks, home = span_of(tables), select(lane_numbers() < 1, 1.0, 0.0)
    segments = blocks + BLOCK_FIELDS * shape.blocks
    _write_tables(slots, blocks, segments)
    work = shared(
        workspace.lay_out(shape, blocks, segments, as_lanes(span_of(memory)), True, home, blocks)
    )
    _build(work, slots, cones, offsets, rows)
    work.spare[0] = minimize(work, Settings(tol, tol, _MOST_ITERATIONS)).claim
    claim, found = as_floats(work.spare)[0], as_floats(work.best.x)
    y, multipliers = np.empty(unknowns), np.zeros(count * width + len(all_rows))
    for k in range(unknowns):
        y[k] = -as_floats(work.best.y)[k * WIDTH]
    for index in range(count):
        for part in range(width):
            multipliers[index * width + part] = found[_place(part, width, index)]
    for index in range(len(rows)):
        multipliers[count * width + index] = found[_place(slots.linear, 1, index)]
    release(memory)
    release(tables)
    return 0 if claim == OPTIMAL else 1 if claim == UNBOUNDED else 3, y, multipliers
