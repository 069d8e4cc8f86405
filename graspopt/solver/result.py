"""What a solve returns."""

from dataclasses import dataclass, field
from typing import NamedTuple

from graspopt._inputs import Array
from graspopt.solver.status import Status


class PathPoint(NamedTuple):
    """One centred point of the barrier method.

    Attributes:
        t: The weight of the cost, in the inverse of its units.
        decrement: The Newton decrement at the point, at most `beta`.
        objective: ½xᵀPx + cᵀx at the point.
        newton_steps: The damped steps taken since the previous point.
    """

    t: float
    decrement: float
    objective: float
    newton_steps: int


@dataclass(frozen=True, eq=False)
class Result:
    """A verdict on a cone program, with the vectors that prove it.

    A vector that the proof does not use is NaN.

    Attributes:
        x: If optimal, the minimiser. If unbounded, a ray: Px = 0, Ax + s = 0 and cᵀx = -1.
        s: The slack that goes with x, in the cones.
        z: In the dual cones. If optimal, the multipliers: Px + c + Aᵀz = 0. If infeasible, the
            certificate: Aᵀz = 0 and bᵀz = -1.
        objective: ½xᵀPx + cᵀx; inf if infeasible, -inf if unbounded, NaN if undecided.
        gap: If optimal, the distance between the primal and the dual objective, in their units.
        iterations: Newton steps, over all phases.
        message: The verdict in words; if undecided, what could not be shown.
        path: The barrier method's central path, one point for each value of t.
    """

    status: Status
    x: Array = field(repr=False)
    s: Array = field(repr=False)
    z: Array = field(repr=False)
    objective: float
    gap: float
    iterations: int
    message: str
    path: tuple[PathPoint, ...] = field(default=(), repr=False)

    @property
    def ok(self) -> bool:
        """Whether the status is optimal."""
        return self.status is Status.OPTIMAL
