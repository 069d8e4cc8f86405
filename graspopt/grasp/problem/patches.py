"""Flat areas of contact: patches and suction cups."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import count as checked_count
from graspopt._inputs import finite_array, number, positive
from graspopt.errors import GraspWarning, InputError
from graspopt.grasp.problem.contact import Contact, check_contact_count

_ATMOSPHERE = 1.1e5  # Pa, with room for the weather
_FLAT = 1e-3  # of a patch's width: how far a corner may lie off its plane


def patch(vertices: ArrayLike, normal: ArrayLike, mu: ArrayLike, **options: Any) -> list[Contact]:
    """A flat patch, as the contacts at its corners, which together can exert all that it can.

    Args:
        vertices: (k, 3), or (k, 2) in the plane, in m, in a plane across the normal.
        normal: Into the object.
        mu: As for `Contact`.
        options: `Contact`'s keywords, for each corner. The corners' names are numbered.

    Returns:
        A contact for each vertex, in their order.

    Raises:
        InputError: If the vertices are not in one plane across the normal.
    """
    corners = finite_array(vertices, "vertices", (None, None))
    if not len(corners):
        raise InputError("vertices is empty; a patch has at least one corner")
    check_contact_count(len(corners))
    name = options.pop("name", None)
    contacts = [
        Contact(corner, normal, mu, name=None if name is None else f"{name}[{i}]", **options)
        for i, corner in enumerate(corners)
    ]
    arms = corners - corners[0]
    heights = np.abs(arms @ contacts[0].normal)
    if heights.max() > _FLAT * np.linalg.norm(arms, axis=1).max():
        raise InputError(
            f"vertices[{heights.argmax()}] lies {heights.max():g} m off the plane through "
            "vertices[0] across the normal; a patch is flat"
        )
    return contacts


def suction_cup(
    position: ArrayLike,
    normal: ArrayLike,
    radius: float,
    pressure: float,
    mu: ArrayLike,
    *,
    count: int = 16,
    **options: Any,
) -> list[Contact]:
    """A rigid, sealed cup, as contacts round its lip that share the pull pressure·π·radius².

    Args:
        position: Of the middle of the lip, in m.
        normal: Into the object.
        radius: Of the lip, in m.
        pressure: How far the pressure inside is below that outside, in Pa.
        count: Of contacts, 12 or more. The torque that peels the cup off is at least
            cos(π / count) of a whole ring's.
        options: `Contact`'s keywords, as for `patch`.

    Returns:
        The contacts, evenly spaced.

    Raises:
        InputError: If the position is not in 3D, or the radius or the pressure is out of range.
    """
    middle = Contact(finite_array(position, "position", (3,)), normal, 0.0)
    size, vacuum = positive(radius, "radius"), number(pressure, "pressure")
    if vacuum < 0:
        raise InputError(
            f"pressure is {vacuum:g}; give the drop below the outside, 0 or more, in Pa"
        )
    if vacuum > _ATMOSPHERE:
        message = f"pressure is {vacuum:g} Pa, but no vacuum in air is deeper than about 101,325"
        warnings.warn(message, GraspWarning, stacklevel=2)
    if "adhesion" in options:
        raise InputError("adhesion is given; a suction cup's comes from its pressure and radius")
    check_contact_count(checked_count(count, "count", 12))
    angles = 2 * math.pi * np.arange(count) / count
    lip = (
        middle.position
        + size * np.column_stack([np.cos(angles), np.sin(angles)]) @ middle.frame[1:]
    )
    return patch(lip, normal, mu, adhesion=vacuum * math.pi * size**2 / count, **options)
