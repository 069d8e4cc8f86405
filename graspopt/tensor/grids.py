"""The paper's nested grids on D, of spacing 2^(1−k) at level k."""

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.tensor.faces import grid_values, on_faces, to_points


def nodes(level: int) -> Array:
    """The values that s and t take at a level."""
    return np.linspace(-1.0, 1.0, 2**level + 1)


def members(level: int, *, newest: bool) -> NDArray[np.bool_]:
    """Which of a level's nodes, (3, n, n), make up F_k or, if `newest`, G_k = F_k less F_(k−1).

    Each line through the origin is counted once. The paper's list of the points of G_k repeats a
    face and garbles an index, so this follows its definition.
    """
    size = 2**level + 1
    mask = np.zeros((3, size, size), dtype=np.bool_)
    mask[:, :, 1:-1] = True
    mask[0, :: size - 1, :: size - 1] = True
    if newest and level > 0:
        mask[:, ::2, ::2] = False
    return mask


def points(level: int, mask: NDArray[np.bool_]) -> Array:
    """The points, (n, 3), that a mask picks from a level's nodes."""
    face, s, t = np.nonzero(mask)
    return to_points(face, nodes(level)[np.stack([s, t], axis=1)])


def whole(level: int) -> Array:
    """All the points of F_k, for a coarse level."""
    return points(level, members(level, newest=False))


def values(x: Array, level: int) -> Array:
    """A form at all the nodes of a level, (3, n, n)."""
    return grid_values(on_faces(x), nodes(level))


def dips(grid: Array) -> NDArray[np.bool_]:
    """Which values of a grid, (3, n, n), have no lower neighbour on their face."""
    least = grid
    for _ in range(2):
        source, least = least, least.copy()
        np.minimum(least[:, 1:], source[:, :-1], out=least[:, 1:])
        np.minimum(least[:, :-1], source[:, 1:], out=least[:, :-1])
        least = least.mT
    return grid <= least


def lowest(grid: Array, mask: NDArray[np.bool_], most: int) -> NDArray[np.bool_]:
    """The mask, cut down to the `most` nodes with the lowest values."""
    picked = np.flatnonzero(mask)
    if len(picked) <= most:
        return mask
    kept = np.zeros(mask.size, dtype=np.bool_)
    kept[picked[np.argpartition(grid.ravel()[picked], most)[:most]]] = True
    return kept.reshape(mask.shape)
