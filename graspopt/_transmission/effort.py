"""The caller's `effort=`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from graspopt._inputs import number, real_array
from graspopt.errors import InputError


def given_efforts(effort: object, joints: Sequence[str]) -> dict[Any, float]:
    """The limits by joint name, each above 0. The names are not checked."""
    if not isinstance(effort, Mapping | None):
        values = real_array(effort, "effort")
        if values.shape not in ((), (len(joints),)):
            raise InputError(
                f"effort has shape {values.shape}; expected one number, a dict by joint name, "
                f"or one number for each of the {len(joints)} driven joints"
            )
        effort = dict(zip(joints, np.broadcast_to(values, len(joints)), strict=True))
    return {name: _limit(value, f'effort of "{name}"') for name, value in (effort or {}).items()}


def _limit(value: object, argument: str) -> float:
    if (limit := number(value, argument, allow_inf=True)) <= 0:
        raise InputError(f"{argument} is {limit:g}; expected more than 0, or inf for no limit")
    return limit
