"""A batch's inputs as the caller gave them, and solving a stretch of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import Self

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.grasp.batch.columns import write_argument
from graspopt.grasp.problem import arguments, features, fields, packing
from graspopt.grasp.problem.constraint import check_constraint_count
from graspopt.grasp.problem.contact import check_contact_count
from graspopt.grasp.problem.loads import spatial_wrenches
from graspopt.grasp.problem.problem import Form, Problem, form_of
from graspopt.grasp.solve import driver
from graspopt.grasp.solve.attempts import MANY_CONTACTS

_CHUNK_WORK = (
    1 << 18
)  # contacts × the equalities' work, for a chunk that stays in cache and ends soon
_WRENCHES = ("loads", "directions")
_BOUNDS = {"constraint_lower": -math.inf, "constraint_upper": math.inf}
OPTIONS = (
    *packing.OPTION_FIELDS,
    "tangent",
    "jacobians",
    "bias",
    "effort",
    "input_range",
    "coupling",
    "constraint_forces",
    *_BOUNDS,
)
"""The optional arrays that describe the grasps."""
_LAWS = {2.0: features.ROUND, 1.0: features.PYRAMID, math.inf: features.BOX}


@dataclass(frozen=True)
class Problems:
    """Grasps and loads. No input is copied or read whole, so any of them may be memory-mapped.

    Attributes:
        arrays: By the name of the argument, with a first axis of `count`, or of 1 for all.
        pairs: Whether `mu` was given in pairs.
        first: The index of the first of them in the caller's batch.
    """

    arrays: dict[str, Array]
    count: int
    form: Form
    pairs: bool
    first: int = 0

    @property
    def inputs(self) -> int:
        """How many of the rows are a hand's. The first `form.joints` of them are its torques."""
        return self.arrays["jacobians"].shape[-1] if "jacobians" in self.arrays else 0

    @property
    def chunk(self) -> int:
        """How many to solve in one call of the kernel."""
        rows = self.form.rows
        work = max(self.form.contacts, 1) * (6 + rows) * (6 + rows // 4)
        return max(_CHUNK_WORK // work // 8 * 8, 8 if self.form.contacts < MANY_CONTACTS else 1)

    def part(self, start: int, stop: int) -> Self:
        arrays = {
            name: np.asarray(array if len(array) == 1 else array[start:stop])
            for name, array in self.arrays.items()
        }
        count = min(stop, self.count) - start
        return replace(self, arrays=arrays, count=count, first=self.first + start)

    def parts(self, size: int) -> Iterator[Self]:
        return (self.part(start, start + size) for start in range(0, self.count, size))

    def problem(self) -> Problem:
        """Packed as (count, size), or (1, size) where all have one grasp. Checks what it packs."""
        form = self.form
        packed = packing.blank(form.contacts, form.rows)[None].copy()
        if form.features & features.COUPLED:
            packed = np.pad(packed, ((0, 0), (0, form.rows**2)))
        for name in sorted(self.arrays.keys() - _WRENCHES, key=lambda n: len(self.arrays[n])):
            values = self.arrays[name]
            if len(values) != len(packed):  # all that the grasps share is in place
                packed = packed.repeat(self.count, axis=0)
            write_argument(packed, name, values, form, self.inputs)
        problem = Problem(form, packed)
        table = problem.contacts
        if form.planar:
            packing.lay_flat(table)
        code = features.find_features(
            packed.ravel(), form.contacts, packed.shape[1], form.planar, True
        )
        if code < 0:
            grasp, contact = divmod(-1 - code, form.contacts)
            reason = packing.fault(table[grasp, contact], form.planar, contact)
            raise InputError(f"grasp {self.first + grasp}, {reason}")
        if code & features.P_NORM:
            self._refuse_norm(table)
        if "centers" in self.arrays:
            self.check_finite("centers", problem.center)
        if form.rows:
            self._complete_rows(problem)
        return problem

    def _complete_rows(self, problem: Problem) -> None:
        (bias, lower, upper, effort), n = problem.rows.swapaxes(0, 1), self.inputs
        problem.jacobians[problem.contacts[..., fields.ACTIVE] == 0] = 0.0
        effort[:, self.form.joints :] = math.inf
        arguments.positive_efforts(effort, effort.shape)
        if "input_range" not in self.arrays:
            lower[:, :n], upper[:, :n] = -effort[:, :n], effort[:, :n]
        self.check_finite("bias", bias)
        self.check_finite("jacobians", problem.jacobians[..., :n])
        self.check_finite("constraint_forces", problem.jacobians[..., n:])
        if "coupling" in self.arrays:
            self._check_coupling(problem.coupling)
        if n == self.form.rows and "input_range" not in self.arrays:
            return
        if not (met := (lower <= upper) & (lower < math.inf) & (upper > -math.inf)).all():
            grasp, row = np.argwhere(~met)[0]
            what = f"constraint {row - n}" if row >= n else f"input_range of input {row}"
            raise InputError(
                f"grasp {self.first + grasp}, {what}: lower is {lower[grasp, row]:g} "
                f"and upper is {upper[grasp, row]:g}; no number lies between"
            )

    def _check_coupling(self, coupling: Array) -> None:
        """Only spare inputs have a column, and the row of each says that it equals itself."""
        self.check_finite("coupling", coupling)
        spare = np.argwhere(np.ones(self.form.rows) @ np.abs(coupling))
        own_rows = coupling[spare[:, 0], spare[:, 1]]
        wrong = (own_rows != np.eye(self.form.rows)[spare[:, 1]]).any(axis=1)
        for grasp, index in spare[wrong][:1]:
            raise InputError(
                f"grasp {self.first + grasp}: coupling has a column for input {index}, whose own "
                "row is not that of the identity; expected what go.stack gives"
            )

    def wrenches(self, name: str, called: str) -> Array:
        """(count, 6) The loads or the directions, checked under the name that the caller knows."""
        given = np.asarray(self.arrays[name], np.float64)
        self.check_finite(called, given)
        return np.broadcast_to(
            spatial_wrenches(given) if self.form.planar else given, (self.count, 6)
        )

    def solve(self, objective: int, tol: float) -> Array:
        """The records, (count, size)."""
        loads = self.wrenches("loads", "loads")
        return driver.solve_many(self.problem(), loads, objective, tol, False)

    def _refuse_norm(self, table: Array) -> NoReturn:
        norms = table[..., fields.NORM]
        odd = (table[..., fields.ACTIVE] != 0) & ~np.isin(norms, list(_LAWS))
        grasp, contact = np.argwhere(odd)[0]
        raise InputError(
            f"grasp {self.first + grasp}, contact {contact}: norm is {norms[grasp, contact]:g}; "
            "a batch takes 1, 2 and inf, and Grasp.solve any from 1 up"
        )

    def check_finite(self, name: str, values: Array) -> None:
        finite = np.isfinite(values)
        if not finite.all():
            where = tuple(np.argwhere(~finite)[0])
            raise InputError(
                f"grasp {self.first + where[0]}: {name} holds {values[where]}; "
                "expected finite numbers"
            )


def _features(given: dict[str, Array], planar: bool, rows: int) -> int:
    """From the arguments' forms, not their values, so that no grasp changes its neighbours."""
    found = features.ROWS * (rows > 0) | features.COUPLED * ("coupling" in given)
    for name, feature, default in (
        ("torsion", features.SPIN, 0.0),
        ("adhesion", features.ADHESIVE, 0.0),
        ("min_force", features.MIN_FORCES, 0.0),
        ("max_force", features.MAX_FORCES, math.inf),
    ):
        if name in given and (given[name].ndim or given[name] != default):
            found |= feature
    if "norm" not in given or planar:
        return found | features.ROUND
    return found | sum(
        law for p, law in _LAWS.items() if given["norm"].ndim > 1 or p in given["norm"]
    )


def gather_problems(positions: ArrayLike, normals: ArrayLike, **others: Any) -> Problems:
    """Check the shapes of `solve_batch`'s arrays, given by name. None stands for the default."""
    if "norm" in others:
        others["norm"] = arguments.spelled_norms(others["norm"])
    required = ("positions", "normals", "mu", "loads")
    named = {"positions": positions, "normals": normals, **others}
    given = {
        k: arguments.any_real(v, k) for k, v in named.items() if v is not None or k in required
    }
    shape = given["positions"].shape
    if len(shape) not in (2, 3) or shape[-1] not in (2, 3):
        raise InputError(
            f"positions has shape {shape}; expected (B, k, 3), or (B, k, 2) in the plane"
        )
    contacts, size = shape[-2:]
    check_contact_count(contacts)
    planar, inputs = size == 2, _joint_count(given, size == 2)
    pairs = given["mu"].shape[-1:] == (2,) and (contacts != 2 or given["mu"].ndim == 3)
    pairs = pairs and not planar
    rows = inputs + _constraint_count(given)
    each = _shapes(contacts, size, inputs, rows - inputs) | ({"mu": (contacts, 2)} if pairs else {})
    joints = (
        min(given["effort"].shape[-1], inputs)
        if "coupling" in given and given["effort"].ndim
        else inputs
    )
    each["effort"] = (joints,)
    count, arrays = _lined_up(given, each)
    if not pairs:
        arrays["mu"] = np.broadcast_to(arrays["mu"][..., None], (*arrays["mu"].shape, 2))
    form = form_of(contacts, rows, joints, planar, _features(given, planar, rows))
    return Problems(arrays, count, form, pairs)


def _shapes(contacts: int, size: int, joints: int, constraints: int) -> dict[str, tuple[int, ...]]:
    """Of each argument, for one grasp."""
    return {
        **dict.fromkeys(("positions", "normals", "tangent"), (contacts, size)),
        **dict.fromkeys(("mu", "mask", *packing.OPTION_FIELDS), (contacts,)),
        **dict.fromkeys(_WRENCHES, (3,) if size == 2 else (6,)),
        "bias": (joints,),
        "input_range": (joints, 2),
        "coupling": (joints, joints),
        **dict.fromkeys(_BOUNDS, (constraints,)),
        "constraint_forces": (constraints, contacts, size),
        "centers": (size,),
        "jacobians": (contacts, 6, joints),
    }


def _lined_up(
    given: dict[str, Array], each: dict[str, tuple[int, ...]]
) -> tuple[int, dict[str, Array]]:
    """The number of grasps, and views of the arguments with a first axis of that, or of 1."""
    for name in {
        "normals",
        "tangent",
        "centers",
        "jacobians",
        "input_range",
        "coupling",
        "constraint_forces",
        *_WRENCHES,
    } & set(given):
        if given[name].shape[-1:] != each[name][-1:]:
            expected = ", ".join(map(str, ("B", *each[name])))
            raise InputError(f"{name} has shape {given[name].shape}; expected ({expected})")
    lengths = {name: len(a) for name, a in given.items() if a.ndim > len(each[name])}
    count = next((length for length in lengths.values() if length != 1), 1)
    arrays = {}
    for name, array in given.items():
        by_grasp = array.shape == (count,) and each[name] != (count,) and count != 1
        if by_grasp and len(each[name]) == 1:
            raise InputError(
                f"{name} has shape {array.shape}; expected {(count, *each[name])}, "
                f"or {(count, 1)} for one value a grasp"
            )
        whole = arguments.broadcast(array, name, (count, *each[name]))
        single = lengths.get(name, 1) == 1
        arrays[name] = np.broadcast_to(array, (1, *each[name])) if single else whole
    return count, arrays


def _joint_count(given: dict[str, Array], planar: bool) -> int:
    if "jacobians" not in given:
        if extra := {"effort", "bias", "input_range", "coupling"} & set(given):
            raise InputError(
                f"{min(extra)} is given without jacobians, which tie it to the contacts"
            )
        return 0
    shape = given["jacobians"].shape
    if planar or len(shape) < 3 or shape[-2] != 6:
        raise InputError(f"jacobians has shape {shape}; expected (B, k, 6, n), for grasps in 3D")
    if "coupling" in given and "input_range" not in given:
        raise InputError("coupling is given without input_range, which bounds each input")
    given.setdefault("effort", np.array(math.inf))
    return int(shape[-1])


def _constraint_count(given: dict[str, Array]) -> int:
    if "constraint_forces" not in given:
        if extra := _BOUNDS.keys() & given:
            raise InputError(f"{min(extra)} is given without constraint_forces")
        return 0
    shape = given["constraint_forces"].shape
    if len(shape) < 3 or shape[-2:] != given["positions"].shape[-2:]:
        raise InputError(f"constraint_forces has shape {shape}; expected (B, c, k, 3)")
    check_constraint_count(shape[-3])
    for name, default in _BOUNDS.items():
        given.setdefault(name, np.array(default))
    return int(shape[-3])
