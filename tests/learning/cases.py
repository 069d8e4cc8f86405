"""Batches to differentiate, as keywords."""

import numpy as np

import graspopt as go
from benchmarks.random_grasps import random_case
from benchmarks.workloads import LOAD, ball_grasps

PINCH = np.array([(0.03, 0, 0), (-0.03, 0, 0)])


def holding(count=3):
    """Positions, normals, μ and one load. Some contacts are idle, some slip and some don't."""
    positions, normals, mu = ball_grasps(count, 4, seed=3)
    return [positions * (1, 0.9, 0.8), 2 * normals, mu, LOAD + np.array([1, 0, 0, 0, 0.02, 0])]


def mixed():
    """Four grasps with a μ and a load for all. The second is open, and the third has a NaN."""
    positions, normals, _, load = holding(4)
    normals[1], normals[2, 0, 0] = (0.3, 0, -1), np.nan
    return [positions, normals, np.array(1.0), load]


def with_everything(seed):
    """One random grasp with any of the keywords of a batch, and its objective."""
    case, rng = random_case(seed), np.random.default_rng([seed, 5])
    grasp, load = case.scaled()
    arrays = {name: np.asarray(array, float) for name, array in go.stack([grasp]).items()}
    count = len(grasp.contacts)
    arrays |= {"loads": load[None], "centers": 0.1 * rng.normal(size=(1, 3))}
    arrays["normals"] *= rng.uniform(0.5, 2, (count, 1))
    arrays.setdefault("min_force", np.zeros((1, count)))
    if "tangent" in arrays:
        arrays["tangent"] = 2 * arrays["tangent"] + 0.3 * arrays["normals"]
    if rng.random() < 0.3:
        arrays["adhesion"] = rng.uniform(0.01, 0.3, (1, count))
    if rng.random() < 0.3:
        arrays["constraint_forces"] = rng.normal(size=(1, 2, count, 3))
        arrays["constraint_lower"] = np.array([(0.3, -0.2)])
        arrays["constraint_upper"] = np.array([(2, rng.choice([-0.2, 0.8]))])
    if grasp.hand and case.objective != "min_effort" and rng.random() < 0.5:
        arrays |= _with_spare_inputs(arrays, rng)
    return arrays, case.objective


def _with_spare_inputs(arrays, rng):
    """Weak motors, helped by a cord and by one more motor."""
    joints = arrays["bias"].shape[1]
    limits = np.outer(rng.uniform(0.1, 0.6, joints), (-1, 1))
    coupling = np.zeros((1, joints + 2, joints + 2))
    coupling[0, :, joints:] = np.vstack([rng.normal(size=(joints, 2)), np.eye(2)])
    return {
        "jacobians": np.pad(arrays["jacobians"], [(0, 0)] * 3 + [(0, 2)]),
        "bias": np.pad(arrays["bias"], [(0, 0), (0, 2)]),
        "input_range": np.vstack([limits, (0, 1), (-0.1, 0.1)])[None],
        "coupling": coupling,
    }
