"""Buckling, against closed forms."""

import numpy as np
import pytest

from tests.grasp.scenes import down, pinch
from tests.grip.test_grip import PosedMatrices, geared

RADIUS = 0.03


def floating_jaws(force):
    """Each jaw slides along x, y and z on servos, and a min_force sets the squeeze."""
    matrices = np.zeros((2, 6, 6))
    matrices[0, :3, :3] = matrices[1, :3, 3:] = np.eye(3)
    return pinch(hand=PosedMatrices(np.full(6, 1e3), np.zeros(6), matrices), min_force=force)


@pytest.mark.parametrize("share", [0.98, 1.02])
def test_a_pinch_turns_out_of_line_once_its_squeeze_passes_stiffness_times_radius(share):
    series = 1 / (1 / 500 + 1 / 1e4)
    grip = floating_jaws(share * series * RADIUS).grip(down(0.01), gains=500)
    assert grip.ok
    assert grip.stable == (share < 1) == ("buckles" not in grip.message)


def test_the_gain_that_is_offered_is_near_the_least():
    grasp = floating_jaws(30)
    gain = float(grasp.grip(down(0.01), gains=100).explain().split("gains=")[1].split()[0])
    least = 1 / (RADIUS / 30 - 1 / 1e4)
    assert least < gain < 1.4 * least


@pytest.mark.parametrize("share", [0.98, 1.02])
def test_a_finger_that_pushes_along_itself_buckles_at_its_joint(share):
    """A link of length L on a hinge pushes the object against a wall: three hinges in a line."""
    length, gain, rigid = 0.1, 2.0, 1e9
    matrices = np.zeros((2, 6, 2))
    matrices[0, 0, 0], matrices[0, :, 1] = -1.0, (0, -length, 0, 0, 0, 1)
    critical = gain / (length + length**2 / (2 * RADIUS))
    hand = PosedMatrices(np.full(2, 1e3), np.zeros(2), matrices)
    grip = pinch(hand=hand, min_force=share * critical).grip(
        down(1e-3), gains=[1e6, gain], stiffness=rigid
    )
    assert grip.stable == (share < 1)


def test_rigid_jaws_are_stable_under_a_constant_torque():
    assert geared().grip([down(20), down(-20)]).stable
