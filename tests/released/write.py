"""Writes the folder 0.1.0 beside this file. It refuses to run with any later code.

    mkdir release && git archive 9c27186 | tar -x -C release
    PYTHONPATH=release python tests/released/write.py

The stored files are what users hold, so a failing test is never a reason to write them again.
"""

import contextlib
import io
import json
import lzma
import pickle
import sys
import tempfile
import zipfile
from pathlib import Path
from unittest import mock

import mujoco
import numpy as np
from observe import as_json, use
from scipy import sparse

import graspopt as go
from graspopt import cli, cones, files, quality, shapes, sim, solver, tensor

STORED = Path(__file__).resolve().parent / "0.1.0"
RADIAL = np.array([[1, 0, 0.1], [-0.6, 0.8, 0], [-0.6, -0.8, -0.2], [0.1, 0.2, -1]])
RADIAL /= np.linalg.norm(RADIAL, axis=1, keepdims=True)
POINTS, LOAD = 0.03 * RADIAL, np.array([0.2, 0.1, -2.0, 0.001, 0.002, -0.003])


def _closed_on_a_ball(name, **options):
    hand = go.Hand.load(name, **options)
    return hand.close_on(shapes.Sphere(0.03, pose=(0, 0, 0.15)), mu=0.7, torsion=0.003)


def _pinched_by(hand):
    pose = hand.pose([0.001] * len(hand.joints), base=(0, 0.1, 0.2), gravity=(1, 0, -9))
    sides = ("left", 1), ("right", -1)
    contacts = [pose.contact(n, (0.01 * x, 0, 0), (x, 0, 0), 0.6, name=n) for n, x in sides]
    return go.Grasp(contacts, center=(0, 0.1, 0.2), hand=pose)


def _simulated():
    model = mujoco.MjModel.from_xml_path(str(STORED / "tongs.xml"))
    data = mujoco.MjData(model)
    mujoco.mj_forward(model, data)
    return sim.HeldBody(model, data, "ball").grasp(min_force=0.1)


def _grasps():
    corners = 0.03 * np.vstack([np.eye(3), -np.eye(3)])
    faces = [(x, y, z) for x in (0, 3) for y in (1, 4) for z in (2, 5)]
    faces = [face if np.linalg.det(corners[list(face)]) > 0 else face[::-1] for face in faces]
    mesh = shapes.Mesh(corners, faces, mass=0.2)
    signs = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    laws = [
        {"mu": (0.9, 0.5), "tangent": (0, 1, 1), "torsion": 0.004, "name": "thumb é"},
        {"mu": 0.7, "norm": 1, "min_force": 0.5, "max_force": 30},
        {"mu": 0.6, "norm": "inf", "torsion": 0.002, "max_force": 8},
        {"mu": 0.0, "name": "palm"},
    ]
    on_box = [go.Contact(0.03 * n, -n, 0.5) for n in np.vstack([np.eye(3), -np.eye(3)[:2]])]
    pad = go.patch([(0.01, 0, -0.03), (-0.01, 0.01, -0.03), (0, -0.01, -0.03)], (0, 0, 1), 0.3)
    flat = [go.Contact((0.02 * x, 0.001), (-x, 0), 0.5, max_force=9) for x in (1, -1)]
    return {
        "plain": go.Grasp([go.Contact(0.03 * n, -n, 0.6) for n in RADIAL], center=(0, 1e-3, 0)),
        "empty": go.Grasp([]),
        "planar": go.Grasp(flat, center=(0.001, 0)),
        "arrays": go.Grasp.from_arrays(
            POINTS, -2 * RADIAL, [0.5, 0.6, 0.7, 0.8], name=list("abcd")
        ),
        "planar_arrays": go.Grasp.from_arrays(POINTS[:3, :2], -RADIAL[:3, :2], 0.4),
        "bounded_arrays": go.Grasp.from_arrays(
            POINTS, -RADIAL, [[0.8, 0.5]], torsion=0.003, min_force=0.2, max_force=[5, 6, 7, 1]
        ),
        "laws": go.Grasp(
            [go.Contact(0.03 * n, -n, **x) for n, x in zip(RADIAL, laws, strict=True)]
        ),
        "p_norm": go.Grasp.from_arrays(POINTS, -RADIAL, 0.6, norm=3),
        "box": go.Grasp([*on_box, pad], shape=shapes.Box((0.06, 0.06, 0.06), mass=0.3)),
        "mesh": go.Grasp.from_arrays(0.01 * signs, -signs, 0.8, shape=mesh),
        "bundled": _closed_on_a_ball("three_finger", couplings={"thumb_spread": 0}),
        "urdf": _pinched_by(go.Hand.from_urdf(STORED / "tongs.urdf", effort={"left_slide": 12})),
        "mjcf": _pinched_by(go.Hand.from_mjcf(STORED / "tongs.xml", root="palm")),
        "simulated": _simulated(),
    }


def _trackers(grasps):
    bundled = grasps["bundled"]
    found = {
        "fresh": go.Tracker(grasps["laws"], objective="min_max", tol=1e-7, max_iterations=150),
        "warm": go.Tracker(grasps["bounded_arrays"], best_effort=True),
        "planar": go.Tracker(grasps["planar"]),
        "moved": go.Tracker(bundled),
        "moved_by_name": go.Tracker(grasps["urdf"]),
    }
    found["warm"].step(LOAD, positions=1.1 * POINTS, center=(0, 0, 0.002))
    found["planar"].step((0, -1, 0))
    active = np.arange(len(bundled.contacts)) > 0
    found["moved"].step(0.1 * LOAD, q=bundled.hand.q + 0.01, active=active)
    found["moved_by_name"].step((0, 0, -1, 0, 0, 0), q={"left_slide": 0.002})
    return found


def _solutions(grasps):
    down = go.weight(0.1)
    return {
        **{
            o: grasps["laws"].solve(LOAD, objective=o) for o in ("min_norm", "min_total", "min_max")
        },
        "max_margin": grasps["bounded_arrays"].solve(LOAD, objective="max_margin"),
        "unbounded": grasps["plain"].solve(LOAD, objective="max_margin"),
        "barrier": grasps["p_norm"].solve(LOAD),
        "planar": grasps["planar"].solve((0.1, -1, 0.001)),
        "infeasible": grasps["bounded_arrays"].solve(50 * LOAD),
        "best_effort": grasps["bounded_arrays"].closest(50 * LOAD),
        "undecided": go.Tracker(grasps["laws"], max_iterations=1).step(LOAD),
        "hand": grasps["bundled"].solve(down),
        "min_effort": grasps["mjcf"].solve(down, objective="min_effort"),
        "hand_infeasible": grasps["urdf"].solve(100 * down),
        "hand_best_effort": grasps["urdf"].closest(100 * down),
        "simulated": grasps["simulated"].solve(down),
        "tick": go.Tracker(grasps["urdf"]).step(down, q=[0.002]),
    }


def _batch_inputs():
    rng = np.random.default_rng(0)
    loads = LOAD * np.array([[1], [2], [-1], [40]])
    points = {"positions": POINTS, "normals": -RADIAL, "mu": rng.uniform(0.4, 1, (4, 4))}
    points |= {"loads": loads, "mask": np.arange(16).reshape(4, 4) != 3, "max_force": 20.0}
    joints = {"jacobians": rng.normal(0, 0.05, (4, 4, 6, 2)), "effort": [0.2, 0.3]}
    flat = {"positions": POINTS[:3, :2], "normals": -RADIAL[:3, :2], "loads": loads[:, [0, 2, 5]]}
    return {
        "points": points,
        "joints": points | joints | {"bias": [0.01, -0.02], "torsion": 0.003},
        "planar": flat | {"mu": 0.5, "max_force": 20.0},
    }


def _cones():
    named = {
        "circular": cones.Circular(3, 0.4),
        "second_order": cones.SecondOrder(4),
        "p_order": cones.POrder(3, 3),
        "power": cones.Power((0.3, 0.7)),
        "exponential": cones.Exponential(),
        "geometric": cones.Geometric(3),
        "psd": cones.PSD(2),
        "nonnegative": cones.Nonnegative(2),
        "zero": cones.Zero(2),
        "free": cones.Free(1),
        "ray": cones.Ray((1, 2)),
        "half_space": cones.HalfSpace((1, 2)),
        "dual": cones.Exponential().dual,
        "polar": cones.Circular(3, 0.4).polar,
    }
    shifted = cones.ShiftedCone(named["circular"], (1, 2, 3))
    return named | {"product": cones.Product(named.values()), "shifted": shifted}


def _solver_objects(grasp):
    program = grasp.program(LOAD)
    thin = solver.ConeProgram([1, 1], -sparse.eye_array(2), [-1, -2], cones.Nonnegative(2))
    empty = solver.ConeProgram([1], [[1], [-1]], [-1, -1], cones.Nonnegative(2))
    return {
        "program": program,
        "sparse_program": thin,
        "result": solver.solve(program),
        "barrier_result": solver.solve(thin, method="barrier"),
        "infeasible_result": solver.solve(empty),
        "barrier": solver.Barrier(growth=3, start=(2, 3)),
        "tensor_result": tensor.nearest([1, 0, 0, -1, 0, 1]),
    }


def _quality_results(grasp, planar):
    return {
        "closure": quality.force_closure(grasp),
        "closure_batch": quality.force_closure_batch(POINTS, -RADIAL, [[0.0], [0.8]]),
        "epsilon": quality.epsilon(grasp),
        "volume": quality.volume(planar),
        "task_force": quality.task_force(grasp, [LOAD, -LOAD]),
        "robustness": quality.robustness(grasp, LOAD, samples=20),
        "gradient": quality.gradient(grasp.solve(LOAD)),
        "batch_gradient": quality.gradient(go.solve_batch(**_batch_inputs()["joints"])),
    }


def _objects(grasps):
    trackers, batches = _trackers(grasps), _batch_inputs()
    read = go.solve_batch(**batches["points"], objective="min_total")
    as_json(read)  # attributes that were read are stored too
    groups = {
        "contact": dict(enumerate([*grasps["laws"].contacts, grasps["planar"].contacts[0]])),
        "grasp": grasps | {f"tracked_{n}": trackers[n].grasp for n in ("moved", "moved_by_name")},
        "solution": _solutions(grasps),
        "tracker": trackers,
        "batch": {name: go.solve_batch(**each) for name, each in batches.items()} | {"read": read},
        "hand": {name: grasps[name].hand.hand for name in ("bundled", "urdf", "mjcf")},
        "pose": {name: grasps[name].hand for name in ("bundled", "mjcf")},
        "shape": {"cylinder": shapes.Cylinder(0.02, 0.1, pose=(0, 1, 2))},
        "scene": {"laws": files.Scene(grasps["laws"], {"tug": LOAD}, objective="min_max")},
        "cone": _cones(),
        "solver": _solver_objects(grasps["laws"]),
        "quality": _quality_results(grasps["plain"], grasps["planar"]),
    }
    return {f"{kind}.{name}": x for kind, group in groups.items() for name, x in group.items()}


class _Pickler(pickle.Pickler):
    """Stores a hand's file as if it lay in /hands, not in this checkout."""

    def reducer_override(self, value):
        if type(value).__name__ != "Source" or value.kind == "bundled":
            return NotImplemented
        return type(value), (value.kind, f"/hands/{Path(value.location).name}", value.options)


def _record(archive, name, value):
    seen = json.dumps({"shows": as_json(value), "does": as_json(use(value))}, allow_nan=False)
    seen = seen.replace(json.dumps(str(STORED))[1:-1], "/hands")
    archive.writestr(zipfile.ZipInfo(f"{name}.json"), seen, zipfile.ZIP_DEFLATED)


def write_pickles(archive, grasps):
    pickles = {}
    for name, value in _objects(grasps).items():
        _Pickler(stream := io.BytesIO()).dump(value)
        pickles[name] = stream.getvalue()
    for name, content in pickles.items():
        assert not any(str(p).encode() in content for p in (STORED.parents[2], sys.prefix)), name
        archive.writestr(zipfile.ZipInfo(f"{name}.pkl"), content, zipfile.ZIP_DEFLATED)
        _record(archive, name, pickle.loads(content))


def write_scenes(archive, grasps):
    names = "laws.yaml planar.json box.json mesh.yaml bundled.yaml urdf.json mjcf.yaml"
    for name in names.split():
        grasp = grasps[Path(name).stem]
        loads = {"tug": LOAD[:3] if grasp.planar else LOAD}
        files.save_scene(files.Scene(grasp, loads, objective="min_total"), STORED / name)
        _record(archive, name, files.load_scene(STORED / name))


def write_batches():
    for (name, arrays), suffix in zip(_batch_inputs().items(), ("npy", "npz", "npz"), strict=True):
        np.savez_compressed(STORED / f"{name}.npz", **arrays)
        cli.main(["batch", f"{STORED / name}.npz", "-o", f"{STORED / name}.results.{suffix}"])


def write_unfinished_batch():
    """Pinches of four frictions in turn, interrupted after the first stretch."""
    from graspopt.cli.job import Job

    normals, mu = np.array([[-1, 0, 0], [1, 0, 0]]), np.tile([0.25, 0.5, 1, 0], 50_000)[:, None]
    np.savez_compressed(STORED / "long.npz", positions=-0.03 * normals, normals=normals, mu=mu)

    def first_only(job, start, solve=Job.solve):
        if start:
            raise KeyboardInterrupt
        return solve(job, start)

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        with mock.patch.object(Job, "solve", first_only):
            cli.main(["batch", str(STORED / "long.npz"), "--mass", "1"])
        [journal] = Path().glob("*.partial")
        (STORED / f"{journal.name}.xz").write_bytes(lzma.compress(journal.read_bytes()))


if __name__ == "__main__":
    if (Path(go.__file__).parents[1] / "tests" / "released").exists():
        sys.exit(__doc__)
    with zipfile.ZipFile(STORED / "objects.zip", "w") as objects:
        write_pickles(objects, _grasps())
        write_scenes(objects, _grasps())
    write_batches()
    write_unfinished_batch()
