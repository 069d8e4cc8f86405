import math
import pickle
import random
import warnings

import numpy as np
import pytest

import graspopt as go
from graspopt.errors import GraspWarning, InputError
from tests.hand.test_packages import package

pytestmark = pytest.mark.filterwarnings("error")
ROBOT = '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">{}</robot>'
FINGER = """<!-- ---- 90° ---- --><xacro:macro name="finger" params="name side *limit">
<link name="${name}"><collision><geometry>
<mesh filename="file://$(find parts)/meshes/m.obj"/></geometry></collision>
<visual><geometry><mesh filename="$(find absent)/m.stl"/></geometry></visual></link>
<joint name="${name}" type="revolute"><parent link="palm"/><child link="${name}"/>
<origin xyz="${side * sizes.span / 2} 0 0"/><xacro:insert_block name="limit"/></joint>
</xacro:macro>"""
HAND = """<xacro:arg name="thumb" default="false"/><xacro:arg name="effort" default="1"/>
<xacro:include filename="$(find parts)/finger.xacro"/>
<xacro:include filename="$(find absent)/more.xacro" optional="true"/>
<xacro:property name="sizes" value="${xacro.load_yaml('sizes.yaml')}"/>${xacro.message('hello')}
<link name="palm"/>
<xacro:finger name="index" side="1"><limit upper="${pi / 2}" effort="$(arg effort)"/></xacro:finger>
<xacro:if value="$(arg thumb)"><xacro:finger name="thumb" side="-1">
<limit upper="${sizes.reach}" effort="$(eval 2 * effort)"/></xacro:finger></xacro:if>"""


def load(folder, body, name="hand.urdf.xacro", **options):
    (folder / name).write_text(ROBOT.format(body))
    return go.Hand.from_urdf(folder / name, **options)


def test_a_hand_of_macros_from_another_package(tmp_path, capfd):
    parts = package(tmp_path / "vendor/checkout", 0.01, "parts")
    (parts / "finger.xacro").write_text(ROBOT.format(FINGER), encoding="utf-16")
    (tmp_path / "sizes.yaml").write_text("span: 0.08\nreach: !degrees 45")
    assert load(tmp_path, HAND, "plain.urdf", package_dirs=parts).joints == ("index",)
    hand = load(
        tmp_path, HAND, package_dirs=parts.parent, xacro_args={"thumb": True, "effort": 1.5}
    )
    pose = hand.pose([0, 0])
    assert pose.link_pose("thumb")[0, 3] == pytest.approx(-0.04)
    assert [part.shape.volume for part in pose.parts()] == pytest.approx([1e-6, 1e-6])
    contact = pose.contact("thumb", (0, 0, 0), (1, 0, 0), mu=1)
    go.files.save_scene(go.Grasp([contact], hand=pose), tmp_path / "scene.yaml")
    saved = go.files.load_scene(tmp_path / "scene.yaml").grasp.hand.hand
    for each in (hand, pickle.loads(pickle.dumps(hand)), saved):
        assert each.effort == pytest.approx([1.5, 3])
        assert each.limits[:, 1] == pytest.approx([math.pi / 2, math.pi / 4])
    assert capfd.readouterr() == ("", "")


def test_an_include_may_name_its_package_as_a_mesh_does(tmp_path):
    parts = package(tmp_path / "vendor/checkout", 0.01, "parts")
    (parts / "finger.xacro").write_text(ROBOT.format(FINGER))
    body = HAND.replace("$(find parts)/finger", "package://parts/finger")
    (tmp_path / "sizes.yaml").write_text("span: 0.08\nreach: !degrees 45")
    assert body != HAND and load(tmp_path, body, package_dirs=parts).joints == ("index",)


def test_an_argument_that_is_not_used_is_named(tmp_path):
    body = """<xacro:arg name="side" default="a"/><link name="$(arg side)"/><link name="b"/>
    <joint name="j" type="continuous"><parent link="a"/><child link="b"/></joint>"""
    with pytest.warns(
        GraspWarning, match='"sdie", which the file does not use; did you mean "side"'
    ):
        load(tmp_path, body, xacro_args={"sdie": "left"}, effort=1)


TWICE = """<xacro:macro name="m" params="n"><xacro:if value="${n}">
<xacro:m n="${n - 1}"/><xacro:m n="${n - 1}"/></xacro:if></xacro:macro><xacro:m n="40"/>"""


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<xacro:include filename="$(find far)/a.xacro"/>', 'package "far" is not found'),
        ('<xacro:include filename="hand.urdf.xacro"/>', "includes itself"),
        ('<link name="$(arg side)"/>', "side; give it in xacro_args"),
        ('<xacro:macro name="m"><a b="${c}"/></xacro:macro><xacro:m/>', "'c'.*the macro \"m\""),
        ('<xacro:macro name="m"/>', "only defines macros"),
        ('<link name="${(lambda: ().__class__)()}"/>', '"__class__" is not allowed'),
        ("<link name=\"${'a' * 20_000_000}\"/>", "the limit is 10,000,000"),
        (TWICE, "more than 10,000 times"),
    ],
    ids=range(8),
)
def test_what_can_not_be_expanded_is_named(body, message, tmp_path, capfd):
    with pytest.raises(InputError, match=f"hand.urdf.xacro.*{message}"):
        load(tmp_path, body)
    assert capfd.readouterr() == ("", "")


def test_an_expression_without_end_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr("graspopt._ros.macros._LONGEST", 0.5)
    with pytest.raises(InputError, match=r"limit of 0\.5 s"):
        load(tmp_path, '<link name="${9**9**9}"/>')


@pytest.mark.parametrize("seed", range(6))
def test_a_damaged_file_gives_a_hand_or_an_input_error(seed, tmp_path):
    rng = random.Random(seed)
    pieces = (FINGER + HAND).replace("$(find parts)/finger.xacro", "no*.xacro").split('"')
    pieces[rng.randrange(1, len(pieces), 2)] = rng.choice(["", "${", "${1/0}", "$(x)", "0", "*"])
    (tmp_path / "sizes.yaml").write_text("span: 0.08\nreach: 1")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GraspWarning)
        try:
            hand = load(tmp_path, '"'.join(pieces).replace("°", ""))
        except InputError as error:
            assert str(error).startswith("hand.urdf.xacro")
            assert len(str(error)) < 600
        else:
            assert np.isfinite(hand.pose(np.zeros(len(hand.joints))).bias).all()
