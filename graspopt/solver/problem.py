"""The form in which the methods receive a program, and the claims that they return."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from typing_extensions import Self

from graspopt._inputs import Array
from graspopt.cones import Cone, Free, Nonnegative, Product, Zero
from graspopt.solver.program import ConeProgram, Matrix, Sparse, leaves
from graspopt.solver.result import PathPoint
from graspopt.solver.status import Status

Indices: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Problem:
    """A cone program with sparse matrices, a P that may be zero, and no products of cones."""

    c: Array
    A: Sparse
    b: Array
    cones: tuple[Cone, ...]
    P: Sparse

    @classmethod
    def of(cls, program: ConeProgram) -> Self:
        n = program.c.size
        P = sparse.csr_array((n, n)) if program.P is None else as_sparse(program.P)
        cones = tuple(cone for cone in leaves(program.cones) if cone.dim)
        return cls(program.c, as_sparse(program.A), program.b, cones, P)

    @cached_property
    def dims(self) -> Indices:
        return np.array([cone.dim for cone in self.cones], dtype=np.intp)

    @cached_property
    def equalities(self) -> NDArray[np.bool_]:
        """Which rows are in a zero cone."""
        return self._rows_in(Zero)

    @cached_property
    def linear(self) -> NDArray[np.bool_]:
        """Which rows are in a nonnegative cone."""
        return self._rows_in(Nonnegative)

    @cached_property
    def curved(self) -> NDArray[np.bool_]:
        """Which rows are in a cone that is not known to be polyhedral."""
        return ~(self.equalities | self.linear | self._rows_in(Free))

    @cached_property
    def group(self) -> Indices:
        """For each row, the number of its constraint: the rows that must share one unit."""
        first = self.equalities | self.linear
        first[np.cumsum(self.dims) - self.dims] = True
        return np.cumsum(first) - 1

    def objective(self, x: Array) -> float:
        return float(x @ (self.c + self.P @ x / 2))

    def interior_point(self, *, dual: bool) -> Array:
        """A point inside each curved cone, or inside its dual; 0 in the other rows."""
        points = {
            cone: np.zeros(cone.dim)
            if isinstance(cone, Zero | Free | Nonnegative)
            else (cone.dual if dual else cone).interior_point()
            for cone in set(self.cones)
        }
        return np.concatenate([[], *(points[cone] for cone in self.cones)])

    def largest_in_group(self, values: Array) -> Array:
        """For each row, the largest magnitude among the rows of its constraint."""
        return largest_by(self.group, abs(values), self.b.size)[self.group]

    @cached_property
    def cone(self) -> Cone:
        return Product(self.cones)

    @cached_property
    def dual_cone(self) -> Cone:
        return self.cone.dual

    def _rows_in(self, kind: type[Cone]) -> NDArray[np.bool_]:
        inside = np.array([isinstance(cone, kind) for cone in self.cones], dtype=np.bool_)
        return np.repeat(inside, self.dims)


@dataclass(frozen=True, eq=False)
class Claim:
    """A method's unchecked answer. Only `ClaimChecker` turns it into a result."""

    status: Status
    x: Array
    z: Array
    iterations: int = 0
    path: tuple[PathPoint, ...] = ()


ClaimTest: TypeAlias = Callable[[Claim], bool]
"""Whether a claim would pass the check."""


def as_sparse(matrix: Matrix) -> Sparse:
    """The CSR form. SciPy's own conversion takes three times as long."""
    if not isinstance(matrix, np.ndarray):
        return matrix
    stored = matrix != 0
    columns = np.broadcast_to(np.arange(matrix.shape[1], dtype=np.int32), matrix.shape)[stored]
    ends = np.append(0, np.cumsum(np.count_nonzero(stored, axis=1))).astype(np.int32)
    return sparse.csr_array((matrix[stored], columns, ends), matrix.shape)


def largest_by(labels: NDArray[np.integer], values: Array, count: int) -> Array:
    """The largest of the nonnegative values that carry each label."""
    largest = np.zeros(count)
    np.maximum.at(largest, labels, values)
    return largest


def peak(values: Array) -> float:
    """The largest magnitude; 0 for an empty array."""
    return float(abs(values).max(initial=0.0))


def rescale(matrix: Sparse, rows: Array, columns: Array) -> Sparse:
    """diag(rows) · matrix · diag(columns)."""
    data = matrix.data * np.repeat(rows, np.diff(matrix.indptr)) * columns[matrix.indices]
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def merge_rows(matrix: Sparse, group: Indices) -> Sparse:
    """One row for each run of equal numbers in `group`, with the sums of the magnitudes in it."""
    ends = np.append(matrix.indptr[np.flatnonzero(np.diff(group, prepend=-1))], matrix.nnz)
    merged = sparse.csr_array(
        (abs(matrix.data), matrix.indices.copy(), ends), (ends.size - 1, matrix.shape[1])
    )
    merged.sum_duplicates()
    return merged


def components(matrix: Sparse) -> tuple[Indices, Indices]:
    """A number for each row and each column, shared by those that stored entries connect."""
    m, n = matrix.shape
    ends = np.append(np.zeros(n, dtype=np.intp), matrix.indptr)
    graph: Sparse = sparse.csr_array((matrix.data, matrix.indices, ends), (n + m, n + m))
    labels = connected_components(graph, directed=False)[1].astype(np.intp)
    return labels[n:], labels[:n]
