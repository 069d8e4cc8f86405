"""Factoring the Newton system: W⁻¹G = QR block by block, then ER⁻¹ = LQ.

Both are Gram-Schmidt on the scaled matrix itself. Normal equations would square a condition
number that already grows as one over the gap, and can break down before 1e-8.
"""

from graspopt._compile import inlined, step
from graspopt._compile.lanes import select, sqrt, total
from graspopt._compile.memory import Span
from graspopt.solver.kernel.backend import replaceable
from graspopt.solver.kernel.dense import orthogonalized_by_blas
from graspopt.solver.kernel.scaling import apply_scaling, unscale_rows
from graspopt.solver.kernel.vectors import add_scaled, copy, dot, solve_lower, subtract_then_dot
from graspopt.solver.kernel.workspace import IDENTITY, Block, Workspace, block_at, segment_at


@step
def _orthogonalize(
    work: Workspace,
    rows: Span,
    count: int,
    length: int,
    triangle: Span,
    weight: Span,
    coupling: bool,
) -> None:
    """Write rows = LQ: Q's orthogonal rows in their place, and the unit lower triangle L.

    `weight` comes in as 1 for each row to use and 0 for each to leave out, and goes out divided by
    the squared length of its row of Q. The `coupling` rows, the equalities, span a program's lanes.
    """
    one_program = coupling & work.one_program
    if orthogonalized_by_blas(work.backend, rows, count, length, triangle, weight, coupling):
        return
    for j in range(count):  # column k of the triangle holds the products with row k, until its turn
        triangle[j * count] = total(dot(rows, rows + j * length, length), one_program)
    for k in range(count):
        pivot, square = rows + k * length, triangle[k * count + k]
        inverse = select(square > 0.0, weight[k] / square, 0.0)
        weight[k] = inverse
        for j in range(k + 1, count):
            entry = triangle + (j * count + k)
            share = entry[0] * inverse
            product = subtract_then_dot(rows + j * length, share, pivot, pivot + length, length)
            entry[0], entry[1] = share, total(product, one_program)


@inlined
def strip(work: Workspace, block: Block, vector: Span, parts: Span) -> None:
    """Take from a vector over the rows its parts along a block's columns of Q."""
    rows, column, height = vector + block.row, work.basis + block.matrix, block.height
    part = dot(column, rows, height)
    for k in range(block.width):
        parts[block.variable + k] = part
        following = column + height if k + 1 < block.width else column
        part, column = subtract_then_dot(rows, part, column, following, height), following


@step
def _factor_block(work: Workspace, index: int) -> None:
    block = block_at(work, index)
    width, height = block.width, block.height
    basis, inverse_norm = work.basis + block.matrix, work.inverse_norm + block.variable
    for segment in range(block.first_segment, block.end_segment):
        offset = segment_at(work, segment)[1] - block.row
        source = work.matrix + block.matrix + offset
        apply_scaling(work, segment, source, basis + offset, width, height, True)
    for k in range(width):
        inverse_norm[k] = 1.0
    _orthogonalize(work, basis, width, height, work.triangle + block.triangle, inverse_norm, False)
    for k in range(width):
        factor = sqrt(inverse_norm[k])
        inverse_norm[k] = factor
        for i in range(k * height, (k + 1) * height):
            basis[i] *= factor
        length = 1.0 / factor
        for j in range(k + 1, width):  # so that it holds Rᵀ, bar the diagonal
            work.triangle[block.triangle + j * width + k] *= length


@step
def _factor_border(work: Workspace) -> None:
    """The border is the last column of the factorization, and the only one that spans blocks."""
    column, rows, last = work.border_basis, work.shape.rows, work.shape.variables - 1
    unscale_rows(work, work.border, column)
    for index in range(work.shape.blocks):
        block = block_at(work, index)
        if block.matrix != IDENTITY:
            strip(work, block, column, work.border_overlap)
    factor = 1.0 / sqrt(total(dot(column, column, rows), work.one_program))
    work.inverse_norm[last] = factor
    for i in range(rows):
        column[i] *= factor
    for k in range(work.shape.equalities + 1):
        row, given = work.equality_basis + k * (last + 1), work.equality + k * (last + 1)
        rest = total(given[last] - dot(work.border_overlap, row, last), work.one_program)
        row[last] = rest * factor * work.home


@replaceable
def factor(work: Workspace) -> None:
    """Factor at the current scaling, and bring the residuals into the scaled coordinates."""
    n, m = work.shape.variables, work.shape.equalities
    scaled = work.equality_basis
    for index in range(work.shape.blocks):
        block = block_at(work, index)
        if block.matrix == IDENTITY:  # R = W⁻¹
            for segment in range(block.first_segment, block.end_segment):
                start = block.variable + segment_at(work, segment)[1] - block.row
                apply_scaling(work, segment, work.equality + start, scaled + start, m + 1, n, False)
            continue
        _factor_block(work, index)
        for k in range(m + 1):
            given, part = work.equality + k * n + block.variable, scaled + k * n + block.variable
            for i in range(block.width):
                known = dot(work.triangle + block.triangle + i * block.width, part, i)
                part[i] = (given[i] - known) * work.inverse_norm[block.variable + i]
    if work.shape.bordered:
        _factor_border(work)
    unscale_rows(work, work.residual.z, work.scaled_rows)
    copy(work.equality_weight, work.independent, m)
    _orthogonalize(work, scaled, m, n, work.equality_triangle, work.equality_weight, True)
    copy(work.scaled_equalities, work.residual.y, m)
    solve_lower(work.equality_triangle, work.scaled_equalities, m)


@step
def unscale_variables(work: Workspace, x: Span) -> None:
    """x ← R⁻¹x."""
    if work.shape.bordered:
        last = work.shape.variables - 1
        x[last] *= work.inverse_norm[last]
        add_scaled(x, -total(x[last], work.one_program), work.border_overlap, last)
    for index in range(work.shape.blocks):
        block = block_at(work, index)
        if block.matrix == IDENTITY:
            for segment in range(block.first_segment, block.end_segment):
                part = x + (block.variable + segment_at(work, segment)[1] - block.row)
                apply_scaling(work, segment, part, part, 1, 0, False)
            continue
        part = x + block.variable
        for i in range(block.width - 1, -1, -1):
            part[i] *= work.inverse_norm[block.variable + i]
            add_scaled(part, -part[i], work.triangle + block.triangle + i * block.width, i)
