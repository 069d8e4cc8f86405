"""A caller's own row on the contact forces."""

import math
import reprlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, frozen, number
from graspopt._text import printable
from graspopt.errors import InputError
from graspopt.grasp.problem.rows import Rows

_MOST_CONSTRAINTS = 1000  # a solve takes time in proportion to their number squared


@dataclass(frozen=True, init=False, eq=False, slots=True)
class Constraint:
    """lower ≤ Σ forces[i]·fᵢ ≤ upper, on the forces fᵢ of a grasp's k contacts.

    Immutable and picklable. The fᵢ are a solution's `forces`, with any adhesion but without spins.

    Args:
        forces: (k, 3) The coefficients, in the world frame; (k, 2) in the plane.
        lower: In N, for coefficients without a unit. It may equal `upper`.
        name: For messages.

    Raises:
        InputError: On a wrong shape, on NaN, or if no number lies between the bounds.
    """

    forces: Array
    lower: float
    upper: float
    name: str | None

    def __init__(
        self,
        forces: ArrayLike,
        *,
        lower: float = -math.inf,
        upper: float = math.inf,
        name: str | None = None,
    ) -> None:
        if name is not None and not isinstance(name, str):
            raise InputError(f"constraint: name is {name!r}; expected text")
        try:
            rows = finite_array(forces, "forces")
            if rows.ndim != 2 or rows.shape[1] not in (2, 3):
                raise InputError(f"forces has shape {rows.shape}; expected (k, 3) or (k, 2)")
            least, most = (
                number(lower, "lower", allow_inf=True),
                number(upper, "upper", allow_inf=True),
            )
            if least > most or least == math.inf or most == -math.inf:
                raise InputError(
                    f"lower is {least:g} and upper is {most:g}; no number lies between"
                )
        except InputError as error:
            called = "" if name is None else f' "{printable(name)}"'
            raise InputError(f"constraint{called}: {error}") from None
        for key, value in zip(
            ("forces", "lower", "upper", "name"), (frozen(rows), least, most, name), strict=True
        ):
            object.__setattr__(self, key, value)

    def _values(self) -> tuple[Any, ...]:
        return self.forces.shape, (self.forces + 0.0).tobytes(), self.lower, self.upper, self.name

    def __eq__(self, other: object) -> bool:
        return (
            self._values() == other._values() if isinstance(other, Constraint) else NotImplemented
        )

    def __hash__(self) -> int:
        return hash(self._values())

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Constraint, lower=self.lower, upper=self.upper, name=self.name), (
            self.forces,
        )


def checked_constraints(constraints: object) -> tuple[Constraint, ...]:
    """One constraint, or several, as a tuple."""
    found = tuple(constraints) if isinstance(constraints, Iterable) else (constraints,)
    for index, each in enumerate(found):
        if not isinstance(each, Constraint):
            raise InputError(f"constraint {index} is {reprlib.repr(each)}; expected a Constraint")
    check_constraint_count(len(found))
    return found


def check_constraint_count(count: int) -> None:
    if count > _MOST_CONSTRAINTS:
        raise InputError(f"there are {count:,} constraints; the limit is {_MOST_CONSTRAINTS:,}")


def constraint_rows(constraints: tuple[Constraint, ...], contacts: int, planar: bool) -> Rows:
    count, shape, names = len(constraints), (contacts, 2 if planar else 3), []
    jacobians = np.zeros((contacts, 6, count))
    for index, each in enumerate(constraints):
        names.append(
            f"constraint {index}" + ("" if each.name is None else f' ("{printable(each.name)}")')
        )
        if each.forces.shape != shape:
            raise InputError(
                f"{names[-1]}: forces has shape {each.forces.shape}; expected {shape}, "
                "a row for each contact"
            )
        jacobians[:, : shape[1], index] = each.forces
    lower, upper = np.array([(each.lower, each.upper) for each in constraints]).T
    return Rows(jacobians, np.zeros(count), lower, upper, np.full(count, math.inf), tuple(names))
