"""`HandPose.touching`: the grasp of a pose that came from elsewhere."""

import numpy as np
import pytest

from benchmarks.closings import AVAILABLE, closings
from graspopt.errors import GraspWarning, InputError
from graspopt.shapes import Box, Mesh, Sphere
from tests.hand.samples import hand_named
from tests.outside import DATA, needs_data, read
from tests.shapes import solids

BALL = Sphere(0.03, pose=(0, 0, 0.15))


def jaws(gap):
    """The gripper, with each pad so far from the ball."""
    return hand_named("gripper").pose([0.016 - gap])


@pytest.mark.filterwarnings("ignore::graspopt.GraspWarning")
@pytest.mark.parametrize("name", AVAILABLE)
def test_a_closed_pose_has_the_contacts_of_its_closing(name):
    for each in closings(name, 5):
        closed = each.grasp
        found = closed.hand.touching(closed.shape, mu=0.5).contacts
        assert [contact.name for contact in found] == [contact.name for contact in closed.contacts]
        for contact, expected in zip(found, closed.contacts, strict=True):
            np.testing.assert_allclose(contact.position, expected.position, atol=1e-9)
            np.testing.assert_allclose(contact.normal, expected.normal, atol=1e-9)


def test_the_tolerance_is_the_widest_gap():
    with pytest.warns(GraspWarning, match='no link is within.*"left_tip", at 1 mm.*tolerance='):
        assert not jaws(0.001).touching(BALL, mu=0.5).contacts
    grasp = jaws(0.001).touching(BALL, mu={"left": 0.3, "default": 0.5}, tolerance=0.0011)
    assert [(each.link, each.mu) for each in grasp.contacts] == [
        ("left_tip", 0.3),
        ("right_tip", 0.5),
    ]
    np.testing.assert_allclose(grasp.contacts[0].position, (-0.0305, 0, 0.15), atol=1e-6)
    with pytest.raises(InputError, match="tolerance"):
        jaws(0).touching(BALL, mu=0.5, tolerance=-1)
    with pytest.raises(TypeError, match="touching has no keyword 'torsoin'"):
        jaws(0).touching(BALL, mu=0.5, torsoin=1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("depth", [0, 1e-4, 1e-3])
def test_a_flat_pad_in_a_block_touches_at_its_corners(depth):
    for block in Box(0.06), Mesh(*solids.box((0.06,) * 3)):
        contacts = jaws(-depth).touching(block.at((0, 0, 0.15)), mu=0.5).contacts
        corners = np.array([each.position for each in contacts]) - (0, 0, 0.15)
        np.testing.assert_allclose(np.abs(corners), [(0.03, 0.009, 0.011)] * 8, atol=1e-4)
        normals = [each.normal for each in contacts]
        np.testing.assert_allclose(normals, -np.sign(corners) * (1, 0, 0), atol=1e-6)


def test_a_deep_overlap_is_named():
    with pytest.warns(GraspWarning, match=r'"(left|right)_tip" is 3 mm inside the shape'):
        assert len(jaws(-0.003).touching(BALL, mu=0.5).contacts) == 2
    for ball in BALL, Mesh(*solids.box((0.06,) * 3), pose=BALL.pose):
        with pytest.raises(InputError, match=r'_tip" is 1\d.* mm inside.*too deep'):
            jaws(-0.012).touching(ball, mu=0.5)


@needs_data
@pytest.mark.filterwarnings("ignore:.*is not closed")
@pytest.mark.parametrize("name", ["048_hammer", "011_banana"])
def test_the_published_contacts_are_found(name):
    """A published point is fixed on the tip's ball of 12 mm, which is up to 4 mm in the scan.

    So it lies on the rim of their overlap, whose middle is the contact that is found.
    """
    data, scan = read("allegro_grasps.json"), Mesh.from_file(DATA / "objects" / f"{name}.ply")
    records = [each for each in data["grasps"] if each["object"] == name]
    assert len(records) == 20
    for record in records:
        pose = hand_named("allegro").pose(record["q"], base=record["base"])
        found = {each.link: each for each in pose.touching(scan, mu=0.5).contacts}
        for link, position in zip(data["links"], record["positions"], strict=True):
            contact = found[f"{link}_tip"]
            assert np.linalg.norm(contact.position - position) < np.sqrt(0.012**2 - 0.008**2)
            assert abs(scan.signed_distance(contact.position)) < 2e-4
