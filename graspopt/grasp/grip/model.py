"""A grasp as linear springs: its contacts, its stops and its servos."""

from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._text import printable
from graspopt.grasp.grip import algebra
from graspopt.grasp.grip.servos import Actuators
from graspopt.grasp.problem import features, fields, packing
from graspopt.grasp.problem.derating import narrowed_contacts
from graspopt.grasp.problem.problem import Problem
from graspopt.grasp.problem.protocols import PosedHand
from graspopt.grasp.problem.row_packing import solve_for_inputs
from graspopt.grasp.problem.rows import Rows

_STOP = 30.0  # a stop is this many times as stiff as a contact, squared, and costs as much less


class Model:
    """The k contacts, derated, and after them the stops, as frictionless contacts with no object.

    The *inputs* are the actuators' forces, then the passive joints' (which are 0), the actuators'
    totals and the constraints. They are `on_inputs`ᵀ f + `idle` + `spare` s, for spare forces s.
    A load adds `on_inputs`ᵀ Δf + `by_motion` Δθ.

    Attributes:
        table: The contacts' fields.
        directions: (k, width, 6) The wrench of a unit of each size coordinate, about its contact.
        slopes: (k + stops, width) Size coordinates over these are gauge coordinates.
        strain: See `algebra`. Its columns for the hand are divided by `scales`.
        stiffness: (N, N) Of the servos and springs, in those columns' units and over a contact's.
        to_origin: (6, 6) Takes a load to the units of the strain's last columns.
        pull: Each contact's adhesion in size coordinates, or None.
    """

    idle: Array

    def __init__(
        self,
        problem: Problem,
        hand: PosedHand,
        actuators: Actuators,
        gains: Array,
        reserve: tuple[float, float],
        contact_stiffness: float,
    ) -> None:
        self.problem, self.hand, self.actuators, self.gains = problem, hand, actuators, gains
        self.reserve, self.contact_stiffness = reserve, contact_stiffness
        form, count = problem.form, actuators.motions.shape[1]
        self.table = table = narrowed_contacts(problem, *reserve)
        self.width = 4 if form.features & features.SPIN else 3
        self.is_round = not form.features & (features.PYRAMID | features.BOX | features.P_NORM)
        self.norms = table[:, fields.NORM].copy()
        self.directions, self.slopes = algebra.unit_wrenches(table, self.width)
        if problem.labels.rows[0].transmission is None:
            jacobians, offset = problem.jacobians, problem.rows[fields.OFFSET]
        else:
            jacobians, offset = packing.hand_rows(hand, problem)[:2]
        self.jacobians = jacobians = np.ascontiguousarray(jacobians[..., :count])
        self.strain, self.scales, self.to_origin = algebra.strain_matrix(
            table, problem.center, self.directions, jacobians
        )
        if len(actuators.stops):
            self._add_stops(actuators.stops / self.scales)
        self.stiffness, on_motions, own = algebra.drive_matrices(
            self.strain, self.scales, np.array(actuators.arms, order="C"), gains, contact_stiffness
        )
        if actuators.springs is not None:
            self.stiffness += actuators.springs / (
                self.scales * self.scales[:, None] * contact_stiffness
            )
        self._set_inputs(on_motions, own, offset[:count])
        self.pull = None
        if form.features & features.ADHESIVE:
            self.pull = np.zeros(self.slopes.shape)
            self.pull[: len(table), 0] = -table[:, fields.ADHESION] * self.directions[:, 0].any(
                axis=1
            )
            self.idle = self.idle + self.pull.ravel() @ self.on_inputs

    @property
    def servos(self) -> Array:
        """(n, n) The servos' stiffness at the driven joints."""
        return np.asarray((self.actuators.arms * self.gains) @ self.actuators.arms.T)

    def with_settings(self, gains: Array, reserve: tuple[float, float]) -> "Model":
        return Model(
            self.problem, self.hand, self.actuators, gains, reserve, self.contact_stiffness
        )

    def _add_stops(self, stops: Array) -> None:
        rows = np.zeros((len(stops), self.width, self.strain.shape[1]))
        rows[:, 0, :-6] = -_STOP * stops / np.abs(stops).max(axis=1, keepdims=True)
        self.strain = np.vstack([self.strain, *rows])
        self.slopes = np.vstack([self.slopes, np.ones((len(stops), self.width))])
        self.norms = np.append(self.norms, np.full(len(stops), 2.0))

    def _set_inputs(self, on_motions: Array, own: Array, offset: Array) -> None:
        actuators, problem, form = self.actuators, self.problem, self.problem.form
        self.by_motion: Array | None = None
        self.spare: Array | None = None
        if len(own) and actuators.springs is None and not len(actuators.totals):
            self.on_inputs, self.idle = on_motions / own, (offset - actuators.compensation) / own
            self.ranges = np.array(actuators.ranges, order="C")
        else:
            self._set_general_inputs(on_motions, offset)
        if (count := form.rows - form.joints) > 0:
            own = np.zeros((len(self.strain), count))
            given = self.directions @ problem.jacobians[..., form.joints :]
            own[: len(self.table) * self.width] = given.reshape(-1, count)
            self._append(
                own, np.zeros(count), problem.rows[fields.LOWER : fields.EFFORT, form.joints :].T
            )

    def _set_general_inputs(self, on_motions: Array, offset: Array) -> None:
        actuators, size = self.actuators, len(offset)
        driven, count = actuators.arms.shape
        matrix = np.eye(size, count + size - driven, count - driven)
        matrix[:driven] = np.pad(actuators.arms, ((0, 0), (0, size - driven)))
        self.ranges = np.pad(actuators.ranges, ((0, size - driven), (0, 0)))
        # An unlimited actuator may be spare too, so that servos on one joint share its load.
        lower, upper = np.where(self.ranges[:, :1] < self.ranges[:, 1:], (-1.0, 1.0), self.ranges).T
        unused: Any = None
        inverse, constant, coupling = solve_for_inputs(
            Rows(unused, offset, lower, upper, unused, (), matrix)
        )
        self.on_inputs = on_motions @ inverse.T
        self.idle = (
            inverse @ (offset - np.pad(actuators.compensation, (0, size - driven))) + constant
        )
        servoing = -(matrix * np.pad(self.gains, (0, size - driven))).T
        springs = 0.0 if actuators.springs is None else inverse @ actuators.springs
        self.by_motion = (springs + coupling @ servoing) / (self.scales * self.contact_stiffness)
        self.spare = coupling[:, coupling.diagonal() != 0]
        totals = np.pad(actuators.totals, ((0, 0), (0, size - driven)))
        self._append(self.on_inputs @ totals.T, totals @ self.idle, actuators.caps, totals)

    def _append(
        self, on_inputs: Array, idle: Array, ranges: Array, mix: Array | None = None
    ) -> None:
        """More inputs: sums of those that there are, by `mix`, or else of the forces alone."""
        mix = np.zeros((len(idle), len(self.idle))) if mix is None else mix
        self.on_inputs, self.idle = (
            np.hstack([self.on_inputs, on_inputs]),
            np.append(self.idle, idle),
        )
        self.ranges = np.vstack([self.ranges, ranges])
        if self.by_motion is not None and self.spare is not None:
            self.by_motion = np.vstack([self.by_motion, mix @ self.by_motion])
            self.spare = np.vstack([self.spare, mix @ self.spare])

    def input_names(self) -> list[str]:
        actuators, form = self.actuators, self.problem.form
        joints, count = len(actuators.arms), actuators.motions.shape[1]
        given = [name for rows in self.problem.labels.rows for name in rows.names]
        kind = ["joint" if name in self.hand.joints else "actuator" for name in actuators.names]
        names = [
            f'{each} "{printable(name)}"' for each, name in zip(kind, actuators.names, strict=True)
        ]
        totals = ["the limit on a sum of actuators"] * len(actuators.totals)
        return [*names, *given[joints:count], *totals, *given[form.joints :]]
