"""The quality metrics against SciPy's qhull and HiGHS, and gradients against their solves."""

import functools

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

import graspopt as go
from benchmarks.report import Table, best_time
from graspopt import quality

MU, GRASPS, BATCH = 0.5, 60, 20_000
LOAD = go.weight(0.3)


def _arrays(count, contacts):
    """Contacts on a ball of 4 cm radius, with normals tilted by about 10°."""
    rng = np.random.default_rng(contacts)
    outward = rng.normal(size=(count, contacts, 3))
    outward /= np.linalg.norm(outward, axis=2, keepdims=True)
    return 0.04 * outward, 0.12 * rng.normal(size=outward.shape) - outward


@functools.cache
def _closed(contacts):
    """Firmly closed grasps, as arrays."""
    positions, normals = _arrays(20 * GRASPS, contacts)
    firm = quality.force_closure_batch(positions, normals, MU).margin > 0.3
    return positions[firm][:GRASPS], normals[firm][:GRASPS]


def _grasps(contacts):
    return [go.Grasp.from_arrays(*each, MU) for each in zip(*_closed(contacts), strict=True)]


def _edges(grasp, edges):
    turns = np.arange(edges) * 2 * np.pi / edges
    rim = np.column_stack([np.ones(edges), MU * np.cos(turns), MU * np.sin(turns)])
    forces = np.array([rim @ contact.frame for contact in grasp.contacts])
    arms = np.array([contact.position for contact in grasp.contacts])
    arms /= np.linalg.norm(arms, axis=1).max()
    return np.concatenate([forces, np.cross(arms[:, None], forces)], axis=2).reshape(-1, 6)


def _by_qhull(points):
    return -ConvexHull(points).equations[:, -1].max()


def _by_highs(points):
    count = len(points)
    balance = np.vstack([points.T, np.ones(count)])
    matrix = np.column_stack([balance, balance.sum(axis=1)])
    bounds = [(0, None)] * count + [(None, None)]
    found = linprog(-np.eye(count + 1)[-1], A_eq=matrix, b_eq=np.eye(7)[-1], bounds=bounds)
    return -found.fun * count


def _each(function, items, repeats=3):
    """The answers, and the time of one in seconds."""
    seconds = best_time(lambda: [function(item) for item in items], repeats) / len(items)
    return [function(item) for item in items], seconds


def _epsilon_table():
    rows = []
    for contacts in (3, 4, 5, 8):
        grasps = _grasps(contacts)
        exact, ours = _each(quality.epsilon, grasps)
        hulls, theirs = _each(_by_qhull, [_edges(grasp, 8) for grasp in grasps], 1)
        same = [quality.epsilon(grasp, edges=8, tol=1e-8).lower for grasp in grasps]
        np.testing.assert_allclose(same, hulls, rtol=1e-6)
        lower, upper = np.array([(each.lower, each.upper) for each in exact]).T
        assert (upper <= 1.001 * lower).all() and (hulls <= upper).all()
        low, high = np.percentile(100 * (1 - hulls / upper), [5, 95])
        times = [f"{1e3 * ours:.2f}", f"{1e3 * theirs:.2f}", f"{theirs / ours:.1f}×"]
        rows.append([contacts, *times, f"{low:.1f} to {high:.1f}%"])
    method = (
        f"The mean over {GRASPS} closed grasps on a ball, with μ = {MU}. `quality.epsilon` bounds "
        "the metric on exact cones to 1e-3, starting from a `Grasp`. SciPy's qhull is given the "
        "wrenches of 8-edge pyramids ready made. The last column spans its 5th to 95th percentile."
    )
    header = ["Contacts", "Exact (ms)", "qhull (ms)", "Speed-up", "qhull is low by"]
    return Table("Epsilon", method, header, rows)


def _closure_table():
    grasps = _grasps(4)
    expected, theirs = _each(_by_highs, [_edges(grasp, 4) for grasp in grasps], 1)
    weights, weighing = _each(quality.min_weight, grasps)
    closures, closing = _each(quality.force_closure, grasps)
    arrays = [np.tile(array, (100, 1, 1)) for array in _closed(4)]
    [batch], together = _each(lambda a: quality.force_closure_batch(*a, MU, threads=1), [arrays])
    np.testing.assert_allclose(weights, expected, atol=1e-7)
    np.testing.assert_allclose(batch.margin[: len(grasps)], [c.margin for c in closures])
    assert all(closure.margin >= w - 1e-7 for closure, w in zip(closures, weights, strict=True))
    times = {
        "HiGHS, min-weight on 4 edges": theirs,
        "`min_weight`": weighing,
        "`force_closure`, exact": closing,
        "`force_closure_batch`, exact, one thread": together / len(batch),
    }
    rows = [[name, f"{1e6 * time:.1f}", f"{theirs / time:.1f}×"] for name, time in times.items()]
    method = "The same grasps of 4 contacts. HiGHS runs through `scipy.optimize.linprog`."
    return Table("Closure", method, ["Method", "µs a grasp", "Speed-up"], rows)


def _read(solution):
    slopes = quality.gradient(solution)
    return slopes.positions, slopes.normals, slopes.mu, slopes.load


def _check_slope(grasp, solution):
    positions = np.array([contact.position for contact in grasp.contacts])
    normals = [contact.normal for contact in grasp.contacts]
    way = 1e-7 * np.random.default_rng(0).normal(size=positions.shape)
    moved = (go.Grasp.from_arrays(positions + side, normals, MU) for side in (way, -way))
    after, before = (each.solve(LOAD, tol=1e-10).objective for each in moved)
    slopes = quality.gradient(solution).positions
    assert abs((after - before) / 2 - (slopes * way).sum()) <= 1e-3 * np.abs(slopes * way).sum()


def _gradient_table():
    rows = []
    for contacts in (3, 5, 8):
        grasps = _grasps(contacts)
        solutions, solving = _each(lambda grasp: grasp.solve(LOAD), grasps, 20)
        _check_slope(grasps[0], solutions[0])
        rows.append([f"{contacts} contacts", solving, _each(_read, solutions, 20)[1]])
    arrays = _arrays(BATCH, 5)
    [batch], solving = _each(lambda a: go.solve_batch(*a, MU, LOAD, threads=1), [arrays])
    rows.append(["5 contacts, in a batch", solving / BATCH, _each(_read, [batch])[1] / BATCH])
    rows = [[name, f"{1e6 * a:.1f}", f"{1e6 * b:.1f}", f"{b / a:.2f}"] for name, a, b in rows]
    method = (
        "A `min_norm` solve, and then `quality.gradient` with all four of its parts read, on one "
        "thread. The slopes are checked against differences."
    )
    return Table("Gradients", method, ["Grasp", "Solve (µs)", "Gradient (µs)", "Ratio"], rows)


def run() -> list[Table]:
    return [_epsilon_table(), _closure_table(), _gradient_table()]
