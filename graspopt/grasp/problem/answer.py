"""The flat array that holds one solve.

A *record* is the `HEAD`, whose load the caller fills in, then for k contacts the forces (k, 3), the
spins, normal forces and gauges (k each), and for n rows the inputs and the rates (n each). A row's
rate is its multiplier: the objective's slope in the row's offset, or its speed along an escape.
"""

import math

import numpy as np

from graspopt._compile import inlined
from graspopt._inputs import Array
from graspopt.solver.status import Status

LOAD = 0
DIRECTION = SHORTFALL = 6  # given for the objectives that scale a load; found by CLOSEST
TWIST = 12  # about the center: the escape motion, or the objective's gradient in the load
STATUS, OBJECTIVE, GAP, ITERATIONS = 18, 19, 20, 21
FEASIBLE = 22  # 1 once any forces are known to hold the load
REACH = 23  # the largest normal force of the last attempt
HEAD = 24

FORCES = 0
SPINS, NORMAL_FORCES, GAUGES, INPUTS, RATES, END = range(3, 9)

STATUSES = tuple(Status)
"""By their code in a record."""

_IDLE = 1e-7  # of the largest normal force: below it, a contact's direction is only noise


@inlined
def start_of(part: int, contacts: int, rows: int) -> int:
    """Where one of FORCES to END starts."""
    return HEAD + contacts * min(part, INPUTS) + rows * max(part - INPUTS, 0)


def friction_use(normal_forces: Array, gauges: Array) -> Array:
    """gauge / fₙ along the last axis, and 0 for a contact that carries nothing."""
    floor = _IDLE * normal_forces.max(axis=-1, keepdims=True, initial=0.0)
    idle = normal_forces <= floor
    return np.where(idle, 0.0, gauges / np.where(idle, 1.0, normal_forces))


def unit_twists(twists: Array) -> Array:
    """Each of length 1, unless it is zero."""
    size = np.hypot.reduce(twists, axis=-1, keepdims=True)
    return twists / np.where(size == 0, 1.0, size)


def missing_value(status: Status, objective_name: str) -> float:
    """The objective where there is no optimum."""
    if status is Status.UNDECIDED:
        return math.nan
    return -math.inf if status is Status.INFEASIBLE and objective_name == "max_margin" else math.inf
