"""The table, the friction discs, the marks and the colours."""

import itertools
import re

import numpy as np
import pytest

import graspopt as go
from graspopt import viz
from graspopt.viz import palette
from tests.viz.scenes import Slider, every_law, pinch, vice


def cells(table, name):
    return next(re.split(r"  +", line)[1:] for line in table.splitlines() if line.startswith(name))


def test_the_table_has_the_closed_form_numbers():
    table = viz.table(pinch().solve([0, 0, -10, 0, 0, 0]), measured=[(25, 0, 5), (-24, 0, 6)])
    assert cells(table, "left") == ["25", "5", "25.0%", "25", "5", "25.0%"]
    assert cells(table, "right")[3:] == ["24", "6", "125.0%", "outside its cone, at the edge"]
    assert cells(viz.table(vice(Slider()).solve([0, 0, -10, 0, 0, 0])), "slide") == [
        "50",
        "10",
        "20.0%",
    ]
    assert cells(viz.table(vice(Slider(5)).solve(go.weight(1))), "slide") == ["5", "gives way"]


def test_a_name_cannot_steer_the_terminal():
    table = viz.table(pinch(names=("\x1b[2J\nx", "拇指")).solve([0, 0, 0, 0, 0, 0]))
    assert "\x1b" not in table and r"\x1b[2J\nx" in table and "拇指" in table


@pytest.mark.parametrize(
    ("options", "force", "outside"),
    [
        ({"mu": 0.5}, (0.4, 0.29, 1), False),
        ({"mu": 0.5}, (0.4, 0.31, 1), True),
        ({"mu": 0.5}, (0.5, 0, 1), False),
        ({"mu": 0.5}, (0, 0, -1), True),
        ({"mu": 0.5, "norm": 1}, (0.3, 0.3, 1), True),
        ({"mu": 0.5, "norm": "inf"}, (0.49, 0.49, 1), False),
        ({"mu": (0.8, 0.1), "tangent": (0, 1, 0)}, (0, 0.7, 1), False),
        ({"mu": (0.8, 0.1), "tangent": (0, 1, 0)}, (0.2, 0, 1), True),
        ({"mu": 0}, (0, 0, 1), False),
        ({"mu": 0}, (0.1, 0, 1), True),
    ],
)
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_a_measured_force_is_judged_by_its_own_law(options, force, outside, scale):
    solution = go.Grasp([go.Contact((0, 0, 0), (0, 0, 1), **options)]).solve(
        [0, 0, -scale, 0, 0, 0]
    )
    assert ("outside" in viz.table(solution, measured=[scale * np.array(force)])) is outside


def test_the_marks_of_an_escape_agree_with_explain():
    rng, seen = np.random.default_rng(1), set()
    words = {"Slipping": "slips", "Letting go": "lets go", "Acting as a pivot": "pivot"}
    words |= {"Overpowered at max_force": "overpowered"}
    for count in [1, 2, 3] * 15:
        points = rng.normal(size=(count, 3))
        names = [f"tip{i}" for i in range(count)]
        limit = rng.choice([0.2, np.inf])
        grasp = go.Grasp.from_arrays(points, -points, 0.4, max_force=limit, name=names)
        solution = grasp.solve(rng.normal(size=6))
        if solution.status != "infeasible":
            continue
        table, lines = viz.table(solution), solution.explain().splitlines()
        for (heading, word), name in itertools.product(words.items(), names):
            said = any(line.startswith(heading) and name in line for line in lines)
            assert (word in " ".join(cells(table, name))) == said
            seen |= {word} if said else set()
    assert {"slips", "overpowered"} <= seen


def test_a_disc_shows_the_rim_and_both_forces(tmp_path):
    pytest.importorskip("matplotlib")
    solution = pinch(names=(r"$\bad{$", "right")).solve([0, 0, -10, 0, 0, 0])
    figure = viz.plot_friction(solution, measured=[(25, 0, 5), (-24, 0, 6)])
    figure.savefig(tmp_path / "discs.png")
    for axes, mu, felt in zip(figure.axes, (0.8, 0.2), (0.2, 0.25), strict=True):
        assert np.hypot(*axes.patches[0].get_xy().T) == pytest.approx(mu)
        spots = [np.hypot(*line.get_xydata()[-1]) for line in axes.lines[1:]]
        assert spots == pytest.approx([0.2, felt])
    assert [axes.lines[-1].get_marker() for axes in figure.axes] == ["D", "X"]
    for other in (every_law().solve(go.weight(1)), go.Grasp([]).solve(go.weight(1))):
        assert len(viz.plot_friction(other).axes) == len(other.grasp.contacts)


# Full protanopia, deuteranopia and tritanopia in linear RGB, after Machado, Oliveira and Fernandes.
_VISION = [
    np.eye(3),
    [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
]


def lab(color, vision):
    linear = np.clip(vision @ (np.array(list(bytes.fromhex(color[1:]))) / 255) ** 2.2, 0, 1)
    to_xyz = np.array([[0.412, 0.358, 0.180], [0.213, 0.715, 0.072], [0.019, 0.119, 0.950]])
    x, y, z = np.cbrt(to_xyz @ linear / to_xyz.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", _VISION)
def test_the_colours_differ_for_colour_blind_eyes(vision):
    ramp = [lab(palette.use_color(use), vision) for use in (0, 0.5, 1)]
    assert ramp[0][0] < ramp[1][0] < ramp[2][0]
    colors = [*ramp, lab(palette.FAULT, vision), lab(palette.INK, vision)]
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(colors, 2)) > 18
