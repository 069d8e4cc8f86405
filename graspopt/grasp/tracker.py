"""`Tracker`."""

import math
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, count, finite_array, real_array, tolerance
from graspopt.errors import InputError
from graspopt.grasp import closest
from graspopt.grasp.grasp import Grasp
from graspopt.grasp.problem import fields, packing
from graspopt.grasp.problem.loads import new_record, record_picks, spatial_load
from graspopt.grasp.problem.objectives import objective_code
from graspopt.grasp.problem.protocols import Follower, MovableHand
from graspopt.grasp.problem.updates import move_contacts, write_hand
from graspopt.grasp.solution import Solution
from graspopt.grasp.solve.attempts import BUDGET, plan
from graspopt.grasp.solve.compiled import solve_packed
from graspopt.grasp.solve.warm_start.method import warm_solve

_WARM_STEPS = 8
_LOAD_ONLY = record_picks(6)


class Tracker:
    """Solves one grasp tick after tick, for a simulation or a control loop.

    Its answers are those of `Grasp.solve`, with the same checks. For "min_norm" on round, isotropic
    cones it starts from the last tick and falls back on a cold solve; otherwise each tick is a cold
    solve. All compiling happens here, and none in `step`. Use one tracker in each thread.

    Args:
        best_effort: On a load that can't be held, return `Grasp.closest`'s answer, which is `ok`
            and has `best_effort` set, instead of an infeasible one.
        max_iterations: For one tick. A tick that needs more is undecided.
    """

    def __init__(
        self,
        grasp: Grasp,
        *,
        objective: str = "min_norm",
        tol: float = 1e-8,
        best_effort: bool = False,
        max_iterations: int = BUDGET,
    ) -> None:
        self._goal, self._tol, self._best_effort = objective, tolerance(tol), bool(best_effort)
        self._budget = count(max_iterations, "max_iterations", 1)
        self._last = np.zeros(fields.HEAD)
        self._begin(grasp)

    def _begin(self, grasp: Grasp) -> None:
        self._adopt(grasp)
        _compile_everything()
        hand = grasp.hand
        if isinstance(hand, MovableHand) and hasattr(hand, "q"):
            self._follow(grasp, grasp._packed.copy(), hand.q)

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
    ) -> Solution:
        """Solve one tick. Whatever is not given stays as it was; bad input changes nothing.

        Args:
            positions: (k, 3) in the world frame, like `normals`.
            q: The hand's joint angles. Contacts move with their links unless `positions` is given
                too. Their normals stay as they are in the world.
            active: (k,) False for each contact that is out of touch.
            grasp: A whole new grasp on the same object, with any number of contacts.
        """
        current = self._grasp
        if grasp is not None or not (positions is normals is center is q is active is None):
            planar = (current if grasp is None else _checked(grasp))._planar
            if not math.isfinite(sum(new_record(load, planar, _LOAD_ONLY).tolist())):
                spatial_load(load, planar)
            current = self._change(grasp, positions, normals, center, q, active)
        record = new_record(load, current._planar, self._picks)
        spent = 0
        if self._warm:
            spent = warm_solve(current._packed, self._last, record, self._sizes) - 1
            if spent < 0:
                self._last = record
                return Solution(current, record, 0, self._goal)
        return self._solve_cold(load, record, spent)

    def _solve_cold(self, load: ArrayLike, record: Array, spent: int) -> Solution:
        grasp, joints = self._grasp, self._grasp._joints
        attempts = plan(
            self._objective, self._tol, grasp._features, joints > 0, True, self._budget - spent
        )
        code = solve_packed(grasp._packed, record, attempts, grasp._count, joints, grasp._features)
        if code < 0:
            spatial_load(load, grasp._planar)  # names the entry that is not finite
        record[fields.ITERATIONS] += spent
        solution = Solution(grasp, record, code, self._goal)
        if solution.ok:
            self._last = record
        elif self._best_effort and solution.status != "unbounded":
            return closest.best_effort(
                solution, "auto", self._tol, self._budget - solution.iterations
            )
        return solution

    def _adopt(self, grasp: Grasp) -> None:
        self._objective = objective_code(self._goal, _checked(grasp)._joints > 0)
        self._warm = self._objective == fields.MIN_NORM
        self._grasp = grasp
        size = fields.record_size(grasp._count, grasp._joints)
        self._picks = record_picks(size)
        steps = min(_WARM_STEPS, self._budget)
        self._sizes = np.array([grasp._count, grasp._joints, grasp._planar, steps, self._tol])
        self._follower: tuple[Follower, Any] | None = None
        if self._last.size != size:  # the twist still serves; the rest starts afresh
            self._last = np.append(self._last[: fields.HEAD], np.zeros(size - fields.HEAD))
        self._last.setflags(write=False)  # like a solution's record, or the kernel compiles anew

    def _change(
        self, grasp: Grasp | None, positions: Any, normals: Any, center: Any, q: Any, active: Any
    ) -> Grasp:
        old = self._grasp if grasp is None else grasp
        packed, angles, features = old._packed.copy(), old._angles, old._features
        contacts, size = old._count, 2 if old._planar else 3
        if q is not None:
            self._follow(old, packed, q)
            angles = q.copy() if hasattr(q, "copy") else q if type(q) is tuple else _snapshot(q)
        if center is not None:
            packed[:3] = packing.center_of(center, old._planar)
        if positions is not None:
            points = finite_array(positions, "positions", (contacts, size))
            move_contacts(packed, old._joints, np.array(points, order="C"))
        if normals is not None or active is not None:
            features = _write_surfaces(old, packed, normals, active)
        if grasp is not None:
            self._adopt(grasp)
        if positions is not None:
            self._follower = None  # the contacts are elsewhere on their links
        self._grasp = old._changed(packed, features, angles)
        return self._grasp

    def _follow(self, grasp: Grasp, packed: Array, q: Any) -> None:
        bound = self._follower if grasp is self._grasp else None
        if bound is None:
            hand = grasp.hand
            if not isinstance(hand, MovableHand):
                raise InputError("q is given, but the grasp has no hand that can be moved")
            linked = np.flatnonzero([link is not None for link in grasp._links])
            points = packing.table_of(packed, grasp._count)[linked, :3]
            bound = hand.follow([cast(str, grasp._links[i]) for i in linked], points), linked
            if grasp is self._grasp:
                self._follower = bound
        write_hand(packed, grasp._count, bound[1], *bound[0](q))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_follower": None}  # it has buffers, which copies must not share

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._begin(self._grasp)

    def __repr__(self) -> str:
        return f"Tracker({self._grasp!r}, objective={self._goal!r})"


def _snapshot(q: Any) -> Any:
    return dict(q) if hasattr(q, "keys") else np.array(q)


def _checked(grasp: object) -> Grasp:
    if not isinstance(grasp, Grasp):
        raise InputError(f"grasp is {grasp!r}; expected a Grasp")
    if grasp._features & fields.P_NORM:
        raise InputError("a tracker takes contacts of norm 1, 2 and inf; Grasp.solve takes any")
    return grasp


def _write_surfaces(grasp: Grasp, packed: Array, normals: Any, active: Any) -> int:
    """Write and check the normals and which contacts touch. Returns the features."""
    table, planar = packing.table_of(packed, grasp._count), grasp._planar
    touching = table[:, fields.ACTIVE].copy()
    if active is not None:
        touching = finite_array(active, "active", touching.shape)
        packing.check_flags(touching, "active")
    if normals is not None:
        shape, directions = (grasp._count, 2 if planar else 3), real_array(normals, "normals")
        if directions.shape != shape:
            raise InputError(f"normals has shape {directions.shape}; expected {shape}")
        table[:, fields.NORMAL : fields.NORMAL + shape[1]] = directions
        if planar:
            packing.lay_flat(table)
    table[:, fields.ACTIVE] = 1.0  # a contact out of touch must still be sound
    features = packing.checked_features(packed, planar, grasp._names)
    table[:, fields.ACTIVE] = touching
    return features


def _compile_everything() -> None:
    """Call each kernel as a tick would, on a grasp without contacts."""
    packed, record, last = np.zeros(3), np.zeros(fields.HEAD), np.zeros(fields.HEAD)
    last.setflags(write=False)
    warm_solve(packed, last, record, np.zeros(5))
    solve_packed(packed, record, plan(fields.MIN_NORM, 1e-8, 0, False, True), 0, 0, 0)
    move_contacts(packed, 0, np.zeros((0, 3)))
    packing.checked_features(packed, False, ())
