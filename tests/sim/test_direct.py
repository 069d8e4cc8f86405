"""The compiled rows of motors and servos, against the statics that every drive has."""

import pickle

import numpy as np
import pytest

import graspopt as go
from graspopt.grasp.grasp import problem_of
from tests.sim.grippers import ACTUATORS, MECHANISMS, Gripper, fingers, sides

mujoco = pytest.importorskip("mujoco")

SERVOS = Gripper(
    fingers('range="-1 1" stiffness="0.1"', 'range="-1 1"'),
    sides("""<position joint="@1" kp="3" ctrlrange="-0.2 0.5" forcerange="-1 1"/>
        <position joint="@2" kp="2" gear="-1" ctrlrange="0.1 0.4"/>"""),
)
DIRECT = {"servos": SERVOS, "joint springs": MECHANISMS["joint springs"]} | {
    name: ACTUATORS[name]
    for name in ("motor", "one-way motor", "position servo", "velocity servo", "motor and damper")
}


class Plainly:
    """A pose without its short cuts, whose rows come from its statics."""

    def __init__(self, pose):
        self._pose, self.joints, self.jacobians = pose, pose.joints, pose.jacobians

    def rows(self, links, positions):
        pose = self._pose
        return pose._statics.rows(pose._joint_jacobians(links, positions), pose._joints[:, -1])


def on(pose, links, hand=None, **options):
    points = [pose.link_pose(link or "palm")[:3, 3] + (0.1, 0.2, 0.3) for link in links]
    return go.Grasp.from_arrays(points, (1, 0, 0), 0.5, link=links, hand=hand or pose, **options)


@pytest.mark.parametrize("kind", DIRECT)
def test_the_rows_are_those_of_the_statics(kind, tmp_path):
    hand, rng = DIRECT[kind].hand(tmp_path), np.random.default_rng(0)
    tip = "l2" if kind == "servos" else "l"
    for links in [tip], [None, tip, "palm"], ["palm"]:
        for _ in range(4):
            pose = hand.pose(rng.uniform(*hand.limits.T), gravity=rng.normal(0, 50, 3))
            assert pose._direct is not None
            ours, theirs = (problem_of(on(pose, links, each)) for each in (pose, Plainly(pose)))
            assert ours.form is theirs.form
            assert ours.packed == pytest.approx(theirs.packed, abs=1e-12)
            limited = (each.labels.rows[0].servo_limited for each in (ours, theirs))
            assert np.array_equal(*limited)


def test_a_tick_on_servos_has_the_rows_of_a_new_grasp(tmp_path):
    pose = SERVOS.hand(tmp_path).pose([0.1, 0.2, 0.3, 0.4], gravity=(90, 0, 0))
    limit = go.Constraint(np.arange(9.0).reshape(3, 3), upper=5)
    tracker = go.Tracker(on(pose, ["l2", None, "r2"], constraints=limit))
    for q, active in ([0.6, -0.1, 0, 0.2], [1, 1, 1]), ([-0.5, 0.3, 0.7, 0], [1, 1, 0]):
        moved = tracker.step(go.weight(0.1), q=np.array(q, float), active=active).grasp
        plain = Plainly(pose.moved(q))
        touching = [each for each, flag in zip(moved.contacts, active, strict=True) if flag]
        fresh = problem_of(go.Grasp(touching, hand=plain))
        found = problem_of(moved)
        assert found.rows[:, :4] == pytest.approx(fresh.rows)
        assert found.jacobians[np.flatnonzero(active), :, :4] == pytest.approx(fresh.jacobians)
        assert found.jacobians[:, :3, 4] == pytest.approx(limit.forces)


def test_a_tick_names_an_angle_that_is_not_finite_and_changes_nothing():
    pose = go.Hand.load("four_finger").pose(np.zeros(16))
    tracker = go.Tracker(grasp := on(pose, ["index_tip"]))
    for bad in np.nan, np.inf:
        q = np.where(np.arange(16) == 14, bad, 0.0)
        for call in pose.hand.pose, lambda q: tracker.step(np.zeros(6), q=q):
            with pytest.raises(go.InputError, match=r"q\[14\] is"):
                call(q)
    assert tracker.grasp is grasp


def test_simulated_servos_under_gravcomp_keep_their_instant():
    gripper = ACTUATORS["position servo"]
    model, data = gripper._replace(
        bodies=gripper.bodies.replace("<body", '<body gravcomp="0.5"')
    ).start()
    model.opt.gravity, data.qpos[:2] = (8, 0, 0), 0.0101
    model.body_gravcomp[model.body("r").id] = 0.25
    mujoco.mj_forward(model, data)
    grasp = go.sim.HeldBody(model, data, "ball").grasp()
    data.qpos[:2] = 0.02
    mujoco.mj_forward(model, data)
    for hand in grasp.hand, pickle.loads(pickle.dumps(grasp)).hand:
        assert hand.torque_range[0] == pytest.approx([-300 * 0.0101, 300 * (0.03 - 0.0101)])
        assert hand.bias == pytest.approx([0.05 * 8 * (0.75 - 0.5)])
    assert problem_of(grasp).rows[:3, 0] == pytest.approx([*hand.bias, *hand.torque_range[0]])
