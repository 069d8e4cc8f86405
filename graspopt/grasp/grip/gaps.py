"""Contacts and stops that a grip lets go, and the motion that makes its squeeze.

An open contact must not be pressed by the squeeze. A load may still close it: it then pushes
along its normal only, and the closed contacts must hold with that push and without it.
"""

from collections.abc import Sequence

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.grip.model import Model

_HAND_MOVES = 1e-3  # the weight of the hand's motion against the object's


def closed_strain(model: Model, let_go: tuple[int, ...]) -> Array:
    if not let_go:
        return model.strain
    strain = model.strain.copy()
    strain.reshape(len(model.slopes), model.width, -1)[list(let_go)] = 0.0
    return strain


def _normals(model: Model, let_go: tuple[int, ...]) -> Array:
    """How far each open contact closes along each motion."""
    return np.asarray(model.strain[:: model.width][list(let_go)])


def pushes(model: Model, let_go: tuple[int, ...], loads: Array, gaps: Array) -> tuple[Array, Array]:
    """The motions and the changes of force under each load, with these gaps at open contacts."""
    from scipy.optimize import nnls

    strain, normals = closed_strain(model, let_go), _normals(model, let_go)
    matrix = strain.T @ strain
    matrix[:-6, :-6] += model.stiffness
    sizes = np.sqrt(matrix.diagonal().clip(1.0))
    values, axes = np.linalg.eigh(matrix / sizes / sizes[:, None])
    axes, resisted = axes / sizes[:, None], values > 1e-13
    compliance = axes[:, resisted] / values[resisted] @ axes[:, resisted].T
    # A contact on something that moves freely takes no force: it pushes that away.
    firm = np.abs(normals @ axes[:, ~resisted]).max(axis=1, initial=0.0) < 1e-6
    normals, motions = normals[firm], loads @ compliance[-6:]
    forces = np.zeros((len(loads), len(let_go)))
    if firm.any():
        root = np.linalg.cholesky(np.eye(len(normals)) + normals @ compliance @ normals.T)
        overlaps = np.linalg.solve(root, (motions @ normals.T - gaps[firm]).T).T
        forces[:, firm] = [nnls(root.T, overlap)[0] for overlap in overlaps]
    motions -= forces[:, firm] @ normals @ compliance
    changes = motions @ strain.T
    changes[:, np.multiply(let_go, model.width)] = forces
    return motions, changes


def with_closing(
    model: Model,
    let_go: tuple[int, ...],
    loads: Array,
    gaps: Sequence[Array],
    opened: tuple[Array, Array],
) -> tuple[Array, Array]:
    """The motions and forces with the contacts open, and then each load's from each of the gaps."""
    motions, changes = zip(
        opened, *(pushes(model, let_go, loads[1:], each) for each in gaps), strict=True
    )
    return np.vstack(motions), np.vstack(changes)


def sinking(model: Model, let_go: tuple[int, ...], squeeze: Array) -> tuple[Array, Array] | None:
    """The motion that makes a squeeze with the object moving least, times a contact's stiffness,
    and the open contacts' gaps. None if every such motion presses an open contact."""
    strain, normals = closed_strain(model, let_go), _normals(model, let_go)
    weights = np.append(np.full(len(model.scales), 1 / _HAND_MOVES), np.ones(6))
    left, values, axes = np.linalg.svd(strain)
    rank = np.count_nonzero(values > 1e-9)
    motion, free = squeeze @ left[:, :rank] / values[:rank] @ axes[:rank], axes[rank:].T
    free = weights[:, None] * np.linalg.qr(free / weights[:, None])[0]
    motion = motion - free @ (free.T @ (motion / weights**2))
    size = float(np.abs(squeeze).max(initial=0.0))
    if (normals @ motion > 1e-9 * size).any():
        step = _least_distance(-normals @ free, normals @ motion / size)
        if step is None:
            return None
        motion = motion + size * free @ step
    return motion, (-normals @ motion).clip(0.0)


def _least_distance(matrix: Array, bounds: Array) -> Array | None:
    """The shortest x with matrix @ x ≥ bounds, by Lawson and Hanson's reduction to NNLS."""
    from scipy.optimize import nnls

    matrix = np.where(np.abs(matrix) > 1e-9 / _HAND_MOVES, matrix, 0.0)
    stacked, last = np.vstack([matrix.T, bounds - 1e-9]), np.eye(matrix.shape[1] + 1)[-1]
    rest = stacked @ nnls(stacked, last)[0] - last
    return None if rest[-1] > -1e-6 else np.asarray(rest[:-1] / -rest[-1])
