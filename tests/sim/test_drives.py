"""Actuators and mechanisms, against what MuJoCo gives once it has settled."""

import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import linprog

import graspopt as go
from graspopt import sim, solver
from graspopt.errors import GraspWarning, InputError
from tests.outside import DATA, needs_data
from tests.sim import grippers
from tests.sim.grippers import ACTUATORS, MECHANISMS, MOTOR, SERVO, Gripper, driven, jaws, mujoco

pytestmark = pytest.mark.filterwarnings("error")

GRIPPERS = ACTUATORS | MECHANISMS
TOTAL = 'actuatorfrcrange="-4 4"'
ROBOTIQ = DATA / "hands/robotiq_2f85/2f85.xml"
SHADOW = DATA / "hands/shadow/right_hand.xml"


def largest_squeeze(grasp):
    """The largest sum of the normal forces under no load."""
    least = grasp.program(np.zeros(6), objective="min_total")
    found = solver.solve(solver.ConeProgram(-least.c, least.A, least.b, least.cones))
    assert found.status == "optimal"
    return -found.objective


def controlled(model, data, controls):
    """`qfrc_actuator` once the actuators' states have settled, with the joints held still."""
    pose, data.ctrl = data.qpos.copy(), controls
    for _ in range(1200 if model.na else 0):
        mujoco.mj_step(model, data)
        data.qpos, data.qvel = pose, 0
    mujoco.mj_forward(model, data)
    return data.qfrc_actuator.copy()


@pytest.mark.parametrize("kind", GRIPPERS)
def test_the_largest_squeeze_is_the_one_that_mujoco_settles_at(kind, tmp_path):
    held = sim.HeldBody(*GRIPPERS[kind].squeezed(), "ball")
    settled, closed = held.measured().normal_forces.sum(), GRIPPERS[kind].grasp(tmp_path)
    assert settled > 2
    assert largest_squeeze(held.grasp()) == pytest.approx(settled, rel=0.005)
    assert largest_squeeze(closed) == pytest.approx(settled, rel=0.05)
    assert (closed.hand.hand.joints, closed.hand.hand.actuators) == (held.joints, held.actuators)


@pytest.mark.parametrize("kind", ACTUATORS)
def test_the_torque_range_spans_what_the_controls_give_at_this_pose(kind, tmp_path):
    model, data = ACTUATORS[kind].start()
    data.qpos[:2] = 0.007
    corners = itertools.product(*model.actuator_ctrlrange)
    given = [controlled(model, data, corner)[:2].sum() for corner in corners]
    pose = ACTUATORS[kind].hand(tmp_path).pose([0.007])
    assert pose.torque_range[0] == pytest.approx([min(given), max(given)], rel=0.01, abs=1e-6)
    live = sim.HeldBody(model, data, "ball").grasp().hand
    assert live.actuator_range == pytest.approx(pose.actuator_range)
    assert pickle.loads(pickle.dumps(pose)).torque_range == pytest.approx(pose.torque_range)


@pytest.mark.parametrize(
    "kind", sorted(GRIPPERS.keys() - {"integrating servo", "PID with an integral"})
)
def test_controls_give_the_torques_within_their_ranges(kind):
    model, data = GRIPPERS[kind].squeezed(0.5 if kind in ACTUATORS else 1.5)
    data.qvel = 0
    mujoco.mj_forward(model, data)
    held = sim.HeldBody(model, data, "ball")
    solution = held.grasp(min_force=1).solve(np.zeros(6))
    controls = held.controls(solution.torques)
    assert (controls == controls.clip(*model.actuator_ctrlrange.T)).all()
    controlled(model, data, controls)
    commands = solution.grasp.hand.commands(solution.torques)
    assert data.actuator_force == pytest.approx(commands, rel=0.002, abs=1e-6)
    rows = solution.grasp.hand.rows([], np.zeros((0, 3)))
    assert len(rows.lower) == len(rows.names)


@pytest.mark.parametrize("actuators", [MOTOR, SERVO, MOTOR + SERVO])
def test_a_torque_out_of_reach_gives_a_warning_and_controls_in_range(actuators):
    model, data = driven(actuators).start()
    held = sim.HeldBody(model, data, "ball", effort=100)
    with pytest.warns(GraspWarning, match='can\'t give the torque .* "l"') as caught:
        assert held.controls([50]) == pytest.approx(model.actuator_ctrlrange[:, 1])
    assert caught[0].filename == __file__


def test_actuators_on_one_joint_reach_their_limits_together(tmp_path):
    hand = driven('<motor ON ctrlrange="-1 1"/><motor ON gear="-2" ctrlrange="-3 3"/>').hand(
        tmp_path
    )
    assert hand.pose([0]).commands([3.5]) == pytest.approx([0.5, -1.5])
    assert hand.pose([0]).commands([7]) == pytest.approx([1, -3])


def test_a_total_at_one_joint_of_a_tendon_limits_both_actuators(tmp_path):
    """The left jaw gets half the tendon's pull and its own motor's, 6 N at most in all."""
    gripper = Gripper(
        jaws('actuatorfrcrange="-6 6"'),
        '<motor tendon="t" ctrlrange="0 20"/><motor joint="l" ctrlrange="-1 1"/>',
        more=MECHANISMS["differential"].more,
    )
    assert largest_squeeze(gripper.grasp(tmp_path)) == pytest.approx(12)


def test_a_total_that_clips_one_joint_of_a_tendon_is_warned_of(tmp_path):
    """MuJoCo gives the tied jaws 10 N and 4 N, and the model 4 N each."""
    tendon = MECHANISMS["differential"].more
    even = driven('<motor name="m" tendon="t" ctrlrange="0 20"/>', joint=TOTAL, more=tendon)
    assert even.hand(tmp_path).effort == pytest.approx([8])
    uneven = even._replace(bodies=even.bodies.replace(TOTAL, "", 1))
    message = '"m" counts only up to the actuatorfrcrange of "r"'
    with pytest.warns(GraspWarning, match=message):
        assert uneven.hand(tmp_path).effort == pytest.approx([8])
    with pytest.warns(GraspWarning, match=message):
        sim.HeldBody(*uneven.start(), "ball")
    assert uneven.hand(tmp_path, effort=14).effort == pytest.approx([14])


def test_a_simulated_hand_knows_the_room_to_its_limits():
    model, data = driven(MOTOR).start()
    for position, room in (0.01, [-0.01, 0.02]), (0.031, [-0.031, 0]):
        data.qpos[:2] = position
        mujoco.mj_forward(model, data)
        hand = pickle.loads(pickle.dumps(sim.HeldBody(model, data, "ball").grasp().hand))
        assert hand.linearized().to_limits[0] == pytest.approx(room)


def test_gravity_compensation_through_the_actuators_is_added_to_their_range(tmp_path):
    text = """<mujoco><worldbody><body gravcomp="1"><geom size="0.01" mass="1"/>
        <joint name="j" type="slide" actuatorgravcomp="{}" actuatorfrcrange="-20 {}"/></body>
        </worldbody><actuator><motor joint="j" ctrlrange="-2 2"/></actuator></mujoco>"""
    for by_motor, cap, ends, bias in [
        ("true", 20, [7.81, 11.81], 9.81),
        ("true", 10, [7.81, 10], 9.81),
        ("false", 20, [-2, 2], 0),
    ]:
        (tmp_path / "lift.xml").write_text(text.format(by_motor, cap))
        pose = go.Hand.from_mjcf(tmp_path / "lift.xml").pose([0])
        assert [*pose.torque_range[0], *pose.bias] == pytest.approx([*ends, bias])
        assert pose.commands([bias + 0.1]) == pytest.approx([0.1])


@pytest.mark.parametrize(
    "option", ['<option><flag actuation="disable"/></option>', '<option actuatorgroupdisable="0"/>']
)
def test_a_hand_whose_actuators_are_all_off_gives_nothing(option, tmp_path):
    grasp = driven(MOTOR, more=option).grasp(tmp_path)
    assert grasp.hand.actuator_range.tolist() == [[0, 0]]
    assert grasp.solve(go.weight(0.001)).status == "infeasible"


@pytest.mark.parametrize("spring", ['stiffness="30" springref="0.02"', 'stiffness="10 4000 90000"'])
def test_springs_are_part_of_the_bias(spring, tmp_path):
    slack = """<tendon><fixed stiffness="50" springlength="0 0.01">
        <joint joint="l" coef="2"/></fixed></tendon>"""
    gripper = driven(MOTOR, joint=spring, more=slack)
    model, data = gripper.start()
    for q in 0.002, 0.009:
        data.qpos[:2] = q
        mujoco.mj_forward(model, data)
        assert gripper.hand(tmp_path).pose([q]).bias == pytest.approx([-data.qfrc_spring[:2].sum()])


def test_effort_replaces_the_files_limits(tmp_path):
    for effort in 40, {"l": 40}, [40]:
        grasp = ACTUATORS["position servo"].grasp(tmp_path, effort=effort)
        assert grasp.hand.actuator_range.tolist() == [[-40, 40]]
        assert largest_squeeze(grasp) == pytest.approx(40)
    opaque = driven('<general ON biastype="user"/>').hand(tmp_path, effort=3)
    assert opaque.effort.tolist() == [3]
    assert MECHANISMS["four-bar"].hand(tmp_path, effort=2).joints == ("l_crank",)


def test_one_effort_for_all_joints_warns_that_it_drives_a_free_one(tmp_path):
    gripper = MECHANISMS["free jaw on its stop"]
    with pytest.warns(GraspWarning, match='no actuator drives "r", but one effort=') as caught:
        assert gripper.hand(tmp_path, effort=5).joints == ("l", "r")
        assert sim.HeldBody(*gripper.start(), "ball", effort=5).joints == ("l", "r")
    assert [each.filename for each in caught] == [grippers.__file__, __file__]
    assert gripper.hand(tmp_path, effort={"l": 5}).joints == ("l",)
    assert gripper.hand(tmp_path, effort={"r": 5}).effort.tolist() == [7, 5]


def test_a_linkage_closes_its_loops_and_moves_as_its_jacobian_says(tmp_path):
    hand = MECHANISMS["four-bar"].hand(tmp_path)
    pose = hand.pose([0.7])
    assert pose.passive == pytest.approx({"l_pad": -0.7, "l_rod": 0.7, "r_pad": 0.7, "r_rod": -0.7})
    point = pose.link_pose("r_pad")[:3, 3]
    twist = [-0.05 * math.cos(0.7), 0, -0.05 * math.sin(0.7), 0, 0, 0]
    assert pose.jacobians(["r_pad"], [point])[0, :, 0] == pytest.approx(twist, abs=1e-8)
    with ThreadPoolExecutor(3) as pool:
        angles = list(pool.map(lambda q: hand.pose([q]).passive["l_rod"], np.linspace(0, 0.8, 9)))
    assert angles == pytest.approx(np.linspace(0, 0.8, 9), abs=1e-8)


def test_couplings_can_stand_in_for_a_loop(tmp_path):
    gripper = MECHANISMS["four-bar"]
    ties = {"l_pad": ("l_crank", -1), "l_rod": "l_crank"}
    assert gripper.hand(tmp_path, couplings=ties).passive == ("r_pad", "r_rod")
    held = sim.HeldBody(*gripper.squeezed(), "ball", couplings=ties)
    assert largest_squeeze(held.grasp()) == pytest.approx(
        held.measured().normal_forces.sum(), 0.005
    )


@pytest.mark.parametrize(
    ("q", "passive", "message"),
    [
        ([0.3], {"l_rod": -0.3}, '"l_loop" can\'t be closed .* "l_crank", .*"l_rod"'),
        ([0.3], {"l_crank": 0}, '"l_crank" is driven'),
        ([0.3], {"r_crank": 0}, '"r_crank" follows "l_crank"'),
        ([0.3], {"l_rd": 0}, 'did you mean "l_rod"'),
        ([0.3], {"l_rod": math.nan}, r'passive\["l_rod"\] is nan'),
        ([0.3], [0, 0, 0, 0], "expected a dict"),
        ({"l_rod": 0.3}, None, 'q lacks "l_crank"'),
    ],
)
def test_bad_passive_positions_are_named(q, passive, message, tmp_path):
    with pytest.raises(InputError, match=message):
        MECHANISMS["four-bar"].hand(tmp_path).pose(q, passive)


def test_a_passive_joint_rests_where_its_spring_or_its_stop_puts_it(tmp_path):
    for rest, position in (0.004, 0.004), (-0.1, 0), (1, 0.03):
        gripper = Gripper(
            jaws(f'stiffness="9" springref="{rest}"'), '<motor joint="l" ctrlrange="0 9"/>'
        )
        assert gripper.hand(tmp_path).pose([0]).passive == {"r": pytest.approx(position, abs=1e-9)}


def test_a_free_jaw_off_its_stop_holds_nothing(tmp_path):
    hand = MECHANISMS["free jaw on its stop"].hand(tmp_path)
    for position, holds in (0, True), (0.002, False):
        pose = hand.pose([0.01], {"r": position})
        contacts = [
            pose.contact(jaw, (0, 0, 0), (way, 0, 0), 0.5) for jaw, way in (("l", 1), ("r", -1))
        ]
        assert go.Grasp(contacts, hand=pose).solve(go.weight(0.1)).ok == holds


def test_a_finger_that_touches_nothing_may_hang_as_it_likes(tmp_path):
    """Neither the free joint nor the servo at the end of its range can carry its own weight."""
    idle = """<body pos="0 0.2 0"><joint name="loose" axis="1 0 0"/>
        <geom size="0.01" pos="0 0.1 0"/></body>
        <body pos="0 -0.2 0"><joint name="s" axis="1 0 0"/>
        <geom size="0.01" pos="0 -0.1 0"/></body>"""
    gripper = driven(MOTOR + '<position joint="s" ctrlrange="0 1"/>')
    hand = gripper._replace(bodies=gripper.bodies + idle).hand(tmp_path)
    solution = hand.close_on(go.shapes.Sphere(0.02), mu=0.5).solve(go.weight(0.1))
    assert solution.torques == pytest.approx([1.962, 0])


def test_a_differential_closes_on_an_object_off_its_middle(tmp_path):
    grasp = MECHANISMS["differential"]._replace(ball=(0.004, 0, 0)).grasp(tmp_path)
    assert [*grasp.hand.q, grasp.hand.passive["r"]] == pytest.approx([0.014, 0.006], abs=5e-5)
    assert largest_squeeze(grasp) == pytest.approx(10)


def with_ball(file, radius, position, **geom):
    spec = mujoco.MjSpec.from_file(str(file))
    spec.option.gravity, spec.option.integrator = (0, 0, 0), mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    body = spec.worldbody.add_body(name="ball", pos=position)
    body.add_freejoint()
    body.add_geom(size=[radius, 0, 0], **geom)
    model = spec.compile()
    return model, mujoco.MjData(model)


@needs_data
@pytest.mark.parametrize(("width", "height"), [(0.02, 0.16), (0.04, 0.158), (0.06, 0.155)])
def test_the_robotiq_squeezes_as_in_mujoco(width, height):
    model, data = with_ball(ROBOTIQ, width / 2, (0, 0, height), mass=0.1)
    for tick in range(1500):
        data.ctrl = min(255, 0.4 * tick)
        mujoco.mj_step(model, data)
    held = sim.HeldBody(model, data, "ball")
    settled = held.measured().normal_forces.sum()
    ball = go.shapes.Sphere(width / 2, pose=(0, 0, height))
    closed = go.Hand.from_mjcf(ROBOTIQ).close_on(ball, mu=0.7, gravity=(0, 0, 0))
    assert largest_squeeze(held.grasp()) == pytest.approx(settled, rel=0.005)
    assert largest_squeeze(closed) == pytest.approx(settled, rel=0.02)


def hardest_press(grasp):
    """The largest sum of normal forces, without friction, on an object that is held in place."""
    links, positions, normals = zip(
        *((c.link, c.position, c.normal) for c in grasp.contacts), strict=True
    )
    rows = grasp.hand.rows(links, positions)
    pushes = np.einsum("ki,kin->nk", normals, rows.jacobians[:, :3])
    cost = np.append(-np.ones(len(links)), np.zeros(len(rows.lower)))
    bounds = [(0, None)] * len(links) + list(zip(rows.lower, rows.upper, strict=True))
    return -linprog(
        cost, A_eq=np.hstack([pushes, -rows.transmission]), b_eq=-rows.offset, bounds=bounds
    ).fun


@needs_data
def test_a_shadow_finger_wraps_and_presses_as_in_mujoco():
    hand, position = go.Hand.from_mjcf(SHADOW), (0.352, -0.033, 0.045)
    ball = go.shapes.Sphere(0.02, pose=position)
    closed = hand.close_on(ball, mu=0, gravity=(0, 0, 0), fingers="rh_FFJ3")
    model, data = with_ball(SHADOW, 0.02, position, mass=1e6, condim=1, priority=1)
    model.dof_frictionloss = 0
    for name in "rh_WRJ1", "rh_WRJ2", "rh_FFJ4":  # these stand still in the closing too
        model.dof_armature[model.joint(name).dofadr] = 1e6
    for tick in range(2000):
        for name, delay in ("rh_A_FFJ3", 0), ("rh_A_FFJ0", 500):
            data.actuator(name).ctrl = (
                np.clip((tick - delay) / 500, 0, 1) * model.actuator(name).ctrlrange[1]
            )
        mujoco.mj_step(model, data)
    held = sim.HeldBody(model, data, "ball")
    settled = held.measured().normal_forces.sum()
    assert hardest_press(held.grasp()) == pytest.approx(settled, rel=0.02)
    assert hardest_press(closed) == pytest.approx(settled, rel=0.05)


@needs_data
def test_a_shadow_finger_can_not_press_with_its_middle_link_alone():
    """The tendon would curl the free tip instead, until that is on its stop."""
    hand = go.Hand.from_mjcf(SHADOW)
    q = dict.fromkeys(hand.joints, 0.0) | {"rh_FFJ3": 0.3, "rh_FFJ2": 0.5}
    presses = []
    for tip in 0.5, 1.5708:
        pose = hand.pose(q, {"rh_FFJ1": tip}, gravity=(0, 0, 0))
        normal = -pose.link_pose("rh_ffmiddle")[:3, 1]
        contact = pose.contact("rh_ffmiddle", (0, -0.008, 0.0125), normal, 0)
        presses.append(hardest_press(go.Grasp([contact], hand=pose)))
    assert presses[0] == pytest.approx(0, abs=1e-9)
    assert presses[1] == pytest.approx(1 / (0.0125 + 0.045 * math.cos(0.5)), rel=0.01)


def test_one_effort_for_all_joints_leaves_a_tendons_joints_as_they_are(tmp_path):
    gripper = MECHANISMS["differential"]
    loose = '<body pos="0 1 0"><joint name="loose"/><geom size="0.01"/></body>'
    with pytest.warns(GraspWarning, match='no actuator drives "loose", but'):
        hand = gripper._replace(bodies=gripper.bodies + loose).hand(tmp_path, effort=3)
    assert (hand.joints, hand.passive) == (("l", "loose"), ("r",))
    assert gripper.hand(tmp_path, effort={"r": 3}).joints == ("l", "r")


def test_a_differential_that_still_creeps_to_its_balance_counts_as_there():
    """Its springs differ, so the ball ends off the middle, and comes to rest only in the limit."""
    uneven = jaws('stiffness="50"').replace('"-1 0 0" stiffness="50"', '"-1 0 0" stiffness="80"')
    held = sim.HeldBody(*MECHANISMS["differential"]._replace(bodies=uneven).squeezed(2.5), "ball")
    settled = held.measured().normal_forces.sum()
    assert largest_squeeze(held.grasp()) == pytest.approx(settled, rel=0.005)
