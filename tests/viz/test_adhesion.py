"""Adhesion in pictures: forces include the pull, and cones are about what presses."""

import math

import numpy as np
import pytest

import graspopt as go
from graspopt import viz
from tests.viz.test_meshcat_scene import drawn

LOAD = (1.2, 0, -7, 0, 0, 0)  # leaves 3 N to press with, and so 1.5 N of friction


def magnet(**options):
    return go.Grasp([go.Contact((0, 0, 0), (0, 0, -1), 0.5, adhesion=10, name="m", **options)])


def row(solution, **options):
    return viz.table(solution, **options).splitlines()[-1].split()


def test_the_table_gives_what_presses():
    assert row(magnet().solve(LOAD)) == ["m", "10", "3", "1.2", "80.0%"]
    assert "touch" not in row(magnet(max_force=0).closest((0, 0, -10, 0, 0, 0)))


@pytest.mark.parametrize(
    ("measured", "use", "outside"),
    [
        ((-1, 0, 6), "50.0%", False),
        ((0, 0, 10), "0.0%", False),
        ((-1, 0, 9), "200.0%", True),
        ((0, 0, 10.1), "∞", True),
    ],
)
def test_a_measured_force_may_pull_within_its_adhesion(measured, use, outside):
    cells = row(magnet().solve(LOAD), measured=[measured])
    assert (cells[7], "outside" in cells) == (use, outside)


def test_an_unloaded_cup_that_measures_nothing_is_as_commanded():
    cup = go.Grasp([go.suction_cup((0, 0, 0.05), (1, 2, -3), 0.02, 60e3, 0.5)])
    text = viz.table(cup.solve(np.zeros(6)), measured=np.zeros((16, 3)))
    assert "none measured" not in text and "outside" not in text


def test_the_disc_is_about_what_presses():
    pytest.importorskip("matplotlib")
    [axes] = viz.plot_friction(magnet().solve(LOAD), measured=[(-1, 0, 6)]).axes
    spots = {line.get_label(): line.get_xydata()[0] for line in axes.lines}
    assert spots["commanded"] == pytest.approx((-1.2 / 3, 0), abs=1e-6)
    assert spots["measured"] == pytest.approx((-1 / 4, 0))


def test_in_meshcat_the_cone_starts_where_the_pull_ends():
    poses = drawn(magnet().solve(LOAD)).poses()
    per_newton = poses["load"][2, 2] / LOAD[2]
    assert poses["pulls/0"][:3, 2] == pytest.approx((0, 0, 10 * per_newton))
    assert poses["cones/0"][:3, 3] == pytest.approx((0, 0, 10 * per_newton))


def test_a_cup_on_the_page(tab, tmp_path):
    cup = go.Grasp([go.suction_cup((0, 0, 0.05), (0, 0, -1), 0.02, 60e3, 0.5, name="cup")])
    solution, pull = cup.solve(go.weight(3.0)), 60e3 * math.pi * 0.02**2 / 16
    tab.go(viz.save(solution, tmp_path / "a.html", measured=solution.forces))
    assert tab.arrows("pull") == pytest.approx(np.tile((0, 0, pull), (16, 1)), abs=1e-4)
    assert tab.arrows("force").sum(axis=0) == pytest.approx((0, 0, 3 * 9.81), abs=1e-3)
    apexes, points = ([pose[:3, 3] for pose, _ in tab.drawn(name)] for name in ("cone", "point"))
    shifts = np.subtract(apexes, points) / tab.page.evaluate("stage.view.perNewton")
    assert shifts == pytest.approx(tab.arrows("pull"), abs=1e-4)
    assert tab.text("#title") == "Holds"
    assert tab.text("#labels").count("cup") == 1 and "pull 75.4 N" in tab.text("#labels")
    assert f"{pull - 3 * 9.81 / 16:.3g}" in tab.text("#contacts")
