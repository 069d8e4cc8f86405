"""Writing contacts, given as objects or as arrays, into the kernel's packed format."""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, real_array
from graspopt.errors import InputError
from graspopt.grasp.problem.contact import (
    Contact,
    check_contact_count,
    coefficients,
    friction_norm,
    label,
)
from graspopt.grasp.problem.fields import (
    ACTIVE,
    CONTACTS,
    FIELDS,
    MAX_FORCE,
    MIN_FORCE,
    MU,
    NORM,
    NORMAL,
    POSITION,
    TANGENT,
    TORSION,
    packed_size,
    survey,
)
from graspopt.grasp.problem.protocols import PosedHand

OPTION_FIELDS = {"torsion": TORSION, "min_force": MIN_FORCE, "max_force": MAX_FORCE, "norm": NORM}
"""`Contact`'s keywords that are one number, and their fields."""


def table_of(packed: Array, contacts: int) -> Array:
    """The view (k, FIELDS) of a packed grasp's contacts, or (B, k, FIELDS) of several grasps'."""
    end = CONTACTS + FIELDS * contacts
    if packed.ndim == 1:
        return packed[CONTACTS:end].reshape(contacts, FIELDS)
    return packed[:, CONTACTS:end].reshape(len(packed), contacts, FIELDS)


def hand_of(packed: Array, contacts: int, joints: int) -> tuple[Array, Array, Array]:
    """The views of the efforts (…, n), the bias torques (…, n) and the Jacobians (…, k, 6, n)."""
    hand = packed[..., CONTACTS + FIELDS * contacts :]
    jacobians = hand[..., 2 * joints :].reshape(*packed.shape[:-1], contacts, 6, joints)
    return hand[..., :joints], hand[..., joints : 2 * joints], jacobians


@functools.lru_cache(maxsize=16)
def blank(contacts: int, joints: int) -> Array:
    """A packed grasp with every default in place, to be copied."""
    check_contact_count(contacts)
    packed = np.zeros(packed_size(contacts, joints))
    table_of(packed, contacts)[:, [MAX_FORCE, NORM, ACTIVE]] = math.inf, 2.0, 1.0
    packed.flags.writeable = False
    return packed


def write_contacts(table: Array, contacts: Sequence[Contact]) -> None:
    for row, contact in zip(table, contacts, strict=True):
        size = contact.position.size
        row[POSITION : POSITION + size] = contact.position
        row[NORMAL : NORMAL + size] = contact.normal
        if contact.tangent is not None:
            row[TANGENT : TANGENT + size] = contact.tangent
        row[MU : TORSION + 1] = coefficients(contact)
        row[MIN_FORCE : NORM + 1] = contact.min_force, contact.max_force, contact.norm


def write_arrays(table: Array, positions: Array, normals: ArrayLike, mu: ArrayLike) -> None:
    """Write one grasp's geometry and friction. Arguments of the usual shapes take a short way."""
    count, size = positions.shape
    directions, slopes = real_array(normals, "normals"), real_array(mu, "mu")
    if directions.shape != positions.shape:
        directions = vectors(directions, "normals", positions.shape)
    table[:, POSITION : POSITION + size] = positions
    table[:, NORMAL : NORMAL + size] = directions
    if slopes.shape in ((), (count,)):
        table[:, MU] = table[:, MU + 1] = slopes
    else:
        table[:, MU : MU + 2] = friction_pairs(slopes, (count,), size == 2)


def write_options(table: Array, *options: ArrayLike | None) -> None:
    """Write those of `OPTION_FIELDS` that are given, in that order."""
    for (name, field), option in zip(OPTION_FIELDS.items(), options, strict=True):
        if option is not None:
            values = real_array(option, name)
            fits = values.shape in ((), (len(table),))
            table[:, field] = values if fits else broadcast(values, name, (len(table),))


def given_tangents(tangents: Array) -> Array:
    """A zero tangent in the table means the default, so one that is given becomes a fault."""
    return np.where(tangents.any(axis=-1, keepdims=True), tangents, math.nan)


def lay_flat(table: Array) -> None:
    """Make spatial contacts in z = 0 planar: friction along the one tangent that the plane has."""
    table[..., TANGENT] = -table[..., NORMAL + 1]
    table[..., TANGENT + 1] = table[..., NORMAL]
    table[..., MU + 1] = 0.0
    table[..., NORM] = np.where(table[..., NORM] >= 1, 2.0, table[..., NORM])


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


def write_hand(packed: Array, hand: PosedHand, links: Sequence[str | None]) -> None:
    effort, bias, jacobians = hand_of(packed, len(links), len(hand.joints))
    effort[:] = positive_efforts(hand.effort, effort.shape)
    bias[:] = finite_array(hand.bias, "the hand's bias", bias.shape)
    linked = [index for index, link in enumerate(links) if link is not None]
    if linked:
        positions = table_of(packed, len(links))[linked, POSITION : POSITION + 3]
        found = hand.jacobians([str(links[index]) for index in linked], positions)
        jacobians[linked] = finite_array(found, "the hand's Jacobians", jacobians[linked].shape)


def positive_efforts(value: ArrayLike, shape: tuple[int, ...]) -> Array:
    effort = real_array(value, "effort")
    effort = effort if effort.shape == shape else broadcast(effort, "effort", shape)
    if not (effort > 0).all():
        wrong = effort[~(effort > 0)][0]
        raise InputError(f"effort holds {wrong:g}; a limit is above 0, or inf for none")
    return effort


def read_contact(row: Array, planar: bool, link: str | None, name: str | None) -> Contact:
    size = 2 if planar else 3
    if not row[ACTIVE]:  # out of touch: it can't press
        row = row.copy()
        row[MIN_FORCE] = row[MAX_FORCE] = 0.0
    tangent = row[TANGENT : TANGENT + 3]
    return Contact(
        row[POSITION : POSITION + size],
        row[NORMAL : NORMAL + size],
        row[MU] if planar or np.unique(row[MU : MU + 2]).size == 1 else row[MU : MU + 2],
        tangent=None if planar or not tangent.any() else tangent,
        link=link,
        name=name,
        **{key: row[field] for key, field in OPTION_FIELDS.items()},
    )


def checked_features(packed: Array, planar: bool, names: Sequence[str | None]) -> int:
    """The features of one packed grasp, or an error on its first unsound contact."""
    features = survey(packed, len(names), packed.size, planar)
    if features < 0:
        index = -1 - features
        raise InputError(fault(table_of(packed, len(names))[index], planar, index, names[index]))
    return features


def fault(row: Array, planar: bool, index: int, name: str | None = None) -> str:
    """What is wrong with a contact that `survey` refused."""
    if np.isnan(row[TANGENT : TANGENT + 3]).all():
        return f"{label(index, name)}: tangent is zero or NaN; expected a direction"
    try:
        read_contact(row, planar, None, None)
    except InputError as error:
        return f"{label(index, name)}: {str(error).removeprefix('contact: ')}"
    return f"{label(index, name)}: tangent is too near the normal; it must lean across it"
