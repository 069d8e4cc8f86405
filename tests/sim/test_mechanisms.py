"""Hands with servos, cords, stops and loops in every part of the library."""

import math
import pickle

import numpy as np
import pytest
from scipy.optimize import linprog

import graspopt as go
from graspopt import files, quality
from graspopt.errors import InputError
from graspopt.viz import frame
from tests.sim.grippers import ACTUATORS, MECHANISMS, MOTOR, SERVO, driven

cp = pytest.importorskip("cvxpy")
pytestmark = pytest.mark.filterwarnings("error")

DOWN = np.array([0, 0, -1.0, 0, 0, 0])
KINDS = {name: ACTUATORS[name] for name in ("one-way motor", "position servo", "motor and servo")}
KINDS |= {name: gripper for name, gripper in MECHANISMS.items() if gripper.friction}


@pytest.fixture(scope="module")
def grasps(tmp_path_factory):
    return {kind: KINDS[kind].grasp(tmp_path_factory.mktemp("hand")) for kind in KINDS}


def rows_of(grasp):
    return grasp.hand.rows([c.link for c in grasp.contacts], [c.position for c in grasp.contacts])


def by_clarabel(grasp, load=None):
    """The least norm under a load, or else the largest weight."""
    rows, forces, weight = rows_of(grasp), cp.Variable((len(grasp.contacts), 3)), cp.Variable()
    inputs = cp.Variable(len(rows.lower))
    on_rows = sum(rows.jacobians[i, :3].T @ forces[i] for i in range(forces.shape[0])) + rows.offset
    limits = [on_rows == (inputs if rows.transmission is None else rows.transmission @ inputs)]
    limits += [inputs >= rows.lower.clip(-1e4), inputs <= rows.upper.clip(max=1e4)]
    limits += [grasp.matrix @ cp.vec(forces, "C") + (weight * DOWN if load is None else load) == 0]
    for contact, force in zip(grasp.contacts, forces, strict=True):
        normal = contact.normal @ force
        limits += [cp.norm(force - normal * contact.normal) <= contact.mu * normal]
    goal = cp.Maximize(weight) if load is None else cp.Minimize(cp.norm(forces, "fro"))
    return cp.Problem(goal, limits).solve(solver="CLARABEL")


@pytest.mark.parametrize("kind", KINDS)
def test_solve_max_load_and_closest_agree_with_clarabel(kind, grasps):
    grasp = grasps[kind]
    most = quality.max_load(grasp, DOWN)
    assert most == pytest.approx(by_clarabel(grasp), rel=1e-5)
    solution = grasp.solve(0.9 * most * DOWN)
    assert solution.objective == pytest.approx(by_clarabel(grasp, 0.9 * most * DOWN), rel=1e-5)
    lower, upper = grasp.hand.actuator_range.T
    assert ((lower <= solution.commands) & (solution.commands <= upper)).all()
    assert not grasp.solve(1.01 * most * DOWN).ok
    assert grasp.closest(2 * most * DOWN).shortfall[2] == pytest.approx(-most, rel=0.3)
    assert pickle.loads(pickle.dumps(solution)).commands == pytest.approx(solution.commands)


@pytest.mark.parametrize("kind", KINDS)
def test_an_escape_can_be_checked_from_public_attributes(kind, grasps):
    """No contact can resist the motion, and the load does more work than the drives can take."""
    grasp = grasps[kind]
    solution, rows = grasp.solve(1.5 * quality.max_load(grasp, DOWN) * DOWN), rows_of(grasp)
    twist, speeds = solution.escape, solution.escape_speeds
    for contact, jacobian in zip(grasp.contacts, rows.jacobians, strict=True):
        on_object = twist[:3] + np.cross(twist[3:], contact.position - grasp.center)
        relative = on_object - jacobian[:3] @ speeds
        apart = contact.normal @ relative
        assert apart >= contact.mu * np.linalg.norm(relative - apart * contact.normal) - 1e-7
    rates = speeds if rows.transmission is None else speeds @ rows.transmission
    rates = np.where(np.abs(rates) > 1e-7 * np.abs(rates).max(), rates, 0)
    least = linprog(rates, bounds=list(zip(rows.lower, rows.upper, strict=True))).fun
    assert solution.load @ twist + least - speeds @ rows.offset > 1e-3
    assert grasp.solve(np.zeros(6)).escape_speeds is None


def test_the_commands_of_cords_are_their_tensions(grasps):
    """Each jaw needs 1 / (2 · 0.6) N, and its spring takes 100 N/m · 10 mm more."""
    solution = grasps["cord between the jaws"].solve(DOWN)
    assert solution.commands == pytest.approx([-(1 / 1.2 + 1)], rel=2e-3)
    assert grasps["differential"].solve(DOWN).commands == pytest.approx([2 / 1.2])
    plain = go.Hand.load("gripper").close_on(go.shapes.Sphere(0.03, pose=(0, 0, 0.15)), mu=0.5)
    assert plain.solve(DOWN).commands == pytest.approx([2])


@pytest.mark.parametrize("objective", ["min_norm", "min_effort", "max_margin"])
def test_a_batch_of_different_mechanisms_is_solved_as_each_alone(objective, grasps):
    each = [
        *grasps.values(),
        grasps["four-bar"].replace(constraints=go.Constraint(np.eye(2, 3), lower=-9)),
    ]
    loads = np.outer([0.7 * quality.max_load(grasp, DOWN) for grasp in each], DOWN)
    batch = go.solve_batch(**go.stack(each), loads=loads, objective=objective)
    for i, grasp in enumerate(each):
        alone, count = grasp.solve(loads[i], objective=objective), len(grasp.hand.joints)
        assert batch.objective[i] == pytest.approx(alone.objective, rel=1e-6)
        if objective == "min_norm":
            assert batch.forces[i] == pytest.approx(alone.forces, abs=1e-4)
            assert quality.gradient(batch).load[i, 2] == pytest.approx(
                quality.gradient(alone).load[2], 1e-3
            )
            assert not batch.torques[i, count:].any()
    assert batch.torques.shape == (len(each), 4)
    largest = quality.max_load_batch(**go.stack(each), directions=DOWN)
    assert 0.7 * largest == pytest.approx(-loads[:, 2], rel=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"input_range": None}, "coupling is given without input_range"),
        ({"input_range": [1, -1]}, "input_range of input 0: lower is 1"),
        ({"input_range": [math.nan, 1]}, "lower is nan"),
        ({"input_range": [1, 2, 3]}, "input_range has shape"),
        ({"coupling": np.full((4, 4), 0.5)}, "coupling has a column for input 0"),
    ],
)
def test_a_batchs_bad_mechanism_is_named(change, message, grasps):
    with pytest.raises(InputError, match=message):
        go.solve_batch(**go.stack([grasps["differential"]]) | change, loads=DOWN)


@pytest.mark.parametrize(
    "kind", ["position servo", "four-bar", "fingertips on their stops", "routed cords"]
)
def test_gradients_are_those_of_differences(kind, grasps):
    grasp = grasps[kind]
    load = 0.5 * quality.max_load(grasp, DOWN) * DOWN
    slopes = quality.gradient(grasp.solve(load, objective="min_effort"))

    def effort(mu=0.6, more=0.0):
        return (
            grasp.replace(mu=mu)
            .solve(load + more * DOWN, objective="min_effort", tol=1e-10)
            .objective
        )

    assert slopes.mu.sum() == pytest.approx((effort(0.601) - effort(0.599)) / 2e-3, rel=1e-3)
    assert -slopes.load[2] == pytest.approx(
        (effort(more=1e-3) - effort(more=-1e-3)) / 2e-3, rel=1e-3
    )
    by_load = quality.force_jacobian(grasp.solve(load)) @ DOWN
    change = grasp.solve(load + 0.01 * DOWN).forces - grasp.solve(load - 0.01 * DOWN).forces
    assert by_load == pytest.approx(change / 0.02, abs=1e-2)


def moved_grasp(grasp, pose):
    """The same contacts, fixed to their links."""
    contacts = []
    for c in grasp.contacts:
        offset = np.linalg.solve(grasp.hand.link_pose(c.link), [*c.position, 1])[:3]
        contacts.append(pose.contact(c.link, offset, c.normal, c.mu))
    return go.Grasp(contacts, center=np.mean([c.position for c in contacts], axis=0), hand=pose)


@pytest.mark.parametrize("kind", KINDS)
def test_a_tracker_follows_the_mechanism_with_q(kind, grasps):
    grasp = grasps[kind]
    tracker = go.Tracker(grasp, objective="max_margin")
    for scale in 1.0, 0.8, 1.3:
        q = scale * grasp.hand.q
        fresh = moved_grasp(grasp, grasp.hand.moved(q))
        wanted = fresh.solve(0.1 * DOWN, objective="max_margin")
        tick = tracker.step(0.1 * DOWN, q=q, center=fresh.center)
        assert (tick.status, tick.objective) == (
            wanted.status,
            pytest.approx(wanted.objective, 1e-6),
        )
        assert tick.grasp.hand.passive == pytest.approx(fresh.hand.passive, abs=1e-8)
        tracker = pickle.loads(pickle.dumps(tracker))


def test_a_tracker_takes_measured_passive_joints_and_lost_touches(grasps, tmp_path):
    grasp = grasps["free jaw on its stop"]
    tracker = go.Tracker(grasp)
    assert not tracker.step(DOWN, q={"l": 0.01, "r": 0.002}).ok
    assert tracker.step(DOWN, q={"l": 0.01, "r": 0}).ok
    pose = KINDS["free jaw on its stop"].hand(tmp_path).pose([0], {"r": 0.01}, gravity=(9, 0, 0))
    contacts = [
        pose.contact("r", (0, 0, 0), (-1, 0, 0), 0.5),
        go.Contact((0, 0, -1), (0, 0, 1), 0.5),
    ]
    tracker = go.Tracker(go.Grasp(contacts, hand=pose))
    found = [tracker.step(DOWN, active=[touches, 1]).ok for touches in (1, 0, 1)]
    assert found == [False, True, False]  # its weight pulls the free jaw away from the object


def test_explain_says_when_a_servos_control_range_is_the_limit(grasps, tmp_path):
    words = "servo's control range"
    text = grasps["position servo"].solve(go.weight(1)).explain()
    assert words in text and 'joint "l". If the real motor gives more, effort=' in text
    assert words in grasps["position servo"].closest(go.weight(1)).explain()
    assert words not in grasps["position servo"].solve(go.weight(0.01)).explain()
    for grasp in (
        ACTUATORS["servo at its force limit"].grasp(tmp_path),
        ACTUATORS["position servo"].grasp(tmp_path, effort=2),
        driven(MOTOR).grasp(tmp_path),
    ):
        assert words not in grasp.solve(go.weight(1)).explain()


def test_explain_names_stops_cords_and_passive_joints(grasps):
    assert 'Bearing load: the stop of "r".' in grasps["free jaw on its stop"].solve(DOWN).explain()
    assert (
        'to hold it: passive joint "r"'
        in grasps["differential"].solve([1, 0, 0, 0, 0, 0]).explain()
    )
    assert 'actuator "actuator 0"' in grasps["flexors and extensors"].solve(99 * DOWN).explain()


def test_a_joint_that_no_contact_loads_says_how_to_leave_it_out(tmp_path):
    leg = '<body pos="0 1 0"><joint name="leg" axis="1 0 0"/><geom size="0.01" pos="0 1 0"/></body>'
    gripper = driven(SERVO + '<motor joint="leg" ctrlrange="-0.1 0.1"/>')
    gripper, ball = gripper._replace(bodies=gripper.bodies + leg), go.shapes.Sphere(0.02)
    text = gripper.hand(tmp_path).close_on(ball, mu=1).solve(DOWN).explain()
    assert 'joint "leg". No contact loads' in text and "couplings=" in text
    assert gripper.hand(tmp_path, couplings={"leg": 0}).close_on(ball, mu=1).solve(DOWN).ok


def test_a_scene_keeps_passive_joints_and_names_fingers(tmp_path):
    gripper = MECHANISMS["differential"]._replace(ball=(0.004, 0, 0))
    grasp = gripper.grasp(tmp_path)
    files.save_scene(grasp, tmp_path / "scene.yaml")
    assert files.load_scene(tmp_path / "scene.yaml").grasp.hand.passive == grasp.hand.passive
    (tmp_path / "closed.yaml").write_text(
        "version: 1\nhand: {mjcf: gripper.xml, close: {mu: 0.6, fingers: [l, r]}}\n"
        "object: {shape: sphere, radius: 0.02, pose: [0.004, 0, 0]}\n"
    )
    assert files.load_scene(tmp_path / "closed.yaml").grasp.hand.q == pytest.approx(grasp.hand.q)


@pytest.mark.parametrize(
    "kind", ["position servo", "free jaw on its stop", "flexors and extensors"]
)
def test_a_picture_shows_each_driven_joint_with_the_limit_that_it_works_against(
    kind, grasps, tmp_path
):
    recorder, grasp = go.viz.Recorder(), grasps[kind]
    for load in DOWN, 99 * DOWN:
        recorder.record(grasp.solve(load))
    recorder.save(tmp_path / "page.html")
    joints = frame.read(grasp.solve(DOWN), None, None).joints
    assert joints.names == grasp.hand.joints
    assert joints.effort == pytest.approx(grasp.hand.torque_range[:, 1])
