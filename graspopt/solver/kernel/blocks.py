"""The kernel on plain floats, for one program whose blocks are NumPy arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import kernel
from graspopt._compile.memory import release, shared, span_of
from graspopt._inputs import Array
from graspopt.solver.kernel.dense import blas_table
from graspopt.solver.kernel.method import Outcome, Settings, minimize
from graspopt.solver.kernel.vectors import copy
from graspopt.solver.kernel.workspace import (
    BLOCK_FIELDS,
    IDENTITY,
    SEGMENT_FIELDS,
    Shape,
    lay_out,
    memory_needed,
)
from graspopt.solver.status import Status


class DenseBlock(NamedTuple):
    """Some consecutive variables, and the consecutive rows that only they and the border enter.

    Attributes:
        segments: (kind, number of rows) in order, the kind being SQUARES, LINEAR or CONE.
        matrix: (rows, variables), of full column rank. None stands for -I, with no SQUARES and
            no entry of the border.
    """

    segments: Sequence[tuple[int, int]]
    matrix: Array | None


class BlockResult(NamedTuple):
    """The best iterate, unchecked. Under a claim of no optimum it is a certificate, of any size.

    c + Eᵀy + Gᵀz = 0 at an optimum, with z = Lx in the rows of SQUARES.
    """

    claim: Status  # UNDECIDED if no iterate came near a verdict
    error: float  # relative, in the program's units; at most tol where the method converged
    x: Array
    y: Array
    z: Array
    iterations: int


@kernel
def _run(
    shape: Shape,
    tables: tuple[NDArray[np.int64], ...],
    data: tuple[Array, ...],
    answer: tuple[Array, ...],
    settings: Settings,
) -> Outcome:
    n, m, rows = shape.variables, shape.equalities, shape.rows
    memory = np.zeros(memory_needed(shape))
    blocks, segments, blas = span_of(tables[0]), span_of(tables[1]), span_of(tables[2])
    work = shared(lay_out(shape, blocks, segments, span_of(memory), False, 1.0, blas))
    for i, target in enumerate((work.c, work.equality, work.b, work.matrix, work.border, work.h)):
        copy(target, span_of(data[i]), data[i].size)
    outcome = minimize(work, settings)
    copy(span_of(answer[0]), work.best.x, n)
    copy(span_of(answer[1]), work.best.y, m)
    copy(span_of(answer[2]), work.best.z, rows)
    release(memory)
    return outcome


def _tabulate(blocks: Sequence[DenseBlock], equalities: int, bordered: bool) -> tuple[Shape, Any]:
    block_table: list[tuple[int, ...]] = []
    segment_table: list[tuple[int, ...]] = []
    variable = row = entries = triangles = 0
    widest = equalities
    for segments, matrix in blocks:
        first_row, first_segment = row, len(segment_table)
        for kind, length in segments:
            if length:
                segment_table.append((kind, row, row + length))
                row += length
        height = row - first_row
        width = height if matrix is None else matrix.shape[1]
        place = (IDENTITY, 0) if matrix is None else (entries, triangles)
        spans = (variable, width, first_row, height, first_segment, len(segment_table))
        block_table.append(spans + place)
        variable += width
        if matrix is not None:
            entries += height * width
            triangles += width * width
            widest = max(widest, width)
    counts = (len(block_table), len(segment_table), variable + bordered, row, equalities)
    return Shape(*counts, entries, triangles, bordered), (
        np.array(block_table, np.int64).reshape(len(block_table) * BLOCK_FIELDS),
        np.array(segment_table, np.int64).reshape(len(segment_table) * SEGMENT_FIELDS),
        blas_table(widest),
    )


def solve_blocks(
    c: Array,
    equality: Array,
    b: Array,
    blocks: Sequence[DenseBlock],
    h: Array,
    border: Array | None = None,
    *,
    tol: float,
    aim: float | None = None,
    most_iterations: int = 100,
) -> BlockResult:
    """Minimise ½‖Lx‖² + cᵀx with Ex = b and Gx + s = h, for data scaled to about 1.

    Args:
        equality: E, of any rank.
        blocks: In the order of the variables and of the rows.
        h: For all rows, with 0 in those of SQUARES.
        border: The column of G of one more variable, the last, that any block's rows may hold.
        aim: A tighter goal than tol for sᵀz, pursued for as long as steps help.
    """
    shape, tables = _tabulate(blocks, len(b), border is not None)
    n, m, rows = shape.variables, shape.equalities, shape.rows
    matrices = [block.matrix.ravel("F") for block in blocks if block.matrix is not None]
    parts = (
        (c, n),
        (equality, m * n),
        (b, m),
        (np.concatenate([np.zeros(0), *matrices]), shape.entries),
        (np.zeros(rows) if border is None else border, rows),
        (h, rows),
    )
    data = tuple(np.array(part, np.float64, order="C").reshape(size) for part, size in parts)
    x, y, z = np.zeros(n), np.zeros(m), np.zeros(rows)
    settings = Settings(float(tol), float(tol if aim is None else aim), most_iterations)
    outcome = _run(shape, tables, data, (x, y, z), settings)
    claim = list(Status)[int(outcome.claim)]
    return BlockResult(claim, outcome.error, x, y, z, int(outcome.iterations))
