"""Reading the triangles of a mesh file.

The formats are read here because no library reads them all rightly. trimesh fans concave polygons,
miscounts relative indices, and drops units, triangle fans and sparse accessors. Assimp keeps only
single precision, refuses a padded STL, and ends the process on a PLY file that is cut short.
"""

import struct
from collections.abc import Callable
from pathlib import Path

import numpy as np

from graspopt.errors import InputError
from graspopt.shapes.formats import collada, gltf, obj, off, ply, stl, three_mf
from graspopt.shapes.formats.model import LARGEST_FILE, Model, compact
from graspopt.shapes.reading import read_bytes

_READERS: dict[str, tuple[str, Callable[[bytes, Path], Model]]] = {
    ".stl": ("STL", stl.read),
    ".obj": ("OBJ", obj.read),
    ".ply": ("PLY", ply.read),
    ".off": ("OFF", off.read),
    ".dae": ("COLLADA", collada.read),
    ".gltf": ("glTF", gltf.read),
    ".glb": ("GLB", gltf.read),
    ".3mf": ("3MF", three_mf.read),
}
SUFFIXES = tuple(_READERS)
# What a reader runs into where a value is missing or of the wrong kind.
_MALFORMED = (LookupError, TypeError, AttributeError, ArithmeticError, RecursionError, struct.error)


def read_triangles(path: object) -> Model:
    """All the bodies in a file, in metres if it states its unit.

    Raises:
        InputError: If the file is missing, damaged, past a limit or of another format.
    """
    file, content = read_bytes(path, LARGEST_FILE)
    if file.suffix.lower() not in _READERS:
        *most, last = _READERS
        raise InputError(
            f"{file.name} is not named as a mesh; expected {', '.join(most)} or {last}"
        )
    if not content:
        raise InputError(f"{file.name} is empty")
    if content.startswith(b"version https://git-lfs"):
        raise InputError(f"{file.name} is a Git LFS pointer, not the mesh; run `git lfs pull`")
    kind, read = _READERS[file.suffix.lower()]
    try:
        with np.errstate(all="ignore"):
            model = compact(read(content, file))
    except MemoryError:
        raise InputError(f"{file.name} is too large for the memory; simplify the mesh") from None
    except ValueError as error:
        raise InputError(f"{file.name} can't be read as {kind}: {error!s:.400}") from None
    except _MALFORMED as error:
        raise InputError(
            f"{file.name} can't be read as {kind}: a value is missing or of the wrong kind "
            f"({error!s:.200})"
        ) from None
    if not len(model.faces):
        raise InputError(f"{file.name} holds no triangles; it is damaged, or a point cloud")
    return model
