"""Factors that do not drift along a chain.

Balancing A alone meets xᵢ = 2xᵢ₊₁ + bᵢ by halving the unit at every link, although b and c show
that all the variables are of one size. Balancing them along with A holds the units together.
"""

import numpy as np
from scipy import sparse

from graspopt._inputs import Array
from graspopt.solver.balancing import balance
from graspopt.solver.matrices import Csr, csr_of, rescale

_DRIFT = 2.5  # the spread of b or c, from which the factors are in doubt
_BALANCED = 1.5  # the spread that anchoring may add to A


def anchored(table: Csr, rows: Array, columns: Array, b: Array, c: Array) -> tuple[Array, Array]:
    """These factors for the table, or better ones if these leave b or c widely spread."""
    before = max(_spread(rows * b), _spread(columns * c))
    if before <= _DRIFT:
        return rows, columns
    parts = [[table.to_scipy(), sparse.csr_array(b[:, None])], [sparse.csr_array(c[None]), None]]
    new_rows, new_columns = (
        each[:-1] for each in balance(csr_of(abs(sparse.block_array(parts, format="csr"))))
    )
    after = max(_spread(new_rows * b), _spread(new_columns * c))
    old, new = (
        _spread(rescale(table, *each).data) for each in ((rows, columns), (new_rows, new_columns))
    )
    better = after < before / 2 and new < np.nan_to_num(old, posinf=0.0) + _BALANCED
    return (new_rows, new_columns) if better else (rows, columns)


def _spread(values: Array) -> float:
    """The standard deviation of the logarithms of the nonzero magnitudes; inf after an overflow."""
    logs = np.log(abs(values[values != 0]))
    return float(np.nan_to_num(logs.std(), nan=np.inf, posinf=np.inf)) if logs.size else 0.0
