"""From a squeeze to what a caller reads: forces in the world, set-points and stability."""

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.grasp.grip import gaps, search
from graspopt.grasp.grip.model import Model
from graspopt.grasp.grip.sinking import sinking, stays_in_place
from graspopt.grasp.grip.squeeze import Squeeze
from graspopt.grasp.grip.stability import Tangent

_MOST_USE = 1.02  # of a derated cone, with the floor of `friction_use`


def pressing(model: Model, loads: Array, squeeze: Squeeze) -> Array:
    """(1 + L, k, width) What presses under no load and under each, in size coordinates."""
    forces = squeeze.forces[: len(loads) + 1]
    if squeeze.let_go and (sunk := sinking(model, squeeze.let_go, forces[0].ravel())):
        changes = gaps.pushes(model, squeeze.let_go, loads @ model.to_origin.T, sunk.gaps)[1]
        forces = np.concatenate([forces[:1], forces[0] + changes.reshape(forces[1:].shape)])
    return forces[:, : len(model.table)]


def wrenches(model: Model, loads: Array, squeeze: Squeeze) -> Array:
    """(1 + L, k, 6) Each contact's whole wrench about itself, in the world's axes."""
    forces = pressing(model, loads, squeeze)
    if model.pull is not None:
        forces = forces + model.pull[: len(model.table)]
    return np.asarray(np.einsum("lkp,kpi->lki", forces, model.directions))


def setpoints(model: Model, squeeze: Squeeze) -> Array:
    """q, plus the sinking, plus the torques over the gains."""
    if (q := getattr(model.hand, "q", None)) is None:
        raise InputError("the grasp's hand has no q to add set-points to; read feedforward instead")
    arms, sunk = model.actuators.arms, search.feedforward(model, squeeze)[0]
    torques = arms @ np.where(model.gains > 0, squeeze.inputs[0, : len(model.gains)], 0.0)
    sizes = np.sqrt(np.where(model.servos.diagonal() > 0, model.servos.diagonal(), 1.0))
    lead = np.linalg.lstsq(model.servos / sizes / sizes[:, None], torques / sizes)[0] / sizes
    return np.asarray(q + sunk + lead)


def is_stable(model: Model, loads: Array, squeeze: Squeeze) -> bool:
    """Whether it neither buckles, nor gives way under the squeeze or a load."""
    tangent = Tangent(model, squeeze.let_go, wrenches(model, loads, squeeze)[..., :3])
    scaled = loads @ model.to_origin.T
    return (
        (factor := tangent.margin()) > 1.0
        and stays_in_place(model, squeeze.let_go, squeeze.forces[0].ravel(), factor)
        and tangent.friction_use(scaled, pressing(model, loads, squeeze)) <= _MOST_USE
    )
