"""PLY, binary or text. Text is turned into doubles, and then read as binary."""

import re
import struct
from array import array
from pathlib import Path
from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.shapes.formats.model import MOST_VERTICES, Model, as_indices, check_count
from graspopt.shapes.formats.polygons import strip, triangulate
from graspopt.shapes.formats.text import bad_line, is_wide, numbers, plain
from graspopt.shapes.triangles import Indices, is_proper

_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {
    name: code
    for code, names in {
        "b": "char int8",
        "B": "uchar uint8",
        "h": "short int16",
        "H": "ushort uint16",
        "i": "int int32",
        "I": "uint uint32",
        "q": "int64",
        "Q": "uint64",
        "f": "float float32",
        "d": "double float64",
    }.items()
    for name in names.split()
}
_END = re.compile(rb"[\r\n][ \t]*end_header[ \t]*(\r\n|\n|\r|\Z)")
_LONGEST_HEADER = 1_000_000
_CORNERS = ("vertex_indices", "vertex_index")


class _Property(NamedTuple):
    name: str
    value: struct.Struct
    prefix: struct.Struct | None  # the length that goes before a list


class _Element(NamedTuple):
    name: str
    rows: int
    properties: list[_Property]


def read(content: bytes, _file: Path) -> Model:
    """The positions and the faces or strips. Every other element and property is stepped over."""
    if is_wide(content) or b"\0" in content[:4]:
        content = plain(content).encode()
    if not (end := _END.search(content, 0, _LONGEST_HEADER)):
        raise ValueError(f"it has no end_header line within {_LONGEST_HEADER:,} bytes")
    is_text, elements = _header(plain(content[: end.start()]))
    body = content[end.end() :]
    data = numbers(plain(b" " * 4 + body)).tobytes() if is_text else body
    columns, offset = {}, 0
    for element in elements:
        places, offset = _locate(data, offset, element)
        for each, starts in places.items():
            columns[element.name, each.name] = _values(data, each, starts)
    if data[offset:] if is_text else data[offset:].strip(b"\0\x1a \t\r\n"):
        raise ValueError("it holds more than its header counts")
    if not all(("vertex", axis) in columns for axis in "xyz"):
        raise ValueError("it has no vertex element with x, y and z")
    vertices = np.column_stack([columns["vertex", axis][0] for axis in "xyz"])
    faces = [np.empty((0, 3), np.int64)]
    for (kind, _), (corners, counts) in columns.items():
        if kind == "face":
            faces.append(triangulate(vertices, corners, counts))
        elif kind == "tristrips":
            faces += _strips(corners, counts, len(vertices))
    return Model(vertices, np.concatenate(faces))


def _header(text: str) -> tuple[bool, list[_Element]]:
    order = ""
    elements: list[_Element] = []

    def packing(name: str) -> struct.Struct:
        return struct.Struct(order + ("d" if order == "=" else _TYPES[name]))

    for number, line in enumerate(text.split("\n"), 1):
        match words := line.lower().split():
            case ["format", kind, *_] if kind in _ORDERS and not order:
                order = _ORDERS[kind]
            case ["element", name, rows] if order and rows.isdecimal():
                if name == "face":
                    check_count(int(rows))
                check_count(int(rows), f"rows of {name:.40}", MOST_VERTICES)
                elements.append(_Element(name, int(rows), []))
            case ["property", "list", count, kind, name, *_] if elements and {count, kind} <= {
                *_TYPES
            }:
                elements[-1].properties.append(_Property(name, packing(kind), packing(count)))
            case ["property", kind, name, *_] if elements and kind in _TYPES:
                elements[-1].properties.append(_Property(name, packing(kind), None))
            case ["format" | "element" | "property", *_]:
                raise bad_line(number, words, "a known format, then elements and their properties")
    return order == "=", elements


def _is_wanted(element: _Element, each: _Property) -> bool:
    if each.prefix is None:
        return element.name == "vertex" and each.name in ("x", "y", "z")
    return element.name in ("face", "tristrips") and each.name in _CORNERS


def _locate(data: bytes, offset: int, element: _Element) -> tuple[dict[_Property, Indices], int]:
    """Where each wanted property starts in each row, and where the element ends."""
    wanted = [each for each in element.properties if _is_wanted(element, each)]
    if not element.rows or not element.properties:
        return {each: np.empty(0, np.int64) for each in wanted}, offset
    first, end = _walk(data, offset, element, 1, element.properties)
    if offset + element.rows * (end - offset) <= len(data):
        steps = np.arange(element.rows) * (end - offset)
        lists = (_gather(data, p.prefix, first[p] + steps) for p in first if p.prefix is not None)
        if all((counts == counts[0]).all() for counts in lists):
            return {p: first[p] + steps for p in wanted}, offset + element.rows * (end - offset)
    return _walk(data, offset, element, element.rows, wanted)


def _walk(
    data: bytes, offset: int, element: _Element, rows: int, wanted: list[_Property]
) -> tuple[dict[_Property, Indices], int]:
    """`_locate`, a row at a time, for lists whose lengths differ."""
    starts = {each: array("q") for each in wanted}
    layout = [(starts.get(each), each.value.size, each.prefix) for each in element.properties]
    for row in range(rows):
        for found, size, count in layout:
            if found is not None:
                found.append(offset)
            if count is None:
                offset += size
            elif offset + count.size > len(data):
                offset += count.size
            elif 0 <= (length := count.unpack_from(data, offset)[0]) <= len(data):
                offset += count.size + size * int(length)
            else:
                raise ValueError(f"{element.name:.40} {row + 1:,} has a list of length {length:g}")
        if offset > len(data):
            raise ValueError(
                f"it is cut short, in {element.name:.40} {row + 1:,} of {element.rows:,}"
            )
    return {each: np.array(found) for each, found in starts.items()}, offset


def _gather(data: bytes, packing: struct.Struct, starts: Indices) -> Array:
    places = max(len(data) - packing.size + 1, 0)
    at_every_byte = np.ndarray((places,), np.dtype(packing.format), data, strides=(1,))
    return np.asarray(at_every_byte[starts], dtype=np.float64)


def _values(data: bytes, each: _Property, starts: Indices) -> tuple[Array, Array]:
    """All the values of a property, and how many each row has."""
    if each.prefix is None:
        return _gather(data, each.value, starts), np.empty(0)
    counts = _gather(data, each.prefix, starts)
    check_count(int(counts.sum()), "corners", 2 * MOST_VERTICES)
    lengths = counts.astype(np.int64)
    before = each.value.size * (np.cumsum(lengths) - lengths)
    places = np.repeat(starts + each.prefix.size - before, lengths)
    return _gather(data, each.value, places + each.value.size * np.arange(len(places))), counts


def _strips(corners: Array, counts: Array, vertices: int) -> list[Indices]:
    """A strip ends with its row, or at an index of -1."""
    marked = np.insert(corners, np.cumsum(counts).astype(np.int64), -1)
    check_count(len(marked) - 3 * int((marked == -1).sum()))
    runs = (run[run != -1] for run in np.split(marked, np.flatnonzero(marked == -1)))
    strips = (strip(as_indices(run, vertices)) for run in runs if len(run) > 2)
    return [faces[is_proper(faces)] for faces in strips]
