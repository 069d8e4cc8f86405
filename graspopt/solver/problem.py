"""The form in which the methods receive a program, and the claims that they return."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.cones import Cone
from graspopt.solver.cone_table import OTHER, ConeTable
from graspopt.solver.kernel.workspace import CONE, LINEAR, ZERO
from graspopt.solver.matrices import (
    Csr,
    Indices,
    csr_of,
    diagonal_of,
    largest_by,
    merge_rows,
    product,
    zero_matrix,
)
from graspopt.solver.program import ConeProgram, Matrix, Sparse, leaves
from graspopt.solver.result import PathPoint
from graspopt.solver.status import Status


class Problem:
    """A cone program with sparse matrices, a P that may be zero, and no products of cones.

    Attributes:
        rows, curvature: A and P for the kernels. SciPy's forms are made only when they are read.
        diagonal: That of P.
    """

    def __init__(
        self,
        c: Array,
        A: Matrix | Csr,
        b: Array,
        cones: ConeTable | Iterable[Cone],
        P: Matrix | Csr | None = None,
    ) -> None:
        self.c, self.b, self.rows = c, b, csr_of(A)
        self.curvature = zero_matrix(c.size) if P is None else csr_of(P)
        self.diagonal = diagonal_of(self.curvature)
        self.table = cones if isinstance(cones, ConeTable) else ConeTable(cones)
        self.cones, self.group = self.table.cones, self.table.group

    @staticmethod
    def of(program: ConeProgram) -> "Problem":
        cones = (cone for cone in leaves(program.cones) if cone.dim)
        return Problem(program.c.copy(), program.A, program.b.copy(), cones, program.P)

    @cached_property
    def A(self) -> Sparse:
        return self.rows.to_scipy()

    @cached_property
    def P(self) -> Sparse:
        return self.curvature.to_scipy()

    @cached_property
    def constraints(self) -> Csr:
        """The magnitudes in A, with one row for each constraint."""
        return merge_rows(self.rows, self.group)

    @property
    def dims(self) -> Indices:
        return self.table.segments[2::3] - self.table.segments[1::3]

    @property
    def equalities(self) -> NDArray[np.bool_]:
        """Which rows are in a zero cone."""
        return np.equal(self.table.kinds, ZERO)

    @property
    def linear(self) -> NDArray[np.bool_]:
        """Which rows are in a nonnegative cone."""
        return np.equal(self.table.kinds, LINEAR)

    @property
    def curved(self) -> NDArray[np.bool_]:
        """Which rows are in a cone that is not known to be polyhedral."""
        return np.isin(self.table.kinds, (CONE, OTHER))

    def objective(self, x: Array) -> float:
        return float(x @ (self.c + product(self.curvature, x)[0] / 2))

    def largest_in_group(self, values: Array) -> Array:
        """For each row, the largest magnitude among the rows of its constraint."""
        return largest_by(self.group, values, self.b.size)[self.group]


@dataclass(frozen=True, eq=False)
class Claim:
    """A method's unchecked answer. Only `ClaimChecker` turns it into a result."""

    status: Status
    x: Array
    z: Array
    iterations: int = 0
    path: tuple[PathPoint, ...] = ()


ClaimTest: TypeAlias = Callable[[Claim], bool]
"""Whether a claim would pass the check."""
