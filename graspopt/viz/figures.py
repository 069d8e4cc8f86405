"""A frame as plain meshcat objects, in the world's own coordinates."""

import math
from typing import Any, NamedTuple

import numpy as np
from meshcat import geometry
from scipy.linalg import expm

from graspopt._inputs import Array
from graspopt.shapes import Mesh, Shape
from graspopt.viz import framing, pads, palette, sections
from graspopt.viz.frame import Frame
from graspopt.viz.marks import FAILING, Mark, marks_in
from graspopt.viz.solids import form

_SHADES = 20  # steps of colour, so that a force that barely changes is not sent again
_FLAT = 1e-3  # meshcat divides by each scale, so a cone without friction keeps this much
_OPACITY = 0.55  # contacts lie between the fingers and the object
_Y_TO_Z = np.array([[1.0, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])


class Appearance(NamedTuple):
    """A geometry and a material.

    Attributes:
        body: A shape, "arrow", or the norm of a friction cone.
    """

    body: Shape | str | float
    color: str
    opacity: float = 1.0

    def build(self) -> tuple[Any, Any]:
        """Cones and arrows are drawn over the solids, as the caller's own may be opaque."""
        is_solid = isinstance(self.body, Shape)
        opaque = is_solid and self.opacity == 1
        material = geometry.MeshLambertMaterial(
            color=int(self.color[1:], 16),
            opacity=self.opacity,
            transparent=not opaque,
            depthWrite=opaque,
            depthTest=is_solid,
        )
        return _geometry(self.body), material


class Figure(NamedTuple):
    appearance: Appearance
    pose: Array


def figures(frame: Frame, view: framing.View) -> dict[str, Figure]:
    """The figures by meshcat path. Paths use indices, as a contact's name may hold a slash."""
    anchor = framing.anchor(frame, view.reach)
    contacts, scale = frame.contacts, view.per_newton * view.reach
    pulls, sizes = contacts.pulls * scale, pads.labels_and_sizes(contacts, view.reach)[1]
    scene = _solids(frame) | _cones(frame, contacts.positions + pulls, view.reach * sizes)
    arrows = {
        "load": (anchor, frame.load[:3] * scale, palette.INK, 1.0),
        "shortfall": (anchor, frame.shortfall[:3] * scale, palette.FAULT, 1.3),
    }
    for i, point in enumerate(contacts.positions):
        outside = contacts.marks[i] & Mark.OUTSIDE.bit
        color = palette.FAULT if outside else palette.INK
        arrows[f"forces/{i}"] = point, contacts.forces[i] * scale, _shade(frame, i), sizes[i]
        arrows[f"pulls/{i}"] = point, pulls[i], palette.PULL, 0.45 * sizes[i]
        arrows[f"measured/{i}"] = point, contacts.measured[i] * scale, color, 0.45 * sizes[i]
    step = framing.escape_step(frame, anchor, view.reach)
    if step.any():
        motion = _motion(step, anchor)
        for i, point in enumerate([*contacts.positions, anchor]):
            path = motion[:3, :3] @ point + motion[:3, 3] - point
            arrows[f"escape/{i}"] = point, path, palette.FAULT, 1.3
        if "object" in scene:
            appearance, pose = scene["object"]
            scene["escape/object"] = Figure(appearance._replace(color=palette.FAULT), motion @ pose)
    for name, (tail, vector, color, weight) in arrows.items():
        if (length := math.hypot(*vector)) > _FLAT * view.reach:
            width = weight * min(view.reach, 2 * length)
            pose = _placed(tail, _axes_along(vector / length), (width, width, length))
            scene[name] = Figure(Appearance("arrow", color), pose)
    return scene


def _solids(frame: Frame) -> dict[str, Figure]:
    scene = {}
    for placed in (frame.hand, frame.held):
        posed = zip(placed.model.solids, placed.solid_poses(), strict=True)
        for i, (solid, pose) in enumerate(posed):
            saturated = any(frame.joints.saturated[joint] for joint in solid.joints)
            color = palette.QUIET if placed is frame.held else solid.color
            color = palette.FAULT if saturated else color
            appearance = Appearance(solid.shape, color, _OPACITY * solid.opacity)
            upright = pose @ _Y_TO_Z if form(solid.shape) == "cylinder" else pose
            scene["object" if placed is frame.held else f"hand/{i}"] = Figure(appearance, upright)
    return scene


def _cones(frame: Frame, apexes: Array, sizes: Array) -> dict[str, Figure]:
    contacts, scene = frame.contacts, {}
    for i in np.flatnonzero(contacts.touching).tolist():
        mu = np.maximum(contacts.friction[i, :2], _FLAT)
        height = framing.CONE_SLANT * sizes[i] / math.hypot(1, mu.max())
        axes = contacts.axes[i, [1, 2, 0]]
        pose = _placed(apexes[i], axes, (mu[0] * height, mu[1] * height, height))
        appearance = Appearance(float(contacts.norms[i]), _shade(frame, i), 0.35)
        scene[f"cones/{i}"] = Figure(appearance, pose)
        if not np.isnan(contacts.derated[i, 0]):
            left = np.maximum(contacts.derated[i, :2], _FLAT) * height
            scene[f"derated/{i}"] = Figure(appearance, _placed(apexes[i], axes, (*left, height)))
    return scene


def _shade(frame: Frame, index: int) -> str:
    use, bits = frame.contacts.use[index], frame.contacts.marks[index]
    if not math.isnan(use):
        return palette.use_color(round(use * _SHADES) / _SHADES)
    failing = any(mark.level == FAILING for mark in marks_in(bits))
    return palette.FAULT if failing else palette.QUIET


def _placed(position: Array, axes: Array, scales: tuple[float, float, float]) -> Array:
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = axes.T * scales, position
    return pose


def _axes_along(direction: Array) -> Array:
    across = np.cross(direction, np.eye(3)[np.abs(direction).argmin()])
    across /= np.linalg.norm(across)
    return np.array([across, np.cross(direction, across), direction])


def _motion(twist: Array, point: Array) -> Array:
    """(4, 4) The rigid motion from following a twist about a point for one second."""
    generator = np.zeros((4, 4))
    generator[:3, :3], generator[:3, 3] = np.cross(np.eye(3), twist[3:]), twist[:3]
    motion: Array = np.asarray(expm(generator), np.float64)
    motion[:3, 3] += point - motion[:3, :3] @ point
    return motion


def _geometry(body: Shape | str | float) -> Any:
    if isinstance(body, str):
        profile = [(0.0, 0.0), (0.025, 0.0), (0.025, 0.8), (0.07, 0.8), (0.0, 1.0)]
        return _sweep(sections.outline(2.0)[::4], profile)
    if not isinstance(body, Shape):
        return _sweep(sections.outline(body), [(0.0, 0.0), (1.0, 1.0)])
    if isinstance(body, Mesh):
        return geometry.TriangularMeshGeometry(body.vertices, body.faces)
    size = np.ptp(body.bounds, axis=0).tolist()
    if form(body) == "cylinder":
        return geometry.Cylinder(size[2], size[0] / 2)
    return geometry.Sphere(size[0] / 2) if form(body) == "sphere" else geometry.Box(size)


def _sweep(outline: Array, profile: list[tuple[float, float]]) -> Any:
    """An outline swept along z, through the (scale, height) pairs of a profile."""
    sides = len(outline)
    rings = [np.column_stack([scale * outline, np.full(sides, z)]) for scale, z in profile]
    here = np.arange(sides * (len(profile) - 1))
    beside = here - here % sides + (here + 1) % sides
    corners = [(here, beside, beside + sides), (here, beside + sides, here + sides)]
    faces = np.vstack([np.column_stack(triangle) for triangle in corners])
    return geometry.TriangularMeshGeometry(np.vstack(rings), faces)
