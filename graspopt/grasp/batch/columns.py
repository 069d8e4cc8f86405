"""Copying a batch's arguments into the columns of its packed grasps."""

import functools

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import kernel
from graspopt._compile.memory import span_of
from graspopt._inputs import Array
from graspopt.grasp.problem import arguments, features, fields, packing
from graspopt.grasp.problem.problem import Form, Problem

_VECTORS = {"positions": fields.POSITION, "normals": fields.NORMAL, "tangent": fields.TANGENT}
_NUMBERS = {"mask": fields.ACTIVE, "mu": fields.MU, **packing.OPTION_FIELDS}
_ROWS = {"bias": fields.OFFSET, "effort": fields.EFFORT}
_BOUNDS = {"constraint_lower": fields.LOWER, "constraint_upper": fields.UPPER}


@functools.lru_cache(maxsize=64)
def _columns(name: str, form: Form, inputs: int) -> NDArray[np.intp]:
    """Where each number of one grasp's argument goes; for "mu", the first of each pair."""
    coupled = bool(form.features & features.COUPLED)
    numbered = Problem(
        form, np.arange(float(fields.packed_size(form.contacts, form.rows, coupled)))
    )
    size = 2 if form.planar else 3
    if name in _VECTORS:
        places = numbered.contacts[:, _VECTORS[name] : _VECTORS[name] + size]
    elif name in _NUMBERS:
        places = numbered.contacts[:, _NUMBERS[name]]
    elif name in _ROWS:
        places = numbered.rows[_ROWS[name], : form.joints if name == "effort" else inputs]
    elif name == "input_range":
        places = numbered.rows[fields.LOWER : fields.UPPER + 1, :inputs].T
    elif name == "coupling":
        places = numbered.coupling[:inputs, :inputs]
    elif name in _BOUNDS:
        places = numbered.rows[_BOUNDS[name], inputs:]
    elif name == "constraint_forces":
        places = numbered.jacobians[:, :size, inputs:].transpose(2, 0, 1)
    else:
        places = numbered.center[:size] if name == "centers" else numbered.jacobians[..., :inputs]
    return places.astype(np.intp).ravel()


@kernel
def _spread(packed: Array, columns: NDArray[np.intp], shift: int, values: Array) -> None:
    """What NumPy's indexing does, several times as fast on rows this short."""
    places, width = span_of(columns), columns.size
    for row in range(len(packed)):
        target = span_of(packed) + (row * packed.shape[1] + shift)
        source = span_of(values) + row * width
        for i in range(width):
            target[places[i]] = source[i]


def write_argument(packed: Array, name: str, values: Array, form: Form, inputs: int) -> None:
    """Write an argument of `solve_batch`, which has a row for each packed grasp.

    Args:
        inputs: How many of the rows are a hand's.
    """
    if name == "mask":
        arguments.check_flags(values, name)
    elif name == "tangent":
        values = arguments.given_tangents(values)
    columns = _columns(name, form, inputs)
    for shift, part in enumerate((values[..., 0], values[..., 1]) if name == "mu" else (values,)):
        flat = np.ascontiguousarray(part, np.float64).reshape(len(packed) * columns.size)
        if not flat.flags.aligned:
            flat = flat.copy()
        flat.flags.writeable = False  # as a mapped file is, so that the kernel compiles once
        _spread(packed, columns, shift, flat)
