"""The recorder, and its page."""

import io
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import graspopt as go
from graspopt import shapes, viz
from tests.viz.scenes import HOSTILE, Slider, ball_in_hand, needs_hands, pinch, swaying, vice


def headline(recorder, tmp_path):
    page = recorder.save(tmp_path / "run.html").read_text(encoding="utf-8")
    return page.split("<noscript><pre>")[1].split("</pre>")[0]


def dropped():
    """The weight grows by 1 N a second. Squeezed at 10 N, the fingers take 2 N and 5 N. Alike
    shares of it bring the first to its edge at 4 s, which is also all that the pair can hold."""
    grasp = pinch((0.2, 0.5), names=(HOSTILE, "right"), min_force=10, max_force=10)
    recorder, buffer = viz.Recorder(), np.zeros((2, 3))
    for time in np.arange(0.05, 5, 0.1):
        solution = grasp.solve([0, 0, -time, 0, 0, 0])
        buffer[:] = (10, 0, time / 2), (-10, 0, time / 2)
        recorder.record(solution, time=time, shape=shapes.Box(0.06), measured=buffer)
    for time in (5.05, 5.15):
        fallen = shapes.Box(0.06, pose=(0, 0, 5 - time))
        recorder.record(go.Grasp([]).solve(go.weight(1)), time=time, shape=fallen, measured=[])
    return recorder


def test_a_drop_says_which_finger_when_and_why(tab, tmp_path):
    tab.go(dropped().save(tmp_path / "run.html"))
    assert tab.text("h1") == "Fails at 4.05 s"
    assert f"Slipping: {HOSTILE}" in tab.text("#reason")
    assert HOSTILE in tab.text("#events")
    assert tab.text("#clock") == "4.05 s"
    assert tab.drawn("force") == [] and len(tab.drawn("ghost")) == 1

    for time in (1.05, 3.55):
        tab.slide(time)
        assert tab.arrows("force").sum(axis=0) == pytest.approx((0, 0, time), abs=1e-3)
        assert f"{round(100 * time / 4)}%" in tab.text("#contacts")
        pins = [pose[:3, 2] for pose, _ in tab.drawn("measured")]
        assert pins[0][2] / pins[0][0] == pytest.approx(time / 20, abs=1e-4)
    held = tab.drawn("object")[0][0][2, 3]
    tab.slide(5.15)
    assert tab.drawn("cone") == []
    fall = (tab.drawn("object")[0][0][2, 3] - held) * tab.page.evaluate("stage.view.reach")
    assert fall == pytest.approx(-0.15, abs=1e-4)

    tab.page.keyboard.press("ArrowLeft")
    assert tab.text("#clock") == "5.05 s"
    tab.page.locator("#events button", has_text="fails").click()
    assert tab.text("#clock") == "4.05 s"
    tab.slide(0)
    tab.page.click("#play")
    tab.page.wait_for_function("byId('slider').valueAsNumber > 0.2")
    tab.page.click("#play")
    paused = tab.text("#clock")
    tab.page.wait_for_timeout(300)
    assert tab.text("#clock") == paused != "5.15 s"


@needs_hands
def test_ten_thousand_ticks_of_a_moving_hand_stay_under_20_mb(tab, tmp_path):
    grasp = ball_in_hand(min_force=1.5)
    tracker, recorder, rng = go.Tracker(grasp), viz.Recorder(), np.random.default_rng(0)
    for time in np.arange(10_000) / 1000:
        q = grasp.hand.q + 0.05 * np.sin(3 * time + np.arange(16)) + rng.normal(0, 0.002, 16)
        solution = tracker.step(swaying(time), q=q)
        recorder.record(solution, time=time, measured=rng.normal(solution.forces, 0.05))
    file = recorder.save(tmp_path / "run.html")
    assert file.stat().st_size < 20e6

    tab.go(file)
    hands = []
    for time in (0.5, 7.777):
        tab.slide(time)
        assert tab.arrows("force").sum(axis=0) == pytest.approx(-swaying(time)[:3], abs=1e-3)
        hands.append(tab.drawn("hand")[0][1])
    assert np.abs(hands[0] - hands[1]).max() > 0.05
    assert tab.text("#clock") == "7.777 s"


def test_the_view_follows_another_librarys_hand_as_it_travels(tab, tmp_path):
    class Drawn(Slider):
        def __init__(self, height):
            super().__init__()
            self.height = height

        def parts(self):
            """The two parts of the link drift apart, so that it is not rigid."""
            places = [(-0.04, 0, self.height), (-0.06 - 0.01 * self.height, 0, self.height)]
            pads = [shapes.Cylinder(0.01, 0.04, pose=place) for place in places]
            return [SimpleNamespace(link="jaw", shape=pad, color=(1, 1, 1, 1)) for pad in pads]

    recorder = viz.Recorder()
    for height in np.linspace(0, 2, 21):
        grasp = go.Grasp(
            pinch(at=(0, 0, height), link="jaw").contacts, center=(0, 0, height), hand=Drawn(height)
        )
        recorder.record(grasp.solve(go.weight(1)))
    tab.go(recorder.save(tmp_path / "run.html"))
    for tick in (0, 20):
        tab.slide(tick)
        spots = tab.pixels([pose[:3, 3] for pose, _ in tab.drawn("point")])
        assert ((spots > 0) & (spots < (680, 480))).all()
        size = np.ptp(tab.drawn("hand")[0][1], axis=0) * tab.page.evaluate("stage.view.reach")
        assert size == pytest.approx((0.04 + tick / 1000, 0.02, 0.04), abs=1e-4)
    assert tab.text("#clock") == "tick 20"


def test_the_first_saturation_is_named(tmp_path):
    recorder = viz.Recorder()
    for newtons in range(1, 9):
        recorder.record(pinch((0.2, 0.5), min_force=11).solve([0, 0, -newtons, 0, 0, 0]))
    expected = "Holds throughout. First sign of strain, at tick 4: left uses all its friction."
    assert headline(recorder, tmp_path) == expected


def test_an_approach_is_no_failure_but_a_weak_joint_is(tmp_path):
    recorder = viz.Recorder()
    recorder.record(go.Grasp([]).solve(go.weight(1)))
    for newtons in (1, 2, 3):
        recorder.record(vice(Slider(effort=5)).closest([0, 0, -newtons, 0, 0, 0]))
    assert headline(recorder, tmp_path).startswith("Holds throughout")
    for newtons in (6, 1):
        recorder.record(vice(Slider(effort=5)).closest([0, 0, -newtons, 0, 0, 0]))
    expected = "Fails at tick 4, and recovers. At the torque limit: slide."
    assert headline(recorder, tmp_path).startswith(expected)


def test_measurements_can_contradict_the_solver(tmp_path):
    solution, recorder = pinch((2, 2)).solve(go.weight(1)), viz.Recorder()
    recorder.record(solution, measured=solution.forces)
    recorder.record(solution, measured=solution.forces * (1, 1, 0.25))
    assert "Less friction measured than commanded: left, right." in headline(recorder, tmp_path)
    assert "off its command" in viz.table(solution, measured=2 * solution.forces)
    recorder.record(solution, measured=np.zeros((2, 3)))
    assert headline(recorder, tmp_path).startswith("Fails at tick 2. No force measured")


def test_a_finger_that_leaves_is_named(tmp_path):
    recorder = viz.Recorder()
    for grasp in (pinch(), go.Grasp(pinch().contacts[:1])):
        recorder.record(grasp.solve(go.weight(1)))
    assert headline(recorder, tmp_path).startswith("Fails at tick 1. Contact lost: right.")


def test_a_finger_that_slides_off_is_shown_at_its_last_tick(tab, tmp_path):
    grasp, recorder = pinch((2, 2)), viz.Recorder()
    solution = grasp.solve(go.weight(1))
    for share in (1, 1, 0.25):
        recorder.record(solution, measured=solution.forces * [(1, 1, 1), (1, 1, share)])
    recorder.record(go.Grasp(grasp.contacts[:1]).solve(go.weight(1)))
    tab.go(recorder.save(tmp_path / "run.html"))
    assert (tab.text("h1"), tab.text("#clock")) == ("Fails at tick 3", "tick 2")
    assert "right gets less friction than commanded, so μ is probably lower" in tab.text("#reason")


@pytest.mark.parametrize(("measures", "failure"), [(True, 4), (False, 1)])
def test_a_measured_run_fails_where_its_shortfall_grows(tmp_path, measures, failure):
    """The pinch holds 10 N, so only 11 N and 12 N leave more than 5% unheld."""
    grasp, recorder = pinch((0.5, 0.5), max_force=10), viz.Recorder()
    for newtons in (9, 10.01, 11, 10.2, 12, 12):
        solution = grasp.closest([0, 0, -newtons, 0, 0, 0])
        recorder.record(solution, measured=solution.forces if measures else None)
    words = headline(recorder, tmp_path)
    assert words.startswith(f"Fails at tick {failure}. At max_force: left, right.")
    assert ("It first falls short of the load at tick 1." in words) == measures


def test_the_curves_mark_the_first_saturation(tab, tmp_path):
    """Squeezed at 11 N with μ = 0.2, the left finger takes its half of 4.4 N and no more."""
    grasp, recorder = pinch((0.2, 0.5), min_force=11), viz.Recorder()
    for time in np.linspace(0, 10, 201):
        recorder.record(grasp.solve([0, 0, -time, 0, 0, 0]), time=time)
    tab.go(recorder.save(tmp_path / "run.html"))
    tab.page.add_style_tag(content="#cursor { display: none }")
    picture = np.asarray(Image.open(io.BytesIO(tab.page.locator("#curves").screenshot())))
    left, right = 190, 1280 - 62
    _, columns = np.nonzero(picture[20:-20, left:right, :3].max(axis=2) < 60)
    assert 10 * columns.mean() / (right - left) == pytest.approx(4.4, abs=0.06)


def test_a_contact_that_a_tracker_drops_is_out_of_touch(tmp_path):
    tracker, recorder = go.Tracker(pinch()), viz.Recorder()
    for active in ([1, 1], [1, 0]):
        recorder.record(tracker.step(go.weight(1), active=active))
    assert "Out of touch: right." in headline(recorder, tmp_path)


def test_times_are_checked(tmp_path):
    solution, recorder = pinch().solve(go.weight(1)), viz.Recorder()
    with pytest.raises(go.InputError, match="no ticks"):
        recorder.save(tmp_path / "run.html")
    recorder.record(solution, time=2)
    for time, message in ((1, "before the last"), (None, "always or never"), (np.nan, "nan")):
        with pytest.raises(go.InputError, match=message):
            recorder.record(solution, time=time)
    assert len(recorder) == 1
