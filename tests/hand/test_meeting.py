"""Closing fingers stop at each other and at the palm."""

import numpy as np
import pytest

from benchmarks.closings import closings
from graspopt.errors import GraspWarning
from graspopt.shapes import Sphere
from tests.hand.samples import from_text
from tests.outside import needs_data

BALL = Sphere(0.02)


def finger(name, turn, *links):
    """Balls of 1 cm, each (height, travel) on a slide after the last, 6 cm from the z axis."""
    text, parent = "", "palm"
    for i, (height, travel) in enumerate(links):
        origin = f'xyz="{-0.06 * np.cos(turn)} {-0.06 * np.sin(turn)} 0" rpy="0 0 {turn}"'
        text += f"""<link name="{name}{i}"><collision><origin xyz="0 0 {height}"/>
            <geometry><sphere radius="0.01"/></geometry></collision></link>
            <joint name="{name}{i}" type="prismatic"><parent link="{parent}"/>
            <child link="{name}{i}"/><origin {"" if i else origin}/><axis xyz="1 0 0"/>
            <limit lower="0" upper="{travel}" effort="9" velocity="1"/></joint>"""
        parent = f"{name}{i}"
    return text


def closed(folder, *fingers, palm="", q=None):
    hand = from_text(
        folder, f'<robot name="r"><link name="palm">{palm}</link>{"".join(fingers)}</robot>'
    )
    pose = hand.close_on(BALL, q, mu=0.5, closing=dict.fromkeys(hand.joints, 1)).hand
    return dict(zip(hand.joints, pose.q, strict=True))


@pytest.mark.parametrize("travel", [0.03, 0.1], ids=["into", "right through"])
def test_two_tips_stop_at_each_other(travel, tmp_path):
    links = (0, 0.2), (0.05, travel)
    q = closed(tmp_path, finger("a", 0, *links), finger("b", np.pi, *links))
    assert [q["a0"], q["b0"]] == pytest.approx([0.03, 0.03], abs=4e-4)
    assert 0 < 0.1 - sum(q.values()) < 4e-4


def test_a_tip_stops_at_the_palm(tmp_path):
    palm = """<collision><origin xyz="0.01 0 0.05"/>
        <geometry><box size="0.002 0.1 0.02"/></geometry></collision>"""
    other = finger("b", np.pi, (0, 0.2))
    q = closed(tmp_path, finger("a", 0, (0, 0.2), (0.05, 0.1)), other, palm=palm)
    assert q["a0"] == pytest.approx(0.03, abs=2e-4)
    assert 0 < 0.059 - q["a0"] - q["a1"] < 4e-4


def test_a_finger_that_misses_stops_no_other(tmp_path):
    a, b = finger("a", 0, (0, 0.2), (0.05, 0.04)), finger("b", np.pi, (0, 0.2))
    q = closed(tmp_path, a, b, finger("c", np.pi / 2, (0.05, 0.07)))
    assert (q["a1"], q["c0"]) == pytest.approx((0.04, 0))


def test_of_two_fingers_that_bar_each_other_one_goes_on_to_the_object(tmp_path):
    a, b = finger("a", 0, (0, 0.2)), finger("b", 0.5, (0, 0.1))
    q = closed(tmp_path, a, b, finger("c", np.pi, (0, 0.2)))
    assert sorted([q["a0"], q["b0"]]) == pytest.approx([0, 0.03], abs=2e-4)


def test_fingers_that_start_in_each_other_and_end_so_are_named(tmp_path):
    with pytest.warns(GraspWarning, match=r'"a0" is 1\d.* mm inside "b0"'):
        closed(tmp_path, finger("a", 0, (0, 0.2)), finger("b", 0.2, (0, 0.2)))


@needs_data
@pytest.mark.parametrize("name", ["Allegro", "LEAP"])
def test_no_closing_of_a_real_hand_overlaps_itself(name):
    assert not any(each.grasp.hand.collisions() for each in closings(name, 20))
