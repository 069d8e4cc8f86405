"""A cone program: its data, checked once and then read-only."""

import reprlib
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import Self

from graspopt._inputs import Array, finite_array, frozen, real_array
from graspopt.cones import Cone, Product, Zero
from graspopt.errors import InputError
from graspopt.solver.semidefinite import ROUNDING, least_eigenvalue, rounding_shift
from graspopt.solver.size_limits import require_memory

# SciPy's type stubs cannot tell a sparse array's product with a vector from one with a matrix.
Sparse: TypeAlias = Any
"""A `scipy.sparse.csr_array` of floats."""
Matrix: TypeAlias = Array | Sparse
MatrixLike: TypeAlias = ArrayLike | Sparse


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ConeProgram:
    """Minimise ½xᵀPx + cᵀx with Ax + s = b and s in the cones. Immutable and picklable.

    Args:
        c: (n,).
        A: (m, n), dense or `scipy.sparse`; a sparse matrix is kept as a CSR array.
        b: (m,). A program may have no rows.
        cones: One cone of `graspopt.cones`, or a list of them in the order of the rows.
        P: (n, n), symmetric and positive semidefinite, with both triangles given. It may miss
            both by the rounding of float32, or of seven digits.

    Raises:
        InputError: If sizes disagree, an entry is not finite, P is not as above, or a dense matrix
            is too large.
    """

    c: Array
    A: Matrix
    b: Array
    cones: tuple[Cone, ...]
    P: Matrix | None

    def __init__(
        self,
        c: ArrayLike,
        A: MatrixLike,
        b: ArrayLike,
        cones: Cone | Iterable[Cone],
        P: MatrixLike | None = None,
    ) -> None:
        cost = frozen(finite_array(c, "c", (None,)))
        right = frozen(finite_array(b, "b", (None,)))
        rows = _matrix(A, "A", (right.size, cost.size))
        factors = _cones(cones, right.size, "b")
        quadratic, shift = (None, 0.0) if P is None else _quadratic(P, cost.size)
        vars(self).update(c=cost, A=rows, b=right, cones=factors, P=quadratic, _shift=shift)

    @classmethod
    def standard(
        cls, c: ArrayLike, A: MatrixLike, b: ArrayLike, cones: Cone | Iterable[Cone]
    ) -> Self:
        """The program that minimises cᵀx with Ax = b and x in the cones.

        The program's rows are the equalities and then -x + s = 0, so a result's z holds the
        equalities' multipliers and then the dual slack. Bad input raises `InputError`.
        """
        n = finite_array(c, "c", (None,)).size
        right = finite_array(b, "b", (None,))
        equalities = _matrix(A, "A", (right.size, n))
        factors = _cones(cones, n, "c")
        rows: MatrixLike
        if isinstance(equalities, np.ndarray):
            rows = np.vstack([equalities, -np.eye(n)])
        else:
            from scipy import sparse

            rows = sparse.vstack([equalities, -sparse.eye_array(n, format="csr")])
        zero = (Zero(right.size),) if right.size else ()
        return cls(c, rows, np.concatenate([right, np.zeros(n)]), zero + factors)

    def objective(self, x: ArrayLike) -> float:
        """Return ½xᵀPx + cᵀx. Raises `InputError` unless x is n finite numbers."""
        point = finite_array(x, "x", self.c.shape)
        return float(self.c @ point + (0.0 if self.P is None else point @ (self.P @ point) / 2))

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), (self.c, self.A, self.b, self.cones, self.P)

    def __repr__(self) -> str:
        cones = ", ".join(map(repr, self.cones[:4]))
        more = f", … {len(self.cones)} in all" if len(self.cones) > 4 else ""
        return (
            f"ConeProgram({self.c.size} variables, {self.b.size} rows, "
            f"{'linear' if self.P is None else 'quadratic'} cost, cones=[{cones}{more}])"
        )


def shift_of(program: ConeProgram) -> float:
    """The share of its diagonal that the program's P needs added, to be semidefinite."""
    return float(vars(program)["_shift"])


def leaves(cones: Iterable[Cone]) -> Iterator[Cone]:
    """The cones in order, with nested products flattened."""
    for cone in cones:
        if isinstance(cone, Product):
            yield from leaves(cone.cones)
        else:
            yield cone


def _cones(value: Cone | Iterable[Cone], length: int, against: str) -> tuple[Cone, ...]:
    cones = (
        tuple(value) if isinstance(value, Iterable) and not isinstance(value, Cone) else (value,)
    )
    for index, cone in enumerate(cones):
        if not isinstance(cone, Cone):
            raise InputError(
                f"cones[{index}] is {reprlib.repr(cone)}; expected a cone from graspopt.cones, "
                "such as Nonnegative(3)"
            )
    total = sum(cone.dim for cone in cones)
    if total != length:
        raise InputError(
            f"the cones' dimensions add up to {total}; expected {length}, the length of {against}"
        )
    return cones


def _matrix(value: Any, name: str, shape: tuple[int, int]) -> Matrix:
    # scipy.sparse is slow to import, and a caller with a sparse matrix has already imported it.
    sparse = sys.modules.get("scipy.sparse")
    if sparse is None or not sparse.issparse(value):
        array = real_array(value, name)
        require_memory(array.size, name)
        if array.size == 0 and 0 in shape:
            array = array.reshape(shape)
        return frozen(finite_array(array, name, shape))
    if value.shape != shape:
        raise InputError(f"{name} has shape {value.shape}; expected {shape}")
    entries = value.tocoo()
    data = real_array(entries.data, name)
    for k in np.flatnonzero(~np.isfinite(data))[:1]:
        where = f"[{entries.row[k]}, {entries.col[k]}]"
        raise InputError(f"{name}{where} is {data[k]}; expected a finite number")
    matrix: Sparse = sparse.csr_array((data, (entries.row, entries.col)), shape=shape)
    matrix.eliminate_zeros()
    for part in (matrix.data, matrix.indices, matrix.indptr):
        part.flags.writeable = False
    return matrix


def _quadratic(value: MatrixLike, n: int) -> tuple[Matrix, float]:
    """A symmetric P, and its `shift_of`."""
    P = _matrix(value, "P", (n, n))
    diagonal, (rows, columns) = P.diagonal(), P.nonzero()
    negative = (diagonal < 0).nonzero()[0]
    if rows.size == np.count_nonzero(diagonal) and not negative.size:
        return P, 0.0
    root = np.sqrt(abs(diagonal))
    entry, mirror, most = P[rows, columns], P[columns, rows], root[rows] * root[columns]
    apart = abs(entry - mirror)
    for k in (apart > ROUNDING * np.maximum(most, abs(entry))).nonzero()[0][:1]:
        i, j = rows[k], columns[k]
        raise InputError(
            f"P[{i}, {j}] is {entry[k]:.8g} but P[{j}, {i}] is {mirror[k]:.8g}; "
            "P must be symmetric, with both triangles given"
        )
    if np.count_nonzero(apart):
        P = _matrix((P + P.T) / 2, "P", (n, n))
    plausible = not negative.size and not np.count_nonzero(abs(entry) > 2 * most)
    shift = rounding_shift(P, np.where(root > 0, root, 1.0)) if plausible else None
    if shift is None:
        where = "".join(f"P[{i}, {i}] is {diagonal[i]:g}, so " for i in negative[:1])
        raise InputError(
            f"{where}P has a negative eigenvalue, {least_eigenvalue(P):.4g}, which the rounding "
            "of its entries does not explain; it must be positive semidefinite, for a convex cost"
        )
    return P, shift
