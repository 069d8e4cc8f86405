"""Which method takes which problem, and the order in which they are attempted.

An attempt may leave some features out, which makes its program smaller. The check still applies
them, so its answer counts only if it solves the whole problem. Most grasps need one attempt.
"""

import functools
from typing import NamedTuple

import numpy as np

from graspopt._compile.lanes import WIDTH
from graspopt._inputs import Array, choice, tolerance
from graspopt.errors import InputError
from graspopt.grasp.problem import features as has
from graspopt.grasp.problem import objectives
from graspopt.grasp.problem.objectives import CLOSEST, MAX_LOAD, MIN_MAX, MIN_NORM, MIN_TOTAL
from graspopt.grasp.problem.problem import Form
from graspopt.grasp.solve.units import DEMANDED, NATURAL, REACHED

BUDGET = 500  # iterations, over all attempts
TOL = 1e-8
MANY_CONTACTS = 33
"""From this many contacts, a batch solves one grasp at a time."""

WARM_START, POINT_CONTACTS, SOFT_CONTACTS, WITH_ROWS, BLOCKS, CONE_PROGRAM, PRECISE = range(7)
"""The methods: see `methods.py`. The second to the fourth are variants of `point_contacts`."""

_COMMON = has.ROUND | has.BOUNDS | has.ADHESIVE
_ANY_BLOCK = has.SPIN | has.ELLIPTIC | has.PYRAMID | has.BOX | has.TARGET
_FIXED_LOAD, _EVERY_OBJECTIVE = range(MAX_LOAD), range(objectives.MIN_LOAD + 1)
_TAKES = {  # each method's features and objectives
    WARM_START: (_COMMON | has.SPIN | has.ROWS | has.COUPLED | has.TARGET, [MIN_NORM]),
    POINT_CONTACTS: (_COMMON | has.ELLIPTIC, _FIXED_LOAD),
    SOFT_CONTACTS: (_COMMON | has.ELLIPTIC | has.SPIN, _FIXED_LOAD),
    WITH_ROWS: (_COMMON | has.ELLIPTIC | has.SPIN | has.ROWS | has.COUPLED, _FIXED_LOAD),
    BLOCKS: (_COMMON | _ANY_BLOCK | has.ROWS | has.COUPLED, _EVERY_OBJECTIVE),
    PRECISE: (_COMMON | _ANY_BLOCK | has.ROWS | has.COUPLED, _EVERY_OBJECTIVE),
    CONE_PROGRAM: (~0, _EVERY_OBJECTIVE),
}

_WIDEST = 8  # lanes, of any processor
_ALONE = 80  # iterations in one attempt
_IN_BATCH = 30  # iterations after which a grasp leaves its group and is solved alone
_POINT_STEPS, _WARM_STEPS = 30, 8
_PRECISE_STEPS, _MOST_PRECISE = 120, 1_000_000  # the second in contacts × equalities²
_WIDENINGS = (1e-14, 1e-11)  # the second is for a load too near the edge for any escape to pass
_INNER_SHARE = 0.8  # of tol, for the method: the check then moves the forces a little
_SHARP = {MIN_NORM: 1e-5, CLOSEST: 1e-6}  # of tol: forces err by the square root of the gap
_TIGHTENINGS = (0.1, 1e-3, 1.0)  # of tol, for the cone program, until its answer passes the check


class Attempt(NamedTuple):
    method: int
    objective: int
    features: int  # those that it keeps
    feasibility_only: bool  # it only asks whether the load can be held
    padding: int  # one grasp fills a multiple of this many lanes; 0 puts a grasp in each lane
    force_rule: int  # see `units.choose_force`
    tol: float  # for the check
    inner_tol: float
    aim: float
    most_iterations: int
    budget: int

    @property
    def is_possible(self) -> bool:
        features, codes = _TAKES[self.method]
        return not self.features & ~features and self.objective in codes

    def without(self, features: int) -> "Attempt":
        return self._replace(features=self.features & ~features)


class Plan(NamedTuple):
    """Tables for `compiled.solve_packed`: a row that describes the problem, and then attempts.

    Attributes:
        later: For what `first` leaves undecided, with an attempt each.
    """

    first: Array
    later: tuple[Array, ...]


def plan_of(form: Form, first: list[Attempt], later: tuple[Attempt, ...] = ()) -> Plan:
    """The plan that has those of these attempts that are possible."""

    def table(attempts: list[Attempt], resumes: bool) -> Array:
        head = np.zeros(len(Attempt._fields))
        head[:5] = form.contacts, form.rows, form.features, form.record_size, resumes
        return np.array([head, *(each for each in attempts if each.is_possible)])

    return Plan(table(first, False), tuple(table([a], True) for a in later if a.is_possible))


def main_attempt(form: Form, objective: int, tol: float, alone: bool, budget: int) -> Attempt:
    """The block method on the whole problem. The other attempts are variations of it."""
    tols = tol, tol * _INNER_SHARE, tol * _SHARP.get(objective, _INNER_SHARE)
    steps = _ALONE if alone else _IN_BATCH
    return Attempt(
        BLOCKS, objective, form.features, False, WIDTH * alone, NATURAL, *tols, steps, budget
    )


def _feasibility(attempt: Attempt) -> Attempt:
    objective = objectives.MIN_LOAD if attempt.objective >= MAX_LOAD else MIN_TOTAL
    return attempt.without(has.TARGET)._replace(objective=objective, feasibility_only=True)


def _by_points(attempt: Attempt) -> Attempt:
    soft, rows = attempt.features & has.SPIN, attempt.features & has.ROWS
    method = WITH_ROWS if rows else SOFT_CONTACTS if soft else POINT_CONTACTS
    return attempt._replace(method=method, most_iterations=_POINT_STEPS)


def _quick_attempts(main: Attempt) -> list[Attempt]:
    objective, features = main.objective, main.features
    feasibility = _feasibility(main)._replace(aim=main.tol)
    relaxed = main.without(has.ROWS | has.COUPLED)  # rows seldom bind, and cost more
    # These four work at forces that may be far above the load, and so hide an escape.
    if objective == MIN_NORM and features & has.TARGET:
        return list(dict.fromkeys([feasibility, relaxed, main]))
    if objective == MAX_LOAD:
        return [feasibility, main]
    if objective == objectives.MAX_MARGIN:
        # In the unit of the load it hides none, though far limits then take it more steps.
        direct = [_by_points(main)._replace(force_rule=DEMANDED)] if features & has.ROWS else []
        limited = [_by_points(main)] if features & (has.MAX_FORCES | has.ROWS) else []
        return [*direct, _by_points(feasibility), feasibility, *limited, main]
    if objective == objectives.MIN_EFFORT:
        first = feasibility._replace(features=relaxed.features)
        return [_by_points(first), _by_points(main), first, main]
    if (points := _by_points(relaxed)).is_possible and features & has.ROUND:
        seldom_bound = objective == MIN_MAX and features & has.BOUNDS == has.MAX_FORCES
        quick = [points.without(has.BOUNDS)] * seldom_bound + [points, _by_points(main)]
        return [*list(dict.fromkeys(quick))[-1 if objective == CLOSEST else 0 :], main]
    return [relaxed] * bool(features & has.ROWS) + [main]


def _careful_attempts(main: Attempt) -> list[Attempt]:
    """Alone, tighter, and in other units of force."""
    objective, tol = main.objective, main.tol / 100
    careful = main._replace(
        padding=WIDTH, inner_tol=tol, aim=min(main.aim, tol), most_iterations=_ALONE
    )
    to_limits = objectives.MIN_EFFORT <= objective <= MAX_LOAD  # else NATURAL is DEMANDED
    rules = [NATURAL] * to_limits + [REACHED]
    # In the unit of a tiny load, min_effort would not see that the hand can lean on the object.
    rules += [DEMANDED] * (objectives.MAX_MARGIN <= objective <= MAX_LOAD)
    attempts = [_feasibility(careful)] * (objective != CLOSEST)
    return attempts + [careful._replace(force_rule=rule) for rule in rules]


def _precise_attempts(form: Form, main: Attempt) -> list[Attempt]:
    """The last resort: see `blocks/precise.py`. A tol below its widening is out of its reach."""
    if form.contacts * (6 + form.rows) ** 2 > _MOST_PRECISE or main.tol < _WIDENINGS[0]:
        return []
    precise = main._replace(method=PRECISE, inner_tol=main.tol / 10, most_iterations=_PRECISE_STEPS)
    attempts = [precise._replace(aim=min(width, precise.inner_tol)) for width in _WIDENINGS]
    return [_feasibility(attempts[0])] * (main.objective != CLOSEST) + attempts


def _general_attempts(main: Attempt) -> tuple[Attempt, ...]:
    """The cone program, and then the block method for an escape that is exact enough."""
    alone = main._replace(padding=WIDTH, most_iterations=_ALONE, budget=1 << 30)
    checked_first = objectives.MIN_EFFORT <= main.objective <= MAX_LOAD
    checked_first |= main.objective == MIN_NORM and bool(main.features & has.TARGET)
    attempts = [
        each._replace(method=CONE_PROGRAM, inner_tol=main.tol * share)
        for each in [_feasibility(alone)] * checked_first + [alone]
        for share in _TIGHTENINGS
    ]
    return *attempts, _feasibility(_boxed(alone))


def _boxed(attempt: Attempt) -> Attempt:
    """With a box round each cone of another norm: what escapes the boxes escapes the cones."""
    odd = bool(attempt.features & has.P_NORM)
    return attempt._replace(features=attempt.features & ~has.P_NORM | has.BOX * odd)


@functools.lru_cache(maxsize=256)
def plan(
    form: Form,
    objective: int,
    tol: float = TOL,
    alone: bool = True,
    method: str = "auto",
    budget: int = BUDGET,
    warm: bool = False,
    escaped: bool = False,
) -> Plan:
    """The attempts for one grasp `alone`, or for a batch.

    Args:
        warm: Start from the optimal record that is given.
        escaped: The given record is infeasible instead. See first if its certificate still holds.
    """
    main = main_attempt(form, objective, tol, alone or form.contacts >= MANY_CONTACTS, budget)
    if method == "barrier" or not main.is_possible:
        return plan_of(form, [], _general_attempts(main))
    warm |= bool(form.features & has.TARGET)  # it is exact where the target itself holds
    first = [main._replace(method=WARM_START, most_iterations=_WARM_STEPS)] * warm
    if escaped:
        first = [_feasibility(main)._replace(method=CONE_PROGRAM)]
    second_opinion = _general_attempts(main) if objective >= MAX_LOAD else ()
    first += _quick_attempts(main) + _careful_attempts(main) + _precise_attempts(form, main)
    return plan_of(form, first, second_opinion)


@functools.lru_cache(maxsize=256)
def checked_plan(form: Form, objective: str, method: str, tol: float) -> Plan:
    """`plan` for the arguments of `Grasp.solve`."""
    code = objectives.objective_code(objective, form.joints > 0)
    method = choice(method, "method", ("auto", "primal_dual", "barrier"))
    if form.features & has.P_NORM and method == "primal_dual":
        raise InputError('method is "primal_dual", which takes norms 1, 2 and inf; use "auto"')
    return plan(form, code, tolerance(tol), True, method)


@functools.lru_cache(maxsize=64)
def escape_plan(form: Form) -> Plan:
    """Attempts at an escape that uses no limit, then only the bounds, and then the rows too.

    Idle lanes move an iterate, so these fill the widest register: every machine shows one escape.
    """
    main = _boxed(main_attempt(form, MIN_NORM, TOL, True, BUDGET)).without(has.TARGET)
    main = main._replace(padding=_WIDEST)
    bounded = main.without(has.ROWS | has.COUPLED)._replace(objective=MIN_TOTAL, aim=main.inner_tol)
    attempts = [bounded.without(has.BOUNDS), bounded] + [main] * bool(form.rows)
    return plan_of(form, list(dict.fromkeys(attempts)))
