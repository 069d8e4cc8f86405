"""Whether a symmetric matrix is semidefinite but for rounding, and if not, its least eigenvalue.

Both are found by factoring shifted copies, which keeps a sparse matrix sparse, and is as exact for
an eigenvalue of small rows as for one of large rows.
"""

import math
from typing import Any

import numpy as np

from graspopt._inputs import Array

ROUNDING = 1e-6
"""How far an entry may be off, as in float32 or a file with seven digits."""

_NEGLIGIBLE = 1e-9  # a shift that the methods' own tolerances cover


def rounding_shift(P: Any, root: Array) -> float | None:
    """The share of its diagonal to add to P for it to be semidefinite: 0 if it needs none, and
    None if it needs more than its rounding explains.

    Args:
        root: The square roots of the diagonal, with 1 for 0.
    """
    squares = root**2
    if _is_definite(P, _NEGLIGIBLE * squares):
        return 0.0
    # Independent errors in the entries move an eigenvalue by about their length along a row.
    unit = P * (1 / root) * (1 / root[:, None])
    most = ROUNDING * math.sqrt(float((unit * unit).sum(axis=1).max()))
    if not _is_definite(P, most * squares):
        return None
    return 2 * _least_shift(P, squares, _NEGLIGIBLE, most, 1.5)


def least_eigenvalue(P: Any) -> float:
    """To four digits, for a P that is not semidefinite."""
    most = 2 * float(abs(P).sum(axis=1).max())
    return -_least_shift(P, np.ones(P.shape[0]), np.finfo(float).tiny, most, 1.0001)


def _least_shift(P: Any, diagonal: Array, low: float, high: float, ratio: float) -> float:
    """By bisection, the least multiple of a diagonal that makes P definite, to within a ratio."""
    while high > low * ratio:
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (low, middle) if _is_definite(P, middle * diagonal) else (middle, high)
    return high


def _is_definite(P: Any, added: Array) -> bool:
    """Whether P with more on its diagonal has positive pivots."""
    try:
        if isinstance(P, np.ndarray):
            np.linalg.cholesky(P + np.diag(added))
            return True
        from scipy import sparse
        from scipy.sparse.linalg import splu

        shifted = sparse.csc_array(P + sparse.diags_array(added))
        factors = splu(
            shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
        )
        return bool((factors.U.diagonal() > 0).all() and (factors.perm_r == factors.perm_c).all())
    except (np.linalg.LinAlgError, RuntimeError):
        return False
