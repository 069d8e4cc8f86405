"""The motion that makes a squeeze, which must stay where the linear model holds.

A finger near a singular pose could make more forces, on paper, by turning through radians. And a
travel x along an arc of radius L misses by x²/2L, which must be small beside the depth to which
the contacts sink. All motions are in the strain's units, times a contact's stiffness.
"""

import math
from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.grip import algebra, gaps
from graspopt.grasp.grip.model import Model

_ARC = 0.35  # the farthest travel, over the geometric mean of the depth and the contacts' spread
_DEPTHS = 3.0  # and at least this many depths
_SHIFT = 0.1  # of the spread: how far a stable squeeze may move the object
# The weight of the hand's motion against the object's, the share of the farthest travel that it
# may then take, and the slack. The last is for a squeeze that the solver left on a limit.
_TRIES = (1e-3, 0.5, 1e-9), (1.0, math.inf, 1e-9), (1.0, math.inf, 1e-4)
_IDLE = 1e-7  # the strain of a motion that counts as making no force


class Sinking(NamedTuple):
    motion: Array
    gaps: Array  # at the open contacts


class Reach(NamedTuple):
    """The motions that make a squeeze f: `inverse` @ f + `free` @ z, for any z.

    They are within reach if `rows` @ motion lies in `ranges`.
    """

    inverse: Array
    free: Array
    rows: Array
    ranges: Array


def _lengths(model: Model, let_go: tuple[int, ...], squeeze: Array) -> tuple[float, float]:
    """How deep the contacts sink, and how far they spread."""
    depth = math.sqrt(squeeze.dot(squeeze) / max(len(model.table) - len(let_go), 1))
    return depth, model.contact_stiffness / model.to_origin.item(3, 3)


def _farthest(model: Model, let_go: tuple[int, ...], squeeze: Array) -> float:
    depth, spread = _lengths(model, let_go, squeeze)
    return max(_ARC * math.sqrt(depth * spread), _DEPTHS * depth)


def stays_in_place(model: Model, let_go: tuple[int, ...], squeeze: Array, margin: float) -> bool:
    """Whether the squeeze moves the object little, counting its growth on the way to buckling."""
    (depth, spread), found = _lengths(model, let_go, squeeze), sinking(model, let_go, squeeze)
    shift = 0.0 if found is None else float(np.linalg.norm(found.motion[-6:]))
    return shift / (1 - 1 / margin) <= max(_SHIFT * spread, _DEPTHS * depth)


def reach(model: Model, let_go: tuple[int, ...], squeeze: Array) -> Reach:
    """No motion goes too far for this squeeze, past a joint's limit, or into an open contact."""
    strain, far = gaps.closed_strain(model, let_go), _farthest(model, let_go, squeeze)
    left, values, axes = np.linalg.svd(strain, full_matrices=len(strain) < strain.shape[1])
    rank, size = np.count_nonzero(values > _IDLE), strain.shape[1]
    ranges = np.tile((-far, far), (size + len(let_go), 1))
    to_limits, ranges[size:] = model.actuators.to_limits, (-math.inf, 0.0)
    units = model.scales[: len(to_limits), None] * model.contact_stiffness
    ranges[: len(to_limits)] = (to_limits * units).clip((-far, 0.0), (0.0, far))
    rows = np.vstack([np.eye(size), gaps.normals(model, let_go)])
    return Reach(axes[:rank].T / values[:rank] @ left[:, :rank].T, axes[rank:].T, rows, ranges)


def is_within_reach(model: Model, let_go: tuple[int, ...], squeeze: Array) -> bool:
    if not let_go:
        far, to_limits = _farthest(model, let_go, squeeze), model.actuators.to_limits
        if algebra.is_short(
            model.strain, squeeze, far, to_limits, model.scales, model.contact_stiffness
        ):
            return True
    return sinking(model, let_go, squeeze) is not None


def sinking(model: Model, let_go: tuple[int, ...], squeeze: Array) -> Sinking | None:
    """The object moves least, unless the hand would then travel far. None if it is out of reach."""
    inverse, free, rows, ranges = reach(model, let_go, squeeze)
    least, far = inverse @ squeeze, _farthest(model, let_go, squeeze)
    if not far:
        return Sinking(least, np.zeros(len(let_go)))
    finite = np.isfinite(ranges.T.ravel())
    signed, ends = np.vstack([rows, -rows])[finite], (ranges * (1, -1)).T.ravel()[finite]
    for hand_weight, share, slack in _TRIES:
        weights = np.append(np.full(len(model.scales), 1 / hand_weight), np.ones(6))
        idle = weights[:, None] * np.linalg.qr(free / weights[:, None])[0]
        motion = least - idle @ (idle.T @ (least / weights**2))
        short = (ends - signed @ motion) / far - slack
        if (short > 0).any():
            if (step := _least_distance(signed @ idle, short)) is None:
                continue
            motion = motion + far * idle @ step
        if np.abs(motion).max() <= share * far:
            return Sinking(motion, (-rows[len(motion) :] @ motion).clip(0.0))
    return None


def _least_distance(matrix: Array, bounds: Array) -> Array | None:
    """The shortest x with matrix @ x ≥ bounds, by Lawson and Hanson's reduction to NNLS."""
    from scipy.optimize import nnls

    matrix = np.where(np.abs(matrix) > 1e-9, matrix, 0.0)
    stacked, last = np.vstack([matrix.T, bounds]), np.eye(matrix.shape[1] + 1)[-1]
    rest = stacked @ nnls(stacked, last)[0] - last
    return None if rest[-1] > -1e-6 else np.asarray(rest[:-1] / -rest[-1])
