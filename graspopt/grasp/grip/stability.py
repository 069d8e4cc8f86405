"""Whether a grip buckles, from its stiffness with the terms that the forces add as it moves.

A contact counts as a hinge, fixed to both bodies. Round surfaces that roll on each other are more
stable than that, so the verdict errs on the safe side.
"""

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.grip import gaps
from graspopt.grasp.grip.model import Model
from graspopt.grasp.problem.protocols import MovableHand

_NEUTRAL = 1e-10  # of a motion's elastic stiffness
_STEP = 1e-6  # in rad or m


def stiffness_margin(model: Model, let_go: tuple[int, ...], forces: Array) -> float:
    """The factor on the forces (cases, k, 3) at which some motion first has no stiffness left."""
    strain, count = gaps.closed_strain(model, let_go), len(model.scales)
    elastic = strain.T @ strain
    elastic[:count, :count] += model.stiffness
    involved = np.append(np.abs(strain[:, :count]).max(axis=0, initial=0.0) > 0, np.ones(6, bool))
    to_scaled = np.zeros((count + 6, count + 6))
    to_scaled[:count, :count], to_scaled[count:, count:] = (
        np.diag(1 / model.scales),
        model.to_origin,
    )
    geometric = to_scaled @ _geometric(model, forces) @ to_scaled.T / model.contact_stiffness
    elastic, geometric = elastic[involved][:, involved], geometric[:, involved][:, :, involved]
    sizes = np.sqrt(elastic.diagonal().clip(1.0))
    values, axes = np.linalg.eigh(elastic / sizes / sizes[:, None])
    whitened = axes / sizes[:, None] / np.sqrt(values.clip(_NEUTRAL))
    worst = -np.linalg.eigvalsh(whitened.T @ geometric @ whitened).min()
    return float(1 / worst) if worst > 0 else np.inf


def _geometric(model: Model, forces: Array) -> Array:
    """(cases, N + 6, N + 6) The second derivative of Σ f·(the finger's point - the object's)."""
    problem, motions = model.problem, model.actuators.motions
    count, links, positions = motions.shape[1], problem.labels.links, model.table[:, :3]
    matrix, arms = np.zeros((len(forces), count + 6, count + 6)), positions - problem.center
    outer = np.einsum("cki,kj->cij", forces, arms)
    matrix[:, -3:, -3:] = np.einsum("cii->c", outer)[:, None, None] * np.eye(3) - _symmetric(outer)
    if linked := [index for index, link in enumerate(links) if link is not None]:
        twists = model.actuators.joint_jacobians([str(links[i]) for i in linked], positions[linked])
        # A joint turns the velocity that it, or any joint beyond it, gives the point.
        moments = np.cross(twists[None, :, :3], forces[:, linked, :, None], axis=2)
        upper = np.triu(np.einsum("kai,ckaj->cij", twists[:, 3:], moments))
        matrix[:, :count, :count] = motions.T @ (upper + np.triu(upper, 1).swapaxes(1, 2)) @ motions
    matrix[:, :count, :count] += _weight_stiffness(model)
    return matrix


def _symmetric(matrices: Array) -> Array:
    return np.asarray(0.5 * (matrices + matrices.swapaxes(-1, -2)))


def _weight_stiffness(model: Model) -> Array | float:
    """How the torques that carry the hand change as it moves, where they are its weight alone."""
    hand, actuators = model.hand, model.actuators
    plain = actuators.springs is None and actuators.motions.shape[1] == len(hand.joints)
    if not (plain and isinstance(hand, MovableHand) and hasattr(hand, "q")):
        return 0.0
    moved = [hand.moved(hand.q + step).bias for step in _STEP * np.eye(len(hand.joints))]
    return _symmetric((np.array(moved) - hand.bias) / _STEP)
