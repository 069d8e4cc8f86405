"""One contact between a finger and the object."""

import math
import reprlib
import struct
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from graspopt import cones
from graspopt._inputs import FLOAT, Array, finite_array, frozen, number
from graspopt._text import printable
from graspopt.errors import InputError
from graspopt.grasp.problem.fields import CONTACTS, FIELDS, NORMAL
from graspopt.grasp.problem.friction import PARALLEL, contact_frames, friction_cone

_MOST_CONTACTS = 200_000
_UNIT = 1e-15  # a direction this close to its normal form is kept, so that a copy is the same
_PACK = struct.Struct(f"{FIELDS}d").pack


class _Packed:
    """A contact's `FIELDS` as bytes, kept out of the dataclass's own fields."""

    __slots__ = ("_bytes",)
    _bytes: bytes


@dataclass(frozen=True, init=False, eq=False, repr=False, slots=True)
class Contact(_Packed):
    """A point where the object is pushed, with the friction ‖(f₁/μ₁, f₂/μ₂, m/torsion)‖ₚ ≤ fₙ.

    A zero coefficient removes its term and its force. Immutable and picklable.

    Args:
        position: In m, in the world frame. Two numbers make a planar contact.
        normal: Into the object, the way the finger pushes. Any length but zero.
        mu: The friction coefficient, or the pair (μ₁, μ₂) along and across `tangent`.
        torsion: In m: the largest moment about the normal, per newton of normal force.
        min_force: The least normal force, in N.
        max_force: The largest normal force, in N.
        tangent: The direction of f₁, projected onto the surface. By default the world's x axis,
            or its y axis where the normal is within 26° of x.
        norm: The p of the friction law: 2 is the exact cone, 1 a pyramid, inf a box.
        link: The link of the hand that touches. Without one the contact loads no joint.
        name: For messages and pictures.
        adhesion: A constant pull against the normal, in N. The cone and the bounds are on the
            force that presses, and the contact's whole force is that less the pull.

    Raises:
        InputError: If a number is out of its range or not finite, or a direction is zero.
    """

    position: Array
    normal: Array
    mu: float | tuple[float, float]
    torsion: float
    min_force: float
    max_force: float
    tangent: Array | None
    norm: float
    link: str | None
    name: str | None
    adhesion: float

    def __init__(
        self,
        position: ArrayLike,
        normal: ArrayLike,
        mu: ArrayLike,
        *,
        torsion: float = 0.0,
        min_force: float = 0.0,
        max_force: float = math.inf,
        tangent: ArrayLike | None = None,
        norm: float | str = 2,
        link: str | None = None,
        name: str | None = None,
        adhesion: float = 0.0,
    ) -> None:
        try:
            place = _position(position)
            size = len(place)
            axis = _direction(normal, "normal", size)
            mu = _friction(mu)
            torsion = _nonnegative(torsion, "torsion", "torsional friction")
            least = _nonnegative(min_force, "min_force", "a normal force")
            most = number(max_force, "max_force", allow_inf=True)
            across = None if tangent is None else _tangent(tangent, np.array(axis))
            norm = 2.0 if type(norm) is int and norm == 2 else friction_norm(norm)
            link, name = _text(link, "link"), _text(name, "name")
            adhesion = _nonnegative(adhesion, "adhesion", "a pull")
            if most < least:
                raise InputError(f"max_force is {most:g}; it can't be below min_force, {least:g}")
            if size == 2:
                _check_planar(mu, torsion)
        except InputError as error:
            label = f'contact "{printable(name)}"' if isinstance(name, str) else "contact"
            raise InputError(f"{label}: {error}") from None
        z = (0.0,) * (3 - size)
        hint = (0.0, 0.0, 0.0) if across is None else (*across, *z)
        pair = mu if isinstance(mu, tuple) else (mu, 0.0 if z else mu)
        row = _PACK(*place, *z, *axis, *z, *hint, *pair, torsion, least, most, norm, 1.0, adhesion)
        position = np.frombuffer(row, FLOAT, size)
        normal = np.frombuffer(row, FLOAT, size, NORMAL * FLOAT.itemsize)
        values = position, normal, mu, torsion, least, most, across, norm, link, name, adhesion, row
        for index, setter in enumerate(_SETTERS):
            setter(self, values[index])

    @property
    def angle(self) -> float | tuple[float, float]:
        """The friction cone's half-angle arctan μ, in radians; a pair where `mu` is one."""
        if isinstance(self.mu, tuple):
            return math.atan(self.mu[0]), math.atan(self.mu[1])
        return math.atan(self.mu)

    @property
    def frame(self) -> Array:
        """The rows are the unit normal and the directions of f₁ and f₂; in the plane, of f₁."""
        size, given = self.normal.size, np.zeros((2, 1, 3))
        given[0, 0, :size] = self.normal
        if size == 2:
            given[1, 0, :2] = -self.normal[1], self.normal[0]
        elif self.tangent is not None:
            given[1, 0] = self.tangent
        return np.asarray(contact_frames(*given)[0, :size, :size])

    @property
    def cone(self) -> cones.Cone:
        """The friction cone, over fₙ and those of (f₁, f₂, m) whose coefficient is not zero.

        With `norm` 2 it is circular, of half-angle arctan max(μ), in the coordinates
        (fₙ, max(μ)·(f₁/μ₁, f₂/μ₂, m/torsion)): for a plain contact, (fₙ, f₁, f₂). With another
        norm, or no μ, it is the p-order cone in (fₙ, f₁/μ₁, f₂/μ₂, m/torsion).
        """
        return friction_cone(coefficients(self), self.norm)

    def _values(self) -> tuple[Any, ...]:
        values = (getattr(self, field.name) for field in fields(self))
        return tuple(tuple(v.tolist()) if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return self._values() == other._values() if isinstance(other, Contact) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._values())

    def __reduce__(self) -> tuple[Any, ...]:
        names = (field.name for field in fields(self))
        return _rebuild, (dict(zip(names, self._values(), strict=True)),)

    def __repr__(self) -> str:
        defaults = Contact.__init__.__kwdefaults__ or {}
        parts = []
        for field, value in zip(fields(self), self._values(), strict=True):
            if field.name not in defaults or value != defaults[field.name]:
                parts.append(f"{field.name}={_short(value)}")
        return f"Contact({', '.join(parts)})"


# A frozen dataclass refuses assignment, and these are quicker than `object.__setattr__`.
_SETTERS = [getattr(Contact, name).__set__ for name in (*Contact.__dataclass_fields__, "_bytes")]


def packed_contacts(contacts: Iterable[Contact]) -> Array:
    """A packed grasp of these contacts, with its center at the origin."""
    rows = [bytes(CONTACTS * FLOAT.itemsize), *[contact._bytes for contact in contacts]]
    return np.frombuffer(b"".join(rows), FLOAT).copy()


def coefficients(contact: Contact) -> Array:
    """(μ₁, μ₂, torsion). A planar contact has no second direction, so its μ₂ is 0."""
    mu = contact.mu
    first, second = mu if isinstance(mu, tuple) else (mu, mu * (contact.position.size == 3))
    return np.array([first, second, contact.torsion])


def label(index: int, name: str | None) -> str:
    """How messages refer to a contact."""
    return f"contact {index}" if name is None else f'contact {index} ("{printable(name)}")'


def check_contact_count(count: int) -> None:
    if count > _MOST_CONTACTS:
        raise InputError(f"there are {count:,} contacts or more; the limit is {_MOST_CONTACTS:,}")


def flatten(contacts: Iterable[Contact | Iterable[Contact]]) -> tuple[Contact, ...]:
    """Contacts and groups of them, as one tuple of one dimension."""
    if not isinstance(contacts, Iterable):
        raise InputError(f"contacts is {contacts!r}; expected a list of Contact")
    found: list[Contact] = []
    for item in contacts:
        is_one = type(item) is Contact or not isinstance(item, Iterable)
        for contact in (item,) if is_one else cast(Iterable[object], item):
            if not isinstance(contact, Contact):
                raise InputError(
                    f"contact {len(found)} is {reprlib.repr(item)}; expected a Contact "
                    "(Grasp.from_arrays takes arrays)"
                )
            if found and contact.position.size != found[0].position.size:
                raise InputError(
                    f"{label(len(found), contact.name)} has {contact.position.size} coordinates "
                    f"and contact 0 has {found[0].position.size}; a grasp is all planar or all 3D"
                )
            found.append(contact)
            if len(found) > _MOST_CONTACTS:
                check_contact_count(len(found))
    return tuple(found)


def friction_norm(value: object) -> float:
    norm = math.inf if isinstance(value, str) and value == "inf" else value
    norm = number(norm, "norm", allow_inf=True)
    if norm < 1:
        raise InputError(f"norm is {norm:g}; a friction law's norm is 1 or more, or inf")
    return norm


def _rebuild(values: dict[str, Any]) -> Contact:
    return Contact(**values)


def _short(value: object) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_short, value))})"
    return f"{value + 0.0:.6g}" if isinstance(value, float) else repr(value)


def _check_planar(mu: object, torsion: float) -> None:
    if torsion:
        raise InputError(f"torsion is {torsion:g}; a planar contact has none")
    if isinstance(mu, tuple):
        raise InputError(f"mu is {mu}; a planar contact has one coefficient")


def _position(value: ArrayLike) -> list[float]:
    position = finite_array(value, "position")
    if position.shape not in ((3,), (2,)):
        raise InputError(
            f"position has shape {position.shape}; expected (3,), or (2,) in the plane"
        )
    return position.tolist()  # type: ignore[no-any-return]


def _direction(value: ArrayLike, name: str, size: int) -> list[float]:
    vector: list[float] = finite_array(value, name, (size,)).tolist()
    if abs(math.hypot(*vector) - 1) <= _UNIT:
        return vector
    if not (largest := max(map(abs, vector))):
        raise InputError(f"{name} is {_short(tuple(vector))}; a direction can't be zero")
    vector = [each / largest for each in vector]
    length = math.hypot(*vector)
    return [each / length for each in vector]


def _tangent(value: ArrayLike, normal: Array) -> Array:
    tangent = np.array(_direction(value, "tangent", normal.size))
    while abs(along := tangent @ normal) > _UNIT:
        rest = tangent - along * normal
        if math.hypot(*rest) < PARALLEL:
            shown = _short(tuple(np.asarray(value, float).tolist()))
            raise InputError(f"tangent is {shown}, along the normal; it must lean across it")
        tangent = np.array(_direction(rest, "tangent", normal.size))
    return frozen(tangent)


def _nonnegative(value: object, name: str, meaning: str) -> float:
    if type(value) is float and 0 <= value < math.inf:
        return value
    result = number(value, name)
    if result < 0:
        raise InputError(f"{name} is {result:g}; {meaning} is 0 or more")
    return result


def _friction(value: ArrayLike) -> float | tuple[float, float]:
    if isinstance(value, float):
        return _nonnegative(value, "mu", "a friction coefficient")
    mu = finite_array(value, "mu")
    if mu.shape not in ((), (2,)):
        raise InputError(f"mu has shape {mu.shape}; expected one number or a pair")
    first, *rest = (_nonnegative(each, "mu", "a friction coefficient") for each in mu.flat)
    return (first, rest[0]) if rest else first


def _text(value: object, name: str) -> str | None:
    if value is not None and not isinstance(value, str):
        raise InputError(f"{name} is {value!r}; expected text")
    return None if value is None else str(value)
