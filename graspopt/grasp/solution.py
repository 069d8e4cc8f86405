"""The answer to one load on one grasp."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from graspopt._inputs import Array, frozen
from graspopt.errors import NoSolutionError
from graspopt.grasp.escapes import plainest_proof
from graspopt.grasp.explain.wording import explain, headline
from graspopt.grasp.problem.fields import (
    GAP,
    HEAD,
    ITERATIONS,
    LOAD,
    OBJECTIVE,
    TWIST,
)
from graspopt.grasp.problem.loads import PLANE
from graspopt.solver.status import Status

if TYPE_CHECKING:
    from graspopt.grasp.grasp import Grasp

STATUSES = tuple(Status)
"""By the kernel's code."""

_IDLE = 1e-7  # of the largest normal force: below it, a contact's direction is only noise


def friction_use(normal_forces: Array, gauges: Array) -> Array:
    """gauge / fₙ along the last axis, and 0 for a contact that carries nothing."""
    floor = _IDLE * normal_forces.max(axis=-1, keepdims=True, initial=0.0)
    idle = normal_forces <= floor
    return np.where(idle, 0.0, gauges / np.where(idle, 1.0, normal_forces))


def unit_twists(twists: Array) -> Array:
    """Each of length 1, unless it is zero."""
    size = np.hypot.reduce(twists, axis=-1, keepdims=True)
    return twists / np.where(size == 0, 1.0, size)


def missing_value(status: Status, goal: str) -> float:
    """The objective where there is no optimum."""
    if status is Status.UNDECIDED:
        return math.nan
    return -math.inf if status is Status.INFEASIBLE and goal == "max_margin" else math.inf


class Solution:
    """The forces that hold a load, or the reason that none do. Immutable and picklable.

    It comes from `Grasp.solve`, `Grasp.closest` or `Tracker.step`. Unless it is `ok`, reading its
    forces or torques raises `NoSolutionError`.
    """

    __slots__ = ("_code", "_goal", "_grasp", "_proof", "_record", "_shortfall")

    def __init__(
        self, grasp: "Grasp", record: Array, code: int, goal: str, shortfall: Array | None = None
    ) -> None:
        record.setflags(False)  # type: ignore[call-arg]  # write=, by position, is far quicker
        self._grasp = grasp
        self._record = record
        self._code = code
        self._goal = goal
        self._shortfall = shortfall

    @property
    def grasp(self) -> "Grasp":
        """The grasp that was solved."""
        return self._grasp

    @property
    def load(self) -> Array:
        """The load that was asked for."""
        return self._wrench(self._record[LOAD : LOAD + 6])

    @property
    def goal(self) -> str:
        """The name of the objective."""
        return self._goal

    @property
    def status(self) -> Status:
        return STATUSES[self._code]

    @property
    def ok(self) -> bool:
        """Whether the status is optimal, so that there are forces to read."""
        return not self._code

    @property
    def objective(self) -> float:
        """The objective's value. Without an optimum it is infinite, or NaN if undecided."""
        if self._code:
            return missing_value(self.status, self._goal)
        return float(self._record[OBJECTIVE])

    @property
    def gap(self) -> float:
        """How far `objective` is from its dual bound, in its units; inf unless `ok`."""
        return math.inf if self._code else float(self._record[GAP])

    @property
    def iterations(self) -> int:
        """Newton steps, over all attempts."""
        return int(self._record[ITERATIONS])

    @property
    def forces(self) -> Array:
        """(k, 3) The force of each contact on the object, in N, in the world frame."""
        if self._code:
            raise self._refusal()
        grasp = self._grasp
        count = grasp._count
        forces = self._record[HEAD : HEAD + 3 * count].reshape(count, 3)
        return forces[:, :2] if grasp._planar else forces

    @property
    def spins(self) -> Array:
        """(k,) The moment of each contact about its normal, in N·m."""
        return self._per_contact(3)

    @property
    def normal_forces(self) -> Array:
        """(k,) In N."""
        return self._per_contact(4)

    @property
    def friction_use(self) -> Array:
        """(k,) gauge / fₙ: 1 at the edge of slipping, and 0 for a contact that carries nothing."""
        return frozen(friction_use(self._per_contact(4), self._per_contact(5)))

    @property
    def torques(self) -> Array:
        """At the driven joints, in the order of `hand.joints`; empty without a hand."""
        if self._code:
            raise self._refusal()
        start = HEAD + 6 * self._grasp._count
        return self._record[start : start + self._grasp._joints]

    @property
    def escape(self) -> Array | None:
        """If infeasible, a twist about the center that the load drives and the contacts can't stop.

        It has length 1, but may be zero where the hand's limits conflict whatever the object does.
        With a hand, the fingers may give way along with it: `explain` names their joints.
        """
        if self.status is not Status.INFEASIBLE:
            return None
        return self._wrench(unit_twists(self._multipliers[0]))

    @property
    def best_effort(self) -> bool:
        """Whether the forces hold only the nearest load that can be held: see `Grasp.closest`."""
        return self._shortfall is not None

    @property
    def shortfall(self) -> Array:
        """The wrench that a best effort leaves unbalanced: the forces hold `load - shortfall`."""
        if self._code:
            raise self._refusal()
        return self._wrench(np.zeros(6) if self._shortfall is None else self._shortfall)

    @property
    def message(self) -> str:
        """The verdict in one line."""
        return headline(self)

    def explain(self) -> str:
        """The verdict in words, with what slips or saturates, by name."""
        return explain(self)

    @property
    def _multipliers(self) -> tuple[Array, Array]:
        """The objective's slope in the load (6,), and in each joint's bias torque.

        If infeasible, the escape twist and the joint speeds with which the fingers give way.
        """
        record = self._record
        if self.status is Status.INFEASIBLE:
            if not hasattr(self, "_proof"):
                self._proof = plainest_proof(self._grasp, record)
            record = self._proof
        return record[TWIST : TWIST + 6], record[record.size - self._grasp._joints :]

    def _wrench(self, spatial: Array) -> Array:
        return frozen(spatial[PLANE] if self._grasp._planar else spatial)

    def _per_contact(self, part: int) -> Array:
        if self._code:
            raise self._refusal()
        count = self._grasp._count
        return self._record[HEAD + part * count : HEAD + (part + 1) * count]

    def _refusal(self) -> NoSolutionError:
        return NoSolutionError(f"there are no forces to read: {self.message} Test `.ok` first.")

    def __reduce__(self) -> tuple[Any, ...]:
        return Solution, (self._grasp, self._record, self._code, self._goal, self._shortfall)

    def __repr__(self) -> str:
        parts = [f"status={self.status.value!r}"]
        if self.ok:
            forces = np.array2string(self.normal_forces, precision=4, separator=", ", threshold=12)
            parts += [f"{self._goal}={self.objective:.6g}", f"normal_forces={forces}"]
        if self.best_effort:
            parts.append(f"shortfall={np.array2string(self.shortfall, precision=4)}")
        if self.escape is not None:
            parts.append(f"escape={self.escape.round(4) + 0.0}")
        return f"Solution({', '.join(parts)})"
