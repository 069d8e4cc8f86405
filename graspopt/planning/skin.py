"""A hand's surface as clusters of points, and its links as capsules."""

import math
from collections.abc import Iterator

import numpy as np

from graspopt._inputs import Array
from graspopt.hand.closing.proximity import Pieces
from graspopt.planning.kernel.overlaps import Skin
from graspopt.planning.surfaces import Sampler, primitive_triangles
from graspopt.shapes import Box, Mesh, Sphere
from graspopt.shapes.placement import to_world
from graspopt.shapes.triangles import Indices

# As shares of the longest finger.
_SPACING, _TIP_SPACING = 0.065, 0.04
_CLUSTER_RADIUS = 0.13
_BETWEEN_LINKS = 0.01

_CLUSTER_POINTS = 16
_ACROSS = 6  # the most spacings in the radius of a large piece, such as a forearm


def build_skin(
    pieces: Pieces, tips: list[int], neighbours: Indices, frames: Array, size: float
) -> Skin:
    """The skin of a hand whose `tips` are these carriers.

    Args:
        neighbours: (k, 2) Carriers that can meet.
        frames: (joints + 1, 4, 4) Of a pose in which they don't. Capsules are made to allow it.
    """
    capsules, radii, clusters = np.zeros((len(frames), 2, 3)), np.zeros(len(frames)), []
    for carrier in sorted(set(pieces.carriers)):
        spacing = size * (_TIP_SPACING if carrier in tips else _SPACING)
        own = [i for i, each in enumerate(pieces.carriers) if each == carrier]
        balls = np.vstack([_balls(pieces, i, spacing) for i in own])
        capsules[carrier], radii[carrier] = _capsule(balls)
        clusters += [(carrier, each) for each in _clusters(balls, _CLUSTER_RADIUS * size)]
    ends = np.cumsum([0, *(len(balls) for _, balls in clusters)])
    runs = np.column_stack([[carrier for carrier, _ in clusters], ends[:-1], ends[1:]])
    lines = np.linspace(capsules[:, 0], capsules[:, 1], 9, axis=1) @ frames[:, :3, :3].mT
    first, second = (lines + frames[:, None, :3, 3])[neighbours.T]
    at_rest = np.linalg.norm(first[:, :, None] - second[:, None], axis=3).min(axis=(1, 2))
    return Skin(
        np.vstack([balls for _, balls in clusters]),
        np.array([_bounding_ball(balls) for _, balls in clusters]),
        runs.astype(np.int64),
        capsules,
        neighbours,
        np.minimum(radii[neighbours].sum(axis=1) + _BETWEEN_LINKS * size, 0.9 * at_rest),
    )


def _balls(pieces: Pieces, piece: int, spacing: float) -> Array:
    """(p, 4) Over the surface of a piece, its corners included, in its carrier's frame."""
    shape, pose = pieces.shapes[piece], pieces.poses[piece]
    if isinstance(shape, Sphere):
        return np.append(pose[:3, 3], shape.radius)[None]
    spacing = max(spacing, pieces.radii[piece] / _ACROSS)
    if isinstance(shape, Box):
        steps = [np.linspace(-0.5, 0.5, math.ceil(side / spacing) + 1) for side in shape.size]
        lattice = np.stack(np.meshgrid(*steps), axis=-1).reshape(-1, 3)
        points = lattice[(np.abs(lattice) == 0.5).any(axis=1)] * shape.size
    else:
        points = _spread_over(_hull_triangles(pieces, piece, spacing), spacing)
    return np.pad(to_world(pose, points), ((0, 0), (0, 1)))


def _hull_triangles(pieces: Pieces, piece: int, spacing: float) -> Array:
    from scipy.spatial import ConvexHull

    if not isinstance(pieces.shapes[piece], Mesh):
        return primitive_triangles(pieces.shapes[piece], spacing / 30)
    points = np.tile(_thinned(pieces.convexes[piece].points, spacing / 2, 4), (2, 1))
    return np.asarray(points[ConvexHull(points, qhull_options="QJ").simplices])


def _spread_over(triangles: Array, spacing: float) -> Array:
    """The corners come first, as it is they that meet a flat face."""
    sampler, corners = Sampler(triangles), _thinned(triangles.reshape(-1, 3), 0.6 * spacing, 1)
    inner = sampler.draw(math.ceil(6 * sampler.area / spacing**2), np.random.default_rng(0))
    return _thinned(inner[:, :3], 0.75 * spacing, 0, corners)


def _thinned(points: Array, spacing: float, least: int, kept: Array | None = None) -> Array:
    """Take the point that is farthest from those taken, until all are within `spacing` of one."""
    taken = [] if kept is None else list(kept)
    starts = points.mean(axis=0, keepdims=True) if kept is None else kept
    squares = ((points[:, None] - starts) ** 2).sum(axis=2).min(axis=1)
    while squares.max() > spacing**2 or len(taken) < least:
        taken.append(points[squares.argmax()])
        offsets = points - taken[-1]
        to_new = np.einsum("ij,ij->i", offsets, offsets)
        squares = to_new if len(taken) == 1 else np.minimum(squares, to_new)
    return np.array(taken)


def _clusters(balls: Array, radius: float) -> Iterator[Array]:
    if len(balls) <= 4 or (len(balls) <= _CLUSTER_POINTS and _bounding_ball(balls)[3] <= radius):
        yield balls
        return
    order = np.argsort(balls[:, np.ptp(balls[:, :3], axis=0).argmax()], kind="stable")
    for half in np.array_split(order, 2):
        yield from _clusters(balls[half], radius)


def _bounding_ball(balls: Array) -> Array:
    center = (balls[:, :3].min(axis=0) + balls[:, :3].max(axis=0)) / 2
    return np.append(center, (np.linalg.norm(balls[:, :3] - center, axis=1) + balls[:, 3]).max())


def _capsule(balls: Array) -> tuple[Array, float]:
    """The ends (2, 3) and the radius of one that about fills the box around the balls."""
    centered = balls[:, :3] - balls[:, :3].mean(axis=0)
    axes = np.linalg.eigh(centered.T @ centered)[1]
    along = balls[:, :3] @ axes
    lower, upper = (along - balls[:, 3:]).min(axis=0), (along + balls[:, 3:]).max(axis=0)
    half = (upper - lower) / 2
    radius = float(1.1 * half[:2].mean())
    reach = max(half[2] - 0.6 * radius, 0.0) * axes[:, 2]
    return axes @ (lower + half) + np.array([-reach, reach]), radius
