"""`graspopt plan`: its files open again, and say what the planner found."""

import csv
import json
import shlex
import signal

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

import graspopt as go
from graspopt.cli.commands import plan as command
from graspopt.cli.entry import main
from tests.hand.samples import MODELS

pytest.importorskip("pinocchio")

FLAGS = "--unit mm --mass 0.1 --mu 0.8 --gains 6 --table --count 2 --threads 1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trimesh.creation.box((45, 50, 70)).export("block.stl")
    return tmp_path / "block.plans"


def run(words=FLAGS, hand="three_finger"):
    return main(["plan", str(hand), "block.stl", *words.split()])


def rows_of(folder):
    with (folder / "plans.csv").open(newline="") as stream:
        return list(csv.DictReader(stream))


def test_each_scene_and_row_is_a_plan_whose_grip_is_found_again(folder, capsys, monkeypatch):
    assert run(f"{FLAGS} --json", MODELS / "three_finger.urdf") == 0
    found, rows = json.loads(capsys.readouterr().out)["plans"], rows_of(folder)
    assert len(rows) == len(found) == 2
    monkeypatch.chdir(folder)
    for row, plan in zip(rows, found, strict=True):
        grasp = go.files.load_scene(row["scene"]).grasp
        pose, table = grasp.hand, go.shapes.Box((1, 1, 1), pose=(0, 0, -0.535))

        def numbers(prefix, names=pose.joints, row=row):
            return np.array([float(row[f"{prefix}_{name}"]) for name in names])

        base = np.eye(4)
        base[:3, :3] = Rotation.from_quat(numbers("base", ["qx", "qy", "qz", "qw"])).as_matrix()
        base[:3, 3] = numbers("base", "xyz")
        np.testing.assert_allclose(base, pose.base, atol=1e-12)
        np.testing.assert_array_equal(numbers("q"), pose.q)
        assert (grasp.shape.mass, float(row["score"])) == (0.1, plan["score"])
        np.testing.assert_allclose(np.ptp(grasp.shape.bounds, axis=0), (0.045, 0.05, 0.07))
        base[:3, 3] -= numbers("approach", "xyz") * float(row["approach_distance"])
        assert not pose.hand.pose(numbers("open"), base=base).collisions(grasp.shape, [table])

        comment = (folder / row["scene"]).read_text().splitlines()[0]
        assert main([*shlex.split(comment.partition("graspopt")[2]), "--json"]) == 0
        again = json.loads(capsys.readouterr().out)
        np.testing.assert_allclose(again["setpoints"], numbers("setpoint"), atol=1e-7)
    assert main(["solve", "plan_0.yaml"]) == main(["view", "plan_0.yaml", "-o", "one.html"]) == 0


def test_earlier_plans_are_replaced_only_when_asked(folder, capsys):
    assert run() == 0
    (folder / "notes.txt").write_text("mine")
    before = {file.name: file.read_bytes() for file in folder.iterdir()}
    assert run() == 2
    assert "already holds plans" in capsys.readouterr().err
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == before
    assert run(f"{FLAGS} --count 1 --overwrite") == 0
    assert {file.name for file in folder.iterdir()} == before.keys() - {"plan_1.yaml"}


def test_plans_that_another_run_saves_meanwhile_are_kept(folder, monkeypatch):
    def racing(*arguments, **keywords):
        folder.mkdir()
        (folder / "plans.csv").write_text("theirs")
        return go.plan(*arguments, **keywords)

    monkeypatch.setattr(command, "plan", racing)
    assert run() == 0
    assert (folder / "plans.csv").read_text() == "theirs"
    assert len(rows_of(folder.with_name("block.plans.2"))) == 2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_search_saves_what_it_has(number, folder, monkeypatch):
    def interrupted(*arguments, **keywords):
        plans = go.plan(*arguments, **keywords)
        with pytest.raises(KeyboardInterrupt):  # as the planner catches it
            signal.raise_signal(number)
        plans.interrupted = True
        return plans

    monkeypatch.setattr(command, "plan", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert run() == 128 + number
    finally:
        signal.signal(signal.SIGINT, before)
    assert len(rows_of(folder)) == 2


def test_where_there_is_no_plan_it_says_why_and_writes_nothing(folder, capsys):
    assert run("--scale 0.01 --count 1 --threads 1", "gripper") == 1
    out, err = capsys.readouterr()
    assert "no plan" in out
    assert "give --mass" in err
    assert "give --mu" in err
    assert not folder.exists()


@pytest.mark.parametrize(
    ("hand", "flags", "message"),
    [
        ("three_fingers", "", 'did you mean "three_finger"'),
        ("block.stl", "", "the hand comes first"),
        ("absent.urdf", "", "absent.urdf"),
        ("gripper", "--root palm", "--root is for a URDF"),
        ("gripper", "--unit mm --scale 2", "not allowed with"),
        ("gripper", "--unit mm --count 0", "count is 0"),
        ("gripper", "--unit mm --mass -1", "mass is -1"),
        ("gripper", "--unit mm --obstacle wall.stl", "wall.stl"),
        ("gripper", "-o block.stl", "is not a folder"),
        ("gripper", "-o a/b", "there is no folder"),
    ],
)
def test_bad_input_is_named(hand, flags, message, folder, capsys):
    assert run(flags, hand) == 2
    assert message in capsys.readouterr().err
    assert not folder.exists()
