"""One contact between a finger and the object."""

import math
import reprlib
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from graspopt import cones
from graspopt._inputs import FLOAT, Array
from graspopt._text import printable
from graspopt.errors import InputError
from graspopt.grasp.problem import contact_checks as checks
from graspopt.grasp.problem import fields as layout
from graspopt.grasp.problem.friction import contact_frames, friction_cone

_MOST_CONTACTS = 200_000
_PACK = struct.Struct(f"{layout.FIELDS}d").pack
_NO_CENTER = bytearray(layout.CONTACTS * FLOAT.itemsize)  # what is joined to it can be written
_ZERO, _DEFAULT_TANGENT = 0.0, (0.0, 0.0, 0.0)


class _Packed:
    """A contact's `FIELDS` as bytes, its name, its link, its dimension and its `mu`."""

    __slots__ = ("_packed",)
    _packed: tuple[bytes, str | None, str | None, int, float | tuple[float, float]]


_keep = vars(_Packed)["_packed"].__set__  # a frozen dataclass refuses assignment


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
        torsion: float = _ZERO,
        min_force: float = _ZERO,
        max_force: float = math.inf,
        tangent: ArrayLike | None = None,
        norm: float | str = checks.ROUND,
        link: str | None = None,
        name: str | None = None,
        adhesion: float = _ZERO,
    ) -> None:
        try:
            place = checks.checked_position(position)
            size = len(place)
            axis = checks.checked_direction(normal, "normal", size)
            if type(mu) is not float or not 0 <= mu < math.inf:
                mu = checks.checked_friction(mu)
            hint = None if tangent is None else checks.checked_tangent(tangent, np.array(axis))
            has_defaults = torsion is min_force is adhesion is _ZERO and max_force is math.inf
            options = checks.PLAIN
            if not (has_defaults and norm is checks.ROUND):
                options = checks.checked_options(torsion, min_force, max_force, norm, adhesion)
            if type(link) is not str or name is not None:
                link, name = checks.checked_text(link, "link"), checks.checked_text(name, "name")
            if size == 2:
                checks.check_planar(mu, options[0])
                place, axis, hint = [*place, 0.0], [*axis, 0.0], hint and [*hint, 0.0]
        except InputError as error:
            label = f'contact "{printable(name)}"' if isinstance(name, str) else "contact"
            raise InputError(f"{label}: {error}") from None
        pair = mu if type(mu) is tuple else (mu, mu if size == 3 else 0.0)
        row = _PACK(*place, *axis, *(hint or _DEFAULT_TANGENT), *pair, *options)
        _keep(self, (row, name, link, size, mu))

    if not TYPE_CHECKING:  # which would take any name for a field

        def __getattr__(self, key):
            """Unpack the fields when one is first read. Most contacts go into a grasp unread."""
            if key not in Contact.__dataclass_fields__:
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {key!r}")
            for field, value in zip(
                Contact.__dataclass_fields__, _unpacked(*self._packed), strict=True
            ):
                object.__setattr__(self, field, value)
            return object.__getattribute__(self, key)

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
                parts.append(f"{field.name}={checks.short(value)}")
        return f"Contact({', '.join(parts)})"


def packed_contacts(contacts: Sequence[Contact]) -> tuple[Array, Any, Any, int]:
    """A packed grasp about the origin, the names, the links, and the dimension or else 0."""
    if not contacts:
        return np.zeros(layout.CONTACTS), (), (), 0
    rows, names, links, sizes, _ = zip(*[each._packed for each in contacts], strict=False)
    if sizes.count(sizes[0]) < len(sizes):
        index = sizes.index(5 - sizes[0])
        raise InputError(
            f"{label(index, names[index])} has {sizes[index]} coordinates "
            f"and contact 0 has {sizes[0]}; a grasp is all planar or all 3D"
        )
    return np.frombuffer(_NO_CENTER + b"".join(rows)), names, links, sizes[0]


def _unpacked(row: bytes, name: Any, link: Any, size: int, mu: Any) -> tuple[Any, ...]:
    """The dataclass's fields, in their order."""
    numbers = np.frombuffer(row)  # read-only, as bytes are
    position, normal = numbers[layout.POSITION :][:size], numbers[layout.NORMAL :][:size]
    hint = numbers[layout.TANGENT :][:size]
    torsion, least, most, norm, _, adhesion = numbers[layout.TORSION :].tolist()
    tangent = hint if any(hint.tolist()) else None
    return position, normal, mu, torsion, least, most, tangent, norm, link, name, adhesion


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
    """Contacts and groups of them, as one tuple."""
    is_flat = type(contacts) in (list, tuple) and set(map(type, contacts)) == {Contact}
    if is_flat and len(every := tuple(contacts)) <= _MOST_CONTACTS:
        return cast("tuple[Contact, ...]", every)
    if not isinstance(contacts, Iterable):
        raise InputError(f"contacts is {contacts!r}; expected a list of Contact")
    found: list[Contact] = []
    for item in contacts:
        for contact in item if isinstance(item, Iterable) else [item]:
            if not isinstance(contact, Contact):
                raise InputError(
                    f"contact {len(found)} is {reprlib.repr(item)}; expected a Contact "
                    "(Grasp.from_arrays takes arrays)"
                )
            found.append(contact)
            check_contact_count(len(found))
    return tuple(found)


def _rebuild(values: dict[str, Any]) -> Contact:
    return Contact(**values)
