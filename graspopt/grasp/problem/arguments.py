"""Checking the arrays that describe a grasp or a batch."""

import math
from collections.abc import Iterable
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, real_array
from graspopt.errors import InputError
from graspopt.grasp.problem.contact_checks import friction_norm


def any_real(value: object, name: str) -> Array:
    """An array of any real type as it is, since converting would read all of a mapped file."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        return value
    return real_array(value, name)


def broadcast(value: ArrayLike, name: str, shape: tuple[int, ...]) -> Array:
    """A read-only view of `value` in this shape, in whatever real type it has."""
    array = any_real(value, name)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        message = f"{name} has shape {array.shape}, which does not broadcast to {shape}"
        raise InputError(message) from None


def vectors(value: ArrayLike, name: str, shape: tuple[int, ...]) -> Array:
    """Like `broadcast`, but the last axis must be there in full."""
    array = broadcast(value, name, shape)
    if array.size and np.shape(value)[-1:] != shape[-1:]:
        raise InputError(f"{name} has shape {np.shape(value)}; expected {shape} or {shape[-1:]}")
    return array


def given_tangents(tangents: Array) -> Array:
    """A zero tangent in the table means the default, so one that is given becomes a fault."""
    return np.where(tangents.any(axis=-1, keepdims=True), tangents, math.nan)


def check_flags(values: Array, name: str) -> None:
    if values.dtype != bool and not (flags := (values == 0) | (values == 1)).all():
        raise InputError(f"{name} holds {values[~flags][0]:g}; expected True or False")


def friction_pairs(mu: ArrayLike, shape: tuple[int, ...], planar: bool) -> Array:
    """(…, k, 2) from coefficients for the contacts of this shape, or from pairs along a last axis.

    What can be read either way is read as one coefficient a contact.
    """
    given = any_real(mu, "mu")
    try:
        return np.broadcast_to(broadcast(given, "mu", shape)[..., None], (*shape, 2))
    except InputError:
        if planar or given.shape[-1:] != (2,):
            raise
    return broadcast(given, "mu", (*shape, 2))


def spelled_norms(value: Any) -> Any:
    """Norms, with any "inf" among them as a number."""
    if isinstance(value, list | tuple):
        return [spelled_norms(each) for each in value]
    return friction_norm(value) if isinstance(value, str) else value


def texts(value: object, name: str, contacts: int) -> tuple[str | None, ...]:
    """A link or a name for each contact, from one for all or a sequence."""
    if value is None or isinstance(value, str):
        return (value,) * contacts
    if isinstance(value, np.ndarray):
        return texts(value.tolist(), name, contacts)
    ordered = isinstance(value, Iterable) and not isinstance(value, set | frozenset | dict)
    values = tuple(cast(Iterable[Any], value)) if ordered else (value,)
    if len(values) != contacts or not all(v is None or isinstance(v, str) for v in values):
        raise InputError(f"{name} is {value!r}; expected text, for all {contacts} contacts or each")
    return values


def center_of(center: ArrayLike, planar: bool) -> Array:
    """The center's three coordinates."""
    point = finite_array(center, "center")
    if planar and point.shape == (2,):
        return np.append(point, 0.0)
    if point.shape != (3,) or (planar and point[2] != 0):
        raise InputError(f"center is {point.tolist()}; expected {2 if planar else 3} coordinates")
    return point


def positive_efforts(value: ArrayLike, shape: tuple[int, ...]) -> Array:
    effort = real_array(value, "effort")
    effort = effort if effort.shape == shape else broadcast(effort, "effort", shape)
    if not (effort > 0).all():
        wrong = effort[~(effort > 0)][0]
        raise InputError(f"effort holds {wrong:g}; a limit is above 0, or inf for none")
    return effort
