import json
import re
import sys
from pathlib import Path

import openpyxl
import pytest

import graspopt as go
from graspopt import files

SCENE = """version: 1
contacts:
  - {position: [0.03, 0, 0], normal: [-1, 0, 0], mu: 0.5, max_force: 20}
  - {position: [-0.03, 0, 0], normal: [1, 0, 0], mu: 0.5}
object: {shape: sphere, radius: 0.03, mass: 0.5}
"""
LOADS = "loads: {light: {mass: 1}, heavy: {mass: 3}}"


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def test_the_demo_prints_a_grip_and_writes_its_page(run):
    pytest.importorskip("pinocchio")
    status, out, err = run("demo --html page.html")
    assert (status, err) == (0, "") and "The grip holds these 12 loads" in out
    assert len(re.findall(r"^\w+_tip ", out, re.MULTILINE)) == 4
    assert len(re.findall(r"^\w+ +-?[\d.]+ +4 +-?[\d.]+ +\d+%", out, re.MULTILINE)) == 16
    assert "Use `graspopt solve` for" in out
    assert "meshcat" in Path("page.html").read_text(encoding="utf-8").lower()


def test_the_demo_without_pinocchio_says_that_it_has_no_hand(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "pinocchio", None)
    status, out, err = run("demo")
    assert status == 0 and "The grasp holds" in out and "torque" not in out
    assert "no hand" in err and "pinocchio" in err


def test_the_keys_of_json_are_the_solutions_attributes(run):
    status, out, _ = run("solve pinch.csv --mass 1 --json")
    answer = strict(out)
    assert status == 0 and answer["normal_forces"] == pytest.approx([9.81 / 0.4] * 2)
    assert {key for key in answer if not hasattr(go.Solution, key)} == {
        "assumed",
        "case",
        "center",
        "contacts",
        "joints",
    }


def test_a_grasp_that_fails_exits_with_1_and_has_no_forces(run):
    status, out, err = run("solve pinch.csv --load 0 0 0 1 0 0 --json --csv forces.csv")
    answer = strict(out)
    assert (status, answer["status"], answer["objective"]) == (1, "infeasible", None)
    assert answer["forces"] is None and answer["escape"][3] > 0
    assert "not written" in err and not Path("forces.csv").exists()


@pytest.mark.parametrize(
    ("flags", "status"),
    [("--objective max_margin", 0), ("--tol 1e-30", 3), ("--load 0,0,0,1,0,0 --closest", 1)],
)
def test_the_exit_status_says_whether_it_holds(run, flags, status):
    assert run(f"solve pinch.csv --mass 1 {flags}").status == status


@pytest.mark.parametrize(
    "line",
    [
        "pinch.csv --load 0 0 -2 0 0 0",
        "--load 0 0 -2e0 pinch.csv",
        "--load -0,0,-2 pinch.csv",
        "pinch.csv --load=0,0,-1 --mass 0.5 --gravity 0 0 -2",
    ],
)
def test_a_load_may_be_written_in_any_usual_way(run, line):
    assert strict(run(f"solve {line} --json").out)["load"] == [0, 0, -2, 0, 0, 0]


def test_flags_describe_a_scanners_table(run):
    Path("scan.txt").write_text("x y z nx ny nz\n30 0 5 1 0 0\n-30 0 5 -1 0 0\n")
    flags = "--unit mm --outward-normals --mu 0.5 --center 15 0 5 --mass 1 --json"
    lifts = [force[2] for force in strict(run(f"solve scan.txt {flags}").out)["forces"]]
    assert lifts == pytest.approx([0.75 * 9.81, 0.25 * 9.81])


def test_a_scene_is_solved_for_each_load_or_else_for_its_objects_weight(run):
    Path("s.yaml").write_text(SCENE)
    assert strict(run("solve s.yaml --json").out)["normal_forces"] == pytest.approx([4.905] * 2)
    lifts = [
        force[2] for force in strict(run("solve s.yaml --center 0.01 0 0 --json").out)["forces"]
    ]
    assert lifts == pytest.approx([4.905 / 2] * 2)
    Path("s.yaml").write_text(SCENE + LOADS)
    status, out, _ = run("solve s.yaml --json")
    assert status == 1
    assert [(x["case"], x["ok"]) for x in strict(out)] == [("light", True), ("heavy", False)]
    assert run("solve s.yaml --case light").status == run("solve s.yaml --mu 0.8").status == 0


def test_view_draws_the_load_that_fails(run):
    Path("s.yaml").write_text(SCENE + LOADS)
    status, out, err = run("view s.yaml")
    assert status == 1 and '"heavy"' in err and "s.html" in out
    assert "escapes" in Path("s.html").read_text(encoding="utf-8")


def test_a_sliding_joints_effort_is_in_newtons(run):
    pytest.importorskip("pinocchio")
    out = run(f"solve {Path(__file__).parents[1] / 'files/versions/1/hand.json'}").out
    assert re.search(r"19\.62 N +30 N +65%", out)


def test_quality_finds_a_pinch_open_and_its_reserves(run):
    status, out, _ = run("quality pinch.csv --mass 1 --json")
    found = strict(out)
    assert (status, found["force_closure"], found["epsilon"]["upper"]) == (1, False, 0)
    assert found["loads"][0]["max_load"] == "inf"
    Path("s.yaml").write_text(SCENE.replace("mu: 0.5", "mu: 0.5, torsion: 0.01"))
    status, out, _ = run("quality s.yaml --mass 1")
    assert status == 0 and f"× {20 / 9.81:.4g}" in out and f"× {9.81 / 20:.4g}" in out


def test_names_stay_text_in_the_terminal(run):
    names = ["[red]a[/b] :smile:", "b\x1b[2J\nThe end\u202e"]
    grasp = go.Grasp.from_arrays([(1, 0, 0), (-1, 0, 0)], [(-1, 0, 0), (1, 0, 0)], 1, name=names)
    files.save_scene(grasp, "s.json")
    out = run("solve s.json --mass 1").out
    assert out.count(names[0]) == out.count(r"b\x1b[2J\nThe end\u202e") == 2
    assert "\x1b" not in out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("solv", "invalid choice"),
        ("solve pinch.csv", "has no load"),
        ("solve absent.csv --mass 1", "no file"),
        ("solve . --mass 1", "is a folder"),
        ("solve pinch.csv --units=mm", "did you mean --unit?"),
        ("solve pinch.csv --mas 1", "'--mas' is not one of its arguments"),
        ("solve pinch.csv --mass nan", "--mass: found 'nan'"),
        ("solve pinch.csv --mass 0,5", "such as 0.5"),
        ("solve pinch.csv --mass -1", "mass is -1"),
        ("solve pinch.csv --mass 1e308", "finite"),
        ("solve pinch.csv --load 1 2", "--load has 2 numbers"),
        ("solve pinch.csv --load 0,5 0", "found '0,5'"),
        ("solve pinch.csv --mass 1 --center 1 2", "center"),
        ("solve pinch.csv --mass 1 --objective minmax", 'did you mean "min_max"'),
        ("solve pinch.csv --mass 1 --unit ft", "unit is 'ft'"),
        ("solve pinch.csv --mass 1 --encoding rot13", "encoding is 'rot13'"),
        ("solve pinch.csv --mass 1 --csv pinch.csv", "is the input"),
        ("solve pinch.csv --mass 1 --html a/b.html", "no folder"),
        ("solve pinch.csv --mass 1 -o forces.ods", "expected a .csv, .xlsx, .json or .html"),
        ("solve pinch.csv --mass 1 -o pinch.csv", "is the input"),
        ("solve pinch.csv --mass 1 --csv a.html -o ./a.html", "named twice"),
        ("solve pinch.csv --mass 1 --sheet one", "has no sheets"),
        ("solve hand.urdf", "scene"),
        ("solve cup.3mf", "scene"),
        ("solve grasps.npz", "graspopt batch"),
        ("batch pinch.csv", "not a .npz"),
        ("quality pinch.csv --edges 0", "edges"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(run, line, message):
    status, out, err = run(line)
    assert (status, out) == (2, "") and message in err
    assert err.startswith("graspopt: error: ") and err.count("\n") == 1


def test_an_outputs_name_says_what_it_holds(run):
    status, out, _ = run("solve pinch.csv --mass 1 --json -o f.csv -o f.xlsx -o f.json -o f.html")
    assert status == 0 and Path("f.json").read_text() == out
    _, thumb, _ = openpyxl.load_workbook("f.xlsx").active.values
    assert thumb[0] == "thumb" and thumb[8] == pytest.approx(9.81 / 0.4)
    assert float(Path("f.csv").read_text().splitlines()[1].split(",")[8]) == thumb[8]
    assert "meshcat" in Path("f.html").read_text(encoding="utf-8").lower()
    status, _, err = run("solve pinch.csv --load 0 0 0 1 0 0 -o f.csv")
    assert status == 1 and "what it holds is from before" in err


def test_a_read_only_output_is_refused_before_any_is_written(run):
    Path("f.html").touch(0o444)
    status, _, err = run("solve pinch.csv --mass 1 -o f.csv -o f.html")
    assert status == 2 and "read-only" in err and not Path("f.csv").exists()


def test_the_sheet_that_was_read_is_shown(run):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("wet")):
        for line in Path("pinch.csv").read_text().split():
            sheet.append(line.split(","))
    book["wet"]["H3"] = 0.1
    book.save("pinch.xlsx")
    status, out, _ = run("solve pinch.xlsx --sheet wet --mass 1")
    assert status == 0 and "sheet 'wet'" in out and "49.05" in out
