"""A polytope inside the wrench space, which grows a corner at a time.

It is a closed surface of simplices about an inner point, and a facet's plane is u·w = 1 with w
measured from there. A new facet's u is a mean of the two that meet at its ridge, so u·w ≥ 1 at all
of its corners with no system to solve. The surface stays closed about the inner point however a
nearly coplanar facet is classed, so degenerate contacts need no special care.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import inlined, step
from graspopt._inputs import Array
from graspopt.quality.kernel.pieces import along, six_at

Indices = NDArray[np.int32]

HEIGHT, SCORE = 6, 7
"""After u: how far the newest corner is above the facet, and the caller's rating of it."""

NEIGHBOURS, SEEN = 6, 12
"""After a facet's corners: the facet opposite each, and the last corner to visit, or FREE."""

FREE = -1
SLOTS, SPARE, CORNERS = range(3)
COPLANAR = 1e-12

_FACETS_A_CORNER = 16


class Polytope(NamedTuple):
    planes: Array
    links: Indices
    corners: Array
    keys: NDArray[np.int64]  # a random number for each corner; their sum names a ridge
    spare: Indices  # slots of facets that are gone
    visible: Indices
    fresh: Indices  # the facets of the newest corner
    table: NDArray[np.int64]  # of open ridges: the name, and the facet and side
    counts: NDArray[np.int64]


def simplex(planes: Array, corners: Array, facets: int) -> Polytope:
    """The simplex whose i-th plane is opposite its i-th corner, with room for so many facets."""
    dim, most_corners = len(planes) - 1, facets // _FACETS_A_CORNER
    lists = np.empty((3, facets), np.int32)
    hull = Polytope(
        np.empty((facets, SCORE + 1)),
        np.empty((facets, SEEN + 1), np.int32),
        np.empty((most_corners, 6)),
        np.empty(most_corners, np.int64),
        lists[0],
        lists[1],
        lists[2],
        np.empty((facets, 2), np.int64),
        np.array([dim + 1, 0, dim + 1]),
    )
    others = np.arange(dim) + (np.arange(dim) >= np.arange(dim + 1)[:, None])
    hull.planes[: dim + 1, :6], hull.corners[: dim + 1] = planes, corners
    hull.links[: dim + 1, :dim] = hull.links[: dim + 1, NEIGHBOURS : NEIGHBOURS + dim] = others
    hull.links[: dim + 1, SEEN] = 0
    return hull


@inlined
def _scramble(number: int) -> int:
    for _ in range(3):
        number = (number + 1) * 0x2545F4914F6CDD1D
        number ^= number >> 29
    return number


@step
def name_corners(hull: Polytope) -> None:
    """To be called once, on a new simplex."""
    for corner in range(hull.counts[CORNERS]):
        hull.keys[corner] = _scramble(corner)


@step
def _find_visible(
    hull: Polytope, dim: int, corner: int, seed: int, enough: float
) -> tuple[int, int]:
    """List the facets that the corner is above. Returns their count, and that of their rim."""
    planes, links, visible = hull.planes, hull.links, hull.visible
    point = six_at(hull.corners, corner)
    planes[seed, HEIGHT], links[seed, SEEN] = along(point, planes, seed) - 1.0, corner
    visible[0], count, done, ridges = seed, 1, 0, 0
    while done < count:
        facet = visible[done]
        done += 1
        for side in range(dim):
            other = links[facet, NEIGHBOURS + side]
            if links[other, SEEN] != corner:
                links[other, SEEN] = corner
                planes[other, HEIGHT] = along(point, planes, other) - 1.0
                if planes[other, SCORE] >= enough:
                    planes[other, HEIGHT] = min(planes[other, HEIGHT], 0.0)
                visible[count] = other
                count += planes[other, HEIGHT] > COPLANAR
            ridges += planes[other, HEIGHT] <= COPLANAR
    return count, ridges


@inlined
def _raise_facet(hull: Polytope, dim: int, corner: int, old: int, side: int, new: int) -> None:
    """Join the corner to the ridge between a visible facet and the hidden one on that side."""
    planes, links = hull.planes, hull.links
    hidden = links[old, NEIGHBOURS + side]
    below = max(-planes[hidden, HEIGHT], 0.0)
    share = below / (below + planes[old, HEIGHT])
    for i in range(6):
        planes[new, i] = share * planes[old, i] + (1.0 - share) * planes[hidden, i]
        links[new, i] = links[old, i]
    # The new corner goes first, so that the other sides are the ones left to be joined.
    links[new, side] = links[old, 0]
    links[new, 0], links[new, NEIGHBOURS], links[new, SEEN] = corner, hidden, 0
    back = -1  # two facets with the same corners meet on several sides
    for i in range(dim):
        if links[hidden, NEIGHBOURS + i] == old and (
            back < 0 or links[hidden, i] == links[old, side]
        ):
            back = i
    links[hidden, NEIGHBOURS + back] = new


@step
def _join(hull: Polytope, dim: int, count: int, size: int) -> None:
    """Make neighbours of the fresh facets, in pairs that share a ridge."""
    links, keys, table = hull.links, hull.keys, hull.table
    table[:size, 1] = -1
    for facet in hull.fresh[:count]:
        whole = 0
        for side in range(1, dim):
            whole += keys[links[facet, side]]
        for side in range(1, dim):
            name = whole - keys[links[facet, side]]
            at = name & (size - 1)
            while table[at, 1] >= 0 and table[at, 0] != name:
                at = (at + 1) & (size - 1)
            waiting = table[at, 1]
            if waiting < 0:
                table[at, 0], table[at, 1] = name, 8 * facet + side
            else:
                links[facet, NEIGHBOURS + side] = waiting >> 3
                links[waiting >> 3, NEIGHBOURS + (waiting & 7)] = facet
                table[at, 0] = ~name  # rounding can put a second pair on one ridge


@step
def add_corner(hull: Polytope, dim: int, point: Array, seed: int, enough: float) -> int:
    """Take in a point that is above the facet `seed`.

    A facet whose SCORE is `enough` stays even if the point is above it. The surface then has dents,
    and a new plane may lie inside some of its corners, but it has far fewer facets.

    Returns the number of `fresh` facets, or 0, having changed nothing, where there is no room.
    """
    counts, links, corner = hull.counts, hull.links, hull.counts[CORNERS]
    if corner == len(hull.corners):
        return 0
    for i in range(6):
        hull.corners[corner, i] = point[i]
    hull.keys[corner] = _scramble(corner)
    gone, ridges = _find_visible(hull, dim, corner, seed, enough)
    size = 16
    while size < 2 * dim * ridges:
        size *= 2
    if size > len(hull.table) or counts[SLOTS] + ridges - counts[SPARE] >= len(links):
        return 0
    count = 0
    for old in hull.visible[:gone]:
        for side in range(dim):
            if hull.planes[links[old, NEIGHBOURS + side], HEIGHT] <= COPLANAR:
                if counts[SPARE]:
                    counts[SPARE] -= 1
                    hull.fresh[count] = hull.spare[counts[SPARE]]
                else:
                    hull.fresh[count] = counts[SLOTS]
                    counts[SLOTS] += 1
                _raise_facet(hull, dim, corner, old, side, hull.fresh[count])
                count += 1
    _join(hull, dim, count, size)
    for old in hull.visible[:gone]:
        links[old, SEEN], hull.spare[counts[SPARE]] = FREE, old
        counts[SPARE] += 1
    counts[CORNERS] += 1
    return count
