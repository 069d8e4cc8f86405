"""A grip against Clarabel on the same program, and how its cost grows."""

import math
import time

import clarabel
import numpy as np

import graspopt as go
from benchmarks import grip_reference
from benchmarks.report import Table, best_times
from benchmarks.workloads import require_agreement

COUNT, GAINS, MASS = 100, 4.0, 0.1
_TIPS = ("index_tip", "middle_tip", "ring_tip", "thumb_tip")


def _grasp(pose, rng, count):
    """Five contacts round a ball, on the fingertips that have closed on it, and copies of them."""
    tips = np.array([pose.link_pose(link)[:3, 3] for link in _TIPS])
    fingers, center = np.arange(count) % 5 % 4, np.array([0, 0, 0.15])
    radial = (tips - center)[fingers] + np.tile(0.001 * rng.normal(size=(5, 3)), (count // 5, 1))
    radial /= np.linalg.norm(radial, axis=1, keepdims=True)
    links = [_TIPS[i] for i in fingers]
    return go.Grasp.from_arrays(
        center + 0.033 * radial, -radial, 0.9, center=center, hand=pose, link=links
    )


def _closed(pose, rng, count, loads, wanted):
    """Grasps whose grips keep every contact closed, so that both solve the same program."""
    found = []
    for _ in range(2 * wanted):
        grip = _grasp(pose, rng, count).grip(loads, gains=GAINS)
        found += [grip.grasp] * (grip.ok and not grip.let_go)
    assert len(found) >= wanted
    return found[:wanted]


def _by_clarabel(programs):
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.presolve_enable = settings.iterative_refinement_enable = False
    return [
        math.sqrt(2 * clarabel.DefaultSolver(*each, settings).solve().obj_val) for each in programs
    ]


def _loads(count, rng):
    forces = rng.normal(size=(count, 3))
    return np.pad(forces / np.linalg.norm(forces, axis=1, keepdims=True), ((0, 0), (0, 3)))


def run():
    rng, loads = np.random.default_rng(0), go.any_gravity(MASS)
    ball = go.shapes.Sphere(0.033, pose=(0, 0, 0.15))
    pose = go.Hand.load("four_finger").close_on(ball, mu=0.9).hand
    grasps = _closed(pose, rng, 5, loads, COUNT)
    programs = [grip_reference.matrices(grasp, loads, GAINS) for grasp in grasps]
    work = {
        "ours": lambda: [grasp.grip(loads, gains=GAINS).squeeze for grasp in grasps],
        "Clarabel": lambda: _by_clarabel(programs),
    }
    require_agreement(np.array(work["ours"]()), np.array(work["Clarabel"]()), "Clarabel")
    times = best_times(work, repeats=20, clock=time.process_time)
    ratio = times["Clarabel"] / times["ours"]
    rows = [
        (
            5,
            12,
            f"{times['ours'] / COUNT * 1e6:.0f}",
            f"{times['Clarabel'] / COUNT * 1e6:.0f}",
            f"{ratio:.1f}×",
        )
    ]
    for contacts, count in ((5, 120), (5, 1200), (50, 12), (500, 12)):
        many = _loads(count, rng)
        some = _closed(pose, rng, contacts, many, 3)
        work = {
            "ours": lambda some=some, many=many: [g.grip(many, gains=GAINS).squeeze for g in some]
        }
        rows.append(
            (
                contacts,
                count,
                f"{best_times(work, 3, time.process_time)['ours'] / 3 * 1e6:.0f}",
                "",
                "",
            )
        )
    method = (
        f"`grasp.grip(loads, gains={GAINS:g})` on a ball in the four-finger hand, from the call to "
        "`.squeeze`, in CPU time. Clarabel gets the same program ready-made, with one row for each "
        "limit, and runs without presolve and refinement. The larger grasps repeat five contacts. "
        "Every grip keeps all its contacts: one that must let some go solves up to 200 programs."
    )
    header = ("Contacts", "Loads", "µs", "Clarabel, µs", "Ratio")
    return [Table("Grips", method, header, rows)]
