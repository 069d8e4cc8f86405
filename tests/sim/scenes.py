"""Small MuJoCo scenes, and the example's own, for the tests to share."""

import importlib
import sys
from pathlib import Path
from unittest import mock

import pytest

mujoco = pytest.importorskip("mujoco")

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"

with mock.patch.object(sys, "path", [str(EXAMPLES), *sys.path]):
    example = importlib.import_module("hold_in_mujoco")

MOTORS = '<motor joint="l" ctrlrange="-20 20"/><motor joint="r" ctrlrange="-20 20"/>'
BALL = '<geom name="skin" size="0.03" mass="0.5"/>'
MIRROR = '<equality><joint joint1="r" joint2="l"/></equality>'


def compiled(text, steps=0):
    model = mujoco.MjModel.from_xml_string(text)
    data = mujoco.MjData(model)
    mujoco.mj_forward(model, data)
    for _ in range(steps):
        mujoco.mj_step(model, data)
    return model, data


def pinch(
    *,
    ball=BALL,
    tip='size="0.01"',
    actuators=MOTORS,
    more="",
    palm="",
    first=False,
    cone="elliptic",
):
    """Two sliding jaws, each 0.1 mm deep in a ball at the origin, with μ = 0.5."""
    jaws = "".join(
        f"""<body name="{name}" pos="{-0.0399 * way} 0 0"><geom name="{name}" {tip} mass="0.1"/>
            <joint name="{name[0]}" type="slide" axis="{way} 0 0" damping="2"/></body>"""
        for name, way in [("left", 1), ("right", -1)]
    )
    bodies = [
        f"""<body name="palm">{palm}<geom size="0.01" pos="0 0 0.1" mass="1"/>{jaws}</body>""",
        f'<body name="ball"><freejoint name="ball"/>{ball}</body>',
    ]
    return compiled(f"""<mujoco><option timestep="0.001" cone="{cone}" impratio="10"/>
        <default><geom friction="0.5 0.004 0.002"/></default>
        <worldbody>{"".join(bodies[:: -1 if first else 1])}</worldbody>
        <actuator>{actuators}</actuator>{more}</mujoco>""")
