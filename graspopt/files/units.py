"""The units of length that a file may be in."""

from graspopt._inputs import choice

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "um": 1e-6, "in": 0.0254}


def metres_in(unit: object) -> float:
    return METRES[choice(unit, "unit", METRES)]
