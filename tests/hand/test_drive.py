import json
import math
import sys

import numpy as np
import pytest

from graspopt.errors import GraspWarning, InputError
from graspopt.hand import Hand
from tests.hand.samples import FILES, LIMIT, chain, from_text
from tests.outside import needs_data

pytestmark = pytest.mark.filterwarnings("error")
FREE = chain(*[(name, "revolute", LIMIT) for name in "abc"])


def assert_moves_like(hand, q, free_hand, ratios, offsets):
    """τ = Cᵀ τ_full, at q_full = C q + offset."""
    pose, full = hand.pose(q), free_hand.pose(np.dot(ratios, q) + offsets)
    assert pose.link_pose("l3") == pytest.approx(full.link_pose("l3"))
    assert pose.bias == pytest.approx(full.bias @ ratios)
    expected = full.jacobians(["l3"], [[0.3, 0, 0]]) @ ratios
    assert pose.jacobians(["l3"], [[0.3, 0, 0]]) == pytest.approx(expected)
    _, jacobians, bias = pose.follow(["l3"], [[0.3, 0, 0]])(q)
    assert jacobians == pytest.approx(expected)
    assert bias == pytest.approx(pose.bias)


def test_a_follower_before_its_driver_and_a_mimic_of_a_mimic(tmp_path):
    text = chain(
        ("a", "revolute", LIMIT + '<mimic joint="b" multiplier="-2" offset="0.1"/>'),
        ("b", "revolute", LIMIT + '<mimic joint="c" multiplier="0.75" offset="0.2"/>'),
        ("c", "revolute", LIMIT),
    )
    hand = from_text(tmp_path, text)
    assert hand.joints == ("c",)
    assert hand.limits[0] == pytest.approx([-2.3 / 1.5, 1.7 / 1.5])
    assert_moves_like(hand, [0.4], from_text(tmp_path, FREE), [[-1.5], [0.75], [1]], [-0.3, 0.2, 0])
    assert from_text(tmp_path, text, couplings={"a": None}).joints == ("a", "c")


@pytest.mark.parametrize(
    ("rule", "ratios", "offset"),
    [
        ("b", [0, 1], 0),
        (("a", 0.5), [0.5, 0], 0),
        (("b", -1, 0.2), [0, -1], 0.2),
        ({"a": 0.5, "b": 0.25}, [0.5, 0.25], 0),
        (({"a": 0.5, "b": 0.25}, 0.1), [0.5, 0.25], 0.1),
        (0.3, [0, 0], 0.3),
    ],
)
def test_each_form_of_a_coupling(rule, ratios, offset, tmp_path):
    hand, free = from_text(tmp_path, FREE, couplings={"c": rule}), from_text(tmp_path, FREE)
    assert_moves_like(hand, [0.4, -0.7], free, [[1, 0], [0, 1], ratios], [0, 0, offset])


def test_a_continuous_joint_is_one_angle_without_limits(tmp_path):
    hand = from_text(tmp_path, chain(("a", "continuous", LIMIT)))
    assert hand.limits.tolist() == [[-math.inf, math.inf]]
    assert hand.pose([20.0]).bias == pytest.approx([-0.981 * math.cos(20)])


def test_efforts_come_from_the_file_unless_they_are_given(tmp_path):
    for effort, expected in [
        (None, [3, 3, 3]),
        (0.7, [0.7] * 3),
        ({"b": math.inf}, [3, math.inf, 3]),
        (np.array([1, 2, 4]), [1, 2, 4]),
    ]:
        assert from_text(tmp_path, FREE, effort=effort).effort.tolist() == expected
    assert (
        from_text(tmp_path, FREE.replace('effort="3"', 'effort="1.79e308"')).effort[0] == math.inf
    )


@needs_data
def test_an_effort_of_zero_is_unlimited_with_a_warning():
    with pytest.warns(GraspWarning, match="8 of its joints.*unlimited"):
        assert np.isinf(Hand.from_urdf(FILES["barrett"]).effort).all()


@needs_data
def test_joints_keep_the_order_of_the_file():
    assert Hand.from_urdf(FILES["allegro"]).joints == tuple(f"joint_{i}.0" for i in range(16))
    assert Hand.from_urdf(FILES["leap"]).joints == tuple(map(str, range(16)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"effort": 0}, "is 0; expected more than 0"),
        ({"effort": {"a": math.nan}}, 'effort of "a" is nan'),
        ({"effort": {"aa": 1}}, 'no joint "aa" in hand.urdf; did you mean "a"'),
        ({"effort": [1, 2]}, r"effort has shape \(2,\)"),
        ({"effort": {"c": 1}, "couplings": {"c": "b"}}, '"c" follows "b"'),
        ({"couplings": {"a": "b", "b": "a"}}, "form a loop"),
        ({"couplings": {"a": "a"}}, "form a loop"),
        ({"couplings": {"a": ("bb", 1)}}, 'did you mean "b"'),
        ({"couplings": {"a": ("b", math.inf)}}, "ratio is inf"),
        ({"couplings": {"a": (1, "b")}}, r"expected \(driver, ratio\)"),
        ({"couplings": [("a", "b")]}, "expected a dict"),
        ({"couplings": dict.fromkeys("abc", 0)}, "no driven joint"),
        ({"package_dirs": [3]}, "package_dirs holds 3"),
    ],
)
def test_bad_options_are_named(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        from_text(tmp_path, FREE, **options)


def test_the_source_makes_the_same_hand_again(tmp_path):
    effort = {"a": np.float64(0.5)}
    hand = from_text(
        tmp_path, FREE, effort=effort, couplings={"c": ("b", 2)}, package_dirs=tmp_path
    )
    effort["a"] = hand.source.options["effort"]["a"] = 9
    kind, location, options = json.loads(json.dumps(hand.source))
    again = Hand.from_urdf(location, **options)
    assert (kind, again.joints, again.effort.tolist()) == ("urdf", ("a", "b"), [0.5, 3])
    assert Hand.load("gripper").source == ("bundled", "gripper", {})


def test_an_unknown_bundled_hand_suggests_the_right_one():
    with pytest.raises(InputError, match='did you mean "three_finger"'):
        Hand.load("three_fingers")


def test_a_missing_or_wrong_pinocchio_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "pinocchio", None)
    with pytest.raises(ImportError, match="a Hand needs pinocchio"):
        Hand.load("gripper")
    monkeypatch.setitem(sys.modules, "pinocchio", json)
    with pytest.raises(ImportError, match=r"unrelated test plug-in.*pip install pin"):
        Hand.load("gripper")
