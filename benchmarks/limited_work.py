"""Grasps on real hands under loads near their limits, and their programs for Clarabel."""

import functools
from pathlib import Path

import clarabel
import numpy as np
from scipy import sparse

import graspopt as go
from benchmarks.workloads import ball_grasps, grasp_maps, quiet_clarabel

_EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def _loads(rng, count, torque):
    return rng.normal(size=(count, 6)) * np.repeat([1.0, torque], 3)


def _near_largest(grasps, directions, share):
    """Those grasps that have a largest load along their direction, under a share of it."""
    most = go.quality.max_load_batch(**go.stack(grasps), directions=directions)
    kept = np.flatnonzero(np.isfinite(most) & (most > 0.01))
    return [grasps[i] for i in kept], share * most[kept, None] * directions[kept]


@functools.cache
def _closings(count=12):
    rng, hand, found = np.random.default_rng(1), go.Hand.load("four_finger"), []
    while len(found) < count:
        place = rng.normal((0, 0, 0.15), 0.003)
        grasp = hand.close_on(go.shapes.Sphere(rng.uniform(0.027, 0.038), pose=place), mu=0.6)
        found += [grasp] * (len(grasp.contacts) == 4)
    return found


@functools.cache
def hand_work(share, count=160):
    """The 16-joint hand with its four tips on balls, under a share of its largest load."""
    rng, closings = np.random.default_rng(2), _closings()
    grasps = [closings[i % len(closings)].replace(mu=rng.uniform(0.3, 1, 4)) for i in range(count)]
    return _near_largest(grasps, _loads(rng, count, 0.01), share)


def saturated_work(count=160):
    """Those of them whose least forces take a joint to its limit."""
    grasps, loads = hand_work(0.95, count)
    arrays = go.stack(grasps)
    use = np.abs(go.solve_batch(**arrays, loads=loads).torques / arrays["effort"]).max(axis=1)
    kept = np.flatnonzero(use > 1 - 1e-6)
    return [grasps[i] for i in kept], loads[kept]


def gripper_work(file, solid, count=160):
    """An example gripper with soft pads on a ball or a box, at 95% of its largest load."""
    rng, hand, place = np.random.default_rng(3), go.Hand.from_mjcf(_EXAMPLES / file), (0, 0, 0.145)
    ball, box = go.shapes.Sphere(0.02, pose=place), go.shapes.Box((0.04, 0.03, 0.03), pose=place)
    closed = hand.close_on(ball if solid == "ball" else box, mu=0.6)
    torsion, k = 0.005 * (solid == "ball"), len(closed.contacts)
    grasps = [closed.replace(mu=rng.uniform(0.3, 1, k), torsion=torsion) for _ in range(count)]
    return _near_largest(grasps, _loads(rng, count, 0.003), 0.95)


def soft_work(count=160):
    arrays = zip(*ball_grasps(count, 5), strict=True)
    grasps = [go.Grasp.from_arrays(*each, torsion=0.004) for each in arrays]
    return grasps, np.tile(go.weight(1.0), (count, 1))


def _maps(arrays):
    """Over each contact's cone coordinates: its wrench, the hand's inputs, and its size."""
    arms, mu = arrays["positions"] - arrays["centers"], arrays["mu"]
    normals = arrays["normals"] / np.linalg.norm(arrays["normals"], axis=1, keepdims=True)
    wrenches = grasp_maps(arms, normals, mu).T.reshape(len(mu), 3, 6)
    sizes = np.column_stack([np.ones(len(mu)), mu, mu])
    if "torsion" in arrays:
        spins = np.hstack([0 * normals, arrays["torsion"][:, None] * normals])
        wrenches, sizes = np.hstack([wrenches, spins[:, None]]), np.column_stack([sizes, mu])
    at_contacts = wrenches.copy()
    at_contacts[:, :3, 3:] = 0
    inputs = at_contacts @ arrays.get("jacobians", np.zeros((len(mu), 6, 0)))
    return wrenches.reshape(-1, 6).T, inputs.reshape(sizes.size, -1).T, sizes


def clarabel_program(grasp, load, objective):
    """The arguments of Clarabel's solver, with no needless variable, row or entry. The load is the
    start of b. The objective may be "closest", whose cost is half the squared shortfall."""
    arrays = {name: array[0] for name, array in go.stack([grasp]).items()}
    balance, inputs, sizes = _maps(arrays)
    bias, effort = arrays.get("bias", np.zeros(0)), arrays.get("effort", np.zeros(0))
    lower, upper = arrays.get("input_range", np.outer(effort, [-1, 1])).T
    spare = arrays.get("coupling", np.zeros((len(bias), 0)))
    spare, (count, width) = spare[:, spare.any(axis=0)], sizes.shape
    more = {"closest": 6, "min_effort": 1, "max_margin": 1}.get(objective, 0)
    inputs = np.hstack([inputs, spare, np.zeros((len(bias), more))])
    eye, used = np.eye(inputs.shape[1]), np.abs(inputs).max(axis=1, initial=0) > 1e-12
    balance = np.pad(balance, ((0, 0), (0, len(eye) - sizes.size)))
    cones, cost, curvature = -eye[: sizes.size], np.zeros(len(eye)), np.zeros(len(eye))
    curvature[: sizes.size] = {"min_norm": 1.0, "closest": 1e-9}.get(
        objective, 0
    ) * sizes.ravel() ** 2
    fixed = used & (lower == upper)
    below, above = used & ~fixed & (upper < np.inf), used & ~fixed & (lower > -np.inf)
    sides = np.vstack([inputs[below], -inputs[above]])
    room = np.concatenate([(upper - bias)[below], (bias - lower)[above]])
    if objective == "min_total":
        cost[: sizes.size : width] = 1.0
    elif objective == "closest":
        arms = np.linalg.norm(arrays["positions"] - arrays["centers"], axis=1)
        balance[:, -6:], curvature[-6:] = -np.diag(np.repeat([1.0, arms.max()], 3)), 1.0
    elif objective == "max_margin":
        cost[-1], cones[::width, -1] = -1.0, 1.0
    elif objective == "min_effort":  # of a hand whose ranges are ±effort
        efforts = np.concatenate([effort[below], effort[above]])
        cost[-1], sides[:, -1], room = 1.0, -efforts, room - efforts
    matrix = np.vstack([balance, inputs[fixed], sides, cones])
    right = np.concatenate([-load, (upper - bias)[fixed], room, np.zeros(sizes.size)])
    kinds = [clarabel.ZeroConeT(6 + int(fixed.sum()))]
    kinds += [clarabel.NonnegativeConeT(len(room))] * bool(len(room))
    kinds += [clarabel.SecondOrderConeT(width)] * count
    matrices = sparse.csc_matrix(np.diag(curvature)), cost, sparse.csc_matrix(matrix), right
    return *matrices, kinds, quiet_clarabel()
