"""The `loads` of a scene."""

from typing import Any

import numpy as np

from graspopt._inputs import Array, finite_array
from graspopt.files import limits
from graspopt.files.scene.entry import Entry
from graspopt.grasp import weight


def read_loads(entry: Entry, gravity: Array) -> dict[str, Array]:
    if not isinstance(entry.value, dict):
        raise entry.error("expected loads by name, as in `rest: {mass: 0.2}`")
    if (count := len(entry.value)) > limits.SCENE_LOADS:
        raise entry.error(f"there are {count:,} loads; the limit is {limits.SCENE_LOADS:,}")
    return {name: _read(load, gravity) for name, load in entry.named().items()}


def load_document(load: Array) -> dict[str, Any]:
    *force, torque = load.tolist()
    if len(force) == 2:
        return {"force": force, "torque": torque}
    return {"force": load[:3].tolist(), **({"torque": load[3:].tolist()} if load[3:].any() else {})}


def _read(entry: Entry, gravity: Array) -> Array:
    """The sum of a weight, a force and a torque."""
    if not isinstance(entry.value, dict):
        raise entry.error("expected a name with a mass, a force or a torque: `rest: {mass: 0.2}`")
    found, size = entry.fields(("mass", "force", "torque")), len(gravity)
    if not found:
        raise entry.error('expected "mass", "force" or "torque"')
    with entry.blamed(), np.errstate(over="ignore", invalid="ignore"):
        load = weight(found["mass"].number() if "mass" in found else 0.0, gravity) + 0.0
        if "force" in found:
            load[:size] += finite_array(found["force"].numbers(), "force", (size,))
        if "torque" in found:
            shape = (3,) if size == 3 else ()
            load[size:] = finite_array(found["torque"].numbers(), "torque", shape)
        return finite_array(load, "load")
