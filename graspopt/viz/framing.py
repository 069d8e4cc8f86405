"""The camera's placement, and the scale of the arrows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.shapes.placement import to_local
from graspopt.viz.frame import Frame
from graspopt.viz.solids import Placed

CONE_SLANT = 0.6
"""The length of a drawn cone's longest side, in units of the grasp's reach."""

_LONGEST_FORCE, _LONGEST_LOAD = 0.9, 1.7  # in reaches
_FAR_CENTER = 8.0  # in sizes of the grasp: a center beyond this is only a point of reference
_CONTEXT, _CLOSE = 2.1, 1.3  # in sizes of the grasp: a hand's parts beyond this may be cropped
_SLACK = 0.3  # of the frame's half-size: the grasp moves this far before the camera follows
_MAX_SCORED = 24  # contacts from which a view is chosen
_ESCAPE = 0.45  # in reaches: how far the escape carries the object


class View(NamedTuple):
    """A camera for a grasp.

    Attributes:
        reach: The size of the grasp in m, which is the unit of length in the page.
        target: The world point in the middle of the picture.
        axes: (3, 3) The rows point right, up and toward the camera.
        extent: Half the size of what is shown along each, in reaches.
        per_newton: The length of an arrow of 1 N, in reaches.
    """

    reach: float
    target: Array
    axes: Array
    extent: Array
    per_newton: float


def focus(frame: Frame) -> tuple[Array, float]:
    """The middle of the grasp, and its reach: the size that cones and arrows are drawn to."""
    points, center = frame.contacts.positions, frame.center
    centres, radii = frame.held.balls()
    if not len(points):
        points = centres if len(centres) else center[None]
    middle = _middle(points)
    spread = np.linalg.norm(points - middle, axis=1).max()
    size = max(spread, 0.5 * radii.max(initial=0.0))
    away = math.dist(center, middle)
    if 0 < _FAR_CENTER * size < away:
        return middle, float(size)
    reach = max(size, 0.5 * away) or 0.2 * _hand_size(frame)
    return middle, float(reach or frame.contacts.friction[:, 2].max(initial=0.0) or 1.0)


def anchor(frame: Frame, reach: float) -> Array:
    """Where the load is drawn: at the center, unless that is far out of the picture."""
    points = frame.contacts.positions if frame.contacts.names else frame.held.poses[:, :3, 3]
    if not len(points):
        return frame.center
    middle = _middle(points)
    return middle if math.dist(middle, frame.center) > _FAR_CENTER * reach else frame.center


def force_scale(frames: Sequence[Frame], share: float = 0.9) -> float:
    """Reaches per newton. That share of the frames fits; the rarer peaks are drawn too long."""
    needs = [need for frame in frames if (need := _newtons_per_reach(frame))]
    return 1 / float(np.quantile(needs, share, method="higher")) if needs else 1.0


def view_of(
    frame: Frame,
    per_newton: float,
    *,
    close: bool = False,
    loads: Array | None = None,
    way: Array | None = None,
) -> View:
    """The view of one frame, or of its grasp under each of some `loads`.

    `close` shows less of the hand, for a picture of little height. `way` is a unit vector to
    see from the side.
    """
    middle, reach = focus(frame)
    tail = anchor(frame, reach)
    tip = tail + (frame.load if loads is None else loads)[..., :3] * per_newton * reach
    held_centres, held_radii = frame.held.balls()
    places, forces = frame.contacts.positions, np.nan_to_num(frame.contacts.forces)
    apexes = places + frame.contacts.pulls * per_newton * reach
    rims = apexes + frame.contacts.axes[:, 0] * (CONE_SLANT * reach)
    points = np.vstack(
        [places, apexes, rims, places + forces * per_newton * reach, tail, tip, held_centres]
    )
    margins = np.full(len(points) - len(held_radii), 0.4 * reach)
    points, radii = (points - middle) / reach, np.append(margins, held_radii) / reach
    core = (np.linalg.norm(points, axis=1) + radii).max()

    part_centres, part_radii = frame.hand.balls()
    part_centres, part_radii = (part_centres - middle) / reach, part_radii / reach
    axes = np.eye(3) if frame.planar else _best_axes(frame, way)
    near = (
        np.linalg.norm(part_centres, axis=1) + part_radii < (_CLOSE if close else _CONTEXT) * core
    )
    seen = np.vstack([points, part_centres[near]]) @ axes.T
    radii = np.append(radii, 0.8 * part_radii[near])[:, None]
    low, high = (seen - radii).min(axis=0), (seen + radii).max(axis=0)
    target = middle + reach * ((low + high) / 2) @ axes
    return View(reach, target, axes, (high - low) / 2, per_newton)


class Camera:
    """Follows a moving grasp, but not an object that is dropped."""

    def __init__(self, view: View, frame: Frame) -> None:
        self.view = view
        self._home = self._place = focus(frame)[0]
        self._slack = _SLACK * view.reach * float(view.extent[:2].min())
        self._base = frame.hand.model, frame.hand.poses[:1, :3, 3].sum(axis=0)

    def target(self, frame: Frame) -> Array:
        model, base = self._base
        if frame.hand.model is model and model.solids:
            self._approach(self._home + (frame.hand.poses[0, :3, 3] - base), self._slack)
        if len(frame.contacts.positions):
            # Contacts come and go, which moves their middle by up to a reach.
            slack = self._slack + (self.view.reach if model.solids else 0.0)
            self._approach(_middle(frame.contacts.positions), slack)
        return self.view.target + (self._place - self._home)

    def _approach(self, point: Array, slack: float) -> None:
        gap = point - self._place
        if (distance := math.hypot(*gap)) > slack:
            self._place = point - gap * (slack / distance)


def wrench_about(point: Array, frame: Frame, wrench: Array) -> Array:
    """Move a wrench from the frame's center to another point."""
    if point is frame.center:
        return wrench
    return np.append(wrench[:3], wrench[3:] + np.cross(frame.center - point, wrench[:3]))


def escape_step(frame: Frame, point: Array, reach: float) -> Array:
    """The escape as a twist about `point`, sized to be seen when it is followed for a second."""
    if not frame.escape.any():
        return frame.escape
    turn = frame.escape[3:]
    slide = frame.escape[:3] + np.cross(turn, point - frame.center)
    arms = np.vstack([frame.contacts.positions - point, np.zeros(3)])
    fastest = np.linalg.norm(slide + np.cross(turn, arms), axis=1).max() / reach
    return np.append(slide, turn) * (_ESCAPE / max(fastest, 0.7 * float(np.linalg.norm(turn))))


def _middle(points: Array) -> Array:
    return np.asarray((points.min(axis=0) + points.max(axis=0)) / 2)


def _newtons_per_reach(frame: Frame) -> float:
    contacts = frame.contacts
    forces = np.hypot.reduce(
        np.vstack([contacts.forces, contacts.measured, contacts.pulls]), axis=1
    )
    largest = float(np.fmax.reduce(forces, initial=0.0))
    load = max(math.hypot(*frame.load[:3]), math.hypot(*frame.shortfall[:3]))
    return max(largest / _LONGEST_FORCE, load / (_LONGEST_LOAD if largest else 1.2))


def _hand_size(frame: Frame) -> float:
    centres, radii = frame.hand.balls()
    return float(np.ptp(centres, axis=0).max() + radii.max()) if len(radii) else 0.0


def _best_axes(frame: Frame, way: Array | None) -> Array:
    """The view that best shows the cones from the side, keeps them apart and looks past the hand.
    It is from a little above, unless the hand is in the way."""
    middle, reach = focus(frame)
    azimuth = np.tile(np.radians(np.arange(-65, 295, 10)), 5)
    elevation = np.repeat(np.radians([14, 26, 42, 60, -25]), 36)
    fallback = np.repeat([False, False, False, True, True], 36)
    right = np.column_stack([-np.sin(azimuth), np.cos(azimuth), 0 * azimuth])
    level = np.cos(elevation)
    toward = np.column_stack([level * right[:, 1], -level * right[:, 0], np.sin(elevation)])
    score = 0.02 * np.cos(azimuth - azimuth[0]) - 0.35 * np.abs(elevation) - 0.4 * fallback
    if way is not None:
        score -= 2.0 * (toward @ way) ** 2
    some = slice(None, None, 1 + len(frame.contacts.names) // _MAX_SCORED)
    points = (frame.contacts.positions[some] - middle) / reach
    if len(points):
        # Exactly side-on, a cone looks like a triangle, so prefer a slight angle.
        score -= np.abs(np.abs(toward @ frame.contacts.axes[some, 0].T) - 0.3).max(axis=1)
        first, second = np.triu_indices(len(points), 1)
        gaps = points[first] - points[second]
        in_line = np.abs(toward @ gaps.T) / (np.linalg.norm(gaps, axis=1) + 0.05)
        score -= 0.8 * in_line.max(axis=1, initial=0.0) ** 6
    inside = points + frame.contacts.axes[some, 0] * (CONE_SLANT / 2)
    sights = np.vstack([middle + reach * inside, frame.held.balls()[0], middle])
    score -= 2.0 * _hidden(sights, toward, frame.hand).mean(axis=1)
    best = score.round(6).argmax()
    return np.array([right[best], np.cross(toward[best], right[best]), toward[best]])


def _hidden(points: Array, toward: Array, hand: Placed) -> Array:
    """(views, points) Whether the box around one of the hand's solids is in the line of sight."""
    hidden = np.zeros((len(toward), len(points)), bool)
    for solid, pose in zip(hand.model.solids, hand.solid_poses(), strict=True):
        walls = solid.shape.bounds[:, None] - to_local(pose, points)
        with np.errstate(all="ignore"):
            depths = walls[:, None] / (toward @ pose[:3, :3])[:, None]
        enters, leaves = depths.min(axis=0).max(axis=2), depths.max(axis=0).min(axis=2)
        hidden |= leaves > np.maximum(enters, 0.0)
    return hidden.astype(float)
