"""Rigid placements, as 4×4 matrices."""

from typing import TypeVar

import numpy as np

from graspopt._inputs import Array, finite_array, frozen
from graspopt.errors import InputError

_Lengths = TypeVar("_Lengths", float, Array)

_TYPED_BY_HAND = 2e-3  # the error of a rotation that is written with three decimals
_ROUNDING = 1e-12
_LONGEST = 1e30  # m: its tenth power is finite, and so is every area, volume and moment


def in_range(lengths: _Lengths, name: str) -> _Lengths:
    """`lengths`, if geometry can be done with them."""
    if (largest := np.abs(lengths).max(initial=0.0)) > _LONGEST:
        raise InputError(f"{name} reaches {largest:g} m; the limit is {_LONGEST:g} m")
    return lengths


def placement(value: object, name: str) -> Array:
    """`value` as a read-only rigid 4×4: from a matrix, a `pin.SE3`, a position or None."""
    matrix = np.eye(4)
    if value is None:
        return frozen(matrix)
    array = finite_array(getattr(value, "homogeneous", value), name)
    if array.shape == (3,):
        matrix[:3, 3] = in_range(array, name)
        return frozen(matrix)
    if array.shape != (4, 4):
        raise InputError(f"{name} has shape {array.shape}; expected (4, 4), or a position (3,)")
    if np.abs(array[3] - matrix[3]).max() > _ROUNDING:
        raise InputError(
            f"{name} has the last row {array[3].tolist()}; expected [0, 0, 0, 1], "
            "with the position in the last column"
        )
    matrix[:3, :3] = _rotation(array[:3, :3], name)
    matrix[:3, 3] = in_range(array[:3, 3], name)
    return frozen(matrix)


def _rotation(block: Array, name: str) -> Array:
    bounded = np.clip(block, -2, 2)
    error = np.abs(bounded.T @ bounded - np.eye(3)).max()
    if error > _TYPED_BY_HAND or np.linalg.det(block) < 0:
        raise InputError(
            f"{name}[:3, :3] is {block.tolist()}; expected a rotation, with no scale or mirroring"
        )
    if error <= _ROUNDING:
        return block
    left, _, right = np.linalg.svd(block)
    return np.asarray(left @ right)


def rigid(rotation: Array | None = None, position: Array | None = None) -> Array:
    """The 4×4 of a rotation and a position that are known to be sound."""
    matrix = np.eye(4)
    if rotation is not None:
        matrix[:3, :3] = rotation
    if position is not None:
        matrix[:3, 3] = position
    return matrix


def to_world(pose: Array, points: Array) -> Array:
    """Points (..., 3) of the frame at `pose`, in the frame that `pose` is given in."""
    return points @ pose[:3, :3].T + pose[:3, 3]


def to_local(pose: Array, points: Array) -> Array:
    """The inverse of `to_world`."""
    return (points - pose[:3, 3]) @ pose[:3, :3]


def cross(a: Array, b: Array) -> Array:
    """`np.cross` of two vectors (3,), in a tenth of its time."""
    (x, y, z), (u, v, w) = a.tolist(), b.tolist()
    return np.array([y * w - z * v, z * u - x * w, x * v - y * u])
