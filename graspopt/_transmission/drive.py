"""`Drive`: from a model and the caller's `effort` and `couplings` to the statics at any pose."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array, frozen, real_array
from graspopt._text import printable
from graspopt._transmission.coordinates import Coordinates
from graspopt._transmission.couplings import JointTable, quoted
from graspopt._transmission.effort import given_efforts
from graspopt._transmission.fitting import product
from graspopt._transmission.mechanics import Geometry, Mechanics, State
from graspopt._transmission.motors import Motors
from graspopt._transmission.statics import Statics, weaker_direction
from graspopt._transmission.structure import Survey
from graspopt._transmission.totals import Actuation

_ON_STOP = 1e-3  # of a joint's or tendon's range


class Drive:
    """How a hand is driven. It holds no model: the methods take the model's `State`.

    Attributes:
        cautions: What the caller is to be warned of.
        unrated: The driven joints that have no limit, though the caller gave none.
        fixed: The statics, if they are the same at every pose.

    Raises:
        InputError: If `effort` or `couplings` is invalid, or an actuator's force is unknown.
    """

    def __init__(
        self, table: JointTable, mechanics: Mechanics, effort: object, couplings: object
    ) -> None:
        survey, self.hardware = Survey(table, mechanics, couplings), mechanics.hardware
        self.coordinates, promoted = _choose_coordinates(survey, effort)
        self.joints = joints = self.coordinates.joints
        given = np.full(len(joints), np.nan)
        for name, limit in given_efforts(effort, joints).items():
            given[self.coordinates.index(name, "effort")] = limit
        count = len(table.names)
        self._stops = self.hardware.stops
        widths = np.ptp(self._stops, axis=1)
        sizes = np.append(table.units, np.ones(len(widths) - count))
        self._margins = _ON_STOP * np.where(np.isfinite(widths), widths, sizes)
        self._stopped = np.flatnonzero(np.isfinite(self._stops).any(axis=1))
        tangents = [self._motions(state.geometry)[0] for state in survey.states]
        self.motors = Motors(table, self.coordinates, self.hardware, given, survey.states, tangents)
        self._stopped = self._stops_that_bear(survey.states)
        self.cautions = self._cautions(promoted, survey.states)
        self._names = tuple(map(printable, self._input_names()))
        first = self.statics(survey.states[0])
        unlimited = np.isinf(first.effort) & np.isnan(given)
        self.unrated = [name for name, each in zip(joints, unlimited, strict=True) if each]
        varies = self.hardware.varies or len(first.bounds) > len(joints)
        self.fixed = None if varies else first

    def statics(self, state: State) -> Statics:
        """The equilibrium at a pose."""
        geometry, count = state.geometry, len(self.joints)
        tangent, free = self._motions(geometry)
        actuation = self.motors.actuation(state, tangent)
        torques = frozen(self.motors.torque_range(actuation))
        servo_limited, shared_servos = self.motors.servo_limited(state, actuation)
        yields = servo_limited.any(axis=1) | (torques[:, 0] >= 0) | (torques[:, 1] <= 0)
        direct = Statics(
            actuation,
            tangent,
            np.zeros(count),
            torques,
            weaker_direction(torques),
            self._names,
            None,
            servo_limited,
            yields,
            slice(0),
            state,
            self.motors.gains,
            not (self.hardware.varies or yields.any() or len(self._names) > count),
            self.motors.names,
        )
        if len(self._names) == count:
            return direct
        others = np.zeros((len(self._names) - count - len(shared_servos), 2), dtype=bool)
        servo_limited = np.vstack([servo_limited, others, shared_servos])
        return self._with_mechanism(direct._replace(servo_limited=servo_limited), state, free)

    def _with_mechanism(self, direct: Statics, state: State, free: Array) -> Statics:
        """Add the rows of passive joints and shared actuators, and the stops."""
        geometry, count = state.geometry, len(self.joints)
        tangent, actuation, torques = direct.motions, direct.actuation, direct.bounds
        idle = self._unfelt(state, tangent, free, actuation)
        shared = self.motors.shared_rows(actuation)
        motions = np.hstack([tangent, idle, np.zeros((len(tangent), len(shared.bounds)))])
        rows, moving = motions.shape[1], count + idle.shape[1]
        transmission = np.eye(rows, len(self._names))
        stops = slice(rows, rows + len(self._stopped))
        transmission[:, stops] = product(geometry.paths[self._stopped], motions).T
        transmission[moving:, :count], transmission[moving:, stops.stop :] = (
            shared.on_torques,
            shared.on_forces,
        )
        fixed = np.zeros((idle.shape[1], 2))
        bounds = np.vstack(
            [torques, fixed, shared.bounds, self._stop_ranges(geometry), shared.forces]
        )
        constants = np.concatenate([np.zeros(count), -state.compensation @ idle, shared.constants])
        yields = np.append(
            direct.yields | transmission[:count, stops].any(axis=1), np.ones(rows - count, bool)
        )
        return direct._replace(
            motions=motions,
            constants=constants,
            bounds=bounds,
            transmission=transmission,
            yields=yields,
            stops=stops,
        )

    def tangent(self, geometry: Geometry) -> Array:
        """(m, n) The speed of each joint per unit of each driven joint's."""
        return self._motions(geometry)[0]

    def _motions(self, geometry: Geometry) -> tuple[Array, Array]:
        """All joints' speeds for each driven joint (m, n), and for each free passive one (m, p).

        A passive joint moves with the driven ones in its gear, or else as its stops and springs
        make it.
        """
        coordinates, count = self.coordinates, len(self.joints)
        if not coordinates.passive:
            return coordinates.matrix, coordinates.matrix[:, :0]
        motions = coordinates.joint_motions(geometry)
        free, loose = motions[:, count:], ~coordinates.gear.any(axis=1)
        tangent = motions[:, :count] + free @ coordinates.gear
        resting = self._stopped[self._stop_ranges(geometry).any(axis=1)]
        springs = np.sqrt(np.abs(geometry.stiffness))[:, None] * geometry.paths
        basis = free[:, loose]
        for rows in (geometry.paths[resting], springs):
            felt = product(rows, basis)
            if felt.any():
                inverse = np.linalg.pinv(felt, 1e-9)
                tangent = tangent - basis @ inverse @ rows @ tangent
                basis = basis - basis @ inverse @ felt
                basis[np.abs(basis) < 1e-9] = 0.0
        tangent[np.abs(tangent) < 1e-12 * np.abs(tangent).max(axis=0)] = 0.0
        return tangent, free

    def _unfelt(self, state: State, tangent: Array, free: Array, actuation: Actuation) -> Array:
        """(m, p) Each passive joint's motion, with the driven ones' that stills the actuators."""
        if not self.coordinates.gear.any():
            return free
        arms = product(free.T, self.motors.moments(state)) * actuation.arms.any(axis=0)
        against = arms @ np.linalg.pinv(actuation.arms, 1e-12)
        against[np.abs(against) < 1e-12 * np.abs(against).max()] = 0.0
        return product(np.hstack([free, tangent]), np.vstack([np.eye(len(against)), -against.T]))

    def _stop_ranges(self, geometry: Geometry) -> Array:
        """(s, 2) A stop pushes one way without limit, and only on what rests on it."""
        stops, margins = self._stops[self._stopped], self._margins[self._stopped]
        lengths = geometry.lengths[self._stopped]
        ranges = np.zeros_like(stops)
        ranges[lengths >= stops[:, 1] - margins, 0] = -np.inf
        ranges[lengths <= stops[:, 0] + margins, 1] = np.inf
        return ranges

    def _stops_that_bear(self, states: list[State]) -> NDArray[np.intp]:
        """Those of the joints and tendons that can move though no motor of their own does."""
        moves, lacking = np.zeros(len(self._stopped), dtype=bool), self.motors.dead.copy()
        lacking[self.motors.shared_joints] = True
        for state in states:
            tangent, free = self._motions(state.geometry)
            idle = self._unfelt(state, tangent, free, self.motors.actuation(state, tangent))
            motions = np.hstack([idle, tangent[:, lacking]])
            moves |= product(state.geometry.paths[self._stopped], motions).any(axis=1)
        return self._stopped[moves]

    def _input_names(self) -> tuple[str, ...]:
        coordinates = self.coordinates
        free = coordinates.names[len(self.joints) : coordinates.independent]
        elements = [f'"{name}"' for name in coordinates.all_names]
        elements += [f'tendon "{name}"' for name in self.hardware.tendons]
        rows, forces = self.motors.shared_names()
        return (
            *(f'joint "{name}"' for name in self.joints),
            *(f'passive joint "{name}"' for name in free),
            *rows,
            *(f"the stop of {elements[i]}" for i in self._stopped),
            *forces,
        )

    def _cautions(self, promoted: list[str], states: list[State]) -> list[str]:
        label, found = self.coordinates.label, []
        if promoted:
            found.append(
                f"{label}: no actuator drives {quoted(promoted, 4)}, but one effort= for all "
                "joints gives each a motor; to leave them passive, give it by name"
            )
        for actuator, joint in [pair for each in states for pair in self.motors.cut_short(each)][
            :1
        ]:
            found.append(
                f'{label}: the actuator "{actuator}" counts only up to the actuatorfrcrange of '
                f'"{joint}", though MuJoCo lets it pull harder on its other joints; give those '
                "a matching total, or pass effort="
            )
        return found


def _choose_coordinates(survey: Survey, effort: object) -> tuple[Coordinates, list[str]]:
    """The coordinates, where `effort` gives a motor to each joint that it reaches."""
    plain = survey.coordinates()
    if effort is None or not plain.passive:
        return plain, []
    if isinstance(effort, Mapping):
        named = [name for name in plain.passive if name in effort]
        return survey.coordinates(named, plain.joints) if named else plain, []
    shape = real_array(effort, "effort").shape
    loose = [name for name in survey.unreached() if name in plain.passive]
    if shape == (len(plain.joints),) or not loose:
        return plain, []
    return survey.coordinates(loose, plain.joints), [] if shape else loose
