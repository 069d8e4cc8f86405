"""Closing the hand on the object, and then putting on and taking off each load."""

import copy
import enum
from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import library
from graspopt.shapes.placement import to_world
from graspopt.sim.shaking.scene import Scene

_RAMP = np.sin(np.linspace(0, np.pi / 2, 9)[1:]) ** 2
_RAMP_STEPS, _WINDOW_STEPS, _MOST_WINDOWS = 6, 20, 150
_JITTER_WINDOWS = 10
_LOST = 0.5  # of the object's size
# At rest, a window moves nothing by more than these shares of the deflection and of the size.
_STILL, _STILL_SIZE, _ROUNDING = 2e-3, 5e-5, 1e-8
# A share of the squeeze, along no axis of symmetry, which upsets a balance that is not stable.
_NUDGE = 2e-3 * np.array([0.53, -0.31, 0.79, -0.67, 0.59, 0.45])


class End(enum.Enum):
    """How a wait for rest ended."""

    RESTS = enum.auto()
    MOVES = enum.auto()
    LOST = enum.auto()


class Moment(NamedTuple):
    """The state of the simulation, the load on the object, and how far that has moved."""

    positions: Array
    speeds: Array
    applied: Array
    load: Array
    drift: float


class Trial(NamedTuple):
    """The squeeze, or one load: how far the object went, and how far off it stayed, in m."""

    end: End
    drift: float
    slip: float
    moments: list[Moment]


def _jitters(path: list[Array]) -> bool:
    """Whether points only go to and fro, as where MuJoCo finds one contact and two by turns."""
    if len(path) <= 2 * _JITTER_WINDOWS:
        return False
    recent = np.array(path[-2 * _JITTER_WINDOWS :])
    earlier, later = recent.reshape(2, _JITTER_WINDOWS, -1, 3).mean(axis=1)
    step = np.linalg.norm(np.diff(recent, axis=0), axis=2).mean(axis=0).max()
    return bool(np.linalg.norm(later - earlier, axis=1).max() < step)


class Trials:
    """Runs a scene. `squeeze` comes first, and each load starts from where that ended."""

    def __init__(self, scene: Scene) -> None:
        self._mujoco, self._scene, self._data = library.mujoco(), scene, scene.data
        still = min(_STILL * scene.deflection, _STILL_SIZE * scene.size)
        self._still = max(still, _ROUNDING * scene.size)
        bounds = scene.shape.bounds
        faces = np.where(np.eye(3, dtype=bool), bounds[:, None], bounds.mean(axis=0))
        self._probes = to_world(scene.shape.pose, faces.reshape(6, 3))
        self._start, self._moments = self._points(), list[Moment]()

    def squeeze(self) -> Trial:
        """Ramp the command up from the one that keeps the hand where it is."""
        scene, data = self._scene, self._data
        constant, unbalanced = data.qfrc_applied.copy(), data.qfrc_smooth.copy()
        for share in _RAMP:
            data.qfrc_applied[:] = constant - (1 - share) * unbalanced
            self._run(np.zeros(6), _RAMP_STEPS)
        pressing = data.efc_force[data.contact.efc_address[data.contact.efc_address >= 0]].sum()
        self._run(pressing * _NUDGE * np.repeat([1.0, scene.size / 2], 3), _RAMP_STEPS)
        end = self._wait(np.zeros(6))
        drift = self._drift()
        self._settled, self._start = copy.copy(data), self._points()
        return Trial(end, drift, drift, self._moments)

    def load(self, load: Array) -> Trial:
        """Ramp a load up and wait for rest, and then the same back to no load."""
        self._mujoco.mj_copyData(self._data, self._scene.model, self._settled)
        self._moments = []
        end = self._ramp(load, _RAMP)
        drift = self._drift()
        if end is End.RESTS:
            end = self._ramp(load, 1 - _RAMP[1::2])
        slip = self._drift()
        return Trial(end, max(drift, slip), slip, self._moments)

    def _ramp(self, load: Array, shares: Array) -> End:
        for share in shares:
            self._run(share * load, _RAMP_STEPS)
        return self._wait(shares[-1] * load)

    def _wait(self, load: Array) -> End:
        """Run until the object and the fingers are still, and no longer gathering speed."""
        path, last = [self._points()], 0.0
        for _ in range(_MOST_WINDOWS):
            self._run(load, _WINDOW_STEPS)
            if not self._drift() < _LOST * self._scene.size:
                return End.LOST
            path.append(self._points())
            moved = float(np.linalg.norm(path[-1] - path[-2], axis=1).max())
            if moved < self._still / 10 or moved < min(self._still, 0.99 * last) or _jitters(path):
                return End.RESTS
            last = moved
        return End.MOVES

    def _run(self, load: Array, steps: int) -> None:
        data = self._data
        data.xfrc_applied[self._scene.loaded] = load
        self._mujoco.mj_step(self._scene.model, data, steps)
        drift = float(np.linalg.norm((self._points() - self._start)[:6], axis=1).max())
        state = data.qpos.copy(), data.qvel.copy(), data.qfrc_applied.copy()
        self._moments.append(Moment(*state, load, drift))

    def _points(self) -> Array:
        """The middles of the faces of the object's box, then a point of each pad and its link."""
        scene, data = self._scene, self._data
        probes = self._probes @ data.xmat[scene.body].reshape(3, 3).T + data.xpos[scene.body]
        return np.vstack([probes, data.geom_xpos[scene.pads], self._on_links()])

    def _on_links(self) -> Array:
        """Where the pads' points would be, were their springs not stretched."""
        model, data, pads = self._scene.model, self._data, self._scene.pads
        links = model.body_parentid[model.geom_bodyid[pads]]
        turned = data.xmat[links].reshape(-1, 3, 3) @ model.geom_pos[pads, :, None]
        return np.asarray(data.xpos[links] + turned[..., 0])

    def _drift(self) -> float:
        return self._moments[-1].drift
