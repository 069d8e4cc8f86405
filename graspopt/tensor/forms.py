"""Ternary forms as vectors: x(y) = Σ x_ij y₁^i y₂^j y₃^(m−i−j), with i outer and j inner."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from graspopt._inputs import Array, count, finite_array, frozen
from graspopt.errors import InputError

MAX_ORDER = 60
"""The highest order: beyond it, cancellation among monomials leaves few digits to a form."""

_CHUNK = 4096


def dimension(order: int) -> int:
    """The number of coefficients of a form."""
    return (order + 1) * (order + 2) // 2


def checked_order(order: object, name: str = "order") -> int:
    """`order` as an even number from 2 to the limit."""
    value = count(order, name, 2)
    if value % 2:
        raise InputError(
            f"{name} is {value}; expected an even order, as a form of odd order changes sign"
        )
    if value > MAX_ORDER:
        raise InputError(f"{name} is {value}; the highest order is {MAX_ORDER}")
    return value


def order_of(length: int, name: str = "x") -> int:
    """The even order whose forms have this many coefficients."""
    order = (math.isqrt(8 * length + 1) - 3) // 2
    if order < 2 or dimension(order) != length:
        below = max(2, order - order % 2)
        raise InputError(
            f"{name} has length {length}, which fits no order from 2 up; order {below} has "
            f"{dimension(below)} coefficients and order {below + 2} has {dimension(below + 2)}"
        )
    return checked_order(order, f"{name} has length {length}, so its order")


def checked_form(x: ArrayLike, name: str = "x") -> tuple[Array, int]:
    """One form's finite coefficients, and its order."""
    form = finite_array(x, name, (None,))
    return form, order_of(len(form), name)


def binade(values: Array) -> int:
    """The e for which the largest entry over 2^e lies in [½, 1): scaling by it loses no digit."""
    return math.frexp(float(np.abs(values).max(initial=0.0)))[1]


def exponents(order: int) -> NDArray[np.intp]:
    """The powers of (y₁, y₂, y₃) that go with each coefficient, read-only, of shape (dim, 3)."""
    return _exponents(checked_order(order))


@cache
def _exponents(order: int) -> NDArray[np.intp]:
    table = np.array(
        [(i, j, order - i - j) for i in range(order + 1) for j in range(order - i + 1)], np.intp
    )
    table.flags.writeable = False
    return table


@cache
def multinomials(order: int) -> Array:
    """How many entries of the symmetric tensor each coefficient stands for."""
    counts = [math.comb(order, i) * math.comb(order - i, j) for i, j, _ in _exponents(order)]
    return frozen(np.array(counts, dtype=np.float64))


def even_terms(order: int) -> NDArray[np.bool_]:
    """Which monomials are squares."""
    squares: NDArray[np.bool_] = np.all(_exponents(order) % 2 == 0, axis=1)
    return squares


def sphere(order: int) -> Array:
    """The form ‖y‖^m, which is 1 in every direction."""
    order = checked_order(order)
    form = np.zeros(dimension(order))
    form[even_terms(order)] = multinomials(order // 2)
    return form


def powers(values: Array, order: int) -> Array:
    """values^0 to values^order along a new last axis; power k has at most k roundings."""
    table = np.empty((*values.shape, order + 1))
    table[..., 0] = 1.0
    table[..., 1:] = values[..., None]
    return np.cumprod(table, axis=-1, out=table)


def moments(points: Array, order: int) -> Array:
    """The paper's ψ(y), for checked points of shape (..., 3)."""
    table = powers(points, order)
    i, j, k = _exponents(order).T
    return table[..., 0, i] * table[..., 1, j] * table[..., 2, k]


def moment_slopes(points: Array, order: int) -> Array:
    """The derivatives of ψ(y) by y₁, y₂ and y₃, of shape (..., 3, dim)."""
    table = powers(points, order)
    each = _exponents(order).T
    plain = [table[..., axis, each[axis]] for axis in range(3)]
    sloped = [each[axis] * table[..., axis, each[axis] - 1] for axis in range(3)]
    return np.stack([sloped[a] * plain[a - 1] * plain[a - 2] for a in range(3)], axis=-2)


def monomials(y: ArrayLike, order: int) -> Array:
    """The monomials at points y of shape (..., 3), so that x(y) = monomials(y, order) @ x.

    For sampled directions this is the design matrix of a least-squares fit.
    """
    return moments(_checked_points(y), checked_order(order))


def evaluate(x: ArrayLike, y: ArrayLike) -> Array:
    """x(y), for forms of shape (..., dim) and points of shape (..., 3); leading axes broadcast."""
    forms, order = checked_forms(x)
    points = _checked_points(y)
    try:
        batch = np.broadcast_shapes(forms.shape[:-1], points.shape[:-1])
    except ValueError:
        raise InputError(
            f"x has shape {forms.shape} and y has shape {points.shape}; "
            "their leading axes must broadcast"
        ) from None
    if forms.ndim > 1:
        return np.asarray(np.vecdot(forms, moments(points, order)))
    i, j, k = _exponents(order).T
    flat = points.reshape(-1, 3)
    values = np.empty(len(flat))
    for start in range(0, len(flat), _CHUNK):
        table = powers(flat[start : start + _CHUNK], order)
        total = np.zeros(len(table))
        for first in range(order + 1):
            row = i == first
            total += table[:, 0, first] * ((table[:, 1, j[row]] * table[:, 2, k[row]]) @ forms[row])
        values[start : start + _CHUNK] = total
    return values.reshape(batch)[()]


def checked_forms(x: ArrayLike) -> tuple[Array, int]:
    """Finite forms of shape (..., dim), and their order."""
    forms = finite_array(x, "x")
    if forms.ndim == 0:
        raise InputError(f"x is {forms}; expected the coefficients of a form")
    return forms, order_of(forms.shape[-1])


def _checked_points(y: ArrayLike) -> Array:
    points = finite_array(y, "y")
    if points.shape[-1:] != (3,):
        raise InputError(f"y has shape {points.shape}; expected (..., 3)")
    return points
