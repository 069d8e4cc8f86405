"""What a saved page shows, in a browser."""

import io
import math
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import graspopt as go
from graspopt import shapes, viz
from graspopt.viz import palette
from tests.viz.scenes import HOSTILE, Slider, ball_in_hand, every_law, needs_hands, pinch, vice


@pytest.fixture
def show(tab, tmp_path):
    return lambda solution, **options: tab.go(viz.save(solution, tmp_path / "a.html", **options))


def test_arrows_cones_and_names_are_true_for_every_friction_law(show):
    grasp, load = every_law(), np.array([1, 2, -9.81, 0, 0.2, 0])
    solution = grasp.solve(load)
    tab = show(solution, shape=shapes.Box(0.06), title=HOSTILE)

    assert tab.arrows("force").sum(axis=0) == pytest.approx(-load[:3], abs=1e-4)
    assert tab.arrows("force") == pytest.approx(solution.forces, abs=1e-4)
    assert tab.arrows("load")[0] == pytest.approx(load[:3], abs=1e-4)
    assert tab.drawn("load torque")[0][0][:3, 2] @ (0, 1, 0) > 0

    for contact, (pose, points) in zip(grasp.contacts, tab.drawn("cone"), strict=True):
        wall = (points - pose[:3, 3]) @ contact.frame.T
        rim = wall[np.linalg.norm(wall, axis=1) > 1e-6]
        slopes = rim[:, 1:] / rim[:, :1]
        assert (rim[:, 0] > 0).all()
        assert np.abs(slopes).max(axis=0) == pytest.approx(np.broadcast_to(contact.mu, 2), abs=1e-6)
        if contact.mu != 0:
            assert np.linalg.norm(slopes / contact.mu, contact.norm, axis=1) == pytest.approx(1)

    [(pose, points)] = tab.drawn("inner cone")
    wall = (points - pose[:3, 3]) @ grasp.contacts[3].frame.T
    spin_use = solution.spins[3] / (0.02 * solution.normal_forces[3])
    assert wall[:, 1].max() / wall[:, 0].max() == pytest.approx(0.5 * math.sqrt(1 - spin_use**2))
    assert tab.drawn("spin")[0][0][1, 2] * solution.spins[3] > 0

    for place in ("#contacts", "#labels", "#caption"):
        assert HOSTILE in tab.text(place)
    assert tab.page.title() == HOSTILE


@pytest.mark.parametrize(
    ("at", "half", "mass"), [((1e3, -1e3, 1e3), 3e-6, 1e-9), ((0, 0, 0), 3e3, 1e12), ((5, 7), 1, 1)]
)
def test_any_size_and_place_is_framed(show, at, half, mass):
    load = go.weight(mass, (0, 0, -9.81)[-len(at) :])
    tab = show(pinch(at=at, half=half).solve(load))
    spots = tab.pixels([pose[:3, 3] for pose, _ in tab.drawn("point")])
    assert ((spots > 40) & (spots < (830, 680))).all()
    assert np.linalg.norm(spots[0] - spots[1]) > 250
    total = tab.arrows("force").sum(axis=0)[: len(at)]
    assert total == pytest.approx(-load[: len(at)], abs=1e-4 * mass)
    assert "25%" in tab.text("#contacts")
    assert tab.text("#reason") == "At the edge of slipping: right."


def test_a_far_center_does_not_shrink_the_grasp(show):
    grasp = go.Grasp(pinch(at=(0, 1000, 0)).contacts)
    tab = show(grasp.solve([0, 0, -1, -1000, 0, 0]))
    spots = tab.pixels([pose[:3, 3] for pose, _ in tab.drawn("point")])
    assert np.linalg.norm(spots[0] - spots[1]) > 250
    assert tab.drawn("load torque") == []


def test_the_escape_is_animated_about_the_pinch_axis(show):
    vertices = 0.04 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    shape = shapes.Mesh(vertices, [[0, 1, 2], [0, 3, 1], [0, 2, 3], [1, 3, 2]])
    tab = show(pinch().solve([0, 0, -1, 0.1, 0, 0]), shape=shape)
    assert tab.text("h1") == "Can't hold the load"
    assert "turns about (1, 0, 0)" in tab.text("#reason")
    assert tab.drawn("force") == []
    [(rest, corners)], [(ghost, _)] = tab.drawn("object"), tab.drawn("ghost")
    assert np.abs(corners - rest[:3, 3]) == pytest.approx(
        0.04 / tab.page.evaluate("stage.view.reach")
    )
    assert ghost[:3, 0] == pytest.approx((1, 0, 0), abs=1e-4)
    assert ghost[2, 1] > 0.3
    tab.page.emulate_media(reduced_motion="no-preference")
    moved = "(end) => Math.abs(stage.moving.matrix.elements[6] - end) > 0.05"
    tab.page.wait_for_function(moved, arg=ghost[2, 1])


def test_a_best_effort_shows_what_is_not_held(show):
    solution = pinch((0.5, 0.5), max_force=4).closest(go.weight(1))
    tab = show(solution)
    assert tab.arrows("shortfall")[0] == pytest.approx((0, 0, -5.81), abs=1e-3)
    assert tab.arrows("force").sum(axis=0) == pytest.approx((0, 0, 4), abs=1e-3)
    assert "5.81 N" in tab.text("#labels")
    assert "At max_force: left, right." in tab.text("#reason")


def test_solutions_without_forces_give_a_page(show):
    assert "no limit" in show(pinch().solve(go.weight(1), objective="max_margin")).text("h1")
    tab = show(go.Grasp([]).solve(go.weight(1)))
    assert tab.text("#reason") == "Nothing touches the object."
    assert tab.arrows("load")[0] == pytest.approx((0, 0, -9.81), abs=1e-4)
    tab = show(go.Tracker(pinch(), objective="min_max", max_iterations=1).step(go.weight(1)))
    assert (tab.text("h1"), len(tab.drawn("cone"))) == ("Undecided", 2)


def test_measured_forces_and_spent_joints_are_marked(show):
    solution = vice(Slider(effort=5)).closest(go.weight(1))
    tab = show(solution, measured=[(5, 0, 3), (-5, 0, 2)])
    outside, inside = (row.inner_text() for row in tab.page.locator("#contacts tr").all()[1:])
    assert "outside its cone" in outside and "120%" in outside
    assert "outside" not in inside and "80%" in inside
    directions = [pose[:3, 2] for pose, _ in tab.drawn("measured")]
    assert directions[0] == pytest.approx(np.array([5, 0, 3]) / math.sqrt(34))
    assert "slide" in tab.text(".joint.bad")


@needs_hands
def test_a_hand_is_drawn_where_it_stands_and_hides_no_arrow(show):
    grasp = ball_in_hand()
    tab = show(grasp.solve(go.weight(0.2)))
    reach = tab.page.evaluate("stage.view.reach")
    [(_, hand)], [(ball, skin)] = tab.drawn("hand"), tab.drawn("object")
    assert reach * np.linalg.norm(skin - ball[:3, 3], axis=1) == pytest.approx(0.04)
    # The fingertips touch the ball, and nothing reaches into it.
    assert reach * np.linalg.norm(hand - ball[:3, 3], axis=1).min() == pytest.approx(0.04, abs=3e-4)

    tab.page.add_style_tag(content="#labels, #overlay { display: none }")
    tab.page.evaluate("stage.load.visible = false")  # from there it is in line with the thumb
    tab.page.evaluate("viewer.camera.position.set(-9, 0, 0); viewer.render()")  # behind the palm
    picture = np.asarray(Image.open(io.BytesIO(tab.page.locator("#canvas").screenshot())), int)
    grey = np.ptp(list(bytes.fromhex(palette.QUIET[1:])))
    for x, y in tab.pixels([pose[:3, 3] for pose, _ in tab.drawn("point")]).astype(int):
        assert np.ptp(picture[y, x, :3]) > 2 * grey


@pytest.mark.parametrize("open_side", [*np.eye(3), *-np.eye(3)], ids=str)
def test_the_camera_looks_past_the_hand(tab, tmp_path, open_side):
    class Walled(Slider):
        def parts(self):
            slab = shapes.Box(0.6 - 0.55 * np.abs(open_side), pose=-0.08 * open_side)
            return [SimpleNamespace(link="jaw", shape=slab, color=(1, 1, 1, 1))]

    tab.go(viz.save(vice(Walled()).solve(go.weight(1)), tmp_path / "walled.html"))
    toward = np.array(tab.page.evaluate("stage.view.axes[2]"))
    sight = np.linspace(0, 1, 1000)[:, None] * toward
    assert (Walled().parts()[0].shape.signed_distance(sight) > 0).all()
