"""Reading the triangles of a mesh file, through trimesh."""

import codecs
import io
import os
from pathlib import Path

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.shapes.triangles import Indices

_LARGEST_MESH_FILE = 100_000_000  # bytes: two million triangles of binary STL
_MOST_LINES = 5_000_000
_MOST_TRIANGLES = 2_500_000  # checking them takes about 1.5 GB


def read_bytes(path: object, largest: int) -> tuple[Path, bytes]:
    """The absolute path and the content of a regular file of at most `largest` bytes."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {path!r}; expected the name of a file")
    try:
        file = Path(os.path.abspath(os.path.expanduser(path)))
        if file.is_dir():
            raise InputError(f"{str(file)!r} is a folder; expected a file")
        if not file.is_file():
            raise InputError(f"there is no file {str(file)!r}")
        if (size := file.stat().st_size) > largest:
            raise InputError(f"{file.name} has {size:,} bytes; the limit is {largest:,}")
        return file, file.read_bytes()
    except OSError as error:
        raise InputError(
            f"the file {os.fspath(path)!r:.300} can't be read: {error.strerror}"
        ) from None


def read_triangles(path: object) -> tuple[Array, Indices]:
    """The vertices and faces of all the bodies in a file, in the file's units."""
    import trimesh

    file, content = read_bytes(path, _LARGEST_MESH_FILE)
    kind = file.suffix.lower().lstrip(".")
    if kind not in ("stl", "obj", "ply", "off", "glb", "dae"):
        raise InputError(f"{file.name} is not named as a mesh; expected .stl, .obj or .ply")
    is_text = _is_text(content, kind)
    if is_text and (lines := max(content.count(b"\n"), content.count(b"\r"))) > _MOST_LINES:
        raise InputError(f"{file.name} has {lines:,} lines; the limit is {_MOST_LINES:,}")
    try:
        with np.errstate(all="ignore"):
            stream = io.BytesIO(_plain(content) if is_text else content)
            scene = trimesh.load_scene(stream, file_type=kind, process=False, skip_materials=True)
            bodies = [
                (trimesh.transform_points(body.vertices, pose), np.asarray(body.faces))
                for pose, name in (scene.graph[node] for node in scene.graph.nodes_geometry)
                if isinstance(body := scene.geometry[name], trimesh.Trimesh) and len(body.faces)
            ]
    except MemoryError:
        raise InputError(f"{file.name} is too large for the memory; simplify the mesh") from None
    except Exception as error:  # trimesh raises whatever its parser runs into
        raise InputError(f"{file.name} can't be read as {kind.upper()}: {error}") from None
    if not bodies:
        raise InputError(f"{file.name} holds no triangles; it is empty, damaged or a point cloud")
    if (count := sum(len(faces) for _, faces in bodies)) > _MOST_TRIANGLES:
        raise InputError(
            f"{file.name} has {count:,} triangles; the limit is {_MOST_TRIANGLES:,}, so simplify it"
        )
    starts = np.cumsum([0] + [len(vertices) for vertices, _ in bodies])
    return (
        np.concatenate([vertices for vertices, _ in bodies]),
        np.concatenate([faces + start for (_, faces), start in zip(bodies, starts, strict=False)]),
    )


def _is_text(content: bytes, kind: str) -> bool:
    binary_stl = kind == "stl" and len(content) == 84 + 50 * int.from_bytes(
        content[80:84], "little"
    )
    return not (binary_stl or kind in ("glb", "dae") or b"format binary" in content[:200])


def _plain(content: bytes) -> bytes:
    """Text as trimesh expects it: a byte-order mark or an indent makes it drop a vertex."""
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    return "".join(
        " ".join(words) + "\n" for words in map(str.split, text.splitlines()) if words
    ).encode()
