"""Showing users' text as text, and numbers as figures."""

import unicodedata

_HIDDEN = ("Cc", "Cf", "Cs", "Zl", "Zp")


def printable(text: str) -> str:
    """The text with its control characters spelt out, so that it stays on its line."""
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in _HIDDEN else c for c in text)


def fixed(number: float, decimals: int) -> str:
    """The number to so many decimals, with no minus sign if it rounds to zero."""
    text = f"{number:.{decimals}f}"
    return text.removeprefix("-") if float(text) == 0 else text
