"""Text that is safe to print: no control characters, and nothing that the stream can't encode."""

import codecs
import io
import os
import sys

from graspopt._text import printable

_HANDLER = "graspopt-respell"
_SPELLINGS = {
    "·": "*",
    "×": "x",
    "²": "^2",
    "³": "^3",
    "₁": "1",
    "₂": "2",
    "ₙ": "n",
    "μ": "mu",
    "Σ": "sum",
    "°": " deg",
    "…": "...",
    "−": "-",
    "∞": "inf",
    "≤": "<=",
    "≥": ">=",
}


def _respell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lost = error.object[error.start : error.end]
    return "".join(_SPELLINGS.get(c) or ascii(c)[1:-1] for c in lost), error.end


codecs.register_error(_HANDLER, _respell)


def tolerate_any_encoding() -> None:
    """Have standard output and error spell out what they can't encode, rather than raise."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def drop_unwritten() -> None:
    """Give up on output that can't be written, or Python fails on it once more as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def shown(text: str) -> str:
    """One line as standard output will show it, so that a table can measure it."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return printable(text).encode(encoding, _HANDLER).decode(encoding)


def note(message: str) -> None:
    """One line on standard error, which keeps standard output for the answer."""
    print(f"graspopt: {printable(message)}", file=sys.stderr, flush=True)
