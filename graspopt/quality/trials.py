"""Solving many variations of one grasp."""

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.grasp import Grasp
from graspopt.grasp.problem.fields import (
    BOX,
    LOAD,
    MIN_TOTAL,
    NORM,
    OBJECTIVE,
    P_NORM,
    PYRAMID,
    ROUND,
    STATUS,
    record_size,
)
from graspopt.grasp.problem.packing import table_of
from graspopt.grasp.solution import STATUSES
from graspopt.grasp.solve.attempts import MANY_CONTACTS, plan
from graspopt.grasp.solve.compiled import solve_packed
from graspopt.grasp.solve.driver import solve_by_barrier
from graspopt.solver import Status

HOLDS, FAILS, UNBOUNDED, UNDECIDED = (
    STATUSES.index(Status(name)) for name in ("optimal", "infeasible", "unbounded", "undecided")
)
TOL = 1e-8


def solve_variations(
    grasp: Grasp, packed: Array, loads: Array, objective: int
) -> tuple[NDArray[np.int8], Array]:
    """The statuses and objectives under loads (B, 6), of a packed grasp for each or one for all."""
    contacts, joints = grasp._count, grasp._joints
    records = np.zeros((len(loads), record_size(contacts, joints)))
    records[:, LOAD : LOAD + 6] = loads
    if grasp._features & P_NORM:
        each = np.broadcast_to(packed, (len(loads), grasp._packed.size))
        for row, record in zip(each, records, strict=True):
            varied = grasp._changed(row.copy(), grasp._features, None)
            solve_by_barrier(varied, record, objective, TOL)
    elif len(loads):
        alone = len(loads) == 1 or contacts >= MANY_CONTACTS
        attempts = plan(objective, TOL, grasp._features, joints > 0, alone)
        solve_packed(packed.ravel(), records.ravel(), attempts, contacts, joints, grasp._features)
    return records[:, STATUS].astype(np.int8), records[:, OBJECTIVE]


def verdicts(grasp: Grasp, packed: Array, loads: Array) -> NDArray[np.int8]:
    """Whether each packed grasp holds its load.

    A norm that the kernel does not take lies between two that it does, and those settle most.
    """
    if not grasp._features & P_NORM:
        return solve_variations(grasp, packed, loads, MIN_TOTAL)[0]
    features = grasp._features & ~P_NORM | ROUND | PYRAMID | BOX
    plain, statuses = grasp._changed(grasp._packed, features, None), np.full(len(loads), UNDECIDED)
    norms, bound = table_of(packed, grasp._count)[..., NORM], packed.copy()
    inner = np.where(norms == np.inf, np.inf, np.where(norms < 2, 1.0, 2.0))
    outer = np.where(norms == 1, 1.0, np.where(norms > 2, np.inf, 2.0))
    for law, conclusive in ((inner, HOLDS), (outer, FAILS)):
        table_of(bound, grasp._count)[..., NORM] = law
        statuses[solve_variations(plain, bound, loads, MIN_TOTAL)[0] == conclusive] = conclusive
    rest = statuses == UNDECIDED
    statuses[rest] = solve_variations(grasp, packed[rest], loads[rest], MIN_TOTAL)[0]
    return statuses.astype(np.int8)
