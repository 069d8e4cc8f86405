"""Answers as JSON that every parser takes: ASCII, with no NaN and no Infinity."""

import json
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from graspopt.grasp import Grip, Solution
from graspopt.grasp.grip.grip import readout_of

if TYPE_CHECKING:
    from graspopt.sim import Shake

_ALWAYS = ("status", "ok", "message", "goal", "objective", "gap", "iterations", "load", "escape")
_IF_OK = ("forces", "normal_forces", "spins", "friction_use", "torques", "shortfall")
_OF_GRIP = ("status", "ok", "stable", "message", "loads", "gains", "friction", "tilt", "stiffness")
_OF_COMMAND = ("setpoints", "torques", "commands", "feedforward")
_OF_SHAKE = ("held", "message", "holds", "settling", "drifts", "slips")
_OF_SQUEEZE = ("squeeze", "squeeze_forces", "forces", "spins", "let_go")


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


def grip_document(grip: Grip) -> dict[str, Any]:
    """The same for a grip, whose hand is a `HandPose`."""
    pose = grip.grasp.hand
    return {
        **{key: getattr(grip, key) for key in _OF_GRIP},
        **{key: getattr(grip, key) if grip.ok else None for key in (*_OF_COMMAND, *_OF_SQUEEZE)},
        "explain": grip.explain(),
        "joint_gains": readout_of(grip).gains,
        "q": pose.q,
        "contacts": [contact.name for contact in grip.grasp.contacts],
        "joints": pose.joints,
        "actuators": pose.hand.actuators,
    }


def shake_document(shake: "Shake") -> dict[str, Any]:
    return {key: getattr(shake, key) for key in _OF_SHAKE} | {"explain": shake.explain()}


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
