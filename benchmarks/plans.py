"""Plans against physics: objects on a table, and how many of their plans hold in MuJoCo."""

import functools
import warnings

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

import graspopt as go
from benchmarks.closings import AVAILABLE, hand_named
from benchmarks.report import Table
from tests.outside import DATA
from tests.shapes import solids

COUNT, MU, SEED = 3, 0.8, 7
SLIPPERY, OFF = 0.7, 0.002  # a factor on the friction, and m


def _mug():
    outline = [(0, 0), (0.04, 0), (0.04, 0.09), (0.036, 0.09), (0.036, 0.005), (0, 0.005)]
    cup = trimesh.creation.revolve(outline, sections=40)
    handle = solids.torus(0.022, 0.005, (24, 10))
    turned = handle[0][:, [0, 2, 1]] * [1, -1, 1] + (0.06, 0, 0.045), handle[1]
    return go.shapes.Mesh(*solids.joined((cup.vertices, cup.faces), turned), mass=0.2)


@functools.cache
def objects():
    """By name. The scans have the density of water."""
    lying = np.eye(4)
    lying[:3, :3] = Rotation.from_euler("y", 90, degrees=True).as_matrix()
    shapes = go.shapes
    own = {
        "ball": shapes.Sphere(0.03, mass=0.1),
        "block": shapes.Box((0.04, 0.06, 0.09), mass=0.15),
        "rod": shapes.Cylinder(0.015, 0.25, pose=lying, mass=0.08),
        "slate": shapes.Box((0.008, 0.2, 0.15), mass=0.1),
        "mug": _mug(),
    }
    files = sorted(DATA.glob("objects/*.ply"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", go.GraspWarning)
        return {file.stem.split("_", 1)[1]: shapes.Mesh.from_file(file) for file in files} | own


def table_under(shape):
    """A box whose top the shape stands on."""
    if isinstance(shape, go.shapes.Mesh):
        lowest = (shape.vertices @ shape.pose[2, :3]).min()
    else:
        lowest = -np.abs(shape.pose[2, :3]) @ shape.bounds[1]
    return go.shapes.Box((1.2, 1.2, 0.04), pose=shape.pose[:3, 3] + (0, 0, lowest - 0.02))


def outcomes(plan, rng):
    """Whether it holds as planned, with less friction, and with the object out of place."""
    direction = rng.normal(size=3)
    trials = {}, {"friction": SLIPPERY}, {"offset": OFF * direction / np.linalg.norm(direction)}
    return [go.sim.shake(plan.grasp, plan.grip, **each).held for each in trials]


def _row(name):
    rng, held, short = np.random.default_rng(0), [], []
    for label, shape in objects().items():
        plans = go.plan(
            hand_named(name), shape, COUNT, mu=MU, obstacles=table_under(shape), seed=SEED
        )
        held += [outcomes(plan, rng) for plan in plans]
        short += [f"{label} ({len(plans)})"] * (len(plans) < COUNT)
    return name, np.array(held), ", ".join(short)


def run():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", go.GraspWarning)
        found = [_row(name) for name in AVAILABLE]
    found.append(("All", np.vstack([each[1] for each in found]), ""))
    rows = [
        (name, len(held), *(f"{share:.0%}" for share in held.mean(axis=0)), short or "none")
        for name, held, short in found
    ]
    method = (
        f"{COUNT} plans for each of {len(objects())} objects on a table ({', '.join(objects())}), "
        f"with μ = {MU} and all else by default. Each is tried with `sim.shake`: as planned, with "
        f"{1 - SLIPPERY:.0%} less friction, and with the object {1000 * OFF:g} mm off in a random "
        "direction."
    )
    header = "Hand", "Plans", "Hold", "Less friction", "Out of place", "Objects with fewer plans"
    return [Table("Plans in MuJoCo", method, header, rows)]
