"""What slips or saturates in a record, as masks, for words and for pictures alike."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.grasp.problem.answer import LOAD, STATUS, TWIST
from graspopt.grasp.problem.fields import LOWER, UPPER
from graspopt.grasp.problem.wrenches import Wrenches
from graspopt.grasp.solve import attempts, driver
from graspopt.solver.kernel.method import OPTIMAL

Flags: TypeAlias = NDArray[np.bool_]

AT_LIMIT = 1 - 1e-4
NEGLIGIBLE = 1e-5
"""Of the largest force, or of the largest term of a motion."""


class Limits(NamedTuple):
    at_max_force: Flags
    at_min_force: Flags
    saturated: Flags  # the rows whose input is at a bound


class Failure(NamedTuple):
    """Why a load can't be held.

    Attributes:
        stalled: Whether the blamed rows are violated whatever the forces. Then nothing else is set.
        twist: The object's motion, or None if only the fingers give way.
        blamed: The limits that stand in the way.
        constrained: Whether it would be held without the constraints. Then nothing moves.
    """

    stalled: bool
    twist: Array | None
    slipping: Flags
    letting_go: Flags
    pivots: Flags
    blamed: Limits
    constrained: bool = False


def limits_reached(wrenches: Wrenches, record: Array) -> Limits:
    """For a record that has forces. A bound near 0 is judged by what the forces do to its row."""
    form, least = wrenches.problem.form, wrenches.min_force
    normal, inputs = record[form.normal_forces], record[form.inputs]
    terms = NEGLIGIBLE * np.linalg.norm(wrenches.on_rows, axis=1) * normal.max(initial=0.0)
    bounds = np.array([wrenches.lower, wrenches.upper])
    half = 0.5 * (wrenches.upper - wrenches.lower)
    near = np.maximum((1 - AT_LIMIT) * np.abs(bounds), np.minimum(terms, (1 - AT_LIMIT) * half))
    saturated = ((np.abs(inputs - bounds) <= near) & np.isfinite(bounds)).any(axis=0)
    return Limits(
        normal >= AT_LIMIT * wrenches.max_force,
        (least > 0) & (AT_LIMIT * normal <= least),
        saturated,
    )


def diagnose(wrenches: Wrenches, record: Array) -> Failure:
    """Read the certificate in an infeasible record."""
    levers, coupling = np.linalg.norm(wrenches.on_rows, axis=1), wrenches.problem.coupling
    violated = (wrenches.offset < wrenches.lower) | (wrenches.offset > wrenches.upper)
    if (stalled := violated & (levers == 0) & ~coupling.any(axis=1)).any():
        none = np.zeros(len(wrenches.arms), bool)
        return Failure(True, None, none, none, none, Limits(none, none, stalled))
    twist, rates = record[TWIST:STATUS], record[wrenches.problem.form.rates]
    size = max(np.abs(twist).max(), np.abs(rates).max(initial=0.0)) or 1.0
    twist, rates = twist / size, rates / size
    giving = np.abs(rates) * levers
    speed = np.linalg.norm(twist[:3]) + wrenches.length * np.linalg.norm(twist[3:])
    still = NEGLIGIBLE * max(speed, giving.max(initial=0.0))
    apart, sliding, grip = wrenches.relative_motion(twist, rates)
    slipping, load = sliding > still, record[LOAD : LOAD + 6] + wrenches.pull
    overpowered = (grip - apart > still) & np.isfinite(wrenches.max_force)
    yielding = (giving > still) | (giving > still) @ (coupling != 0)
    driven = twist @ load > NEGLIGIBLE * (np.abs(twist) @ np.abs(load))
    free = driven and not (overpowered.any() or yielding.any())  # it needs no min_force to escape
    pushing = (apart - grip > still) & (wrenches.min_force > 0) & (not free)
    used = Limits(overpowered, pushing, yielding)
    blamed, joints = _binding(wrenches, record, used), wrenches.problem.form.joints
    if yielding[joints:].any() and _holds_unconstrained(wrenches, record):
        none = np.zeros_like(slipping)
        blamed = blamed if blamed.saturated[joints:].any() else used
        return Failure(False, None, none, none, none, blamed, True)
    return Failure(
        False,
        twist if speed > still else None,
        slipping,
        ~slipping & (apart > still),
        ~slipping & (np.abs(apart) <= still),
        blamed,
    )


def _holds_unconstrained(wrenches: Wrenches, record: Array) -> bool:
    free = wrenches.problem.copies()
    free.rows[LOWER, free.form.joints :], free.rows[UPPER, free.form.joints :] = -np.inf, np.inf
    return bool(driver.verdicts(free, record[None, LOAD : LOAD + 6])[0] == OPTIMAL)


def _binding(wrenches: Wrenches, record: Array, used: Limits) -> Limits:
    """A certificate uses every limit a little. The best effort shows which of them bind."""
    if not any(map(np.any, used)):
        return used
    best = driver.best_effort(wrenches.problem, record, "auto", attempts.TOL, attempts.BUDGET)
    if best[STATUS]:
        return used
    both = Limits(*map(np.logical_and, used, limits_reached(wrenches, best)))
    return both if any(map(np.any, both)) else used
