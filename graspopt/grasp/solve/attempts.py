"""The order in which a grasp is attempted. Nearly all are decided by the first real attempt."""

import functools
from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.problem.fields import (
    BOUNDS,
    CLOSEST,
    MAX_LOAD,
    MAX_MARGIN,
    MIN_EFFORT,
    MIN_LOAD,
    MIN_MAX,
    MIN_NORM,
    MIN_TOTAL,
    ROUND,
    UPPER,
)
from graspopt.grasp.solve.blocks.building import DEMANDED, NATURAL, REACHED

BUDGET = 500
MANY_CONTACTS = 33
"""So many fill the lanes by themselves, so that even in a batch a grasp goes alone."""

EXPRESS, QUICK, STABLE = range(3)
"""The ways to solve: `express`, and the general method by normal equations or without."""

_ALONE = 80  # iterations in one attempt
_IN_COMPANY = 30  # iterations after which a grasp leaves its neighbours and goes on alone
_USUAL_TOL = 1e-8
_EXPRESS = 30  # iterations, which only hundreds of contacts are given in full
_ROOM = 0.8  # of tol, for the solver: the check then moves the forces a little
_SHARP = {MIN_NORM: 1e-5, CLOSEST: 1e-6}  # of tol: forces err by the square root of the gap


class Attempt(NamedTuple):
    objective: int
    gate: bool  # it only asks whether the load can be held
    limits: bool  # without them the program is far smaller, and the check still applies them
    one_grasp: bool
    way: int  # QUICK is STABLE where there are limits
    rule: int  # for the unit of force
    tol: float
    inner_tol: float
    aim: float
    cap: int  # on its iterations
    budget: int  # on those of all the attempts together
    bounds: bool = True  # like `limits`, for those on the normal forces


def _express(attempt: Attempt) -> Attempt:
    return attempt._replace(limits=False, way=EXPRESS, cap=_EXPRESS)


def _first_attempts(main: Attempt, gate: Attempt, features: int, hand: bool) -> list[Attempt]:
    objective, points = main.objective, features & ~BOUNDS == ROUND
    # These three work at forces far above the load, which would hide a load that can't be held.
    if objective == MAX_MARGIN and points and not hand:
        limited = [_express(main)] if features & UPPER else []
        return [_express(gate), gate, *limited, main]
    if objective in (MAX_MARGIN, MAX_LOAD):
        return [gate, main]
    if objective == MIN_EFFORT:
        return [gate._replace(limits=False), main]
    if objective == MIN_MAX and features == ROUND | UPPER:  # it keeps clear of max_force if it can
        return [_express(main)._replace(bounds=False), _express(main), main]
    if points and objective in (MIN_NORM, MIN_TOTAL, MIN_MAX):
        return [_express(main), main]
    return [main._replace(limits=False), main] if hand else [main]


@functools.lru_cache(maxsize=256)
def plan(
    objective: int, tol: float, features: int, hand: bool, alone: bool, budget: int = BUDGET
) -> Array:
    """The attempts, one a row, for one grasp `alone` or for a batch."""
    aim = tol * _SHARP.get(objective, _ROOM)
    first_cap = _ALONE if alone else _IN_COMPANY
    main = Attempt(
        objective, False, True, alone, QUICK, NATURAL, tol, tol * _ROOM, aim, first_cap, budget
    )
    any_forces = MIN_LOAD if objective == MAX_LOAD else MIN_TOTAL
    gate = main._replace(objective=any_forces, gate=True, aim=tol)
    attempts = _first_attempts(main, gate, features, hand)
    careful = main._replace(
        one_grasp=True, way=STABLE, inner_tol=tol / 100, aim=min(aim, tol / 100), cap=_ALONE
    )
    if objective != CLOSEST:  # whose load is known not to pass a gate
        attempts.append(careful._replace(objective=any_forces, gate=True))
    attempts += [careful, careful._replace(rule=REACHED), careful._replace(rule=DEMANDED)]
    if objective not in (CLOSEST, MAX_LOAD):
        # An escape with no room about it may come out exact enough only along another path.
        other = MIN_NORM if objective == MIN_MAX else MIN_MAX
        attempts.append(careful._replace(objective=other, gate=True))
    return np.array(attempts, dtype=np.float64)


@functools.cache
def escape_plan(hand: bool) -> Array:
    """Attempts at an escape that needs no limit, then only the bounds, and then the joints too."""
    last = Attempt(*plan(MIN_TOTAL, _USUAL_TOL, 0, False, True)[0])
    limited = [last._replace(limits=False), last] if hand else [last]
    return np.array([last._replace(limits=False, bounds=False), *limited], dtype=np.float64)
