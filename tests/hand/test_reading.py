"""What a hand's file may get wrong without being refused, and links of several parts."""

import numpy as np
import pytest

import graspopt as go
from graspopt.errors import GraspWarning, InputError
from graspopt.shapes import Box, Mesh, Sphere
from tests.hand.samples import LIMIT, chain, from_text
from tests.shapes import solids, writers

pytestmark = pytest.mark.filterwarnings("error")
BALL = '<collision><geometry><sphere radius="0.005"/></geometry></collision>'


def one_warning(message, work):
    with pytest.warns(GraspWarning, match=message) as caught:
        result = work()
    assert [each.filename for each in caught] == [caught[0].filename]
    assert "tests" in caught[0].filename
    return result


def finger(solids=BALL, limit=LIMIT, version=""):
    text = chain(("a", "revolute", limit)).replace("</inertial>", "</inertial>" + solids)
    return text.replace('name="chain"', f'name="chain" {version}')


def jaws(left, right=None):
    text = '<robot name="r"><link name="palm"/>'
    for name, side, solid in (("left", 1, left), ("right", -1, left if right is None else right)):
        text += f"""<link name="{name}">{solid.replace("SIDE", str(side))}</link>
        <joint name="{name}" type="prismatic"><parent link="palm"/><child link="{name}"/>
        <origin xyz="{0.045 * side} 0 0"/><axis xyz="{-side} 0 0"/>
        <limit lower="0" upper="0.04" effort="50"/></joint>"""
    return text + "</robot>"


@pytest.mark.parametrize(
    "visual",
    [
        '<geometry><box size="1 2"/></geometry>',
        "<geometry><mesh/></geometry>",
        "<geometry><cone/></geometry>",
        '<origin xyz="a b c"/><geometry><sphere radius="1"/></geometry>',
    ],
)
def test_a_bad_visual_is_drawn_by_its_collision_geometry(visual, tmp_path):
    text = finger(f"<visual>{visual}</visual>{BALL}")
    hand = one_warning('line 4.*<visual> of "l1"', lambda: from_text(tmp_path, text))
    assert [part.shape.radius for part in hand.pose([0]).parts()] == [0.005]
    alone = one_warning("<visual>", lambda: from_text(tmp_path, text.replace(BALL, "")))
    assert alone.pose([0]).parts() == []
    with pytest.raises(InputError, match="line 4"):
        alone.close_on(Sphere(0.01), mu=1)
    with pytest.raises(InputError, match="line 4"):
        from_text(tmp_path, text.replace("visual", "collision"))


def test_a_bad_colour_is_grey(tmp_path):
    visual = '<visual><material><color rgba="1 0"/></material><geometry><box size="1 1 1"/>'
    hand = one_warning("grey", lambda: from_text(tmp_path, finger(f"{visual}</geometry></visual>")))
    assert [type(part.shape) for part in hand.pose([0]).parts()] == [Box]


TURNED = BALL.replace("<geometry>", '<origin quat_xyzw="0 0 1 0"/><geometry>')
CAPSULE = BALL.replace("sphere", 'capsule length="1"')


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (finger(version='version="2.0"'), "version='2.0'"),
        (finger(TURNED), 'quat_xyzw, which needs version="1.1"'),
        (finger(CAPSULE, version='version="1.0"'), '<capsule> needs version="1.1"'),
        (finger(TURNED.replace("quat", 'rpy="0 0 1" quat'), version='version="1.1"'), "both"),
        (finger(limit='<limit upper="1" effort="1"/>', version='version="1.2"'), "lacks a lower"),
        (finger(limit='<limit lower="-10" upper="90" effort="1"/>'), '"a" looks like degrees'),
    ],
    ids=range(6),
)
def test_a_doubtful_urdf_gets_one_warning(text, message, tmp_path):
    assert one_warning(message, lambda: from_text(tmp_path, text)).joints == ("a",)


@pytest.mark.parametrize("end", [0.01, 6.3, 12.6, 1e16])
def test_a_sound_urdf_gets_none(end, tmp_path):
    limit = f'<limit lower="{-end}" upper="{end}" effort="1"/>'
    hand = from_text(tmp_path, finger(TURNED + CAPSULE, limit, 'version="1.1"'))
    assert hand.pose([0]).parts()[0].shape.pose[0, 0] == pytest.approx(-1)


MJCF = """<mujoco><compiler angle="{}"/><worldbody><body name="palm"><body>
<joint name="j" range="0 {}"/><geom size="0.01"/></body></body></worldbody>
<actuator><motor joint="j" ctrlrange="-1 1"/></actuator></mujoco>"""


@pytest.mark.parametrize(
    ("angle", "end", "message"),
    [("degree", 1.57, "looks like radians"), ("radian", 90, "looks like degrees")],
)
def test_an_mjcf_range_in_the_other_unit_gets_one_warning(angle, end, message, tmp_path):
    pytest.importorskip("mujoco")
    (path := tmp_path / "hand.xml").write_text(MJCF.format(angle, end))
    one_warning(message, lambda: go.Hand.from_mjcf(path))


@pytest.mark.parametrize("name", ["hand.xml", "hand"])
@pytest.mark.parametrize(
    "body",
    [
        '<include file="sub/hand.xml"/>',
        '<asset><model name="h" file="sub/hand.xml"/></asset>'
        '<worldbody><attach model="h" body="palm" prefix="r_"/></worldbody>',
    ],
    ids=["include", "attach"],
)
def test_nested_mjcf_files_may_share_a_base_name(body, name, tmp_path):
    pytest.importorskip("mujoco")
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/hand.xml").write_text(MJCF.format("degree", 90))
    (tmp_path / name).write_text(f"<mujoco>{body}</mujoco>")
    assert go.Hand.from_mjcf(tmp_path / name).limits[0] == pytest.approx([0, np.pi / 2])


def test_an_mjcf_model_that_holds_itself_is_refused(tmp_path):
    pytest.importorskip("mujoco")
    for name, other in ("ab", "ba"):
        text = f'<mujoco><asset><model name="m" file="{other}.xml"/></asset></mujoco>'
        (tmp_path / f"{name}.xml").write_text(text)
    with pytest.raises(InputError, match="itself a part of"):
        go.Hand.from_mjcf(tmp_path / "a.xml")


@pytest.mark.parametrize("right", ["", BALL.replace("collision", "visual")])
def test_a_finger_without_collision_geometry_is_named_once(right, tmp_path):
    hand = from_text(tmp_path, jaws(BALL, right))
    one_warning('finger that ends in "right"', lambda: hand.close_on(Sphere(0.02), mu=1))
    assert [contact.link for contact in hand.close_on(Sphere(0.02), mu=1).contacts] == ["left"]


@pytest.mark.parametrize("kind", ["obj", "stl", "dae", "glb", "3mf"])
def test_a_link_of_convex_parts_keeps_them(kind, tmp_path):
    """The hull of a plate and its foot would meet the ball on a slope, and sooner."""
    parts = solids.box((0.01, 0.02, 0.08)), solids.box((0.02, 0.02, 0.01), (-0.015, 0, -0.035))
    (tmp_path / f"jaw.{kind}").write_bytes(writers.ALL[kind](*solids.joined(*parts)))
    mesh = f'<mesh filename="jaw.{kind}" scale="SIDE 1 1"/>'
    hand = from_text(tmp_path, jaws(f"<collision><geometry>{mesh}</geometry></collision>"))
    grasp = hand.close_on(Sphere(0.02), mu=0.5)
    assert grasp.hand.q == pytest.approx([0.02, 0.02], abs=5e-5)
    assert grasp.solve(go.weight(1.0)).torques == pytest.approx([9.81, 9.81], rel=1e-5)


def test_no_contact_lands_on_a_buried_face(tmp_path):
    """The jaws come in over the seam of two blocks, whose inner faces end right there."""
    halves = [solids.box((0.04, 0.02, 0.04), (0, side, 0)) for side in (-0.01, 0.01)]
    grasp = from_text(tmp_path, jaws(BALL)).close_on(Mesh(*solids.joined(*halves)), mu=0.5)
    normals = [contact.normal for contact in grasp.contacts]
    np.testing.assert_allclose(normals, [(-1, 0, 0), (1, 0, 0)], atol=1e-9)
