"""Whether a grip buckles, from its stiffness with the terms that the forces add as it moves.

A contact counts as a hinge, fixed to both bodies. Round surfaces that roll on each other are more
stable than that, so the verdict errs on the safe side.
"""

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.grip import gaps
from graspopt.grasp.grip.model import Model
from graspopt.grasp.problem.friction import row_norms
from graspopt.grasp.problem.protocols import MovableHand

_NEUTRAL = 1e-10  # of a motion's elastic stiffness
_FLOOR = 0.1  # of the largest normal force: a contact that carries far less may slip
_STEP = 1e-6  # in rad or m


class Tangent:
    """A grip's stiffness under each of some sets of forces (cases, k, 3), in the strain's units."""

    def __init__(self, model: Model, let_go: tuple[int, ...], forces: Array) -> None:
        self._model, self._strain = model, gaps.closed_strain(model, let_go)
        strain, count = self._strain, len(model.scales)
        elastic, to_scaled = strain.T @ strain, np.zeros((count + 6, count + 6))
        elastic[:count, :count] += model.stiffness
        to_scaled[:count, :count], to_scaled[count:, count:] = (
            np.diag(1 / model.scales),
            model.to_origin,
        )
        geometric = to_scaled @ _geometric(model, forces) @ to_scaled.T / model.contact_stiffness
        involved = np.append(strain[:, :count].any(axis=0), np.ones(6, bool))
        sizes = np.sqrt(elastic.diagonal().clip(1.0))[involved]
        values, axes = np.linalg.eigh(elastic[involved][:, involved] / sizes / sizes[:, None])
        # Along these modes the elastic stiffness is 1, or 0 for those that nothing resists.
        self._modes, self._resisted = np.zeros((count + 6, len(sizes))), values > _NEUTRAL
        self._modes[involved] = axes / sizes[:, None] / np.sqrt(values.clip(_NEUTRAL))
        self._geometric = self._modes.T @ geometric @ self._modes

    def margin(self) -> float:
        """The factor on the forces at which some motion first has no stiffness left."""
        worst = -np.linalg.eigvalsh(self._geometric).min()
        return float(1 / worst) if worst > 0 else np.inf

    def friction_use(self, loads: Array, forces: Array) -> float:
        """The most of a derated cone that a load takes once the geometry has moved under it.

        A contact's normal turns by something between the turns of its two bodies, so both count.

        Args:
            loads: (L, 6) In the strain's units. The cases are no load, and then these.
            forces: (1 + L, k, width) What presses in each case, in size coordinates.
        """
        model, modes, count = self._model, self._modes[:, self._resisted], len(self._model.table)
        geometric = self._geometric[:, self._resisted][:, :, self._resisted]
        linear, tangent = loads @ modes[-6:], np.eye(modes.shape[1]) + geometric[0] / 2
        motions = np.linalg.solve(tangent + geometric[1:] / 2, linear[..., None])[..., 0]
        more = ((motions - linear) @ modes.T @ self._strain.T).reshape(len(loads), -1, model.width)
        pressing, floor = forces[1:] + more[:, :count], _FLOOR * forces[..., 0].max(initial=1e-300)
        closed = self._strain[:: model.width][:count].any(axis=1)
        turns = self._turns(motions @ modes.T / model.contact_stiffness)
        uses = [_use(model, pressing, turn, floor)[:, closed] for turn in turns]
        return float(np.max(uses, initial=0.0))

    def _turns(self, motions: Array) -> tuple[Array, Array]:
        """Of each contact's link (L, k, 3), and of the object (L, 1, 3)."""
        model = self._model
        of_links = np.einsum("kij,lj->lki", model.jacobians[:, 3:], motions[:, :-6] / model.scales)
        return of_links, (motions[:, -6:] @ model.to_origin)[:, None, 3:]


def _use(model: Model, pressing: Array, turns: Array, floor: float) -> Array:
    """(L, k) The share of each cone that a force takes once the cone has turned."""
    frames, count, seen = model.directions[:, :3, :3], len(model.table), pressing.copy()
    world = np.einsum("lkp,kpi->lki", pressing[..., :3], frames)
    seen[..., :3] -= np.einsum("kpi,lki->lkp", frames, np.cross(turns, world))
    orders = np.broadcast_to(model.norms[:count], seen.shape[:2])
    gauge = row_norms(seen[..., 1:] / model.slopes[:count, 1:], orders)
    return np.asarray(gauge / (seen[..., 0].clip(0.0) + floor))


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
