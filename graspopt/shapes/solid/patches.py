"""Patches: faces that hang together by edges that no third face shares."""

import numpy as np

from graspopt.shapes.triangles import Indices, Mask, components, edges_of


def find_patches(faces: Indices, one_sided: Mask) -> tuple[Indices, Mask]:
    """Each face's patch, and whether it disagrees with most of that patch's one-sided faces."""
    count = len(faces)
    _, edge, sense = edges_of(faces)
    paired = np.flatnonzero(np.bincount(edge)[edge] == 2)
    one, other = paired[np.argsort(edge[paired])].reshape(-1, 2).T
    opposed = sense[one] == sense[other]
    # Node i is face i as it stands and node count + i is the same face turned over; neighbours
    # that agree are joined, so a patch falls into its two orientations.
    rows = np.concatenate([one // 3, one // 3 + count])
    columns = np.concatenate([other // 3 + count * opposed, other // 3 + count * ~opposed])
    labels = components(2 * count, rows, columns)
    kept, flipped = labels[:count], labels[count:]
    votes = np.bincount(kept, np.where(one_sided, count + 1, 1), labels.max() + 1)
    turned = (votes[kept] < votes[flipped]) | ((votes[kept] == votes[flipped]) & (kept > flipped))
    return np.unique(np.minimum(kept, flipped), return_inverse=True)[1], turned
