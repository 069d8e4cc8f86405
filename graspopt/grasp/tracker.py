"""`Tracker`."""

from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, count, finite_array, frozen, real_array, tolerance
from graspopt.errors import InputError
from graspopt.grasp.grasp import Grasp, Solution, best_effort, changed, problem_of, target_of
from graspopt.grasp.problem import answer, arguments, features, fields, packing
from graspopt.grasp.problem.objectives import objective_code
from graspopt.grasp.problem.problem import Form, Problem
from graspopt.grasp.problem.protocols import MovableHand
from graspopt.grasp.problem.target import checked_weights, require_min_norm, target_rows
from graspopt.grasp.problem.updates import move_contacts, write_hand
from graspopt.grasp.solve import attempts, driver, methods
from graspopt.solver import Status

_INFEASIBLE, _UNBOUNDED = map(answer.STATUSES.index, (Status.INFEASIBLE, Status.UNBOUNDED))
_EQUAL = checked_weights(None)
_SETTINGS = ("_goal", "_tol", "_best_effort", "_budget", "_weights")  # kept in a pickle


class Tracker:
    """Solves one grasp tick after tick, for a simulation or a control loop.

    Its answers are those of `Grasp.solve`, with the same checks. For "min_norm" on circular
    cones it starts from the last tick and falls back on a cold solve. Otherwise each tick is a cold
    solve, unless the last tick's escape still proves that the load can't be held. All compiling
    happens here, and none in `step`. Use one tracker in each thread.

    Args:
        best_effort: On a load that can't be held, return `Grasp.closest`'s answer, which is `ok`
            and has `best_effort` set, instead of an infeasible one.
        max_iterations: For one tick. A tick that needs more is undecided.
        weights: (k,) As for `Grasp.solve`.

    Raises:
        InputError: If a contact's norm is not 1, 2 or inf, or the objective can't take the grasp.
    """

    def __init__(
        self,
        grasp: Grasp,
        *,
        objective: str = "min_norm",
        tol: float = 1e-8,
        best_effort: bool = False,
        max_iterations: int = attempts.BUDGET,
        weights: ArrayLike | None = None,
    ) -> None:
        self._goal, self._tol, self._best_effort = objective, tolerance(tol), bool(best_effort)
        self._budget = count(max_iterations, "max_iterations", 1)
        self._weights = None if weights is None else checked_weights(weights)
        self._begin(_checked(grasp), driver.COLD)

    def _begin(self, grasp: Grasp, last: Any) -> None:
        """Run each kernel as a tick would, so that no tick compiles."""
        self._grasp, self._problem, self._last = grasp, problem_of(grasp), last
        form, weighted = self._problem.form, self._weights is not None
        self._plan = self._plan_for(form, False)
        if weighted:
            self._plan_for(form, True)
            target_rows(form, None, cast(Array, self._weights))
        self._escape: tuple[Array, attempts.Plan] | None = None  # see `_escape_after`
        self._follower: tuple[Any, Any] | None = None
        methods.load_all()
        empty = problem_of(Grasp([]))
        driver.solve_one(empty, np.zeros(6), attempts.plan_of(empty.form, []))
        move_contacts(empty.packed, 0, np.zeros((0, 3)))
        if isinstance(hand := grasp.hand, MovableHand) and hasattr(hand, "q"):
            self._follow(grasp, self._problem.copies(), hand.q)

    def _plan_for(self, form: Form, targeted: bool, escaped: bool = False) -> attempts.Plan:
        if targeted:
            require_min_norm(self._goal)
            form = form.with_features(form.features | features.TARGET)
        objective = objective_code(self._goal, form.joints > 0)
        return attempts.plan(form, objective, self._tol, True, "auto", self._budget, True, escaped)

    @property
    def grasp(self) -> Grasp:
        """The grasp as the last tick left it. A contact that is not active has a max_force of 0."""
        return self._grasp

    def step(
        self,
        load: ArrayLike,
        *,
        positions: ArrayLike | None = None,
        normals: ArrayLike | None = None,
        center: ArrayLike | None = None,
        q: Any = None,
        active: ArrayLike | None = None,
        grasp: Grasp | None = None,
        target: ArrayLike | Solution | None = None,
        weights: ArrayLike | None = None,
    ) -> Solution:
        """Solve one tick. Whatever is not given stays as it was; bad input changes nothing.

        Args:
            positions: (k, 3) in the world frame, like `normals`.
            q: The hand's joint angles. Contacts move with their links unless `positions` is given
                too. Their normals stay as they are in the world. A dict may name passive joints.
            active: (k,) False for each contact that is out of touch.
            grasp: A whole new grasp on the same object, with any number of contacts.
            target: (k, 3) As for `Grasp.solve`. Like the load, it counts for this tick only.

        Returns:
            A solution of any status, as from `Grasp.solve`.

        Raises:
            InputError: If an argument has the wrong shape or is not finite.
        """
        current, problem, plan, last = self._grasp, self._problem, self._plan, self._last
        if grasp is not None:
            current, problem = grasp, problem_of(_checked(grasp))
            last = last if problem.form is self._problem.form else last[: answer.HEAD]
        if not (positions is normals is center is q is active is None):
            problem = self._moved(current, problem.copies(), positions, normals, center, q, active)
            current = changed(current, problem, None if q is None else _snapshot(q))
        escape = self._escape
        if problem.form is not self._problem.form:
            plan, escape = self._plan_for(problem.form, False), None
        start, chosen = escape or (last, plan)
        if target is weights is self._weights is None:
            record, code = driver.solve_one(problem, load, chosen, start)
        else:
            kept = self._weights if weights is None else checked_weights(weights)
            rows = target_rows(problem.form, target_of(target), _EQUAL if kept is None else kept)
            record, code = driver.solve_one(
                problem, load, self._plan_for(problem.form, True, start is not last), start, rows
            )
            self._weights = kept
        if grasp is not None or positions is not None:
            self._follower = None  # the contacts are elsewhere on their links
        self._grasp, self._problem, self._plan = current, problem, plan
        solution, self._last = Solution(current, record, code, self._goal), last if code else record
        if not code:
            self._escape = None
            return solution
        iterations = int(record.item(answer.ITERATIONS))
        self._escape = self._escape_after(record, code, None if iterations else escape)
        if self._best_effort and code != _UNBOUNDED:
            return best_effort(solution, "auto", self._tol, self._budget - iterations)
        return solution

    def _escape_after(
        self, record: Array, code: int, used: tuple[Array, attempts.Plan] | None
    ) -> tuple[Array, attempts.Plan] | None:
        """What the next tick starts from, and its plan, if this one is infeasible.

        That is the certificate. But without limits `Solution.escape` would show it in place of a
        fresh one, so the next tick then only skips the warm start, which would fail again.
        """
        if code != _INFEASIBLE:
            return None
        form = self._problem.form
        if not form.features & (features.BOUNDS | features.ROWS):
            objective = objective_code(self._goal, False)
            return self._last, attempts.plan(form, objective, self._tol, True, "auto", self._budget)
        if used is not None:
            return record, used[1]
        kept = record.copy()
        kept[answer.ITERATIONS] = 0.0  # the next tick would count them as its own
        return frozen(kept), self._plan_for(form, False, True)

    def _moved(
        self,
        grasp: Grasp,
        new: Problem,
        positions: Any,
        normals: Any,
        center: Any,
        q: Any,
        active: Any,
    ) -> Problem:
        form = new.form
        if normals is not None or active is not None:
            _write_surfaces(new, normals, active)
        if q is not None:
            new = self._follow(grasp, new, q)
        elif active is not None and _has_new_touches(grasp, new):
            new = packing.with_rows(new, grasp.hand, grasp.constraints)
        if center is not None:
            new.packed[:3] = arguments.center_of(center, form.planar)
        if positions is not None:
            points = finite_array(positions, "positions", (form.contacts, 2 if form.planar else 3))
            move_contacts(new.packed, form.rows, np.array(points, order="C"))
        return new

    def _follow(self, grasp: Grasp, problem: Problem, q: Any) -> Problem:
        """The problem, changed in place if it can be, with the hand at these angles."""
        bound = self._follower if grasp is self._grasp else None
        if bound is None:
            hand, links = grasp.hand, problem.labels.links
            if not isinstance(hand, MovableHand):
                raise InputError("q is given, but the grasp has no hand that can be moved")
            linked = np.flatnonzero([link is not None for link in links])
            points = problem.contacts[linked, :3]
            bound = hand.follow([cast(str, links[i]) for i in linked.tolist()], points), linked
            if grasp is self._grasp:
                self._follower = bound
        (follower, linked), form = cast("tuple[Any, Any]", bound), problem.form
        if hasattr(follower, "move"):
            return cast(Problem, follower.move(q, problem, linked))
        write_hand(problem.packed, form.contacts, form.rows, linked, *follower(q))
        return problem

    def __getstate__(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in (*_SETTINGS, "_grasp", "_last")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({key: state.get(key) for key in _SETTINGS})
        self._begin(state["_grasp"], frozen(state["_last"]))

    def __repr__(self) -> str:
        return f"Tracker({self._grasp!r}, objective={self._goal!r})"


def _has_new_touches(grasp: Grasp, new: Problem) -> bool:
    """Whether other contacts touch, on a hand whose rows depend on that."""
    old = problem_of(grasp)
    if not old.form.joints or old.labels.rows[0].servo_limited is None:
        return False
    return bool((old.contacts[:, fields.ACTIVE] != new.contacts[:, fields.ACTIVE]).any())


def _snapshot(q: Any) -> Any:
    if hasattr(q, "copy"):
        return q.copy()
    return q if type(q) is tuple else dict(q) if hasattr(q, "keys") else np.array(q)


def _checked(grasp: object) -> Grasp:
    if not isinstance(grasp, Grasp):
        raise InputError(f"grasp is {grasp!r}; expected a Grasp")
    if problem_of(grasp).form.features & features.P_NORM:
        raise InputError("a tracker takes contacts of norm 1, 2 and inf; Grasp.solve takes any")
    return grasp


def _write_surfaces(problem: Problem, normals: Any, active: Any) -> None:
    """Write and check the normals and which contacts touch."""
    table, planar = problem.contacts, problem.form.planar
    if active is not None:
        table[:, fields.ACTIVE] = touching = finite_array(active, "active", (len(table),))
        arguments.check_flags(touching, "active")
    if normals is not None:
        shape, directions = (len(table), 2 if planar else 3), real_array(normals, "normals")
        if directions.shape != shape:
            raise InputError(f"normals has shape {directions.shape}; expected {shape}")
        table[:, fields.NORMAL : fields.NORMAL + shape[1]] = directions
        packing.problem_of_contacts(problem.packed, planar, problem.labels)
