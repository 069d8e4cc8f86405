"""The solid that a mesh stands for: all that its bodies enclose, counted once."""

from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.shapes.kernel import clipping
from graspopt.shapes.kernel.points import Field, pack, signed_distances
from graspopt.shapes.kernel.rays import winding_numbers
from graspopt.shapes.kernel.tree import Tree, build_tree
from graspopt.shapes.solid.holes import Lids
from graspopt.shapes.solid.orientation import TOUCHING, enclose
from graspopt.shapes.triangles import Indices, Mask, area_vectors, areas, signed_volumes

# Faces this near are in one place. Where a file's rounding is just at one of these, the fragments
# of such faces are judged unevenly and leave a leak, and the next is tried.
_TIES = (1e-12, 1e-9, 1e-14)
_TIGHT = 1e-8  # a leak, as a share of the area, that ends the trials
_TESTS, _TESTS_A_FACE = 200_000_000, 300  # for the cuts: some seconds, and more for a large mesh

_TURNS, _HEIGHTS = np.arange(32) * np.pi * (3 - 5**0.5), np.linspace(-31 / 32, 31 / 32, 32)
_AROUND = np.column_stack(  # directions that are spread evenly, on a Fibonacci spiral
    [np.sqrt(1 - _HEIGHTS**2) * np.cos(_TURNS), np.sqrt(1 - _HEIGHTS**2) * np.sin(_TURNS), _HEIGHTS]
)
_IN_A_CRACK = 5  # of those; from the surface, even at a concave edge, more lead out


class Holes(NamedTuple):
    """The edges that border on holes, and the volume by which the lids may be off, in m³."""

    edges: int
    volume: float


class _Fragments(NamedTuple):
    corners: Array
    sources: Indices
    outward: Array  # 1 or -1 where it bounds the solid, as it faces; else 0
    exposed: Mask
    repeated: Mask
    leak: float


class Solid:
    """The measures of a mesh, and its distances. At least one of its faces has an area.

    Attributes:
        field: For compiled code, which calls `signed_distance` and `convex_gap` with it.
        packed: The same in plain tuples, for calls from Python.
        lids: (h, 3, 3) The triangles that cover its holes, about the field's origin.
        inverted: (m,) Which of the given faces point into the solid.
        sheets: The share of the surface that has the outside on both sides.
        is_tangled: Whether the faces cross in too many places for all buried parts to be found.
    """

    def __init__(self, vertices: Array, faces: Indices, bounds: Array) -> None:
        middle, size = bounds.mean(axis=0), float(np.linalg.norm(bounds[1] - bounds[0]))
        points = vertices - middle
        closed, lids, self.inverted = enclose(points, faces, size)
        corners, own = points[closed], len(closed) - len(lids.faces)
        enclosure, self.lids = build_tree(corners), corners[own:]
        thickness = abs(signed_volumes(corners).sum()) / (areas(corners).sum() or 1)
        gap = min(TOUCHING * size, thickness / 20)
        found = _fragments(enclosure, size + float(np.abs(middle).max()) / 100, gap)
        self.is_tangled = found.leak > 1e-4

        volumes = found.outward * signed_volumes(found.corners)
        self.volume = float(volumes.sum())
        self.is_flat = self.volume <= 1e-12 * size**3
        moment = volumes @ found.corners.sum(axis=1) / 4
        self.centroid: Array = middle if self.is_flat else middle + moment / self.volume
        self.holes = _holes(found, lids, own, TOUCHING * size)

        shown = found.exposed & ~found.repeated & (found.sources < own)
        shown &= area_vectors(found.corners).any(axis=1)
        if not shown.all() and not self.is_tangled:
            shown[shown] = ~_is_buried_sliver(enclosure, found.corners[shown], gap)
        sizes = areas(found.corners[shown])
        self.sheets = float(sizes[found.outward[shown] == 0].sum() / (sizes.sum() or 1))
        is_plain = len(shown) == len(closed) and shown.all() and (found.outward >= 0).all()
        surface = enclosure
        if shown.any() and not is_plain:
            inward = (found.outward < 0)[shown, None, None]
            surface = build_tree(np.where(inward, found.corners[shown, ::-1], found.corners[shown]))
        self.field = Field(surface, enclosure, tuple(middle.tolist()), size)
        self.packed = pack(self.field)

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """The signed distance (k,) of points (k, 3), and its gradient (k, 3)."""
        distances, gradients = np.empty(len(points)), np.empty((len(points), 3))
        signed_distances(self.packed, np.ascontiguousarray(points), distances, gradients)
        return distances, gradients


def _fragments(tree: Tree, scale: float, gap: float) -> _Fragments:
    trials = []
    for tie in _TIES:
        budget = _TESTS + _TESTS_A_FACE * len(tree.sources)
        found, is_complete = clipping.clip(tree, tie * scale, max(gap, tie * scale), budget)
        corners = found.corners.reshape(-1, 3, 3)
        behind, ahead, covered, repeated = (
            found.states & bit != 0
            for bit in (
                clipping.SOLID_BEHIND,
                clipping.SOLID_AHEAD,
                clipping.COVERED,
                clipping.REPEATED,
            )
        )
        outward = (behind.astype(float) - ahead) * ~repeated
        leak = _leak(corners, outward) if is_complete else np.inf  # what was cut may be tight
        trials.append(_Fragments(corners, found.sources, outward, ~covered, repeated, leak))
        if leak <= _TIGHT or not is_complete:
            break
    return min(trials, key=lambda trial: trial.leak)


def _is_buried_sliver(tree: Tree, corners: Array, gap: float) -> Mask:
    """Whether a fragment is thinner than `gap`, and has solid all around a corner.

    Where three bodies meet, rounding leaves such strips that face along a crack between two.
    """
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    is_buried = 2 * areas(corners) < gap * sides.max(axis=1, initial=0)
    if is_buried.any():
        probes = corners[is_buried][:, :, None] + 2 * gap * _AROUND
        windings = winding_numbers(tree, probes.reshape(-1, 3)).reshape(-1, 3, len(_AROUND))
        is_buried[is_buried] = (windings == 0).sum(axis=2).min(axis=1) <= _IN_A_CRACK
    return np.asarray(is_buried)


def _leak(corners: Array, outward: Array) -> float:
    """By how much a surface fails the divergence theorem for constant and for linear fields."""
    flux, middles = outward[:, None] * area_vectors(corners), corners.mean(axis=1)
    moments = middles.T @ flux
    uneven = np.linalg.norm(moments - np.trace(moments) / 3 * np.eye(3)) / np.abs(corners).max()
    return float(max(np.linalg.norm(flux.sum(axis=0)), uneven) / (areas(corners).sum() or 1))


def _holes(found: _Fragments, lids: Lids, own: int, rounding: float) -> Holes:
    """Of the holes that show. Each might bulge or sink by a dome that is half as high as wide."""
    on_lid = found.sources >= own
    hole, sizes = lids.holes[found.sources[on_lid] - own], areas(found.corners[on_lid])
    bounding = np.bincount(hole, sizes * np.abs(found.outward[on_lid]), len(lids.edges))
    is_real = 2 * bounding > rounding * lids.perimeters
    radii = 2 * bounding[is_real] / lids.perimeters[is_real]
    return Holes(int(lids.edges[is_real].sum()), float(2 / 3 * bounding[is_real] @ radii))
