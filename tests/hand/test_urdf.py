import re
import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from graspopt.errors import GraspWarning, InputError
from graspopt.hand import Hand
from graspopt.shapes import Sphere
from tests.hand.samples import FILES, LIMIT, chain, from_text

pytestmark = pytest.mark.filterwarnings("error")
PLAIN = chain(("a", "revolute", LIMIT), ("b", "revolute", LIMIT))
LAUGHS = "".join(f'<!ENTITY e{i} "{f"&e{i - 1};" * 10}">' for i in range(1, 12))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (LIMIT, "", r'hand.urdf, line 5: <joint> "a" has no <limit>'),
        ('"revolute"', '"planar"', "has type='planar'"),
        ('name="b"', 'name="a"', "name of an earlier joint"),
        ('<parent link="l1"/>', '<parent link="l11"/>', 'did you mean "l1"'),
        ('<child link="l2"/>', '<child link="l1"/>', "second parent"),
        ('<parent link="l0"/>', '<parent link="l2"/>', "loop of joints"),
        ("</robot>", '<link name="x"/></robot>', "2 links without a parent"),
        ('xyz="0 1 0"', 'xyz="0 0 0"', "axis of length 0"),
        ('xyz="0 1 0"', 'xyz="0 1"', "line 6.*expected 3 numbers"),
        ('xyz="0 1 0"', 'xyz="0 nan 0"', "expected 3 numbers"),
        ('xyz="0 1 0"', 'xyz="0 0,5 0"', "decimal points"),
        ('xyz="0 1 0"', 'xyz="0 ${side} 0"', "xacro"),
        ("</robot>", "<xacro:finger/></robot>", "xacro"),
        ('value="1"', 'value="-1"', "mass of -1"),
        ('lower="-2"', 'lower="3"', "leave no position"),
        (LIMIT, LIMIT + '<mimic joint="z"/>', 'coupling of "a": no moving joint "z"'),
        ("</robot>", "", "line 11, column 1: this is not XML"),
        ("robot", "mujoco", "from_mjcf"),
        ("<robot", f'<!DOCTYPE r [<!ENTITY e0 "ha">{LAUGHS}]><robot x="&e11;"', "entities"),
        ("<robot", '<!DOCTYPE r [<!ENTITY e SYSTEM "other.xml">]><robot', "entities"),
        ("<robot", '<!DOCTYPE r SYSTEM "other.dtd"><robot', "entities"),
    ],
)
def test_what_is_wrong_is_named_with_its_line(old, new, message, tmp_path, capfd):
    with pytest.raises(InputError, match=message):
        from_text(tmp_path, PLAIN.replace(old, new))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda: "<robot>" + "<a>" * 100_000, "more than 100 deep"),
        (lambda: "<robot>" + "<a/>" * 100_000, "more than 100,000 elements"),
        (lambda: PLAIN + " " * 10_000_000, "the limit is 10,000,000"),
        (lambda: "<!--" * 1_000_000, "not XML"),
        (lambda: chain(*[(i, "revolute", LIMIT) for i in range(151)]), "the limit is 150"),
        (lambda: chain(*[(i, "fixed", "") for i in range(5000)]), "expected 1 to 5000"),
    ],
)
def test_a_file_past_a_limit_is_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        from_text(tmp_path, text())


def test_a_chain_at_the_limit_loads(tmp_path):
    hand = from_text(tmp_path, chain(*[(i, "revolute", LIMIT) for i in range(150)]))
    assert hand.pose(np.zeros(150)).bias[0] == pytest.approx(-15 * 9.81)


@pytest.mark.parametrize(
    "path", ["absent.urdf", ".", "a\0b", "x" * 5000, None, PLAIN], ids=range(6)
)
def test_what_is_not_a_file_is_refused(path):
    with pytest.raises(InputError, match="file"):
        Hand.from_urdf(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_is_read_as_editors_save_it(encoding, tmp_path):
    head = '\n <?xml version="1.0"?>\n<!DOCTYPE robot>\n<!-- ---- 90° ---- -->\n'
    text = head + PLAIN.replace('"a"', '"mañana"').replace("\n", "\r\n")
    assert from_text(tmp_path, text.encode(encoding)).joints == ("mañana", "b")


def test_a_link_and_a_joint_may_share_a_name(tmp_path):
    pose = from_text(tmp_path, PLAIN.replace('"l2"', '"a"')).pose({"a": 0, "b": 0})
    assert pose.link_pose("a")[0, 3] == pytest.approx(0.2)


def test_the_caller_can_mend_a_mimic_of_an_unknown_joint(tmp_path):
    text = chain(("a", "revolute", LIMIT), ("b", "revolute", LIMIT + '<mimic joint="z"/>'))
    assert from_text(tmp_path, text, couplings={"b": "a"}).joints == ("a",)


def test_a_floating_root_is_the_base(tmp_path):
    hand = from_text(tmp_path, chain(("free", "floating", ""), ("a", "revolute", LIMIT)))
    assert hand.joints == ("a",)


GRIPPER = FILES["gripper"].read_text()
TOKENS = re.findall(r'"[^"]*"|<[^\s>]+|[^"<]+', GRIPPER)
VALUES = ["", "0", "-1", "nan", "inf", "1e308", "1e-320", "1e11", "0 0 0", "1e11 1e-200 1", "&x;"]
WORDS = ["palm", "left", "grip", "grip_mirror", "fixed", "continuous", "revolute", "floating"]
PLACES = st.sampled_from([i for i, token in enumerate(TOKENS) if token[0] == '"'])


@st.composite
def damaged(draw):
    tokens = list(TOKENS)
    for place in draw(st.lists(PLACES, max_size=3)):
        tokens[place] = f'"{draw(st.sampled_from(VALUES + WORDS))}"'
    lines = "".join(tokens).splitlines(keepends=True)
    for line in draw(st.lists(st.integers(0, len(lines) - 1), max_size=2)):
        lines[line] = draw(st.sampled_from(["", *lines]))
    content = "".join(lines).encode()
    if draw(st.integers(0, 3)) == 3:
        start = draw(st.integers(0, len(content)))
        content = (
            content[:start]
            + draw(st.binary(max_size=8))
            + content[start + draw(st.integers(0, 99)) :]
        )
    return content


@settings(max_examples=400, suppress_health_check=list(HealthCheck))
@given(content=damaged())
def test_a_damaged_file_gives_a_hand_or_an_input_error_in_silence(content, tmp_path, capfd):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GraspWarning)
        try:
            hand = from_text(tmp_path, content)
            pose = hand.pose(np.zeros(len(hand.joints)))
            assert np.isfinite(pose.bias).all()
            assert all(np.isfinite(part.shape.pose).all() for part in pose.parts())
            hand.close_on(Sphere(0.03, pose=(0, 0, 0.15)), mu=0.5)
        except InputError as error:
            assert len(str(error)) < 500
    assert capfd.readouterr() == ("", "")
