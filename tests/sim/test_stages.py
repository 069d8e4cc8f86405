"""What is read is right whichever of MuJoCo's stages ran last."""

import copy

import numpy as np
import pytest

from graspopt import sim
from tests.sim.grippers import Gripper, fingers, sides
from tests.sim.scenes import pinch

mujoco = pytest.importorskip("mujoco")


def at_rest():
    model, data = pinch()
    model.opt.gravity, data.ctrl = 0, 5
    mujoco.mj_step(model, data, 3000)
    return model, data, sim.HeldBody(model, data, "ball")


@pytest.mark.parametrize("field", ["ctrl", "qfrc_applied"])
def test_forces_at_perfect_rest_follow_what_is_set_after_step1(field):
    model, data, held = at_rest()
    mujoco.mj_step1(model, data)
    assert held.measured().normal_forces == pytest.approx([5, 5])
    getattr(data, field)[:2] += 4
    early = held.measured().forces
    mujoco.mj_step2(model, data)
    assert early == pytest.approx(held.measured().forces)
    assert np.abs(early[:, 0]).min() > 6


def test_forces_on_the_first_tick_follow_its_controls():
    model, data = pinch()
    mujoco.mj_step1(model, data)
    data.ctrl = 9
    early = sim.HeldBody(model, data, "ball").measured().normal_forces
    mujoco.mj_step2(model, data)
    assert early == pytest.approx(data.efc_force[data.contact.efc_address])


def test_forces_after_a_step_stay_that_steps_when_the_controls_change():
    model, data = pinch()
    mujoco.mj_step(model, data, 3)
    taken = data.efc_force[data.contact.efc_address]
    data.ctrl = 9
    assert sim.HeldBody(model, data, "ball").measured().normal_forces == pytest.approx(taken)


def by_hand(model, data):
    for stage in "kinematics", "comPos", "collision", "makeConstraint":
        getattr(mujoco, f"mj_{stage}")(model, data)


@pytest.mark.parametrize("place", [mujoco.mj_fwdPosition, by_hand])
@pytest.mark.parametrize("resets", [False, True])
def test_the_bias_after_the_position_stage_alone_is_that_of_a_full_pass(place, resets):
    motors = sides('<motor joint="@1"/><motor joint="@2"/>')
    model, data = Gripper(fingers('stiffness="0.2"'), motors, ball=(0, 0, 1)).start(-9.81)
    held = sim.HeldBody(model, data, "ball", effort=1)
    for angle in 0.0, 0.3, -0.2, -0.2, 0.5:
        if resets:
            mujoco.mj_resetData(model, data)
        data.qpos[:4] = angle
        place(model, data)
        before, full = data.qfrc_bias.copy(), copy.copy(data)
        mujoco.mj_forward(model, full)
        assert held.grasp().hand.bias == pytest.approx((full.qfrc_bias - full.qfrc_spring)[:4])
        assert (data.qfrc_bias == before).all()
