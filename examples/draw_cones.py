"""Draw six cones, each with its dual and the projection of a point, to cones.png.

Needs matplotlib: pip install "graspopt[plot]".
"""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from graspopt import cones

CONE, DUAL, POINT = "#2b7bba", "#e8912d", "#b2182b"
GALLERY = {
    "Circular, 25°": cones.Circular(3, np.radians(25)),
    "p-order, p = 1": cones.POrder(3, 1),
    "p-order, p = 4": cones.POrder(3, 4),
    "Exponential": cones.Exponential(),
    "Power, α = 0.3": cones.Power(0.3),
    "Geometric": cones.Geometric(3),
}


def upright(cone):
    """A rotation whose last row is a direction inside both the cone and its dual."""
    inner = np.array([cone.interior_point(), cone.dual.interior_point()])
    up = (inner / np.linalg.norm(inner, axis=1, keepdims=True)).sum(axis=0)
    frame = np.linalg.svd(up[None])[2][::-1]
    return frame * np.sign(frame[2] @ up)


def rim(cone, frame):
    """Where the cone's boundary meets the unit sphere, by bisection on the tilt from upright."""
    turn = np.linspace(0, 2 * np.pi, 145)
    sideways = np.column_stack([np.cos(turn), np.sin(turn)])
    tilt = np.zeros((len(turn), 1))
    for step in np.pi / 2 ** np.arange(1, 20):
        points = np.hstack([np.sin(tilt + step) * sideways, np.cos(tilt + step)])
        tilt[cone.contains(points @ frame)] += step
    return points


def draw(axes, cone):
    frame = upright(cone)
    for each, colour in [(cone.dual, DUAL), (cone, CONE)]:
        edge = rim(each, frame)
        surface = np.stack([0 * edge, edge], axis=-1).swapaxes(0, 1)
        axes.plot_surface(*surface, color=colour, alpha=0.3, shade=False, linewidth=0, rcount=145)
        axes.plot(*edge.T, color=colour)

    point = np.array([0.0, 0.95, 0.2])
    nearest = frame @ cone.project(point @ frame)
    axes.plot(*np.transpose([point, nearest]), "--", color=POINT, zorder=9)
    axes.plot(*point, "o", color=POINT, markerfacecolor="white", zorder=10)
    axes.plot(*nearest, "o", color=POINT, zorder=10)

    axes.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(0, 1))
    axes.set_box_aspect((2, 2, 1), zoom=1.55)
    axes.view_init(elev=22, azim=8)
    axes.set_axis_off()


figure = Figure(figsize=(10, 5.6), layout="constrained")
panels = figure.subplots(2, 3, subplot_kw={"projection": "3d"})
for axes, (title, cone) in zip(panels.flat, GALLERY.items(), strict=True):
    draw(axes, cone)
    axes.set_title(title)
keys = [
    Line2D([], [], color=CONE, label="cone"),
    Line2D([], [], color=DUAL, label="dual"),
    Line2D([], [], color=POINT, marker="o", ls="", markerfacecolor="white", label="a point"),
    Line2D([], [], color=POINT, marker="o", ls="", label="its projection on the cone"),
]
figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False)
figure.savefig("cones.png", dpi=120)
print("Wrote cones.png")
