"""Columns and arrays that a file has beyond those that are read."""

import difflib
import re
from collections.abc import Iterable, Sequence

from graspopt.errors import InputError
from graspopt.files.text import quoted

_NEAR = 0.75
_LISTED = 12
_OTHER_WORDS = ("adhesive",)  # near to a known name, and no slip


def refuse_misspelt(where: str, name: str, absent: Iterable[str]) -> None:
    """Leaving out a misspelt limit would change the answer, so a near miss is an error.

    Args:
        absent: The known names that the file does not have.
    """
    words = re.findall(r"[^\W_]+", name[:60].lower())
    if "_".join(words) in _OTHER_WORDS:
        return
    for known in difflib.get_close_matches("_".join(words), list(absent), cutoff=_NEAR):
        if _is_misspelling(words, known.split("_")):
            raise InputError(
                f'{where}: {quoted(name)} is unknown; did you mean "{known}"? '
                "If not, remove it or give it a name unlike that"
            )


def left_out(kind: str, names: Sequence[str]) -> str:
    """The words of the one warning that names them."""
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    listed = ", ".join(map(quoted, names[:_LISTED]))
    return f"left out the {kind}{'s' * (len(names) > 1)} {listed}{more}"


def _is_misspelling(words: list[str], known: list[str]) -> bool:
    """A slip in each word, an abbreviation, or the same start. "normal_force" has none of these."""
    written, right = "".join(words), "".join(known)
    letters = iter(right)
    abbreviated = written[0] == right[0] and all(letter in letters for letter in written)
    slipped = len(words) == len(known) and all(map(_one_slip_apart, words, known))
    return slipped or abbreviated or written[:3] == right[:3] or _one_slip_apart(written, right)


def _one_slip_apart(first: str, second: str) -> bool:
    """Equal but for one letter that is added, dropped, changed or swapped with the next."""
    same = next((i for i, x in enumerate(first) if second[i : i + 1] != x), len(first))
    a, b = first[same:], second[same:]
    return a[1:] in (b, b[1:]) or a == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:])
