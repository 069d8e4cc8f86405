"""What version 2 of a scene adds."""

import json
import math

import numpy as np
import pytest
import yaml

import graspopt as go
from graspopt import files

PINCH = """\
version: 2
contacts:
  - {position: [0.03, 0, 0], normal: [-1, 0, 0], mu: 0.5, name: thumb}
  - {patch: [[-0.03, -0.01, 0], [-0.03, 0.01, 0]], normal: [1, 0, 0], mu: 0.5, name: pad}
"""
CUP = """\
version: 2
contacts:
  - suction_cup: {position: [0, 0, 0.05], radius: 0.02, pressure: 60e3}
    normal: [0, 0, -1]
    mu: 0.5
"""
CLOSED = """\
version: 2
hand: {bundled: three_finger, close: {mu: 0.6}}
object: {shape: sphere, radius: 0.033, pose: [0, 0, 0.15]}
"""

formats = pytest.mark.parametrize("suffix", [".yaml", ".json"])


@pytest.fixture
def read(tmp_path):
    def scene_of(text):
        (tmp_path / "s.yaml").write_text(text)
        return files.load_scene(tmp_path / "s.yaml")

    return scene_of


def saved(scene, file, **options):
    """The scene read back, and the file's version."""
    text = files.save_scene(scene, file, **options).read_text()
    if file.suffix == ".json":
        json.loads(text, parse_constant=pytest.fail)
    return files.load_scene(file), yaml.safe_load(text)["version"]


@formats
def test_a_cup_lifts_its_pressure_times_its_area(read, tmp_path, suffix):
    grasp = read(CUP).grasp
    assert len(grasp.contacts) == 16
    pressing = grasp.solve([0, 0, -10, 0, 0, 0]).normal_forces.sum()
    assert pressing == pytest.approx(60e3 * math.pi * 0.02**2 - 10)
    back, version = saved(grasp, tmp_path / f"a{suffix}")
    assert (back.grasp.contacts, version) == (grasp.contacts, 2)
    assert saved(grasp.replace(adhesion=0), tmp_path / f"a{suffix}")[1] == 1


def test_adhesion_of_a_patch_is_for_each_corner(read):
    grasp = read(PINCH.replace("name: pad", "adhesion: 1.5")).grasp
    assert [each.adhesion for each in grasp.contacts] == [0, 1.5, 1.5]


@pytest.mark.filterwarnings("ignore:the normal points outward")
def test_adhesion_and_a_cup_on_a_hand(read, tmp_path):
    pytest.importorskip("pinocchio")
    closed = read(CLOSED.replace("0.6", "0.6, adhesion: 2")).grasp
    assert {each.adhesion for each in closed.contacts} == {2}
    link = closed.contacts[0].link
    placed = f"normal: [0, 0, 1], mu: 1, link: {link}"
    cup = "{offset: [0, 0, 0.01], radius: 0.01, pressure: 1e4, count: 12}"
    extra = f"contacts: [{{offset: [0, 0, 0.01], adhesion: 3, {placed}}}, "
    grasp = read(f"{CLOSED}{extra}{{suction_cup: {cup}, {placed}}}]").grasp
    point, *ring = grasp.contacts[-13:]
    assert point.adhesion == 3 and {each.link for each in ring} == {link}
    assert np.mean([each.position for each in ring], axis=0) == pytest.approx(point.position)
    assert saved(grasp, tmp_path / "a.yaml")[0].grasp.contacts == grasp.contacts


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("60e3", "-60e3", r"line 3, contacts\[0\]: pressure is -60000"),
        ("60e3", "60 kPa", r"contacts\[0\].suction_cup.pressure: found '60 kPa'"),
        ("radius: 0.02, ", "", 'suction_cup: "radius" is missing'),
        ("60e3", "60e3, count: 12.5", "count: found 12.5; expected a whole number"),
        ("60e3", "60e3, count: inf", "count: found inf"),
        ("60e3", "60e3, count: 3", "count is 3"),
        ("position", "offset", 'needs "link" and a "hand"'),
        ("mu: 0.5", "mu: 0.5\n    adhesion: 1", "adhesion is given"),
        ("mu: 0.5", "mu: 0.5\n  - {suction_cup: {count: 99990}}", "100,006 contacts; the limit"),
    ],
)
def test_a_bad_cup_is_refused_by_its_place(read, old, new, message):
    with pytest.raises(go.InputError, match=f"^s.yaml.*{message}"):
        read(CUP.replace(old, new))


@formats
@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("count", [0, 3])
def test_constraints_come_back_exactly(tmp_path, suffix, size, count):
    rng = np.random.default_rng(0)
    contacts = [go.Contact(*rng.normal(size=(2, size)), 0.5) for _ in range(count)]
    options = [{}, {"lower": -1 / 3, "name": "007"}, {"upper": 1e-300}, {"lower": 2, "upper": 2}]
    rows = [go.Constraint(rng.normal(size=(count, size)), **each) for each in options]
    grasp = go.Grasp(contacts, center=np.zeros(size), constraints=rows)
    back, version = saved(grasp, tmp_path / f"a{suffix}")
    assert (back.grasp.constraints, version) == (tuple(rows), 2)
    assert back.grasp.contacts == grasp.contacts


def test_coefficients_by_name_and_along_the_normals(read):
    first, second, third = read(
        f"""{PINCH}constraints:
  - {{forces: {{pad: [0, 0, 1]}}, lower: -.inf, upper: 1, name: light}}
  - {{forces: {{"pad[1]": [0, 2, 0]}}, lower: -inf}}
  - {{along_normals: 1, upper: 20}}"""
    ).grasp.constraints
    assert first == go.Constraint([(0, 0, 0), (0, 0, 1), (0, 0, 1)], upper=1, name="light")
    assert second == go.Constraint([(0, 0, 0), (0, 0, 0), (0, 2, 0)])
    assert third == go.Constraint([(-1, 0, 0), (1, 0, 0), (1, 0, 0)], upper=20)


def test_a_constraint_on_a_link_of_a_closed_hand(read):
    pytest.importorskip("pinocchio")
    link = read(CLOSED).grasp.contacts[0].link
    grasp = read(f"{CLOSED}constraints: [{{along_normals: {{{link}: 1}}, lower: 7}}]").grasp
    on_link = [each.link == link for each in grasp.contacts]
    assert grasp.solve(np.zeros(6)).normal_forces[on_link].sum() == pytest.approx(7)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("forces: [[0, 0, 1], [0, 0, 1]]", "forces: found 2 in the list; expected 3"),
        ("forces: [0, 0, 1]", r"forces\[0\]: the value has shape \(\)"),
        ("forces: {thumb: [0, 1]}", r"forces.thumb: the value has shape \(2,\)"),
        ("forces: {thumb: [0, 1, inf]}", "forces.thumb: .*inf"),
        ("forces: {thunb: [0, 0, 1]}", 'did you mean "thumb"'),
        ('along_normals: {pad: 1, "pad[0]": 2}', "contact 1 is set by 'pad' too"),
        ("along_normals: 1, lower: 2, upper: 1", "no number lies between"),
        ("upper: 1", "expected one of the keys"),
    ],
)
def test_a_bad_constraint_is_refused_by_its_place(read, row, message):
    with pytest.raises(go.InputError, match=rf"^s.yaml, line 6, constraints\[0\].*{message}"):
        read(f"{PINCH}constraints:\n  - {{{row}}}")


def test_constraints_by_name_count_as_written_out(read):
    many = CUP.replace("60e3", "60e3, count: 600") + "constraints: [&c {along_normals: 1}"
    with pytest.raises(go.InputError, match=r"constraints: .* 2,400,000 values; the limit"):
        read(f"{many}{', *c' * 999}]")


@formats
def test_a_target_and_weights_come_back_exactly(read, tmp_path, suffix):
    scene = read(PINCH + "target: {thumb: [-3, 0, 0.1]}\nweights: {pad: 10}")
    assert scene.target.tolist() == [[-3, 0, 0.1], [0, 0, 0], [0, 0, 0]]
    assert scene.weights.tolist() == [1, 10, 10]
    file = tmp_path / f"a{suffix}"
    back, version = saved(scene, file, weights=1 / 3)
    assert (back.target == scene.target).all() and (back.weights == [1 / 3] * 3).all()
    assert version == 2
    back, version = saved(scene.grasp, file)
    assert (back.target, back.weights, version) == (None, None, 1)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("weights: [1, 0, 1]", r"line 5, weights: weights\[1\] is 0"),
        ("target: [[0, 0, 1]]", "line 5, target: found 1 in the list"),
        ("weights: 2\nobjective: min_max", 'line 6, objective: .* only "min_norm" takes a target'),
    ],
)
def test_a_bad_target_is_refused_by_its_place(read, lines, message):
    with pytest.raises(go.InputError, match=f"^s.yaml, {message}"):
        read(PINCH + lines)


def test_a_scene_refuses_a_target_that_does_not_fit(read):
    grasp = read(PINCH).grasp
    for target in (np.zeros((2, 3)), np.full((3, 3), np.nan)):
        with pytest.raises(go.InputError, match="target"):
            files.Scene(grasp, target=target)


def test_a_name_matches_however_its_accents_are_composed(read):
    scene = read(PINCH.replace("pad", '"e\\u0301"') + 'weights: {"\\u00e9": 2}')
    assert scene.weights.tolist() == [1, 2, 2]
