"""Where the passive joints come to rest: loops closed, within their stops, springs in balance."""

import numpy as np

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
    if not (coordinates.loop_rows or (unknown.any() and mechanics.hardware.carries)):
        return np.where(unknown, x, given)
    reach = 2 * _STRIDE if coordinates.loop_rows else np.inf
    for _ in range(_STEPS):
        way = np.where(unknown, 0.0, given - x) / coordinates.units
        share = 1 / max(1.0, np.abs(way).max() / _STRIDE) if coordinates.loop_rows else 1.0
        geometry = mechanics.geometry(coordinates.expand(x))
        bounds = np.where(unknown[:, None], [-reach, reach], share * way[:, None])
        step = descent_step(coordinates, mechanics, geometry, x, bounds, geometry.springs)
        x += step * coordinates.units
        if np.abs(step).max() < 1e-7:
            break
    x = np.where(unknown, x, given)
    _check_closed(coordinates, mechanics, geometry, x)
    return x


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

    def __call__(self, given: Array) -> Array:
        """(d,) All coordinates, where `given` is NaN for the passive ones that move on."""
        free, limits = self._free, self._coordinates.limits
        is_shifted = np.isnan(given[free]) & (self._shift != 0)
        if is_shifted.any():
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
    stops = np.vstack([coordinates.all_limits, mechanics.hardware.stops[count:]])
    rows = geometry.paths @ coordinates.matrix * coordinates.units
    is_plain = np.append(
        np.count_nonzero(coordinates.matrix, axis=1) < 2, np.zeros(len(rows) - count, bool)
    )
    sizes = np.linalg.norm(rows, axis=1)
    kept = ~is_plain & np.isfinite(stops).any(axis=1) & (sizes > 0)
    return rows[kept] / sizes[kept, None], (stops - geometry.lengths[:, None])[kept] / sizes[
        kept, None
    ]


def _with_geared(coordinates: Coordinates, given: Array) -> Array:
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
    units, matrix = coordinates.units, coordinates.matrix * coordinates.units
    free = bounds[:, 0] < bounds[:, 1]
    springs = np.sqrt(np.abs(geometry.stiffness))[:, None] * (geometry.paths @ matrix)
    springs = springs[springs[:, free].any(axis=1)]
    held = np.sqrt(damping) if damping else _DAMPING * (np.abs(springs).max(initial=0.0) or 1.0)
    soft = np.vstack([springs, held * np.eye(len(x))])
    scale = np.abs(soft).max()
    wanted = np.linalg.lstsq(soft[:, free].T, (torques @ matrix)[free])[0]
    room = ((coordinates.limits - x[:, None]) / units[:, None]).clip(bounds[:, :1], bounds[:, 1:])
    loops = geometry.loops[coordinates.loop_rows] @ matrix, -geometry.gaps[coordinates.loop_rows]
    rows, ranges = _room_to_stops(coordinates, mechanics, geometry)
    if contacts is not None:
        rows, ranges = np.vstack([rows, contacts[0]]), np.vstack([ranges, contacts[1]])
    return with_ranges((soft / scale, wanted / scale), loops, room, rows, ranges)


def _check_closed(
    coordinates: Coordinates, mechanics: Mechanics, geometry: Geometry, x: Array
) -> None:
    gaps = np.abs(geometry.gaps[coordinates.loop_rows])
    if gaps.max(initial=0.0) > OPEN:
        row = coordinates.loop_rows[gaps.argmax()]
        moved = np.abs(geometry.loops[row] @ coordinates.matrix) > 1e-9
        raise InputError(
            f'{coordinates.label}: the loop of the equality "{mechanics.hardware.loops[row]}" '
            f"can't be closed at these positions of {quoted(np.array(coordinates.names)[moved])}; "
            "keep q within hand.limits, and name only the passive joints that you know"
        )
