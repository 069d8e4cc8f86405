"""STL, binary or text."""

import re
from pathlib import Path

import numpy as np

from graspopt.shapes.formats.model import Model, check_count
from graspopt.shapes.formats.polygons import triangulate
from graspopt.shapes.formats.text import numbers, plain
from graspopt.shapes.reading import decoded

_HEADER = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_NAME = re.compile(r"^[ \t]*(?:end)?solid\b(?:(?!facet normal).)*", re.MULTILINE)


def read(content: bytes, _file: Path) -> Model:
    """A binary header may start with "solid" too, and padding may follow the last facet."""
    count = int.from_bytes(content[80:_HEADER], "little")
    room, spare = divmod(len(content) - _HEADER, _FACET.itemsize)
    if (count, 0) != (room, spare) and _is_text(content):
        return _from_text(plain(content).lower())
    if room < 0:
        raise ValueError(f"it has {len(content)} bytes, too few for a header")
    if count > room:
        raise ValueError(f"it is cut short, with {room:,} of its {count:,} triangles")
    if not count and not spare:  # a writer that streams can't go back to fill in the count
        count = room
    vertices = np.frombuffer(content, _FACET, count, _HEADER)["corners"].reshape(-1, 3)
    return Model(vertices.astype(np.float64), np.arange(3 * count).reshape(-1, 3))


def _is_text(content: bytes) -> bool:
    """A binary count within the limit has a byte of 0, which no text has before its end."""
    start = decoded(content[:4000]).rstrip("\0").lower()
    return "\0" not in start and ("solid" in start or "facet" in start)


def _from_text(text: str) -> Model:
    *loops, rest = _NAME.sub("", text).split("endloop")
    check_count(len(loops))
    if "vertex" in rest:
        raise ValueError(f"it is cut short, in facet {len(loops) + 1:,}")
    bodies = [loop[loop.find("vertex") :] for loop in loops]
    counts = [body.count("vertex") for body in bodies]
    if min(counts, default=3) < 3:
        raise ValueError(f"facet {counts.index(min(counts)) + 1:,} has fewer than three vertices")
    values = numbers(" ".join(bodies).replace("vertex", " "))
    if len(values) != 3 * sum(counts):
        raise ValueError(f"its {sum(counts):,} vertices have {len(values):,} numbers, not 3 each")
    vertices = values.reshape(-1, 3)
    return Model(vertices, triangulate(vertices, np.arange(len(vertices)), counts))
