"""A balanced tree of oriented boxes over triangles.

A box that lies along the surface is thin, so a search opens a few boxes at each level however
fine the mesh is. Boxes along the axes would open a number that grows like the root of the count.

Node 1 is the root, and node i has the children 2i and 2i + 1. A search needs no stack: its trail
has a bit for each level, which is set where the other child is still to be seen.
"""

import math
from typing import NamedTuple

import numpy as np

from graspopt._compile import inlined, kernel, step
from graspopt._inputs import Array
from graspopt.shapes.kernel.vectors import (
    Triple,
    Vector,
    along,
    area_vector,
    combined,
    cross,
    dot,
    length,
    minus,
    moved,
    row,
    set_row,
    three_rows,
    unit,
)
from graspopt.shapes.triangles import Indices

_LEAF = 4  # triangles, at most
_BOX_ROWS = 5


class Tree(NamedTuple):
    """Triangles, sorted for searching.

    Attributes:
        boxes: (5 × nodes, 3) For each node its centre, its three axes and its half widths.
        corners: (3 × triangles, 3) In the order of the leaves.
        sources: (triangles,) The place of each among the triangles that were given.
    """

    boxes: Array
    corners: Array
    sources: Indices


def build_tree(corners: Array) -> Tree:
    """The tree of triangles (m, 3, 3), of which there is at least one."""
    leaves = 1 << (-(-len(corners) // _LEAF) - 1).bit_length()
    tree = Tree(
        np.zeros((2 * leaves * _BOX_ROWS, 3)),
        np.array(corners, order="C").reshape(-1, 3),
        np.arange(len(corners), dtype=np.int64),
    )
    _sort_into_boxes(tree, np.empty(len(corners)))
    return tree


@inlined
def triangle(tree: Tree, i: int) -> Triple:
    return three_rows(tree.corners, 3 * i)


@inlined
def box(tree: Tree, node: int) -> tuple[Vector, Triple, Vector]:
    """The centre, the axes and the half widths."""
    first = _BOX_ROWS * node
    return row(tree.boxes, first), three_rows(tree.boxes, first + 1), row(tree.boxes, first + 4)


@inlined
def first_leaf(tree: Tree) -> int:
    """Its number is also the count of the leaves."""
    return len(tree.boxes) // (2 * _BOX_ROWS)


@inlined
def span(tree: Tree, node: int, level: int) -> tuple[int, int]:
    """The range of a node's triangles. `level` is the first node of its depth."""
    count = len(tree.sources)
    return (node - level) * count // level, (node - level + 1) * count // level


@inlined
def next_node(node: int, trail: int) -> tuple[int, int]:
    """The nearest node that is still to be seen, with its trail; node 0 at the end."""
    while trail and not trail & 1:
        node, trail = node >> 1, trail >> 1
    return (node ^ 1, trail ^ 1) if trail else (0, 0)


@inlined
def beyond_box(tree: Tree, node: int, point: Vector) -> Vector:
    """From the nearest point of a box to a point, along the box's axes."""
    center, axes, half = box(tree, node)
    x, y, z = along(axes, minus(point, center))
    return (
        x - min(max(x, -half[0]), half[0]),
        y - min(max(y, -half[1]), half[1]),
        z - min(max(z, -half[2]), half[2]),
    )


@kernel
def _sort_into_boxes(tree: Tree, keys: Array) -> None:
    level = 1
    for node in range(1, 2 * first_leaf(tree)):
        if node == 2 * level:
            level = node
        start, end = span(tree, node, level)
        longest = _fit_box(tree, node, start, end, _axes(tree, start, end))
        if level < first_leaf(tree):
            for i in range(start, end):
                a, b, c = along(triangle(tree, i), longest)
                keys[i] = a + b + c
            _partition(tree, keys, start, end, span(tree, 2 * node, 2 * level)[1])


@step
def _axes(tree: Tree, start: int, end: int) -> Triple:
    """The mean normal, and the principal directions of the corners across it."""
    normal = mean = (0.0, 0.0, 0.0)
    for i in range(start, end):
        corners = triangle(tree, i)
        area = area_vector(corners)
        normal = moved(normal, area, 1.0 if dot(normal, area) >= 0 else -1.0)
        share = 1 / (3 * (end - start))
        mean = moved(mean, combined(corners, (share, share, share)), 1.0)
    normal = unit(normal)
    first = unit(cross(normal, (1.0, 0.0, 0.0) if abs(normal[0]) < 0.6 else (0.0, 1.0, 0.0)))
    second = cross(normal, first)
    difference = product = 0.0
    for i in range(3 * start, 3 * end):
        offset = minus(row(tree.corners, i), mean)
        x, y = dot(offset, first), dot(offset, second)
        difference += x * x - y * y
        product += 2 * x * y
    angle = math.atan2(product, difference) / 2
    first = combined((first, second, normal), (math.cos(angle), math.sin(angle), 0.0))
    return first, cross(normal, first), normal


@step
def _fit_box(tree: Tree, node: int, start: int, end: int, axes: Triple) -> Vector:
    """Store the box with these axes; return the axis along which the triangles are spread most."""
    low = high = along(axes, row(tree.corners, 3 * start))
    sums = squares = (0.0, 0.0, 0.0)
    origin = low
    for i in range(start, end):
        middle = (0.0, 0.0, 0.0)
        for corner in range(3 * i, 3 * i + 3):
            x, y, z = place = along(axes, row(tree.corners, corner))
            low = min(low[0], x), min(low[1], y), min(low[2], z)
            high = max(high[0], x), max(high[1], y), max(high[2], z)
            middle = moved(middle, minus(place, origin), 1.0)
        sums = moved(sums, middle, 1.0)
        squares = moved(squares, _squared(middle), 1.0)
    widths = minus(high, low)
    rounding = 1e-14 * (length(low) + length(high))
    first = _BOX_ROWS * node
    set_row(tree.boxes, first, combined(axes, moved(low, widths, 0.5)))
    for k in range(3):
        set_row(tree.boxes, first + 1 + k, axes[k])
    set_row(tree.boxes, first + 4, moved((rounding, rounding, rounding), widths, 0.5))
    x, y, z = moved(squares, _squared(sums), -1 / (end - start))
    return axes[0] if x >= max(y, z) else axes[1] if y >= z else axes[2]


@inlined
def _squared(a: Vector) -> Vector:
    return a[0] * a[0], a[1] * a[1], a[2] * a[2]


@step
def _partition(tree: Tree, keys: Array, start: int, end: int, middle: int) -> None:
    """Hoare's selection: put the triangles with the lower keys before `middle`."""
    last = end - 1
    while start < last:
        pivot, i, j = keys[middle], start, last
        while i <= j:
            while keys[i] < pivot:
                i += 1
            while keys[j] > pivot:
                j -= 1
            if i <= j:
                _swap(tree, keys, i, j)
                i, j = i + 1, j - 1
        if j < middle:
            start = i
        if middle < i:
            last = j


@inlined
def _swap(tree: Tree, keys: Array, i: int, j: int) -> None:
    keys[i], keys[j] = keys[j], keys[i]
    tree.sources[i], tree.sources[j] = tree.sources[j], tree.sources[i]
    for k in range(3):
        held = row(tree.corners, 3 * i + k)
        set_row(tree.corners, 3 * i + k, row(tree.corners, 3 * j + k))
        set_row(tree.corners, 3 * j + k, held)
