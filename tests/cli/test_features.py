"""Adhesion, constraints, targets and weights reach the solver from every file, and are shown."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

CUP = "name,x,y,z,nx,ny,nz,mu,adhesion (N)\ncup,0,0,30,0,0,-1,0.5,20\nidle,0,0,30,0,0,-1,0.5,NA"


def test_a_tables_adhesion_lifts_and_is_shown(run):
    Path("cup.csv").write_text(CUP)
    status, out, err = run("solve cup.csv --unit mm --mass 1 -o f.csv")
    assert (status, err) == (0, "") and "adhesion (N)" in out
    rows = list(csv.DictReader(Path("f.csv").read_text().splitlines()))
    totals = [sum(float(row[x]) for row in rows) for x in ("adhesion", "fz", "normal_force")]
    assert totals == pytest.approx([20, 9.81, 20 - 9.81])
    assert run("solve cup.csv --unit mm --mass 2.1").status == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [(",20", ",-20", "is negative"), ("adhesion", "adhesoin", 'did you mean "adhesion"')],
)
def test_wrong_adhesion_is_refused(run, old, new, message):
    Path("cup.csv").write_text(CUP.replace(old, new))
    assert message in run("solve cup.csv --mass 1").err


def test_quality_gives_the_reserves_and_names_what_refuses_adhesion(run):
    Path("cup.csv").write_text(CUP)
    status, out, _ = run("quality cup.csv --mass 1")
    assert status == 3 and f"× {20 / 9.81:.4g}" in out
    assert re.search("Force closure, epsilon and min weight are not given.* has adhesion", out)
    found = json.loads(run("quality cup.csv --mass 1 --json").out)
    assert found["refused"].keys() == {"force_closure", "epsilon", "min_weight"}
    assert found["epsilon"] is None and found["loads"][0]["max_load"] == pytest.approx(20 / 9.81)


def test_a_batchs_adhesion_and_constraints_count(run):
    cup = {"positions": [(0, 0, 0)], "normals": [(0, 0, -1)], "mu": 0.5}
    np.savez("b.npz", **cup, adhesion=[[5.0], [20.0]])
    assert run("batch b.npz --mass 1").err == ""
    assert np.load("b.results.npz")["ok"].tolist() == [False, True]
    lift = {"constraint_forces": [[(0, 0, 1.0)]], "constraint_upper": [[10.0], [9.0]]}
    np.savez("b.npz", **cup, adhesion=20.0, **lift)
    assert run("batch b.npz --mass 1").err == ""
    assert np.load("b.results.npz")["ok"].tolist() == [True, False]


PINCH = """version: 2
contacts:
  - {name: thumb, position: [0.03, 0, 0], normal: [-1, 0, 0], mu: 0.5}
  - {name: index, position: [-0.03, 0, 0], normal: [1, 0, 0], mu: 0.5}
loads: {rest: {mass: 1}}
"""


def answer(run, line):
    return json.loads(run(f"solve s.yaml --json {line}").out)


def test_a_scenes_constraint_is_shown_and_outlives_the_flags(run):
    Path("s.yaml").write_text(f"{PINCH}constraints: [{{name: firm, along_normals: 1, lower: 30}}]")
    status, out, _ = run("solve s.yaml")
    assert status == 0 and re.search(r"firm +30 +30 +none", out)
    assert answer(run, "--mu 1 --center 0 0 0")["normal_forces"] == pytest.approx([15, 15])
    status, out, _ = run("quality s.yaml")
    assert status == 3 and "this grasp has constraints" in out and "no limit" in out


def test_quality_says_that_a_load_is_dropped_although_a_larger_one_is_held(run):
    lift = "{forces: {thumb: [0, 0, 1]}, lower: 9.81, upper: 19.62}"
    Path("s.yaml").write_text(f"{PINCH}constraints: [{lift}]")
    out = run("quality s.yaml").out
    assert "× 4" in out and 'does not hold "rest"' in out


@pytest.mark.parametrize("flags", ["", "--mu 0.6 --center 0 0 0"])
def test_a_scenes_target_and_weights_set_the_squeeze(run, flags):
    target = "target: {thumb: [-20, 0, 0], index: [40, 0, 0]}\nweights: {thumb: 3}"
    Path("s.yaml").write_text(PINCH + target)
    found = answer(run, flags)
    assert found["normal_forces"] == pytest.approx([(3 * 20 + 40) / 4] * 2)
    assert found["assumed"]["objective"].endswith('"target" and "weights"')
    best_effort = answer(run, f"{flags} --load 0 0 0 1 0 0 --closest")
    assert best_effort["normal_forces"] == pytest.approx([25, 25], rel=1e-4)
