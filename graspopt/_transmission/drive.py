"""`Drive`: from a model and the caller's `effort` and `couplings` to the statics at any pose."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array, frozen, real_array
from graspopt._text import printable
from graspopt._transmission.coordinates import Coordinates
from graspopt._transmission.couplings import JointTable, quoted
from graspopt._transmission.effort import given_efforts
from graspopt._transmission.fitting import eye, least_squares, product
from graspopt._transmission.mechanics import Geometry, Mechanics, State
from graspopt._transmission.motors import Motors
from graspopt._transmission.statics import Statics, weaker_direction
from graspopt._transmission.structure import Survey
from graspopt._transmission.totals import Actuation

_ON_STOP = 1e-3  # of a joint's or tendon's range
_DOWN_AND_UP = np.array([-1.0, 1.0])
_PUSHES = np.inf * _DOWN_AND_UP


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
        stops = self.hardware.stops
        widths = np.ptp(stops, axis=1)
        sizes = np.append(table.units, np.ones(len(widths) - count))
        margins = _ON_STOP * np.where(np.isfinite(widths), widths, sizes)
        self._resting = np.column_stack([margins - stops[:, 1], margins + stops[:, 0]])
        self._stopped = np.flatnonzero(np.isfinite(stops).any(axis=1))
        self._last_motions: tuple[bytes | None, Any] = None, None
        self._last_statics: tuple[bytes | None, Any] = None, None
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
        """The equilibrium at a pose. On tendons and motors, most poses have that of the last."""
        pushes = self._stop_ranges(state.geometry)
        tangent, free = self._motions(state.geometry, pushes)
        drives = state.geometry.paths, state.moments, state.forces, state.compensation
        key, (known, last) = _key(tangent, free, pushes, *drives), self._last_statics
        if key == known:
            return cast(Statics, last)._replace(state=state)
        statics = self._statics(state, tangent, free, pushes)
        self._last_statics = key, statics
        return statics

    def _statics(self, state: State, tangent: Array, free: Array, pushes: Array) -> Statics:
        count = len(self.joints)
        actuation = self.motors.actuation(state, tangent)
        torques = frozen(self.motors.torque_range(actuation))
        servo_limited, shared_servos = self.motors.servo_limited(state, actuation)
        ends = servo_limited | (torques * _DOWN_AND_UP <= 0)
        yields = ends[:, 0] | ends[:, 1]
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
        servo_limited = np.concatenate([servo_limited, others, shared_servos])
        return self._with_mechanism(
            direct._replace(servo_limited=servo_limited), state, free, pushes
        )

    def _with_mechanism(self, direct: Statics, state: State, free: Array, pushes: Array) -> Statics:
        """Add the rows of passive joints and shared actuators, and the stops."""
        count = len(self.joints)
        tangent, actuation, torques = direct.motions, direct.actuation, direct.bounds
        idle = self._unfelt(state, tangent, free, actuation)
        shared = self.motors.shared_rows(actuation)
        motions = np.concatenate([tangent, idle, np.zeros((len(tangent), len(shared.bounds)))], 1)
        rows, moving = motions.shape[1], count + idle.shape[1]
        transmission = eye(rows, len(self._names)).copy()
        stops = slice(rows, rows + len(self._stopped))
        transmission[:, stops] = product(state.geometry.paths[self._stopped], motions).T
        transmission[moving:, :count], transmission[moving:, stops.stop :] = (
            shared.on_torques,
            shared.on_forces,
        )
        fixed = np.zeros((idle.shape[1], 2))
        bounds = np.concatenate([torques, fixed, shared.bounds, pushes, shared.forces])
        constants = np.concatenate([np.zeros(count), -state.compensation @ idle, shared.constants])
        yields = np.asarray(transmission[:, stops].any(axis=1))
        yields[:count] |= direct.yields
        yields[count:] = True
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

    def _motions(self, geometry: Geometry, pushes: Array | None = None) -> tuple[Array, Array]:
        """All joints' speeds for each driven joint (m, n), and for each free passive one (m, p).

        A passive joint moves with the driven ones in its gear, or else as its stops and springs
        make it. `pushes` are the `_stop_ranges`, if they are at hand.
        """
        coordinates, count = self.coordinates, len(self.joints)
        if not coordinates.passive:
            return coordinates.matrix, coordinates.matrix[:, :0]
        pushes = self._stop_ranges(geometry) if pushes is None else pushes
        key = _key(geometry.loops, geometry.paths, geometry.stiffness, pushes)
        known, found = self._last_motions
        if key != known:
            motions = coordinates.joint_motions(geometry)
            free = motions[:, count:]
            found = self._yielding(geometry, pushes, motions[:, :count], free), free
            self._last_motions = key, found
        return cast("tuple[Array, Array]", found)

    def _yielding(self, geometry: Geometry, pushes: Array, tangent: Array, free: Array) -> Array:
        """(m, n) The `tangent`, with the `free` motions added that go along with it."""
        gear = self.coordinates.gear
        tangent, basis = tangent + free @ gear, free.compress(~gear.any(axis=1), 1)
        if basis.size:
            resting = geometry.paths[self._stopped[pushes[:, 0] < pushes[:, 1]]]
            springs = np.sqrt(np.abs(geometry.stiffness))[:, None] * geometry.paths
            for rows in resting, springs:
                if np.count_nonzero(basis) and np.count_nonzero(felt := product(rows, basis)):
                    both = np.concatenate([rows.dot(tangent), felt], 1)
                    shift = basis.dot(least_squares(felt, both, 1e-9))
                    tangent, basis = (
                        tangent - shift[:, : gear.shape[1]],
                        basis - shift[:, gear.shape[1] :],
                    )
                    basis[np.abs(basis) < 1e-9] = 0.0
        sizes = np.abs(tangent)
        tangent[sizes < 1e-12 * sizes.max(axis=0)] = 0.0
        return tangent

    def _unfelt(self, state: State, tangent: Array, free: Array, actuation: Actuation) -> Array:
        """(m, p) Each passive joint's motion, with the driven ones' that stills the actuators."""
        if not np.count_nonzero(self.coordinates.gear):
            return free
        arms = product(free.T, self.motors.moments(state)) * actuation.arms.any(axis=0)
        against = least_squares(actuation.arms.T, arms.T, 1e-12).T
        against[np.abs(against) < 1e-12 * np.abs(against).max()] = 0.0
        return product(np.hstack([free, tangent]), np.vstack([np.eye(len(against)), -against.T]))

    def _stop_ranges(self, geometry: Geometry) -> Array:
        """(s, 2) A stop pushes one way without limit, and only on what rests on it."""
        rests = geometry.lengths[:, None] * _DOWN_AND_UP <= self._resting
        return np.where(rests.take(self._stopped, 0), _PUSHES, 0.0)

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


def _key(*arrays: Array) -> bytes:
    return b"".join([each.tobytes() for each in arrays])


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
