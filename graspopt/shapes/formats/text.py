"""Text as editors and exporters save it: lines, numbers and XML."""

import codecs
import re
from collections.abc import Callable, Iterator
from xml.parsers import expat

import numpy as np

from graspopt._inputs import Array
from graspopt.shapes.formats.model import check_count
from graspopt.shapes.reading import decoded

_MOST_LINES = 5_000_000
_LONGEST_LINE = 10_000_000
_BLOCK = 1 << 20  # characters that are split at a time, so that their words take little memory
_SPACE = re.compile(r"\s")


def is_wide(content: bytes) -> bool:
    """Whether it starts with the mark of UTF-16 or UTF-32."""
    return content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE))


def plain(content: bytes) -> str:
    """The text, with one kind of line end and without padding after it."""
    text = decoded(content).replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
    check_count(text.count("\n"), "lines", _MOST_LINES)
    return text.rstrip("\0\x1a")


def worded_lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the words of each line that has any before its comment."""
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > _LONGEST_LINE:
            check_count(len(line), "characters on one line", _LONGEST_LINE)
        if words := (line.partition("#")[0] if "#" in line else line).split():
            yield number, words


def bad_line(number: int, words: list[str], expected: str) -> ValueError:
    """An error about one line, for the caller to raise."""
    line = " ".join(words[:40])
    hint = ", with decimal points and no commas" if "," in line else ""
    return ValueError(f"line {number} is {line!r:.80}; expected {expected}{hint}")


def numbers(text: str | None) -> Array:
    """All the numbers of a text that holds nothing else."""
    text, start, blocks = text or "", 0, [np.empty(0)]
    while start < len(text):
        space = _SPACE.search(text, start + _BLOCK)
        end = space.end() if space else len(text)
        words = text[start:end].split()
        try:
            blocks.append(np.array(words, dtype=np.float64))
        except ValueError as error:
            word = str(error).partition(": ")[2]
            hint = ", with a decimal point and no comma" if "," in word else ""
            raise ValueError(f"it has {word:.80}; expected a number{hint}") from None
        start = end
    return np.concatenate(blocks)


def parse_xml(
    content: bytes,
    most_tags: int,
    start: Callable[[str, dict[str, str]], object],
    end: Callable[[str], object] | None = None,
    data: Callable[[str], object] | None = None,
) -> None:
    """Call the handlers. Entities are refused, so nothing is expanded and nothing is fetched."""

    def doctype(_name: str, _system: str | None, _public: str | None, declares: bool) -> None:
        if declares:
            raise ValueError("XML entities and other declarations in a DOCTYPE are not read")

    check_count(content.count(b"<"), "XML tags", most_tags)
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = data, doctype
    if not (content.isascii() and content.startswith(b"<") and b"\0" not in content[:4]):
        content = decoded(content).lstrip().encode(errors="replace")
    try:
        parser.Parse(content.rstrip(b"\0"), True)
    except expat.ExpatError as error:
        raise ValueError(f"this is not XML: {error}") from None
