"""Which contacts a grip keeps closed: all of them, or failing that what a short search finds."""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.grip import gaps
from graspopt.grasp.grip.model import Model
from graspopt.grasp.grip.program import TOL
from graspopt.grasp.grip.sinking import reach, sinking
from graspopt.grasp.grip.squeeze import Squeeze, least_squeeze
from graspopt.grasp.problem import fields
from graspopt.solver.kernel.method import OPTIMAL, UNDECIDED

TRIALS = 200
_MOST_CONES = 200_000  # over all the trials
_BRANCHES = 4  # of the contacts that a certificate blames most
_BLAMED = 1e-4
_ROUNDS = 20  # of solving again, for gaps or for control ranges


def find_squeeze(model: Model, loads: Array, trials: int = TRIALS) -> Squeeze:
    """For loads about the center. Without a grip, it is the failure with every contact closed.

    What fewer trials find, more find too.
    """
    scaled = np.zeros((len(loads) + 1, 6))
    loads.dot(model.to_origin.T, scaled[1:])
    first = _within_controls(model, scaled, (), ())
    if first.status == OPTIMAL or first.unresisted:
        return first
    trials = min(trials, 2 + _MOST_CONES // (len(scaled) * len(model.slopes)))
    return _let_some_go(model, scaled, first, trials) or first


def _let_some_go(model: Model, loads: Array, first: Squeeze, trials: int) -> Squeeze | None:
    """Best first: open one more of the blamed contacts of the trial that fell short by least."""
    table, can_open = model.table, np.ones(len(model.slopes), bool)
    can_open[: len(table)] = (table[:, fields.MIN_FORCE] == 0) & (table[:, fields.ADHESION] == 0)
    queue, tried = [(0.0, first.let_go, first)], {first.let_go}
    while queue and len(tried) < trials:
        failed, found = heapq.heappop(queue)[2], []
        blame = (1.0 if failed.status == UNDECIDED else failed.on_cones.sum(axis=0)) * can_open
        blame[list(failed.let_go)] = 0.0
        for index in np.argsort(-blame, kind="stable")[:_BRANCHES].tolist():
            let_go = tuple(sorted({*failed.let_go, index}))
            if blame[index] <= _BLAMED * blame.max() or let_go in tried:
                continue
            tried.add(let_go)
            trial = _within_controls(model, loads, let_go, [np.zeros(len(let_go))])
            if trial.status != OPTIMAL and not trial.unresisted:
                heapq.heappush(queue, (trial.shortage, let_go, trial))
            elif settled := _at_its_own_gaps(model, loads, trial):
                found.append(settled)
        if found:
            return min(found, key=lambda each: float(np.linalg.norm(each.forces[0])))
    return None


def _at_its_own_gaps(model: Model, loads: Array, squeeze: Squeeze) -> Squeeze | None:
    """Solve again until the loads are held from the gaps that the squeeze itself opens."""
    let_go, openings = squeeze.let_go, [np.zeros(len(squeeze.let_go))]
    while squeeze.status == OPTIMAL and len(openings) <= _ROUNDS:
        if (sunk := sinking(model, let_go, squeeze.forces[0].ravel())) is None:
            break
        forces = squeeze.forces.reshape(len(squeeze.forces), -1)
        own = forces[0] + gaps.pushes(model, let_go, loads[1:], sunk.gaps)[1]
        misses = np.abs(forces[1:].reshape(-1, *own.shape) - own).max(axis=2).min(axis=0)
        if misses.max() <= TOL * np.abs(forces).max():
            return squeeze
        openings.append(sunk.gaps)
        squeeze = _within_controls(model, loads, let_go, openings)
    return None


def feedforward(model: Model, squeeze: Squeeze) -> tuple[Array, Array]:
    """How far the driven joints sink in, and each actuator's force where they have not."""
    arms, let_go, forces = model.actuators.arms, squeeze.let_go, squeeze.forces[0].ravel()
    found = sinking(model, let_go, forces)
    motion = (found.motion if found else reach(model, let_go, forces).inverse @ forces)[: len(arms)]
    sunk = motion / (model.scales[: len(arms)] * model.contact_stiffness)
    return sunk, squeeze.inputs[0, : arms.shape[1]] + model.gains * (sunk @ arms)


def _within_controls(
    model: Model, loads: Array, let_go: tuple[int, ...], openings: Sequence[Array]
) -> Squeeze:
    """A servo's set-point also pays for the sinking, so a control range allows a little less."""
    limited, ranges = model.actuators.has_control_range, model.ranges
    for _ in range(_ROUNDS):
        squeeze = least_squeeze(model, loads, let_go, ranges, openings)
        if squeeze.status != OPTIMAL or not np.count_nonzero(limited):
            return squeeze
        wanted, count = feedforward(model, squeeze)[1], len(limited)
        excess = wanted - wanted.clip(
            *np.where(limited, model.ranges[:count], (-math.inf, math.inf)).T
        )
        if (np.abs(excess) <= 1e-6 * np.abs(wanted)).all():
            return squeeze
        reached, ranges = squeeze.inputs[0, :count] - excess, ranges.copy()
        ranges[:count, 0] = np.where(excess < 0, reached, ranges[:count, 0])
        ranges[:count, 1] = np.where(excess > 0, reached, ranges[:count, 1])
    return squeeze._replace(status=UNDECIDED)
