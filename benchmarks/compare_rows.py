"""The worker of `benchmarks.compare`: its rows, written against the public names of 0.1.0.

It reads a row's name from each line of standard input and answers with a line of JSON. A row makes
a function that solves some grasps and returns their objectives.
"""

import gc
import json
import sys
import time
from functools import cache, partial

import numpy as np

import graspopt as go

LOAD = go.weight(1.0)
# CPU time leaves out the moments given to other processes, but on Windows it is too coarse.
_CLOCK = time.perf_counter if sys.platform == "win32" else time.process_time
_TIME = np.arange(200)[:, None] * 1e-3
_SWING = np.sin(_TIME * (5, 7, 3, 4, 2, 6)) * (0.3, 0.2, 0.1, 0.005, 0.002, 0.003) * 9.81
_TETRAHEDRON = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)


def _ball_grasps(count):
    """Positions, normals and μ of four contacts spread over a ball, so that they hold any load."""
    rng = np.random.default_rng(0)
    radial = _TETRAHEDRON + 0.15 * rng.normal(size=(count, 4, 3))
    radial /= np.linalg.norm(radial, axis=2, keepdims=True)
    normals = -radial + 0.05 * rng.normal(size=radial.shape)
    return 0.04 * radial, normals, rng.uniform(0.4, 1.0, (count, 4))


@cache
def _hand_grasp():
    """The four-finger hand on a ball, and the largest multiple of LOAD that it holds."""
    ball = go.shapes.Sphere(0.035, pose=(0, 0, 0.15))
    grasp = go.Hand.load("four_finger").close_on(ball, mu=0.8)
    return grasp, float(f"{go.quality.max_load(grasp, LOAD):.4g}")


def _require_limit(solutions, reached):
    use = [np.abs(each.torques / each.grasp.hand.effort).max() for each in solutions]
    if (np.mean(np.greater(use, 0.999)) > 0.9) != reached:
        raise RuntimeError(f"the joints' use of their limits is {min(use):.3f} to {max(use):.3f}")


def solves(objective="min_norm", **options):
    grasps = [go.Grasp.from_arrays(*x, **options) for x in zip(*_ball_grasps(100), strict=True)]
    return lambda: [grasp.solve(LOAD, objective=objective).objective for grasp in grasps]


def solves_from_arrays():
    arrays = list(zip(*_ball_grasps(100), strict=True))
    return lambda: [go.Grasp.from_arrays(*each).solve(LOAD).objective for each in arrays]


def solves_with_hand(at_limit):
    grasp, most = _hand_grasp()
    loads = np.linspace(0.98, 0.995, 30)[:, None] * (most if at_limit else 0.3 * most) * LOAD
    _require_limit([grasp.solve(load) for load in loads], at_limit)
    return lambda: [grasp.solve(load).objective for load in loads]


def batch(count=1024, joints=0, **options):
    arrays = _ball_grasps(count)
    if joints:
        jacobians = np.random.default_rng(1).normal(0, 0.03, (count, 4, 6, joints))
        torques = go.solve_batch(*arrays, LOAD, jacobians=jacobians).torques
        share = np.resize([2.0, 0.97], count)[:, None]  # every second grasp reaches a limit
        options |= {"jacobians": jacobians, "effort": share * np.abs(torques).max(1)[:, None]}
    return lambda: go.solve_batch(*arrays, LOAD, threads=1, **options).objective


def _there_and_back(*columns):
    """Ticks that end where they began, so that repeating them makes no jump."""
    ticks = list(zip(*columns, strict=True))
    return ticks + ticks[::-1]


def ticks():
    step = go.Tracker(go.Grasp.from_arrays(*(each[0] for each in _ball_grasps(1)))).step
    loads = _there_and_back(LOAD + _SWING)
    return lambda: [step(load).objective for (load,) in loads]


def ticks_with_contacts():
    positions, normals, mu = (each[0] for each in _ball_grasps(1))
    step = go.Tracker(go.Grasp.from_arrays(positions, normals, mu)).step
    drift = np.sin(_TIME * np.linspace(2, 6, 12)).reshape(-1, 4, 3)
    path = _there_and_back(LOAD + _SWING, positions + 1e-3 * drift, normals + 0.03 * drift)
    return lambda: [step(load, positions=p, normals=n).objective for load, p, n in path]


def ticks_with_hand(at_limit):
    grasp, most = _hand_grasp()
    step = go.Tracker(grasp).step
    angles = grasp.hand.q + 1e-3 * np.sin(_TIME * np.linspace(2, 6, len(grasp.hand.q)))
    path = _there_and_back((0.985 if at_limit else 0.3) * most * (LOAD + 0.01 * _SWING), angles)
    _require_limit([step(load, q=q) for load, q in path], at_limit)
    return lambda: [step(load, q=q).objective for load, q in path]


ROWS = {
    "solve.min_norm": solves,
    "solve.min_total": partial(solves, "min_total"),
    "solve.soft": partial(solves, torsion=0.005),
    "solve.hand": partial(solves_with_hand, at_limit=False),
    "solve.hand_at_limit": partial(solves_with_hand, at_limit=True),
    "solve.from_arrays": solves_from_arrays,
    "batch.points": batch,
    "batch.soft": partial(batch, 512, torsion=0.005),
    "batch.joints": partial(batch, 256, joints=8),
    "tick.load": ticks,
    "tick.contacts": ticks_with_contacts,
    "tick.hand": partial(ticks_with_hand, at_limit=False),
    "tick.hand_at_limit": partial(ticks_with_hand, at_limit=True),
}


def _seconds(work):
    start = _CLOCK()
    work()
    return _CLOCK() - start


def serve():
    """Say which package was imported. Then a row's first answer is its objectives, later a time."""
    print(json.dumps(go.__file__), flush=True)
    gc.disable()
    prepared = {}
    for name in map(str.strip, sys.stdin):
        if name in prepared:
            answer = min(_seconds(prepared[name]) for _ in range(3))
        else:
            prepared[name] = ROWS[name]()
            answer = list(prepared[name]())
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    serve()
