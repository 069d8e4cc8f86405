"""Warnings about a hand's file."""

import inspect
import math
import warnings
from collections.abc import Iterable, Mapping

from graspopt._text import printable
from graspopt.errors import GraspWarning
from graspopt.hand.description import Description

_DEGREES = (15.0, 360.0)  # below this a range may be two turns, and above it a stand-in for none


def warn(message: str) -> None:
    """Warn at the caller's own line, from however deep a file is read on first use."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("graspopt.", "functools")):
        frame, level = frame.f_back, level + 1
    warnings.warn(printable(message), GraspWarning, stacklevel=level)


def listed(names: Iterable[str]) -> str:
    """The first few names, in quotes."""
    quoted = [f'"{name:.80}"' for name in names]
    return ", ".join(quoted[:4]) + (f" and {len(quoted) - 4} more" if quoted[4:] else "")


def warn_of_degrees(hand: Description) -> None:
    """Warn of joint ranges that look like degrees which were read as radians."""
    odd = {
        name: joint
        for name, joint in hand.joints.items()
        if not joint.slides and _DEGREES[0] <= max(-joint.lower, joint.upper) <= _DEGREES[1]
    }
    if first := next(iter(odd.values()), None):
        warn(
            f"{hand.label}: the range of {listed(odd)} looks like degrees, as in {first.lower:g} "
            f"to {first.upper:g}, and is read as radians"
        )


def warn_of_radians(label: str, ranges: Mapping[str, tuple[float, float]]) -> None:
    """Warn if the ranges of a file's hinges, which it gives in degrees, look like radians."""
    odd = {name: ends for name, ends in ranges.items() if max(map(abs, ends)) <= math.tau + 0.02}
    if odd and 2 * len(odd) >= len(ranges):
        lower, upper = next(iter(odd.values()))
        warn(
            f"{label}: the range of {listed(odd)} looks like radians, as in {lower:g} to "
            f'{upper:g}, and is read as degrees; for radians add <compiler angle="radian"/>'
        )
