"""What a method is given."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from graspopt._inputs import Array
from graspopt.tensor.oracle import Oracle
from graspopt.tensor.programs.program import Program, Step


@dataclass(frozen=True)
class Setting:
    """A program, its oracle, a feasible point inside the cone, and the finest grid level."""

    program: Program
    oracle: Oracle
    anchor: Array
    levels: int


Method: TypeAlias = Callable[[Setting], Iterator[Step]]


def recovered(program: Program, step: Step) -> Step:
    """The step if it meets g ≤ 0; else the answer of the relaxation on its cuts, which does."""
    if program.meets(step.x):
        return step
    relaxation = program.relaxation()
    relaxation.add(step.cuts)
    return relaxation.solve()
