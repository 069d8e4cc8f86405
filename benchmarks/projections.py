"""Projections of a million points: against NumPy and diffcp, and as the size grows."""

import functools
import math
import tracemalloc
from collections.abc import Callable

import numpy as np

from benchmarks.report import Table, best_time
from graspopt import cones
from graspopt._inputs import Array

POINTS = 1_000_000


def numpy_circular(z: Array, angle: float) -> Array:
    """The spectral formula in vectorised NumPy, with no guard against overflow or NaN."""
    cosine, sine = math.cos(angle), math.sin(angle)
    axis, tail = z[:, 0], z[:, 1:]
    radius = np.sqrt(np.einsum("ij,ij->i", tail, tail))
    along = np.maximum(cosine * axis + sine * radius, 0.0)
    inside = cosine * radius <= sine * axis
    out = z * np.where(inside, 1.0, sine * along / np.maximum(radius, 1e-300))[:, None]
    out[:, 0] = np.where(inside, axis, cosine * along)
    return out


def diffcp_exponential(z: Array) -> Array:
    from diffcp import cones as peer

    return peer.pi(z.ravel(), [(peer.EXP, len(z))]).reshape(z.shape)


def _points(count: int, dim: int) -> Array:
    return np.random.default_rng(0).normal(size=(count, dim))


def _against_peers() -> Table:
    z = _points(POINTS, 3)
    circular, exponential = cones.Circular(3, 0.5), cones.Exponential()
    np.testing.assert_allclose(circular.project(z), numpy_circular(z, 0.5), rtol=0, atol=1e-13)
    # diffcp stops its search early, and on a few points far from the answer.
    misses = np.linalg.norm(exponential.project(z) - diffcp_exponential(z), axis=1)
    misses /= np.linalg.norm(z, axis=1)
    if np.quantile(misses, 0.9) > 1e-4:
        raise AssertionError("diffcp and graspopt disagree on the exponential cone")
    copy = best_time(z.copy, 20)
    pairs = {
        "circular": ("NumPy", circular, best_time(lambda: numpy_circular(z, 0.5), 20)),
        "exponential": ("diffcp", exponential, best_time(lambda: diffcp_exponential(z), 1)),
    }
    rows = []
    for name, (peer, cone, theirs) in pairs.items():
        ours = best_time(functools.partial(cone.project, z), 20)
        times = [f"{1e3 * seconds:.1f}" for seconds in (ours, copy, theirs)]
        rows.append([name, *times[:2], peer, times[2], f"{theirs / ours:.1f}×"])
    method = (
        "A million normal random points in three dimensions, on one thread. graspopt's time "
        "includes checking the input and allocating the result. diffcp's answer is more than "
        f"1e-6 of the point's norm from graspopt's on {np.mean(misses > 1e-6):.1%} of the points."
    )
    header = ["Cone", "graspopt, ms", "Copying the array, ms", "Peer", "Peer, ms", "Speed-up"]
    return Table("Projecting a million points", method, header, rows)


def _peak_memory(cone: cones.Cone, z: Array) -> float:
    tracemalloc.start()
    cone.project(z)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / z.nbytes


def _move_over_the_boundary(cone: cones.Cone, z: Array) -> None:
    """Leave no point in the cone, in the polar or over a face, where it would need no search."""
    if isinstance(cone, cones.Geometric):
        z[:, -1] = 2 * cone.dim * math.log(cone.dim)
    elif isinstance(cone, cones.Power):
        z[:, :2] = np.abs(z[:, :2]) * [1, -1]
    else:
        z[:, 0] = 0.0


def _growth() -> Table:
    families: dict[str, Callable[[int], cones.Cone]] = {
        "Circular, 0.5 rad": lambda dim: cones.Circular(dim, 0.5),
        "POrder, p = 3": lambda dim: cones.POrder(dim, 3),
        "POrder, p = 1": lambda dim: cones.POrder(dim, 1),
        "Power, equal weights": lambda dim: cones.Power(np.full(dim - 1, 1 / (dim - 1))),
        "Geometric": cones.Geometric,
    }
    shapes = [(3000, 3), (300_000, 3), (1000, 300), (10, 30_000)]
    rows = []
    for name, build in families.items():
        times, peaks = [], []
        for count, dim in shapes:
            cone, z = build(dim), _points(count, dim)
            _move_over_the_boundary(cone, z)
            times.append(best_time(functools.partial(cone.project, z), 2) / z.size)
            peaks.append(_peak_memory(cone, z))
        rows.append([name, *(f"{1e9 * time:.1f}" for time in times), f"{max(peaks):.1f}"])
    method = (
        "Nanoseconds for each coordinate, by points × dimension, on points that project on "
        "the boundary. "
        "Memory is the largest peak of the row, over the size of the input."
    )
    header = ["Cone", *(f"{count:,} × {dim:,}" for count, dim in shapes), "Memory"]
    return Table("Projections as the size grows", method, header, rows)


def run() -> list[Table]:
    return [_against_peers(), _growth()]
