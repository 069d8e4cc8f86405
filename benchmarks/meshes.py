"""Distances to meshes against coal's, and closing on them against the release."""

import contextlib
import functools
import json
import tempfile
import time
from pathlib import Path

import coal
import numpy as np
import trimesh

import graspopt as go
from benchmarks import closing_worker
from benchmarks.compare import RELEASE, ROOT, Worker, export
from benchmarks.report import Table, best_times
from tests.outside import DATA

POINTS, ROUNDS = 1000, 6
SCANS = sorted(DATA.glob("objects/*.ply"))
HANDS = {
    "`gripper`": ("gripper", (0, 0, 0.15)),
    "`three_finger`": ("three_finger", (0, 0, 0.15)),
    "`four_finger`": ("four_finger", (0, 0, 0.15)),
    "Allegro": (str(DATA / "hands/allegro/allegro_right_hand.urdf"), (0.075, 0, 0.02)),
}


def _pebble(subdivisions):
    ball = trimesh.creation.icosphere(subdivisions)
    x, y, z = ball.vertices.T
    radii = 1 + 0.15 * np.sin(3 * x + 1) * np.cos(4 * y) + 0.1 * np.sin(5 * z)
    return ball.vertices * radii[:, None] * (0.025, 0.03, 0.045), ball.faces


def coal_mesh(mesh):
    tree = coal.BVHModelOBBRSS()
    tree.beginModel(len(mesh.faces), len(mesh.vertices))
    tree.addVertices(np.array(mesh.vertices))
    tree.addTriangles(np.array(mesh.faces))
    tree.endModel()
    return tree


def _coal_distances(mesh, points):
    tree, dot = coal_mesh(mesh), coal.Sphere(0.0)
    origin, places = coal.Transform3s(), [coal.Transform3s(point) for point in points]
    request, result = coal.DistanceRequest(), coal.DistanceResult()

    def work():
        query = coal.ComputeDistance(tree, dot)  # it does not keep them alive
        return [result.clear() or query(origin, place, request, result) for place in places]

    return work


def _distance_row(name, mesh):
    middle, widths = mesh.bounds.mean(axis=0), np.ptp(mesh.bounds, axis=0)
    points = middle + widths * np.random.default_rng(0).uniform(-0.75, 0.75, (POINTS, 3))
    work = {
        "ours": functools.partial(mesh.signed_distance, points),
        "coal": _coal_distances(mesh, points),
    }
    agree = np.isclose(np.abs(work["ours"]()), work["coal"](), rtol=0, atol=1e-9).mean()
    times = best_times(work, 5, time.process_time)
    ours, theirs = (times[key] / POINTS * 1e6 for key in work)
    row = name, f"{len(mesh.faces):,}", f"{ours:.1f}", f"{theirs:.1f}", f"{theirs / ours:.1f}×"
    return (*row, f"{agree:.1%}")


def distances():
    meshes = {f"YCB {file.stem}": go.shapes.Mesh.from_file(file) for file in SCANS}
    meshes |= {f"Pebble, level {level}": go.shapes.Mesh(*_pebble(level)) for level in (3, 5, 7)}
    rows = [_distance_row(*each) for each in meshes.items()]
    method = (
        f"`signed_distance` on {POINTS:,} points in a box 1.5 times the mesh's bounds, in CPU "
        "time. `nearest_points` and `inward_normals` are the same query. coal gives the unsigned "
        "distance, from its prepared tree and a call for each point. The pebble is one shape at "
        "three finenesses. The last column is the share of the points that agree to 1 nm."
    )
    header = ("Mesh", "Triangles", "graspopt, µs a point", "coal", "Ratio", "Agree")
    return Table("Distances to a mesh", method, header, rows)


def _closing_row(workers, name, request):
    answers = [[], []]
    for _ in range(ROUNDS):
        for worker, found in zip(workers, answers, strict=True):
            worker.send(json.dumps(request))
            found.append(worker.receive())
    times = np.array([[[case[0] for case in one] for one in found] for found in answers])
    poses = [(old[1], new[1]) for old, new in zip(answers[0][0], answers[1][0], strict=True)]
    closes = np.array([None not in pair for pair in poses])
    same = sum(np.allclose(*pair, atol=2e-3) for pair in poses if None not in pair)
    theirs, ours = 1e3 * times.min(axis=1)[:, closes].mean(axis=1)
    return (
        name,
        f"{ours:.1f}",
        f"{theirs:.0f}",
        f"{theirs / ours:.1f}×",
        f"{same} of {closes.sum()}",
    )


def closing():
    with contextlib.ExitStack() as stack:
        files = list(map(str, SCANS))
        if not files:
            files = [str(Path(stack.enter_context(tempfile.TemporaryDirectory()), "pebble.ply"))]
            trimesh.Trimesh(*_pebble(5)).export(files[0])
        workers = [
            stack.enter_context(contextlib.closing(Worker(tree, closing_worker.__file__)))
            for tree in (export(RELEASE), ROOT)
        ]
        rows = [
            _closing_row(workers, name, (*hand, files))
            for name, hand in HANDS.items()
            if SCANS or not hand[0].endswith(".urdf")
        ]
    method = (
        f"`close_on` about the centre of {'each of six YCB scans' if SCANS else 'a pebble'}, from "
        f"{closing_worker.POSES} random sides, against release 0.1.0 in a process beside it. The "
        "time is the mean CPU time of the poses that start clear of the object in both. The last "
        "column counts those in which every joint ends within 0.002 of the release's."
    )
    header = ("Hand", "ms a closing", "Release 0.1.0", "Ratio", "Same pose")
    return Table("Closing on a scan", method, header, rows)


def run():
    return [distances(), closing()]
