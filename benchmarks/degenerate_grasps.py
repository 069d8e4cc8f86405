"""Grasps whose contacts nearly coincide or tie exactly, and a judge of their verdicts.

Each family returns the positions, normals, mu and loads of `count` grasps, for `solve_batch`.
"""

import itertools

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.reference import faults, maps

OBJECTIVES = ("min_norm", "min_total", "min_max", "max_margin")
_RADIUS = 0.03


def _directions(rng, *shape):
    vectors = rng.normal(size=(*shape, 3))
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _on_a_ball(rng, tips, torque):
    """Each tip as a simulator may report it: three contacts, from 1e-12 m to 1 mm apart."""
    count, fingers = tips.shape[:2]
    apart = 10 ** rng.uniform(-12, -3, (count, 1, 1))
    points = _RADIUS * tips.repeat(3, axis=1) + apart * rng.normal(size=(count, 3 * fingers, 3))
    mu = rng.uniform(0.2, 1, (count, fingers)).repeat(3, axis=1)
    loads = rng.normal(size=(count, 6)) * np.repeat([3, torque], 3)
    return points, -points, mu, loads


def coincident(rng, count):
    """Three fingers anywhere on a ball."""
    return _on_a_ball(rng, _directions(rng, count, 3), _RADIUS)


def pinch(rng, count):
    """Two fingers on opposite sides of a ball, under a force through its centre."""
    return _on_a_ball(rng, _directions(rng, count, 1) * [[1], [-1]], 0.0)


def grid(rng, count):
    """Four contacts on the corners, edges and face centres of a cube, under whole loads."""
    spots = np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=3)))
    inward = np.vstack([np.eye(3), -np.eye(3)])
    spot, face = np.nonzero(spots @ inward.T == -1)
    chosen = rng.integers(len(spot), size=(count, 4))
    mu = rng.choice([0, 1 / 4, 1 / 2, 1, 2], (count, 1), p=np.array([1, 1, 1, 2, 1]) / 6)
    loads = rng.choice([-1.0, 0.0, 1.0], (count, 6), p=[1 / 6, 2 / 3, 1 / 6])
    loads[:, 2] -= ~loads.any(axis=1)
    return spots[spot[chosen]], inward[face[chosen]], mu.repeat(4, axis=1), loads


def jittered(rng, count):
    """The grid with errors of 1e-12 to 1e-4."""
    points, normals, mu, loads = grid(rng, count)
    errors = 10 ** rng.uniform(-12, -4, (count, 1, 1)) * rng.normal(size=(2, *points.shape))
    return points + errors[0], normals + errors[1], mu, loads


FAMILIES = {family.__name__: family for family in (coincident, pinch, grid, jittered)}


def turned(rng, arrays):
    """Each grasp and its load, turned at random."""
    points, normals, mu, loads = arrays
    turns = Rotation.from_quat(rng.normal(size=(len(mu), 4))).as_matrix()
    return points @ turns, normals @ turns, mu, (loads.reshape(-1, 2, 3) @ turns).reshape(-1, 6)


def escape_reach(solution):
    """For bare point contacts: the normal forces, over the load, that the escape rules out, and
    the share of the load that works along it."""
    grasp, twist, load = solution.grasp, solution.escape, solution.load
    points = np.array([contact.position for contact in grasp.contacts])
    levers = np.repeat([1.0, np.linalg.norm(points - grasp.center, axis=1).max()], 3)
    powers = (twist @ maps(grasp)[0]).reshape(-1, 4)
    mu = np.array([contact.mu for contact in grasp.contacts])
    resisted = np.maximum(mu * np.hypot(powers[:, 1], powers[:, 2]) - powers[:, 0], 0).sum()
    work = twist @ load / np.abs(load / levers).max()
    return work / max(resisted, 1e-300), work / np.abs(twist * levers).max()


def keeps_its_word(solution):
    """Whether the forces meet the definitions, or the escape the bound that the manual states."""
    if solution.ok:
        return not faults(solution)
    if solution.status == "infeasible":
        reach, share = escape_reach(solution)
        return share > 0 and reach >= min(1e9, 1e12 * share)
    return solution.status == "undecided" or keeps_its_word(solution.grasp.solve(solution.load))
