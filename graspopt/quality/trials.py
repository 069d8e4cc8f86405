"""Solving many variations of one grasp."""

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.grasp import Grasp
from graspopt.grasp.general import solve_by_barrier
from graspopt.grasp.kernel.attempts import plan
from graspopt.grasp.kernel.formats import LOAD, OBJECTIVE, P_NORM, STATUS, record_size
from graspopt.grasp.kernel.run import solve_packed
from graspopt.grasp.solution import STATUSES
from graspopt.solver import Status

HOLDS, FAILS, UNBOUNDED, UNDECIDED = (
    STATUSES.index(Status(name)) for name in ("optimal", "infeasible", "unbounded", "undecided")
)
TOL = 1e-8

MANY_CONTACTS = 33  # so many fill the vector lanes by themselves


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
        attempts = plan(objective, TOL, joints > 0, len(loads) == 1 or contacts >= MANY_CONTACTS)
        solve_packed(packed.ravel(), records.ravel(), attempts, contacts, joints, grasp._features)
    return records[:, STATUS].astype(np.int8), records[:, OBJECTIVE]
