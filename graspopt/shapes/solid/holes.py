"""Lids for the holes of a surface, so that it has an inside."""

import heapq
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.shapes.triangles import Indices, connected, rim_of

_CRACK = 0.1  # of a rim's own size: this near to another piece's rim, the two are joined
_ALONGSIDE = 0.75  # the share of a rim's vertices that must be so near


class Lids(NamedTuple):
    """Triangles (k, 3) with the hole (k,) of each; and each hole's count of edges and length."""

    faces: Indices
    holes: Indices
    edges: Indices
    perimeters: Array


def cover(points: Array, faces: Indices) -> Lids:
    """Triangles between the surface's own vertices that cancel its rim exactly."""
    loops = _loops(points, rim_of(faces)[:, ::-1])
    if len(loops) > 1:
        piece = np.zeros(len(points), np.int64)
        piece[faces] = connected(faces)[:, None]
        loops = _joined_across_cracks(points, loops, piece)
    lids = [_cut_ears(loop, points[loop].tolist()) for loop in loops]
    sides = (points[loop] - points[np.roll(loop, 1)] for loop in loops)
    return Lids(
        np.array([face for lid in lids for face in lid], np.int64).reshape(-1, 3),
        np.repeat(np.arange(len(lids)), [len(lid) for lid in lids]),
        np.array([len(loop) for loop in loops], np.int64),
        np.array([np.linalg.norm(each, axis=1).sum() for each in sides]),
    )


def _loops(points: Array, rim: Indices) -> list[list[int]]:
    """The rim as closed loops. At a fork a loop turns back most sharply, to stay in its slit."""
    onward = defaultdict(list)
    for start, end in rim.tolist():
        onward[start].append(end)
    loops = []
    for start in list(onward):
        path, places = [start], {start: 0}
        while choices := onward[path[-1]]:
            pick = 0
            if len(choices) > 1 and len(path) > 1:
                ways, back = points[choices[:16]] - points[path[-1]], points[path[-2]]
                pick = int((ways @ (back - points[path[-1]]) / np.hypot.reduce(ways, 1)).argmax())
            vertex = choices.pop(pick)
            if vertex in places:
                loops.append(path[places[vertex] :])
                del path[places[vertex] + 1 :]
                for left in loops[-1][1:]:
                    del places[left]
            else:
                places[vertex] = len(path)
                path.append(vertex)
    return loops


def _joined_across_cracks(points: Array, loops: list[list[int]], piece: Indices) -> list[list[int]]:
    """Make one loop of those that run side by side, by an edge there and back between them."""
    from scipy.cluster.hierarchy import DisjointSet

    vertices, counts = np.concatenate(loops), [len(loop) for loop in loops]
    owner, starts = np.repeat(np.arange(len(loops)), counts), np.cumsum([0, *counts[:-1]])
    places = points[vertices]
    gaps, nearest = _nearest_of_another(places, piece[vertices])
    extents = np.maximum.reduceat(places, starts) - np.minimum.reduceat(places, starts)
    is_near = gaps <= _CRACK * np.linalg.norm(extents, axis=1)[owner]
    is_near &= (np.bincount(owner, is_near) >= _ALONGSIDE * np.array(counts))[owner]
    if not is_near.any():
        return loops
    names, after = vertices.tolist(), list(range(1, len(vertices) + 1))
    for start, count in zip(starts.tolist(), counts, strict=True):
        after[start + count - 1] = start
    joined = DisjointSet(range(len(loops)))
    for i in np.flatnonzero(is_near)[np.argsort(gaps[is_near])].tolist():
        if joined.merge(int(owner[i]), int(owner[j := int(nearest[i])])):
            names += [names[j], names[i]]
            after += [after[j], after[i]]
            after[i], after[j] = len(after) - 2, len(after) - 1
    merged = []
    for group in joined.subsets():
        nodes = [int(starts[min(group)])]
        while after[nodes[-1]] != nodes[0]:
            nodes.append(after[nodes[-1]])
        merged.append([names[node] for node in nodes])
    return merged


def _nearest_of_another(places: Array, labels: Indices) -> tuple[Array, Indices]:
    """The distance to the nearest point with another label, which differs in some bit."""
    from scipy.spatial import KDTree

    labels = np.unique(labels, return_inverse=True)[1]
    gaps, nearest = np.full(len(places), np.inf), np.zeros(len(places), np.int64)
    for bit in range(int(labels.max()).bit_length()):
        sides = [np.flatnonzero((labels >> bit) & 1 == side) for side in (0, 1)]
        for own, others in (sides, sides[::-1]):
            found, index = map(np.asarray, KDTree(places[others]).query(places[own]))
            better = found < gaps[own]
            gaps[own[better]], nearest[own[better]] = found[better], others[index[better]]
    return gaps, nearest


def _cut_ears(loop: list[int], places: list[list[float]]) -> list[tuple[int, int, int]]:
    """Cut off the smallest corner again and again, which closes a crack like a zip."""
    count = len(loop)
    before, after = [(i - 1) % count for i in range(count)], [(i + 1) % count for i in range(count)]

    def ear(i: int) -> tuple[float, int, int, int]:
        (a, b, c), (d, e, f), (x, y, z) = places[before[i]], places[after[i]], places[i]
        a, b, c, d, e, f = a - x, b - y, c - z, d - x, e - y, f - z
        return math.hypot(b * f - c * e, c * d - a * f, a * e - b * d), before[i], i, after[i]

    ears = sorted(map(ear, range(count)))
    lid: list[tuple[int, int, int]] = []
    while len(lid) < count - 2:
        _, left, i, right = heapq.heappop(ears)
        if (before[i], after[i]) == (left, right):
            lid.append((loop[left], loop[i], loop[right]))
            after[left], before[right], before[i] = right, left, -1
            heapq.heappush(ears, ear(left))
            heapq.heappush(ears, ear(right))
    return lid
