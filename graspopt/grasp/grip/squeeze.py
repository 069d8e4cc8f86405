"""The gentlest squeeze with one choice of the contacts that stay closed."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.grip import cases, gaps, program
from graspopt.grasp.grip.model import Model
from graspopt.grasp.grip.program import TOL, Program
from graspopt.grasp.grip.sinking import Reach, is_within_reach, reach, sinking
from graspopt.grasp.problem import features, fields
from graspopt.solver.kernel.method import INFEASIBLE, OPTIMAL, UNDECIDED

_NOTHING = np.zeros((0, 0))
_NO_PULL = np.zeros(6)
_SPARE = 1e3  # a spare force costs this many times less than a contact's
_IDLE = 100.0  # and a motion that makes no force, this many times


class Squeeze(NamedTuple):
    """An optimum, or what stands in the way.

    Attributes:
        let_go: The contacts and stops that are left open.
        forces: (cases, k + stops, width) What presses, in size coordinates: under no load, under
            each load, and then under each load from each set of gaps at the open contacts.
        inputs: (cases, inputs) The same for the model's inputs.
        unresisted: The loads that nothing resists. Then no more is set.
        on_cones: (cases, k + stops) How much the certificate blames each cone.
        on_limits: (inputs + k, 2) And each end of each input's and each normal force's range.
        is_far: Whether a gentler squeeze was refused, as the hand would travel too far to make it.
    """

    status: int
    let_go: tuple[int, ...]
    forces: Array
    inputs: Array
    unresisted: tuple[int, ...] = ()
    on_cones: Array = np.zeros((0, 0))
    on_limits: Array = np.zeros((0, 2))
    shortage: float = math.inf
    is_far: bool = False


class _Limits(NamedTuple):
    """Quantities that are linear in the unknowns: values[case] + slopes @ y lies in `ranges`."""

    slopes: Array
    values: Array
    ranges: Array


def least_squeeze(
    model: Model, loads: Array, let_go: tuple[int, ...], ranges: Array, openings: Sequence[Array]
) -> Squeeze:
    """For loads in the strain's units, of which the first is zero.

    Args:
        ranges: Of the inputs.
        openings: Sets of gaps at the open contacts. Each load must be held from each set too.
    """
    strain = gaps.closed_strain(model, let_go)
    motions, changes, unresisted, basis = cases.linear_model(strain, model.stiffness, loads)
    if len(unresisted):
        return Squeeze(INFEASIBLE, let_go, _NOTHING, _NOTHING, tuple(unresisted.tolist()))
    if let_go:
        motions, changes = gaps.with_closing(model, let_go, loads, openings, (motions, changes))
    wrench = _NO_PULL
    if model.pull is not None:  # what presses must first balance the pull
        wrench = -model.pull.ravel() @ model.strain[:, -6:]
        base = np.linalg.lstsq(strain[:, -6:].T, wrench, 1e-9)[0]
        if np.abs(base @ strain[:, -6:] - wrench).max() > TOL * np.abs(model.pull).max():
            return Squeeze(INFEASIBLE, let_go, _NOTHING, _NOTHING, (0,))
        changes += base
    limits = _Limits(*cases.inputs_of(model.on_inputs, model.idle, basis, changes), ranges)
    if model.by_motion is not None and model.spare is not None:
        values = limits.values + motions[:, :-6] @ model.by_motion.T
        limits = _Limits(np.hstack([limits.slopes, _spare_slopes(model, limits)]), values, ranges)
        basis = np.pad(basis, ((0, model.spare.shape[1]), (0, 0)))
    if model.problem.form.features & features.BOUNDS:
        limits = _with_bounds(model, limits, basis, changes)
    squeeze = _solve(model, let_go, basis, changes, limits)
    if squeeze.status == OPTIMAL and not is_within_reach(model, let_go, squeeze.forces[0].ravel()):
        within = _with_reach(
            reach(model, let_go, squeeze.forces[0].ravel()), basis, changes, limits
        )
        squeeze = _solve(model, let_go, within[0], changes, within[1])
        squeeze = squeeze._replace(on_limits=squeeze.on_limits[: len(limits.ranges)], is_far=True)
        if squeeze.status == OPTIMAL and not sinking(model, let_go, squeeze.forces[0].ravel()):
            return Squeeze(UNDECIDED, let_go, _NOTHING, _NOTHING)
    if squeeze.status == OPTIMAL and not cases.balances(
        model.strain, squeeze.forces, loads, wrench
    ):
        return Squeeze(UNDECIDED, let_go, _NOTHING, _NOTHING)
    return squeeze


def _spare_slopes(model: Model, limits: _Limits) -> Array:
    """Each spare force in a unit that makes its cost slight beside the contacts'."""
    spare, levers = np.asarray(model.spare), np.linalg.norm(model.on_inputs, axis=0)
    units = (levers[:, None] / np.where(spare != 0, np.abs(spare), math.inf)).max(axis=0)
    return np.asarray(spare * _SPARE * np.where(units > 0, units, 1.0))


def _with_bounds(model: Model, limits: _Limits, basis: Array, forces: Array) -> _Limits:
    normal = slice(0, len(model.table) * model.width, model.width)
    least, most = model.table[:, fields.MIN_FORCE : fields.MAX_FORCE + 1].T
    touching = model.directions[:, 0].any(axis=1)
    ranges = np.column_stack([np.where(touching & (least > 0), least, -math.inf), most])
    ranges[~touching, 1] = math.inf
    return _Limits(
        np.vstack([limits.slopes, basis[:, normal].T]),
        np.hstack([limits.values, forces[:, normal]]),
        np.vstack([limits.ranges, ranges]),
    )


def _with_reach(
    within: Reach, basis: Array, forces: Array, limits: _Limits
) -> tuple[Array, _Limits]:
    """The motions that make no force become unknowns too, at a slight cost."""
    motions = np.hstack([within.inverse @ basis.T, _IDLE * within.free])
    start, more = within.rows @ (within.inverse @ forces[0]), within.free.shape[1]
    return np.pad(basis, ((0, more), (0, 0))), _Limits(
        np.vstack([np.pad(limits.slopes, ((0, 0), (0, more))), within.rows @ motions]),
        np.hstack([limits.values, np.tile(start, (len(forces), 1))]),
        np.vstack([limits.ranges, within.ranges]),
    )


def _without_equalities(
    basis: Array, forces: Array, limits: _Limits, noise: Array
) -> tuple[Array, Array, _Limits]:
    """Keep only the unknowns that leave each fixed input at its value under no load.

    A passive joint that no closed contact loads finds its own balance, so it is left out.
    """
    fixed = limits.ranges[:, 0] == limits.ranges[:, 1]
    levers = np.linalg.norm(limits.slopes, axis=1)
    loaded = fixed & (levers > noise)
    equations = limits.slopes[loaded] / levers[loaded, None]
    wanted = (limits.ranges[:, 0] - limits.values[0])[loaded] / levers[loaded]
    _, values, axes = np.linalg.svd(equations)
    start, free = (
        np.linalg.lstsq(equations, wanted, 1e-9)[0],
        axes[np.count_nonzero(values > 1e-9) :],
    )
    slopes = np.where(fixed[:, None], 0.0, limits.slopes @ free.T)
    values = limits.values + limits.slopes @ start
    near = fixed & (np.abs(values - limits.ranges[:, 0]) <= 10 * noise * np.abs(forces).max())
    return (
        free @ basis,
        forces + start @ basis,
        _Limits(slopes, np.where(near, limits.ranges[:, 0], values), limits.ranges),
    )


def _solve(
    model: Model, let_go: tuple[int, ...], basis: Array, forces: Array, limits: _Limits
) -> Squeeze:
    if (
        len(limits.ranges) > len(model.actuators.arms)
        and (limits.ranges[:, 0] == limits.ranges[:, 1]).any()
    ):
        levers = np.linalg.norm(model.on_inputs, axis=0)
        noise = 1e-9 * np.append(levers, np.ones(len(limits.ranges) - len(levers)))
        basis, forces, limits = _without_equalities(basis, forces, limits, noise)
    cones, offsets, unit = cases.cones_of(basis, forces, model.slopes)
    rows, ends = cases.rows_of(*limits, unit)
    answer = program.solve(Program(cones, offsets, model.norms, rows), model.is_round)
    if answer.status == OPTIMAL:
        inputs = cases.moved(limits.values, limits.slopes[: len(model.idle)], answer.y, unit)
        pressing = cases.moved(forces, basis.T, answer.y, unit).reshape(offsets.shape)
        return Squeeze(OPTIMAL, let_go, pressing, inputs)
    on_cones, on_rows = np.split(answer.multipliers, [offsets.size])
    on_limits = np.zeros(limits.ranges.shape)
    on_limits.ravel()[ends] = on_rows
    blame = on_cones.reshape(offsets.shape)[..., 0], on_limits, answer.shortage
    return Squeeze(answer.status, let_go, _NOTHING, _NOTHING, (), *blame)
