"""Between a form's coefficients and the full symmetric tensor, with its 3^m entries."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from graspopt._inputs import Array, finite_array
from graspopt.errors import InputError
from graspopt.tensor.forms import checked_form, checked_order, multinomials

_MAX_FULL_ORDER = 14


def to_tensor(x: ArrayLike) -> Array:
    """The symmetric tensor T, of shape (3,) * m, with T y^m = x(y). Up to order 14."""
    form, order = checked_form(x)
    if order > _MAX_FULL_ORDER:
        raise InputError(
            f"x has order {order}, so its full tensor has 3^{order} entries; to_tensor goes up to "
            f"order {_MAX_FULL_ORDER}, and everything else works on the coefficients"
        )
    tensor: Array = (form / multinomials(order))[_positions(order)]
    return tensor


def from_tensor(tensor: ArrayLike) -> Array:
    """The coefficients of y ↦ T y^m, for T of shape (3,) * m. Only T's symmetric part counts."""
    entries = finite_array(tensor, "tensor")
    if set(entries.shape) != {3}:
        raise InputError(f"tensor has shape {entries.shape}; expected (3, 3, …, 3)")
    order = checked_order(entries.ndim, "the order of tensor")
    return np.bincount(_positions(order).ravel(), entries.ravel()).astype(np.float64)


def _positions(order: int) -> NDArray[np.int16]:
    """For each entry of the tensor, the coefficient that it adds to."""
    firsts = seconds = np.zeros((), np.int16)
    for _ in range(order):
        firsts = firsts[..., None] + np.array([1, 0, 0], np.int16)
        seconds = seconds[..., None] + np.array([0, 1, 0], np.int16)
    return (firsts * (2 * order + 3 - firsts) // 2 + seconds).astype(np.int16)
