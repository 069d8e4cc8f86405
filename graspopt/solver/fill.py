"""What a sparse factorization will cost, before it is tried."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu

from graspopt._compile import kernel
from graspopt.solver.matrices import Csr, Indices, csr_of
from graspopt.solver.size_limits import MAX_ENTRIES

_DENSE = 10.0  # times the root of the size: a row with more entries is eliminated last


def predict_fill(lower: Csr) -> tuple[int, float]:
    """The entries of LDLᵀ and its multiplications, from the matrix's lower triangle.

    QDLDL tells neither until it has factored, so they are counted for another minimum-degree
    order: SuperLU's, from a factorization that drops every entry. Counting stops at MAX_ENTRIES.
    """
    size = lower.width
    half = lower._replace(data=np.ones(lower.data.size)).to_scipy()
    pattern = half + half.T
    dense = np.diff(pattern.indptr) > _DENSE * math.sqrt(size)
    order = np.flatnonzero(~dense)
    if order.size:
        rest = pattern[order][:, order] if dense.any() else pattern
        dominant = (rest + 100.0 * size * sparse.eye_array(order.size)).T
        dropped = spilu(
            sparse.csc_matrix(dominant),
            drop_tol=1.0,
            fill_factor=1.0,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )
        order = order[np.argsort(dropped.perm_c)]
    order = np.append(order, np.flatnonzero(dense))
    counts = _column_counts(csr_of(pattern), order, np.argsort(order), MAX_ENTRIES)
    return int(counts.sum()), float(counts @ counts.astype(float)) / 2


@kernel
def _column_counts(pattern: Csr, order: Indices, place: Indices, most: int) -> Indices:
    """Each row of L has the columns on the paths from its entries up the elimination tree."""
    size, total = order.size, 0
    parent, seen = np.zeros(size, np.int64), np.zeros(size, np.int64)
    counts = np.zeros(size, np.int64)
    for i in range(size):
        for k in range(pattern.indptr[order[i]], pattern.indptr[order[i] + 1]):
            j = place[pattern.indices[k]]
            while j < i and seen[j] != i:
                parent[j] = parent[j] or i
                seen[j], counts[j], total = i, counts[j] + 1, total + 1
                j = parent[j]
        if total > most:
            break
    return counts
