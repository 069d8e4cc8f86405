"""Cutting the rows into the kernel's blocks, each of full column rank."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from graspopt._inputs import Array
from graspopt.solver.block_form.plan import find_blocks
from graspopt.solver.block_form.rows import Rows
from graspopt.solver.kernel.blocks import DenseBlock
from graspopt.solver.kernel.workspace import CONE, SQUARES
from graspopt.solver.matrices import Indices, peak
from graspopt.solver.program import Sparse
from graspopt.solver.reduction import RANK_TOL, ColumnBasis
from graspopt.solver.size_limits import require_memory

_SMALL_PIVOT = 1e-6  # relative; below it, a block's rank is tested again by pivoted QR
_WIDE = 32  # from this many variables, a diagonal block becomes an identity even if E scales badly


class Layout(NamedTuple):
    """Rows arranged as the kernel's blocks. Its variable j is x[columns[j]] / factors[j].

    Attributes:
        order: The rows of G, in the kernel's order.
        free: As columns, the directions of x that change no row of G. The kernel omits them.
    """

    blocks: list[DenseBlock]
    border: Array | None
    order: Indices
    columns: Indices
    factors: Array
    free: Sparse


class _Piece(NamedTuple):
    rows: Indices
    columns: Indices
    matrix: Array


def lay_out(rows: Rows, border: int | None) -> Layout:
    """Dense blocks, then all the diagonal ones as a single identity block, then the border."""
    G, n = rows.G, rows.c.size
    constraint_block, column_block = find_blocks(rows.incidence(), border)
    row_block = constraint_block[rows.constraint]
    inner = np.arange(n) != border
    diagonal = _diagonal_blocks(rows, row_block, column_block, inner)
    pieces = list(_cut(G, rows.kind, row_block, column_block, ~diagonal, inner))
    free = [_drop_dependent(pieces, index) for index in _maybe_singular(pieces)]

    edge = None if border is None else G[:, [border]].toarray()[:, 0]
    if edge is not None and (mix := _border_from_blocks(pieces, edge, n)) is not None:
        mix[border] = -1.0
        free.append((np.arange(n), mix[:, None]))
        border = edge = None

    plain = np.flatnonzero(diagonal[row_block])
    order = np.concatenate([*(piece.rows for piece in pieces), plain])
    at, last = G.indptr[plain], np.flatnonzero(np.arange(n) == border)
    columns = np.concatenate([*(piece.columns for piece in pieces), G.indices[at], last])
    factors = np.ones(columns.size)
    factors[columns.size - last.size - plain.size : columns.size - last.size] = -1 / G.data[at]

    matrices: list[Array | None] = [*(piece.matrix for piece in pieces), None]
    segments = _segments(rows, order, [*(piece.rows.size for piece in pieces), plain.size])
    blocks = [DenseBlock(*block) for block in zip(segments, matrices, strict=True) if block[0]]
    edge = None if edge is None else edge[order]
    return Layout(blocks, edge, order, columns, factors, _as_columns(free, n))


def _diagonal_blocks(
    rows: Rows, row_block: Indices, column_block: Indices, inner: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Which blocks have one row of a cone for each variable, and nothing else."""
    G, count = rows.G, max(row_block.max(initial=0), column_block.max(initial=0)) + 1
    heights, widths = (np.bincount(each, minlength=count) for each in (row_block, column_block))
    single = (np.diff(G.indptr) == 1) & (rows.kind != SQUARES)
    at = G.indptr[:-1][single]
    # An entry far below 1, as a very loose bound has, would leave E badly scaled.
    fit = (abs(G.data[at]) > 1e-3) | (widths[row_block[single]] >= _WIDE)
    single[single] = fit & inner[G.indices[at]]
    diagonal: NDArray[np.bool_] = heights == widths
    diagonal &= np.bincount(row_block, single, count) == heights
    return diagonal


def _cut(
    G: Sparse,
    kind: Indices,
    row_block: Indices,
    column_block: Indices,
    wanted: NDArray[np.bool_],
    inner: NDArray[np.bool_],
) -> Iterator[_Piece]:
    """The wanted blocks as dense matrices, all filled in one pass over G."""
    heights = np.bincount(row_block, minlength=wanted.size)
    widths = np.bincount(column_block, minlength=wanted.size)
    row_order, column_order = np.lexsort((kind, row_block)), np.argsort(column_block, kind="stable")
    top, left = np.cumsum(heights) - heights, np.cumsum(widths) - widths
    sizes = heights * widths * wanted
    require_memory(int(sizes.sum() + widths**2 @ wanted), "the primal-dual method")
    offset = np.cumsum(sizes) - sizes
    row_at = offset[row_block] + (np.argsort(row_order) - top[row_block]) * widths[row_block]
    column_at = np.argsort(column_order) - left[column_block]
    lengths = np.diff(G.indptr)
    keep = np.repeat(wanted[row_block], lengths) & inner[G.indices]
    flat = np.zeros(sizes.sum())
    flat[(np.repeat(row_at, lengths) + column_at[G.indices])[keep]] = G.data[keep]
    for k in np.flatnonzero(wanted):
        columns = column_order[left[k] : left[k] + widths[k]]
        if inner[columns].all():
            matrix = flat[offset[k] : offset[k] + sizes[k]].reshape(heights[k], widths[k])
            yield _Piece(row_order[top[k] : top[k] + heights[k]], columns, matrix)


def _by_shape(pieces: list[_Piece]) -> Iterator[tuple[Indices, Array]]:
    """The indices and the stacked matrices of the pieces of each shape that has columns."""
    shapes = defaultdict(list)
    for index, piece in enumerate(pieces):
        if piece.columns.size:
            shapes[piece.matrix.shape].append(index)
    for members in shapes.values():
        yield np.array(members), np.stack([pieces[index].matrix for index in members])


def _maybe_singular(pieces: list[_Piece]) -> list[int]:
    found: list[int] = []
    for members, stack in _by_shape(pieces):
        if stack.shape[1] >= stack.shape[2]:
            pivots = abs(np.einsum("kii->ki", np.linalg.qr(stack, mode="r")))
            members = members[pivots.min(axis=1) < _SMALL_PIVOT * pivots.max(axis=1, initial=1.0)]
        found += members.tolist()
    return found


def _drop_dependent(pieces: list[_Piece], index: int) -> tuple[Indices, Array]:
    """Keep only a piece's independent columns. Returns its former columns and its null space."""
    rows, columns, matrix = pieces[index]
    basis = ColumnBasis.of(matrix)
    pieces[index] = _Piece(rows, columns[basis.kept], matrix[:, basis.kept])
    return columns, basis.null_space()


def _border_from_blocks(pieces: list[_Piece], edge: Array, n: int) -> Array | None:
    """The x that combines the blocks' columns into the border's column, or None if none does."""
    x, rest = np.zeros(n), edge.copy()
    for members, stack in _by_shape(pieces):
        rows = np.stack([pieces[index].rows for index in members])
        Q, R = np.linalg.qr(stack)
        part = Q.mT @ edge[rows][..., None]
        rest[rows] -= (Q @ part)[..., 0]
        x[np.stack([pieces[index].columns for index in members])] = np.linalg.solve(R, part)[..., 0]
    return x if peak(rest) <= RANK_TOL * max(peak(edge), 1.0) else None


def _segments(rows: Rows, order: Indices, heights: list[int]) -> list[list[tuple[int, int]]]:
    """For each block, the kind and the length of each run of rows."""
    kind, block = rows.kind[order], np.repeat(np.arange(len(heights)), heights)
    run = np.where(kind == CONE, rows.constraint[order], -1 - kind)
    starts = np.flatnonzero(np.diff(block, prepend=-1) | np.diff(run, prepend=run[:1]))
    lengths = np.diff(starts, append=order.size)
    segments: list[list[tuple[int, int]]] = [[] for _ in heights]
    for owner, *segment in zip(block[starts], kind[starts].tolist(), lengths.tolist(), strict=True):
        segments[owner].append((segment[0], segment[1]))
    return segments


def _as_columns(parts: list[tuple[Indices, Array]], n: int) -> Sparse:
    none = np.zeros(0, dtype=np.intp)
    data = np.concatenate([none, *(basis.T.ravel() for _, basis in parts)], dtype=np.float64)
    indices = np.concatenate([none, *(np.tile(rows, basis.shape[1]) for rows, basis in parts)])
    ends = np.cumsum([0, *(rows.size for rows, basis in parts for _ in basis.T)])
    return sparse.csc_array((data, indices, ends), (n, ends.size - 1)).tocsr()
