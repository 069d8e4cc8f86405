"""Sparse matrices and small reductions, compiled.

On a program of a few variables, making one SciPy matrix takes as long as all the Newton steps.
The kernels fill arrays that Python made, since numba is slow to hand back one of its own.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from graspopt._compile import inlined, kernel
from graspopt._inputs import Array

Indices: TypeAlias = NDArray[np.int64]
Parts: TypeAlias = tuple[Array, Indices, Indices]
"""A matrix's first three fields. A kernel takes a plain tuple more quickly than a named one."""


class Csr(NamedTuple):
    """A matrix by rows, in SciPy's layout."""

    data: Array
    indices: Indices
    indptr: Indices
    width: int

    def to_scipy(self) -> Any:
        return sparse.csr_array(self[:3], (self.indptr.size - 1, self.width), copy=True)


def csr_of(matrix: Any) -> Csr:
    """From a dense array, a `scipy.sparse.csr_array` or a `Csr`."""
    if isinstance(matrix, Csr):
        return matrix
    m, n = matrix.shape
    if isinstance(matrix, np.ndarray):
        rows, columns = matrix.nonzero()
        return Csr(matrix[rows, columns], columns.copy(), rows.searchsorted(np.arange(m + 1)), n)
    data, indices, indptr = matrix.data, matrix.indices, matrix.indptr
    return Csr(data.astype(np.float64), indices.astype(np.int64), indptr.astype(np.int64), n)


def zero_matrix(size: int) -> Csr:
    return Csr(np.zeros(0), np.zeros(0, np.int64), np.zeros(size + 1, np.int64), size)


def rescale(matrix: Csr, rows: Array, columns: Array) -> Csr:
    """diag(rows) · matrix · diag(columns)."""
    data, indices, indptr, width = matrix
    if not data.size:
        return matrix
    _rescale(data := data.copy(), indices, indptr, rows, columns)
    return Csr(data, indices, indptr, width)


@kernel
def _rescale(data: Array, indices: Indices, indptr: Indices, rows: Array, columns: Array) -> None:
    for i in range(rows.size):
        for k in range(indptr[i], indptr[i + 1]):
            data[k] = data[k] * rows[i] * columns[indices[k]]


def product(matrix: Csr, vector: Array, transposed: bool = False) -> tuple[Array, Array]:
    """The matrix or its transpose times a vector, and the sums of its terms' magnitudes."""
    data, indices, indptr, width = matrix
    size = width if transposed else indptr.size - 1
    result, terms = np.zeros(size), np.zeros(size)
    if data.size:
        _multiply(data, indices, indptr, vector, transposed, result, terms)
    return result, terms


@kernel
def _multiply(
    data: Array,
    indices: Indices,
    indptr: Indices,
    vector: Array,
    transposed: bool,
    result: Array,
    terms: Array,
) -> None:
    for i in range(indptr.size - 1):
        for k in range(indptr[i], indptr[i + 1]):
            source, target = (i, indices[k]) if transposed else (indices[k], i)
            result[target] += data[k] * vector[source]
            terms[target] += abs(data[k] * vector[source])


def diagonal_of(matrix: Csr) -> Array:
    data, indices, indptr, width = matrix
    diagonal = np.zeros(width)
    if data.size:
        _read_diagonal(data, indices, indptr, diagonal)
    return diagonal


@kernel
def _read_diagonal(data: Array, indices: Indices, indptr: Indices, diagonal: Array) -> None:
    for i in range(diagonal.size):
        for k in range(indptr[i], indptr[i + 1]):
            diagonal[i] += data[k] * (indices[k] == i)


def merge_rows(matrix: Csr, group: Indices) -> Csr:
    """One row for each number in `group`, which counts up from 0, with the sums of magnitudes."""
    most, width = matrix.data.size, matrix.width
    data, indices = np.zeros(most), np.empty(most, np.int64)
    indptr = np.zeros(int(group[-1]) + 2 if group.size else 1, np.int64)
    count = _merge(matrix[:3], group, (data, indices, indptr), np.zeros(width, np.int64))
    return Csr(data[:count], indices[:count], indptr, width)


@kernel
def _merge(matrix: Parts, group: Indices, merged: Parts, after: Indices) -> int:
    """`after` is one past each column's latest entry. Returns the number of entries."""
    (data, indices, indptr), (sums, columns, ends), count = matrix, merged, 0
    for i in range(group.size):
        for k in range(indptr[i], indptr[i + 1]):
            j = indices[k]
            if after[j] <= ends[group[i]]:
                columns[count], count = j, count + 1
                after[j] = count
            sums[after[j] - 1] += abs(data[k])
        ends[group[i] + 1] = count
    return count


@inlined
def _root(parent: Indices, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


def components(matrix: Csr) -> tuple[Indices, Indices]:
    """A number for each row and each column, shared by those that stored entries connect.

    They count up from 0, in the order of their first columns.
    """
    labels = np.arange(matrix.width + matrix.indptr.size - 1, dtype=np.int64)
    _label_components(matrix.indices, matrix.indptr, matrix.width, labels)
    return labels[matrix.width :], labels[: matrix.width]


@kernel
def _label_components(indices: Indices, indptr: Indices, width: int, parent: Indices) -> None:
    for i in range(indptr.size - 1):
        for k in range(indptr[i], indptr[i + 1]):
            first, second = _root(parent, width + i), _root(parent, indices[k])
            parent[max(first, second)] = min(first, second)
    count = 0
    for node in range(parent.size):  # a parent comes before its child, and so has its number
        if parent[node] == node:
            parent[node], count = count, count + 1
        else:
            parent[node] = parent[parent[node]]


def largest_by(labels: Indices, values: Array, count: int) -> Array:
    """The largest magnitude among the values that carry each label; NaN if one is NaN."""
    _raise_to(labels, values, largest := np.zeros(count))
    return largest


@kernel
def _raise_to(labels: Indices, values: Array, largest: Array) -> None:
    for i in range(labels.size):
        if abs(values[i]) > largest[labels[i]] or values[i] != values[i]:
            largest[labels[i]] = abs(values[i])


def peak(values: Array) -> float:
    """The largest magnitude; 0 for an empty array."""
    return _peak(values.flatten())


@kernel
def _peak(values: Array) -> float:
    largest = 0.0
    for value in values:
        if abs(value) > largest or value != value:
            largest = abs(value)
    return largest
