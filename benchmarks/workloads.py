"""The grasps that the speed benchmarks solve, and their matrices for the peers."""

from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

import graspopt as go

LOAD = go.weight(1.0)


def ball_grasps(count, contacts, seed=0):
    """Positions, normals and μ of random grasps on a rough ball, all of which hold LOAD."""
    rng = np.random.default_rng(seed)
    drawn = 2 * count + 8
    radial = rng.normal(size=(drawn, contacts, 3))
    radial /= np.linalg.norm(radial, axis=2, keepdims=True)
    normals = -radial + 0.1 * rng.normal(size=radial.shape)
    arrays = 0.04 * radial, normals, rng.uniform(0.4, 1.0, (drawn, contacts))
    holding = np.flatnonzero(go.solve_batch(*arrays, LOAD, objective="min_total").ok)[:count]
    return tuple(array[holding] for array in arrays)


def local_forces(normals, mu):
    """(…, k, 3, 3) The force of a unit of each of (fₙ, f₁/μ, f₂/μ), as rows."""
    normals = normals / np.linalg.norm(normals, axis=-1, keepdims=True)
    first = np.cross(normals, (0.36, 0.48, 0.8))
    first /= np.linalg.norm(first, axis=-1, keepdims=True)
    slopes = np.asarray(mu)[..., None]
    return np.stack([normals, slopes * first, slopes * np.cross(normals, first)], axis=-2)


def grasp_maps(positions, normals, mu):
    """(…, 6, 3k) over variables that lie in standard second-order cones."""
    forces = local_forces(normals, mu)
    wrenches = np.concatenate([forces, np.cross(positions[..., None, :], forces)], axis=-1)
    return wrenches.reshape(*positions.shape[:-2], -1, 6).swapaxes(-1, -2)


class Conic(NamedTuple):
    """min cᵀx with Ex = b and Gx + s = h, s in second-order cones of three rows, in CSC form."""

    c: np.ndarray
    E: sparse.csc_matrix | None
    b: np.ndarray | None
    G: sparse.csc_matrix
    h: np.ndarray


def min_total_forms(matrix, load):
    """The program and its dual, whose optimal costs differ in sign. Either may be the quicker."""
    size = matrix.shape[1]
    pressing = np.tile([1.0, 0.0, 0.0], size // 3)
    identity = sparse.identity(size, format="csc")
    primal = Conic(pressing, sparse.csc_matrix(matrix), -load, -identity, np.zeros(size))
    return primal, Conic(-load, None, None, sparse.csc_matrix(-matrix.T), pressing)


def quiet_clarabel():
    """Its default tolerances are 1e-8. Of its options, these were the quickest that reach them."""
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.presolve_enable = False
    settings.iterative_refinement_enable = False
    return settings


def require_agreement(ours, theirs, peer, tol=1e-6):
    """A time is reported only for the same answer."""
    error = np.abs(np.asarray(theirs) - ours).max() / np.abs(ours).max()
    if not error <= tol:
        raise RuntimeError(f"{peer} differs from graspopt by {error:.1e}")
