"""What a program over the cone returns."""

from dataclasses import dataclass, field, replace

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import NoSolutionError
from graspopt.solver.status import Status


@dataclass(frozen=True, eq=False)
class Result:
    """A verdict, a form proven nowhere negative, and an interval that holds the optimum.

    An undecided result has its form and its bound too: they are just further apart than `tol`.

    Attributes:
        objective: f(x); inf where no feasible form was found.
        bound: No feasible form has a lower objective, by weak duality; inf if infeasible.
        iterations: The rounds of the method.
        message: The verdict in words; if undecided, what could not be shown.
        iterate: The method's last point, as it was before any move into the cone.
        cuts: The directions, of shape (n, 3), that the last subproblem held nonnegative.
    """

    status: Status
    objective: float
    bound: float
    iterations: int
    message: str
    iterate: Array = field(repr=False)
    cuts: Array = field(repr=False)
    _x: Array | None = field(repr=False)

    @property
    def x(self) -> Array:
        """The form's coefficients. Raises `NoSolutionError` where no feasible form was found."""
        if self._x is None:
            raise NoSolutionError(f"there is no form to read: {self.message}")
        return self._x

    @property
    def ok(self) -> bool:
        """Whether the status is optimal."""
        return self.status is Status.OPTIMAL

    @property
    def gap(self) -> float:
        """objective − bound, the most that x can be from optimal; 0 if infeasible."""
        return 0.0 if self.objective == self.bound else self.objective - self.bound


def rescaled(result: Result, unit: int, cost_unit: int) -> Result:
    """The result with x multiplied by 2**unit, and the cost by 2**cost_unit."""
    with np.errstate(over="ignore"):
        objective, bound = np.ldexp([result.objective, result.bound], cost_unit).tolist()
        x = None if result._x is None else np.ldexp(result._x, unit)
        iterate = np.ldexp(result.iterate, unit)
    return replace(result, objective=objective, bound=bound, iterate=iterate, _x=x)
