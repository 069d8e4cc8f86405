import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graspopt as go
from graspopt import files, shapes

FIRST = Path(__file__).with_name("versions") / "1"
CONTACT = "{position: [0, 0, 0], normal: [0, 0, 1], mu: 0.5}"
SMALL = f"version: 1\ncontacts:\n  - {CONTACT}\n"
TURNED = np.array([[0.6, -0.8, 0, 0.1], [0.8, 0.6, 0, 0], [0, 0, 1, 1 / 3], [0, 0, 0, 1]])

formats = pytest.mark.parametrize("suffix", [".yaml", ".json"])


def again(scene, file):
    return files.load_scene(files.save_scene(scene, file))


def test_version_1_contacts():
    scene = files.load_scene(FIRST / "contacts.yaml")
    shared = {"tangent": (0, 1, 0), "torsion": 0.005, "min_force": 0.5}
    assert scene.grasp.contacts[:3] == (
        go.Contact(
            (0.03, 0, 0), (-1, 0, 0), (0.8, 0.4), max_force=40, norm="inf", name="007", **shared
        ),
        go.Contact((-0.03, 0, 0), (1, 0, 0), (0.8, 0.4), norm=1, name="no", **shared),
        go.Contact((0, -0.03, 0.01), (0, 1, 0), 0, name="palm[0]"),
    )
    assert scene.objective == "min_max" and scene.grasp.center.tolist() == [0, 0, 0.001]
    assert scene.grasp.shape.mass == pytest.approx(0.072)
    assert scene.loads["rest"].tolist() == [0, -19.62, 0, 0, 0, 0]
    assert scene.loads["turn"].tolist() == [1, -9.81, 0, 0, 0, 0.01]


def test_version_1_hand(monkeypatch, tmp_path):
    pytest.importorskip("pinocchio")
    monkeypatch.chdir(tmp_path)
    scene = files.load_scene(FIRST / "hand.json")
    assert scene.grasp.contacts[0].position == pytest.approx([0.03, 0, 0.5])
    assert scene.grasp.shape.pose[:2, 0] == pytest.approx([math.cos(1.5), math.sin(1.5)])
    assert scene.grasp.solve(scene.loads["rest"]).torques == pytest.approx([2 * 9.81])


def test_version_1_closing():
    pytest.importorskip("pinocchio")
    grasp = files.load_scene(FIRST / "closing.yaml").grasp
    assert grasp.shape.volume == pytest.approx(4 / 3 * 0.035**3)
    assert "thumb_spread" not in grasp.hand.joints
    assert {(c.link.startswith("thumb"), c.mu, c.max_force) for c in grasp.contacts} == {
        (True, 0.9, 20),
        (False, 0.6, 20),
    }


_NAMES = st.none() | st.text() | st.sampled_from(["null", "~", "1e-3", "<<", "a\x85b ", "inf"])
_SIZES = st.floats(0, 1e300)
_CONTACTS = st.builds(
    go.Contact,
    st.tuples(*[st.floats(-1e100, 1e100)] * 3),
    st.tuples(st.floats(-1, 1), st.floats(-1, 1), st.floats(0.1, 1)),
    _SIZES | st.tuples(_SIZES, _SIZES),
    torsion=_SIZES,
    min_force=st.floats(0, 1),
    max_force=st.floats(1),
    tangent=st.none() | st.just((1.0, 0.3, 0.0)),
    norm=st.floats(1),
    link=_NAMES,
    name=_NAMES,
)


@formats
@settings(max_examples=60)
@given(contacts=st.lists(_CONTACTS, max_size=3), name=_NAMES.filter(lambda x: x is not None))
def test_every_field_of_a_contact_comes_back_exactly(tmp_path_factory, suffix, contacts, name):
    load = [0.1, -1e-300, 1 / 3, 0, 5e22, -7]
    scene = files.Scene(go.Grasp(contacts, center=(1 / 7, 0, 2)), {name: load}, gravity=(1, 2, 3))
    back = again(scene, tmp_path_factory.getbasetemp() / f"scene{suffix}")
    assert back.grasp.contacts == tuple(contacts)
    assert back.grasp.center.tolist() == [1 / 7, 0, 2] and back.gravity.tolist() == [1, 2, 3]
    assert {key: value.tolist() for key, value in back.loads.items()} == {name: load}


@formats
@pytest.mark.parametrize("contacts", [[], [go.Contact((1, 2), (0, 3), 0.5, tangent=(1, 0))]])
def test_a_planar_grasp_comes_back(tmp_path, suffix, contacts):
    scene = files.Scene(go.Grasp(contacts, center=(1, 0)), {"a": (1, 2, 3)}, objective="min_total")
    back = again(scene, tmp_path / f"scene{suffix}")
    assert back.grasp.planar and back.grasp.contacts == tuple(contacts)
    assert back.loads["a"].tolist() == [1, 2, 3] and back.objective == "min_total"


@formats
def test_every_shape_comes_back(tmp_path, suffix):
    for shape in (
        shapes.Sphere(0.1, mass=2),
        shapes.Box((1, 2, 3), pose=TURNED, density=700),
        shapes.Cylinder(0.1, 0.2, pose=(1, 2, 3)),
        shapes.Mesh.from_file(FIRST / "parts" / "octahedron.obj", scale=1e-3, pose=TURNED),
    ):
        back = again(go.Grasp([], shape=shape), tmp_path / f"scene{suffix}").grasp
        assert type(back.shape) is type(shape) and back.shape.mass == shape.mass
        assert (back.shape.pose == shape.pose).all() and (back.shape.bounds == shape.bounds).all()
        assert not back.center.any()


@formats
def test_a_hand_comes_back_with_its_overrides(tmp_path, suffix):
    pytest.importorskip("pinocchio")
    couplings = {
        "thumb_bend": ("thumb_base", 0.3, 0.01),
        "index_bend": {"index_base": 0.2, "index_spread": 0.1},
        "middle_spread": "index_spread",
        "thumb_spread": 0.02,
    }
    effort = {"thumb_base": 0.8, "index_base": math.inf}
    hand = go.Hand.load("three_finger", effort=effort, couplings=couplings)
    ball = shapes.Sphere(0.033, pose=(0.1, 0, 0.15 + 1 / 3))
    grasp = hand.close_on(ball, mu=0.6, base=TURNED, gravity=(1, 0, -3))
    back = again(grasp, tmp_path / f"scene{suffix}").grasp
    assert back.contacts == grasp.contacts and back.hand.joints == hand.joints
    for name in ("q", "base", "gravity", "effort", "bias"):
        assert (getattr(back.hand, name) == getattr(grasp.hand, name)).all()
    assert (back.solve(go.weight(0.05)).torques == grasp.solve(go.weight(0.05)).torques).all()


@formats
def test_an_mjcf_hand_comes_back_with_its_root(tmp_path, suffix):
    pytest.importorskip("pinocchio")
    pytest.importorskip("mujoco")
    jaws = "".join(
        f'<body pos="{-0.05 * side} 0 0"><geom size="0.01"/>'
        f'<joint name="{name}" type="slide" axis="{side} 0 0" range="0 0.04"/></body>'
        for name, side in (("left", 1), ("right", -1))
    )
    lid = '<body pos="1 0 0"><joint name="lid"/><geom size="0.01"/></body>'
    (tmp_path / "jaws.xml").write_text(
        f'<mujoco><worldbody><body name="palm">{jaws}</body>{lid}</worldbody></mujoco>'
    )
    hand = go.Hand.from_mjcf(tmp_path / "jaws.xml", root="palm", effort={"left": 20, "right": 30})
    grasp = hand.close_on(shapes.Sphere(0.02), mu=0.5)
    (tmp_path / "scenes").mkdir()
    back = again(grasp, tmp_path / "scenes" / f"scene{suffix}").grasp
    assert back.contacts == grasp.contacts and back.hand.joints == ("left", "right")
    assert back.hand.effort.tolist() == [20, 30]
    assert back.solve(go.weight(1)).torques == pytest.approx([9.81, 9.81])


def test_a_scene_moves_with_its_files(tmp_path):
    pytest.importorskip("pinocchio")
    shutil.copytree(FIRST, tmp_path / "old" / "data")
    (tmp_path / "old" / "scenes").mkdir()
    scene = files.load_scene(tmp_path / "old" / "data" / "hand.json")
    file = files.save_scene(scene, tmp_path / "old" / "scenes" / "a.json")
    assert json.loads(file.read_text())["hand"]["urdf"] == "../data/parts/jaws.urdf"
    (tmp_path / "old").rename(tmp_path / "new")
    moved = files.load_scene(tmp_path / "new" / "scenes" / "a.json").grasp
    assert moved.hand.joints == ("1",) and moved.hand.effort.tolist() == [30]


def test_what_cannot_be_saved_is_refused_by_name_and_leaves_the_old_file(tmp_path):
    pin = pytest.importorskip("pinocchio")

    class Blob:
        def inward_normals(self, points):
            return points

    hand = go.Hand.from_pinocchio(pin.buildModelFromUrdf(str(FIRST / "parts" / "jaws.urdf")))
    file = tmp_path / "scene.yaml"
    file.write_text("old")
    for grasp, message in (
        (go.Grasp([], hand=hand.pose([0, 0])), '"jaws" is made from a pinocchio model'),
        (go.Grasp([], shape=Blob()), "shape is a Blob"),
        (go.Grasp([go.Contact((0, 0), (0, 1), 1, name="\ud800")]), "not valid Unicode"),
    ):
        with pytest.raises(go.InputError, match=message):
            files.save_scene(grasp, file)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


REFUSED = [
    (SMALL.replace("version: 1\n", ""), '"version" is missing'),
    (SMALL.replace("1", "3", 1) + "novelty: 1", "line 1, version: found 3.*upgrade"),
    (SMALL + "centre: [0, 0, 0]", "line 4: no key 'centre'; did you mean \"center\""),
    (SMALL.replace("normal", "norml"), r'line 3, contacts\[0\]: .* did you mean "normal"'),
    (SMALL.replace("0.5", "-1"), r"line 3, contacts\[0\]: mu is -1"),
    (SMALL.replace("0.5", "yes"), r"contacts\[0\].mu: found 'yes'; expected a number"),
    (SMALL.replace("0.5", ".nan"), "expected a number"),
    (SMALL.replace("[0, 0, 0]", "[0,03, 0]"), r"position\[1\]: found '03'"),
    (SMALL.replace("mu: 0.5", "mu: 0.5, mu: 1"), "'mu' is on line 3 too"),
    (SMALL.replace("position", "offset"), 'needs "link" and a "hand"'),
    (SMALL + "center: !!python/name:os.sep", "the tag .* is refused"),
    (SMALL + "center: &a [*a]", "no anchor 'a' ends above"),
    (SMALL + "---\n" + SMALL, "line 5: a second document"),
    (SMALL + "loads: {mass: 1}", "loads.mass: expected a name with"),
    (SMALL + "loads: {a: {force: [1, 2]}}", r"loads.a: force has shape \(2,\)"),
    (SMALL + "objective: min_effort", "line 4, objective: .* needs a hand"),
    (SMALL + "object: {shape: ball}", "object.shape: shape is 'ball'"),
    (SMALL + "object: {shape: box, size: 1, radius: 1}", "no key 'radius'"),
    (SMALL + "object: {shape: box, size: 1, pose: {rpy: [90, 0, 0]}}", "radians, not degrees"),
    (SMALL + "object: {shape: mesh, file: absent.stl}", "object: there is no file"),
    (SMALL + "\tcenter: 1", "line 4, column 1: .* not tabs"),
    ("version: 1", '"contacts" is missing'),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[m for _, m in REFUSED])
def test_a_mistake_is_refused_by_its_line_and_key(tmp_path, content, message):
    (tmp_path / "s.yaml").write_text(content)
    with pytest.raises(go.InputError, match=f"^s.yaml.*{message}"):
        files.load_scene(tmp_path / "s.yaml")


def test_json_with_a_repeated_key_is_refused(tmp_path):
    (tmp_path / "s.json").write_text('{"version": 1, "contacts": [], "contacts": []}')
    with pytest.raises(go.InputError, match="'contacts' is given twice"):
        files.load_scene(tmp_path / "s.json")
