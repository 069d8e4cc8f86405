"""Checking the arguments of `Hand`, and recording those that make it as its `Source`."""

import math
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np

from graspopt._compile import kernel
from graspopt._inputs import FLOAT, Array, finite_array, frozen
from graspopt.errors import GraspWarning, InputError
from graspopt.grasp.problem.loads import STANDARD_GRAVITY
from graspopt.hand.description import Source
from graspopt.hand.kinematics import AT_ORIGIN
from graspopt.hand.mechanism import Mechanism
from graspopt.shapes.placement import placement

_STANDARD = frozen(np.array(STANDARD_GRAVITY))


def package_folders(given: Any) -> tuple[Path, ...]:
    """`package_dirs` as absolute paths."""
    folders = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for folder in folders:
        if given is not None and not isinstance(folder, str | os.PathLike):
            raise InputError(f"package_dirs holds {folder!r}; expected the names of folders")
    return tuple(Path(os.path.abspath(os.path.expanduser(f))) for f in folders if f is not None)


def xacro_arguments(given: Any) -> dict[str, str]:
    """`xacro_args` as the text that xacro's command line would give."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"xacro_args is {given!r:.80}; expected a dict of values by name")
    arguments = {}
    for name, value in _plain(given or {}).items():
        if not isinstance(name, str) or not isinstance(value, str | int | float):
            raise InputError(
                f"xacro_args has {name!r:.80}: {value!r:.80}; expected a name, with text, a number "
                "or a bool"
            )
        arguments[name] = str(value).lower() if isinstance(value, bool) else str(value)
    return arguments


def checked_angles(mechanism: Mechanism, q: object, passive: object = None) -> Array:
    """The given coordinates, with a warning on one that seems to have the wrong unit."""
    coordinates, bounds = mechanism.coordinates, mechanism.plausible
    is_whole = passive is None and not coordinates.passive
    if is_whole and type(q) is np.ndarray and q.dtype is FLOAT and q.shape == (bounds.shape[1],):
        angles: Array = q.copy()
        if _first_outside(angles, bounds) < 0:  # and so finite
            return angles
    angles = coordinates.given(q, passive)
    known = angles if is_whole else np.where(np.isnan(angles), bounds[0], angles)
    if (index := _first_outside(known, bounds)) >= 0:
        name, (lower, upper) = coordinates.names[index], coordinates.limits[index]
        slides = mechanism.description.joints[name].slides
        warnings.warn(
            f'q of "{name}" is {angles[index]:g}, far outside its range of {lower:g} to {upper:g}; '
            f"expected {'metres' if slides else 'radians, not degrees'}",
            GraspWarning,
            stacklevel=3,
        )
    return angles


@kernel
def _first_outside(values: Array, bounds: Array) -> int:
    """The first that is NaN or beyond its `bounds` (2, d), or -1."""
    for i in range(len(values)):
        if not bounds[0, i] <= values[i] <= bounds[1, i]:
            return i
    return -1


def checked_base(base: object) -> Array:
    """(4, 4) Read-only."""
    if base is None:
        return AT_ORIGIN
    is_matrix = type(base) is np.ndarray and base.dtype is FLOAT and base.shape == (4, 4)
    if is_matrix and _is_rigid(matrix := frozen(cast(Array, base))):
        return matrix
    return placement(base, "base")


def _is_rigid(matrix: Array) -> bool:
    """True only if `placement`, which takes longer than a whole pose, would leave it as it is."""
    (a, b, c, x), (d, e, f, y), (g, h, i, z), last = matrix.tolist()
    crossed = b * f - c * e - g, c * d - a * f - h, a * e - b * d - i
    products = a * a + b * b + c * c - 1, d * d + e * e + f * f - 1, a * d + b * e + c * f
    is_affine: bool = last == [0, 0, 0, 1]
    return is_affine and math.hypot(*crossed, *products) < 1e-13 and math.hypot(x, y, z) < 1e9


def checked_gravity(gravity: object) -> Array:
    """(3,) Read-only."""
    is_standard = gravity is STANDARD_GRAVITY
    return _STANDARD if is_standard else frozen(finite_array(gravity, "gravity", (3,)))


def record(kind: str, where: object, effort: object, couplings: object, **more: object) -> Source:
    """A `Source` with the options that are not None."""
    options = {"effort": effort, "couplings": couplings, **more}
    given = {key: _plain(value) for key, value in options.items() if value is not None}
    return Source(kind, _plain(where), given)


def _plain(value: object) -> Any:
    """A deep copy, in the types of JSON."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, Path) else value
