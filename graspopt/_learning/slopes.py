"""A loss's slopes in each argument of `solve_batch`, for one chunk of grasps."""

import math
from collections.abc import Collection
from functools import cached_property

import numpy as np

from graspopt._inputs import Array
from graspopt._learning.shortfall import length_slopes
from graspopt.grasp.batch.problems import Problems
from graspopt.grasp.problem import answer, fields, objectives
from graspopt.quality.gradients import Gradient
from graspopt.quality.kernel import slopes as kernel
from graspopt.quality.kernel.changes import write_changes

_TIED = 1e-6
_GAPS = 100.0  # an objective of no more than so many duality gaps can't be told from 0
_NUMBERS = {
    "torsion": kernel.BY_TORSION,
    "min_force": kernel.BY_MIN_FORCE,
    "max_force": kernel.BY_MAX_FORCE,
    "adhesion": kernel.BY_ADHESION,
}


class Slopes:
    """The slopes for each grasp. Those of a grasp that is not optimal are zero.

    Args:
        records: Read-only, and zero but for the status where that is not optimal.
        seeds: (B, 1 + 3k) The loss's slopes in the objective and in the forces.
        of_forces: Whether any of those in the forces is set.
        wanted: The arguments that will be asked for.
    """

    def __init__(
        self,
        problems: Problems,
        objective: int,
        records: Array,
        seeds: Array,
        of_forces: bool,
        wanted: Collection[str],
    ) -> None:
        self._problems, self._problem, form = problems, problems.problem(), problems.form
        self._objective, self._records, self._seeds = objective, records, seeds
        self._size, packed = 2 if form.planar else 3, self._problem.packed
        self._changes = changes = np.zeros((len(records) if of_forces else 1, form.record_size))
        if of_forces:
            write_changes(packed, records, seeds, form.contacts, form.rows, changes)
        every = any(name in wanted for name in ("tangent", *_NUMBERS))
        width = kernel.ALL_FIELDS if every else kernel.SLOPE_FIELDS
        self._table = table = np.zeros((len(records), form.contacts + 1, width))
        kernel.write_slopes(packed, records, changes, seeds, form.rows, objective, False, table)
        if objective == objectives.CLOSEST:
            by_position, by_torsion = length_slopes(self._problem, records, seeds[:, 0])
            table[:, :-1, kernel.BY_POSITION : kernel.BY_POSITION + 3] += by_position
            if every:
                table[:, :-1, kernel.BY_TORSION] += by_torsion
        self._gradient = Gradient(table, form.planar, problems.pairs)

    @property
    def contacts_on_one_line(self) -> Array:
        """(B,) How many, where they leave the object free to turn about it."""
        return self._table[:, -1, kernel.ON_ONE_LINE]

    def of(self, name: str) -> Array:
        """(B, …) in the argument's shape for one grasp."""
        gradient, inputs = self._gradient, self._problems.inputs
        if name in _NUMBERS:
            return self._table[:, :-1, _NUMBERS[name]]
        match name:
            case "positions":
                return gradient.positions
            case "normals":
                return gradient.normals
            case "mu":
                return gradient.mu
            case "loads":
                return gradient.load
            case "centers":
                return np.asarray(-gradient.positions.sum(axis=1))
            case "tangent":
                return self._table[:, :-1, kernel.BY_TANGENT : kernel.BY_TANGENT + self._size]
            case "jacobians":
                return self._by_jacobian[..., :inputs]
            case "constraint_forces":
                return self._by_jacobian[:, :, : self._size, inputs:].transpose(0, 3, 1, 2)
            case "bias":
                return self._by_offset[:, :inputs]
            case "effort":
                return self._by_effort()
            case "input_range":
                return self._by_bound[:, :inputs]
        return self._by_bound[:, inputs:, ("constraint_lower", "constraint_upper").index(name)]

    @cached_property
    def _rates(self) -> Array:
        """(B, n) The record has none for a joint that sets min_effort and that no force loads."""
        form, records, rows = self._problems.form, self._records, self._problem.rows
        rates, inputs = records[:, form.rates], records[:, form.inputs]
        if self._objective != objectives.MIN_EFFORT:
            return rates
        effort, value = rows[:, fields.EFFORT], records[:, answer.OBJECTIVE, None]
        claimed = (np.abs(rates) * np.where(effort < math.inf, effort, 0.0)).sum(1, keepdims=True)
        at_peak = (np.abs(inputs) / effort > (1 - _TIED) * value) & (claimed < 0.5)
        room = np.minimum(inputs - rows[:, fields.LOWER], rows[:, fields.UPPER] - inputs)
        at_peak &= (room > _TIED * np.abs(inputs)) & (value > _GAPS * records[:, answer.GAP, None])
        ties = np.maximum(at_peak.sum(axis=1, keepdims=True), 1)
        return np.where(at_peak, np.sign(inputs) / (effort * ties), rates)

    def _with_spares(self, rates: Array) -> Array:
        """A spare input's multiplier offsets those of the rows that it is in."""
        if "coupling" not in self._problems.arrays:
            return rates
        return np.asarray(rates - (rates[:, None] @ self._problem.coupling)[:, 0])

    @cached_property
    def _by_offset(self) -> Array:
        changes = self._changes[:, self._problems.form.rates]
        return self._with_spares(self._seeds[:, :1] * self._rates + changes)

    @cached_property
    def _by_bound(self) -> Array:
        """(B, n, 2) A row's multiplier belongs to its nearer bound, or to the one it pushes."""
        form, rows = self._problems.form, self._problem.rows
        lower, upper = rows[:, fields.LOWER], rows[:, fields.UPPER]
        inputs, rates = self._records[:, form.inputs], self._with_spares(self._rates)
        rising = rates < 0 if self._objective == objectives.MAX_MARGIN else rates > 0
        above = np.where(lower == upper, rising, upper - inputs < inputs - lower)
        sides = np.stack([~above & (lower > -math.inf), above], axis=2)
        return np.where(sides, -self._by_offset[..., None], 0.0)

    def _by_effort(self) -> Array:
        form, records = self._problems.form, self._records
        if "input_range" in self._problems.arrays:  # it takes the efforts' place as the limit
            return np.zeros((len(records), form.joints))
        if self._objective != objectives.MIN_EFFORT:
            return np.diff(self._by_bound[:, : form.joints])[..., 0]
        shares = np.abs(self._rates[:, : form.joints])
        return np.asarray(-shares * (self._seeds[:, 0] * records[:, answer.OBJECTIVE])[:, None])

    @cached_property
    def _by_jacobian(self) -> Array:
        """(B, k, 6, n)"""
        records = self._records
        rates = self._rates * records[:, answer.OBJECTIVE, None]
        slopes = self._wrenches(records)[..., None] * self._by_offset[:, None, None]
        return np.asarray(slopes + self._wrenches(self._changes)[..., None] * rates[:, None, None])

    def _wrenches(self, records: Array) -> Array:
        """(B, k, 6) Each about its own contact."""
        form, table = self._problems.form, self._problem.contacts
        normals = table[..., fields.NORMAL : fields.NORMAL + 3]
        normals = np.where(table[..., fields.ACTIVE, None] != 0, normals, 1.0)
        spins = records[:, form.spins] / np.hypot.reduce(normals, axis=2)
        forces = records[:, form.forces].reshape(len(records), form.contacts, 3)
        return np.concatenate(np.broadcast_arrays(forces, spins[..., None] * normals), axis=2)
