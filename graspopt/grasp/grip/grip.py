"""`Grip`."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, frozen, positive, real_array
from graspopt._notebook import html_tables, readable
from graspopt.errors import InputError, NoSolutionError
from graspopt.grasp.grip import readout, results, search, wording
from graspopt.grasp.grip.model import Model
from graspopt.grasp.grip.servos import actuators_of, checked_gains
from graspopt.grasp.grip.squeeze import Squeeze
from graspopt.grasp.notebook import grip_tables
from graspopt.grasp.problem.answer import STATUSES
from graspopt.grasp.problem.derating import checked_reserve
from graspopt.grasp.problem.problem import Problem
from graspopt.solver import Status


class Grip:
    """One fixed command under which a hand holds a set of loads, or the reason that there is none.

    It comes from `Grasp.grip`, and is picklable. Unless it is `ok`, reading its command or its
    forces raises `NoSolutionError`. There are n driven joints, a actuators, k contacts and L loads.
    """

    def __init__(self, grasp: Any, model: Model, loads: Array, squeeze: Squeeze) -> None:
        self._grasp, self._model, self._loads, self._squeeze = grasp, model, loads, squeeze

    @property
    def grasp(self) -> Any:
        """The `Grasp`, with its true friction."""
        return self._grasp

    @property
    def loads(self) -> Array:
        """(L, 6)"""
        return frozen(self._loads)

    @property
    def gains(self) -> Array:
        """(a,) Of each actuator, per unit of its own length; 0 for a constant force."""
        return frozen(self._model.gains)

    @property
    def friction(self) -> float:
        """The share of each μ that the grip counts on."""
        return self._model.reserve[0]

    @property
    def tilt(self) -> float:
        """How far each normal may be off, in rad."""
        return self._model.reserve[1]

    @property
    def stiffness(self) -> float:
        """Of a contact, in N/m."""
        return self._model.contact_stiffness

    @property
    def status(self) -> Status:
        return STATUSES[self._squeeze.status]

    @property
    def ok(self) -> bool:
        """Whether there is a command under which no contact slips. Test `stable` too."""
        return not self._squeeze.status

    @cached_property
    def stable(self) -> bool:
        """Whether it is `ok`, and its servos are stiff enough not to buckle or give way."""
        return self.ok and results.is_stable(self._model, self._loads, self._squeeze)

    @property
    def squeeze(self) -> float:
        """√Σ s² of what presses under no load, in N."""
        forces = self._solved().forces[0, : len(self._model.table)].ravel()
        return math.sqrt(forces.dot(forces))

    @property
    def squeeze_forces(self) -> Array:
        """(k, 3) The contacts' forces on the object under no load, in N, in the world frame."""
        return frozen(self._wrenches[0, :, :3])

    @property
    def forces(self) -> Array:
        """(L, k, 3) Those under each load."""
        return frozen(self._wrenches[1:, :, :3])

    @property
    def spins(self) -> Array:
        """(L, k) The moment of each contact about its normal under each load, in N·m."""
        normals = self._model.directions[:, 0, :3]
        return frozen(np.einsum("lki,ki->lk", self._wrenches[1:, :, 3:], normals))

    @property
    def let_go(self) -> tuple[int, ...]:
        """The contacts that the squeeze leaves open."""
        return tuple(i for i in self._solved().let_go if i < len(self._model.table))

    @property
    def commands(self) -> Array:
        """(a,) The actuators' forces under no load, in the order of `hand.actuators`."""
        forces, ranges = self._solved().inputs[0], self._model.actuators.ranges
        return frozen(forces[: len(ranges)].clip(*ranges.T))

    @property
    def torques(self) -> Array:
        """(n,) The joint torques under no load. A joint without a gain is sent its own."""
        actuators = self._model.actuators
        return frozen(actuators.arms @ self.commands + actuators.compensation)

    @cached_property
    def feedforward(self) -> Array:
        """(a,) Each actuator's force at the grasp's pose. It falls by `gains` times its travel."""
        return frozen(search.feedforward(self._model, self._solved())[1])

    @cached_property
    def setpoints(self) -> Array:
        """(n,) The servos' targets, in rad or m. They carry the hand's weight too."""
        return frozen(results.setpoints(self._model, self._solved()))

    @cached_property
    def message(self) -> str:
        """The verdict in one line."""
        return wording.headline(self._model, self._loads, self._squeeze, self.stable)

    def explain(self) -> str:
        """The verdict in words: what is at its limit or stands in the way, and what would help."""
        details = wording.details(self._model, self._loads, self._squeeze, self.stable)
        return readable("\n".join([self.message, *details]))

    def _repr_html_(self) -> str:
        return html_tables(self.explain(), *grip_tables(self._grasp, readout_of(self)))

    @cached_property
    def _wrenches(self) -> Array:
        return results.wrenches(self._model, self._loads, self._solved())

    def _solved(self) -> Squeeze:
        if self._squeeze.status:
            raise NoSolutionError(f"there is no command to read: {self.message} Test `.ok` first.")
        return self._squeeze

    def __reduce__(self) -> tuple[Any, ...]:
        model = self._model
        return _unpickle, (
            self._grasp,
            model.problem,
            model.gains,
            model.reserve,
            self.stiffness,
            self._loads,
            tuple(self._squeeze),
        )

    def __repr__(self) -> str:
        parts = [f"status={self.status.value!r}", f"{len(self._loads)} loads"]
        if self.ok:
            parts += [f"squeeze={self.squeeze:.6g}", f"stable={self.stable}"]
        return f"Grip({', '.join(parts)})"


def find_grip(
    grasp: Any,
    problem: Problem,
    loads: ArrayLike,
    gains: Any,
    reserve: tuple[Any, Any],
    stiffness: Any,
    trials: int = search.TRIALS,
) -> Grip:
    """See `Grasp.grip`. `trials` bounds the search for contacts to let go."""
    if (hand := grasp.hand) is None:
        raise InputError("a grip is a command to a hand, and this grasp has none; give it hand=")
    given = checked_loads(loads)
    if not (type(stiffness) is float and 0 < stiffness < math.inf):
        stiffness = positive(stiffness, "stiffness")
    actuators = actuators_of(hand)
    each = checked_gains(gains, actuators, hand.joints)
    model = Model(problem, hand, actuators, each, checked_reserve(*reserve), stiffness)
    return Grip(grasp, model, given, search.find_squeeze(model, given, trials))


def checked_loads(loads: ArrayLike) -> Array:
    """(L, 6) A copy of one load or of several."""
    given = np.array(real_array(loads, "loads"), ndmin=2)
    if given.ndim != 2 or given.shape[1] != 6 or not len(given):
        raise InputError(
            f"loads has shape {np.shape(loads)}; expected (L, 6), such as any_gravity(mass)"
        )
    if not math.isfinite(np.vdot(given, given)):
        finite_array(loads, "loads")
    return given


def shortage_of(grip: Grip) -> float:
    """How far an infeasible grip falls short, to rank it among others. It is not public."""
    return grip._squeeze.shortage


def readout_of(grip: Grip) -> readout.Readout:
    """For the rest of graspopt's tables and pictures. It is not public."""
    return readout.read(grip._model, grip._loads, grip._squeeze)


def _unpickle(
    grasp: Any,
    problem: Problem,
    gains: Array,
    reserve: tuple[float, float],
    stiffness: float,
    loads: Array,
    squeeze: Any,
) -> Grip:
    model = Model(problem, grasp.hand, actuators_of(grasp.hand), gains, reserve, stiffness)
    return Grip(grasp, model, loads, Squeeze(*squeeze))
