"""Seeded closings of six hands on varied objects, for the grips' benchmark and its test."""

import functools
import itertools
import warnings
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

import graspopt as go
from tests.outside import DATA
from tests.shapes import solids


class Setup(NamedTuple):
    """A hand's file, where it takes an object, the objects' mean width, and two servo gains."""

    file: str | None
    middle: tuple[float, float, float]
    width: float
    gains: tuple[float, float]
    effort: float | None = None


SETUPS = {
    "gripper": Setup(None, (0, 0, 0.15), 0.05, (2e3, 2e4)),
    "three_finger": Setup(None, (0, 0, 0.15), 0.066, (4, 20)),
    "four_finger": Setup(None, (0, 0, 0.15), 0.066, (4, 20)),
    "Allegro": Setup("allegro/allegro_right_hand.urdf", (0.065, 0, 0.02), 0.07, (4, 20), 0.7),
    "LEAP": Setup("leap/leap_hand_right.urdf", (0.085, 0.02, 0.1), 0.075, (4, 20)),
    "2F-85": Setup("robotiq_2f85/2f85.xml", (0, 0, 0.15), 0.045, (20, 100)),
}
AVAILABLE = [name for name, setup in SETUPS.items() if setup.file is None or DATA.is_dir()]
KINDS = ("ball", "box", "cylinder", "peanut", "ring")


class Closing(NamedTuple):
    """One grasp, with the soft and the stiff gain at which to grip it."""

    hand: str
    seed: int
    kind: str
    grasp: go.Grasp
    gains: tuple[float, float]


@functools.cache
def hand_named(name):
    setup = SETUPS[name]
    if setup.file is None:
        return go.Hand.load(name)
    read = go.Hand.from_mjcf if setup.file.endswith(".xml") else go.Hand.from_urdf
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", go.GraspWarning)
        return read(DATA / "hands" / setup.file, effort=setup.effort)


def _object(kind, width, rng, **keywords):
    shapes = go.shapes
    if kind == "ball":
        return shapes.Sphere(width / 2, **keywords)
    if kind == "box":
        return shapes.Box(width * rng.uniform(0.65, 1.0, 3), **keywords)
    if kind == "cylinder":
        return shapes.Cylinder(0.42 * width, width * rng.uniform(0.7, 1.3), **keywords)
    if kind == "peanut":
        return shapes.Mesh(*solids.peanut(0.55 * width), **keywords)
    return shapes.Mesh(*solids.torus(0.35 * width, 0.2 * width), **keywords)


def closing(name, seed):
    """The closing of a seed, or None if the object starts inside the hand or one link touches.

    The hand points anywhere. The object is up to a fifth larger or smaller than the mean, up to
    8 mm off the middle along each axis (but centred between geared jaws), and weighs 50 to 300 g.
    Half are turned at random, and half square to the hand. μ is 0.5 to 1, and half of the grasps
    have 5 mm of torsion.
    """
    setup, kind = SETUPS[name], KINDS[seed % len(KINDS)]
    rng = np.random.default_rng([list(SETUPS).index(name), seed])
    base, place = np.eye(4), np.eye(4)
    base[:3, :3] = Rotation.random(None, rng).as_matrix()
    square = Rotation.create_group("O")[int(rng.integers(24))]
    place[:3, :3] = (Rotation.random(None, rng) if rng.random() < 0.5 else square).as_matrix()
    are_geared = len(hand_named(name).joints) == 1
    place[:3, 3] = setup.middle + rng.uniform(-0.008, 0.008, 3) * [not are_geared, 1, 1]
    width, mass = setup.width * rng.uniform(0.8, 1.2), rng.uniform(0.05, 0.3)
    shape = _object(kind, width, rng, pose=base @ place, mass=mass)
    friction = {"mu": rng.uniform(0.5, 1.0), "torsion": rng.choice([0.0, 0.005])}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", go.GraspWarning)
        try:
            grasp = hand_named(name).close_on(shape, base=base, **friction)
        except go.InputError as error:
            if "inside" not in str(error):
                raise
            return None
    links = {contact.link for contact in grasp.contacts}
    return Closing(name, seed, kind, grasp, setup.gains) if len(links) > 1 else None


def closings(name, count):
    """The first closings of a hand, in the order of their seeds."""
    found = (closing(name, seed) for seed in range(20 * count + 50))
    return list(itertools.islice(filter(None, found), count))
