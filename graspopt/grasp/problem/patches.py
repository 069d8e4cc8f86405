"""Flat areas of contact."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import finite_array
from graspopt.errors import InputError
from graspopt.grasp.problem.contact import Contact, check_contact_count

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
