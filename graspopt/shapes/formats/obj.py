"""Wavefront OBJ."""

from array import array
from pathlib import Path

import numpy as np

from graspopt.shapes.formats.model import MOST_TRIANGLES, Model, check_count
from graspopt.shapes.formats.polygons import triangulate
from graspopt.shapes.formats.text import bad_line, plain, worded_lines


def read(content: bytes, _file: Path) -> Model:
    """The faces of all objects and groups. Points, lines and materials are left out."""
    text = plain(content)
    check_count(text.count("\nf ") + text.count("\nf\t"), "triangles or more")
    coordinates, corners, counts = array("d"), array("q"), array("q")
    for number, words in worded_lines(_unwrapped(text)):
        keyword = words[0].lower()
        if keyword == "v":
            try:
                coordinates.extend((float(words[1]), float(words[2]), float(words[3])))
            except (ValueError, IndexError):
                raise bad_line(number, words, "three numbers") from None
        elif keyword in ("f", "fo"):
            corners.extend(_face(number, words, len(coordinates) // 3))
            counts.append(len(words) - 1)
            if len(corners) - 2 * len(counts) > MOST_TRIANGLES:
                check_count(len(corners) - 2 * len(counts), "triangles or more")
        elif keyword == "surf":
            raise ValueError(f"line {number} has a free-form surface; export it as polygons")
        elif keyword.startswith(("v,", "v;", "f,", "f;")):
            raise bad_line(number, words, "values that are set apart by spaces")
    vertices = np.array(coordinates).reshape(-1, 3)
    if (last := np.max(corners, initial=-1)) >= len(vertices):
        raise ValueError(f"a face names vertex {last + 1}, and there are {len(vertices):,}")
    return Model(vertices, triangulate(vertices, corners, counts))


def _unwrapped(text: str) -> str:
    """A backslash continues a vertex or a face, but may also just end a folder's name."""
    if "\\" not in text:
        return text
    lines, first = text.split("\n"), None
    parts: list[str] = []
    for i, line in enumerate(lines):
        goes_on = line.rstrip().endswith("\\") and "#" not in line
        if first is None and goes_on and line.lstrip()[:2].rstrip(" \t\\") in ("v", "f"):
            first, parts = i, []
        if first is not None:
            parts.append(line.rstrip().removesuffix("\\"))
            lines[i] = ""
            if not goes_on or i == len(lines) - 1:
                lines[first], first = " ".join(parts), None
    return "\n".join(lines)


def _face(number: int, words: list[str], so_far: int) -> list[int]:
    """Indices from 0. In the file they are from 1, or back from the last vertex so far."""
    try:
        given = [int(word.partition("/")[0]) for word in words[1:]]
    except ValueError:
        given = []
    if len(given) < 3 or 0 in given or min(given) < -so_far or max(given) >= 2**62:
        expected = f"three or more vertices, counted from 1 or back from -1 to {-so_far}"
        raise bad_line(number, words, expected)
    return [i - 1 if i > 0 else so_far + i for i in given]
