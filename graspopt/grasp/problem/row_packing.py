"""Rows, solved for their inputs and packed after a grasp's contacts."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import inlined, kernel
from graspopt._inputs import FLOAT, Array
from graspopt.errors import InputError
from graspopt.grasp.problem import answer, fields
from graspopt.grasp.problem.features import COUPLED, ROWS
from graspopt.grasp.problem.problem import Labels, Problem, form_of
from graspopt.grasp.problem.rows import Rows

_DEPENDENT = 1e-8  # the sine of the least angle between a column of B and those chosen before it
_ROUNDING = 1e-14


def pack_rows(problem: Problem, groups: Sequence[Rows], joints: int) -> Problem:
    """One grasp's contacts with these rows, of whose inputs the first `joints` are a hand's."""
    form, labels = problem.form, problem.labels
    parts = [_solved(rows) for rows in groups]
    *rows, coupling = parts[0] if len(parts) == 1 else _joined(parts, form.contacts)
    count, features = len(rows[0]), form.features & ~(ROWS | COUPLED)
    if coupling is not None:
        rows, features = [*rows, coupling], features | COUPLED
    return Problem(
        form_of(form.contacts, count, joints, form.planar, features | ROWS * (count > 0)),
        np.concatenate([problem.packed[: fields.rows_start(form.contacts)], *rows], axis=None),
        Labels(labels.names, labels.links, tuple(groups)),
    )


def _solved(rows: Rows) -> tuple[Any, ...]:
    """The `ROW_FIELDS`, the Jacobians, and the coupling or None, with a row for each input."""
    jacobians, offset, lower, upper, effort = rows[:5]
    if rows.transmission is None:
        return offset, lower, upper, effort, jacobians, None
    inverse, constant, coupling = solve_for_inputs(rows)
    offset, jacobians = inverse @ offset + constant, jacobians @ inverse.T
    return offset, lower, upper, effort, jacobians, coupling if np.count_nonzero(coupling) else None


def _joined(parts: list[tuple[Any, ...]], contacts: int) -> tuple[Any, ...]:
    """Any number of `_solved` groups, as one."""
    none = *np.zeros((fields.ROW_FIELDS, 0)), np.zeros((contacts, 6, 0))
    rows = [np.concatenate(each, axis=-1) for each in zip(none, *parts, strict=False)]
    coupling, start = np.zeros((len(rows[0]),) * 2), 0
    for offset, *_, block in parts:
        own = slice(start, start + len(offset))
        coupling[own, own], start = 0.0 if block is None else block, own.stop
    return *rows, coupling if coupling.any() else None


def solve_for_inputs(rows: Rows) -> tuple[Array, Array, Array]:
    """T (m, N), c (m,) and C (m, m) with u = T (A f + a) + c + C u, for rows that have a B.

    Other callers may get the same arrays, so leave them as they are.
    """
    matrix = np.asarray(rows.transmission, FLOAT)
    bounds = np.concatenate([rows.lower, rows.upper], dtype=FLOAT)
    return _solve_for_inputs(matrix.tobytes(), matrix.shape, bounds.tobytes())


@functools.lru_cache(maxsize=4)
def _solve_for_inputs(
    transmission: bytes, shape: tuple[int, int], ranges: bytes
) -> tuple[Array, Array, Array]:
    """A hand on tendons and motors has the same arguments tick after tick."""
    (count, inputs), matrix = shape, np.frombuffer(bytearray(transmission)).reshape(shape)
    bounds, basis = np.frombuffer(bytearray(ranges)).reshape(2, inputs), np.empty(count, np.intp)
    if (rank := _choose_basis(matrix.copy(), bounds, basis)) < count:
        raise InputError(
            f"the transmission has rank {rank} on {count} rows; "
            "give a joint that nothing drives an input with the range (0, 0)"
        )
    inverse, constant, coupling = np.zeros((inputs, count)), np.zeros(inputs), np.eye(inputs)
    inverse[basis] = np.linalg.inv(matrix.take(basis, 1))
    _write_coupling(matrix, bounds, basis, inverse, constant, coupling)
    return inverse, constant, coupling


def escape_speeds(problem: Problem, record: Array) -> Array:
    """`Solution.escape_speeds`, from a certificate's rate for each input."""
    groups, rates = problem.labels.rows, record[problem.form.rates]
    parts = np.split(rates, np.cumsum([len(rows.lower) for rows in groups]))
    found = [
        part if rows.transmission is None else part @ solve_for_inputs(rows)[0]
        for rows, part in zip(groups, parts, strict=False)
    ]
    speeds = -np.concatenate([np.zeros(0), *found])
    size = np.linalg.norm(record[answer.TWIST : answer.TWIST + 6]) or np.linalg.norm(speeds)
    return np.asarray(speeds / (size or 1.0))


@inlined
def _bound_count(bounds: Array, index: int) -> int:
    """0 for a free input, up to 3 for a fixed one."""
    lower, upper = bounds[0, index], bounds[1, index]
    return int(math.isfinite(lower)) + int(math.isfinite(upper)) + int(lower == upper)


@inlined
def _column_product(matrix: Array, first: int, second: int) -> float:
    total = 0.0
    for i in range(len(matrix)):
        total += matrix[i, first] * matrix[i, second]
    return total


@kernel
def _choose_basis(rest: Array, bounds: Array, basis: NDArray[np.intp]) -> int:
    """Choose independent columns, those with fewer bounds first, and return how many there are."""
    (count, inputs), rank, kind = rest.shape, 0, 0
    for j in range(inputs):
        length = math.sqrt(_column_product(rest, j, j))
        for i in range(count if length else 0):
            rest[i, j] /= length
    while rank < count and kind < 4:
        best, size = -1, _DEPENDENT**2
        for j in range(inputs):
            if _bound_count(bounds, j) == kind and _column_product(rest, j, j) > size:
                best, size = j, _column_product(rest, j, j)
        if best < 0:
            kind += 1
            continue
        for j in range(inputs):
            share = _column_product(rest, best, j) / size
            for i in range(count if j != best else 0):
                rest[i, j] -= share * rest[i, best]
        for i in range(count):
            rest[i, best] = 0.0
        basis[rank], rank = best, rank + 1
    return rank


@kernel
def _write_coupling(
    matrix: Array,
    bounds: Array,
    basis: NDArray[np.intp],
    inverse: Array,
    constant: Array,
    coupling: Array,
) -> None:
    """Clear T of rounding, turn the identity into C = I − T B, and move its fixed inputs to c."""
    count, inputs = matrix.shape
    for index in range(count):
        row, largest = basis[index], 0.0
        for i in range(count):
            largest = max(largest, abs(inverse[row, i]) * _row_size(matrix, i))
        for i in range(count):
            if abs(inverse[row, i]) * _row_size(matrix, i) < _ROUNDING * largest:
                inverse[row, i] = 0.0
        for j in range(inputs):
            size = 0.0
            for i in range(count):
                coupling[row, j] -= inverse[row, i] * matrix[i, j]
                size += abs(inverse[row, i] * matrix[i, j])
            if abs(coupling[row, j]) < _ROUNDING * size:
                coupling[row, j] = 0.0
    for row in range(inputs):
        for index in range(count):
            coupling[row, basis[index]] = 0.0
        for j in range(inputs):
            if _bound_count(bounds, j) == 3:
                constant[row] += coupling[row, j] * bounds[0, j]
            if _bound_count(bounds, j) % 3 == 0:  # a free input that others replace stays 0
                coupling[row, j] = 0.0


@inlined
def _row_size(matrix: Array, row: int) -> float:
    size = 0.0
    for j in range(matrix.shape[1]):
        size = max(size, abs(matrix[row, j]))
    return size
