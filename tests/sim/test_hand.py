import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

import graspopt as go
from graspopt import sim
from graspopt.errors import InputError
from tests.sim.scenes import MIRROR, MOTORS, compiled, example, mujoco, pinch

pytestmark = pytest.mark.filterwarnings("error")

WEIGHT = 0.5 * 9.81
TENDON = """<tendon><fixed name="t"><joint joint="l" coef=".5"/><joint joint="r" coef=".5"/></fixed>
    </tendon>"""
ARM = """<mujoco><worldbody>
    <body name="ball" pos="1 0 0"><freejoint/><geom size="0.03"/></body>
    <body name="arm" pos="0.1 0.2 0.3" euler="10 20 30">{base}<geom size="0.02"/>
      <body name="palm" pos="0 0 0.2"><joint name="wrist" axis="1 1 0"/><geom size="0.02"/>
        <body name="first" pos="0.05 0 0.05" gravcomp="0.5"><geom size="0.01" pos="0 0 0.02"/>
          <joint name="a" axis="0 1 0" pos="0.01 0 0" stiffness="0.1" actuatorgravcomp="true"/>
          <body name="tip" pos="0 0 0.07" gravcomp="0.3"><joint name="b"/>
            <geom type="capsule" size="0.005 0.01" pos="0.01 0.02 0"/></body></body>
        <body name="jaw" pos="-0.05 0 0.05"><joint name="c" type="slide"/><geom size="0.01"/></body>
    </body></body></worldbody>
    <actuator><motor joint="wrist"/>
      <motor joint="a"/><motor joint="b"/><motor joint="c"/></actuator>
    </mujoco>"""


def arm(base=""):
    model, data = compiled(ARM.format(base=base))
    data.qpos += 0.3 * np.random.default_rng(1).normal(size=model.nq)
    mujoco.mj_forward(model, data)
    return model, data


@pytest.mark.parametrize("base", ["", "<freejoint/>"])
@pytest.mark.parametrize(
    ("root", "joints"), [(None, ("wrist", *"abc")), (["first", "jaw"], tuple("abc"))]
)
def test_jacobians_and_frames_are_mujocos_on_an_arm_or_a_free_base(base, root, joints):
    model, data = arm(base)
    held = sim.HeldBody(model, data, "ball", hand=root)
    hand, point = held.grasp().hand, [0.3, -0.1, 0.2]
    assert hand.effort.shape == hand.bias.shape == (len(joints),)
    assert hand.joints == joints
    for link in "world", "first", "tip", "jaw":
        expected = np.zeros((6, model.nv))
        mujoco.mj_jac(model, data, expected[:3], expected[3:], point, data.body(link).id)
        assert hand.jacobians([link], [point])[0] == pytest.approx(expected[:, held.dofs])
        assert hand.link_pose(link)[:3, 3] == pytest.approx(data.body(link).xpos)
    jaw = hand.parts()[-1]
    assert (jaw.link, jaw.shape.center_of_mass) == ("jaw", pytest.approx(data.body("jaw").xipos))
    with pytest.raises(InputError, match='did you mean "tip"'):
        hand.jacobians(["tipp"], [point])


def test_the_bias_leaves_a_moving_hand_with_springs_and_gravcomp_unaccelerated():
    model, data = arm()
    data.qvel = np.random.default_rng(2).normal(size=model.nv)
    mujoco.mj_forward(model, data)
    held = sim.HeldBody(model, data, "ball")
    bias = held.grasp().hand.bias
    data.ctrl = held.controls(bias)
    mujoco.mj_forward(model, data)
    assert data.qacc[held.dofs] == pytest.approx(np.zeros(4), abs=1e-9)
    assert data.qfrc_actuator[held.dofs] == pytest.approx(bias)


@pytest.mark.parametrize(
    ("actuators", "more", "effort"),
    [
        ('<motor joint="l" gear="-4" ctrlrange="-3 2"/>', MIRROR, 8),
        ('<motor joint="r" gear="2" forcerange="-3 3"/>', MIRROR, 6),
        ('<motor joint="l" ctrlrange="-1 1"/><motor joint="r" ctrlrange="-5 5"/>', MIRROR, 6),
        (
            '<motor joint="l" ctrlrange="0 7"/><motor joint="l" gear="-1" ctrlrange="0 7"/>',
            MIRROR,
            7,
        ),
        ('<position joint="l" kp="90" kv="3" forcerange="-9 9"/>', MIRROR, 9),
        ('<position tendon="t" kp="90" gear="2" forcerange="-5 5"/>', MIRROR + TENDON, 10),
        (
            '<motor joint="l" ctrlrange="-4 4"/><motor joint="l" group="2"/>',
            MIRROR + '<option actuatorgroupdisable="2"/>',
            4,
        ),
    ],
)
@pytest.mark.parametrize("way", [1, -1])
def test_controls_give_the_torque_up_to_the_effort(actuators, more, effort, way):
    model, data = pinch(actuators=actuators, more=more)
    data.qpos[:2], data.qvel[:2] = 0.001, 0.2
    mujoco.mj_forward(model, data)
    held = sim.HeldBody(model, data, "ball")
    assert held.grasp().hand.effort == pytest.approx([effort])
    controls = held.controls([way * effort])
    assert not data.ctrl.any()
    data.ctrl = controls
    mujoco.mj_forward(model, data)
    assert data.qfrc_actuator[:2].sum() == pytest.approx(way * effort)


def test_coupled_jaws_load_one_motor_and_follow_the_live_equality():
    model, data = pinch(more=MIRROR)
    held = sim.HeldBody(model, data, "ball")
    assert held.grasp().solve(held.load()).torques == pytest.approx([2 * WEIGHT])
    data.eq_active[:] = False
    assert sim.HeldBody(model, data, "ball").joints == ("l", "r")


def test_a_jaw_that_hangs_on_the_world_belongs_to_the_hand_that_it_follows():
    jaw = '<worldbody><body name="third" pos="1 0 0"><joint name="m"/><geom size=".01"/></body>'
    tie = '</worldbody><equality><joint joint1="m" joint2="l" polycoef="0 2 0 0 0"/></equality>'
    hand = sim.HeldBody(*pinch(more=jaw + tie), "ball").grasp().hand
    assert hand.jacobians(["third"], [[1, 0, 0]])[0, 5].tolist() == [2, 0]


def test_a_tendon_over_free_jaws_presses_both_alike():
    held = sim.HeldBody(*pinch(actuators='<motor tendon="t"/>', more=TENDON), "ball")
    assert held.joints == ("l",)
    assert held.grasp().solve(held.load()).torques == pytest.approx([2 * WEIGHT])
    assert not held.grasp().solve([0.1, 0, 0, 0, 0, 0]).ok  # the jaws slide along with the ball


def test_a_free_base_may_be_welded_to_a_mocap_body():
    weld = """<worldbody><body name="target" mocap="true"/></worldbody>
        <equality><weld body1="target" body2="palm"/></equality>"""
    held = sim.HeldBody(*pinch(palm="<freejoint/>", more=weld), "ball")
    assert held.grasp().solve(held.load()).torques == pytest.approx([WEIGHT, WEIGHT])


def test_without_actuators_the_torques_go_to_qfrc_applied():
    model, data = pinch(actuators="", first=True)
    held = sim.HeldBody(model, data, "ball", effort={"r": 9})
    assert held.grasp().hand.effort.tolist() == [math.inf, 9]
    data.qfrc_applied[held.dofs] = held.grasp(min_force=8).solve(held.load()).torques
    mujoco.mj_step(model, data, 200)
    assert held.measured().forces[:, 0] == pytest.approx([8, -8], rel=1e-3)
    with pytest.raises(InputError, match="qfrc_applied"):
        held.controls([1, 1])


def test_a_motor_on_the_object_does_not_hide_a_hand_that_has_none():
    lid = '<geom size="0.03"/><body><joint name="lid"/><geom size="0.01"/></body>'
    held = sim.HeldBody(*pinch(ball=lid, actuators='<motor joint="lid"/>'), "ball")
    assert held.joints == ("l", "r")


def test_controls_keep_those_of_other_actuators_and_refuse_an_integrator():
    model, data = arm()
    data.ctrl = 7
    assert sim.HeldBody(model, data, "ball", hand="jaw").controls([2]).tolist() == [7, 7, 7, 2]
    slow = '<intvelocity name="slow" joint="l" actrange="-1 1"/>'
    with pytest.raises(InputError, match='"slow" does not set its force'):
        sim.HeldBody(*pinch(actuators=slow, more=MIRROR), "ball").controls([1])


LOOP = '<equality><connect name="loop" body1="left" body2="ball" anchor="0 0 0"/></equality>'
ONE_WAY = {"actuators": '<motor joint="l" ctrlrange="0 12"/>', "more": MIRROR}


@pytest.mark.parametrize(
    ("scene", "message"),
    [
        ({"more": LOOP}, '"loop".*outside the hand'),
        ({"palm": '<joint name="socket" type="ball"/>'}, 'ball joint "socket"'),
    ],
)
def test_a_hand_that_is_refused_by_name_still_gives_its_contacts(scene, message):
    model, data = pinch(**scene)
    with pytest.raises(InputError, match=message + r".*hand=\(\)"):
        sim.HeldBody(model, data, "ball")
    held = sim.HeldBody(model, data, "ball", hand=())
    assert held.grasp().solve(held.load()).normal_forces == pytest.approx([WEIGHT, WEIGHT])
    assert not held.grasp(max_force=1).solve(held.load()).ok


@pytest.mark.parametrize(
    ("scene", "given", "effort"),
    [
        (ONE_WAY, None, [12]),
        (ONE_WAY, 7, [7]),
        ({"actuators": MOTORS, "more": MIRROR}, None, [40]),
        (
            {
                "actuators": '<general joint="l" dyntype="filter" gainprm="3" actrange="-2 2"/>',
                "more": MIRROR,
            },
            None,
            [6],
        ),
        ({"more": MIRROR + '<option><flag equality="disable"/></option>'}, None, [20, 20]),
    ],
)
def test_a_hand_from_mjcf_has_the_same_drive(scene, given, effort, tmp_path):
    model, data = pinch(**scene)
    mujoco.mj_saveLastXML(str(tmp_path / "hand.xml"), model)
    live = sim.HeldBody(model, data, "ball", effort=given).grasp().hand
    read = go.Hand.from_mjcf(tmp_path / "hand.xml", effort=given)
    assert live.joints == read.joints
    assert live.effort.tolist() == read.effort.tolist() == effort


def test_a_grasp_outlives_its_tick_and_pickles_without_the_model():
    model, data = example.scene("three_finger")
    held = sim.HeldBody(model, data, "ball")
    grasp, measured = held.grasp(), held.measured()
    before, forces = pickle.dumps(grasp), measured.forces.copy()
    mujoco.mj_step(model, data, 100)
    held.grasp()
    assert pickle.dumps(grasp) == before
    assert (measured.forces == forces).all()
    assert b"MjModel" not in before
    twin = pickle.loads(before)
    assert (twin.solve(go.weight(0.2)).torques == grasp.solve(go.weight(0.2)).torques).all()
    assert (twin.hand.part_poses() == grasp.hand.part_poses()).all()
    assert not (twin.hand.bias.flags.writeable or twin.hand.effort.flags.writeable)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m, d: sim.HeldBody(d, m, "ball"), "model is .*expected a mujoco.MjModel"),
        (lambda m, d: sim.HeldBody(m, arm()[1], "ball"), "data is of another model"),
        (lambda m, d: sim.HeldBody(m, d, "bal"), 'body: .*did you mean "ball"'),
        (lambda m, d: sim.HeldBody(m, d, None), "body: no body None"),
        (lambda m, d: sim.HeldBody(m, d, "palm"), '"palm" has no joint'),
        (lambda m, d: sim.HeldBody(m, d, "ball", hand="plam"), 'hand: .*did you mean "palm"'),
        (lambda m, d: sim.HeldBody(m, d, "ball", hand="ball"), "part of the held body"),
        (lambda m, d: sim.HeldBody(m, d, "ball", hand=(), environment=False), "nothing could"),
        (lambda m, d: sim.HeldBody(m, d, "ball", effort=0), 'effort of "l" is 0'),
        (lambda m, d: sim.HeldBody(m, d, "ball", effort=math.nan), 'effort of "l" is nan'),
        (lambda m, d: sim.HeldBody(m, d, "ball", effort=[1, 2, 3]), r"effort has shape \(3,\)"),
        (lambda m, d: sim.HeldBody(m, d, "ball", effort={"x": 1}), "effort is 'x'"),
        (lambda m, d: sim.HeldBody(m, mujoco.MjData(m), "ball").grasp(), "mj_forward"),
        (lambda m, d: sim.HeldBody(m, d, "ball").grasp(friction_scale=-1), "friction_scale is -1"),
        (lambda m, d: sim.HeldBody(m, d, "ball").grasp(min_force=2, max_force=1), "max_force is 1"),
        (lambda m, d: sim.HeldBody(m, d, "ball").load([0, 0, 1]), "acceleration has shape"),
        (lambda m, d: sim.HeldBody(m, d, "ball").controls([1, math.nan]), r"torques\[1\] is nan"),
        (lambda m, d: sim.HeldBody(m, d, "ball", hand=()).controls([]), "no hand"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(*pinch())


def test_mujoco_is_imported_on_first_use_and_its_absence_names_the_extra():
    script = """import sys; sys.modules["mujoco"] = sys.modules["pinocchio"] = None
from graspopt import sim
sim.HeldBody(None, None, "ball")"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stderr.splitlines()[-1].startswith("ImportError")
    assert "graspopt[sim]" in done.stderr.splitlines()[-1]
