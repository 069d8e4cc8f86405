"""Rows, solved for their inputs and packed after a grasp's contacts."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.grasp.problem import fields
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
    """T (m, N), c (m,) and C (m, m) with u = T (A f + a) + c + C u, for rows that have a B."""
    matrix, fixed = np.asarray(rows.transmission), rows.lower == rows.upper
    bounds = np.isfinite(rows.lower).astype(int) + np.isfinite(rows.upper) + fixed
    basis = _known_basis(matrix.astype(float).tobytes(), len(matrix), tuple(bounds.tolist()))
    inverse = np.zeros(matrix.shape[::-1])
    inverse[basis] = np.linalg.inv(matrix[:, basis])
    sizes = np.abs(inverse) * np.abs(matrix).max(axis=1)
    inverse[sizes < _ROUNDING * sizes.max(axis=1, keepdims=True)] = 0.0
    coupling = np.eye(len(inverse)) - inverse @ matrix
    coupling[np.abs(coupling) < _ROUNDING * (np.abs(inverse) @ np.abs(matrix))] = 0.0
    coupling[:, basis] = 0.0
    constant = coupling[:, fixed] @ rows.lower[fixed]
    coupling[:, fixed | (bounds == 0)] = 0.0  # a free input that other free ones replace stays 0
    return inverse, constant, coupling


def rates_of_rows(groups: Sequence[Rows], rates: Array) -> Array:
    """From a certificate's rate for each input, one for each row as it was given."""
    parts = np.split(rates, np.cumsum([len(rows.lower) for rows in groups]))
    found = [
        part if rows.transmission is None else part @ solve_for_inputs(rows)[0]
        for rows, part in zip(groups, parts, strict=False)
    ]
    return np.concatenate([np.zeros(0), *found])


@functools.lru_cache(maxsize=16)
def _known_basis(matrix: bytes, rows: int, bounds: tuple[int, ...]) -> list[int]:
    """A tendon hand has the same B tick after tick."""
    return _basis(np.frombuffer(matrix).reshape(rows, len(bounds)), np.array(bounds))


def _basis(matrix: Array, bounds: Array) -> list[int]:
    """Independent columns that span the rows, taking inputs with fewer bounds first."""
    lengths, chosen = np.linalg.norm(matrix, axis=0), []
    rest = matrix / np.where(lengths > 0, lengths, 1.0)
    for kind in np.unique(bounds):
        while (lengths := np.linalg.norm(rest, axis=0) * (bounds == kind)).max() > _DEPENDENT:
            chosen.append(int(lengths.argmax()))
            axis = rest[:, chosen[-1]] / lengths.max()
            rest = rest - np.outer(axis, axis @ rest)
    if len(chosen) < len(matrix):
        raise InputError(
            f"the transmission has rank {len(chosen)} on {len(matrix)} rows; "
            "give a joint that nothing drives an input with the range (0, 0)"
        )
    return chosen
