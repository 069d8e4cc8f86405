"""Warnings on a grasp that is valid, but that its hand or its object makes unlikely."""

import warnings

import numpy as np

from graspopt.errors import GraspWarning
from graspopt.grasp.problem.contact import label
from graspopt.grasp.problem.fields import TANGENT
from graspopt.grasp.problem.problem import Problem
from graspopt.grasp.problem.protocols import PosedHand, Surface

_INTO_THE_LINK = -0.7  # a cosine; a link's solids only roughly follow its skin


def warn_of_flipped_normals(
    problem: Problem, hand: PosedHand | None, shape: Surface | None
) -> None:
    """With every normal flipped a grasp still solves, from the inside. Only geometry can tell."""
    screen = getattr(hand, "__faces_outward__", None)
    if screen is not None and shape is None and screen(problem):
        return
    table, names, links = problem.contacts, problem.labels.names, problem.labels.links
    positions, normals = table[:, :3], table[:, 3:TANGENT]
    if not names:
        return
    linked = [index for index, link in enumerate(links) if link is not None]
    if hand is not None and not linked:
        _warn("no contact names a link of the hand, so none loads its joints; give link=")
    if shape is not None:
        wrong = np.flatnonzero(np.vecdot(shape.inward_normals(positions), normals) < 0)
        evidence = "out of the shape"
    elif linked and (link_normals := getattr(hand, "link_normals", None)):
        skin, given = link_normals([links[i] for i in linked], positions[linked]), normals[linked]
        into = np.vecdot(skin, given) < _INTO_THE_LINK * np.hypot.reduce(given, axis=1)
        wrong, evidence = np.compress(into, linked), "into the finger"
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
