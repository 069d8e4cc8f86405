"""Finding the blocks: which rows to move among the equalities, and which variable is the border."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from graspopt.solver.block_form.rows import Rows
from graspopt.solver.kernel.workspace import SQUARES
from graspopt.solver.problem import Indices, components, merge_rows
from graspopt.solver.program import Sparse

_CHEAP = 1e6  # multiplications a step, below which looking for a better plan costs more
_WIDTHS = (np.inf, 256, 64, 16, 8, 4)  # the most variables in a constraint that stays in a block


class Plan(NamedTuple):
    """The rows of G that tie blocks together, and the variable that many blocks share."""

    tied: NDArray[np.bool_]
    border: int | None


def choose_plan(rows: Rows) -> Plan:
    """The plan whose factorization takes the fewest multiplications, among a few likely ones."""
    (height, n), m = rows.G.shape, rows.b.size
    plain = Plan(np.zeros(height, dtype=np.bool_), None)
    if (height + m) * n**2 < _CHEAP:
        return plain
    incidence = merge_rows(rows.G, rows.constraint)
    width, dim = np.diff(incidence.indptr), np.bincount(rows.constraint)
    squares = np.bincount(rows.constraint, rows.kind == SQUARES) > 0
    if width[squares].max(initial=0) > n / 2:  # the cost alone makes one block of it
        return plain

    best, least, seen = plain, np.inf, -1
    for most in _WIDTHS:
        tied = (width > most) & ~squares
        equalities = m + int(dim[tied].sum())
        coupling = equalities**2 * (n + equalities - m)
        if equalities == seen or coupling > least:
            continue
        seen, kept = equalities, incidence[~tied]
        uses = np.bincount(kept.indices, minlength=n)
        for border in (None, int(uses.argmax())) if uses.max() > 2 else (None,):
            row_block, column_block = find_blocks(kept, border)
            count = column_block.max() + 1
            heights = np.bincount(row_block, dim[~tied], count)[:count]
            work = coupling + float((heights + equalities) @ np.bincount(column_block) ** 2.0)
            if work < 0.7 * least:
                best, least = Plan(tied[rows.constraint], border), work
    return best


def find_blocks(incidence: Sparse, border: int | None) -> tuple[Indices, Indices]:
    """The block of each constraint and of each variable. The border gets one to itself."""
    if border is not None:
        data = (incidence.indices != border).astype(np.float64)
        incidence = sparse.csr_array(
            (data, incidence.indices, incidence.indptr), incidence.shape, copy=True
        )
        incidence.eliminate_zeros()
    return components(incidence)
