"""Where the passive joints come to rest: loops closed, within their stops, springs in balance."""

import math

import numpy as np

from graspopt._compile import kernel
from graspopt._inputs import Array
from graspopt._transmission.coordinates import Coordinates
from graspopt._transmission.couplings import quoted
from graspopt._transmission.fitting import with_ranges
from graspopt._transmission.mechanics import Geometry, Mechanics
from graspopt._transmission.structure import OPEN
from graspopt.errors import InputError

_STRIDE = 0.3  # of a unit: Newton's method stays on its branch of a linkage over such a step
_STEPS = 60
_DAMPING = 1e-3  # holds a joint without a spring where it is, against the root of a stiffness of 1


def at_rest(
    coordinates: Coordinates, mechanics: Mechanics, given: Array, near: Array | None = None
) -> Array:
    """(d,) All coordinates, with those that are NaN in `given` at rest.

    Args:
        near: A pose with closed loops, from which the hand moves there.

    Raises:
        InputError: If a loop can't be closed.
    """
    if not coordinates.passive:
        return given
    given = _with_geared(coordinates, given)
    unknown = np.isnan(given)
    x = np.clip(coordinates.reference, *coordinates.limits.T) if near is None else near.copy()
    if not (coordinates.loop_rows or (mechanics.hardware.carries and unknown.any())):
        return np.where(unknown, x, given)
    stride, bounds = _STRIDE if coordinates.loop_rows else np.inf, np.empty((len(x), 2))
    for _ in range(_STEPS):
        geometry = mechanics.geometry(coordinates.expand(x))
        _bound_step(given, x, coordinates.units, stride, bounds)
        step = descent_step(coordinates, mechanics, geometry, x, bounds, geometry.springs)
        x += step * coordinates.units
        if max(map(abs, step.tolist())) < 1e-7:
            break
    x = np.where(unknown, x, given)
    _check_closed(coordinates, mechanics, geometry, x)
    return x


@kernel
def _bound_step(given: Array, x: Array, units: Array, stride: float, bounds: Array) -> None:
    """The given coordinates go straight to their places, a stride at most. The others are free."""
    strides = 1.0
    for j in range(len(x)):
        if not math.isnan(given[j]):
            strides = max(strides, abs(given[j] - x[j]) / units[j] / stride)
    for j in range(len(x)):
        way = (given[j] - x[j]) / units[j] / strides
        bounds[j, 0], bounds[j, 1] = (-2 * stride, 2 * stride) if math.isnan(way) else (way, way)


class Mover:
    """Moves a hand on from a pose. Each free passive joint keeps its distance from rest."""

    def __init__(self, coordinates: Coordinates, mechanics: Mechanics, start: Array) -> None:
        self._coordinates, self._mechanics, self._last = coordinates, mechanics, start
        self._free = free = slice(len(coordinates.joints), coordinates.independent)
        self._shift, self._rest = np.zeros(free.stop - free.start), start
        if len(self._shift):
            self._rest = self._at_rest(start)
            shift = (start - self._rest)[free]
            self._shift = np.where(np.abs(shift) > 1e-6 * coordinates.units[free], shift, 0.0)
        self._has_shift = bool(self._shift.any())

    def __call__(self, given: Array) -> Array:
        """(d,) All coordinates, where `given` is NaN for the passive ones that move on."""
        free, limits = self._free, self._coordinates.limits
        if self._has_shift and (is_shifted := np.isnan(given[free]) & (self._shift != 0)).any():
            self._rest, given = self._at_rest(given), given.copy()
            shifted = (self._rest[free] + self._shift).clip(*limits[free].T)
            given[free] = np.where(is_shifted, shifted, given[free])
        self._last = at_rest(self._coordinates, self._mechanics, given, self._last)
        return self._last

    def _at_rest(self, x: Array) -> Array:
        only_q = np.where(np.arange(len(x)) < self._free.start, x, np.nan)
        return at_rest(self._coordinates, self._mechanics, only_q, self._rest)


def _room_to_stops(
    coordinates: Coordinates, mechanics: Mechanics, geometry: Geometry
) -> tuple[Array, Array]:
    """For tendons and for followers of several joints: rows (k, d) on a step, and their ranges."""
    count = len(coordinates.all_names)
    tendons = mechanics.hardware.stops[count:]
    if not (len(coordinates.mixed) or np.count_nonzero(np.isfinite(tendons))):
        return coordinates.scaled[:0], tendons[:0]
    which = np.append(coordinates.mixed, count + np.arange(len(tendons)))
    stops = np.concatenate([coordinates.all_limits[coordinates.mixed], tendons])
    rows = geometry.paths[which] @ coordinates.scaled
    sizes = np.linalg.norm(rows, axis=1, keepdims=True)
    kept = np.isfinite(stops).any(axis=1) & (sizes[:, 0] > 0)
    return rows[kept] / sizes[kept], (stops - geometry.lengths[which, None])[kept] / sizes[kept]


def _with_geared(coordinates: Coordinates, given: Array) -> Array:
    if not np.count_nonzero(coordinates.gear):
        return given
    count, reference = len(coordinates.joints), coordinates.reference
    free = slice(count, coordinates.independent)
    geared = reference[free] + coordinates.gear @ (given - reference)[:count]
    filled = given.copy()
    wanted = np.isnan(given[free]) & coordinates.gear.any(axis=1)
    filled[free] = np.where(wanted, geared.clip(*coordinates.limits[free].T), given[free])
    return filled


def descent_step(
    coordinates: Coordinates,
    mechanics: Mechanics,
    geometry: Geometry,
    x: Array,
    bounds: Array,
    torques: Array,
    damping: float | None = None,
    contacts: tuple[Array, Array] | None = None,
) -> Array:
    """(d,) In units: Newton's step towards a balance, with closed loops and within the stops.

    Args:
        bounds: (d, 2) On the step. Where the two are equal, that is the step.
        torques: (m,) All that acts on the joints, the springs included.
        damping: A stiffness that holds each coordinate where it is; by default a very small one.
        contacts: More rows on the step, and their ranges.
    """
    matrix, closed = coordinates.scaled, coordinates.loop_rows
    soft = np.zeros((len(x) + len(geometry.paths), len(x)))
    wanted, room = np.zeros(len(soft)), coordinates.limits - x[:, None]
    springs = geometry.paths.dot(matrix), geometry.stiffness.copy(), torques.dot(matrix)
    _write_balance(*springs, damping or 0.0, coordinates.units, bounds, soft, wanted, room)
    loops = geometry.loops.take(closed, 0).dot(matrix), -geometry.gaps.take(closed)
    rows, ranges = _room_to_stops(coordinates, mechanics, geometry)
    if contacts is not None:
        rows, ranges = np.vstack([rows, contacts[0]]), np.vstack([ranges, contacts[1]])
    return with_ranges((soft, wanted), loops, room, rows, ranges)


@kernel
def _write_balance(
    paths: Array,
    stiffness: Array,
    torques: Array,
    damping: float,
    units: Array,
    bounds: Array,
    soft: Array,
    wanted: Array,
    room: Array,
) -> None:
    """Write equations whose squared error is the energy of a step, and narrow the `room` to it.

    The first rows of `soft` hold each coordinate against its torque, and the others are springs.
    """
    count, scale = len(torques), 0.0
    for i in range(len(paths)):
        is_felt = False
        for j in range(count):
            is_felt |= (paths[i, j] != 0) & (bounds[j, 0] < bounds[j, 1])
        for j in range(count if is_felt else 0):
            soft[count + i, j] = math.sqrt(abs(stiffness[i])) * paths[i, j]
            scale = max(scale, abs(soft[count + i, j]))
    held = math.sqrt(damping) if damping else _DAMPING * (scale if scale else 1.0)
    scale = max(scale, held)
    for j in range(count):
        for i in range(count, len(soft)):
            soft[i, j] /= scale
        soft[j, j] = held / scale
        wanted[j] = torques[j] / held / scale if bounds[j, 0] < bounds[j, 1] else 0.0
        for side in range(2):
            room[j, side] = min(max(room[j, side] / units[j], bounds[j, 0]), bounds[j, 1])


def _check_closed(
    coordinates: Coordinates, mechanics: Mechanics, geometry: Geometry, x: Array
) -> None:
    gaps = np.abs(geometry.gaps.take(coordinates.loop_rows))
    if np.count_nonzero(gaps > OPEN):
        row = coordinates.loop_rows[gaps.argmax()]
        moved = np.abs(geometry.loops[row] @ coordinates.matrix) > 1e-9
        raise InputError(
            f'{coordinates.label}: the loop of the equality "{mechanics.hardware.loops[row]}" '
            f"can't be closed at these positions of {quoted(np.array(coordinates.names)[moved])}; "
            "keep q within hand.limits, and name only the passive joints that you know"
        )
