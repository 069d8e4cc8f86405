"""A set of contacts on one object, ready to be solved for any load."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from graspopt._inputs import Array, choice, frozen, real_array, tolerance
from graspopt.errors import InputError
from graspopt.grasp.closest import best_effort
from graspopt.grasp.flipped_normals import warn_of_slips
from graspopt.grasp.problem import fields, packing
from graspopt.grasp.problem.contact import Contact, flatten
from graspopt.grasp.problem.loads import PLANE, new_record, record_picks, spatial_load
from graspopt.grasp.problem.objectives import objective_code
from graspopt.grasp.problem.protocols import MovableHand, PosedHand, Surface
from graspopt.grasp.problem.wrenches import Wrenches
from graspopt.grasp.solution import Solution
from graspopt.grasp.solve.attempts import plan
from graspopt.grasp.solve.compiled import solve_packed
from graspopt.grasp.solve.cone_program import stack
from graspopt.grasp.solve.driver import solve_by_barrier
from graspopt.solver import ConeProgram

ORIGIN = (0.0, 0.0, 0.0)
_Texts = str | Sequence[str | None] | None


@functools.lru_cache(maxsize=256)
def _prepare(
    objective: str, method: str, tol: float, contacts: int, joints: int, features: int
) -> tuple[Array | None, NDArray[np.intp]]:
    """The kernel's plan, or None where the barrier method is to solve, and the record's picks."""
    hand, p_norm = joints > 0, features & fields.P_NORM
    code = objective_code(objective, hand)
    method, tol = choice(method, "method", ("auto", "primal_dual", "barrier")), tolerance(tol)
    if p_norm and method == "primal_dual":
        raise InputError('method is "primal_dual", which takes norms 1, 2 and inf; use "auto"')
    attempts = None if p_norm or method == "barrier" else plan(code, tol, features, hand, True)
    return attempts, record_picks(fields.record_size(contacts, joints))


class Grasp:
    """Contacts on one rigid object. Immutable, picklable, and safe to share between threads.

    Args:
        contacts: `Contact`s, and lists of them such as `patch` returns.
        center: The point that torques are about, in m; for `weight`, the centre of mass.
        hand: A posed hand, such as `Hand.pose` gives. It adds joint torques and their limits.
        shape: The object, from `graspopt.shapes`, for pictures and to check the normals against.
    """

    __slots__ = (
        "_angles",  # where a tracker has moved `_hand` to, which is posed only if it is asked for
        "_contacts",
        "_count",
        "_features",
        "_hand",
        "_joints",
        "_links",
        "_names",
        "_packed",
        "_planar",
        "_shape",
    )
    _contacts: tuple[Contact, ...] | None

    def __init__(
        self,
        contacts: Iterable[Contact | Iterable[Contact]],
        *,
        center: ArrayLike = ORIGIN,
        hand: PosedHand | None = None,
        shape: Surface | None = None,
    ) -> None:
        found = flatten(contacts)
        planar = found[0].position.size == 2 if found else real_array(center, "center").size == 2
        table = self._begin(len(found), planar, center, hand, shape)
        packing.write_contacts(table, found)
        self._contacts = found
        self._links, self._names = tuple(c.link for c in found), tuple(c.name for c in found)
        self._finish(table)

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
    ) -> Self:
        """A grasp from arrays, which is much quicker than making `Contact`s.

        Args:
            positions: (k, 3), or (k, 2) in the plane.
            normals: The same shape, or one for all.
            mu: One number, (k,), or pairs (k, 2). One pair for all may be given as (1, 2).

        The other keywords are those of `Grasp`, and `Contact`'s, for each contact or for all.
        """
        points = real_array(positions, "positions")
        if points.ndim != 2 or points.shape[1] not in (2, 3):
            if points.shape != (0,):
                raise InputError(f"positions has shape {points.shape}; expected (k, 3) or (k, 2)")
            points = points.reshape(0, 3)
            normals = normals if real_array(normals, "normals").size else points
        self = cls.__new__(cls)
        count, size = points.shape
        table = self._begin(count, size == 2, center, hand, shape)
        packing.write_arrays(table, points, normals, mu)
        if not (torsion is min_force is max_force is norm is None):
            packing.write_options(table, torsion, min_force, max_force, packing.spelled_norms(norm))
        if tangent is not None:
            tangents = packing.given_tangents(packing.vectors(tangent, "tangent", points.shape))
            table[:, fields.TANGENT : fields.TANGENT + size] = tangents
        self._contacts = None
        self._links = packing.texts(link, "link", count)
        self._names = packing.texts(name, "name", count)
        self._finish(table)
        return self

    def _begin(
        self,
        count: int,
        planar: bool,
        center: ArrayLike,
        hand: PosedHand | None,
        shape: Surface | None,
    ) -> Array:
        if hand is not None and not hasattr(hand, "jacobians"):
            raise InputError(f"hand is {hand!r}; expected a posed hand, such as hand.pose(q)")
        if shape is not None and not hasattr(shape, "inward_normals"):
            raise InputError(f"shape is {shape!r}; expected a shape from graspopt.shapes")
        if planar and (hand is not None or shape is not None):
            raise InputError("a planar grasp takes no hand and no shape: they are in 3D")
        self._count, self._planar, self._hand, self._shape = count, planar, hand, shape
        self._angles: Any = None
        self._joints = 0 if hand is None else len(hand.joints)
        self._packed = packing.blank(count, self._joints).copy()
        if center is not ORIGIN:
            self._packed[:3] = packing.center_of(center, planar)
        return packing.table_of(self._packed, count)

    def _finish(self, table: Array) -> None:
        packed, planar = self._packed, self._planar
        if planar:
            packing.lay_flat(table)
        self._features = packing.checked_features(packed, planar, self._names)
        if self._hand is not None:
            packing.write_hand(packed, self._hand, self._links)
        if self._count and (self._hand is not None or self._shape is not None):
            warn_of_slips(table, self._hand, self._shape, self._links, self._names)

    @property
    def contacts(self) -> tuple[Contact, ...]:
        if self._contacts is None:
            rows = packing.table_of(self._packed, self._count)
            self._contacts = tuple(
                packing.read_contact(row, self._planar, link, name)
                for row, link, name in zip(rows, self._links, self._names, strict=True)
            )
        return self._contacts

    @property
    def center(self) -> Array:
        return frozen(self._packed[: 2 if self._planar else 3])

    @property
    def hand(self) -> PosedHand | None:
        if self._angles is not None:
            return cast(MovableHand, self._hand).moved(self._angles)
        return self._hand

    @property
    def shape(self) -> Surface | None:
        return self._shape

    @property
    def planar(self) -> bool:
        return self._planar

    @property
    def matrix(self) -> Array:
        """The grasp map, from the contacts' forces to their wrench about the center.

        It has a column for each entry of `solution.forces.ravel()`, and then one for the spin of
        each contact that has torsion: (6, 3k) for point contacts, and (3, 2k) in the plane.
        """
        wrenches, size = Wrenches(self), 2 if self._planar else 3
        axes = np.broadcast_to(np.eye(3)[:size], (self._count, size, 3))
        forces = np.concatenate([axes, np.cross(wrenches.arms[:, None], axes)], axis=2)
        soft = wrenches.frames[wrenches.gains[:, 3] > 0, 0]
        matrix = np.vstack([forces.reshape(-1, 6), np.hstack([np.zeros_like(soft), soft])]).T
        return frozen(matrix[PLANE] if self._planar else matrix)

    def solve(
        self,
        load: ArrayLike,
        *,
        objective: str = "min_norm",
        method: str = "auto",
        tol: float = 1e-8,
    ) -> Solution:
        """The best forces that hold a load, or the proof that there are none.

        Args:
            load: The external wrench on the object: the force in N, then the torque about the
                center in N·m. In the plane, (fx, fy, torque).
            objective: "min_norm", "min_total", "min_max", "min_effort" or "max_margin".
            method: "primal_dual" or "barrier". "auto" takes the first where the norms allow it.
            tol: The relative tolerance on balance, limits and the duality gap.
        """
        count, joints, features = self._count, self._joints, self._features
        try:
            attempts, picks = _prepare(objective, method, tol, count, joints, features)
        except TypeError:  # not hashable
            attempts, picks = _prepare.__wrapped__(objective, method, tol, count, joints, features)
        record = new_record(load, self._planar, picks)
        if attempts is None:
            spatial_load(load, self._planar)
            code = solve_by_barrier(self, record, objective_code(objective, True), float(tol))
        else:
            code = solve_packed(self._packed, record, attempts, count, joints, features)
            if code < 0:
                spatial_load(load, self._planar)  # names the entry that is not finite
        return Solution(self, record, code, objective)

    def closest(self, load: ArrayLike, *, method: str = "auto", tol: float = 1e-8) -> Solution:
        """The best effort: the `min_norm` forces for the nearest load that can be held.

        The solution's `shortfall` is the wrench left unbalanced. Its size counts torque about the
        center divided by the largest distance from there to a contact, or by the largest torsion
        if that is more. The status is infeasible only where the contacts' and the joints' limits
        conflict under every load.
        """
        exact = self.solve(load, method=method, tol=tol)
        return exact if exact.ok else best_effort(exact, method, float(tol))

    def program(self, load: ArrayLike, *, objective: str = "min_norm") -> ConeProgram:
        """The cone program of `solve`, in SI units, to inspect or to hand to another solver.

        The variables are each contact's coordinates in its `cone`, and then the objective's value
        for "min_max", "min_effort" and "max_margin". The cost is that value, negated for
        "max_margin", or Σ fₙ, or ½Σ s² for "min_norm". The rows are the balance, each contact's
        cone and bounds, and the joints' limits. Past a million entries, A and P are sparse.
        """
        code = objective_code(objective, self._joints > 0)
        balance = np.eye(6)[PLANE] if self._planar else np.eye(6)
        wrench = spatial_load(load, self._planar)
        return stack(self.contacts, Wrenches(self), balance, wrench, code).program

    def _changed(self, packed: Array, features: int, angles: Any) -> "Grasp":
        """This grasp with other sound numbers in place."""
        new = Grasp.__new__(Grasp)
        new._packed, new._features, new._angles, new._contacts = packed, features, angles, None
        new._count, new._joints, new._planar = self._count, self._joints, self._planar
        new._hand, new._shape = self._hand, self._shape
        new._links, new._names = self._links, self._names
        return new

    def __getstate__(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in Grasp.__slots__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for key, value in state.items():
            setattr(self, key, value)
        self._packed = np.array(self._packed)  # a read-only buffer would compile the kernel anew

    def __repr__(self) -> str:
        parts = [f"{self._count} {'planar ' * self._planar}contact{'s' * (self._count != 1)}"]
        if any(self._names) and self._count <= 12:
            parts.append(f"names={list(self._names)}")
        parts.append(f"center=({', '.join(f'{x:.6g}' for x in self.center)})")
        if self._hand is not None:
            parts.append(f"hand with {self._joints} joints")
        return f"Grasp({', '.join(parts)})"
