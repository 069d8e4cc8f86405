"""Contacts and stops that a grip lets go.

An open contact must not be pressed by the squeeze. A load may still close it: it then pushes
along its normal only, and the closed contacts must hold with that push and without it.
"""

from collections.abc import Sequence

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.grip.model import Model


def closed_strain(model: Model, let_go: tuple[int, ...]) -> Array:
    if not let_go:
        return model.strain
    strain = model.strain.copy()
    strain.reshape(len(model.slopes), model.width, -1)[list(let_go)] = 0.0
    return strain


def normals(model: Model, let_go: tuple[int, ...]) -> Array:
    """How far each open contact closes along each motion."""
    return np.asarray(model.strain[:: model.width][list(let_go)])


def pushes(model: Model, let_go: tuple[int, ...], loads: Array, gaps: Array) -> tuple[Array, Array]:
    """The motions and the changes of force under each load, with these gaps at open contacts."""
    from scipy.optimize import nnls

    strain, closing = closed_strain(model, let_go), normals(model, let_go)
    matrix = strain.T @ strain
    matrix[:-6, :-6] += model.stiffness
    sizes = np.sqrt(matrix.diagonal().clip(1.0))
    values, axes = np.linalg.eigh(matrix / sizes / sizes[:, None])
    axes, resisted = axes / sizes[:, None], values > 1e-13
    compliance = axes[:, resisted] / values[resisted] @ axes[:, resisted].T
    # A contact on something that moves freely takes no force: it pushes that away.
    firm = np.abs(closing @ axes[:, ~resisted]).max(axis=1, initial=0.0) < 1e-6
    closing, motions = closing[firm], loads @ compliance[-6:]
    forces = np.zeros((len(loads), len(let_go)))
    if firm.any():
        root = np.linalg.cholesky(np.eye(len(closing)) + closing @ compliance @ closing.T)
        overlaps = np.linalg.solve(root, (motions @ closing.T - gaps[firm]).T).T
        forces[:, firm] = [nnls(root.T, overlap)[0] for overlap in overlaps]
    motions -= forces[:, firm] @ closing @ compliance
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
