"""Checking the arguments of `Contact`. The usual ones, plain floats, never reach NumPy."""

import math
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import FLOAT, Array, finite_array, number
from graspopt.errors import InputError
from graspopt.grasp.problem.friction import PARALLEL

ROUND = 2  # the default norm
PLAIN = (0.0, 0.0, math.inf, 2.0, 1.0, 0.0)  # the `checked_options` of the defaults
_UNIT = 1e-15  # a direction this close to its normal form is kept, so that a copy is the same


def friction_norm(value: object) -> float:
    norm = math.inf if isinstance(value, str) and value == "inf" else value
    norm = number(norm, "norm", allow_inf=True)
    if norm < 1:
        raise InputError(f"norm is {norm:g}; a friction law's norm is 1 or more, or inf")
    return norm


def short(value: object) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(short, value))})"
    return f"{value + 0.0:.6g}" if isinstance(value, float) else repr(value)


def checked_options(torsion: Any, least: Any, most: Any, norm: Any, adhesion: Any) -> Any:
    """Checked, and as the fields from `TORSION` on."""
    torsion = _nonnegative(torsion, "torsion", "torsional friction")
    least = _nonnegative(least, "min_force", "a normal force")
    most = number(most, "max_force", allow_inf=True)
    norm = norm if norm is ROUND else friction_norm(norm)
    adhesion = _nonnegative(adhesion, "adhesion", "a pull")
    if most < least:
        raise InputError(f"max_force is {most:g}; it can't be below min_force, {least:g}")
    return torsion, least, most, norm, 1.0, adhesion


def check_planar(mu: object, torsion: float) -> None:
    if torsion:
        raise InputError(f"torsion is {torsion:g}; a planar contact has none")
    if isinstance(mu, tuple):
        raise InputError(f"mu is {mu}; a planar contact has one coefficient")


def _plain_triple(value: Any) -> list[float] | None:
    """Three floats as a list, without the cost of NumPy's checks. None for anything else."""
    if type(value) is np.ndarray:
        return value.tolist() if value.dtype is FLOAT and value.shape == (3,) else None
    if type(value) in (tuple, list) and len(value) == 3 and set(map(type, value)) == {float}:
        return list(value)
    return None


def checked_position(value: ArrayLike) -> list[float]:
    if (point := _plain_triple(value)) and math.hypot(*point) < math.inf:
        return point
    position = finite_array(value, "position")
    if position.shape not in ((3,), (2,)):
        raise InputError(
            f"position has shape {position.shape}; expected (3,), or (2,) in the plane"
        )
    return cast("list[float]", position.tolist())


def checked_direction(value: ArrayLike, name: str, size: int) -> list[float]:
    vector = _plain_triple(value) if size == 3 else None
    if vector is None or not (length := math.hypot(*vector)) < math.inf:
        vector = cast("list[float]", finite_array(value, name, (size,)).tolist())
        length = math.hypot(*vector)
    if abs(length - 1) <= _UNIT:
        return vector
    if not length:
        raise InputError(f"{name} is {short(tuple(vector))}; a direction can't be zero")
    if not 1e-150 < length < 1e150:
        largest = max(map(abs, vector))
        vector = [each / largest for each in vector]
        length = math.hypot(*vector)
    return [each / length for each in vector]


def checked_tangent(value: ArrayLike, normal: Array) -> list[float]:
    tangent = np.array(checked_direction(value, "tangent", normal.size))
    while abs(along := tangent @ normal) > _UNIT:
        rest = tangent - along * normal
        if math.hypot(*rest) < PARALLEL:
            shown = short(tuple(np.asarray(value, float).tolist()))
            raise InputError(f"tangent is {shown}, along the normal; it must lean across it")
        tangent = np.array(checked_direction(rest, "tangent", normal.size))
    return cast("list[float]", tangent.tolist())


def _nonnegative(value: object, name: str, meaning: str) -> float:
    if type(value) is float and 0 <= value < math.inf:
        return value
    result = number(value, name)
    if result < 0:
        raise InputError(f"{name} is {result:g}; {meaning} is 0 or more")
    return result


def checked_friction(value: ArrayLike) -> float | tuple[float, float]:
    if isinstance(value, float):
        return _nonnegative(value, "mu", "a friction coefficient")
    mu = finite_array(value, "mu")
    if mu.shape not in ((), (2,)):
        raise InputError(f"mu has shape {mu.shape}; expected one number or a pair")
    first, *rest = (_nonnegative(each, "mu", "a friction coefficient") for each in mu.flat)
    return (first, rest[0]) if rest else first


def checked_text(value: object, name: str) -> str | None:
    if value is not None and not isinstance(value, str):
        raise InputError(f"{name} is {value!r}; expected text")
    return None if value is None else str(value)
