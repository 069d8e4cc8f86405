"""Proposition 2: moving an iterate towards an interior point until it is proven in the cone."""

import math
import time

import numpy as np

from graspopt._inputs import Array
from graspopt.tensor import grids
from graspopt.tensor.boxes import rounding
from graspopt.tensor.oracle import Oracle
from graspopt.tensor.programs.program import NO_POINTS, Program, Step
from graspopt.tensor.proof import doubtful_point

_MARGINS = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)
_MOST_ROUNDS = 60
_MOST_PROOFS = 16


class Restorer:
    """Makes answers of one program's iterates.

    The defining function is φ(x) = min x(y) / w(y). An estimate of φ picks the step, and the
    floating-point vector that results is then proven nonnegative as it stands.

    Attributes:
        anchor: The paper's x̂, feasible and with φ(x̂) of about `depth`. It is None where the
            constraints leave the cone no interior; a multiple of w is then added instead, which
            the constraints feel.
    """

    def __init__(self, program: Program, oracle: Oracle, deadline: float) -> None:
        self._program, self._oracle = program, oracle
        self.anchor, self._depth = _interior_point(program, oracle, deadline)

    def estimate(self, step: Step) -> Array:
        """About what `restore` would return, with no proof."""
        return self._lift(step.x, self._shortfall(step))

    def restore(self, step: Step) -> Array:
        """A form near the iterate, proven to be in the cone."""
        x, oracle = step.x, self._oracle
        spare = 2 * rounding(self._program.order) * oracle.magnitude(x)
        for attempt in range(_MOST_PROOFS):
            shortfall = self._shortfall(step)
            as_it_is = attempt == 0 and shortfall == 0
            lifted = x if as_it_is else self._lift(x, shortfall * (1 + 2.0**-6) + spare)
            point = doubtful_point(lifted)
            if point is None:
                return lifted
            oracle.hint(point)
            if not as_it_is and self._shortfall(step) <= shortfall + spare / 2:
                spare = 16 * spare + shortfall / 4
        return np.zeros_like(x) if self.anchor is None else self.anchor

    def _shortfall(self, step: Step) -> float:
        return max(-float(self._oracle.minima(step).ratios[0]), 0.0)

    def _lift(self, x: Array, rise: float) -> Array:
        if self.anchor is None:
            return x + rise * self._program.weight
        share = rise / (self._depth + rise)
        return (1 - share) * x + share * self.anchor


def _interior_point(
    program: Program, oracle: Oracle, deadline: float
) -> tuple[Array | None, float]:
    """A multiple of w if one is feasible; else the answer when x must stay above one."""
    first = program.relaxation().solve()
    if first.bound == math.inf:
        return None, 0.0
    weight = program.weight
    natural = (program.length(program.start) or program.size(first.x) or 1.0) / program.length(
        weight
    )
    for depth in (natural, natural / 32):
        if program.meets(depth * weight, 0.0) and math.isfinite(
            program.objective.value(depth * weight)
        ):
            return depth * weight, depth

    def above(share: float) -> Array | None:
        return _above(program, oracle, share * natural, deadline)

    x = above(_MARGINS[0])
    # If the thinnest margin fails too, those between would only repeat the refusal.
    if x is None and (thinnest := above(_MARGINS[-1])) is not None:
        between = map(above, _MARGINS[1:-1])
        x = next((each for each in between if each is not None), thinnest)
    if x is None:
        return None, 0.0
    return x, float(oracle.minima(Step(x, 0.0, NO_POINTS)).ratios[0])


def _above(program: Program, oracle: Oracle, margin: float, deadline: float) -> Array | None:
    """A feasible form with φ above half the margin, by exchange on cuts at the full margin."""
    relaxation = program.relaxation(margin)
    relaxation.add(grids.whole(1))
    for _ in range(_MOST_ROUNDS):
        if time.monotonic() > deadline:
            return None
        step = relaxation.solve()
        if step.stuck or step.bound == math.inf:
            return None
        if not len(oracle.violations(step, margin / 2)):
            point = doubtful_point(step.x)
            if point is None:
                return step.x if program.meets(step.x) else None
            oracle.hint(point)
            if not len(oracle.violations(step, margin / 2)):
                return None
        if len(step.cuts) > 4 * len(step.x):
            relaxation.drop_slack()
        relaxation.add(oracle.violations(step, margin))
    return None
