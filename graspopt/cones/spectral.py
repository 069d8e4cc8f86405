"""Spectral decompositions, and scalar functions of their values."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from graspopt._inputs import Array, real_array
from graspopt.errors import InputError

ScalarFunction: TypeAlias = Callable[[Any], Any]

_ROUNDING = 8 * np.finfo(np.float64).eps


class Spectral(NamedTuple):
    """A point as Σ values[i] · vectors[i]. It is in the cone when no value is negative.

    Attributes:
        values: Shape (..., rank).
        vectors: Shape (..., rank, dim).
    """

    values: Array
    vectors: Array


def evaluate(function: ScalarFunction, name: str, values: Array) -> Array:
    """A caller's function at each spectral value, whether it takes arrays or only numbers."""
    if not callable(function):
        raise InputError(f"{name} is {function!r}; expected a function of one number")
    with np.errstate(all="ignore"):
        try:
            returned = function(values.copy())
        except (TypeError, ValueError):
            returned = None
        if returned is None or np.shape(returned) != values.shape:
            returned = [_at(function, name, value) for value in values.ravel().tolist()]
    results = real_array(returned, f"the result of {name}")
    if results.size != values.size:
        raise InputError(f"{name} returns several numbers for one; expected one number")
    results = results.reshape(values.shape)
    broken = ~np.isfinite(results)
    if broken.any():
        raise InputError(_undefined(name, values[broken][0], results[broken][0]))
    return results


def _at(function: ScalarFunction, name: str, value: float) -> object:
    try:
        return function(value)
    except (ValueError, ArithmeticError) as error:
        raise InputError(_undefined(name, value, "undefined")) from error


def _undefined(name: str, value: float, result: object) -> str:
    return f"{name}({value:g}) is {result}; {name} must be finite at every spectral value of z"


def divided_differences(values: Array, images: Array, slopes: Array) -> Array:
    """(f(a) − f(b)) / (a − b) for each pair of values in a row, and f′(a) where a = b.

    The mean of the two slopes replaces a quotient that rounding can't tell from it, so that close
    values lose no digits, while a kink between them still counts.
    """
    gaps = values[:, :, None] - values[:, None, :]
    rises = images[:, :, None] - images[:, None, :]
    means = 0.5 * (slopes[:, :, None] + slopes[:, None, :])
    noise = _ROUNDING * (np.abs(images) + np.abs(slopes * values))
    resolved = (gaps != 0) & (np.abs(rises - means * gaps) > noise[:, :, None] + noise[:, None, :])
    np.divide(rises, gaps, out=means, where=resolved)
    return means
