import copy
import dataclasses
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import graspopt as go
from graspopt.errors import GraspWarning, InputError
from graspopt.grasp.problem.protocols import MovableHand
from graspopt.hand import Hand
from tests.hand.samples import BASE, FILES, LIMIT, cases, chain, from_text, hand_named, random_q

pin = pytest.importorskip("pinocchio")
pytestmark = pytest.mark.filterwarnings("error")
GRAVITY = np.array([1.0, -2.0, -9.0])
OFFSET = np.array([0.01, -0.02, 0.03, 1])


def points_on(pose, links):
    return np.array([(pose.link_pose(link) @ OFFSET)[:3] for link in links])


@pytest.mark.parametrize("name", cases(*FILES))
def test_links_and_weight_agree_with_the_reader_of_pinocchio(name):
    hand = hand_named(name)
    model = pin.buildModelFromUrdf(str(FILES[name]), mimic=True)
    model.gravity.linear = GRAVITY @ BASE[:3, :3]
    data, q = model.createData(), random_q(hand)
    places = [model.joints[model.getJointId(joint)].idx_q for joint in hand.joints]
    in_model = q[np.argsort(places)]
    pose = hand.pose(q, base=pin.SE3(BASE), gravity=GRAVITY)
    assert pose.bias == pytest.approx(pin.computeGeneralizedGravity(model, data, in_model)[places])
    pin.framesForwardKinematics(model, data, in_model)
    for link in hand.links:
        expected = BASE @ data.oMf[model.getFrameId(link, pin.FrameType.BODY)].homogeneous
        assert pose.link_pose(link) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("name", cases("gripper", "four_finger", "leap"))
def test_jacobians_are_the_derivatives_of_the_points_and_frames(name):
    hand = hand_named(name)
    q, links = random_q(hand), hand.links
    pose = hand.pose(q, base=BASE)
    jacobians = pose.jacobians(links, points_on(pose, links))
    for j, step in enumerate(1e-6 * np.eye(len(q))):
        before, after = (hand.pose(q + side * step, base=BASE) for side in (-1, 1))
        turns = [after.link_pose(link)[:3, :3] @ before.link_pose(link)[:3, :3].T for link in links]
        shifts = points_on(after, links) - points_on(before, links)
        expected = np.hstack([shifts, Rotation.from_matrix(turns).as_rotvec()]) / 2e-6
        assert jacobians[:, :, j] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("name", cases("gripper", "four_finger", "allegro"))
def test_a_follower_gives_what_a_fresh_pose_gives(name):
    hand = hand_named(name)
    start, links = hand.pose(random_q(hand), base=BASE, gravity=GRAVITY), hand.links
    assert isinstance(start, MovableHand)
    follow = pickle.loads(pickle.dumps(start.follow(links, points_on(start, links))))
    forms = [np.array, list, tuple, lambda q: dict(zip(hand.joints[::-1], q[::-1], strict=True))]
    for seed, form in enumerate([*forms, lambda q: np.repeat(q, 2)[::2], np.longdouble], 1):
        q = random_q(hand, seed)
        fresh = hand.pose(q, base=BASE, gravity=GRAVITY)
        points = points_on(fresh, links)
        assert np.array_equal(start.moved(form(q)).bias, fresh.bias)
        expected = points, fresh.jacobians(links, points), fresh.bias
        for got, wanted in zip(follow(form(q)), expected, strict=True):
            assert got.flags.c_contiguous
            np.testing.assert_allclose(got, wanted, atol=1e-12)


def test_one_joint_has_the_torque_of_a_lever(tmp_path):
    pose = from_text(tmp_path, chain(("a", "revolute", LIMIT))).pose([0.0])
    assert pose.bias == pytest.approx([-0.1 * 9.81])
    column = [[[0], [0], [-0.2], [0], [1], [0]]]
    assert pose.jacobians(["l1"], [[0.3, 0, 0]]) == pytest.approx(np.array(column))
    _, jacobians, bias = pose.follow(["l1"], [[0.3, 0, 0]])({"a": 0.0})
    assert jacobians == pytest.approx(np.array(column))
    assert bias == pytest.approx(pose.bias)


def test_a_hand_without_mass_or_contacts_has_no_bias(tmp_path):
    text = chain(("a", "revolute", LIMIT)).replace('value="1"', 'value="0"')
    pose = from_text(tmp_path, text).pose([0.3])
    positions, jacobians, bias = pose.follow([], np.empty((0, 3)))([0.2])
    assert (pose.bias.tolist(), bias.tolist()) == ([0], [0])
    assert positions.shape == (0, 3)
    assert jacobians.shape == pose.jacobians([], np.empty((0, 3))).shape == (0, 6, 1)


@pytest.mark.parametrize(
    ("q", "message"),
    [
        ([0.0, 0.0], r"q has shape \(2,\); expected \(1,\)"),
        (np.zeros((1, 1)), "q has shape"),
        (np.array([np.nan]), r"q\[0\] is nan"),
        ([np.inf], "is inf"),
        (["0.1"], "real numbers"),
        (None, "real numbers"),
        ({"grip": np.nan}, r'q\["grip"\] is nan'),
        ({"grpi": 0.0}, 'no joint "grpi" in gripper; did you mean "grip"'),
        ({"grip": 0.0, "grip_mirror": 0.0}, '"grip_mirror" follows "grip"'),
        ({}, 'q lacks "grip"'),
    ],
)
def test_bad_joint_angles_are_named_by_a_pose_and_a_follower(q, message):
    hand = hand_named("gripper")
    for take in (hand.pose, hand.pose([0.0]).follow(["left"], [[0, 0, 0]])):
        with pytest.raises(InputError, match=message):
            take(q)


def test_angles_in_degrees_are_noticed():
    with pytest.warns(GraspWarning, match="radians, not degrees"):
        hand_named("three_finger").pose(np.full(9, 30))


def test_an_unknown_link_is_an_error_and_not_a_crash():
    pose = hand_named("three_finger").pose(np.zeros(9))
    for use in (pose.jacobians, pose.follow):
        with pytest.raises(InputError, match=r'no link "thumb_tp" in .*did you mean "thumb_tip"'):
            use(["thumb_tp"], [[0, 0, 0]])
    with pytest.raises(InputError, match=r'"thumb_bend" is a joint .* "thumb_distal"'):
        pose.contact("thumb_bend", (0, 0, 0), (1, 0, 0), 0.5)


def test_a_contact_stands_on_its_link_and_keeps_its_keywords():
    pose = hand_named("gripper").pose([0.016], base=(1, 0, 0))
    contact = pose.contact("right_tip", (0, 0, 0.005), (-1, 0, 0), 0.5, max_force=7, name="pad")
    assert contact.position == pytest.approx([1.03, 0, 0.155])
    assert (contact.link, contact.max_force, contact.name) == ("right_tip", 7, "pad")


def test_results_outlive_later_calls_and_threads_do_not_mix():
    hand = hand_named("four_finger")

    def measure(seed):
        pose = hand.pose(random_q(hand, seed))
        return pose, pose.link_pose("thumb_tip"), pose.jacobians(["thumb_tip"], [[0, 0, 0.1]])

    alone = [copy.deepcopy(measure(seed)[1:]) for seed in range(100)]
    with ThreadPoolExecutor(4) as pool:
        for (pose, *results), expected in zip(pool.map(measure, range(100)), alone, strict=True):
            assert all(map(np.array_equal, results, expected))
            assert np.array_equal(pose.link_pose("thumb_tip"), expected[0])


def test_hands_and_poses_pickle_and_can_not_be_changed():
    q = np.full(9, 0.2)
    pose = Hand.load("three_finger", effort={"thumb_bend": 0.25}).pose(q, base=BASE)
    q[:] = 0
    twin = pickle.loads(pickle.dumps(pose))
    assert (repr(twin), twin.hand.source) == (repr(pose), pose.hand.source)
    assert repr(twin.hand) == 'Hand("three_finger", 9 driven joints, 13 links)'
    assert (twin.q[0], twin.effort[2]) == (0.2, 0.25)
    assert np.array_equal(twin.bias, pose.bias)
    for array in (twin.q, twin.base, twin.bias, twin.effort, twin.hand.limits):
        assert not array.flags.writeable
    with pytest.raises(AttributeError):
        twin.hand.effort = 1


def test_a_link_shows_that_a_normal_points_outward():
    closed = go.Hand.load("four_finger").close_on(go.shapes.Sphere(0.033, pose=(0, 0, 0.15)), mu=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        go.Grasp(closed.contacts, hand=closed.hand)
    flipped = [dataclasses.replace(contact, normal=-contact.normal) for contact in closed.contacts]
    with pytest.warns(go.GraspWarning, match="outward, into the finger, at contact 0.*contact 3"):
        go.Grasp(flipped, hand=closed.hand)


def test_a_follower_does_not_depend_on_eigenpys_shared_memory():
    eigenpy = pytest.importorskip("eigenpy")
    hand = hand_named("three_finger")
    start, q = hand.pose(random_q(hand)), random_q(hand, 1)
    point = start.link_pose("index_tip")[:3, 3]
    expected = [each.copy() for each in start.follow(["index_tip"], [point])(q)]
    eigenpy.sharedMemory(False)
    try:
        twin = pickle.loads(pickle.dumps(start))  # with scratch space of its own
        found = twin.follow(["index_tip"], [point])(q)
    finally:
        eigenpy.sharedMemory(True)
    assert found[0][0] == pytest.approx(hand.pose(q).link_pose("index_tip")[:3, 3])
    assert all((a == b).all() for a, b in zip(found, expected, strict=True))


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        (np.diag([1, 1, -1, 1.0]), "no scale or mirroring"),
        (np.diag([2, 0.5, 1, 1]), "no scale or mirroring"),
        (np.diag([1, 1, 1, 2.0]), "last row"),
        (np.diag([1, np.nan, 1, 1]), "finite"),
    ],
)
def test_a_base_that_is_not_rigid_is_refused(factors, words):
    with pytest.raises(go.InputError, match=words):
        hand_named("gripper").pose([0.01], base=BASE @ factors)
