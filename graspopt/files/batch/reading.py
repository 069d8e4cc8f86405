"""From a batch file to the arguments of `solve_batch`."""

import os
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from graspopt.errors import GraspWarning, InputError
from graspopt.files.batch.arrays import Archive, map_npy
from graspopt.files.extras import left_out, refuse_misspelt
from graspopt.grasp.batch.problems import OPTIONS

_REQUIRED = ("positions", "normals")
_NAMES = (*_REQUIRED, "mu", "loads", "centers", "mask", *OPTIONS)


def load_batch(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The arrays of a batch file, memory-mapped and read-only, by the names of `solve_batch`.

    A .npz file has arrays of those names, and a structured .npy file has fields of them. A plain
    .npy file is (B, k, 7), with x, y, z, nx, ny, nz and mu for each contact, or (B, k, 6).
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {path!r}; expected the name of a file")
    file = Path(os.path.expanduser(path))
    if not os.path.isfile(file):
        raise InputError(f"there is no file {os.path.abspath(file)!r}")
    try:
        with file.open("rb") as stream:
            start = stream.read(6)
        if start.startswith(b"PK"):
            archive = Archive(file)
            return _chosen(file, archive.members, archive.map)
        if start != b"\x93NUMPY":
            raise InputError(f"{file.name} is not a .npz or .npy file, as numpy.savez writes one")
        array = map_npy(file)
    except OSError as error:
        raise InputError(f"{file.name} can't be read: {error.strerror}") from None
    if array.dtype.names is not None:
        return _records(file, array)
    if array.ndim != 3 or array.shape[2] not in (6, 7):
        raise InputError(
            f"{file.name} has shape {array.shape}; expected (B, k, 7), with x, y, z, nx, ny, nz "
            "and mu for each contact, or (B, k, 6)"
        )
    parts = {"positions": array[..., :3], "normals": array[..., 3:6]}
    if array.shape[2] == 7:
        parts["mu"] = array[..., 6]
    return _chosen(file, parts, parts.__getitem__)


def _records(file: Path, array: NDArray[Any]) -> dict[str, Any]:
    """A record is a grasp, so one number in it is for all of that grasp's contacts or joints."""
    if array.ndim != 1:
        raise InputError(f"{file.name} has records of shape {array.shape}; expected (B,)")
    fields = _chosen(file, array.dtype.names or (), array.__getitem__)
    return {name: field[:, None] if field.ndim == 1 else field for name, field in fields.items()}


def _chosen(file: Path, names: Iterable[str], get: Callable[[str], NDArray[Any]]) -> dict[str, Any]:
    names = list(names)
    unread = [name for name in names if name not in _NAMES]
    for name in unread:
        refuse_misspelt(file.name, name, (each for each in _NAMES if each not in names))
    for name in _REQUIRED:
        if name not in names:
            raise InputError(
                f'{file.name} has no array "{name}"; name the arrays, as in '
                "numpy.savez(file, positions=..., normals=..., mu=..., loads=...)"
            )
    arrays = {name: get(name) for name in names if name in _NAMES}
    for name, array in arrays.items():
        if array.dtype.kind not in "fiub":
            raise InputError(f'{file.name}: "{name}" holds {array.dtype}; expected real numbers')
    if unread:
        warnings.warn(f"{file.name}: {left_out('array', unread)}", GraspWarning, stacklevel=3)
    return arrays
