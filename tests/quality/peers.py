"""Grasps to test on, and the metrics' definitions written out for other solvers."""

import dataclasses
import itertools
import math

import clarabel
import numpy as np
from scipy import sparse

import graspopt as go
from benchmarks import reference
from benchmarks.random_grasps import random_case


def pinch(mu=0.5, **options):
    return go.Grasp.from_arrays(
        [(0.03, 0, 0), (-0.03, 0, 0)], [(-1, 0, 0), (1, 0, 0)], mu, **options
    )


def flat_pinch(mu=0.5, **options):
    return go.Grasp.from_arrays([(0.03, 0), (-0.03, 0)], [(-1, 0), (1, 0)], mu, **options)


def tripod(mu=0.5, **options):
    turn = np.arange(3) * 2 * np.pi / 3
    outward = np.column_stack([np.cos(turn), np.sin(turn), np.zeros(3)])
    return go.Grasp.from_arrays(0.03 * outward, -outward, mu, **options)


@dataclasses.dataclass(frozen=True)
class RigidHand:
    """A `MatrixHand` whose links are rigid bodies, so that a moved point has another Jacobian."""

    effort: np.ndarray
    bias: np.ndarray
    matrices: np.ndarray
    anchors: np.ndarray
    joints: tuple

    def jacobians(self, links, positions):
        chosen = [int(link) for link in links]
        matrices, shifts = self.matrices[chosen], positions - self.anchors[chosen]
        matrices[:, :3] += np.cross(matrices[:, 3:], shifts[..., None], axis=1)
        return matrices


def drawn(seed):
    """A random grasp of unit size with any laws, bounds and hand; a load; and an objective."""
    case = random_case(seed)
    grasp, load = case.scaled()
    if hand := grasp.hand:
        anchors = np.array([contact.position for contact in grasp.contacts])
        rigid = RigidHand(hand.effort, hand.bias, hand.matrices, anchors, hand.joints)
        grasp = go.Grasp(grasp.contacts, hand=rigid)
    return grasp, load, case.objective


def drawn_flat(seed):
    """A random planar grasp and a load."""
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 7)
    positions = rng.normal(size=(count, 2))
    normals = -positions + 0.5 * rng.normal(size=(count, 2))
    mu = rng.uniform(0.1, 1, count) * (rng.random(count) > 0.2)
    grasp = go.Grasp.from_arrays(positions, normals, mu, center=0.2 * rng.normal(size=2))
    return grasp, rng.normal(size=3)


def changed(contact, **values):
    fields = {field.name: getattr(contact, field.name) for field in dataclasses.fields(contact)}
    return go.Contact(**{**fields, **values})


def wrenches(grasp, length=1.0):
    """For each contact that can press: the wrenches (d, parts) of its gauge coordinates, and p."""
    for contact in grasp.contacts:
        arm = contact.position - grasp.center
        if grasp.planar:
            forces = contact.frame.T * (1, contact.mu)
            block = np.vstack([forces, (arm[0] * forces[1] - arm[1] * forces[0]) / length])
        else:
            block = reference.unit_wrenches(contact) * (1, *reference.coefficients(contact))
            block[3:] = (block[3:] + np.cross(arm, block[:3].T).T) / length
        if contact.max_force > 0:
            yield block, contact.norm


def reaches(grasp, directions, length=1.0):
    """(k, ...) The most that each contact's wrench has along each direction, at fₙ = 1."""
    found = []
    for block, norm in wrenches(grasp, length):
        dual = math.inf if norm == 1 else 1 / (1 - 1 / norm)
        parts = directions @ block
        found.append(parts[..., 0] + np.linalg.norm(parts[..., 1:], dual, axis=-1))
    return np.array(found)


def edges_of(grasp, edges, length=1.0):
    """For each contact, the edges (n, d) of its inscribed pyramid."""
    turn = np.arange(edges) * 2 * np.pi / edges
    for block, norm in wrenches(grasp, length):
        rim = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
        rim /= np.linalg.norm(rim, norm, axis=1, keepdims=True)
        if grasp.planar:
            rim = np.array([[1.0], [-1.0]])
        elif block[:, 3].any():
            rim = np.vstack([rim, (0, 0, 1), (0, 0, -1)])
        yield block[:, 0] + rim @ block[:, 1:].T


def corners_of(grasp, edges, length, norm):
    """Points whose hull is the pyramids' wrench space."""
    each = [np.vstack([e, 0 * e[:1]]) for e in edges_of(grasp, edges, length)]
    return np.vstack(each) if norm == "l1" else np.sum(list(itertools.product(*each)), axis=1)


def clarabel_max_load(grasp, direction, base):
    """The largest s, or None if Clarabel is unsure."""
    curvature, cost, A, b, cones = reference.matrices(grasp, base, "min_total")
    column = np.zeros((len(b), 1))
    column[:6, 0] = -direction
    A, curvature = sparse.hstack([A, column], "csc"), sparse.csc_matrix((len(cost) + 1,) * 2)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-9
    for goal in (np.append(cost, 0.0), np.append(0 * cost, -1.0)):
        found = clarabel.DefaultSolver(curvature, goal, A, b, cones, settings).solve()
        if str(found.status) != "Solved":
            return {"PrimalInfeasible": -math.inf, "DualInfeasible": math.inf}.get(
                str(found.status)
            )
    return found.x[-1]


def arrays_of(grasp):
    """The arguments of `Grasp.from_arrays` that make a spatial grasp again."""
    names = ("torsion", "min_force", "max_force", "norm", "link")
    arrays = {name: [getattr(contact, name) for contact in grasp.contacts] for name in names}
    return arrays | {
        "positions": np.array([contact.position for contact in grasp.contacts]),
        "normals": np.array([contact.normal for contact in grasp.contacts]),
        "mu": np.array([np.broadcast_to(contact.mu, 2) for contact in grasp.contacts]),
        "tangent": np.array([contact.frame[1] for contact in grasp.contacts]),
        "center": grasp.center,
        "hand": grasp.hand,
    }
