"""Making a closed surface that faces outward of triangles as they were saved."""

from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.shapes.kernel.rays import winding_numbers
from graspopt.shapes.kernel.tree import build_tree
from graspopt.shapes.solid.copies import without_copies
from graspopt.shapes.solid.holes import Lids, cover
from graspopt.shapes.solid.patches import find_patches
from graspopt.shapes.solid.welding import welded
from graspopt.shapes.triangles import (
    Indices,
    Mask,
    area_vectors,
    areas,
    connected,
    is_closed,
    is_proper,
    signed_volumes,
)

TOUCHING = 2e-5  # of the size: a gap or a hole that is narrower than this is rounding
_STRAY = 0.01  # the share of a cavity's wall that may stick out of its body


class Enclosure(NamedTuple):
    """A closed surface.

    Attributes:
        faces: (k, 3) The mesh's own faces, and then those of `lids`, all facing outward.
        inverted: (m,) Which of the given faces point into the solid.
    """

    faces: Indices
    lids: Lids
    inverted: Mask


def enclose(points: Array, given: Indices, size: float) -> Enclosure:
    """Weld, drop copies, cover holes and turn faces outward. At least one face has an area."""
    joined = welded(points, given, size)
    if not (proper := is_proper(joined)).any():
        joined, proper = given, is_proper(given)
    faces, places, against = without_copies(points, joined[proper])
    one_sided = np.zeros(len(faces), dtype=bool)
    one_sided[places[places >= 0]] = True
    patch, turned = find_patches(faces, one_sided)
    faces[turned] = faces[turned, ::-1]
    is_open = ~is_closed(faces, patch)[patch]
    lids = cover(points, faces[is_open])

    faces = np.vstack([faces, lids.faces])
    shell = np.concatenate([patch, np.zeros(len(lids.faces), np.int64)])
    is_open = np.concatenate([is_open, np.ones(len(lids.faces), dtype=bool)])
    shell[is_open] = patch.max() + 1 + connected(faces[is_open])
    verdicts = _inside_out(points[faces], shell, np.unique(shell[len(patch) :]), size)
    inside_out, is_back = (verdict[shell] for verdict in verdicts)
    faces[inside_out] = faces[inside_out, ::-1]
    turned ^= (inside_out & ~is_back)[: len(turned)]

    inverted = np.zeros(len(given), dtype=bool)
    inverted[proper] = (places >= 0) & (against ^ turned[places])
    return Enclosure(faces, lids, inverted)


def _inside_out(
    corners: Array, shell: Indices, open_shells: Indices, size: float
) -> tuple[Mask, Mask]:
    """For each shell, whether it faces inward, and whether it is just the back of another.

    A cavity's wall rightly faces its own inside, and has solid behind it.
    """
    volumes = np.bincount(shell, signed_volumes(corners))
    sense = -1 if volumes.sum() < 0 else 1
    hollow = sense * volumes < -1e-12 * size**3
    hollow[open_shells] = False
    if not hollow.any():
        return np.full(len(volumes), sense < 0), hollow
    weights, middles = areas(corners), corners.mean(axis=1)
    steps = sense * size * area_vectors(corners) / np.where(weights, weights, 1)[:, None]
    tree, whole = build_tree(corners[:, ::sense]), np.bincount(shell, weights)
    # Ahead of a face the winding number is 0, or more in an overlap, unless a body is inverted.
    ahead = winding_numbers(tree, middles + TOUCHING * steps)
    behind = winding_numbers(tree, middles - TOUCHING * steps)
    wrong, bare = (np.bincount(shell, weights * each) for each in (ahead < 0, ahead == behind))
    is_doubled = bare > whole / 2
    turned = (wrong > np.where(hollow, _STRAY, 1 - _STRAY) * whole) | (hollow & is_doubled)
    return np.asarray(turned ^ (sense < 0)), np.asarray(is_doubled)
