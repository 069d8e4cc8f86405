"""A hand holds a ball in MuJoCo at 1 kHz, on torques from `Tracker`, while gravity swings and
the ball is shoved. It needs `pip install "graspopt[sim]"`, and exits with 1 if the ball drops.

To see a drop, and what the replay says of it, try `--friction-scale 5` or `--max-force 0.8`.
"""

import argparse
import math
import sys
import time
from dataclasses import dataclass, field

import mujoco
import numpy as np
from _mujoco_scenes import HANDS, scene

import graspopt as go

DROPPED = 0.01  # m from where the ball starts
SETTLED = 0.1  # s that the soft contacts get to take up their load
TOUCH = 0.5  # N, so that no finger lets go
RATE = 20.0  # rad/s of the spring that holds the ball in place


@dataclass
class Run:
    """For each tick: the drift in m, the contact forces in N by name, and the times in s."""

    drifts: list = field(default_factory=list)
    forces: list = field(default_factory=list)
    times: list = field(default_factory=list)
    replay: go.viz.Recorder = field(default_factory=go.viz.Recorder)

    @property
    def dropped(self):
        return max(self.drifts) > DROPPED


def swing_and_shove(model, data):
    """Gravity swings by ±35°, and at 2 s a shove of the ball's own weight comes from the side."""
    angle = math.radians(35) * math.sin(2 * math.pi * data.time / 1.5)
    model.opt.gravity = 9.81 * math.sin(angle), 0, -9.81 * math.cos(angle)
    pulse = math.sin(math.pi * np.clip((data.time - 2) / 0.15, 0, 1)) ** 2
    data.body("ball").xfrc_applied[1] = 9.81 * model.body("ball").mass[0] * pulse


def homing(data, home):
    """The acceleration of a critically damped spring to the ball's first pose. MuJoCo's friction
    is soft, so that on forces alone the ball creeps by about 1 mm a second."""
    joint, turn = data.joint("ball"), np.empty(3)
    mujoco.mju_quat2Vel(turn, joint.qpos[3:], 1)
    offset = np.concatenate([joint.qpos[:3] - home, turn])
    spin = data.body("ball").xmat.reshape(3, 3) @ joint.qvel[3:]
    return -(RATE**2) * offset - 2 * RATE * np.concatenate([joint.qvel[:3], spin])


def hold(model, data, *, seconds=3.0, friction_scale=0.8, max_force=math.inf, disturb=None):
    """Simulate until the time is up, or the ball is well out of the hand."""
    held = go.sim.HeldBody(model, data, "ball")
    limits = {"min_force": min(TOUCH, max_force), "max_force": max_force}
    tracker = go.Tracker(held.grasp(friction_scale=friction_scale, **limits), best_effort=True)
    home, run = data.joint("ball").qpos[:3].copy(), Run()
    for _ in range(math.ceil(seconds / model.opt.timestep)):
        (disturb or swing_and_shove)(model, data)
        mujoco.mj_step1(model, data)  # finds the contacts

        start = time.perf_counter()
        grasp = held.grasp(friction_scale=friction_scale, **limits)
        load = held.load(homing(data, home))
        read = time.perf_counter()
        solution = tracker.step(load, grasp=grasp)
        solved = time.perf_counter()
        data.ctrl = held.controls(solution.torques if solution.ok else grasp.hand.bias)
        run.times.append((solved - read, time.perf_counter() - start))

        now = data.time
        mujoco.mj_step2(model, data)  # finds their forces, and moves on
        measured = held.measured().forces
        run.replay.record(solution, time=now, measured=measured)
        if solution.ok and now >= SETTLED:
            run.forces.append((grasp, solution.forces, measured))
        run.drifts.append(math.dist(data.joint("ball").qpos[:3], home))
        if run.drifts[-1] > 3 * DROPPED:
            break
    return run


def by_contact(run):
    """By name, a row for each tick: the commanded force, the measured one and their difference."""
    rows = {}
    for grasp, commanded, measured in run.forces:
        sizes = np.linalg.norm([commanded, measured, measured - commanded], axis=2).T
        for contact, row in zip(grasp.contacts, sizes, strict=True):
            rows.setdefault(contact.name, []).append(row)
    return {name: np.array(each) for name, each in rows.items()}


def report(run, seconds):
    verdict = "Dropped within" if run.dropped else "Held for"
    print(f"{verdict} {seconds:.2f} s, with a drift of at most {1e3 * max(run.drifts):.2f} mm\n")
    print(f"{'mean force, N':<16}{'commanded':>10}{'measured':>10}{'worst error':>13}")
    for name, rows in by_contact(run).items():
        commanded, measured, error = rows.T
        worst = (error / np.maximum(commanded, TOUCH)).max()
        print(f"{name:<16}{commanded.mean():10.3f}{measured.mean():10.3f}{worst:13.1%}")
    print(f"\n{'tick, µs':<26}{'median':>10}{'99%':>13}")
    spans = np.percentile(1e6 * np.array(run.times), [50, 99], axis=0).T
    for label, (median, rare) in zip(["solve", "read, solve and command"], spans, strict=True):
        print(f"{label:<26}{median:10.0f}{rare:13.0f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--hand", choices=HANDS, default=HANDS[0], help="allegro needs example-robot-data")
    add("--seconds", type=float, default=3.0, help="of simulated time")
    add("--friction-scale", type=float, default=0.8, help="the solver's friction over the real one")
    add("--max-force", type=float, default=math.inf, help="the cap on each normal force, in N")
    add("--html", default="hold_in_mujoco.html", help="where the replay goes")
    options = vars(parser.parse_args())
    hand, page = options.pop("hand"), options.pop("html")
    if not 0 < options["seconds"] < math.inf:
        parser.error(f"--seconds is {options['seconds']:g}; expected a finite time above 0")
    try:
        model, data = scene(hand)
        run = hold(model, data, **options)
        report(run, data.time)
        run.replay.save(page, title=f"{hand} in MuJoCo")
    except (go.InputError, ImportError) as error:
        parser.error(str(error))
    print(f"\nOpen {page} to see the replay.")
    return int(run.dropped)


if __name__ == "__main__":
    sys.exit(main())
