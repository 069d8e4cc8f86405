"""Warnings on a grasp that is valid, but that its hand or its object makes unlikely."""

import warnings
from collections.abc import Sequence

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import GraspWarning
from graspopt.grasp.problem.contact import label
from graspopt.grasp.problem.fields import NORMAL, POSITION
from graspopt.grasp.problem.protocols import PosedHand, Surface
from graspopt.grasp.problem.wrenches import unit_rows

_INTO_THE_LINK = -0.7  # a cosine; a link's solids only roughly follow its skin


def warn_of_slips(
    table: Array,
    hand: PosedHand | None,
    shape: Surface | None,
    links: Sequence[str | None],
    names: Sequence[str | None],
) -> None:
    """With every normal flipped a grasp still solves, from the inside. Only geometry can tell."""
    positions, normals = table[:, POSITION : POSITION + 3], table[:, NORMAL : NORMAL + 3]
    linked = [index for index, link in enumerate(links) if link is not None]
    if hand is not None and not linked:
        _warn("no contact names a link of the hand, so none loads its joints; give link=")
    if shape is not None:
        wrong = np.flatnonzero((shape.inward_normals(positions) * normals).sum(axis=1) < 0)
        evidence = "out of the shape"
    elif linked and (skin_normals := getattr(hand, "_skin_normals", None)):
        skin = skin_normals([links[index] for index in linked], positions[linked])
        wrong = np.compress(
            (skin * unit_rows(normals[linked])).sum(axis=1) < _INTO_THE_LINK, linked
        )
        evidence = "into the finger"
    else:
        return
    if wrong.size:
        where = ", ".join(label(index, names[index]) for index in wrong[:12].tolist())
        _warn(
            f"the normal points outward, {evidence}, at {where}; "
            "normals point into the object, the way the finger pushes"
        )


def _warn(message: str) -> None:
    warnings.warn(message, GraspWarning, stacklevel=5)
