"""`Shake`: what became of the object."""

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array, count, frozen
from graspopt._notebook import readable
from graspopt._text import printable
from graspopt._transmission.couplings import quoted
from graspopt.errors import GraspWarning, InputError
from graspopt.sim.shaking.playback import Playback
from graspopt.sim.shaking.scene import Scene
from graspopt.sim.shaking.trials import End, Trial

if TYPE_CHECKING:
    from graspopt.viz import Recorder

_MOST_TICKS = 40  # of one trial in a replay
_MOST_LINES = 4  # of loads in an explanation


class Shake:
    """The outcome of `shake` under L loads.

    A distance is the farthest that the middle of any face of the object's box moves, so a turn
    counts too. If the squeeze alone loses the object, no load is tried: their distances are inf.
    """

    def __init__(self, scene: Scene, loads: Array, trials: list[Trial], limits: Array) -> None:
        self._scene, self._loads, self._trials, self._limits = scene, loads, trials, limits

    @property
    def held(self) -> bool:
        """Whether the object stays in place under the squeeze, and under every load."""
        return bool(self.holds.all())

    @property
    def holds(self) -> NDArray[np.bool_]:
        """(L,) Whether it comes to rest under each load, and back to within `max_slip` after it."""
        if not self._passes(0):
            return np.zeros(len(self._loads), dtype=bool)
        return np.array([self._passes(i) for i in range(1, len(self._trials))])

    @property
    def settling(self) -> float:
        """How far the squeeze alone moves the object, in m. The other distances start there."""
        return self._trials[0].drift

    @property
    def normal_forces(self) -> dict[str, float]:
        """How hard each link and each fixed contact presses under the squeeze alone, in N."""
        playback = Playback(self._scene)
        playback.go_to(self._trials[0].moments[-1])
        return {
            name: float(sum(c.normal @ f for c, f in zip(contacts, forces, strict=True)))
            for name, (contacts, forces, _) in playback.touches().items()
        }

    @property
    def drifts(self) -> Array:
        """(L,) How far each load moves the object, in m; if it is lost, until then."""
        return self._by_load(trial.drift for trial in self._trials[1:])

    @property
    def slips(self) -> Array:
        """(L,) How much of each drift stays once the load is off, in m. The rest is elastic."""
        return self._by_load(trial.slip for trial in self._trials[1:])

    @property
    def drift(self) -> float:
        """The largest of `drifts`."""
        return float(self.drifts.max())

    @property
    def slip(self) -> float:
        """The largest of `slips`."""
        return float(self.slips.max())

    @property
    def message(self) -> str:
        """The verdict in one line."""
        total, failed = len(self._loads), np.count_nonzero(~self.holds)
        if self.held:
            return (
                f"Held in MuJoCo under {'the load' if total == 1 else f'all {total} loads'}: the "
                f"object gives by up to {_mm(self.drift)}, of which {_mm(self.slip)} stays."
            )
        if not self._passes(0):
            return f"Not held in MuJoCo: under the squeeze alone, the object {self._fate(0)}."
        which = "the load" if total == 1 else f"{failed} of {total} loads"
        return f"Not held in MuJoCo under {which}."

    def explain(self) -> str:
        """The verdict in words, with the loads that fail and the contacts that give way first."""
        failed = [i for i in range(len(self._trials)) if not self._passes(i)]
        lines = [self.message]
        if self._passes(0):
            lines.append(f"The squeeze alone moves it by {_mm(self.settling)}.")
        for i in failed[:_MOST_LINES]:
            if i:
                force, torque = map(_vector, self._loads[i - 1].reshape(2, 3))
                turning = f" and {torque} N·m" if self._loads[i - 1, 3:].any() else ""
                lines.append(f"Under load {i - 1}, {force} N{turning}, it {self._fate(i)}.")
            lines.append("  " * bool(i) + self._cause(self._trials[i]))
        if others := failed[_MOST_LINES:]:
            lines.append(f"The other loads that fail: {', '.join(str(i - 1) for i in others)}.")
        return readable("\n".join(lines))

    def replay(self, load: int | None = None) -> "Recorder":
        """The squeeze and then every load, or one of them, for `save` to write as a page.

        Each tick has MuJoCo's contacts, with its forces as the measured ones. Its solution is the
        nearest forces that hold the load. It fails where none do without pressing harder.

        Raises:
            InputError: If `load` is not the index of a load.
        """
        from graspopt.viz import Recorder

        squeeze, *trials = self._trials
        if load is not None:
            if count(load, "load") >= len(self._loads):
                raise InputError(f"load is {load}; expected an index below {len(self._loads)}")
            trials = trials[load : load + 1]
        recorder, playback = Recorder(), Playback(self._scene)
        for trial in squeeze, *trials:
            last = len(trial.moments) - 1
            for i in np.unique(np.linspace(0, last, _MOST_TICKS).round().astype(int)):
                playback.go_to(moment := trial.moments[i])
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", GraspWarning)
                    grasp, shape, forces = playback.grasp()
                target = forces if len(forces) else None
                solution = grasp.solve(moment.load, target=target)
                if solution.ok:  # the caps would show as limits that are reached
                    solution = grasp.replace(max_force=np.inf).solve(moment.load, target=target)
                recorder.record(solution, shape=shape, measured=forces)
        return recorder

    def _passes(self, index: int) -> bool:
        trial = self._trials[index]
        return trial.end is End.RESTS and bool(trial.slip <= self._limits[min(index, 1)])

    def _by_load(self, distances: Iterable[float]) -> Array:
        return frozen(np.array(list(distances) or [np.inf] * len(self._loads)))

    def _fate(self, index: int) -> str:
        trial = self._trials[index]
        if trial.end is End.LOST:
            return "is lost"
        if trial.end is End.MOVES:
            return f"does not come to rest, and has moved {_mm(trial.drift)} when the trial ends"
        limit = _mm(self._limits[min(index, 1)])
        return f"ends {_mm(trial.slip)} out of place, where {limit} is allowed"

    def _cause(self, trial: Trial) -> str:
        """What first happens at the contacts, and how far the object has gone by then."""
        playback, touching = Playback(self._scene), set[str]()
        for moment in trial.moments:
            playback.go_to(moment)
            touches = playback.touches()
            sliding = [name for name, touch in touches.items() if touch.slides]
            left = sorted(touching - set(touches))
            if sliding or left:
                event = "slides on" if sliding else "leaves"
                names = printable(quoted(sliding or left, 4))
                if moment.drift > self._limits[1]:
                    return (
                        f"It tips or rolls by {_mm(moment.drift)}, and only then {event} {names}."
                    )
                return f"It first {event} {names}."
            touching = set(touches)
        if not touching:
            return "Nothing presses on it."
        return "No contact slides: it tips or rolls, as the fingers give way."

    def __repr__(self) -> str:
        return f"Shake(held={self.held}, drift={self.drift:.3g}, slip={self.slip:.3g})"


def _mm(length: float) -> str:
    return f"{1000 * length:.2f} mm"


def _vector(values: Array) -> str:
    tidy = np.where(np.abs(values) > 1e-9 * np.abs(values).max(), values, 0.0)
    return f"({', '.join(f'{value:.3g}' for value in tidy)})"
