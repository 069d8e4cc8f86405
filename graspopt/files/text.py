"""From a file's bytes to its text."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from graspopt.errors import InputError
from graspopt.shapes.reading import read_bytes

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    (b"PK\x03\x04",): "a workbook or an archive",
    (b"\xd0\xcf\x11\xe0",): "an .xls workbook, or one with a password; save it as plain .xlsx",
    (b"\x93NUMPY",): "a NumPy array, which is read as a batch",
    (b"\x1f\x8b",): "compressed; unpack it first",
}
_SHOWN = 40


class Text(NamedTuple):
    """A file's text, with \\n for every line end. If `guessed`, only its ASCII is certain."""

    file: Path
    content: str
    guessed: bool


def read_text(path: object, largest: int, encoding: str | None = None) -> Text:
    """The text of a file of at most `largest` bytes."""
    return decode(*read_bytes(path, largest), encoding)


def decode(file: Path, data: bytes, encoding: str | None) -> Text:
    """A byte-order mark decides, then `encoding`. Without either: UTF-16, UTF-8, Windows-1252."""
    for starts, kind in _NOT_TEXT.items():
        if data.startswith(starts):
            raise InputError(f"{file.name} is not text, but {kind}")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known, guessed = marked or encoding or _unmarked_utf16(data), False
    try:
        content = data.decode(known or "utf-8")
    except UnicodeError as error:
        if known:
            raise InputError(f"{file.name} is not valid {known}: {error}") from None
        content, guessed = data.decode("cp1252", errors="replace"), True
    except (LookupError, TypeError, ValueError):
        raise InputError(f'encoding is {encoding!r}; expected a name such as "cp1251"') from None
    content = re.sub(r"\r+\n?", "\n", content.lstrip("\ufeff").rstrip("\x1a"))
    if (zero := content.find("\0")) >= 0:
        line = content.count("\n", 0, zero) + 1
        raise InputError(f"{file.name}, line {line}: a zero byte; it is damaged, or not text")
    return Text(file, content, guessed)


def quoted(text: str) -> str:
    """A piece of a file, short enough for a message."""
    return repr(text if len(text) <= _SHOWN else f"{text[:_SHOWN]}…")


def _unmarked_utf16(data: bytes) -> str | None:
    """Mostly ASCII text in UTF-16 has a zero in every other byte."""
    even, odd = data[0:4000:2], data[1:4000:2]
    for zeros, rest, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) > 10 * rest.count(0):
            return name
    return None
