"""The `constraints` of a scene."""

import math
from typing import Any

import numpy as np

from graspopt.files import limits
from graspopt.files.scene.entry import Entry
from graspopt.files.scene.per_contact import PerContact
from graspopt.grasp import Constraint
from graspopt.grasp.problem.constraint import check_constraint_count

_COEFFICIENTS = ("forces", "along_normals")
_BOUNDS = ("lower", "upper")


def read_constraints(entry: Entry, rows: PerContact) -> list[Constraint]:
    items = entry.items()
    with entry.blamed():
        check_constraint_count(len(items))
    # A name stands for any number of rows, so the size of the file does not bound them.
    if (count := len(items) * len(rows.contacts) * (rows.size + 1)) > limits.SCENE_VALUES:
        raise entry.error(
            f"with a row for every contact they are {count:,} values; "
            f"the limit is {limits.SCENE_VALUES:,}"
        )
    return [_read(item, rows) for item in items]


def constraint_document(constraint: Constraint) -> dict[str, Any]:
    """An infinite bound is left out."""
    name = {} if constraint.name is None else {"name": str(constraint.name)}
    bounds = {key: value for key in _BOUNDS if math.isfinite(value := getattr(constraint, key))}
    return {**name, **bounds, "forces": constraint.forces.tolist()}


def _read(entry: Entry, rows: PerContact) -> Constraint:
    found = entry.fields(("name", *_BOUNDS, *_COEFFICIENTS))
    if entry.one_of(found, _COEFFICIENTS) == "forces":
        forces = rows.vectors(found["forces"])
    else:
        normals = np.reshape([contact.normal for contact in rows.contacts], (-1, rows.size))
        forces = rows.numbers(found["along_normals"], 0.0)[:, None] * normals
    bounds = {key: found[key].number() for key in _BOUNDS if key in found}
    with entry.blamed():
        return Constraint(forces, name=found["name"].text() if "name" in found else None, **bounds)
