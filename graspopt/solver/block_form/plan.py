"""Finding the blocks: which rows to move among the equalities, and which variable is the border."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from graspopt.solver.block_form.rows import Rows
from graspopt.solver.kernel.workspace import SQUARES
from graspopt.solver.matrices import Indices, components, csr_of
from graspopt.solver.problem import Problem
from graspopt.solver.program import Sparse
from graspopt.solver.size_limits import fits_in_memory

_CHEAP = 1e6  # multiplications a step, below which looking for a better plan costs more
_WIDTHS = (np.inf, 256, 64, 16, 8, 4)  # the most variables in a constraint that stays in a block


class Plan(NamedTuple):
    """The rows of G that tie blocks together, and the variable that many blocks share."""

    tied: NDArray[np.bool_]
    border: int | None
    work: float  # multiplications in a step; inf if its matrices do not fit in memory


def predict_work(problem: Problem) -> float:
    return choose_plan(Rows.of(problem, pattern_only=True)).work


def choose_plan(rows: Rows) -> Plan:
    """The plan whose factorization takes the fewest multiplications, among a few likely ones."""
    (height, n), m = rows.G.shape, rows.b.size
    best = Plan(np.zeros(height, dtype=np.bool_), None, math.inf)
    if (work := (height + m) * n**2 + m**2 * n) < _CHEAP:
        return best._replace(work=work)
    incidence, seen = rows.incidence(), -1
    width, dim = np.diff(incidence.indptr), np.bincount(rows.constraint)
    entries = np.bincount(rows.constraint, np.diff(rows.G.indptr))
    squares = np.bincount(rows.constraint, rows.kind == SQUARES) > 0
    for most in _WIDTHS:
        tied = (width > most) & ~squares
        equalities = m + int(dim[tied].sum())
        coupling = equalities**2 * (n + equalities - m)
        fits = fits_in_memory(equalities * (n + 2 * equalities - m))
        if equalities == seen or coupling > best.work or not fits:
            continue
        seen, kept = equalities, incidence[~tied]
        uses = np.bincount(kept.indices, minlength=n)
        for border in (None, int(uses.argmax())) if uses.max(initial=0) > 2 else (None,):
            row_block, column_block = find_blocks(kept, border)
            widths = np.bincount(column_block).astype(np.float64)
            heights, stored, squared = (
                np.bincount(row_block, each[~tied], widths.size)[: widths.size]
                for each in (dim, entries, squares)
            )
            widths *= (heights != widths) | (stored != widths) | (squared > 0)  # 0 for an identity
            work = coupling + float((heights + equalities) @ widths**2)
            if work < 0.7 * best.work and fits_in_memory(int((heights + widths) @ widths)):
                best = Plan(tied[rows.constraint], border, work)
    return best


def find_blocks(incidence: Sparse, border: int | None) -> tuple[Indices, Indices]:
    """The block of each constraint and of each variable. The border gets one to itself."""
    if border is not None:
        data = (incidence.indices != border).astype(np.float64)
        incidence = sparse.csr_array(
            (data, incidence.indices, incidence.indptr), incidence.shape, copy=True
        )
        incidence.eliminate_zeros()
    return components(csr_of(incidence))
