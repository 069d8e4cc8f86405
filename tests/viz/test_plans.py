"""The page that steps through plans."""

import functools

import numpy as np
import pytest

import graspopt as go

pytest.importorskip("pinocchio")

BALL = go.shapes.Sphere(0.03, pose=(0, 0, 0.03), mass=0.1)
TABLE = go.shapes.Box((1, 1, 0.1), pose=(0, 0, -0.05))


@functools.cache
def planned():
    hand = go.Hand.load("three_finger")
    return go.plan(hand, BALL, 2, mu=0.8, gains=6.0, obstacles=[TABLE], threads=1)


def test_each_plan_shows_its_own_forces_command_and_approach(tab, tmp_path):
    tab.go(go.viz.save(planned(), tmp_path / "plans.html", title="<b>ball</b>"))
    assert tab.text("#caption") == "<b>ball</b>"
    reach = tab.page.evaluate("stage.view.reach")

    def palm():
        return reach * np.array(tab.page.evaluate("stage.hand.children[0].position.toArray()"))

    for number, plan in enumerate(planned()):
        assert tab.text("#title") == f"Plan {number}: score {plan.score:.3g}"
        assert f"{abs(plan.grip.setpoints[1]):.4f}" in tab.text("#command")
        arrows, forces = tab.arrows("force"), plan.grip.forces
        pressing = forces[:, np.linalg.norm(forces, axis=2).max(axis=0) > 1e-6]
        assert min(np.abs(arrows - each).max() for each in pressing) < 0.02 * np.abs(forces).max()
        way = plan.approach.direction * plan.approach.distance
        [(pose, points)] = tab.drawn("approach")
        heights = (points - pose[:3, 3]) @ plan.approach.direction
        assert reach * heights.max() == pytest.approx(plan.approach.distance, rel=1e-3)
        [(ball, _)], [(table, _)] = tab.drawn("object"), tab.drawn("obstacle")
        np.testing.assert_allclose(reach * (ball - table)[:3, 3], (0, 0, 0.08), atol=1e-4)

        closed = palm()
        tab.page.locator("#way").fill("0")
        np.testing.assert_allclose(closed - palm(), way, atol=1e-5)
        assert not tab.drawn("force")
        tab.page.locator("#title").click()
        tab.page.keyboard.press("ArrowDown")


def test_one_plan_or_a_slice_has_a_page_and_none_is_an_error(tmp_path):
    plans = planned()
    assert "Plan 0: score" in go.viz.inline(plans[1])._repr_html_()
    assert "Plan 1: score" in go.viz.save(plans[::-1], tmp_path / "plans.html").read_text("utf-8")
    with pytest.warns(go.GraspWarning):
        none = go.plan(go.Hand.load("gripper"), go.shapes.Sphere(0.5), 1, mu=0.8, threads=1)
    with pytest.raises(go.InputError, match=r"no plans to draw\. Found no plan"):
        go.viz.save(none, tmp_path / "none.html")
