"""MuJoCo, with elliptic cones, holds what the solver says is held and drops the rest."""

import os
import subprocess
import sys

import numpy as np
import pytest

import graspopt as go
from graspopt import quality, sim
from tests.sim.scenes import EXAMPLES, MIRROR, example, mujoco, pinch

DOWN = (0, 0, -1, 0, 0, 0)
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("hand", example.HANDS)
def test_the_ball_is_held_with_the_commanded_forces_while_it_swings_and_is_shoved(hand):
    model, data = example.scene(hand)
    run = example.hold(model, data)
    assert model.opt.cone == mujoco.mjtCone.mjCONE_ELLIPTIC
    assert (model.opt.timestep, len(run.drifts)) == (0.001, 3000)
    assert max(run.drifts) < 0.002
    assert len(run.forces) >= 2900
    for commanded, _, error in (rows.T for rows in example.by_contact(run).values()):
        assert len(commanded) == len(run.forces)
        assert (error < 0.05 * commanded).all()


def test_forces_alone_hold_a_ball_at_rest(monkeypatch):
    monkeypatch.setattr(example, "RATE", 0.0)
    run = example.hold(*example.scene("three_finger"), seconds=1.5, disturb=lambda *_: None)
    assert max(run.drifts) < 0.002
    assert all((r[:, 2] < 0.05 * r[:, 0]).all() for r in example.by_contact(run).values())


def test_it_drops_with_zero_force():
    model, data = example.scene("three_finger")
    assert example.hold(model, data, max_force=0.0).dropped
    assert data.time < 0.1  # a free fall of 3 cm takes 0.078 s


def test_it_drops_when_the_solver_is_told_of_far_more_friction():
    run = example.hold(*example.scene("three_finger"), friction_scale=5.0)
    assert run.dropped


@pytest.mark.parametrize(("share", "holds"), [(0.9, True), (1.1, False)])
def test_capped_fingers_hold_up_to_the_predicted_load(share, holds):
    model, data = example.scene("three_finger")
    held = sim.HeldBody(model, data, "ball")
    largest = quality.max_load(held.grasp(max_force=1.5), DOWN)

    def pull(model, data):
        data.body("ball").xfrc_applied[2] = 9.81 * held.mass - share * largest

    run = example.hold(model, data, seconds=1.0, friction_scale=1.0, max_force=1.5, disturb=pull)
    assert max(run.drifts) < 0.002 if holds else run.dropped


@pytest.mark.parametrize(("share", "holds"), [(0.9, True), (1.1, False)])
def test_a_motor_at_its_limit_holds_up_to_the_predicted_load(share, holds):
    model, data = pinch(actuators='<motor joint="l" gear="8" ctrlrange="-2 2"/>', more=MIRROR)
    model.opt.impratio = 100
    held = sim.HeldBody(model, data, "ball")
    largest = quality.max_load(held.grasp(), DOWN)
    assert largest == pytest.approx(2 * 0.5 * 8, rel=1e-6)  # the jaws share 16 N
    data.ctrl = 100  # MuJoCo caps it, and only its friction decides
    model.opt.gravity[2] = 0
    mujoco.mj_step(model, data, 200)
    model.opt.gravity[2] = -share * largest / held.mass
    mujoco.mj_step(model, data, 1000)
    fall = -data.body("ball").xpos[2]
    assert fall < 0.002 if holds else fall > 0.03


def test_the_default_cone_lets_the_ball_creep_much_further():
    elliptic, (model, data) = example.scene("three_finger"), example.scene("three_finger")
    model.opt.cone, model.opt.impratio = mujoco.mjtCone.mjCONE_PYRAMIDAL, 1
    drifts = [max(example.hold(*each, seconds=0.6).drifts) for each in (elliptic, (model, data))]
    assert drifts[1] > 3 * drifts[0]


def test_the_example_reports_a_drop_by_its_exit_status_and_in_its_replay(tmp_path):
    command = [sys.executable, EXAMPLES / "hold_in_mujoco.py", "--friction-scale", "5"]
    done = subprocess.run(
        command,
        cwd=tmp_path,
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"PYTHONUTF8": "1"},
    )
    assert (done.returncode, done.stderr) == (1, "")
    assert done.stdout.startswith("Dropped")
    assert "Fails at" in (tmp_path / "hold_in_mujoco.html").read_text(encoding="utf-8")


def test_the_imported_allegro_has_its_tips_and_motors_and_no_placeholder_friction():
    model, data = example.scene("allegro")
    grasp = sim.HeldBody(model, data, "ball").grasp()
    assert "link_15.0_tip" in [contact.link for contact in grasp.contacts]
    assert grasp.hand.effort.tolist() == [0.7] * 16
    assert not model.dof_frictionloss.any()


def test_mujoco_and_pinocchio_give_the_same_torques():
    model, data = example.scene("four_finger")
    held = sim.HeldBody(model, data, "ball")
    grasp = held.grasp()
    pose = go.Hand.load("four_finger").pose({j: data.joint(j).qpos[0] for j in held.joints})
    expected = go.Grasp(grasp.contacts, center=grasp.center, hand=pose).solve(go.weight(0.2))
    assert held.joints == pose.joints
    assert np.abs(expected.torques).max() > 0.01
    assert grasp.solve(held.load()).torques == pytest.approx(expected.torques, abs=1e-7)
