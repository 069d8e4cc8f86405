"""Faces that are stored more than once: repeated, double-sided, or the wall between two bodies."""

from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.shapes.kernel.rays import winding_numbers
from graspopt.shapes.kernel.tree import build_tree
from graspopt.shapes.solid.patches import find_patches
from graspopt.shapes.triangles import Indices, Mask, area_vectors, connected, distinct, edges_of


class Kept(NamedTuple):
    """The faces that count.

    Attributes:
        faces: (k, 3) A face is there twice only where two bodies both need it.
        places: (m,) For each given face, its row in `faces`, or -1 if it has no one outward side.
        reversed: (m,) Whether each given face runs against that row.
    """

    faces: Indices
    places: Indices
    reversed: Mask


def without_copies(points: Array, faces: Indices) -> Kept:
    """Count each patch once, unless its copies, added with their signs, are what closes it."""
    firsts, kinds = distinct(np.sort(faces, axis=1))
    unique = faces[firsts]
    against = _is_odd(faces) != _is_odd(unique)[kinds]
    signs = np.where(against, -1, 1)
    two_sided = np.bincount(kinds, against) > 0
    net = np.bincount(kinds, signs * _fronts(unique, kinds, signs))
    unique[net < 0] = unique[net < 0, ::-1]
    net = np.abs(net)
    times = np.ones(len(unique), np.int64)
    if np.bincount(edges_of(unique)[1]).max() > 2:
        patch, turned = find_patches(unique, ~two_sided)
        unique[turned] = unique[turned, ::-1]
        against ^= turned[kinds]
        counts = np.rint(np.bincount(patch, net) / np.bincount(patch)).astype(np.int64)
        original, sign = _twins(points, unique, patch)
        counts = np.bincount(original, sign * counts, len(counts)).astype(np.int64)
        two_sided |= np.isin(original, original[sign < 0])[patch]
        is_original = (original == np.arange(len(original)))[patch]
        needed = _closes(unique[is_original], patch[is_original], counts)
        needed &= (counts != 0) | _is_walled_in(points, unique, patch, counts)
        times = np.where(needed, counts, 1)[patch] * is_original
        unique[times < 0] = unique[times < 0, ::-1]
        times = np.abs(times)
    places = np.where(two_sided | (times == 0), -1, np.cumsum(times) - 1)
    return Kept(np.repeat(unique, times, axis=0), places[kinds], against)


def _is_odd(faces: Indices) -> Mask:
    return np.asarray((faces > np.roll(faces, -1, axis=1)).sum(axis=1) == 2)


def _fronts(unique: Indices, kinds: Indices, signs: Indices) -> Mask:
    """Which given faces to count: of a piece that is double-sided all over, the first copies."""
    piece = connected(unique)
    is_doubled = np.bincount(piece, np.bincount(kinds, signs) != 0) == 0
    copies, order = np.bincount(kinds), np.argsort(kinds, kind="stable")
    rank = np.empty(len(kinds), np.int64)
    rank[order] = np.arange(len(kinds)) - np.repeat(np.cumsum(copies) - copies, copies)
    return np.asarray(~is_doubled[piece][kinds] | (2 * rank < copies[kinds]))


def _is_walled_in(points: Array, faces: Indices, patch: Indices, counts: Indices) -> Mask:
    """For each patch whose copies cancel, whether it lies inside what the other patches enclose."""
    inside = np.zeros(len(counts), dtype=bool)
    if counts.all() or not counts.any():
        return inside
    signed = np.where(counts[patch, None] < 0, faces[:, ::-1], faces)
    tree = build_tree(points[np.repeat(signed, np.abs(counts[patch]), axis=0)])
    cancelled = counts[patch] == 0
    windings = winding_numbers(tree, points[faces[cancelled]].mean(axis=1))
    return np.bincount(patch[cancelled], np.where(windings, 1, -1), len(counts)) > 0


def _twins(points: Array, faces: Indices, patch: Indices) -> tuple[Indices, Indices]:
    """For each patch the first one with the same vertices, and -1 if it faces the other way.

    The two sides of a polygon are often cut into triangles along different diagonals.
    """
    count = int(patch.max()) + 1
    owner, vertex = np.divmod(np.unique(patch[:, None] * len(points) + faces), len(points))
    marks = np.random.default_rng(0).integers(0, 2**63, len(points), dtype=np.uint64)
    sums, normals = np.zeros((count, 1), np.uint64), np.zeros((count, 3))
    np.add.at(sums[:, 0], owner, marks[vertex])
    np.add.at(normals, patch, area_vectors(points[faces]))
    firsts, kinds = distinct(sums)
    original = firsts[kinds]
    return original, np.where((normals * normals[original]).sum(axis=1) < 0, -1, 1)


def _closes(faces: Indices, patch: Indices, counts: Indices) -> Mask:
    """For each patch, whether it meets others, and the counts cancel wherever it does."""
    _, edge, sense = edges_of(faces)
    owner = np.repeat(patch, 3)
    users, net = np.bincount(edge), np.bincount(edge, sense * counts[owner])
    shared = users[edge] > 2
    meets = np.bincount(owner, shared, len(counts)) > 0
    return np.asarray(meets & (np.bincount(owner, shared & (net[edge] != 0), len(counts)) == 0))
