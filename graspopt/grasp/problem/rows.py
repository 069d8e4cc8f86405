"""Rows A f + a = B u with lower ≤ u ≤ upper, over the contacts' wrenches f and some inputs u.

A packed grasp holds them solved for their inputs, one row an input: u = A f + a + C u. The
*coupling* C is zero unless there are *spare* inputs, which the rows leave open. Only their columns
of C are set, and the row of each says u = u.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.errors import InputError

_DEPENDENT = 1e-8  # the sine of the least angle between a column of B and those chosen before it
_ROUNDING = 1e-14


class Rows(NamedTuple):
    """N rows on k contacts, with m inputs.

    Attributes:
        jacobians: (k, 6, N) A: what each part of each contact's wrench adds to each row.
        offset: (N,) a.
        lower: (m,) Like `upper`, it may be infinite. The two may be equal.
        effort: (m,) What "min_effort" divides each input by; inf leaves one out.
        names: How messages refer to each input.
        transmission: (N, m) B, of full row rank. None stands for the identity.
        to_torques: (n, m) From the inputs to a hand's joint torques; None if they are the same.
        servo_limited: (m, 2) Whether each bound comes from a servo's control range; for messages.
    """

    jacobians: Array
    offset: Array
    lower: Array
    upper: Array
    effort: Array
    names: tuple[str, ...]
    transmission: Array | None = None
    to_torques: Array | None = None
    servo_limited: NDArray[np.bool_] | None = None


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
