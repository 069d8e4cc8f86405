"""Geomview's Object File Format."""

import itertools
import re
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from graspopt.shapes.formats.model import MOST_TRIANGLES, MOST_VERTICES, Model, check_count
from graspopt.shapes.formats.polygons import triangulate
from graspopt.shapes.formats.text import bad_line, plain, worded_lines

_KEYWORD = re.compile(r"(?:ST)?C?N?(4?)(n?)OFF(.*)", re.IGNORECASE)


def read(content: bytes, _file: Path) -> Model:
    """A vertex or a face on each line, after which normals and colours are left out."""
    lines = worded_lines(plain(content))
    width, vertex_count, face_count = _header(lines)
    coordinates, corners, counts = array("d"), array("q"), array("q")
    for number, words in itertools.islice(lines, vertex_count):
        try:
            coordinates.extend([float(words[k]) for k in range(width)])
        except (ValueError, IndexError):
            raise bad_line(number, words, f"{width} numbers") from None
    for number, words in lines:
        try:
            counts.append(int(words[0]))
            corners.extend([int(words[k + 1]) for k in range(counts[-1])])
        except (ValueError, IndexError, OverflowError):
            raise bad_line(number, words, "a count, and that many vertex indices") from None
        if len(corners) - 2 * len(counts) > MOST_TRIANGLES:
            check_count(len(corners) - 2 * len(counts), "triangles or more")
    if len(counts) != face_count:
        raise ValueError(f"its header gives {face_count:,} faces, and it has {len(counts):,}")
    vertices = np.array(coordinates).reshape(-1, width)
    if width == 4:
        vertices = vertices[:, :3] / vertices[:, 3:]
    return Model(vertices, triangulate(vertices, corners, counts))


def _header(lines: Iterator[tuple[int, list[str]]]) -> tuple[int, int, int]:
    """The numbers that a vertex has, and the counts of the vertices and the faces."""
    number, words = next(lines, (1, []))
    width = 3
    if keyword := _KEYWORD.fullmatch(" ".join(words)):
        if keyword[2] or "BINARY" in keyword[3].upper():
            raise ValueError("binary and n-dimensional OFF are not read; save it as text, in 3D")
        width += bool(keyword[1])
        # ModelNet's files have the counts right after the keyword.
        number, words = (number, keyword[3].split()) if keyword[3] else next(lines, (number, []))
    if len(words) not in (2, 3) or not all(word.isdecimal() for word in words):
        raise bad_line(number, words, "OFF, and the counts of vertices, faces and edges")
    check_count(int(words[0]), "vertices", MOST_VERTICES)
    check_count(int(words[1]))
    return width, int(words[0]), int(words[1])
