"""What a model's actuators give, and for which controls. MuJoCo itself evaluates every force."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt._mujoco import library

_HUGE = 1e9  # stands in for a control without a limit; MuJoCo rejects one of 1e10
_SMALL = 1e-7  # a step for a slope, well inside any rate limit
_HALVINGS = 56
_SLOW = 1.0  # s: a lag that is slower, such as a temperature, is taken as it stands in `controls`
_SWEEPS = 40  # one state can depend on another: a current on a set-point and a temperature


def is_enabled(model: Any, actuator: int) -> bool:
    """False for an actuator in a group that the model's options switch off."""
    group = int(model.actuator_group[actuator])
    return group < 0 or not model.opt.disableactuator >> group & 1


def is_opaque(model: Any, actuator: int) -> bool:
    """Whether an actuator's force depends on a callback, or on a state that its plugin hides."""
    mujoco, plugin = library.mujoco(), model.actuator_plugin[actuator]
    if plugin >= 0:
        return bool(model.plugin_statenum[plugin])
    return bool(
        model.actuator_gaintype[actuator] == mujoco.mjtGain.mjGAIN_USER
        or model.actuator_biastype[actuator] == mujoco.mjtBias.mjBIAS_USER
        or model.actuator_dyntype[actuator] == mujoco.mjtDyn.mjDYN_USER
    )


def targets(model: Any) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Whether each actuator takes a position as its target, and whether it takes a speed."""
    mujoco = library.mujoco()
    if inputs := getattr(mujoco, "mjtCtrlInput", None):
        given = model.actuator_ctrlspec
        return given & int(inputs.mjINPUT_POS) != 0, given & int(inputs.mjINPUT_VEL) != 0
    # MuJoCo 3 keeps a DC motor's input among its gains, and a velocity servo shows by its law.
    gains, biases = model.actuator_gainprm, model.actuator_biasprm
    mode = gains[:, 8] * (model.actuator_gaintype == int(mujoco.mjtGain.mjGAIN_DCMOTOR))
    is_affine = model.actuator_biastype == int(mujoco.mjtBias.mjBIAS_AFFINE)
    return mode == 1, (mode == 2) | (is_affine & (gains[:, 0] > 0) & (biases[:, 2] == -gains[:, 0]))


class AffineLaws(NamedTuple):
    """force = `terms` (a, 4) · (control, 1, length, speed), for a control within `bounds` (a, 2).

    Attributes:
        addresses: (a, 2) Of each actuator's control, and of its length and speed.
    """

    addresses: NDArray[np.intp]
    terms: Array
    bounds: Array


class Actuators:
    """Evaluates a actuators, each with one force, on a model and data that it may change.

    An actuator's states are of two kinds. A lag, such as a filter or a winding's current, settles
    at a value that the control sets. An integral keeps any value, and settles only at its limit.
    """

    def __init__(self, model: Any, data: Any, ids: list[int]) -> None:
        mujoco = library.mujoco()
        self._model, self._data, self._ids = model, data, np.array(ids, dtype=np.intp)
        self._actuate = mujoco.mj_fwdActuation
        self._outputs = model.actuator_outadr[self._ids]
        self._force_limited = model.actuator_forcelimited.copy()
        self._opaque = np.array([is_opaque(model, i) for i in ids], dtype=bool)
        known = self._ids[~self._opaque]
        kinds = mujoco.mjtDyn
        filters = [int(kinds.mjDYN_FILTER), int(kinds.mjDYN_FILTEREXACT), int(kinds.mjDYN_MUSCLE)]
        is_filter = np.isin(model.actuator_dyntype, filters) & (model.actuator_plugin < 0)
        filtered = known[is_filter[known]]
        self._filters = model.actuator_actadr[filtered], model.actuator_ctrladr[filtered]
        self._bounds = _control_bounds(model, filtered)
        self._inputs = _slots(model.actuator_ctrladr, model.actuator_ctrlnum, self._ids)
        others = known[~is_filter[known]]
        slots = _slots(model.actuator_actadr, model.actuator_actnum, others)
        self._states = [places for _, places in slots]
        self._state_bounds = _state_bounds(model, others)
        self._lags = [places[self._decays(places)] for places in self._states]
        self._corners = [
            self._corner(ends) for ends in itertools.product((0, 1), repeat=len(self._inputs))
        ]
        controls = [self._bounds[places] for _, places in self._inputs]
        states = [self._state_bounds[places] for places in self._states]
        self._unbounded = any(np.isinf(bounds).any() for bounds in (*controls, *states))

    def ranges(self, lengths: Array, speeds: Array | float = 0.0) -> Array:
        """(a, 2) The least and the most force once all states have settled. NaN if it is opaque."""
        self._data.actuator_length[self._outputs] = lengths
        self._data.actuator_velocity[self._outputs] = speeds
        ranges = self._extremes(_HUGE)
        if self._unbounded:
            growth = ranges - self._extremes(_HUGE / 2)
            grows = np.abs(growth) > 1e-6 * np.abs(ranges)
            ranges[grows] = np.copysign(np.inf, growth[grows])
        ranges[self._opaque] = np.nan
        return ranges

    def unlimited_ranges(self, lengths: Array) -> Array:
        """(a, 2) As `ranges`, were there no `forcerange`."""
        with self._without_force_limits():
            return self.ranges(lengths)

    def present_ranges(self, live: Any) -> Array:
        """(a, 2) As `ranges`, at the lengths and speeds of a simulation."""
        return self.ranges(
            live.actuator_length[self._outputs], live.actuator_velocity[self._outputs]
        )

    def affine_laws(self) -> AffineLaws | None:
        """The laws, if every actuator has one control, a fixed gain and at most a filter."""
        mujoco, model, ids = library.mujoco(), self._model, self._ids
        has_bias = model.actuator_biastype[ids] == int(mujoco.mjtBias.mjBIAS_AFFINE)
        is_affine = (
            (model.actuator_gaintype[ids] == int(mujoco.mjtGain.mjGAIN_FIXED))
            & (has_bias | (model.actuator_biastype[ids] == int(mujoco.mjtBias.mjBIAS_NONE)))
            & (model.actuator_plugin[ids] < 0)
            & (model.actuator_gainprm[ids, 0] != 0)
        )
        if self._states or not is_affine.all():
            return None
        places, biases = model.actuator_ctrladr[ids], model.actuator_biasprm[ids, :3]
        terms = np.column_stack([model.actuator_gainprm[ids, 0], biases * has_bias[:, None]])
        addresses = np.column_stack([places, self._outputs]).astype(np.intp)
        return AffineLaws(addresses, terms, self._bounds[places])

    def position_gains(self) -> Array:
        """(a,) Each position servo's force per unit of length; 0 for any other actuator."""
        model, data, forces = self._model, self._data, []
        data.act[:], data.actuator_velocity[:] = 0.0, 0.0
        nearest = np.clip(0.0, *self._bounds.T)
        for length in (0.0, 1e-3):
            data.actuator_length[self._outputs] = length
            with self._without_force_limits():
                forces.append(self._forces(nearest, self._lags))
        gains = library.mujoco().mjtGain
        kinds, has_target = model.actuator_gaintype[self._ids], targets(model)[0][self._ids]
        is_servo = (kinds != gains.mjGAIN_MUSCLE) & ((kinds != gains.mjGAIN_DCMOTOR) | has_target)
        return np.where(is_servo, np.maximum(1e3 * (forces[0] - forces[1]), 0.0), 0.0)

    def controls(self, live: Any, wanted: Array) -> tuple[Array, Array]:
        """A copy of `live.ctrl` that gives the wanted forces as nearly as its range allows.

        Returns:
            The controls, and the forces that they give once the lags have settled.
        """
        data, controls = self._data, np.array(live.ctrl)
        data.actuator_length[:], data.act[:] = live.actuator_length, live.act
        data.actuator_velocity[:] = live.actuator_velocity
        for _, places in self._inputs:
            controls[places] = np.clip(0.0, *self._bounds[places].T)
        for owners, places in self._inputs:
            self._solve_input(controls, owners, places, wanted[owners])
        return controls, self._forces(controls, self._lags)

    def integrates(self) -> NDArray[np.bool_]:
        """(a,) Whether the control sets only how fast the force changes, or its law is opaque."""
        integrator = library.mujoco().mjtDyn.mjDYN_INTEGRATOR
        return np.asarray(self._opaque | (self._model.actuator_dyntype[self._ids] == integrator))

    def _solve_input(self, controls: Array, owners: Any, places: Any, wanted: Array) -> None:
        """Set one input of each actuator: by its slope if the law is linear, else by bisection."""

        def excess(values: Array) -> Array:
            controls[places] = values
            return np.asarray(self._forces(controls, self._lags)[owners] - wanted)

        start, (lower, upper) = controls[places], self._bounds[places].T
        step = np.where(upper > start, np.minimum(upper - start, 1), np.maximum(lower - start, -1))
        with self._without_force_limits():
            first = excess(start)
            change = excess(start + step) - first
        guess = np.clip(start - first * step / np.where(change, change, np.inf), lower, upper)
        missed = np.abs(excess(guess)) > 1e-9 * (np.abs(first) + np.abs(change))
        missed &= (lower < guess) & (guess < upper)
        if missed.any():
            sign, lower, upper = np.sign(change * step), lower.clip(-_HUGE), upper.clip(max=_HUGE)
            found = _bisect(lambda values: sign * excess(values) < 0, lower, upper)
            reached = np.abs(excess(found)) <= 1e-9 * (np.abs(first) + np.abs(change))
            controls[places] = np.where(missed & reached, found, guess)

    @contextmanager
    def _without_force_limits(self) -> Iterator[None]:
        self._model.actuator_forcelimited[:] = False
        try:
            yield
        finally:
            self._model.actuator_forcelimited[:] = self._force_limited

    def _corner(self, ends: tuple[int, ...]) -> Array:
        controls = np.zeros(self._model.nu)
        for end, (_, places) in zip(ends, self._inputs, strict=True):
            controls[places] = self._bounds[places, end]
        return controls

    def _extremes(self, huge: float) -> Array:
        forces = np.empty((len(self._ids), len(self._corners)))
        for i, corner in enumerate(self._corners):
            self._data.act[:] = 0.0
            controls = corner.clip(-huge, huge) if self._unbounded else corner
            forces[:, i] = self._forces(controls, self._states, huge)
        forces.sort()
        return forces if forces.shape[1] == 2 else forces[:, [0, -1]]

    def _forces(self, controls: Array, states: list[Any], huge: float = _HUGE) -> Array:
        """The forces at these controls, once the filters and the given states have settled."""
        data = self._data
        data.ctrl[:] = controls
        if len(self._filters[0]):
            data.act[self._filters[0]] = controls[self._filters[1]]
        for _ in range(_SWEEPS if states else 0):
            before = data.act.copy()
            for places in filter(len, states):
                data.act[places] = self._settled(places, huge)
            if len(states) == 1 or np.allclose(data.act, before, rtol=1e-9, atol=0):
                break
        self._actuate(self._model, data)
        return np.asarray(data.actuator_force[self._outputs])

    def _rates(self, places: Any, values: Array | float) -> Array:
        self._data.act[places] = values
        self._actuate(self._model, self._data)
        return np.asarray(self._data.act_dot[places])

    def _settled(self, places: Any, huge: float) -> Array:
        """Where the rates of these states first vanish on the way from 0, or else their limits."""
        first = self._rates(places, 0.0)
        sign, (lower, upper) = np.sign(first), self._state_bounds[places].clip(-huge, huge).T
        far = np.where(sign > 0, upper, np.where(sign < 0, lower, 0.0))
        stops = (sign * self._rates(places, far) <= 0) & (sign != 0)
        fall = first - self._rates(places, sign)
        root = np.where(stops, sign * first / np.where(fall, fall, np.inf), far)
        errors = np.abs(self._rates(places, root)) + np.abs(
            2 * self._rates(places, root / 2) - first
        )
        if (stops & (errors > 1e-9 * np.abs(first))).any():  # the rate is not linear
            root = _bisect(lambda values: sign * self._rates(places, values) > 0, 0 * far, far)
        return np.where(stops, root, far)

    def _decays(self, places: Any) -> NDArray[np.bool_]:
        return self._rates(places, _SMALL) - self._rates(places, 0.0) < -_SMALL / _SLOW


def _bisect(is_short: Callable[[Array], Any], near: Array, far: Array) -> Array:
    """The first values from `near` to `far` that are no longer short, at any order of magnitude."""
    near, far = np.arcsinh(near / _SMALL), np.arcsinh(far / _SMALL)
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        short = is_short(_SMALL * np.sinh(middle))
        near, far = np.where(short, middle, near), np.where(short, far, middle)
    return np.asarray(_SMALL * np.sinh(far))


def _slots(addresses: Any, counts: Any, ids: Any) -> list[tuple[Any, Any]]:
    """For the first input or state, the second and so on: which of `ids` have one, and where."""
    owners = (np.flatnonzero(counts[ids] > slot) for slot in range(counts[ids].max(initial=0)))
    return [(have, addresses[ids[have]] + slot) for slot, have in enumerate(owners)]


def _control_bounds(model: Any, filtered: Any) -> Array:
    """(nu, 2) Each control's range, narrowed to what a filter passes on."""
    mujoco = library.mujoco()
    clamps = not model.opt.disableflags & int(mujoco.mjtDisableBit.mjDSBL_CLAMPCTRL)
    limited = model.actuator_ctrllimited.astype(bool) & clamps
    bounds = np.where(limited[:, None], model.actuator_ctrlrange, [-np.inf, np.inf])
    for actuator in filtered:
        control = model.actuator_ctrladr[actuator]
        if model.actuator_dyntype[actuator] == mujoco.mjtDyn.mjDYN_MUSCLE:
            bounds[control] = bounds[control].clip(0, 1)
        if model.actuator_actlimited[actuator]:
            bounds[control] = bounds[control].clip(*model.actuator_actrange[actuator])
    return bounds


def _state_bounds(model: Any, ids: Any) -> Array:
    """(na, 2) An `actrange` bounds the last state of its actuator."""
    bounds = np.tile([-np.inf, np.inf], (model.na, 1))
    limited = ids[model.actuator_actlimited[ids].astype(bool) & (model.actuator_actnum[ids] > 0)]
    last = model.actuator_actadr[limited] + model.actuator_actnum[limited] - 1
    bounds[last] = model.actuator_actrange[limited]
    return bounds
