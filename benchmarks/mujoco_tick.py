"""A whole tick in MuJoCo, and a hand from an MJCF file, against the release."""

import contextlib
import json
import tempfile
from pathlib import Path

import mujoco
import numpy as np

import graspopt as go
from benchmarks import compare, mujoco_tick_worker
from benchmarks.report import Table
from benchmarks.workloads import require_agreement
from examples import _mujoco_scenes as scenes

LAPS = 8
TICKS = {
    "Motors": ("tracked", "motors"),
    "Position servos": ("tracked", "servos"),
    "Motors, `load` with an acceleration": ("damped", "motors"),
    "Motors, `solve` with no tracker": ("cold", "motors"),
    "Motors, pyramidal cones": ("tracked", "pyramids"),
    "A linkage gripper on a servo": ("tracked", "linkage"),
}
HANDS = {
    "`hand.pose`, motors": ("pose", "motors"),
    "`hand.pose`, position servos": ("pose", "servos"),
    "`hand.pose`, linkage": ("pose", "linkage"),
    "`tracker.step(load, q=q)`, motors": ("step", "motors"),
    "`tracker.step(load, q=q)`, position servos": ("step", "servos"),
    "`tracker.step(load, q=q)`, linkage": ("step", "linkage"),
}


def _scene(kind):
    """The XML and the `qpos` of a hand that has closed on a ball."""
    ball = go.shapes.Sphere(0.033, pose=(0, 0, 0.15), mass=0.2)
    if kind == "linkage":
        file = str(Path(scenes.__file__).with_name("linkage_gripper.xml"))
        grasp = go.Hand.from_mjcf(file).close_on(ball, mu=scenes.FRICTION)
        spec = mujoco.MjSpec.from_file(file)
    else:
        grasp = go.Hand.load("four_finger").close_on(ball, mu=scenes.FRICTION)
        spec = scenes.with_motors((scenes.MODELS / "four_finger.urdf").read_text(), grasp.hand)
    for actuator in spec.actuators if kind == "servos" else ():
        actuator.forcerange = actuator.ctrlrange
        actuator.set_to_position(kp=5)
        actuator.ctrlrange = spec.joint(actuator.target).range + np.array([-0.2, 0.2])
    _, data = scenes.with_ball(spec, grasp)
    if kind == "linkage":
        data.joint("right_crank").qpos = -data.joint("drive").qpos
    if kind == "pyramids":
        spec.option.cone = mujoco.mjtCone.mjCONE_PYRAMIDAL
    return spec.to_xml(), data.qpos.tolist()


def _laps(workers, jobs):
    """By row, each version's times (laps, ticks). The release can't read a linkage."""
    times = {row: [[] for _ in workers] for row in jobs}
    for lap in range(LAPS + 1):
        for row, job in jobs.items():
            results = []
            for worker, laps in zip(
                workers[: 1 if "linkage" in row else 2], times[row], strict=False
            ):
                worker.send(job)
                seconds, values = np.transpose(worker.receive())
                laps += [seconds] * (lap > 0)  # the first compiles
                results.append(values)
            require_agreement(results[0], results[-1], f"The release, on {row},", 1e-4)
    return times


def _row(name, ours, theirs):
    """Every lap repeats the same ticks, so the quickest of each is free of the machine's noise."""
    cells, medians = [name], []
    for laps in ours, theirs:
        spread = np.percentile(1e6 * np.min(laps, axis=0), [50, 99]) if laps else ()
        cells += [f"{each:.0f}" for each in spread] or ["refused", ""]
        medians += list(spread[:1])
    ratio = f"{medians[1] / medians[0]:.1f}×" if theirs else ""
    return (*cells, ratio, f"{np.percentile(ours, 99) * 1e6:.0f}")


def run():
    with contextlib.ExitStack() as stack:
        folder, files = Path(stack.enter_context(tempfile.TemporaryDirectory())), {}
        for kind in "motors", "servos", "pyramids", "linkage":
            text, qpos = _scene(kind)
            (folder / f"{kind}.xml").write_text(text)
            files[kind] = str(folder / f"{kind}.xml"), qpos
        workers = [
            stack.enter_context(
                contextlib.closing(compare.Worker(tree, mujoco_tick_worker.__file__))
            )
            for tree in (compare.ROOT, compare.export(compare.RELEASE))
        ]
        jobs = {
            row: json.dumps([loop, *files[kind]]) for row, (loop, kind) in (TICKS | HANDS).items()
        }
        times = _laps(workers, jobs)
    header = ("Median, µs", "99%", "0.1.0: median", "0.1.0: 99%", "Ratio", "99% of all runs")
    tick = (
        "`held.grasp`, `held.load`, `tracker.step`, `held.controls` and the write to `data.ctrl`, "
        "between `mj_step1` and `mj_step2`, as the 16-joint hand holds a ball under swinging "
        "gravity. The same program runs on release 0.1.0 in a process beside it. Each of "
        f"{mujoco_tick_worker.TICKS} ticks counts with its least CPU time in {LAPS} runs; the last "
        "column is over all runs, and so includes the machine's noise."
    )
    hand = "The same hands read with `Hand.from_mjcf`, timed in the same way as their joints sway."
    return [
        Table(title, method, (first, *header), [_row(row, *times[row]) for row in rows])
        for title, method, first, rows in (
            ("A whole tick in MuJoCo", tick, "Hand", TICKS),
            ("A hand from an MJCF file", hand, "Call", HANDS),
        )
    ]
