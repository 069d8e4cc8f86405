"""Turning callers' arguments into checked values, with errors that name them."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from graspopt.errors import InputError

Array: TypeAlias = NDArray[np.float64]

FLOAT = np.dtype(np.float64)
_FEW = 24  # so many numbers are quicker to check in Python than in NumPy


def real_array(value: object, name: str) -> Array:
    """`value` as float64, without a copy where it is that already. NaN and inf pass."""
    if type(value) is np.ndarray and value.dtype is FLOAT:
        return value
    try:
        array = np.asarray(value)
        if array.dtype.kind in "fiub" or (
            array.dtype.kind == "O" and all(isinstance(x, numbers.Real) for x in array.flat)
        ):
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} is {reprlib.repr(value)}; expected real numbers")


def finite_array(value: object, name: str, shape: tuple[int | None, ...] | None = None) -> Array:
    """`value` as finite float64 of the given shape, in which None stands for any length."""
    array = real_array(value, name)
    if shape is not None and array.shape != shape and not _fits(array.shape, shape):
        expected = str(shape).replace("None", "n")
        raise InputError(f"{name} has shape {array.shape}; expected {expected}")
    if array.size <= _FEW and math.isfinite(sum(array.ravel().tolist())):
        return array
    finite = np.isfinite(array)
    if np.count_nonzero(finite) < array.size:
        index = tuple(np.argwhere(~finite)[0].tolist())
        where = str(list(index)) if index else ""
        raise InputError(f"{name}{where} is {array[index]}; expected a finite number")
    return array


def _fits(found: tuple[int, ...], wanted: tuple[int | None, ...]) -> bool:
    return len(found) == len(wanted) and all(
        want in (None, got) for want, got in zip(wanted, found, strict=True)
    )


def number(value: object, name: str, *, allow_inf: bool = False) -> float:
    """`value` as one float that is never NaN."""
    if isinstance(value, float) and (math.isfinite(value) or (allow_inf and value == math.inf)):
        return float(value)
    array = real_array(value, name)
    if array.ndim:
        raise InputError(f"{name} is {reprlib.repr(value)}; expected one number")
    result = float(array)
    if math.isnan(result) or (math.isinf(result) and not allow_inf):
        raise InputError(f"{name} is {result}; expected a {'' if allow_inf else 'finite '}number")
    return result


def positive(value: object, name: str) -> float:
    """`value` as one finite float above zero."""
    result = number(value, name)
    if result <= 0:
        raise InputError(f"{name} is {result:g}; expected more than 0")
    return result


def count(value: object, name: str, least: int = 0) -> int:
    """`value` as a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}; expected a whole number, {least} or more")
    return int(value)


def tolerance(value: object, name: str = "tol") -> float:
    """`value` as a relative tolerance."""
    result = number(value, name)
    if not 0 < result < 1:
        raise InputError(f"{name} is {result:g}; a relative tolerance lies between 0 and 1")
    return result


def suggestion(name: object, known: Iterable[str]) -> str:
    """The end of a message on an unknown name: the nearest known one, or else the choices."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name), names, n=1)
    if nearest:
        return f'did you mean "{nearest[0]}"?'
    listed = ", ".join(f'"{each}"' for each in names[:20]) + (", …" if len(names) > 20 else "")
    return f"the choices are {listed}" if names else "there are none"


def choice(value: object, name: str, known: Iterable[str]) -> str:
    """`value`, if it is one of the known names."""
    names = list(known)
    if not isinstance(value, str) or value not in names:
        raise InputError(f"{name} is {value!r}; {suggestion(value, names)}")
    return value


def frozen(array: Array) -> Array:
    """A read-only copy, for an immutable object to keep."""
    copy = np.array(array, FLOAT, order="C")
    copy.setflags(False)  # type: ignore[call-arg]  # write=, by position, is far quicker
    return copy
