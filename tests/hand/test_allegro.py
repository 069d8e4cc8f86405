"""Published grasps of a real hand, from its joint angles to its forces."""

import numpy as np
import pytest

from graspopt.grasp import Grasp, weight
from tests.hand.samples import hand_named
from tests.outside import needs_data, read

pytestmark = needs_data
DATA = read("allegro_grasps.json")


def posed(record):
    pose = hand_named("allegro").pose(record["q"], base=record["base"])
    places = zip(DATA["links"], DATA["offsets"], record["normals"], strict=True)
    return pose, [pose.contact(*place, record["mu"]) for place in places]


def test_the_joint_angles_give_the_published_contacts():
    positions = [[contact.position for contact in posed(record)[1]] for record in DATA["grasps"]]
    assert len(positions) == 155
    np.testing.assert_allclose(positions, [each["positions"] for each in DATA["grasps"]], atol=1e-9)


@pytest.mark.parametrize("objective", ["min_norm", "min_total", "min_max", "min_effort"])
def test_every_grasp_solves_to_its_reference(objective):
    found = []
    for record in DATA["grasps"]:
        pose, contacts = posed(record)
        hand = pose if objective == "min_effort" else None  # as the references are computed
        grasp = Grasp(contacts, center=record["center"], hand=hand)
        found.append(grasp.solve(weight(record["mass"]), objective=objective).objective)
    expected = [record["reference"][objective] for record in DATA["grasps"]]
    assert found == pytest.approx(expected, rel=1e-6)
