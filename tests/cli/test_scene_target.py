"""The target and the weights of a scene, in the commands."""

import json
from pathlib import Path

import pytest

SHELF = """\
version: 2
contacts:
  - {position: [0, 0, 0], normal: [0, 0, 1], mu: 0, name: a}
  - {position: [0, 0, 0], normal: [0, 0, 1], mu: 0, name: b}
loads: {rest: {force: [0, 0, -10]}}
target: {a: [0, 0, 2]}
weights: {b: 3}
"""


@pytest.mark.parametrize("flags", ["", "--mu 0.3 --center 0 0 0", "--closest --load 1 0 -10"])
def test_solve_shares_the_rest_by_weight(run, flags):
    Path("s.yaml").write_text(SHELF)
    found = json.loads(run(f"solve s.yaml --json {flags}").out)
    [solution] = found if isinstance(found, list) else [found]
    assert solution["normal_forces"] == pytest.approx([2 + 8 * 3 / 4, 8 / 4], abs=1e-2)


def test_another_objective_refuses_them(run):
    Path("s.yaml").write_text(SHELF)
    assert 's.yaml has "target" and "weights", which' in run("solve s.yaml --objective min_max").err


def test_quality_gives_its_metrics_and_says_that_they_play_no_part(run):
    Path("s.yaml").write_text(SHELF)
    status, out, _ = run("quality s.yaml --json")
    found = json.loads(out)
    assert (status, found["force_closure"], found["loads"][0]["max_load"]) == (1, False, "inf")
    assert '"target" and "weights", on which no metric depends' in found["assumed"]["unused"]
