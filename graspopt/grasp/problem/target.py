"""The target and the weights of min_norm: √Σ wᵢ‖fᵢ − targetᵢ‖², with spins counted as usual.

A record holds them after its END, as a row (target, weight) for each contact.
"""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, real_array
from graspopt.errors import GraspWarning, InputError
from graspopt.grasp.problem.features import ADHESIVE, TARGET
from graspopt.grasp.problem.problem import Form

_WHOLE_FORCES = (
    "target is a solution's forces, which include the adhesion, but a target is for what presses; "
    "the squeeze falls by the adhesion. Pass the solution itself as the target"
)


def checked_weights(weights: ArrayLike | None) -> Array:
    """A copy of one weight for all contacts, or of one for each."""
    values = np.array(finite_array(1.0 if weights is None else weights, "weights"))
    if not (values > 0).all():
        where = f"[{(values <= 0).argmax()}]" if values.ndim == 1 else ""
        raise InputError(f"weights{where} is {values[values <= 0][0]:g}; a weight is above 0")
    return values


def target_rows(form: Form, target: ArrayLike | None, weights: Array) -> Array:
    """(k, 4) The end of a record. That the target is finite is left to the kernel to check."""
    rows, shape = np.zeros((form.contacts, 4)), (form.contacts, 2 if form.planar else 3)
    if weights.shape not in ((), shape[:1]):
        raise InputError(f"weights has shape {weights.shape}; expected {shape[:1]}, one a contact")
    rows[:, 3] = weights
    if target is not None:
        forces = real_array(target, "target")
        if forces.shape != shape:
            raise InputError(
                f"target has shape {forces.shape}; expected {shape}, a force a contact"
            )
        if form.features & ADHESIVE and forces.base is not None and _is_record(forces.base, form):
            warnings.warn(_WHOLE_FORCES, GraspWarning, stacklevel=3)
        rows[:, : shape[1]] = forces
    return rows


def _is_record(array: Any, form: Form) -> bool:
    is_frozen = isinstance(array, np.ndarray) and not array.flags.writeable
    return is_frozen and np.shape(array) in {
        (form.record_size + more,) for more in (0, 4 * form.contacts)
    }


def require_min_norm(objective: object) -> None:
    if objective != "min_norm":
        raise InputError(f'objective is {objective!r}; only "min_norm" takes a target or weights')


def form_of_record(form: Form, record: Array) -> Form:
    """A grasp's form, with the feature TARGET if this record of it has one."""
    return form.with_features(form.features | TARGET) if record.size > form.record_size else form


def read_target(form: Form, record: Array) -> tuple[Array, Array]:
    """A record's target (k, 3) and weights (k,): zeros and ones if it has none."""
    rows = record[form.rates.stop :].reshape(-1, 4)
    return (
        (rows[:, :3], rows[:, 3])
        if rows.size
        else (np.zeros((form.contacts, 3)), np.ones(form.contacts))
    )
