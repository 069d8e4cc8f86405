"""glTF 2, as JSON or as GLB. It is in metres, and its axes are kept as they are."""

import base64
import functools
import json
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from graspopt._inputs import Array
from graspopt.shapes.formats.model import (
    LARGEST_FILE,
    MOST_VERTICES,
    Model,
    as_indices,
    assemble,
    check_count,
    compact,
    joined,
)
from graspopt.shapes.formats.polygons import fans, strip
from graspopt.shapes.reading import decoded, read_bytes
from graspopt.shapes.triangles import is_proper

_MOST_VALUES = 5_000_000  # in the JSON
_MOST_READ = 200_000_000  # numbers from the buffers, which many accessors may share
_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC3": 3, "VEC4": 4}
_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_INSTANCING = "EXT_mesh_gpu_instancing"
_UNDERSTOOD = ("material", "texture", "light", "KHR_mesh_quantization", _INSTANCING)


def read(content: bytes, file: Path) -> Model:
    """The default scene, or else the first, or else every node without a parent."""
    text, binary = _chunks(content) if content.startswith(b"glTF") else (content, b"")
    check_count(text.count(b",") + text.count(b"{") + text.count(b"["), "values", _MOST_VALUES)
    top = json.loads(decoded(text).rstrip("\0"))
    if not (version := str(top["asset"].get("version", "2"))).startswith("2"):
        raise ValueError(f"it is of version {version:.20}; expected 2")
    for name in top.get("extensionsRequired", ()):
        if not any(word in name for word in _UNDERSTOOD):
            raise ValueError(f"it needs {name:.80}, which is not read; export it without")
    document = _Document(top, binary, file.parent)
    if top.get("scenes"):
        roots = document.item("scenes", top.get("scene", 0)).get("nodes", [])
    elif nodes := top.get("nodes"):
        children = {child for node in nodes for child in node.get("children", ())}
        roots = [i for i in range(len(nodes)) if i not in children]
    else:
        return joined(document.body(i, None) for i in range(len(top.get("meshes", ()))))
    return assemble(roots, document.expand)


def _chunks(content: bytes) -> tuple[bytes, bytes]:
    """The JSON and the buffer of a GLB file."""
    version, length = struct.unpack_from("<II", content, 4)
    if version != 2:
        raise ValueError(f"it is of version {version}; expected 2")
    if length > len(content):
        raise ValueError(f"it is cut short, with {len(content):,} of its {length:,} bytes")
    chunks: dict[bytes, bytes] = {}
    offset = 12
    while offset + 8 <= length and len(chunks) < 2:
        size, kind = struct.unpack_from("<I4s", content, offset)
        if kind not in (b"JSON", b"BIN\0") or kind in chunks:
            break
        chunks[kind] = content[offset + 8 : offset + 8 + size]
        offset += 8 + size
    return chunks.get(b"JSON", b""), chunks.get(b"BIN\0", b"")


class _Document:
    def __init__(self, top: dict[str, Any], binary: bytes, folder: Path) -> None:
        self._top, self._binary, self._folder = top, binary, folder
        self._bytes = self._numbers = 0
        self.body, self._buffer = functools.cache(self._body), functools.cache(self._load)
        self._by_index = functools.cache(lambda i: self._contents(self.item("nodes", i)))

    def item(self, kind: str, index: Any) -> Any:
        """An entry of one of the file's lists."""
        items = self._top.get(kind, ())
        if not isinstance(index, int) or not 0 <= index < len(items):
            raise ValueError(f"it names {kind}[{index!r:.20}], and there are {len(items)}")
        return items[index]

    def expand(self, index: Any) -> tuple[Array, list[Model], list[Any]]:
        """For `assemble`. An instance of a mesh is a child that is given as a node."""
        return self._contents(index) if isinstance(index, dict) else self._by_index(index)

    def _contents(self, node: dict[str, Any]) -> tuple[Array, list[Model], list[Any]]:
        children, matrix = list(node.get("children", ())), _placement(node)
        if "mesh" not in node:
            return matrix, [], children
        if "skin" in node:
            raise ValueError(
                "a mesh has a skin, which is not read; export it with its pose applied"
            )
        if instancing := node.get("extensions", {}).get(_INSTANCING):
            columns = {
                key.lower(): self._accessor(accessor, 4 if key == "ROTATION" else 3)
                for key, accessor in instancing["attributes"].items()
                if key in ("TRANSLATION", "ROTATION", "SCALE")
            }
            check_count(max(map(len, columns.values())), "instances of a mesh", 50_000)
            shared = {key: node[key] for key in ("mesh", "weights") if key in node}
            for row in zip(*columns.values(), strict=True):
                children.append(shared | dict(zip(columns, row, strict=True)))
            return matrix, [], children
        weights = tuple(node["weights"]) if "weights" in node else None
        return matrix, [self.body(node["mesh"], weights)], children

    def _body(self, index: int, weights: tuple[float, ...] | None) -> Model:
        mesh = self.item("meshes", index)
        return joined(
            self._primitive(each, mesh.get("weights", ()) if weights is None else weights)
            for each in mesh["primitives"]
            if each.get("mode", _TRIANGLES) >= _TRIANGLES and "POSITION" in each["attributes"]
        )

    def _primitive(self, primitive: dict[str, Any], weights: tuple[float, ...]) -> Model:
        position = primitive["attributes"]["POSITION"]
        packed = next((name for name in primitive.get("extensions", ()) if "draco" in name), None)
        if packed and "bufferView" not in self.item("accessors", position):
            raise ValueError(f"it needs {packed:.80}, which is not read; export it without")
        vertices = self._accessor(position, 3)
        for target, weight in zip(primitive.get("targets", ()), weights, strict=False):
            if weight and "POSITION" in target:
                vertices = vertices + weight * self._accessor(target["POSITION"], 3)
        corners = np.arange(len(vertices))
        if "indices" in primitive:
            corners = as_indices(self._accessor(primitive["indices"], 1)[:, 0], len(vertices))
        mode = primitive.get("mode", _TRIANGLES)
        if mode in (_STRIP, _FAN):
            check_count(len(corners) - 2)
            faces = strip(corners) if mode == _STRIP else fans(corners[None])
            return compact(Model(vertices, faces[is_proper(faces)]))
        if mode != _TRIANGLES or len(corners) % 3:
            raise ValueError(f"a primitive has mode {mode} and {len(corners):,} corners")
        return compact(Model(vertices, corners.reshape(-1, 3)))

    def _accessor(self, index: int, width: int) -> Array:
        accessor = self.item("accessors", index)
        if _WIDTHS.get(accessor["type"]) != width:
            raise ValueError(f"accessors[{index}] is a {accessor['type']:.20}, not {width} wide")
        kind, count = np.dtype(_COMPONENTS[accessor["componentType"]]), accessor["count"]
        values = self._view(accessor, kind, count, width)
        if sparse := accessor.get("sparse"):
            of_rows = np.dtype(_COMPONENTS[sparse["indices"]["componentType"]])
            rows = self._view(sparse["indices"], of_rows, sparse["count"], 1)[:, 0]
            changed = self._view(sparse["values"], kind, sparse["count"], width)
            values[as_indices(rows, count)] = changed
        if accessor.get("normalized") and kind.kind != "f":
            values = np.maximum(values / np.iinfo(kind).max, -1)
        return values

    def _view(self, source: dict[str, Any], kind: np.dtype[Any], count: int, width: int) -> Array:
        check_count(count, "entries in one accessor", MOST_VERTICES)
        self._numbers += max(count, 0) * width
        check_count(self._numbers, "numbers or more in its accessors", _MOST_READ)
        if "bufferView" not in source or not count:
            return np.zeros((count, width))
        view = self.item("bufferViews", source["bufferView"])
        start, offset = view.get("byteOffset", 0), source.get("byteOffset", 0)
        stride = view.get("byteStride") or width * kind.itemsize
        data = self._buffer(view["buffer"])[start : start + view["byteLength"]]
        end = offset + (count - 1) * stride + width * kind.itemsize
        if min(start, offset, stride, count) < 0 or end > len(data):
            raise ValueError(f"an accessor reaches outside bufferViews[{source['bufferView']}]")
        values = np.ndarray((count, width), kind, data, offset, (stride, kind.itemsize))
        return values.astype(np.float64)

    def _load(self, index: int) -> memoryview:
        uri = self.item("buffers", index).get("uri")
        if uri is None:
            return memoryview(self._binary)
        if uri.startswith("data:"):
            return memoryview(base64.b64decode(uri.partition(",")[2]))
        if "://" in uri:
            raise ValueError(f"its buffer {uri!r:.80} is not fetched; expected a file beside it")
        content = read_bytes(self._folder / unquote(uri), LARGEST_FILE)[1]
        self._bytes += len(content)
        check_count(self._bytes, "bytes or more in its buffers", LARGEST_FILE)
        return memoryview(content)


def _placement(node: dict[str, Any]) -> Array:
    from scipy.spatial.transform import Rotation

    if "matrix" in node:
        return np.array(node["matrix"], dtype=np.float64).reshape(4, 4).T
    matrix = np.eye(4)
    if "rotation" in node:
        matrix[:3, :3] = Rotation.from_quat(node["rotation"]).as_matrix()
    matrix[:3, :3] *= np.array(node.get("scale", (1, 1, 1)), dtype=np.float64).reshape(3)
    matrix[:3, 3] = np.array(node.get("translation", (0, 0, 0)), dtype=np.float64).reshape(3)
    return matrix
