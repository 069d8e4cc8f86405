"""`graspopt grip`, and what the other commands say where "holds" needs a caveat."""

import csv
import functools
import json
from pathlib import Path

import numpy as np
import pytest

from graspopt import sim

pytest.importorskip("pinocchio")

BALL = """\
version: 1
hand: {bundled: HAND, close: {mu: 0.5}}
object: {shape: sphere, radius: 0.035, pose: [0, 0, 0.15], mass: 0.2}
"""
WALLS = """\
version: 1
hand: {bundled: gripper, q: [0.02]}
contacts:
  - {position: [0.03, 0, 0], normal: [-1, 0, 0], mu: 0.5, torsion: 0.01}
  - {position: [-0.03, 0, 0], normal: [1, 0, 0], mu: 0.5, torsion: 0.01}
loads: {heavy: {mass: 100}}
"""
WEIGHT = 0.2 * 9.81


@pytest.fixture(autouse=True)
def scenes(run):
    Path("jaws.yaml").write_text(BALL.replace("HAND", "gripper"))
    Path("ball.yaml").write_text(BALL.replace("HAND", "three_finger"))
    Path("walls.yaml").write_text(WALLS)


def answer(run, line):
    status, out, _ = run(f"{line} --json")
    return status, json.loads(out)


@pytest.mark.parametrize(
    ("flags", "mu"),
    [("", 0.4), ("--friction 1 --mu 0.3", 0.3), ("--tilt 0.1", np.tan(np.arctan(0.4) - 0.1))],
)
def test_two_jaws_squeeze_as_the_derated_friction_needs(run, flags, mu):
    status, found = answer(run, f"grip jaws.yaml {flags}")
    assert status == 0 and found["stable"]
    sizes = np.linalg.norm(found["squeeze_forces"], axis=1)
    assert sizes == pytest.approx([WEIGHT / 2 / mu] * 2, rel=1e-4)
    assert np.abs(found["torques"]) == pytest.approx([WEIGHT / mu], rel=1e-4)


def test_it_says_what_it_assumed(run):
    status, out, err = run("grip jaws.yaml --tilt 0.1")
    assert (status, err) == (0, "")
    assert "constant torque" in out and "0.8 of each μ, by default" in out
    assert "0.1 rad, from --tilt" in out and "The grip holds this load" in out


@pytest.mark.parametrize(
    ("more", "flags", "size"),
    [
        ("", "--any-gravity", WEIGHT),
        ("", "--acceleration 5 --mass 0.1", 0.1 * 14.81),
        ("gravity: [0, 0, -1.62]\n", "--any-gravity", 0.2 * 1.62),
    ],
)
def test_the_loads_of_any_gravity_just_enclose_the_weight(run, more, flags, size):
    from scipy.spatial import ConvexHull

    Path("ball.yaml").write_text(Path("ball.yaml").read_text() + more)
    status, found = answer(run, f"grip ball.yaml --gains 20 {flags}")
    loads = np.array(found["loads"])
    assert status == 0 and -ConvexHull(loads[:, :3]).equations[:, 3] == pytest.approx(size)
    assert np.sum(found["forces"], axis=1) == pytest.approx(-loads[:, :3], abs=1e-6)


def test_the_objects_weight_stays_at_its_centre_of_mass(run):
    line = "grip ball.yaml --gains 20 --any-gravity"
    moved = answer(run, f"{line} --center 0.01 0 0.16")[1]
    assert np.array(moved["forces"]) == pytest.approx(
        np.array(answer(run, line)[1]["forces"]), abs=1e-4
    )


def test_it_holds_the_scenes_loads_together_and_names_them(run):
    loads = 'loads: {rest: {mass: 0.2}, "[red]up\\e": {force: [0, 0, 3]}}\nobjective: min_max\n'
    Path("jaws.yaml").write_text(Path("jaws.yaml").read_text() + loads)
    status, found = answer(run, "grip jaws.yaml")
    assert status == 0 and found["cases"] == ["rest", "[red]up\x1b"]
    assert found["squeeze"] == pytest.approx(2**0.5 * 3 / 2 / 0.4, rel=1e-4)
    assert "objective" in found["assumed"]["unused"]
    out = run("grip jaws.yaml").out
    assert "1 [red]up" in out and "\x1b" not in out
    assert "loads" in answer(run, "grip jaws.yaml --mass 1")[1]["assumed"]["unused"]


def test_gains_by_name_and_the_files_of_the_command(run):
    first, *others = answer(run, "grip ball.yaml")[1]["joints"]
    line = f"grip ball.yaml --gains 5 --gains {first}=9 -o c.csv -o c.json -o c.xlsx --html c.html"
    assert run(line).status == 0
    rows = list(csv.DictReader(Path("c.csv").read_text().splitlines()))
    gains = {row["joint"]: float(row["gain"]) for row in rows}
    assert gains == pytest.approx({first: 9} | dict.fromkeys(others, 5))
    written = json.loads(Path("c.json").read_text())
    assert [float(row["setpoint"]) for row in rows] == written["setpoints"]
    assert Path("c.xlsx").exists() and "The grip holds" in Path("c.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "word", "ok"),
    [("--gains 0.01 --friction 0.6", "unstable", True), ("--gains 5 --mass 50", "infeas", False)],
)
def test_a_grip_that_does_not_hold_fails_and_writes_no_command(run, flags, word, ok):
    status, out, err = run(f"grip ball.yaml --any-gravity {flags} --json -o c.csv -o c.html")
    found = json.loads(out)
    assert (status, found["ok"], found["stable"]) == (1, ok, False) and word in found["message"]
    assert "not written" in err and not Path("c.csv").exists() and Path("c.html").exists()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("pinch.csv --mass 1", "a table has no hand"),
        ("bare.yaml --mass 1", "bare.yaml has no hand"),
        ("ball.yaml --gains stiff", "expected a plain number"),
        ("ball.yaml --gains =3", "NAME=VALUE"),
        ("ball.yaml --gains 1 --gains 2", "two values"),
        ("ball.yaml --gains elbow=2", "elbow"),
        ("ball.yaml --gains=-1", "0 or more"),
        ("ball.yaml --friction 2", "from 0 to 1"),
        ("ball.yaml --tilt 5", "radians"),
        ("ball.yaml --acceleration=-1", "0 or more"),
        ("ball.yaml --any-gravity --mass=-1", "mass"),
        ("ball.yaml --any-gravity --mass 1e308", "load"),
        ("walls.yaml --any-gravity --case heavy", "--any-gravity replaces"),
        ("walls.yaml --any-gravity", "--mass KG"),
        ("walls.yaml --shake", 'no "object"'),
        ("ball.yaml -o c.txt", "expected a .csv"),
    ],
)
def test_bad_input_is_named(run, line, words):
    contact = "{position: [0, 0, 0], normal: [0, 0, 1], mu: 1}"
    Path("bare.yaml").write_text(f"version: 1\ncontacts: [{contact}]\n")
    status, out, err = run(f"grip {line}")
    assert (status, out) == (2, "") and words in err.splitlines()[-1]


@pytest.mark.parametrize(
    "command",
    ["solve", "solve --json", "solve --objective max_margin", "view -o a.html", "quality"],
)
@pytest.mark.parametrize(
    ("source", "caveat"),
    [("walls.yaml", "no motor can make"), ("pinch.csv --mass 1 --mu 1e-9", "times the load")],
)
def test_no_command_says_holds_without_its_caveat(run, command, source, caveat):
    lines = [x for x in run(f"{command} {source}").out.splitlines() if " holds " in x]
    assert lines and all(caveat in x or "without bound" in x for x in lines if "×" not in x)


def test_quality_gives_the_caveats_as_json_and_none_for_a_sound_grasp(run):
    found = answer(run, "quality walls.yaml")[1]
    assert found["force_closure"] and "no motor" in found["caveats"]
    assert "no motor" in found["loads"][0]["caveats"]["status"]
    found = answer(run, "quality ball.yaml")[1]
    assert not found["caveats"] and not any(found["loads"][0]["caveats"].values())


def test_shake_tries_the_command_in_mujoco(run):
    pytest.importorskip("mujoco")
    status, found = answer(run, "grip ball.yaml --gains 20 --any-gravity --shake")
    assert status == 0 and found["shake"]["holds"] == [True] * 12
    assert answer(run, "grip ball.yaml --any-gravity --shake")[1]["shake"] is None


def test_a_grip_that_the_simulator_drops_fails(run, monkeypatch):
    pytest.importorskip("mujoco")
    monkeypatch.setattr(sim, "shake", functools.partial(sim.shake, friction=0.2))
    status, out, _ = run("grip ball.yaml --gains 20 --shake -o c.csv -o c.html")
    assert status == 1 and "Not held in MuJoCo" in out and not Path("c.csv").exists()
    assert "<pre>Not held in MuJoCo" in Path("c.html").read_text("utf-8")


def test_walls_have_no_grip(run):
    status, out, _ = run("grip walls.yaml")
    assert status == 1 and "no motor can squeeze" in out
