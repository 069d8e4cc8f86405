"""The first few closings of the grips' benchmark: what gets a stable grip holds in MuJoCo."""

import pytest

import graspopt as go
from benchmarks.closings import SETUPS, closing, closings
from benchmarks.grips import outcomes, table
from tests.outside import needs_data

pytest.importorskip("mujoco")

HANDS = [pytest.param(name, marks=needs_data if s.file else ()) for name, s in SETUPS.items()]


@pytest.mark.parametrize("name", HANDS)
def test_stable_grips_hold(name):
    tried = 0
    for each in closings(name, 4):
        grasp = each.grasp
        for gain in each.gains:
            grip = grasp.grip(go.any_gravity(grasp.shape.mass), gains=gain)
            if grip.stable:
                shaken = go.sim.shake(grasp, grip)
                assert shaken.held, f"seed {each.seed}, gain {gain}: {shaken.explain()}"
                tried += 1
    assert tried >= 2


def test_the_table_counts_every_grasp_at_both_gains():
    found = [(each, outcomes(each)) for each in closings("three_finger", 2)]
    rows = table({"three_finger": found}).rows
    assert [row[2] for row in rows] == [2, 2, 2, 2, 4]


def test_a_squeeze_that_moves_the_object_out_of_place_is_not_stable():
    grasp = closing("four_finger", 39).grasp
    for gain, holds in (4.0, False), (20.0, True):
        grip = grasp.grip(go.any_gravity(grasp.shape.mass), gains=gain)
        assert grip.stable == go.sim.shake(grasp, grip).held == holds
