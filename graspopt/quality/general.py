"""The largest load as a general cone program, which takes any norm and is a second opinion."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from graspopt import solver
from graspopt._inputs import Array
from graspopt.grasp import Grasp
from graspopt.grasp.problem import packing
from graspopt.grasp.problem.fields import ACTIVE, MAX_FORCE, MIN_TOTAL
from graspopt.grasp.problem.wrenches import Wrenches
from graspopt.grasp.solve.cone_program import stack
from graspopt.grasp.solve.driver import natural_balance


@dataclass(frozen=True)
class _PackedHand:
    """A hand as it is packed. A contact's link is its index."""

    effort: Array
    bias: Array
    matrices: Array

    @property
    def joints(self) -> tuple[str, ...]:
        return tuple(map(str, range(len(self.effort))))

    def jacobians(self, links: Sequence[str], positions: Array) -> Array:
        return self.matrices[[int(link) for link in links]]


def _unpacked(packed: Array, contacts: int, joints: int) -> Grasp:
    """The contacts that can press, as a spatial grasp."""
    pressing = [
        packing.read_contact(row, False, str(index), None)
        for index, row in enumerate(packing.table_of(packed, contacts))
        if row[ACTIVE] and row[MAX_FORCE]
    ]
    hand = _PackedHand(*packing.hand_of(packed, contacts, joints))
    return Grasp(pressing, center=packed[:3], hand=hand if joints else None)


def largest_multiple(packed: Array, contacts: int, joints: int, load: Array, push: Array) -> float:
    """`max_load` of a packed grasp, from its own program with s as one more variable."""
    from scipy import sparse

    grasp = _unpacked(packed, contacts, joints)
    wrenches = Wrenches(grasp)
    balance = natural_balance(wrenches, MIN_TOTAL)
    held = stack(grasp.contacts, wrenches, balance, load, MIN_TOTAL).program
    column = np.zeros((len(held.b), 1))
    column[:6, 0] = balance @ push
    matrix = sparse.hstack([sparse.csr_array(held.A), sparse.csr_array(column)], format="csr")

    def solve(cost: Array) -> solver.Result:
        return solver.solve(solver.ConeProgram(cost, matrix, held.b, held.cones))

    result = solve(np.append(np.zeros_like(held.c), -1.0))
    if result.status is solver.Status.UNBOUNDED:  # a ray alone does not show that any s is held
        found = solve(np.append(held.c, 0.0))
        return math.inf if found.ok else -found.objective
    return 0.0 - result.objective
