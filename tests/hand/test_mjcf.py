import math
import pickle

import numpy as np
import pytest

from graspopt.errors import GraspWarning, InputError
from graspopt.hand import Hand
from graspopt.shapes import Sphere
from tests.hand.samples import BUNDLED, FILES, hand_named, random_q

mujoco = pytest.importorskip("mujoco")
pytestmark = pytest.mark.filterwarnings("error")

FINGERS = """<mujocoinclude>
<body name="first" pos="0.05 0 0">
  <joint name="a" axis="0 1 0" pos="0.01 0 0.005" ref="0.2" range="-1 1"/>
  <joint name="b" axis="1 0 1" pos="0 0.01 0" range="-1 1" actuatorfrcrange="-5 4"/>
  <geom type="capsule" fromto="0 0 0 0 0 0.05" size="0.008"/>
  <frame pos="0 0 0.05" euler="0.3 0 0"><body name="second">
    <joint name="c" axis="0 1 0" ref="-0.1" range="-2 2"/>
    <geom type="ellipsoid" size="0.008 0.01 0.02" pos="0 0 0.02"/>
    <body name="tip" pos="0 0 0.04"><geom type="mesh" mesh="wedge"/>
      <site name="pad" pos="0.01 0 0"/></body>
  </body></frame>
</body>
<body name="jaw" pos="-0.05 0 0">
  <joint name="d" type="slide" axis="1 0 0" ref="0.01" range="-1 1"/>
  <geom type="box" size="0.01 0.01 0.04"/>
</body></mujocoinclude>"""


def motors(names):
    return "".join(f'<motor joint="{name}" ctrlrange="-1 1"/>' for name in names)


def write(folder, actuators="", more="", root=""):
    (folder / "fingers.xml").write_text(FINGERS)
    (folder / "hand.xml").write_text(f"""<mujoco><compiler angle="radian" fusestatic="true"/>
        <asset><mesh name="wedge" vertex="0 0 0  .01 0 0  0 .02 0  0 0 .01"/></asset>
        <worldbody><geom type="plane" size="1 1 1"/>
          <body name="ball" pos="1 0 0"><freejoint/><geom size="0.03"/></body>
          <body name="palm" pos="0.1 0.2 0.3" euler="0.5 -0.4 1">{root}
            <geom type="cylinder" size="0.04 0.01"/><include file="fingers.xml"/></body>
        </worldbody><actuator>{actuators}</actuator>{more}</mujoco>""")
    return folder / "hand.xml"


def simulated(path, positions):
    spec = mujoco.MjSpec.from_file(str(path))
    spec.compiler.fusestatic = False
    model = spec.compile()
    data = mujoco.MjData(model)
    for name, value in positions.items():
        data.joint(name).qpos = value
    mujoco.mj_forward(model, data)
    return model, data, [model.joint(name).dofadr[0] for name in positions]


@pytest.mark.parametrize("root", ["", "<freejoint/>"])
@pytest.mark.parametrize("body", [None, "palm"])
def test_frames_jacobians_and_weight_agree_with_mujoco(root, body, tmp_path):
    path = write(tmp_path, motors("abcd"), root=root)
    hand = pickle.loads(pickle.dumps(Hand.from_mjcf(path, root=body)))
    assert hand.links == ("world", "palm", "first", "second", "tip", "jaw", "pad")
    q = dict(zip("abcd", random_q(hand), strict=True))
    pose, (model, data, columns) = hand.pose(q), simulated(path, q)
    assert pose.bias == pytest.approx(data.qfrc_bias[columns])
    assert pose.link_pose("pad")[:3, 3] == pytest.approx(data.site("pad").xpos)
    for link in hand.links[:-1]:
        assert pose.link_pose(link)[:3, 3] == pytest.approx(data.body(link).xpos)
        assert pose.link_pose(link)[:3, :3].ravel() == pytest.approx(data.body(link).xmat)
        expected = np.zeros((6, model.nv))
        mujoco.mj_jac(model, data, expected[:3], expected[3:], [0.1, 0.2, 0.4], data.body(link).id)
        assert pose.jacobians([link], [[0.1, 0.2, 0.4]])[0] == pytest.approx(expected[:, columns])
    [wedge] = [part.shape for part in pose.parts() if part.link == "tip"]
    assert wedge.center_of_mass == pytest.approx(data.body("tip").xipos)


def test_efforts_are_what_the_actuators_can_give_both_ways(tmp_path):
    actuators = """<motor joint="a" gear="-3" ctrlrange="-1 2"/><motor joint="a" ctrlrange="-1 1"/>
        <position joint="b" kp="9" ctrlrange="-1 1"/>
        <position joint="c" gear="2" forcerange="-.3 .3"/>
        <general joint="d" gainprm="50" ctrlrange="-1 1" forcerange="-20 20"/>"""
    assert Hand.from_mjcf(write(tmp_path, actuators)).effort == pytest.approx([4, 4, 0.6, 20])


@pytest.mark.parametrize("name", ["hand.mjcf", "HAND.XML", "hand"])
def test_the_suffix_does_not_matter(name, tmp_path, capfd):
    path = write(tmp_path, motors("abcd")).rename(tmp_path / name)
    assert Hand.from_mjcf(path).joints == tuple("abcd")
    assert capfd.readouterr() == ("", "")


def test_a_file_without_actuators_drives_every_joint(tmp_path):
    with pytest.warns(GraspWarning, match="3 of its joints"):
        assert Hand.from_mjcf(write(tmp_path)).effort.tolist() == [math.inf, 4, math.inf, math.inf]


TENDON = """<tendon>
    <fixed name="t"><joint joint="a" coef="2"/><joint joint="c" coef="1"/></fixed></tendon>"""
GEARS = '<equality><joint joint1="c" joint2="a" polycoef="0.1 0.5 0 0 0"/></equality>'
PULL = '<motor name="pull" tendon="t" ctrlrange="-3 3"/>'


@pytest.mark.parametrize(
    ("driven", "more", "joints"),
    [
        ("abd", GEARS, "abd"),
        ("bcd", GEARS, "bcd"),
        (
            "abd",
            TENDON + '<equality><tendon tendon1="t" polycoef="0.3 0 0 0 0"/></equality>',
            "abd",
        ),
        ("abd", '<equality><joint joint1="c" polycoef="0.4 0 0 0 0"/></equality>', "abd"),
    ],
)
def test_equalities_hold_as_mujoco_measures_them(driven, more, joints, tmp_path):
    path = write(tmp_path, motors(driven), more)
    hand = Hand.from_mjcf(path)
    assert hand.joints == tuple(joints)
    q = dict(zip(joints, [0.3, 0.2, 0.1], strict=True))
    [follower] = set("abcd") - set(joints)
    at_0, at_1 = (simulated(path, q | {follower: x})[1].efc_pos[0] for x in (0, 1))
    data = simulated(path, q | {follower: at_0 / (at_0 - at_1)})[1]
    assert hand.pose(q).link_pose("tip")[:3, 3] == pytest.approx(data.body("tip").xpos)


def test_a_tendon_over_geared_joints_drives_them_by_virtual_work(tmp_path):
    hand = Hand.from_mjcf(write(tmp_path, PULL + motors("bd"), TENDON + GEARS))
    assert dict(zip(hand.joints, hand.effort, strict=True))["a"] == pytest.approx(3 * (2 + 0.5))


def test_joints_that_share_a_tendon_move_in_its_ratio_unless_they_are_named(tmp_path):
    path = write(tmp_path, PULL + motors("bd"), TENDON)
    hand = Hand.from_mjcf(path)
    assert (hand.joints, hand.passive, hand.effort[0]) == (("a", "b", "d"), ("c",), 7.5)
    assert hand.pose([0.6, 0, 0]).passive == {"c": pytest.approx(-0.1 + (0.6 - 0.2) / 2)}
    data = simulated(path, {"a": 0.6, "b": 0, "c": 1.0, "d": 0})[1]
    pose = hand.pose([0.6, 0, 0], {"c": 1.0})
    assert pose.link_pose("tip")[:3, 3] == pytest.approx(data.body("tip").xpos)
    assert pose.moved([0.8, 0, 0]).passive == {"c": pytest.approx(1.1)}
    assert pickle.loads(pickle.dumps(pose)).passive == {"c": 1.0}


@pytest.mark.parametrize(
    ("actuators", "more", "root", "message"),
    [
        ("", "", '<joint name="socket" type="ball"/>', 'ball joint "socket"'),
        (
            "",
            '<equality><weld name="glue" body1="tip" body2="ball"/></equality>',
            "",
            '"glue".*outside the hand',
        ),
        (
            PULL,
            """<tendon><spatial name="t"><site site="s"/><site site="pad" capstan="0.2"/>
                <site site="s"/></spatial></tendon>""",
            '<site name="s"/>',
            'tendon "t".*capstan',
        ),
        ('<adhesion name="suck" body="tip" ctrlrange="0 1"/>', "", "", 'actuator "suck"'),
        ('<general name="own" joint="a" gaintype="user"/>', "", "", '"own".*callback.*effort='),
        (motors("z"), "", "", "hand.xml: .*'z'"),
    ],
)
def test_what_can_not_be_represented_is_refused_by_name(
    actuators, more, root, message, tmp_path, capfd
):
    with pytest.raises(InputError, match=message):
        Hand.from_mjcf(write(tmp_path, actuators, more, root))
    assert capfd.readouterr() == ("", "")


def test_a_joint_without_a_motor_can_be_tied_by_the_caller(tmp_path):
    path = write(tmp_path, motors("abd"))
    assert Hand.from_mjcf(path, couplings={"c": "a"}).joints == ("a", "b", "d")
    with pytest.raises(InputError, match='did you mean "palm"'):
        Hand.from_mjcf(path, root="plam")


@pytest.mark.parametrize("name", BUNDLED)
def test_a_bundled_hand_survives_mujoco_and_closes_the_same(name, tmp_path):
    spec = mujoco.MjSpec.from_file(str(FILES[name]))
    spec.compiler.fusestatic = False
    model = spec.compile()
    data = mujoco.MjData(model)
    mujoco.mj_forward(model, data)
    assert data.ncon == 0
    (tmp_path / "hand.xml").write_text(spec.to_xml())
    hand, ball = Hand.from_mjcf(tmp_path / "hand.xml"), Sphere(0.033, pose=(0, 0, 0.15))
    found, wanted = (
        {contact.link: contact.position for contact in each.close_on(ball, mu=1).contacts}
        for each in (hand, hand_named(name))
    )
    assert found.keys() == wanted.keys()
    assert all(found[link] == pytest.approx(wanted[link], abs=1e-4) for link in wanted)


@pytest.mark.parametrize(
    ("included", "message"),
    [
        ('<replicate count="1000">' * 3 + '<geom size="1"/>' + "</replicate>" * 3, "10,000"),
        ('<flexcomp name="f" count="999 999 999"/>', "10,000"),
        ("<body>" * 200 + "</body>" * 200, "nest more than 100"),
        ('<include file="fingers.xml"/>', "already included"),
    ],
    ids=["replicate", "flexcomp", "nesting", "itself"],
)
def test_an_included_file_is_held_to_the_limits(tmp_path, included, message):
    write(tmp_path)
    (tmp_path / "fingers.xml").write_text(f"<mujocoinclude>{included}</mujocoinclude>")
    with pytest.raises(InputError, match=message):
        Hand.from_mjcf(tmp_path / "hand.xml")


def test_replicated_fingers_are_read(tmp_path):
    finger = '<body pos=".05 0 0"><joint name="bend"/><geom size=".01"/></body>'
    ring = f'<body><replicate count="3" euler="0 0 120">{finger}</replicate></body>'
    (tmp_path / "ring.xml").write_text(f"<mujoco><worldbody>{ring}</worldbody></mujoco>")
    assert len(Hand.from_mjcf(tmp_path / "ring.xml", effort=1).joints) == 3


def test_a_geoms_own_colour_wins_over_its_materials(tmp_path):
    (
        tmp_path / "hand.xml"
    ).write_text("""<mujoco><asset><material name="red" rgba="1 0 0 1"/></asset>
        <worldbody><body><joint/><geom size="1" material="red"/>
        <geom size="1" material="red" rgba="0 0 1 1"/></body></worldbody></mujoco>""")
    parts = Hand.from_mjcf(tmp_path / "hand.xml", effort=1).pose([0]).parts()
    assert [part.color for part in parts] == [(1, 0, 0, 1), (0, 0, 1, 1)]


def test_a_file_in_utf_16_is_refused_with_the_remedy(tmp_path):
    path = write(tmp_path, motors("abcd"))
    path.write_text(path.read_text(), encoding="utf-16")
    with pytest.raises(InputError, match="saved as UTF-8"):
        Hand.from_mjcf(path)
