"""`Grasp` and `Solution`, which return each other. They check arguments and delegate."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import Self

from graspopt._inputs import Array, frozen
from graspopt._notebook import html_tables, readable
from graspopt.errors import InputError, NoSolutionError
from graspopt.grasp.explain import reliance, wording
from graspopt.grasp.flipped_normals import warn_of_flipped_normals
from graspopt.grasp.grip.grip import Grip, find_grip
from graspopt.grasp.notebook import solution_tables
from graspopt.grasp.problem import answer, packing
from graspopt.grasp.problem.constraint import Constraint, checked_constraints
from graspopt.grasp.problem.contact import Contact, flatten
from graspopt.grasp.problem.derating import checked_reserve, derated
from graspopt.grasp.problem.features import TARGET
from graspopt.grasp.problem.loads import PLANE, spatial_load
from graspopt.grasp.problem.objectives import objective_code
from graspopt.grasp.problem.packing import ORIGIN
from graspopt.grasp.problem.problem import Problem
from graspopt.grasp.problem.protocols import MovableHand, PosedHand, Surface, check_hand_and_shape
from graspopt.grasp.problem.row_packing import escape_speeds
from graspopt.grasp.problem.target import checked_weights, require_min_norm, target_rows
from graspopt.grasp.problem.wrenches import Wrenches, grasp_map, without_pull
from graspopt.grasp.reprs import grasp_repr, solution_repr
from graspopt.grasp.solve import attempts, cone_program, driver
from graspopt.solver import ConeProgram, Status

_NONE = ()
_INFEASIBLE = answer.STATUSES.index(Status.INFEASIBLE)
_Texts = str | Sequence[str | None] | None


class Grasp:
    """Contacts on one rigid object. Immutable, picklable, and safe to share between threads.

    Args:
        contacts: `Contact`s, and lists of them such as `patch` returns.
        center: The point that torques are about, in m; for `weight`, the centre of mass.
        hand: A posed hand, such as `Hand.pose` gives. It adds joint torques and their limits.
        shape: The object, from `graspopt.shapes`, for pictures and to check the normals against.
        constraints: Limits of your own on the forces, each with a row for every contact.

    Raises:
        InputError: If planar and spatial contacts are mixed, or the hand lacks a contact's link.
    """

    # `_angles` is where a tracker has moved `_hand` to. It is posed only when it is asked for.
    __slots__ = ("_angles", "_constraints", "_contacts", "_hand", "_problem", "_shape")
    _angles: Any
    _constraints: tuple[Constraint, ...]
    _contacts: tuple[Contact, ...] | None
    _hand: PosedHand | None
    _problem: Problem
    _shape: Surface | None

    def __init__(
        self,
        contacts: Iterable[Contact | Iterable[Contact]],
        *,
        center: ArrayLike = ORIGIN,
        hand: PosedHand | None = None,
        shape: Surface | None = None,
        constraints: Constraint | Iterable[Constraint] = _NONE,
    ) -> None:
        found = flatten(contacts)
        self._complete(packing.problem_from_contacts(found, center), hand, shape, constraints)
        self._contacts = found

    @classmethod
    def from_arrays(
        cls,
        positions: ArrayLike,
        normals: ArrayLike,
        mu: ArrayLike,
        *,
        center: ArrayLike = ORIGIN,
        hand: PosedHand | None = None,
        shape: Surface | None = None,
        torsion: ArrayLike | None = None,
        min_force: ArrayLike | None = None,
        max_force: ArrayLike | None = None,
        tangent: ArrayLike | None = None,
        norm: ArrayLike | None = None,
        link: _Texts = None,
        name: _Texts = None,
        adhesion: ArrayLike | None = None,
        constraints: Constraint | Iterable[Constraint] = _NONE,
    ) -> Self:
        """A grasp from arrays, which is much quicker than making `Contact`s.

        Args:
            positions: (k, 3), or (k, 2) in the plane.
            normals: The same shape, or one for all.
            mu: One number, (k,), or pairs (k, 2). One pair for all may be given as (1, 2).

        The other keywords are those of `Grasp`, and `Contact`'s, for each contact or for all.

        Raises:
            InputError: On an array of the wrong shape, or what `Contact` or `Grasp` would refuse.
        """
        options = None
        if not (torsion is min_force is max_force is norm is adhesion is None):
            limits = {"min_force": min_force, "max_force": max_force, "adhesion": adhesion}
            options = {"torsion": torsion, "norm": norm, **limits}
        self, geometry = cls.__new__(cls), (positions, normals, tangent)
        problem = packing.problem_from_arrays(geometry, mu, center, name, link, options)
        self._complete(problem, hand, shape, constraints)
        return self

    def _complete(self, problem: Problem, hand: Any, shape: Any, constraints: Any) -> None:
        """Check the hand and the shape, and add the rows to a problem of contacts alone."""
        self._constraints = () if constraints is _NONE else checked_constraints(constraints)
        if hand is not None or shape is not None:
            check_hand_and_shape(hand, shape, problem.form.planar)
        if hand is not None or self._constraints:
            problem = packing.with_rows(problem, hand, self._constraints)
        if hand is not None or shape is not None:
            warn_of_flipped_normals(problem, hand, shape)
        self._problem, self._hand, self._shape = problem, hand, shape
        self._angles = self._contacts = None

    @property
    def contacts(self) -> tuple[Contact, ...]:
        if self._contacts is None:
            self._contacts = packing.read_contacts(self._problem)
        return self._contacts

    @property
    def center(self) -> Array:
        return frozen(self._problem.center[: 2 if self.planar else 3])

    @property
    def hand(self) -> PosedHand | None:
        if self._angles is not None:
            return cast(MovableHand, self._hand).moved(self._angles)
        return self._hand

    @property
    def shape(self) -> Surface | None:
        return self._shape

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return self._constraints

    @property
    def planar(self) -> bool:
        return self._problem.form.planar

    @property
    def matrix(self) -> Array:
        """The grasp map, from the contacts' forces to their wrench about the center.

        It has a column for each entry of `solution.forces.ravel()`, and then one for the spin of
        each contact that has torsion: (6, 3k) for point contacts, and (3, 2k) in the plane.
        """
        return frozen(grasp_map(self._problem))

    def replace(
        self,
        *,
        mu: ArrayLike | None = None,
        torsion: ArrayLike | None = None,
        min_force: ArrayLike | None = None,
        max_force: ArrayLike | None = None,
        adhesion: ArrayLike | None = None,
        center: ArrayLike | None = None,
        gravity: ArrayLike | None = None,
        constraints: Constraint | Iterable[Constraint] | None = None,
    ) -> "Grasp":
        """A copy with other values: one for all contacts or one for each, as in `from_arrays`.

        Args:
            gravity: For the hand's own weight, in m/s². The object's weight is part of the load.

        Raises:
            InputError: On what `from_arrays` would refuse, or on a gravity without a `HandPose`.
        """
        hand = self.hand
        if gravity is not None:
            if hand is None or not hasattr(hand, "with_gravity"):
                raise InputError(
                    "gravity is given, but only a hand from Hand.pose takes one, for its own "
                    "weight; for the object's, solve for weight(mass, gravity)"
                )
            hand = hand.with_gravity(gravity)
        limits = {"min_force": min_force, "max_force": max_force, "adhesion": adhesion}
        point = self.center if center is None else center
        problem = packing.replaced(self._problem, point, mu, torsion=torsion, **limits)
        kept = self._constraints if constraints is None else checked_constraints(constraints)
        return grasp_of(packing.with_rows(problem, hand, kept), hand, self._shape, kept)

    def solve(
        self,
        load: ArrayLike,
        *,
        objective: str = "min_norm",
        method: str = "auto",
        tol: float = 1e-8,
        target: "ArrayLike | Solution | None" = None,
        weights: ArrayLike | None = None,
    ) -> "Solution":
        """The best forces that hold a load, or the proof that there are none.

        Args:
            load: The external wrench on the object: the force in N, then the torque about the
                center in N·m. In the plane, (fx, fy, torque).
            objective: "min_norm", "min_total", "min_max", "min_effort" or "max_margin".
            method: "primal_dual" or "barrier". "auto" takes the first where the norms allow it.
            tol: The relative tolerance on balance, limits and the duality gap.
            target: (k, 3) Forces to stay near, or a solution: "min_norm" becomes
                √Σ wᵢ‖fᵢ − targetᵢ‖², where fᵢ is what presses, without any adhesion.
            weights: (k,) Those wᵢ, each above 0. A contact with a large one is spared.

        Returns:
            A solution of any status: test its `ok`.

        Raises:
            InputError: On a wrong shape or a number that is not finite, or if the objective or the
                method can't take what is given.
        """
        problem = self._problem
        form, rows = problem.form, None
        if not (target is weights is None):
            require_min_norm(objective)
            rows = target_rows(form, target_of(target), checked_weights(weights))
            form = form.with_features(form.features | TARGET)
        try:
            plan = attempts.checked_plan(form, objective, method, tol)
        except TypeError:  # not hashable
            plan = attempts.checked_plan.__wrapped__(form, objective, method, tol)
        record, code = driver.solve_one(problem, load, plan, driver.COLD, rows)
        return Solution(self, record, code, objective)

    def closest(
        self,
        load: ArrayLike,
        *,
        method: str = "auto",
        tol: float = 1e-8,
        target: "ArrayLike | Solution | None" = None,
        weights: ArrayLike | None = None,
    ) -> "Solution":
        """The best effort: the `min_norm` forces for the nearest load that can be held.

        The solution's `shortfall` is the wrench left unbalanced. Its size counts torque about the
        center divided by the largest distance from there to a contact, or by the largest torsion
        if that is more. The status is infeasible only where the bounds, the joints' limits and the
        constraints conflict under every load. It takes and raises what `solve` does.
        """
        exact = self.solve(load, method=method, tol=tol, target=target, weights=weights)
        return exact if exact.ok else best_effort(exact, method, float(tol), attempts.BUDGET)

    def derate(self, *, friction: float = 0.8, tilt: float = 0.0) -> "Grasp":
        """A copy whose cones are narrowed to the half-angle arctan(friction·μ) − tilt.

        Forces that lie in them also lie in the true cones if every μ and torsion is only that share
        of its value, and every normal is off by up to `tilt` rad. A cone that is not circular is
        narrowed by a little more. A contact that is left no cone gets a `max_force` of 0.

        Raises:
            InputError: If friction is not from 0 to 1, or tilt from 0 to below π/2.
        """
        return changed(self, derated(self._problem, *checked_reserve(friction, tilt)))

    def grip(
        self,
        loads: ArrayLike,
        *,
        gains: Mapping[str, float] | ArrayLike | None = None,
        friction: float = 0.8,
        tilt: float = 0.0,
        stiffness: float = 1e4,
    ) -> Grip:
        """The gentlest fixed command under which the hand holds each load, and any mean of them.

        Args:
            loads: (L, 6), such as `any_gravity(mass)`. The hand also holds the object under none.
            gains: The position servos' stiffness in N·m/rad or N/m: one value, one for each joint,
                or some by joint or actuator name. By default the model's, else 0: constant torque.
            friction: With `tilt`, the reserve: see `derate`.
            stiffness: Of a contact, in N/m.

        Returns:
            A grip of any status: test its `ok` and its `stable`.

        Raises:
            InputError: If the grasp has no hand, or an argument is out of its range.
        """
        return find_grip(self, self._problem, loads, gains, (friction, tilt), stiffness)

    def program(self, load: ArrayLike, *, objective: str = "min_norm") -> ConeProgram:
        """The cone program of `solve`, in SI units, to inspect or to hand to another solver.

        The variables are each contact's coordinates in its `cone`, and then the objective's value
        for "min_max", "min_effort" and "max_margin". The cost is that value, negated for
        "max_margin", or Σ fₙ, or ½Σ s² for "min_norm". The rows are the balance, each contact's
        cone and bounds, the joints' limits and the constraints. Past a million entries, A and P are
        sparse.

        Raises:
            InputError: As `solve` does.
        """
        form = self._problem.form
        code, wrench = objective_code(objective, form.joints > 0), spatial_load(load, form.planar)
        balance = np.eye(6)[PLANE] if form.planar else np.eye(6)
        return cone_program.stack(Wrenches(self._problem), balance, wrench, code).program

    def __getstate__(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in Grasp.__slots__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_problem" not in state:
            problem = packing.problem_of_first_release(state)
            state = state | {"_problem": problem, "_constraints": ()}
        for key in Grasp.__slots__:
            setattr(self, key, state[key])

    def __repr__(self) -> str:
        return grasp_repr(self._problem, self._hand, len(self._constraints))


class Solution:
    """The forces that hold a load, or the reason that none do. Immutable and picklable.

    It comes from `Grasp.solve`, `Grasp.closest` or `Tracker.step`. Unless it is `ok`, reading its
    forces or torques raises `NoSolutionError`.
    """

    __slots__ = ("_code", "_goal", "_grasp", "_proof", "_record", "_shortfall")
    _proof: Array

    def __init__(
        self, grasp: Grasp, record: Array, code: int, goal: str, shortfall: Array | None = None
    ) -> None:
        record.setflags(False)  # type: ignore[call-arg]  # write=, by position, is far quicker
        self._grasp, self._record, self._code = grasp, record, code
        self._goal, self._shortfall = goal, shortfall

    @property
    def grasp(self) -> Grasp:
        """The grasp that was solved."""
        return self._grasp

    @property
    def load(self) -> Array:
        """The load that was asked for."""
        return self._wrench(self._record[answer.LOAD : answer.LOAD + 6])

    @property
    def goal(self) -> str:
        """The name of the objective."""
        return self._goal

    @property
    def status(self) -> Status:
        return answer.STATUSES[self._code]

    @property
    def ok(self) -> bool:
        """Whether the status is optimal, so that there are forces to read."""
        return not self._code

    @property
    def objective(self) -> float:
        """The objective's value. Without an optimum it is infinite, or NaN if undecided."""
        if self._code:
            return answer.missing_value(self.status, self._goal)
        return float(self._record[answer.OBJECTIVE])

    @property
    def gap(self) -> float:
        """How far `objective` is from its dual bound, in its units; inf unless `ok`."""
        return math.inf if self._code else float(self._record[answer.GAP])

    @property
    def iterations(self) -> int:
        """Newton steps, over all attempts."""
        return int(self._record[answer.ITERATIONS])

    @property
    def forces(self) -> Array:
        """(k, 3) Each contact's force on the object, with its adhesion, in N, in world axes."""
        if self._code:
            raise self._refusal()
        form = self._grasp._problem.form
        forces = self._record[form.forces].reshape(form.contacts, 3)
        return forces[:, :2] if form.planar else forces

    @property
    def spins(self) -> Array:
        """(k,) The moment of each contact about its normal, in N·m."""
        return self._part("spins")

    @property
    def normal_forces(self) -> Array:
        """(k,) How hard each contact presses, in N, which leaves its adhesion out."""
        return self._part("normal_forces")

    @property
    def friction_use(self) -> Array:
        """(k,) gauge / fₙ: 1 at the edge of slipping, and 0 for a contact that carries nothing."""
        return frozen(answer.friction_use(self.normal_forces, self._part("gauges")))

    @property
    def torques(self) -> Array:
        """At the driven joints, in the order of `hand.joints`; empty without a hand."""
        if self._code:
            raise self._refusal()
        form, given = self._grasp._problem.form, self._grasp._problem.labels.rows
        inputs = self._record[form.inputs][: form.joints]
        to_torques = given[0].to_torques if form.joints else None
        return inputs if to_torques is None else frozen(to_torques @ inputs)

    @property
    def commands(self) -> Array:
        """The actuators' forces, in the order of `hand.actuators`, that give `torques`."""
        torques, hand = self.torques, self._grasp.hand
        return frozen(cast(Any, hand).commands(torques)) if hasattr(hand, "commands") else torques

    @property
    def escape_speeds(self) -> Array | None:
        """If infeasible, how the hand gives way along with `escape`, on the same scale.

        There is one speed for each row of `hand.rows`, and then one for each constraint. A
        contact's point on the hand moves at its Jacobian in those rows times these.
        """
        if self.status is not Status.INFEASIBLE:
            return None
        return frozen(escape_speeds(self._grasp._problem, record_of(self)))

    @property
    def escape(self) -> Array | None:
        """If infeasible, a twist about the center that the load drives and the contacts can't stop.

        It has length 1, but may be zero where the hand's limits conflict whatever the object does.
        With a hand, the fingers may give way along with it: `explain` names their joints.
        """
        if self.status is not Status.INFEASIBLE:
            return None
        return self._wrench(answer.unit_twists(record_of(self)[answer.TWIST : answer.TWIST + 6]))

    @property
    def best_effort(self) -> bool:
        """Whether the forces hold only the nearest load that can be held: see `Grasp.closest`."""
        return self._shortfall is not None

    @property
    def shortfall(self) -> Array:
        """The wrench that a best effort leaves unbalanced: the forces hold `load - shortfall`."""
        if self._code:
            raise self._refusal()
        return self._wrench(np.zeros(6) if self._shortfall is None else self._shortfall)

    @property
    def message(self) -> str:
        """The verdict in one line."""
        shortfall = self.shortfall if self.best_effort else None
        return wording.headline(self._grasp._problem, self._record, self._goal, shortfall)

    def explain(self) -> str:
        """The verdict in words, with what slips or saturates, by name."""
        hand: Any = self._grasp.hand
        servos = hand.rows([], np.zeros((0, 3))).servo_limited if hasattr(hand, "rows") else None
        details = wording.details(self._grasp._problem, record_of(self), servos)
        return readable("\n".join([self.message, *details]))

    def _repr_html_(self) -> str:
        return html_tables(self.explain(), *solution_tables(self))

    def _wrench(self, spatial: Array) -> Array:
        return frozen(spatial[PLANE] if self._grasp.planar else spatial)

    def _part(self, name: str) -> Array:
        if self._code:
            raise self._refusal()
        return cast(Array, self._record[getattr(self._grasp._problem.form, name)])

    def _refusal(self) -> NoSolutionError:
        return NoSolutionError(f"there are no forces to read: {self.message} Test `.ok` first.")

    def __reduce__(self) -> tuple[Any, ...]:
        return Solution, (self._grasp, self._record, self._code, self._goal, self._shortfall)

    def __repr__(self) -> str:
        return solution_repr(self)


# The rest of graspopt reads and makes grasps and solutions through these. They are not public.


def problem_of(grasp: Grasp) -> Problem:
    return grasp._problem


def record_of(solution: Solution) -> Array:
    """Its record; if it is infeasible, with the plainest certificate."""
    if solution._code != _INFEASIBLE:
        return solution._record
    if not hasattr(solution, "_proof"):
        solution._proof = driver.plainest_escape(solution._grasp._problem, solution._record)
    return solution._proof


def caveats_of(solution: Solution, wrenches: Wrenches | None = None) -> str:
    """What must follow the word "holds", or "". `wrenches` are its grasp's, if they are at hand."""
    wrenches = wrenches or Wrenches(solution._grasp._problem)
    return reliance.caveats(wrenches, solution._record, solution._shortfall)


def grasp_of(
    problem: Problem,
    hand: PosedHand | None,
    shape: Surface | None,
    constraints: tuple[Constraint, ...] = (),
) -> Grasp:
    """The grasp of a valid problem, which has the rows of this hand and these constraints."""
    new = Grasp.__new__(Grasp)
    new._problem, new._hand, new._shape, new._constraints = problem, hand, shape, constraints
    new._angles = new._contacts = None
    return new


def changed(grasp: Grasp, problem: Problem, angles: Any = None) -> Grasp:
    """A grasp with a valid problem in place of its own, and perhaps other angles."""
    new = grasp_of(problem, grasp._hand, grasp._shape, grasp._constraints)
    new._angles = grasp._angles if angles is None else angles
    return new


def target_of(target: "ArrayLike | Solution | None") -> Any:
    """What presses in a solution. Anything else is returned as it is."""
    if not isinstance(target, Solution):
        return target
    return without_pull(target._grasp._problem, target.forces)


def has_given_pairs(grasp: Grasp) -> bool:
    """Whether some `Contact` was given a pair of coefficients, even an equal one."""
    return any(type(contact.mu) is tuple for contact in grasp._contacts or ())


def best_effort(failed: Solution, method: str, tol: float, budget: int) -> Solution:
    """What `Grasp.closest` returns after a solve that found no forces."""
    record = driver.best_effort(failed._grasp._problem, failed._record, method, tol, budget)
    code = int(record.item(answer.STATUS))
    if code == failed._code == _INFEASIBLE:
        return failed
    shortfall = None if code else record[answer.SHORTFALL : answer.SHORTFALL + 6]
    return Solution(failed._grasp, record, code, "min_norm", shortfall)
