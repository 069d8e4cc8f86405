"""Grasps with a NaN among their numbers, as a network that diverges gives. Each fails alone."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from graspopt.grasp.batch.problems import Problems

_ROW_LIMITS = {"effort", "input_range", "constraint_lower", "constraint_upper"}
_MAY_BE_INFINITE = _ROW_LIMITS | {"max_force", "norm"}
_OF_GRASP = _ROW_LIMITS | {"loads", "centers", "bias", "coupling"}  # and not of a contact


def set_aside(problems: Problems) -> tuple[Problems, dict[str, NDArray[np.bool_]]]:
    """The batch with no contacts and no load in place of each such grasp.

    Returns:
        That batch, and for each argument at fault, which grasps (B,) it spoils.
    """
    arrays, faults = dict(problems.arrays), {}
    mask = arrays.pop("mask", np.ones((1, problems.form.contacts)))
    for name, array in arrays.items():
        wrong = np.isnan(array) if name in _MAY_BE_INFINITE else ~np.isfinite(array)
        if name not in _OF_GRASP:  # a masked contact's numbers may be anything
            wrong = np.moveaxis(wrong, 2 if name == "constraint_forces" else 1, 1)
            wrong = wrong.any(axis=tuple(range(2, wrong.ndim))) & (mask != 0)
        if (spoiled := wrong.any(axis=tuple(range(1, wrong.ndim)))).any():
            faults[name] = np.broadcast_to(spoiled, problems.count)
            if name in _OF_GRASP:
                flags = spoiled.reshape(-1, *[1] * (array.ndim - 1))
                arrays[name] = np.where(flags, math.inf if name == "effort" else 0.0, array)
    if not faults:
        return problems, faults
    arrays["mask"] = np.where(np.any(list(faults.values()), axis=0)[:, None], 0.0, mask)
    return replace(problems, arrays=arrays), faults
