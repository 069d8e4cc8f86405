import numpy as np
import pytest
import trimesh

from graspopt.errors import InputError
from graspopt.hand import Hand
from graspopt.shapes import Box, Mesh, Sphere
from tests.hand.samples import BASE, LIMIT, ROBOTS, cases, chain, from_text, hand_named, random_q

pytestmark = pytest.mark.filterwarnings("error")


def with_mesh(filename, kind="visual"):
    solids = f"""<{kind}><origin xyz="0 0 1"/>
        <material name="red"><color rgba="1 0 0 1"/></material>
        <geometry><mesh filename="{filename}" scale="2 2 -2"/></geometry></{kind}>
        <collision><geometry><box size="1 2 3"/></geometry></collision>"""
    return chain(("a", "revolute", LIMIT)).replace("</inertial>", "</inertial>" + solids)


@pytest.mark.parametrize(
    ("filename", "place", "package_dirs"),
    [
        ("../meshes/m.stl", "pkg/meshes", None),
        ("package://pkg/meshes/m.stl", "pkg/meshes", None),
        ("package://other/m.stl", "far/other", "far"),
        ("package://other/m.stl", "far/other", "far/other"),
        ("file://{}/far/m.stl", "far", None),
    ],
)
def test_meshes_are_found_from_the_folder_of_the_urdf(filename, place, package_dirs, tmp_path):
    for folder in (place, "pkg/urdf"):
        (tmp_path / folder).mkdir(parents=True)
    text = with_mesh(filename.format(tmp_path))
    hand = from_text(
        tmp_path / "pkg/urdf", text, package_dirs=package_dirs and tmp_path / package_dirs
    )
    trimesh.creation.box().export(tmp_path / place / "m.stl")  # only now: loading opens no mesh
    [part] = hand.pose([0]).parts()
    assert (part.link, part.color, type(part.shape)) == ("l1", (1, 0, 0, 1), Mesh)
    assert part.shape.volume == pytest.approx(8)
    assert part.shape.center_of_mass == pytest.approx([0.1, 0, 1])
    (tmp_path / place / "m.stl").unlink()
    assert hand.pose([1]).parts()[0].shape.vertices is part.shape.vertices


@pytest.mark.parametrize("filename", ["absent.stl", "damaged.stl", "https://example.org/m.stl"])
def test_collision_geometry_stands_in_for_a_mesh_that_can_not_be_read(filename, tmp_path):
    (tmp_path / "damaged.stl").write_text("solid")
    [part] = from_text(tmp_path, with_mesh(filename)).pose([0]).parts()
    assert (type(part.shape), part.color) == (Box, (1, 0, 0, 1))


def test_only_closing_needs_a_collision_mesh(tmp_path):
    hand = from_text(tmp_path, with_mesh("absent.stl", "collision"))
    assert len(hand.pose([0]).parts()) == 1
    with pytest.raises(InputError, match=r'link "l1": the mesh "absent.stl".*package_dirs'):
        hand.close_on(Sphere(0.1), mu=1)


@pytest.mark.parametrize("name", cases("gripper", "allegro", "leap", "barrett", "dclaw"))
def test_parts_move_with_their_links(name):
    hand = hand_named(name)
    first, second = (hand.pose(random_q(hand, seed), base=BASE) for seed in (1, 2))
    assert len(first.parts()) > len(hand.joints)
    for part, pose, other in zip(
        first.parts(), first.part_poses(second.q), second.parts(), strict=True
    ):
        motion = second.link_pose(part.link) @ np.linalg.inv(first.link_pose(part.link))
        np.testing.assert_allclose(
            [pose, other.shape.pose], [motion @ part.shape.pose] * 2, atol=1e-12
        )


@pytest.mark.skipif(not ROBOTS.is_dir(), reason="example-robot-data is not installed")
def test_the_allegro_of_example_robot_data_shows_its_meshes():
    hand = Hand.from_urdf(ROBOTS / "allegro_hand_description/urdf/allegro_right_hand.urdf")
    parts = hand.pose(random_q(hand)).parts()
    assert [(part.link, type(part.shape)) for part in parts] == [(x, Mesh) for x in hand.links]
