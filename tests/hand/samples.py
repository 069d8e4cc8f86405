"""The hands that the tests share."""

import functools
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from graspopt.hand import Hand
from tests.outside import DATA, needs_data

MODELS = Path(__file__).resolve().parents[2] / "models"
ROBOTS = Path(sysconfig.get_path("purelib"), "cmeel.prefix/share/example-robot-data/robots")
BUNDLED = ["gripper", "three_finger", "four_finger"]
FILES = {name: MODELS / f"{name}.urdf" for name in BUNDLED} | {
    "allegro": DATA / "hands/allegro/allegro_right_hand.urdf",
    "leap": DATA / "hands/leap/leap_hand_right.urdf",
    "barrett": DATA / "hands/barrett/bhand_model.urdf",
    "dclaw": DATA / "hands/dclaw/dclaw_gripper.urdf",
}
BASE = np.eye(4)
BASE[:3, :3] = Rotation.from_rotvec([0.4, 1.3, -0.8]).as_matrix()
BASE[:3, 3] = 0.3, -0.5, 0.9


def cases(*names):
    return [pytest.param(name, marks=() if name in BUNDLED else needs_data) for name in names]


@functools.cache
def hand_named(name):
    if name in BUNDLED:
        return Hand.load(name)
    return Hand.from_urdf(FILES[name], effort={"allegro": 0.7, "barrett": 2.0}.get(name))


def random_q(hand, seed=0):
    return np.random.default_rng(seed).uniform(*np.clip(hand.limits, -3, 3).T)


def chain(*joints):
    """A URDF of joints in a row, each 0.1 along x, with 1 kg at the far end of the last link.

    A joint is (name, type, further tags), and turns about y or slides along it.
    """
    text = '<robot name="chain">\n<link name="l0"/>\n'
    for i, (name, kind, tags) in enumerate(joints, 1):
        mass = int(i == len(joints))
        text += f"""<link name="l{i}"><inertial><origin xyz="0.1 0 0"/><mass value="{mass}"/>
            <inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial></link>
            <joint name="{name}" type="{kind}"><parent link="l{i - 1}"/><child link="l{i}"/>
            <origin xyz="0.1 0 0"/><axis xyz="0 1 0"/>{tags}</joint>\n"""
    return text + "</robot>"


LIMIT = '<limit lower="-2" upper="2" effort="3" velocity="1"/>'


def from_text(folder, text, **options):
    path = folder / "hand.urdf"
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return Hand.from_urdf(path, **options)
