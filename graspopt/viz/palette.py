"""The colours of every picture.

Friction use runs from dark blue to light amber, so that lightness alone gives its order. Faults
are dark crimson, and also have a word or a cross.
"""

from collections.abc import Sequence

import numpy as np

INK = "#1b2230"
QUIET = "#7c8798"
FAULT = "#b0123c"
PULL = "#8a4fc7"
OBJECT = "#e6edf8"

RAMP = ((0.0, "#2450b8"), (0.45, "#1a8fae"), (0.8, "#86ad3c"), (1.0, "#f5a300"))
"""Friction use, and its colour."""


def hex_color(channels: Sequence[float]) -> str:
    return "#" + bytes(round(255 * min(max(each, 0.0), 1.0)) for each in channels[:3]).hex()


def use_color(use: float) -> str:
    stops = [stop for stop, _ in RAMP]
    channels = np.array([list(bytes.fromhex(color[1:])) for _, color in RAMP]).T / 255
    return hex_color([float(np.interp(use, stops, channel)) for channel in channels])
