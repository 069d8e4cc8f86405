"""Algorithm 4: project on the half-space of the most negative direction, again and again."""

from collections.abc import Iterator

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.tensor.eigenvalue import min_eigenvalue
from graspopt.tensor.forms import moments
from graspopt.tensor.methods.setting import Setting
from graspopt.tensor.programs.program import Program, Step
from graspopt.tensor.programs.quadratic import QuadraticProgram

_FEASIBLE = 1e-9
"""The least eigenvalue at which to stop, relative to the first one."""


def check_suits_algorithm4(program: Program) -> QuadraticProgram:
    if not isinstance(program, QuadraticProgram) or len(program.b):
        raise InputError(
            'method is "algorithm4", which is for nearest with no A or b; '
            '"algorithm3" is the dual method for other programs'
        )
    return program


def algorithm4(setting: Setting) -> Iterator[Step]:
    """The iterates tend to the cone, but as a rule not to its nearest point.

    Each is x̄ + Q⁻¹s with s in the dual cone, and the best multiple of s gives the bound.
    """
    program = check_suits_algorithm4(setting.program)
    metric, target = program.metric, program.start
    x, pull, bound = target, np.zeros_like(target), 0.0
    least = min_eigenvalue(x)
    enough = _FEASIBLE * min(least.value, 0.0)
    while True:
        yield Step(x, bound, least.vector[None])
        if least.value >= min(enough, 4 * (least.lower - least.value)):
            return
        row = moments(least.vector, program.order)
        reach = float(np.sum(metric.rows(row[None]) ** 2))
        pull = pull - least.value / reach * row
        # Formula (36), printed with a misplaced transpose, starts again from x̄. Two contacts would
        # make that cycle, so it is taken only where it raises the bound.
        afresh = -(row @ target) / reach * row
        if least.value > (row @ target) / 2 and _dual_value(program, afresh) > bound:
            pull = afresh
        bound = max(bound, _dual_value(program, pull))
        x = target + metric.step(metric.rows(pull[None])[0])
        least = min_eigenvalue(x)


def _dual_value(program: QuadraticProgram, pull: Array) -> float:
    """The most that −s·x̄ − ½ sᵀQ⁻¹s takes on the multiples of s, less its rounding."""
    doubt = 4 * np.finfo(np.float64).eps * (np.abs(pull) @ np.abs(program.start))
    gain = max(float(-pull @ program.start - doubt), 0.0)
    return gain**2 / float(np.sum(program.metric.rows(pull[None]) ** 2)) / 2 if gain else 0.0
