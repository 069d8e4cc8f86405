"""Which joints a closing moves."""

import numpy as np
import pytest
import trimesh

import graspopt as go
from graspopt.errors import GraspWarning, InputError
from graspopt.shapes import Sphere
from tests.hand.samples import ROBOTS, from_text, hand_named

pytestmark = pytest.mark.filterwarnings("error")
G1 = ROBOTS / "g1_description/urdf/g1_29dof_with_hand_rev_1_0.urdf"
SO101 = ROBOTS / "so_arm_description/urdf/so101.urdf"


def part(name, parent, at, axis, limits, solid, kind="revolute"):
    """A joint and its link. The solid is a box's centre and size, or a mesh's file."""
    form = f'<mesh filename="{solid}"/>' if isinstance(solid, str) else f'<box size="{solid[1]}"/>'
    centre = "0 0 0" if isinstance(solid, str) else solid[0]
    return f"""<link name="{name}_link"><collision><origin xyz="{centre}"/>
        <geometry>{form}</geometry></collision></link>
        <joint name="{name}" type="{kind}"><parent link="{parent}_link"/><child link="{name}_link"/>
        <origin xyz="{at}"/><axis xyz="{axis}"/>
        <limit lower="{limits[0]}" upper="{limits[1]}" effort="5" velocity="1"/></joint>"""


def robot(*parts):
    return f'<robot name="r"><link name="base_link"/>{"".join(parts)}</robot>'


def arm(side, y, count=3):
    """Joints in a row along x, which end at x = 0.3."""
    names = ["base", *(f"{side}{i}" for i in range(count))]
    places = [f"0 {y} 0", *[f"{0.3 / (count - 1)} 0 0"] * (count - 1)]
    cube = "0 0 0", "0.01 0.01 0.01"
    pairs = zip(names[1:], names, places, strict=False)
    return "".join(part(name, parent, at, "0 1 0", (-2, 2), cube) for name, parent, at in pairs)


def slides(side, parent, gap=0.04, limits=(0, 0.035), solid=("0.05 0 0", "0.04 0.01 0.02")):
    return "".join(
        part(side + name, parent, f"0 {gap * way} 0", f"0 {-way} 0", limits, solid, "prismatic")
        for name, way in (("_a", 1), ("_b", -1))
    )


def moved(grasp):
    return {name for name, q in zip(grasp.hand.joints, grasp.hand.q, strict=True) if q}


LEG = part("leg", "base", "0 0.2 -0.06", "0 -1 0", (-2, 2), ("0 0 -0.25", "0.02 0.02 0.5"))
TWO_ARMS = robot(arm("l", 0.2), slides("l", "l2"), arm("r", -0.2), slides("r", "r2"), LEG)
BALL = Sphere(0.02, pose=(0.35, 0.2, 0))


def test_only_the_hand_at_the_object_closes(tmp_path):
    hand = from_text(tmp_path, TWO_ARMS)
    assert moved(hand.close_on(BALL, mu=1)) == {"l_a", "l_b"}
    assert moved(hand.close_on(BALL.at((0.35, -0.2, 0)), mu=1)) == {"r_a", "r_b"}
    with pytest.raises(InputError, match=r'only the arm or leg .* "leg".*fingers='):
        hand.close_on(BALL.at((0.2, 0.2, -0.3)), mu=1)


def test_a_leg_beside_the_jaws_is_no_finger(tmp_path):
    jaws = slides("", "base", solid=("0 0 0", "0.02 0.01 0.02"))
    hand = from_text(tmp_path, robot(jaws, LEG.replace("0 0.2 -0.06", "-0.3 0 -0.06")))
    assert moved(hand.close_on(Sphere(0.02), mu=1)) == {"_a", "_b"}


@pytest.mark.filterwarnings("ignore:.*mm inside .* in the closed hand")  # the hands share a place
def test_two_hands_at_one_object_ask_which_is_meant(tmp_path):
    text = robot(arm("l", 0), slides("l", "l2"), arm("r", 0), slides("r", "r2"))
    hand, ball = from_text(tmp_path, text), BALL.at((0.35, 0, 0))
    with pytest.raises(InputError, match=r'two hands .*"l_a", "l_b".*fingers=.*root='):
        hand.close_on(ball, mu=1)
    for fingers in ["r_a", "r_b"], ("r_a_link", "r_b_link"), "r2_link", "r0":
        assert moved(hand.close_on(ball, mu=1, fingers=fingers)) == {"r_a", "r_b"}
    assert moved(hand.close_on(ball, mu=1, closing={"l_a": 1})) == {"l_a"}


def test_root_makes_a_link_the_base(tmp_path):
    hand = from_text(tmp_path, TWO_ARMS, root="l2_link")
    assert (hand.joints, hand.source.options) == (("l_a", "l_b"), {"root": "l2_link"})
    assert hand.close_on(BALL, mu=1, base=(0.3, 0.2, 0)).hand.q == pytest.approx(
        [0.015] * 2, abs=1e-4
    )
    with pytest.raises(InputError, match=r'root: no link "l2_lnk".*did you mean "l2_link"'):
        from_text(tmp_path, TWO_ARMS, root="l2_lnk")


@pytest.mark.parametrize(
    ("fingers", "message"),
    [
        ("thmb", 'did you mean "thumb"'),
        ([], "expected names"),
        (3, "expected names"),
        ([3], "not the name"),
    ],
)
def test_bad_fingers_are_named(fingers, message):
    with pytest.raises(InputError, match=message):
        hand_named("three_finger").close_on(Sphere(0.03, pose=(0, 0, 0.15)), mu=1, fingers=fingers)


def test_named_fingers_close_alone():
    ball, hand = Sphere(0.033, pose=(0, 0, 0.15)), hand_named("four_finger")
    grasp = hand.close_on(ball, mu=1, fingers=["thumb", "middle_tip"])
    assert {contact.link for contact in grasp.contacts} == {"thumb_tip", "middle_tip"}


@pytest.mark.parametrize("joints", [2, 5])
def test_one_jaw_closes_against_a_fixed_one_and_the_wrist_stays(joints, tmp_path):
    fixed = part(
        "roll", f"w{joints - 1}", "0 0 0", "0 1 0", (-2, 2), ("0.06 0 -0.005", "0.12 0.02 0.01")
    )
    jaw = part("jaw", "roll", "0.04 0 0.006", "0 -1 0", (0, 1.2), ("0.04 0 0", "0.08 0.02 0.01"))
    hand = from_text(tmp_path, robot(arm("w", 0, joints), fixed, jaw))
    grasp = hand.close_on(Sphere(0.01, pose=(0.4, 0, 0.01)), mu=1)
    assert moved(grasp) == {"jaw"}
    assert grasp.solve(go.weight(0.1)).ok
    with pytest.warns(GraspWarning, match='fixed jaw "roll_link" is 2 mm from the shape'):
        hand.close_on(Sphere(0.01, pose=(0.4, 0, 0.012)), mu=1)


@pytest.mark.parametrize("offset", [0, 0.015])
def test_a_gripper_that_is_shut_at_zero_is_opened_first(offset, tmp_path):
    hand = from_text(tmp_path, robot(slides("", "base", gap=0.005, limits=(-0.04, 0))))
    ball = Sphere(0.004, pose=(0.05, offset, 0))
    expected = [-offset - 0.004, min(offset - 0.004, 0) or -0.04]
    assert hand.close_on(ball, mu=1).hand.q == pytest.approx(expected, abs=1e-4)
    with pytest.raises(InputError, match="starts inside"):
        hand.close_on(Sphere(0.01, pose=(0.05, 0, 0)), [0, 0], mu=1)


def test_a_hull_that_decides_the_outcome_is_named(tmp_path):
    """Each jaw is a plate with a groove 15 mm deep, which its hull fills."""
    outline = [(0.02, -0.03), (0.02, 0.03), (0, 0.03), (0.015, 0), (0, -0.03)]
    fan = [(3, 0, 1), (3, 1, 2), (3, 4, 0)]
    groove = trimesh.creation.extrude_triangulation(np.array(outline), np.array(fan), 0.02)
    groove.apply_translation((0, 0, -0.01)).export(tmp_path / "groove.stl")
    hand = from_text(
        tmp_path,
        robot(part("jaw", "base", "0.03 0 0", "-1 0 0", (0, 0.05), "groove.stl", "prismatic")),
    )
    with pytest.warns(GraspWarning, match=r'"jaw_link" is concave .* hull.* 13.4 mm'):
        hand.close_on(Sphere(0.01), mu=1)
    with pytest.raises(InputError, match="convex hull, and only that reaches in"):
        hand.close_on(Sphere(0.005, pose=(0.031, 0, 0)), [0], mu=1)
    with pytest.raises(InputError, match="open the fingers further"):
        hand.close_on(Sphere(0.005, pose=(0.043, 0, 0)), [0], mu=1)


@pytest.mark.skipif(not G1.exists(), reason="example-robot-data is not installed")
def test_a_humanoid_closes_one_hand():
    hand = go.Hand.from_urdf(G1)
    palm = hand.pose(np.zeros(len(hand.joints))).link_pose("right_hand_palm_link")
    grasp = hand.close_on(Sphere(0.025, pose=(palm @ [0.085, 0.045, 0, 1])[:3]), mu=1)
    assert len(moved(grasp)) >= 5
    assert all(name.startswith("right_hand_") for name in moved(grasp))


def test_a_finger_of_many_joints_in_one_plane_is_no_arm(tmp_path):
    names, link = ["base", *(f"s{i}" for i in range(8))], ("0 0 0.01", "0.01 0.01 0.02")
    pairs = zip(names[1:], names, strict=False)
    hand = from_text(
        tmp_path, robot(*(part(a, b, "0 0 0.02", "0 1 0", (0, 1), link) for a, b in pairs))
    )
    assert hand.close_on(Sphere(0.02, pose=(0.04, 0, 0.08)), mu=1).contacts


@pytest.mark.skipif(not SO101.exists(), reason="example-robot-data is not installed")
def test_the_so101_holds_a_ball_that_lies_against_its_fixed_jaw():
    hand = go.Hand.from_urdf(SO101)
    tip = hand.pose(np.zeros(6)).link_pose("gripper_frame_link")[:3, 3]
    ball = Sphere(0.01, pose=np.add(tip, (-0.005, 0, 0.01504)))
    with pytest.warns(GraspWarning, match="counts as its convex hull"):
        grasp = hand.close_on(ball, mu=1, torsion=0.003)
    assert moved(grasp) == {"gripper"}
    assert {each.link for each in grasp.contacts} == {"gripper_link", "moving_jaw_so101_v1_link"}
    assert grasp.solve(go.weight(0.05)).ok
