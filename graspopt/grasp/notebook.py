"""The columns that solutions, grips and batches show in a notebook.

Those classes import this module, so it reads only their public attributes.
"""

from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._notebook import Columns

_NOISE = 1e-7  # of the largest in a column: what is less shows as 0


def solution_tables(solution: Any) -> list[Columns]:
    """A row for each contact, and then for each joint. Without forces, where the contacts are."""
    grasp = solution.grasp
    if not solution.ok:
        return [_geometry(grasp)]
    contacts = {
        "contact": _names(grasp),
        **_components("force {}, N", solution.forces),
        "normal force, N": _tidy(solution.normal_forces),
        "friction use": _percent(solution.friction_use),
    }
    if solution.spins.any():
        contacts["spin, N·m"] = _tidy(solution.spins)
    if grasp.hand is None:
        return [contacts]
    joints = {"joint": grasp.hand.joints, "torque": _tidy(solution.torques)}
    return [contacts, joints | {"effort": grasp.hand.effort}]


def grip_tables(grasp: Any, readout: Any) -> list[Columns]:
    """The command, and each contact over all the loads. Without a command, the contacts' places."""
    if np.isnan(readout.use).any():
        return [_geometry(grasp)]
    joints = {
        "joint": grasp.hand.joints,
        "set-point": [None if np.isnan(each) else f"{each:.6f}" for each in readout.setpoints],
        "gain": readout.gains,
        "torque": _tidy(readout.torques[0]),
    }
    contacts = {
        "contact": _names(grasp),
        "normal force under no load, N": _tidy(readout.normal_forces[0]),
        "most normal force, N": _tidy(readout.normal_forces.max(axis=0)),
        "most use of the derated cone": _percent(readout.use.max(axis=0)),
    }
    return [joints, contacts]


def batch_table(batch: Any) -> Columns:
    """A row for each grasp."""
    return {
        "grasp": range(len(batch)),
        "status": batch.status,
        batch.goal: batch.objective,
        "iterations": batch.iterations,
    }


def _geometry(grasp: Any) -> Columns:
    if not grasp.contacts:
        return {}
    return {
        "contact": _names(grasp),
        **_components("{}, m", np.array([each.position for each in grasp.contacts])),
        **_components("normal {}", np.array([each.normal for each in grasp.contacts])),
        "μ": [", ".join(f"{mu:.4g}" for mu in np.ravel(each.mu)) for each in grasp.contacts],
    }


def _names(grasp: Any) -> list[str]:
    return [str(each.name or each.link or i) for i, each in enumerate(grasp.contacts)]


def _components(heading: str, vectors: Array) -> dict[str, Array]:
    columns = zip("xyz", _tidy(vectors).T, strict=False)
    return {heading.format(axis): column for axis, column in columns}


def _tidy(values: Array) -> Array:
    return np.where(np.abs(values) > _NOISE * np.abs(values).max(initial=0.0), values, 0.0)


def _percent(shares: Array) -> list[str]:
    return [f"{share:.1%}" for share in shares]
