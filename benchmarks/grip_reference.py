"""A grip's program written out for Clarabel, sharing no code with graspopt's.

It is for point contacts and soft fingers with circular cones, on a hand with a servo at each joint.
"""

import math

import clarabel
import numpy as np
from scipy import linalg, sparse

from benchmarks.reference import maps


def _parts(grasp):
    """G and Jᵀ over (fₙ, f₁, f₂) and, for a soft finger, μ·m/torsion; and each contact's width."""
    scales = [[1, 1, 1, c.torsion / c.mu] for c in grasp.contacts]
    used = np.ravel(scales) > 0
    wrench, torque = ((each * np.ravel(scales))[:, used] for each in maps(grasp))
    return wrench, torque, np.count_nonzero(scales, axis=1)


def changes(grasp, loads, gains, stiffness=1e4):
    """(L, c) -K Gᵀ(G K Gᵀ)⁻¹ w, with K = (I/stiffness + J gains⁻¹ Jᵀ)⁻¹."""
    wrench, torque, _ = _parts(grasp)
    spring = np.linalg.inv(np.eye(wrench.shape[1]) / stiffness + torque.T / gains @ torque)
    return -(spring @ wrench.T @ np.linalg.solve(wrench @ spring @ wrench.T, np.transpose(loads))).T


def matrices(grasp, loads, gains, friction=0.8):
    """(P, c, A, b, cones) over the squeeze. Each limit has one row, for the load that is worst."""
    wrench, torque, widths = _parts(grasp)
    moves = np.vstack([np.zeros(wrench.shape[1]), changes(grasp, loads, gains)])
    eye, starts = np.eye(wrench.shape[1]), np.cumsum([0, *widths])
    equations = np.vstack([wrench, linalg.null_space(np.vstack([wrench, torque]), 1e-9).T])
    rows = [(clarabel.ZeroConeT, equations, np.zeros(len(equations)))]
    effort, bias = grasp.hand.effort, grasp.hand.bias
    least, most = np.array([(c.min_force or -math.inf, c.max_force) for c in grasp.contacts]).T
    limited = np.vstack([torque, eye[starts[:-1]]])
    lower, upper = np.append(-effort - bias, least), np.append(effort - bias, most)
    values = moves @ limited.T
    slack = np.append(values.min(axis=0) - lower, upper - values.max(axis=0))
    finite = np.isfinite(slack)
    rows.append((clarabel.NonnegativeConeT, np.vstack([limited, -limited])[finite], slack[finite]))
    for contact, start, end in zip(grasp.contacts, starts, starts[1:], strict=False):
        cone = eye[start:end].copy()
        cone[0] *= friction * contact.mu
        rows += [(clarabel.SecondOrderConeT, cone, cone @ move) for move in moves]
    A = sparse.csc_matrix(-np.vstack([matrix for _, matrix, _ in rows]))
    b = np.concatenate([offset for _, _, offset in rows])
    cones = [kind(len(matrix)) for kind, matrix, _ in rows]
    return sparse.csc_matrix(eye), np.zeros(len(eye)), A, b, cones


def clarabel_squeeze(grasp, loads, gains, friction=0.8):
    """The least squeeze: inf if there is none, and None if Clarabel is unsure."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-9
    found = clarabel.DefaultSolver(*matrices(grasp, loads, gains, friction), settings).solve()
    values = {"Solved": float(np.linalg.norm(found.x)), "PrimalInfeasible": math.inf}
    return values.get(str(found.status))
