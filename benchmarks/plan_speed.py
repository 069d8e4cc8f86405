"""Checked grasps in a second of CPU time: the planner against random placement on the release."""

import contextlib
import json
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import trimesh

import graspopt as go
from benchmarks import placing_worker
from benchmarks.closings import SETUPS
from benchmarks.compare import RELEASE, Worker, export
from benchmarks.report import Table
from tests.outside import DATA
from tests.shapes import solids

COUNT, MASS, MU, GAINS = 20, 0.2, 0.8, 10.0
SECONDS = 6.0  # of random placement, for each hand and object


def _fresh_hand(setup, name):
    """Read anew, so that the time of the plans includes the study of the hand."""
    if setup.file is None:
        return go.Hand.load(name)
    return go.Hand.from_urdf(DATA / "hands" / setup.file, effort=setup.effort)


def _passes(hand, mesh, base, q):
    pose = hand.pose(q, base=base)
    if any(each.depth > 5e-4 for each in pose.collisions(mesh)):
        return False
    return pose.touching(mesh, mu=MU).grip(go.any_gravity(MASS), gains=GAINS).stable


def _row(worker, name, files):
    setup = SETUPS[name]
    location = name if setup.file is None else str(DATA / "hands" / setup.file)
    ours, theirs, hand = np.zeros(2), np.zeros(3), _fresh_hand(setup, name)
    meshes = [go.shapes.Mesh.from_file(file, mass=MASS) for file in files]
    hand.pose(np.zeros(len(hand.joints))).touching(meshes[0], mu=MU, tolerance=10.0)
    for file, mesh in zip(files, meshes, strict=True):
        for seconds in (0.01, SECONDS)[file != files[0] :]:  # the first compiles
            request = location, setup.effort, setup.middle, None, file, MASS, MU, seconds
            worker.send(json.dumps(request))
            spent, poses = worker.receive()
        theirs += spent, len(poses), sum(_passes(hand, mesh, *each) for each in poses)
        start = time.process_time()
        plans = go.plan(hand, mesh, COUNT, mu=MU, gains=GAINS, threads=1)
        ours += time.process_time() - start, len(plans)
    rate, (held, checked) = ours[1] / ours[0], theirs[1:] / theirs[0]
    ratio = f"{rate / checked:.0f}×" if checked else "no random grasp passes"
    return name, f"{ours[1]:.0f}", f"{rate:.1f}", f"{held:.2f}", f"{checked:.2f}", ratio


def run():
    with contextlib.ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore", go.GraspWarning)
        files, names = list(map(str, sorted(DATA.glob("objects/*.ply")))), ("Allegro", "LEAP")
        objects = "each of six YCB scans" if files else "a peanut"
        if not files:
            files = [str(Path(stack.enter_context(tempfile.TemporaryDirectory()), "peanut.ply"))]
            trimesh.Trimesh(*solids.peanut(0.035)).export(files[0])
            names = ("three_finger", "four_finger")
        go.plan(go.Hand.load("four_finger"), go.shapes.Mesh(*solids.peanut(0.03)), mu=MU)
        worker = Worker(export(RELEASE), placing_worker.__file__)
        stack.callback(worker.close)
        rows = [_row(worker, name, files) for name in names]
    method = (
        f"Grasps in a second of CPU time, on {objects} at {MASS} kg, with μ = {MU}, gains of "
        f"{GAINS:g} N·m/rad and no table. `plan` is asked for {COUNT} of each, on one thread; its "
        "time includes the study of the hand and every check. Release 0.1.0, in a process beside "
        f"it, calls `close_on` for {SECONDS:g} s on each, from random sides about a centre that "
        "suits the hand. Its closings that can carry the weight are then checked for overlaps and "
        "a stable grip, at no cost to it."
    )
    header = "Hand", "Plans", "`plan`", "Random: carries the weight", "Random: checked", "Ratio"
    return [Table("Planning speed", method, header, rows)]
