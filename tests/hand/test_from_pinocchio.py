import numpy as np
import pytest

from graspopt.errors import GraspWarning, InputError
from graspopt.hand import Hand
from graspopt.shapes import Sphere
from tests.hand.samples import BASE, FILES, LIMIT, cases, chain, from_text, hand_named, random_q

pin = pytest.importorskip("pinocchio")
pytestmark = pytest.mark.filterwarnings("error")


def assert_same(hand, expected):
    q = dict(zip(expected.joints, random_q(expected), strict=True))
    order = [hand.joints.index(name) for name in expected.joints]
    pose, reference = hand.pose(q, base=BASE), expected.pose(q, base=BASE)
    assert pose.bias[order] == pytest.approx(reference.bias)
    assert hand.effort[order] == pytest.approx(expected.effort)
    assert hand.limits[order] == pytest.approx(expected.limits)
    for link in expected.links:
        assert pose.link_pose(link) == pytest.approx(reference.link_pose(link), abs=1e-12)


@pytest.mark.parametrize("name", cases("gripper", "four_finger", "leap"))
@pytest.mark.parametrize("root", [(), (pin.JointModelFreeFlyer(),)], ids=["fixed", "free"])
def test_a_model_is_the_hand_of_its_urdf(name, root):
    model = pin.buildModelFromUrdf(str(FILES[name]), *root, mimic=True)
    hand = Hand.from_pinocchio(model)
    model.jointPlacements[2] = pin.SE3.Identity()
    assert_same(hand, hand_named(name))


def test_continuous_joints_a_negative_mimic_and_a_shared_name(tmp_path):
    mimic = '<mimic joint="b" multiplier="-0.5" offset="0.2"/>'
    joints = ("l2", "continuous", LIMIT), ("b", "revolute", LIMIT), ("c", "revolute", LIMIT + mimic)
    text = chain(*joints)
    model = pin.buildModelFromXML(text, mimic=True)
    assert_same(Hand.from_pinocchio(model), from_text(tmp_path, text))


@pytest.mark.parametrize(
    ("name", "height"),
    [("three_finger", 0.15), *[pytest.param("barrett", 0.13, marks=cases("barrett")[0].marks)]],
)
def test_it_closes_with_a_collision_model(name, height):
    path, expected = FILES[name], hand_named(name)
    model = pin.buildModelFromUrdf(str(path))
    collision = pin.buildGeomFromUrdf(
        model, str(path), pin.COLLISION, package_dirs=[str(path.parent)]
    )
    ball = Sphere(0.033, pose=(0, 0, height))
    found, wanted = (
        {contact.link: contact.position for contact in hand.close_on(ball, mu=1).contacts}
        for hand in (Hand.from_pinocchio(model, collision, effort=1), expected)
    )
    assert len(found) == len(wanted) == 3
    assert all(found[link] == pytest.approx(wanted[link], abs=1e-4) for link in wanted)
    with pytest.raises(InputError, match="no collision geometry"):
        Hand.from_pinocchio(model, effort=1).close_on(ball, mu=1)


def test_a_joint_without_a_frame_lends_its_name_to_a_link():
    model = pin.Model()
    joint = model.addJoint(0, pin.JointModelPZ(), pin.SE3.Identity(), "lift")
    model.appendBodyToJoint(joint, pin.Inertia.FromSphere(2, 0.1), pin.SE3.Identity())
    pose = Hand.from_pinocchio(model).pose([0.3])
    assert (pose.link_pose("lift")[2, 3], pose.bias[0]) == pytest.approx((0.3, 2 * 9.81))
    assert np.isinf(pose.effort).all()


def test_an_effort_of_zero_warns():
    model = pin.buildModelFromXML(chain(("a", "revolute", LIMIT.replace('"3"', '"0"'))))
    with pytest.warns(GraspWarning, match="unlimited"):
        Hand.from_pinocchio(model)


def test_what_is_not_a_hand_is_refused_by_name():
    model = pin.Model()
    model.addJoint(0, pin.JointModelSpherical(), pin.SE3.Identity(), "socket")
    with pytest.raises(InputError, match='"socket" is a JointModelSpherical'):
        Hand.from_pinocchio(model)
    with pytest.raises(InputError, match="model is a str"):
        Hand.from_pinocchio("hand.urdf")


def test_each_direction_has_its_own_effort_limit():
    model = pin.buildModelFromUrdf(str(FILES["three_finger"]))
    model.lowerEffortLimit = np.array([-0.25, 0, *-model.upperEffortLimit[2:]])
    with pytest.warns(GraspWarning, match="is -0.25 to"):
        pose = Hand.from_pinocchio(model).pose(np.zeros(model.nv))
    assert (
        pytest.approx(np.array([model.lowerEffortLimit, model.effortLimit])) == pose.torque_range.T
    )
    assert pose.effort[:2] == pytest.approx([0.25, model.effortLimit[1]])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("written", "wanted"), [(15, 0.7), (1, 4), (0, 2), (1, 0)])
def test_a_lower_limit_that_the_file_left_is_warned_of(written, wanted):
    model = pin.buildModelFromXML(f"""<robot name="r"><link name="a"/><link name="b"/>
        <joint name="j" type="revolute"><parent link="a"/><child link="b"/>
        <limit lower="0" upper="1" effort="{written}" velocity="1"/></joint></robot>""")
    model.effortLimit = np.array([float(wanted)])
    with pytest.warns(GraspWarning, match="leaves model.lowerEffortLimit as it was"):
        Hand.from_pinocchio(model)
    assert Hand.from_pinocchio(model, effort=3).pose([0]).torque_range.tolist() == [[-3, 3]]
    model.lowerEffortLimit, model.upperEffortLimit = np.zeros(1), np.ones(1)
    assert Hand.from_pinocchio(model).pose([0]).torque_range.tolist() == [[0, 1]]
