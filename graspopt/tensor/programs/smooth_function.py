"""A convex function of a form's coefficients, with its derivatives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from graspopt._inputs import Array, finite_array, frozen, real_array
from graspopt.errors import InputError
from graspopt.tensor.forms import binade

_DIFFERENCE = 1e-7


@dataclass(frozen=True)
class Smooth:
    """A convex, twice differentiable function of x. Each callable takes x, of shape (dim,).

    Attributes:
        value: Returns a number; inf or NaN outside the function's domain.
        gradient: Returns shape (dim,).
        hessian: Returns shape (dim, dim). Without it, differences of the gradient stand in.
    """

    value: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    hessian: Callable[[Array], Array] | None = None

    def __post_init__(self) -> None:
        for name in ("value", "gradient", "hessian"):
            given = getattr(self, name)
            if not callable(given) and not (name == "hessian" and given is None):
                raise InputError(f"{name} is {given!r}; expected a function of x")


def hessian_of(function: Smooth, x: Array, scales: Array) -> Array:
    """The Hessian at x. Differences step along each axis in proportion to its scale."""
    if function.hessian is not None:
        return function.hessian(x)
    steps = _DIFFERENCE * (np.abs(x / scales).max() or 1.0) * scales
    here = function.gradient(x)
    rows = np.array([function.gradient(x + step) - here for step in np.diag(steps)])
    rows /= steps[:, None]
    return (rows + rows.T) / 2


def guarded(function: object, name: str, start: Array) -> Smooth:
    """A caller's function, given read-only points and checked in what it returns."""
    if not isinstance(function, Smooth):
        raise InputError(f"{name} is {function!r}; expected tensor.Smooth(value, gradient)")
    dim, given = len(start), function.hessian

    def value(x: Array) -> float:
        with np.errstate(all="ignore"):  # a line search probes outside the domain
            result = real_array(function.value(frozen(x)), f"{name}.value(x)")
        if result.ndim:
            raise InputError(f"{name}.value(x) has shape {result.shape}; expected one number")
        return np.inf if np.isnan(result) else float(result)

    def gradient(x: Array) -> Array:
        return finite_array(function.gradient(frozen(x)), f"{name}.gradient(x)", (dim,)).copy()

    def hessian(x: Array) -> Array:
        matrix = finite_array(given and given(frozen(x)), f"{name}.hessian(x)", (dim, dim))
        return (matrix + matrix.T) / 2

    if not np.isfinite(value(start)):
        raise InputError(f"{name}.value(start) is not finite; start inside the function's domain")
    return Smooth(value, gradient, None if given is None else hessian)


def normalised(function: Smooth, start: Array, unit: int) -> tuple[Smooth, int]:
    """z ↦ function(2^unit·z) / 2^shift, and the shift that makes it vary by about 1 near start."""
    change = function.gradient(start)
    if not change.any():
        change = function.gradient(start + np.ldexp(_DIFFERENCE, unit)) / _DIFFERENCE
    shift, given = binade(change) + unit, function.hessian

    def value(z: Array) -> float:
        return float(np.ldexp(function.value(np.ldexp(z, unit)), -shift))

    def gradient(z: Array) -> Array:
        return np.ldexp(function.gradient(np.ldexp(z, unit)), unit - shift)

    if given is None:
        return Smooth(value, gradient), shift
    return Smooth(
        value, gradient, lambda z: np.ldexp(given(np.ldexp(z, unit)), 2 * unit - shift)
    ), shift
