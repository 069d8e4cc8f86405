"""Cone programs that are tiny or sparse, and the same programs as Clarabel takes them."""

import clarabel
import numpy as np
from scipy import sparse

from graspopt import cones
from graspopt.solver import ConeProgram

_STATUS = {"Solved": "optimal", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}


def tiny_programs():
    """Three variables each, by name."""
    cone, orthant, pick = cones.Circular.from_slope(3, 0.6), cones.Nonnegative(3), np.eye(3)[1:]
    inertia = np.array([[2.0, 0.3, 0.1], [0.3, 1.5, 0.2], [0.1, 0.2, 1.0]])
    return {
        "linear": ConeProgram.standard([1, 2, 3], [[1, 1, 1]], [1], orthant),
        "one cone": ConeProgram.standard([1, 0, 0], pick, [3, 4], cone),
        "quadratic": ConeProgram([-1, 2, 1], -np.eye(3), np.zeros(3), cone, inertia),
        "infeasible": ConeProgram.standard([1, 0, 0], np.eye(3), [1, 3, 4], cone),
    }


def _contact_map(rng, count, per_joint):
    """(6 bodies, 3 contacts) A stack of bodies, the first of them on the ground."""
    axis = np.eye(3)[2]
    frames = np.linalg.qr(np.eye(3)[:, [2, 0, 1]] + 0.2 * rng.normal(size=(count, 3, 3)))[0]
    points, body = 0.3 * rng.normal(size=(count, 3)) * [1, 1, 0], np.arange(count) // per_joint
    rows, columns, entries = [], [], []
    for side, owner in ((1.0, body), (-1.0, body - 1)):
        torques = np.cross((points - side * axis / 2)[:, :, None], frames, axis=1)
        contact, row, part = np.indices((count, 6, 3))[:, owner >= 0]
        entries.append(side * np.hstack([frames, torques])[owner >= 0].ravel())
        rows.append((6 * owner[contact] + row).ravel())
        columns.append((3 * contact + part).ravel())
    places = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_array((np.concatenate(entries), places), (6 * body[-1] + 6, 3 * count))


def chain(count, form, seed=0, per_joint=1):
    """A chain of frictional contacts between rigid bodies.

    Args:
        form: "impulses" or "velocities", the two sides of one step of a simulator; or the
            "least norm" or "least total" of the forces that balance the force on every body.
        per_joint: The contacts between one body and the next. A balance has one more.
    """
    rng, static = np.random.default_rng(seed), form.startswith("least")
    G = _contact_map(rng, count, per_joint + static)
    G = G[np.arange(G.shape[0]) % 6 < 3] if static else G
    mu, (m, n) = rng.uniform(0.3, 0.8, count), G.shape
    friction = [cones.Circular.from_slope(3, slope) for slope in mu]
    mass, free = rng.uniform(0.5, 2, m), rng.normal(size=m)
    if form == "impulses":
        delassus = G.T @ sparse.diags_array(1 / mass) @ G
        return ConeProgram(G.T @ free, -sparse.eye_array(n), np.zeros(n), friction, delassus)
    if form == "velocities":
        duals = [cone.dual for cone in friction]
        return ConeProgram(-mass * free, -G.T, np.zeros(n), duals, sparse.diags_array(mass))
    held = np.column_stack([np.ones(count), mu[:, None] * rng.uniform(-0.6, 0.6, (count, 2))])
    loads = G @ (held * rng.uniform(0.5, 2, (count, 1))).ravel()
    program = ConeProgram.standard(np.tile([1.0, 0, 0], count), G, loads, friction)
    if form == "least total":
        return program
    return ConeProgram(np.zeros(n), program.A, program.b, program.cones, sparse.eye_array(n))


def for_clarabel(program):
    """A function that solves the program from ready-made matrices: (status or None, objective)."""
    stretch, factors, n = [], [], program.c.size
    for cone in program.cones:
        circular = isinstance(cone, cones.Circular)
        stretch += [cone.slope if circular else 1.0] + [1.0] * (cone.dim - 1)
        plain = clarabel.ZeroConeT if isinstance(cone, cones.Zero) else clarabel.NonnegativeConeT
        factors.append((clarabel.SecondOrderConeT if circular else plain)(cone.dim))
    A = sparse.csc_matrix(sparse.diags_array(stretch) @ sparse.csr_array(program.A))
    P = sparse.triu(sparse.csc_matrix((n, n) if program.P is None else program.P), format="csc")
    c, b, settings = program.c.copy(), program.b * stretch, clarabel.DefaultSettings()
    settings.verbose, settings.direct_solve_method = False, "qdldl"

    def solve():
        found = clarabel.DefaultSolver(P, c, A, b, factors, settings).solve()
        return _STATUS.get(str(found.status)), found.obj_val

    return solve
