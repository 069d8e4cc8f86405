"""Answers as JSON that every parser takes: ASCII, with no NaN and no Infinity."""

import json
import math
from typing import Any

import numpy as np

from graspopt.grasp import Solution

_ALWAYS = ("status", "ok", "message", "goal", "objective", "gap", "iterations", "load", "escape")
_IF_OK = ("forces", "normal_forces", "spins", "friction_use", "torques", "shortfall")


def emit(document: object, *, spell_infinity: bool = False) -> None:
    print(dumps(document, spell_infinity=spell_infinity))


def dumps(document: object, *, spell_infinity: bool = False) -> str:
    """A number that is not finite is null, or if asked, "inf" or "-inf"."""
    return json.dumps(_plain(document, spell_infinity), allow_nan=False)


def solution_document(solution: Solution) -> dict[str, Any]:
    """The solution's attributes by their names, with null for those that it can't give."""
    return {
        **{key: getattr(solution, key) for key in _ALWAYS},
        **{key: getattr(solution, key) if solution.ok else None for key in _IF_OK},
        "best_effort": solution.best_effort,
        "explain": solution.explain(),
        "contacts": [contact.name for contact in solution.grasp.contacts],
        "joints": solution.grasp.hand.joints if solution.grasp.hand else [],
    }


def _plain(value: Any, spell_infinity: bool) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item, spell_infinity) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, spell_infinity) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value) if spell_infinity and math.isinf(value) else None
    return value
