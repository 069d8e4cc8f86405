"""Fit a profile of order 8 to noisy readings of two crossing fibres, as in diffusion MRI.

Least squares dips below zero, which no diffusivity can. The nearest nonnegative form, in the metric
of the fit, is the best fit among those that don't. Writes diffusion_profile.png.
"""

import numpy as np
from matplotlib.figure import Figure

from graspopt import tensor

ORDER = 8
FIBRES = np.array([(1.0, 0.0, 0.25), (0.2, 0.0, 1.0)])


def true_profile(directions):
    cosines = directions @ FIBRES.T / np.linalg.norm(FIBRES, axis=1)
    return cosines**ORDER @ [1.0, 0.8]


rng = np.random.default_rng(4)
directions = rng.standard_normal((120, 3))
directions /= np.linalg.norm(directions, axis=1, keepdims=True)
readings = true_profile(directions) + rng.normal(0, 0.12, len(directions))

design = tensor.monomials(directions, ORDER)
plain = np.linalg.lstsq(design, readings)[0]
result = tensor.nearest(plain, design.T @ design)
print(f"{result.status} after {result.iterations} rounds")

azimuth, elevation = np.meshgrid(
    np.radians(np.arange(-180, 181, 2)), np.radians(np.arange(-90, 91, 2))
)
ring = np.cos(elevation)
globe = np.stack([ring * np.cos(azimuth), ring * np.sin(azimuth), np.sin(elevation)], axis=-1)

figure = Figure(figsize=(10, 7))
for column, (name, x) in enumerate([("Least squares", plain), ("Nonnegative fit", result.x)]):
    values = tensor.evaluate(x, globe)
    error = np.sqrt(np.average((values - true_profile(globe)) ** 2, weights=ring))
    summary = f"proven minimum {tensor.min_eigenvalue(x).lower:.3f}, RMS error {error:.3f}"
    print(f"{name}: {summary}")

    axes = figure.add_axes((column / 2, 0.42, 0.5, 0.5), projection="3d")
    surface = np.moveaxis(np.abs(values)[..., None] * globe, -1, 0)
    colours = np.where(values < 0, "#d6452f", "#6fa8dc")
    axes.plot_surface(*surface, facecolors=colours, rstride=1, cstride=1, antialiased=False)
    axes.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1), title=f"{name}\n{summary}")
    axes.set_box_aspect((1, 1, 1), zoom=1.7)
    axes.view_init(elev=12, azim=-72)
    axes.set_axis_off()

    chart = figure.add_axes((column / 2 + 0.02, 0.05, 0.46, 0.35), projection="mollweide")
    chart.contourf(azimuth, elevation, values, np.linspace(0, 1.2, 13), cmap="Blues", extend="max")
    chart.contourf(azimuth, elevation, values, [-np.inf, 0], colors=["#d6452f"])
    chart.set(xticks=[], yticks=[])
caption = "Above, the profile's size as a radius; below, a map of all directions. Red is negative."
figure.text(0.5, 0.015, caption, ha="center")
figure.savefig("diffusion_profile.png", dpi=110)
