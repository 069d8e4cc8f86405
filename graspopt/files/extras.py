"""Columns and arrays that a file has beyond those that are read."""

import difflib
import warnings
from collections.abc import Iterable, Sequence

from graspopt.errors import GraspWarning, InputError
from graspopt.files.text import quoted

_NEAR = 0.75


def refuse_misspelt(where: str, name: str, known: Iterable[str]) -> None:
    """Leaving out a misspelt limit would change the answer, so a near miss is an error."""
    if nearest := difflib.get_close_matches(name.lower(), list(known), n=1, cutoff=_NEAR):
        raise InputError(
            f'{where}: {quoted(name)} is unknown; did you mean "{nearest[0]}"? '
            "If not, remove it or give it a name unlike that"
        )


def warn_unread(file: str, kind: str, names: Sequence[str]) -> None:
    if names:
        listed = ", ".join(map(quoted, names[:12]))
        message = f"{file}: left out the {kind}{'s' * (len(names) > 1)} {listed}"
        warnings.warn(message, GraspWarning, stacklevel=3)
