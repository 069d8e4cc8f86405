"""The 3D Manufacturing Format, with the several model parts that slicers write."""

import functools
import io
import zipfile
import zlib
from array import array
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from graspopt._inputs import Array
from graspopt.shapes.formats.model import Model, as_indices, assemble, check_count, compact
from graspopt.shapes.formats.text import numbers, parse_xml

_LARGEST_UNPACKED = 250_000_000  # bytes, of the parts that are read
_MOST_MEMBERS = 10_000
_MOST_TAGS = 5_000_000
_UNITS = {
    "micron": 1e-6,
    "millimeter": 1e-3,
    "centimeter": 1e-2,
    "inch": 0.0254,
    "foot": 0.3048,
    "meter": 1.0,
}
_UNDERSTOOD = ("/production/", "/material/")


class _Use(NamedTuple):
    """A build item or a component: an object of some part, and its 4×4 in metres."""

    part: str
    object_id: str
    matrix: Array


@dataclass
class _Object:
    is_solid: bool = True  # and not a printer's support
    coordinates: "array[float]" = field(default_factory=lambda: array("d"))
    corners: "array[int]" = field(default_factory=lambda: array("q"))
    components: list[_Use] = field(default_factory=list)


def read(content: bytes, _file: Path) -> Model:
    """The objects that the build places."""
    check_count(content.count(b"PK\x01\x02"), "files in its archive", _MOST_MEMBERS)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            package = _Package(archive)
            root = package.part(package.root())
            return assemble(root.items, package.expand)._replace(unit=root.unit)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise ValueError(f"its ZIP archive is damaged or locked: {error}") from None


class _Package:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, self._unpacked, self._tags = archive, 0, 0
        self._members = {_key(member.filename): member for member in archive.infolist()}
        self.part, self._body = functools.cache(self._part), functools.cache(self._model)

    def root(self) -> str:
        """The name of the part that holds the build."""
        targets = []

        def start(_tag: str, attributes: dict[str, str]) -> None:
            if attributes.get("Type", "").endswith("/3dmodel"):
                targets.append(_key(attributes.get("Target", "")))

        if "_rels/.rels" in self._members:
            parse_xml(self._unpack("_rels/.rels"), _MOST_TAGS, start)
        return targets[0] if targets else "3d/3dmodel.model"

    def expand(self, use: _Use) -> tuple[Array, list[Model], list[_Use]]:
        """For `assemble`."""
        found = self.part(use.part).objects.get(use.object_id)
        if found is None:
            raise ValueError(f"it names the object {use.object_id!r:.80}, which is not in it")
        if not found.is_solid:
            return use.matrix, [], []
        bodies = [self._body(use.part, use.object_id)] if found.corners else []
        return use.matrix, bodies, found.components

    def _model(self, name: str, object_id: str) -> Model:
        part = self.part(name)
        vertices = np.array(part.objects[object_id].coordinates).reshape(-1, 3) * part.unit
        faces = as_indices(part.objects[object_id].corners, len(vertices)).reshape(-1, 3)
        return compact(Model(vertices, faces))

    def _part(self, name: str) -> "_Part":
        content, part = self._unpack(name), _Part(name)
        check_count(content.count(b"<triangle "))
        self._tags += content.count(b"<")
        check_count(self._tags, "XML tags", _MOST_TAGS)
        parse_xml(content, _MOST_TAGS, part.start)
        return part

    def _unpack(self, name: str) -> bytes:
        if (member := self._members.get(name)) is None:
            raise ValueError(f"its archive has no {name:.80}")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(f"{name:.80} is packed by a method other than deflate")
        self._unpacked += member.file_size
        check_count(self._unpacked, "bytes when unpacked", _LARGEST_UNPACKED)
        with self._archive.open(member) as stream:
            return stream.read(member.file_size + 1)  # a bare read() trusts no size


class _Part:
    """One model part, filled in as its XML is read."""

    def __init__(self, name: str) -> None:
        self.unit, self._name, self._open = _UNITS["millimeter"], name, _Object()
        self.objects: dict[str, _Object] = {}
        self.items: list[_Use] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """Take in one element."""
        get = attributes.__getitem__
        match tag.rpartition(":")[2]:
            case "vertex" if "x" in attributes:
                self._open.coordinates.extend(map(float, map(get, "xyz")))
            case "triangle":
                self._open.corners.extend(map(int, map(get, ("v1", "v2", "v3"))))
            case "object":
                is_solid = attributes.get("type", "model") in ("model", "surface")
                self._open = self.objects[get("id")] = _Object(is_solid)
                check_count(len(self.objects), "objects or more", 100_000)
            case "component" | "item" as kind:
                uses = self.items if kind == "item" else self._open.components
                uses.append(self._use(attributes))
                check_count(len(uses), f"{kind}s or more", 100_000)
            case "model":
                self._begin(attributes)

    def _begin(self, attributes: dict[str, str]) -> None:
        if (unit := attributes.get("unit", "millimeter")) not in _UNITS:
            raise ValueError(f"its unit is {unit!r:.80}; expected one of {', '.join(_UNITS)}")
        self.unit = _UNITS[unit]
        for prefix in attributes.get("requiredextensions", "").split():
            extension = attributes.get(f"xmlns:{prefix}", prefix)
            if not any(word in extension for word in _UNDERSTOOD):
                raise ValueError(
                    f"it needs {extension:.120}, which is not read; export it as a mesh"
                )

    def _use(self, attributes: dict[str, str]) -> _Use:
        paths = (_key(value) for key, value in attributes.items() if key.endswith(":path"))
        values, matrix = numbers(attributes.get("transform")), np.eye(4)
        if len(values) not in (0, 12):
            raise ValueError(f"a transform has {len(values)} numbers; expected 12")
        if len(values):
            matrix[:3] = values.reshape(4, 3).T
            matrix[:3, 3] *= self.unit
        return _Use(next(paths, self._name), attributes["objectid"], matrix)


def _key(name: str) -> str:
    """A part's name, in which case does not count."""
    return unquote(name).replace("\\", "/").removeprefix("./").lstrip("/").lower()
