"""What a notebook shows, from one real kernel."""

import base64
import io
import os
from html.parser import HTMLParser

import pytest
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpecManager
from PIL import Image

from tests.viz.scenes import HOSTILE, needs_hands

SETUP = """
import numpy as np
import graspopt as go
from graspopt import viz
from tests.viz.scenes import *
solution = pinch(names=(HOSTILE, "$a$\\nb")).solve(go.weight(1.0))
"""
GRIP = "grip = ball_in_hand('gripper').grip(go.any_gravity(0.1), gains=2000)"
SQUEEZE = 9.81 / (2 * 0.2)


@pytest.fixture(scope="module")
def cell(tmp_path_factory, pytestconfig):
    """Runs code, and returns the data of all that it shows. It must print and raise nothing."""
    folder = tmp_path_factory.mktemp("kernel")
    environment = {**os.environ, "IPYTHONDIR": str(folder)}
    environment.pop("MPLBACKEND", None)
    manager = KernelManager(
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        ip="127.0.0.1",
        connection_file=str(folder / "kernel.json"),
    )
    manager.start_kernel(cwd=pytestconfig.rootpath, env=environment)
    client = manager.client()

    def run(code):
        messages = []
        client.execute_interactive(code, output_hook=messages.append, timeout=600)
        assert [m["content"] for m in messages if m["msg_type"] in ("error", "stream")] == []
        return [m["content"]["data"] for m in messages if "data" in m["content"]]

    try:
        client.start_channels()
        client.wait_for_ready(120)
        run(SETUP)
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


class Shown(HTMLParser):
    """The tags, the text and the tables' rows of a cell's one output."""

    def __init__(self, outputs):
        super().__init__()
        self.tags, self.text, self.rows = set(), "", []
        (data,) = outputs
        self.feed(data["text/html"])

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_data(self, data):
        self.text += data
        if self.rows:
            self.rows[-1][-1] += data

    def row(self, name):
        return next(row[1:] for row in self.rows if row[0] == name)


def test_a_solution_is_a_table_in_which_names_stay_text(cell):
    shown = Shown(cell("solution"))
    assert not {"script", "b"} & shown.tags
    *numbers, use = shown.row(HOSTILE)
    assert list(map(float, numbers)) == pytest.approx([SQUEEZE, 0, 4.905, SQUEEZE], rel=1e-3)
    assert (use, shown.row("$a$\\nb")[-1]) == ("25.0%", "100.0%")


def test_a_solution_without_forces_shows_why_and_its_contacts(cell):
    shown = Shown(cell("failed = pinch(at=(0, 0), max_force=1).solve([0, -9, 0]); failed"))
    assert shown.row("left") == ["-0.03", "0", "1", "0", "0.8"]
    assert cell("failed.explain()")[0]["text/plain"].replace("\n", "") in shown.text


@needs_hands
def test_a_grip_is_a_table_of_its_command(cell):
    shown = Shown(cell(f"{GRIP}; grip"))
    joint = cell("grip.grasp.hand.joints[0]")[0]["text/plain"].strip("'")
    setpoint = float(cell("float(grip.setpoints[0])")[0]["text/plain"])
    assert float(shown.row(joint)[0]) == pytest.approx(setpoint, abs=1e-6)
    assert shown.row(joint)[1] == "2000"
    assert "table" in Shown(cell("grip.grasp.grip(go.any_gravity(1e4), gains=2000)")).tags
    assert Shown(cell("grip.grasp.solve(go.weight(0.1))")).row(joint)


@needs_hands
def test_plans_are_a_table_after_a_bar_and_each_shows_its_command(cell):
    *_, bar, result = cell(
        "hand, ball = go.Hand.load('three_finger'), shapes.Sphere(0.03, mass=0.1)\n"
        "plans = go.plan(hand, ball, 2, mu=0.8, gains=5.0, progress=True); plans"
    )
    assert "2/2" in bar["text/html"]
    shown = Shown([result])
    assert [row[0] for row in shown.rows] == ["plan", "0", "1"]
    assert float(shown.row("0")[0]) >= float(shown.row("1")[0]) > 0
    assert Shown(cell("plans[0]")).row("thumb_base")[1] == "5"
    for text in ("plans.explain()", "plans[0].explain()"):
        assert "\\n" not in cell(text)[0]["text/plain"]
        assert cell(text)[0]["text/plain"].startswith(("Found 2 plans", "A plan"))


def test_a_batch_is_a_short_table_after_a_bar_that_fills(cell):
    first, *_, last, result = cell(
        "jaws = np.array([(0.03, 0, 0), (-0.03, 0, 0)])\n"
        "loads = np.tile(go.weight(1.0), (30_000, 1)); loads[-1, 3] = 1\n"
        "go.solve_batch(jaws, -jaws, 0.2, loads, objective='min_total', progress=True, threads=2)"
    )
    assert '<progress value="0.0' in first["text/html"]
    assert '<progress value="1.0' in last["text/html"] and "30,000/30,000" in last["text/plain"]
    shown = Shown([result])
    assert shown.row("0")[:2] == ["optimal", "49.05"]
    assert shown.row("29999")[:2] == ["infeasible", "inf"]
    assert len(shown.rows) == 12 and "29,990 more rows" in shown.text


@needs_hands
@pytest.mark.parametrize(
    "text",
    [
        "pinch(max_force=1).solve(go.weight(1)).explain()",
        "grip.explain()",
        "go.sim.shake(grip.grasp, grip, loads=grip.loads[:1]).explain()",
        "viz.table(solution)",
        "viz.table(grip)",
    ],
)
def test_words_show_as_lines_and_are_still_a_string(cell, text):
    (shown,) = cell(f"{GRIP}; text = {text}; text")
    assert "\n" in shown["text/plain"]
    cell(
        "import json, pickle, yaml\n"
        f"assert isinstance(text, str) and text == {shown['text/plain']!r}\n"
        "assert type(pickle.loads(pickle.dumps(text))) is str\n"
        "assert yaml.safe_load(yaml.safe_dump(text)) == json.loads(json.dumps(text)) == text"
    )


def test_a_plot_appears_once_with_or_without_pyplot(cell):
    for before in (
        "import sys; assert 'matplotlib.pyplot' not in sys.modules",
        "%matplotlib inline",
    ):
        cell(before)
        (shown,) = cell("viz.plot_friction(solution)")
        picture = Image.open(io.BytesIO(base64.b64decode(shown["image/png"])))
        assert picture.width > 400 and len(picture.getcolors(1 << 24)) > 100


def test_a_scene_is_drawn_in_a_frame_that_cant_reach_the_notebook(cell, tab, tmp_path):
    loads = "{'rest': go.weight(1), HOSTILE + '\"&amp;': [0, 0, 0, 1, 0, 0]}"
    (scene,) = cell(f"go.files.Scene(solution.grasp, {loads})")
    (replay,) = cell("run = viz.Recorder(); run.record(solution); viz.inline(run, height=500)")
    notebook = tmp_path / "notebook.html"
    notebook.write_text(f"<meta charset=utf-8>{scene['text/html']}{replay['text/html']}", "utf-8")
    frames = tab.go(notebook, wait=False).page.main_frame.child_frames
    for frame in frames:
        frame.frame_element().scroll_into_view_if_needed()
        frame.wait_for_selector("body[data-ready]")
        assert frame.evaluate("viewer.renderer.info.render.triangles") > 100
        assert frame.evaluate("origin") == "null"
    assert [frame.inner_text("#caption") for frame in frames] == [HOSTILE + '"&amp;', ""]
    assert [frame.evaluate("innerHeight") for frame in frames] == [600, 500]
