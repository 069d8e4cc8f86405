"""A grip's page and table, and the caveats that follow "holds"."""

import numpy as np
import pytest

import graspopt as go
from graspopt import viz
from graspopt.grasp.grip.grip import readout_of
from graspopt.viz.page import of_grip
from tests.viz.scenes import HOSTILE, Slider, ball_in_hand, needs_hands, pinch

DOWN, UP = (0, 0, -4, 0, 0, 0), (0, 0, 2, 0, 0, 0)


def vice(*more, effort=50.0, link="jaw"):
    """A jaw against a wall, with μ = 0.5."""
    contacts = [
        go.Contact((-0.03, 0, 0), (1, 0, 0), 0.5, torsion=0.01, link=link, name=HOSTILE),
        go.Contact((0.03, 0, 0), (-1, 0, 0), 0.5, torsion=0.01, name="wall"),
    ]
    return go.Grasp([*contacts, *more], hand=Slider(effort))


def walls():
    with pytest.warns(go.GraspWarning, match="names a link"):
        return vice(link=None)


def slopes(tab, name):
    """The tangent of each cone's half-angle about the x axis."""
    rims = [points - pose[:3, 3] for pose, points in tab.drawn(name)]
    return [np.hypot(*rim[:, 1:].T).max() / np.abs(rim[:, 0]).max() for rim in rims]


def test_the_page_steps_through_the_squeeze_and_the_loads(tab, tmp_path):
    grip = vice().grip([UP, DOWN], gains=1e5)
    (tmp_path / "a.html").write_bytes(of_grip(grip, HOSTILE, names=["up", HOSTILE]))
    tab.go(tmp_path / "a.html")
    assert tab.text("#title") == grip.message and tab.text("#caption") == HOSTILE
    assert tab.text("#now") == f"{HOSTILE}: (0, 0, -4) N" and HOSTILE in tab.text("#reason")
    assert slopes(tab, "cone") == pytest.approx([0.5] * 2, rel=1e-3)
    assert slopes(tab, "derated cone") == pytest.approx([0.4] * 2, rel=1e-3)
    squeeze = np.array([(5, 0, 0), (-5, 0, 0)])  # 4 N over 2 · 0.4
    assert tab.arrows("force") == pytest.approx(np.add(squeeze, (0, 0, 2)), abs=0.01)
    tab.page.keyboard.press("ArrowUp")
    assert tab.arrows("force") == pytest.approx(squeeze - (0, 0, 1), abs=0.01)
    tab.page.click("#events button >> nth=0")
    assert tab.text("#now") == "Squeeze: no load"
    assert tab.arrows("force") == pytest.approx(squeeze, abs=0.01)
    assert tab.text("#command tr >> nth=1").split() == ["slide", "–", "100000", "5.00", "5.00"]


@needs_hands
def test_the_page_has_the_set_points_and_the_verdict_of_an_unstable_grip(tab, tmp_path):
    grip = ball_in_hand().grip(go.any_gravity(0.3), gains=0.02)
    tab.go(viz.save(grip, tmp_path / "a.html"))
    assert "unstable" in tab.text("header.level-2 #title") and "gains=" in tab.text("#reason")
    shown = tab.page.locator("#command td b").all_inner_texts()
    assert [float(x.replace("−", "-")) for x in shown] == pytest.approx(grip.setpoints, abs=1e-4)


def test_the_page_of_no_grip_points_at_the_load_and_the_joint(tab, tmp_path):
    tab.go(viz.save(vice(effort=4.0).grip([UP, DOWN], gains=1e5), tmp_path / "a.html"))
    assert "infeasible" in tab.text("header.level-2 #title")
    assert tab.text("#now").startswith("Load 1") and "yields" in tab.text("#joints")
    assert tab.page.locator("#events .level-2").count() == 1 and not tab.text("#command")


def test_a_load_that_nothing_resists_shows_its_escape():
    bare = vice().replace(torsion=0)
    readout = readout_of(bare.grip([DOWN, (0, 0, 0, 1, 0, 0)], gains=1e5))
    assert readout.failing.tolist() == [False, False, True]
    assert readout.escapes[2] / readout.escapes[2, 3] == pytest.approx([0, 0, 0, 1, 0, 0], abs=1e-9)


def test_the_table_has_each_case_and_a_contact_that_is_let_go():
    roof = go.Contact((0, 0, 0.03), (0, 0, -1), 0.5, name="roof")
    grip = vice(roof).grip([DOWN, UP], gains=1e5)
    text = viz.table(grip)
    assert grip.let_go == (2,) and text.startswith(grip.explain())
    assert [x.split(":")[0] for x in text.splitlines() if x.startswith(("Sq", "Load"))] == [
        "Squeeze",
        "Load 0",
        "Load 1",
    ]
    assert sum(x.startswith("roof") and "let go" in x for x in text.splitlines()) == 3
    assert readout_of(grip).torques[1:, 0] == pytest.approx(grip.forces[:, 0, 0])


@needs_hands
def test_each_loads_torques_are_those_of_its_forces():
    grasp = ball_in_hand()
    grip, pose = grasp.grip(go.any_gravity(0.3), gains=4.0), grasp.hand
    jacobians = pose.jacobians(*zip(*((c.link, c.position) for c in grasp.contacts), strict=True))
    expected = pose.bias + np.einsum("kij,lki->lj", jacobians[:, :3], grip.forces)
    assert readout_of(grip).torques[1:] == pytest.approx(expected, abs=1e-7)


def test_the_viewer_shows_a_grip_under_its_worst_load(tab):
    with viz.Viewer() as viewer:
        viewer.draw(vice().grip([UP, DOWN], gains=1e5))
        tab.go(viewer.url)
        assert "The grip holds" in tab.text("#title") and "Load 1" in tab.text("#reason")
        assert len(tab.drawn("derated cone")) == 2 and "slide" in tab.text("#command")
        viewer.draw(pinch().solve(DOWN))
        tab.wait_for("#contacts", "left")
        assert not tab.drawn("derated cone") and not tab.text("#command")


def test_what_takes_one_load_refuses_a_grip(tmp_path):
    grip = vice().grip([DOWN], gains=1e5)
    for call in (
        lambda: viz.Recorder().record(grip),
        lambda: viz.plot_friction(grip),
        lambda: viz.save(grip, tmp_path / "a.html", measured=np.zeros((2, 3))),
    ):
        with pytest.raises(go.InputError, match="several loads"):
            call()


@pytest.mark.parametrize(
    ("make", "caveat"),
    [(walls, "no motor can make"), (lambda: pinch((1e-9, 1e-9)), "times the load")],
)
def test_no_picture_says_holds_without_its_caveat(tab, tmp_path, make, caveat):
    grasp, recorder = make(), viz.Recorder()
    solution = grasp.solve(go.weight(100))
    assert caveat in viz.table(solution).splitlines()[0]
    tab.go(viz.save(solution, tmp_path / "a.html"))
    assert caveat in tab.text("header.level-1 #title")
    recorder.record(pinch().solve(DOWN))
    recorder.record(solution)
    recorder.record(grasp.solve(go.weight(100), objective="max_margin"))
    recorder.record(solution, measured=0.5 * solution.forces)
    tab.go(recorder.save(tmp_path / "a.html"))
    assert "at 3 of 4 ticks" in tab.text("#title") and caveat in tab.text("#title")
    assert caveat in tab.text("#events")
    for tick in range(4):
        tab.slide(tick)
        assert (caveat in tab.text("#now")) == (tick > 0)
