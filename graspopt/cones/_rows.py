"""Points as the rows of a matrix, the form in which every cone computes."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array, finite_array
from graspopt.errors import InputError


def as_rows(value: object, name: str, dim: int, owner: object) -> tuple[Array, tuple[int, ...]]:
    """Checked points as read-only rows, and the leading shape that they came in."""
    return reshaped(finite_array(value, name), name, dim, owner)


def reshaped(array: Array, name: str, dim: int, owner: object) -> tuple[Array, tuple[int, ...]]:
    """Like `as_rows`, with a check of the shape alone."""
    if array.ndim == 0 or array.shape[-1] != dim:
        raise InputError(
            f"{name} has shape {array.shape}; a point of {owner!r} has length {dim}, "
            f"so expected ({dim},) or (..., {dim})"
        )
    batch = array.shape[:-1]
    return read_only(array.reshape(math.prod(batch), dim)), batch


def read_only(rows: Array) -> Array:
    """A contiguous view that can't be written: the one array type that kernels compile for."""
    view = (rows if rows.flags.c_contiguous and rows.flags.aligned else rows.copy()).view()
    view.flags.writeable = False
    return view


def unflatten(result: Array, batch: tuple[int, ...]) -> Array:
    """One result a row, back in the caller's leading shape. A lone number is a NumPy scalar."""
    return result.reshape(batch + result.shape[1:])[()]


def norms(rows: Array) -> Array:
    """Euclidean lengths along the last axis, with no square to overflow or underflow."""
    lengths: Array = np.hypot.reduce(rows, axis=-1, initial=0.0)
    return lengths


def scales(rows: Array) -> Array:
    """For each row a power of two near its largest entry, as a column: division by it is exact."""
    _, exponents = np.frexp(np.abs(rows).max(axis=1, keepdims=True, initial=0.0))
    powers: Array = np.ldexp(1.0, exponents - 1)
    return powers


def directions(rows: Array, lengths: Array) -> Array:
    """Rows over their lengths. The first axis stands in for the direction of a zero row."""
    vanished = lengths == 0
    unit = rows / np.where(vanished, 1.0, lengths)[:, None]
    unit[vanished, :1] = 1.0
    return unit


def outer(left: Array, right: Array) -> Array:
    """The outer product of each pair of rows."""
    return left[:, :, None] * right[:, None, :]


def diagonal(rows: Array) -> Array:
    """A diagonal matrix for each row."""
    count, dim = rows.shape
    matrices = np.zeros((count, dim * dim))
    matrices[:, :: dim + 1] = rows
    return matrices.reshape(count, dim, dim)


def where_inside(
    inside: NDArray[np.bool_], rows: Array, barrier: Callable[[Array], Array]
) -> Array:
    """A barrier's value on the rows that are inside, and inf on the others."""
    if inside.all():
        return barrier(rows)
    values = np.full(len(rows), np.inf)
    values[inside] = barrier(rows[inside])
    return values


def minus_log(values: Array) -> Array:
    """−ln of each value, and inf where it is not positive."""
    logs: Array = np.log(values, out=np.full(values.shape, -np.inf), where=values > 0)
    return -logs
