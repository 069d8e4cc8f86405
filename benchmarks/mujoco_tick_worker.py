"""The worker of `benchmarks.mujoco_tick`, written against the public names of 0.1.0.

Each line of standard input names a loop, a scene's file and its `qpos`. The answer is the time
of each tick in one lap of that loop, and the objectives of its solutions.
"""

import json
import math
import sys
import time

import mujoco
import numpy as np

import graspopt as go

TICKS = 250
_CLOCK = time.perf_counter if sys.platform == "win32" else time.thread_time


def _start(file, qpos):
    model = mujoco.MjModel.from_xml_path(file)
    data = mujoco.MjData(model)
    data.qpos = qpos
    mujoco.mj_forward(model, data)
    return model, data, go.sim.HeldBody(model, data, "ball")


def _simulate(file, qpos, tick):
    model, data, held = _start(file, qpos)
    tracker = go.Tracker(held.grasp(), best_effort=True)
    held.controls(held.grasp().hand.bias)
    for _ in range(TICKS):
        angle = 0.6 * math.sin(4 * data.time)
        model.opt.gravity = 9.81 * math.sin(angle), 0, -9.81 * math.cos(angle)
        mujoco.mj_step1(model, data)
        start = _CLOCK()
        solution = tick(held, tracker, data)
        data.ctrl = held.controls(solution.torques)
        yield _CLOCK() - start, solution.objective
        mujoco.mj_step2(model, data)


def _tracked(held, tracker, _data):
    return tracker.step(held.load(), grasp=held.grasp(friction_scale=0.7, min_force=1.0))


def _damped(held, tracker, data):
    load = held.load(-20 * data.qvel[-6:])
    return tracker.step(load, grasp=held.grasp(friction_scale=0.7, min_force=1.0))


def _cold(held, _tracker, _data):
    return held.grasp(friction_scale=0.7, min_force=1.0).solve(held.load())


def _from_angles(file, qpos, make_tick):
    """The scene's hand as a `Hand`, on the simulation's first contacts, as its joints sway."""
    _, data, held = _start(file, qpos)
    hand, first = go.Hand.from_mjcf(file), held.grasp()
    q = np.array([data.joint(name).qpos[0] for name in hand.joints])
    tick = make_tick(hand, go.Grasp(first.contacts, center=first.center, hand=hand.pose(q)))
    path = q + 2e-3 * np.sin(1e-3 * np.outer(np.arange(TICKS), np.linspace(6, 2, len(q))))
    for angles in path:
        start = _CLOCK()
        result = tick(angles)
        yield _CLOCK() - start, result


def _stepping(_hand, grasp):
    tracker, load = go.Tracker(grasp), go.weight(0.2)
    return lambda q: tracker.step(load, q=q).objective


def _posing(hand, _grasp):
    return lambda q: hand.pose(q).q[0]


LOOPS = {
    "tracked": (_simulate, _tracked),
    "damped": (_simulate, _damped),
    "cold": (_simulate, _cold),
    "step": (_from_angles, _stepping),
    "pose": (_from_angles, _posing),
}


def serve():
    print(json.dumps(go.__file__), flush=True)
    for line in sys.stdin:
        name, file, qpos = json.loads(line)
        loop, tick = LOOPS[name]
        print(json.dumps(list(loop(file, qpos, tick))), flush=True)


if __name__ == "__main__":
    serve()
