"""A grasp's definition written out for Clarabel, sharing no code with graspopt's builders."""

import itertools
import math

import clarabel
import numpy as np
from scipy import sparse

_STATUS = {"Solved": "optimal", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}


def coefficients(contact):
    return np.array([*np.broadcast_to(contact.mu, 2), contact.torsion])


def unit_wrenches(contact):
    """(6, 4) The wrench about the contact of a unit of fₙ, f₁, f₂ and m."""
    wrenches = np.zeros((6, 4))
    wrenches[:3, :3], wrenches[3:, 3] = contact.frame.T, contact.normal
    return wrenches


def maps(grasp):
    """The wrench about the center (6, 4k) and the joint torques (n, 4k) of each (fₙ, f₁, f₂, m)."""
    count, hand = len(grasp.contacts), grasp.hand
    wrench, torque = (
        np.zeros((6, 4 * count)),
        np.zeros((len(hand.joints) if hand else 0, 4 * count)),
    )
    for i, contact in enumerate(grasp.contacts):
        local, own = unit_wrenches(contact), slice(4 * i, 4 * i + 4)
        if hand and contact.link is not None:
            torque[:, own] = hand.jacobians([contact.link], contact.position[None])[0].T @ local
        local[3:] += np.cross(contact.position - grasp.center, local[:3].T).T
        wrench[:, own] = local
    return wrench, torque


def size_weights(contact):
    *mu, torsion = coefficients(contact)
    return np.array([1, 1, 1, max(mu) / torsion if torsion else 0.0])


def matrices(grasp, load, objective):
    """(P, c, A, b, cones), over (fₙ, f₁/μ₁, f₂/μ₂, m/torsion) for each contact and then a value."""
    count = 4 * len(grasp.contacts) + 1
    gains = np.concatenate([[1, *coefficients(c)] for c in grasp.contacts] + [[0]])
    wrench, torque = (np.pad(m, ((0, 0), (0, 1))) * gains for m in maps(grasp))
    eye = np.eye(count)
    value = eye[-1]
    rows = [(clarabel.ZeroConeT, wrench, load), (clarabel.NonnegativeConeT, value[None], 0.0)]
    cost, curvature = np.zeros(count), np.zeros(count)
    for i, contact in enumerate(grasp.contacts):
        own = eye[4 * i : 4 * i + 4]
        room = own[0] - value * (objective == "max_margin")
        if contact.norm == 2:
            rows.append((clarabel.SecondOrderConeT, np.vstack([room, own[1:]]), 0.0))
        else:
            corners = np.array(list(itertools.product((-1, 1), repeat=3)))
            sides = corners if contact.norm == 1 else np.vstack([np.eye(3), -np.eye(3)])
            rows.append((clarabel.NonnegativeConeT, room + sides @ own[1:], 0.0))
        rows.append((clarabel.NonnegativeConeT, own[:1], -contact.min_force))
        if contact.max_force < math.inf:
            rows.append((clarabel.NonnegativeConeT, -own[:1], contact.max_force))
        size = size_weights(contact)[:, None] * own * gains
        if objective == "min_max":
            rows.append((clarabel.SecondOrderConeT, np.vstack([value, size]), 0.0))
        cost += own[0] * (objective == "min_total")
        curvature += (size**2).sum(axis=0) * (objective == "min_norm")
    for j in np.flatnonzero(np.isfinite(grasp.hand.effort)) if grasp.hand else ():
        effort, bias = grasp.hand.effort[j], grasp.hand.bias[j]
        both, rest = np.outer([-1, 1], torque[j]) / effort, np.array([-bias, bias]) / effort
        rows.append((clarabel.NonnegativeConeT, both, 1 + rest))
        if objective == "min_effort":
            rows.append((clarabel.NonnegativeConeT, both + value, rest))
    cost[-1] = -1.0 if objective == "max_margin" else 1.0
    A = sparse.csc_matrix(-np.vstack([matrix for _, matrix, _ in rows]))
    b = np.concatenate([np.broadcast_to(offset, len(matrix)) for _, matrix, offset in rows])
    cones = [kind(len(matrix)) for kind, matrix, _ in rows]
    return sparse.csc_matrix(np.diag(curvature)), cost, A, b, cones


def clarabel_answer(grasp, load, objective):
    """(status, objective) for a grasp of about unit scale. The status is None if it is unsure."""
    if objective == "max_margin":  # a ray alone does not show that the load can be held
        status, _ = clarabel_answer(grasp, load, "min_total")
        if status != "optimal":
            return status, None
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-9
    found = clarabel.DefaultSolver(*matrices(grasp, load, objective), settings).solve()
    value = math.sqrt(2 * abs(found.obj_val)) if objective == "min_norm" else abs(found.obj_val)
    return _STATUS.get(str(found.status)), value


def faults(solution, tol=1e-7):
    """The ways in which an optimal solution breaks the definitions, relative to its own sizes."""
    grasp, load = solution.grasp, solution.load
    contacts = grasp.contacts
    frames = np.array([contact.frame for contact in contacts]).reshape(-1, 3, 3)
    local = np.column_stack([np.einsum("kij,kj->ki", frames, solution.forces), solution.spins])
    wrench, torque = maps(grasp)
    length = max(max(np.linalg.norm(c.position - grasp.center), c.torsion) for c in contacts)
    levers = np.repeat([1.0, length], 3)
    force = max(np.abs(load / levers).max(), np.abs(solution.forces).max())
    found = []
    if not np.abs((wrench @ local.ravel() + load) / levers).max() <= tol * force:
        found.append("balance")
    for contact, parts in zip(contacts, local, strict=True):
        slopes, slack = coefficients(contact), 1e-12 * np.abs(parts[:3]).max()
        ratios = np.maximum(np.abs(parts[1:]) - slack * np.array([1, 1, 0]), 0)
        gauge = (
            np.linalg.norm(ratios[slopes > 0] / slopes[slopes > 0], contact.norm)
            if slopes.any()
            else 0
        )
        if ratios[slopes == 0].any() or not gauge <= parts[0] + slack:
            found.append("friction")
        if not contact.min_force - slack <= parts[0] <= contact.max_force + slack:
            found.append("bounds")
    if grasp.hand:
        torques = torque @ local.ravel() + grasp.hand.bias
        slack = tol * (np.abs(torque) @ np.abs(local.ravel()) + np.abs(torques))
        if not (np.abs(torques - solution.torques) <= slack).all():
            found.append("torques")
        if not (np.abs(solution.torques) <= grasp.hand.effort).all():
            found.append("effort")
    return found
