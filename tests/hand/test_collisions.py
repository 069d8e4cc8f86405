"""`HandPose.collisions`, against closed forms and MuJoCo."""

import pickle

import numpy as np
import pytest
import trimesh

from graspopt.errors import InputError
from graspopt.hand import Hand
from graspopt.shapes import Box, Cylinder, Mesh, Sphere
from tests.hand.samples import BASE, FILES, cases, hand_named, random_q
from tests.outside import DATA, needs_data
from tests.shapes import solids

BALL = '<sphere radius="0.01"/>'
CUBE = '<box size="0.02 0.02 0.02"/>'
RING = '<mesh filename="ring.obj"/>'  # about z, of radii 0.03 and 0.01


def probe(folder, geometry, at, palm=""):
    """A pose with one solid at a point, on a link that is no neighbour of the palm."""
    trimesh.Trimesh(*solids.torus(0.03, 0.01)).export(folder / "ring.obj")
    solid = '<collision><origin xyz="{}"/><geometry>{}</geometry></collision>'.format
    slide = """<joint name="{1}" type="prismatic"><parent link="{0}"/><child link="{1}"/>
        <origin xyz="0 0 {2}"/><axis xyz="0 0 1"/>
        <limit lower="-1" upper="1" effort="1" velocity="1"/></joint>""".format
    (folder / "probe.urdf").write_text(
        f"""<robot name="probe"><link name="palm">{palm and solid("0 0 0", palm)}</link>
        <link name="arm">{solid("0.2 0 0", BALL)}</link><link name="tip">{solid("0 0 0", geometry)}
        </link>{slide("palm", "arm", 0.25)}{slide("arm", "tip", 0)}</robot>"""
    )
    return Hand.from_urdf(folder / "probe.urdf").pose([-0.25, at[2]], base=(*at[:2], 0))


def depths(pose, *arguments):
    return {(each.first, each.second): each.depth for each in pose.collisions(*arguments)}


@pytest.mark.parametrize("geometry", [BALL, CUBE, '<cylinder radius="0.01" length="0.02"/>'])
@pytest.mark.parametrize("height", [0.0605, 0.0597, 0.052, 0.02], ids=str)
def test_the_depth_in_a_block_is_the_way_to_its_top_even_from_wholly_inside(
    geometry, height, tmp_path
):
    pose, size = probe(tmp_path, geometry, (0.003, 0.001, height)), (0.2, 0.2, 0.1)
    vertices, faces = solids.box(size)
    fine = trimesh.remesh.subdivide_to_size(vertices, faces, 0.02)
    lidless = faces[vertices[faces, 2].min(axis=1) < 0]
    expected = {("tip", "shape"): pytest.approx(0.06 - height, abs=1e-6)} if height < 0.06 else {}
    for block in Box(size), Mesh(*fine), Mesh(vertices, lidless, check=False):
        found = depths(pose, block)
        assert {pair: depth for pair, depth in found.items() if "tip" in pair} == expected


@pytest.mark.parametrize("geometry", [BALL, '<cylinder radius="0.01" length="0.05"/>'])
def test_the_way_out_of_a_long_cylinder_is_through_its_side(geometry, tmp_path):
    pose = probe(tmp_path, geometry, (0, 0, 0))
    for x, y, z in np.random.default_rng(0).uniform(-0.006, 0.006, (40, 3)):
        [(_, _, depth)] = pose.collisions(Cylinder(0.009, 0.06, pose=(x, y, z)))
        assert depth == pytest.approx(0.019 - np.hypot(x, y), abs=1e-6)


def test_a_plate_through_a_link_is_as_deep_as_the_way_out_and_not_as_it_is_thin(tmp_path):
    plate = Mesh(*solids.box((0.1, 0.1, 0.001)))
    [(_, _, depth)] = probe(tmp_path, CUBE, (0, 0, 0.004)).collisions(plate)
    assert depth == pytest.approx(0.0065, abs=1e-6)


def test_a_ball_in_a_groove_must_clear_both_of_its_walls(tmp_path):
    walls = [solids.box((0.1, 0.1, 0.1), at) for at in ((-0.05, 0, 0.02), (0.02, 0.001, -0.05))]
    [(_, _, depth)] = probe(tmp_path, BALL, (0.007, 0, 0.006)).collisions(
        Mesh(*solids.joined(*walls))
    )
    assert depth == pytest.approx(0.005, abs=1e-6)


def test_the_hole_of_a_ring_is_free_whether_the_ring_is_the_object_or_the_link(tmp_path):
    ring = Mesh(*solids.torus(0.03, 0.01))
    assert not probe(tmp_path, BALL, (0.009, 0, 0)).collisions(ring)
    assert depths(probe(tmp_path, BALL, (0.012, 0, 0)), ring) == {
        ("tip", "shape"): pytest.approx(0.002, abs=6e-5)  # the ring has flat faces
    }
    pose = probe(tmp_path, RING, (0, 0, 0))
    for peg in Cylinder(0.01, 0.1), Mesh(*solids.torus(0.5, 0.01, (200, 24))):
        turn = np.eye(4) if isinstance(peg, Cylinder) else np.eye(4)[[0, 2, 1, 3]] * [1, 1, -1, 1]
        for x, expected in (0.009, []), (0.012, [0.002]):
            turn[0, 3] = x - 0.5 * isinstance(peg, Mesh)
            found = [each.depth for each in pose.collisions(peg.at(turn)) if each.first == "tip"]
            assert found == pytest.approx(expected, abs=1e-4)


def test_a_small_object_wholly_inside_a_concave_link_is_found(tmp_path):
    grain = Mesh(*solids.box((0.002,) * 3), pose=(0.03, 0, 0.005))
    [(_, _, depth)] = probe(tmp_path, RING, (0, 0, 0)).collisions(grain)
    assert depth == pytest.approx(0.006, abs=1e-4)


def test_a_finger_collides_with_a_concave_palm_only_where_the_palm_is(tmp_path):
    assert not probe(tmp_path, BALL, (0, 0, 0), palm=RING).collisions()
    [(*names, depth)] = probe(tmp_path, '<sphere radius="0.042"/>', (0, 0, 0.04), RING).collisions()
    assert names == ["palm", "tip"]
    assert depth == pytest.approx(np.sqrt(0.052**2 - 0.03**2) - 0.04, abs=2e-4)


def test_obstacles_have_names_and_the_deepest_comes_first():
    pose = hand_named("gripper").pose([0.0], base=BASE)
    floor, ball = (np.eye(4) for _ in range(2))
    floor[2, 3], ball[:3, 3] = -0.049, (-0.039, 0, 0.15)
    table, held = Box(0.1, pose=BASE @ floor), Sphere(0.01, pose=BASE @ ball)
    assert pose.collisions(held, [Box(0.01), table]) == [
        ("left_tip", "shape", pytest.approx(0.003)),
        ("palm", "obstacles[1]", pytest.approx(0.001)),
    ]
    assert pose.collisions(obstacles={"table": table})[0].second == "table"
    assert pose.collisions(obstacles=table)[0].second == "obstacles[0]"
    with pytest.raises(InputError, match=r"obstacles\[1\] is a str"):
        pose.collisions(None, [table, "floor"])
    with pytest.raises(InputError, match="shape is a list"):
        pose.collisions([table])


def test_jaws_that_lie_on_each_other_do_not_collide():
    gripper = hand_named("gripper")
    assert not gripper.pose([0.046], base=BASE).collisions()
    assert gripper.pose([0.047]).collisions() == [("left_tip", "right_tip", pytest.approx(0.002))]


@pytest.mark.parametrize("name", cases(*FILES))
def test_an_open_hand_does_not_collide_with_itself(name):
    hand = hand_named(name)
    assert not hand.pose(np.clip(0, *hand.limits.T)).collisions()


@needs_data
def test_a_linkage_does_not_collide_with_itself_as_it_closes():
    pytest.importorskip("mujoco")
    hand = Hand.from_mjcf(DATA / "hands/robotiq_2f85/2f85.xml")
    assert not any(hand.pose([q]).collisions() for q in np.linspace(0, 0.75, 6))


@pytest.mark.parametrize("name", cases("three_finger", "four_finger"))
def test_fingers_collide_as_in_mujoco(name):
    mujoco = pytest.importorskip("mujoco")
    spec = mujoco.MjSpec.from_file(str(FILES[name]))
    spec.compiler.fusestatic = False
    model, hand, seen = spec.compile(), hand_named(name), 0
    data = mujoco.MjData(model)
    for seed in range(60):
        q = random_q(hand, seed)
        data.qpos[[model.joint(joint).qposadr[0] for joint in hand.joints]] = q
        mujoco.mj_forward(model, data)
        expected = {}
        for contact in data.contact:
            bodies = model.geom_bodyid[contact.geom]
            welds = model.body_weldid[bodies]
            if not (model.body_weldid[model.body_parentid[welds]] == welds[::-1]).any():
                pair = frozenset(model.body(body).name for body in bodies)
                expected[pair] = max(expected.get(pair, 0), -contact.dist)
        found = {frozenset(pair): depth for pair, depth in depths(hand.pose(q)).items()}
        for pair in {*found, *expected}:
            assert found.get(pair, 0) == pytest.approx(expected.get(pair, 0), rel=0.06, abs=1e-4)
        seen += len(found)
    assert seen > 30


JAWS = """<mujoco><worldbody><body name="palm"><geom size="0.01" pos="0 0 -0.1"/>
    <body name="a" pos="-0.05 0 0"><joint name="a" type="slide" axis="1 0 0" range="0 0.05"/>
      <geom name="a" size="0.01" {mask}/></body>
    <body name="b" pos="0.05 0 0"><joint name="b" type="slide" axis="-1 0 0" range="0 0.05"/>
      <geom name="b" size="0.01"/></body></body></worldbody><contact>{rule}</contact>
    <actuator><motor joint="a" ctrlrange="-1 1"/><motor joint="b" ctrlrange="-1 1"/></actuator>
    </mujoco>"""
APART = 'contype="2" conaffinity="2"'


@pytest.mark.parametrize(
    ("mask", "rule", "collides"),
    [
        ("", "", True),
        ("", '<exclude body1="b" body2="a"/>', False),
        (APART, "", False),
        (APART, '<pair geom1="a" geom2="b"/>', True),
    ],
)
def test_an_mjcf_file_says_which_links_collide(mask, rule, collides, tmp_path):
    pytest.importorskip("mujoco")
    (tmp_path / "jaws.xml").write_text(JAWS.format(mask=mask, rule=rule))
    pose = pickle.loads(pickle.dumps(Hand.from_mjcf(tmp_path / "jaws.xml").pose([0.045, 0.04])))
    assert pose.collisions() == [("a", "b", pytest.approx(0.005))] * collides


def test_the_collision_parts_are_posed_in_the_world():
    pose = hand_named("gripper").pose([0.01], base=BASE)
    parts = {part.link: part.shape for part in pose.parts(collision=True)}
    assert list(parts) == ["palm", "left", "left_tip", "right", "right_tip"]
    np.testing.assert_allclose(parts["left_tip"].pose[:, 3], BASE @ [-0.038, 0, 0.15, 1])
