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


def hand_rows(grasp):
    """A (k, 6, N), a, B, lower, upper and effort of the rows A f + a = B u of a grasp's hand."""
    hand, contacts = grasp.hand, grasp.contacts
    linked = [i for i, contact in enumerate(contacts) if hand and contact.link is not None]
    where = [contacts[i].link for i in linked], np.array([contacts[i].position for i in linked])
    if hasattr(hand, "rows"):
        given, offset, lower, upper, effort, _, matrix, *_ = hand.rows(*where)
    else:
        offset, effort = (hand.bias, hand.effort) if hand else np.zeros((2, 0))
        given, lower, upper, matrix = hand.jacobians(*where) if linked else 0, -effort, effort, None
    jacobians = np.zeros((len(contacts), 6, len(offset)))
    jacobians[linked] = given
    matrix = np.eye(len(offset)) if matrix is None else matrix
    return jacobians, offset, matrix, lower, upper, effort


def maps(grasp):
    """The wrench about the center (6, 4k) and the hand's rows (N, 4k) of each (fₙ, f₁, f₂, m)."""
    count, jacobians = len(grasp.contacts), hand_rows(grasp)[0]
    wrench, torque = np.zeros((6, 4 * count)), np.zeros((jacobians.shape[2], 4 * count))
    for i, contact in enumerate(grasp.contacts):
        local, own = unit_wrenches(contact), slice(4 * i, 4 * i + 4)
        torque[:, own] = jacobians[i].T @ local
        local[3:] += np.cross(contact.position - grasp.center, local[:3].T).T
        wrench[:, own] = local
    return wrench, torque


def size_weights(contact):
    *mu, torsion = coefficients(contact)
    return np.array([1, 1, 1, max(mu) / torsion if torsion else 0.0])


def _between(row, offset, lower, upper):
    """lower ≤ row·x + offset ≤ upper, each side divided by a large bound."""
    if lower == upper:
        return [(clarabel.ZeroConeT, row[None], offset - lower)]
    sides = [(sign / max(abs(bound), 1), bound) for sign, bound in ((1, lower), (-1, upper))]
    return [(clarabel.NonnegativeConeT, s * row[None], s * (offset - b)) for s, b in sides if s]


def matrices(grasp, load, objective, target=None, weights=None):
    """(P, c, A, b, cones), over (fₙ, f₁/μ₁, f₂/μ₂, m/torsion) for each contact, then the inputs of
    a hand that has a transmission, and then a value."""
    _, offset, transmission, lower, upper, effort = hand_rows(grasp)
    more = 1 + len(lower) * hasattr(grasp.hand, "rows")
    count = 4 * len(grasp.contacts) + more
    gains = np.concatenate([[1, *coefficients(c)] for c in grasp.contacts] + [np.zeros(more)])
    wrench, torque = (np.pad(m, ((0, 0), (0, more))) * gains for m in maps(grasp))
    eye = np.eye(count)
    value = eye[-1]
    pull = np.zeros(count)  # the adhesion, which is no variable
    pull[: count - more : 4] = [-contact.adhesion for contact in grasp.contacts]
    load, offset = load + wrench @ pull, offset + torque @ pull
    rows = [(clarabel.ZeroConeT, wrench, load), (clarabel.NonnegativeConeT, value[None], 0.0)]
    cost, curvature = np.zeros(count), np.zeros(count)
    for i, contact in enumerate(grasp.contacts):
        own = eye[4 * i : 4 * i + 4]
        pressing = own[0] - value * (objective == "max_margin")
        if contact.norm == 2:
            rows.append((clarabel.SecondOrderConeT, np.vstack([pressing, own[1:]]), 0.0))
        else:
            corners = np.array(list(itertools.product((-1, 1), repeat=3)))
            sides = corners if contact.norm == 1 else np.vstack([np.eye(3), -np.eye(3)])
            rows.append((clarabel.NonnegativeConeT, pressing + sides @ own[1:], 0.0))
        rows.append((clarabel.NonnegativeConeT, own[:1], -contact.min_force))
        if contact.max_force < math.inf:
            rows.append((clarabel.NonnegativeConeT, -own[:1], contact.max_force))
        size = size_weights(contact)[:, None] * own * gains
        if objective == "min_max":
            rows.append((clarabel.SecondOrderConeT, np.vstack([value, size]), 0.0))
        cost += own[0] * (objective == "min_total")
        weight = (objective == "min_norm") * (1.0 if weights is None else weights[i])
        curvature += weight * (size**2).sum(axis=0)
        if target is not None:
            cost -= weight * (contact.frame @ target[i]) @ size[:3]
    for constraint in grasp.constraints:
        row = np.zeros(count)
        for i, contact in enumerate(grasp.contacts):
            row[4 * i : 4 * i + 3] = contact.frame @ constraint.forces[i]
        rows += _between(row * gains, row @ pull, constraint.lower, constraint.upper)
    inputs = torque
    if more > 1:
        inputs = eye[-more:-1]
        rows.append((clarabel.ZeroConeT, torque - transmission @ inputs, offset))
        offset = np.zeros(len(inputs))
    for j, row in enumerate(inputs):
        rows += _between(row, offset[j], lower[j], upper[j])
        if objective == "min_effort" and effort[j] < math.inf:
            both = np.outer([-1, 1], row) / effort[j] + value
            rows.append(
                (clarabel.NonnegativeConeT, both, np.array([-1, 1]) * offset[j] / effort[j])
            )
    cost[-1] = -1.0 if objective == "max_margin" else 1.0
    A = sparse.csc_matrix(-np.vstack([matrix for _, matrix, _ in rows]))
    b = np.concatenate([np.broadcast_to(offset, len(matrix)) for _, matrix, offset in rows])
    cones = [kind(len(matrix)) for kind, matrix, _ in rows]
    return sparse.csc_matrix(np.diag(curvature)), cost, A, b, cones


def clarabel_answer(grasp, load, objective, target=None, weights=None):
    """(status, objective) for a grasp of about unit scale. The status is None if it is unsure."""
    if objective == "max_margin":  # a ray alone does not show that the load can be held
        status, _ = clarabel_answer(grasp, load, "min_total")
        if status != "optimal":
            return status, None
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-9
    program = matrices(grasp, load, objective, target, weights)
    found = clarabel.DefaultSolver(*program, settings).solve()
    value = found.obj_val
    if target is not None:
        value += 0.5 * np.sum(
            np.sum(np.square(target), axis=1) * (1 if weights is None else weights)
        )
    value = math.sqrt(2 * abs(value)) if objective == "min_norm" else abs(value)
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
    force = max(force, *(contact.adhesion for contact in contacts))
    found = []
    if not np.abs((wrench @ local.ravel() + load) / levers).max() <= tol * force:
        found.append("balance")
    for constraint in grasp.constraints:
        value, slack = (
            np.sum(constraint.forces * solution.forces),
            tol * force * np.abs(constraint.forces).sum(),
        )
        if not constraint.lower - slack <= value <= constraint.upper + slack:
            found.append("constraint")
    for contact, whole in zip(contacts, local, strict=True):
        parts = whole + np.array([contact.adhesion, 0, 0, 0])  # what presses
        slopes, slack = (
            coefficients(contact),
            1e-12 * max(np.abs(parts[:3]).max(), contact.adhesion),
        )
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
        _, offset, transmission, lower, upper, _ = hand_rows(grasp)
        inputs = solution.torques  # a test's hand with a transmission has no `to_torques`
        terms = np.abs(torque) @ np.abs(local.ravel()) + np.abs(transmission) @ np.abs(inputs)
        if hasattr(grasp.hand, "rows"):
            terms += force * np.abs(torque).max(initial=0.0) + np.abs(offset).max()
        if not (
            np.abs(torque @ local.ravel() + offset - transmission @ inputs) <= tol * terms
        ).all():
            found.append("torques")
        if not ((lower <= inputs) & (inputs <= upper)).all():
            found.append("effort")
    return found
