"""Reading a file within a limit, and its text in whichever encoding it was saved."""

import codecs
import os
import re
from pathlib import Path

from graspopt.errors import InputError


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


def decoded(content: bytes) -> str:
    """By its byte-order mark, or else as UTF-8, as it declares or as Windows writes."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", errors="replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if b"\0" in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be", errors="replace")
    declared = re.search(rb"""encoding\s*=\s*["']([\w-]+)""", content[:200])
    for encoding in ("utf-8-sig", declared[1].decode() if declared else "cp1252"):
        try:
            return content.decode(encoding)
        except (ValueError, LookupError):
            continue
    return content.decode("cp1252", errors="replace")


def xml_text(content: bytes) -> str:
    """Without comments and declarations: robot tools accept faults in them that expat does not."""
    comment = r"<!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z)"
    return re.sub(comment, lambda found: "\n" * found[0].count("\n"), decoded(content), flags=re.S)
