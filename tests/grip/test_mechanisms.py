"""Grips on hands with each kind of actuator and mechanism."""

import numpy as np
import pytest

import graspopt as go
from tests.sim.grippers import ACTUATORS, MECHANISMS

KINDS = ACTUATORS | {name: each for name, each in MECHANISMS.items() if each.friction}
DOWN = np.array([0, 0, -1.0, 0, 0, 0])


@pytest.mark.parametrize("gains", [None, 50.0])
@pytest.mark.parametrize("kind", KINDS)
def test_a_grip_asks_only_what_the_drives_give(kind, gains, tmp_path):
    grasp = KINDS[kind].grasp(tmp_path)
    derated = grasp.derate()
    most = go.quality.max_load(derated, DOWN)
    grip = grasp.grip([0.3 * most * DOWN, -0.1 * most * DOWN], gains=gains)
    assert grip.ok, grip.explain()
    lower, upper = grasp.hand.actuator_range.T
    assert ((lower <= grip.commands) & (grip.commands <= upper)).all()
    assert derated.solve(np.zeros(6), target=grip.squeeze_forces).objective < 1e-4 * most
    assert grasp.matrix @ grip.forces[0].ravel() == pytest.approx(-grip.loads[0], abs=1e-7)
    assert not grasp.grip(1.01 * most * DOWN, gains=gains).ok
